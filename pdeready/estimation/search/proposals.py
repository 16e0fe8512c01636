"""The laws that are worth solving, given regressions on a field."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from pdeready.estimation.law import Ansatz, Column, Terms
from pdeready.estimation.modes import most_modes
from pdeready.estimation.objective import Estimate
from pdeready.estimation.search.candidates import SIMPLE
from pdeready.estimation.search.ledger import Ledger
from pdeready.estimation.search.moves import (
    NEAREST,
    Surface,
    first_modes,
    is_simple,
    reactions,
    with_closed,
)
from pdeready.estimation.search.subsets import Quadratic
from pdeready.estimation.search.weak_form import MOST_TERMS, ROUGH, Proposal, WeakForm, is_spreading
from pdeready.estimation.solver import Solution
from pdeready.terms.library import complexity

FIRST = 6  # proposals that are always tried


def proposed(regressions: Sequence[WeakForm], forms: Sequence[int]) -> list[Proposal]:
    """Laws of every form, size and order in space, from every window. Those come first that lead their regression."""
    terms, margin = regressions[0].terms, regressions[0].ledger.objective.criterion.margin
    plain, first, behind = ~terms.contrived, dict[Ansatz, Proposal](), dict[Ansatz, dict[int, float]]()
    for form, (number, regression) in itertools.product(forms, enumerate(regressions)):
        lower = [plain & (terms.orders <= order) for order in np.unique(terms.orders)[1:-1] if number == 0]
        found = [
            each
            for pool in (plain, *[plain | True] * (not plain.all()), *lower)
            for each in regression.laws(form, pool)
        ]
        scores = [regression.score(each) for each in found]
        for each, score in zip(found, scores, strict=True):
            # The usual window gives the start, unless another is far better, as where sensors have offsets.
            if each.share < first.setdefault(each.ansatz, each).share / 2:
                first[each.ansatz] = each
            penalty = score - regression.misfit(each.share)
            behind.setdefault(each.ansatz, {})[number] = score - min(scores) + penalty
    priority = {ansatz: min(each.values()) - margin * len(each) for ansatz, each in behind.items()}
    # One that explains under half of what another does is hopeless, unless the user has asked for it.
    most = (1 + min(each.share for each in first.values())) / 2 if terms.selects else np.inf
    return [first[ansatz] for ansatz in sorted(priority, key=priority.__getitem__) if first[ansatz].share <= most]


def spreading(regressions: Sequence[WeakForm]) -> Iterator[Proposal]:
    """Diffusion, waves and bending alone. A field with no law hides even derivatives from a regression."""
    terms = regressions[0].terms
    for number, form in enumerate(terms.forms if len(terms.governed) == 1 == len(terms.variables.space) else ()):
        held = {Column(0, j) for j in np.flatnonzero(form.required[0]).tolist()}
        for column in (Column(0, j) for j in np.flatnonzero(form.allowed[0]).tolist()):
            if is_spreading(terms, column):
                yield min((each.proposal(number, held | {column}) for each in regressions), key=lambda each: each.share)


def steeper(regression: WeakForm, ansatz: Ansatz, rough: bool) -> Iterator[Proposal]:
    """With a higher derivative, added or in a term's place. The field ripples in it, which hides its worth."""
    terms, form = regression.terms, regression.terms.forms[ansatz.form]
    plain = {
        c for c in ansatz.levels if not terms.contrived[c.term] and c.term not in terms.closed or form.required[c[:2]]
    }
    order = terms.order(Ansatz.of(ansatz.form, plain))
    higher = [
        Column(e, j) for e, j in np.argwhere(form.allowed & terms.columns.plain() & (terms.orders > order)).tolist()
    ]
    for gone in ([set[Column]()], [{column} for column in sorted(plain) if not form.required[column[:2]]]):
        found = [regression.proposal(ansatz.form, plain - each | {new}, rough) for each in gone for new in higher]
        yield from sorted(found, key=lambda each: each.share)[:NEAREST]


def strangers(regression: WeakForm, ansatz: Ansatz) -> Iterator[Proposal]:
    """The null directions of the library: laws that the same field obeys without one of this law's terms.

    A single mode or a single frequency obeys many, and a search would meet them only by luck.
    """
    terms, law = regression.terms, regression.terms.law(ansatz)
    plain = {c for c in ansatz.levels if c.term not in terms.closed}
    for column in ansatz.levels:
        others = {c for c in plain if c.equation != column.equation}
        most, is_wider = law.size - len(others), column in ansatz.varying or column not in plain
        pool = np.arange(len(terms.orders)) != (-1 if is_wider else column.term)
        for own in (pool & ~terms.contrived, pool)[: 1 + is_wider]:
            ranked = regression.ranked(ansatz.form, column.equation, own, most)
            for best in [each for each in ranked if (is_wider or column not in each) and len(each) <= most][:NEAREST]:
                if (found := regression.proposal(ansatz.form, others | best)).share < ROUGH:
                    yield found


def divisors(regression: WeakForm, ansatz: Ansatz) -> Iterator[Proposal]:
    """The law with one product replaced, in every equation, by some of its factors.

    Where a reactant is spent, a regression sees only its noise, and so prefers a product that silences that.
    """
    terms, form = regression.terms, regression.terms.forms[ansatz.form]
    factors = [Counter(term.summands[0][1]) for term in terms.columns.library.terms]
    levels = {c for c in ansatz.levels if c.term not in terms.closed}
    for j, k in itertools.product(sorted({c.term for c in levels if not form.required[c[:2]]}), range(len(factors))):
        if Counter() < factors[k] < factors[j]:
            columns = {c._replace(term=k) if c.term == j and not form.required[c[:2]] else c for c in levels}
            if all(form.allowed[c[:2]] for c in columns):
                yield regression.proposal(ansatz.form, columns)


def twins(terms: Terms, solution: Solution) -> Iterator[Proposal]:
    """The law with a coefficient moved into or out of the flux. At a jump, no model around one form sees the other."""
    ansatz, estimate = solution.ansatz, solution.estimate
    for curve in ansatz.curves:
        if (other := curve._replace(conservative=not curve.conservative)) in terms.curves:
            columns = [other._replace(mode=c.mode) if c.mode and c.curve == curve else c for c in ansatz.columns]
            values = estimate.coefficients[sorted(range(len(columns)), key=columns.__getitem__)]
            yield Proposal(Ansatz.of(ansatz.form, columns), values, 0.0, False, estimate.parameters)


def closed(ledger: Ledger, estimate: Estimate, form: int) -> Iterator[Proposal]:
    """The best law in which each equation may hold a closed form, beside a term or two."""
    objective, terms, shapes = ledger.objective, ledger.objective.terms, reactions(ledger.objective.terms)
    further = [mode for curve in shapes for mode in curve.modes(most_modes(objective, curve))]
    (regression,), parts = WeakForm.all_of(ledger, estimate, further, 1), []
    for e in range(len(terms.governed)):
        surface, ranked = regression.surface(form, e), list(regression.ranked(form, e, ~terms.contrived))
        short = dict.fromkeys(
            [
                *(s for s in ranked if len(s) == 1 and terms.term(*s).linear),
                *[s for s in ranked if len(s) <= 2][:NEAREST],
            ]
        )
        moves = [surface.move(form, each) for each in ranked[:1]]
        for columns, curve in itertools.product(short, (each for each in shapes if each.equation == e)):
            moves += with_closed(objective, surface, Ansatz.of(form, set(columns)), estimate, curve)
        found = [Proposal(move.ansatz, move.coefficients, 1 + move.value, False, move.parameters) for move in moves]
        parts += sorted(found, key=regression.score)[:1]
    if parameters := {name: value for part in parts for name, value in part.parameters.items()}:
        values = dict(pair for part in parts for pair in zip(part.ansatz.columns, part.coefficients, strict=True))
        yield Proposal(
            Ansatz.of(form, set(values)), np.array([values[c] for c in sorted(values)]), 0.0, False, parameters
        )


def widest(regression: WeakForm, form: int) -> Iterator[Proposal]:
    """All simple terms at once, to be pruned. Terms that nearly cancel show their worth only together."""
    terms, masks = regression.terms, regression.terms.forms[form]
    offered = [Column(e, j) for e, j in np.argwhere(masks.allowed).tolist()]
    for order in sorted({min(2, terms.orders.max()), terms.orders.max()}):
        columns = [c for c in offered if masks.required[c[:2]] or is_simple(terms, c) and terms.orders[c.term] <= order]
        if len(columns) <= MOST_TERMS**2:  # pruning costs their fourth power
            yield regression.proposal(form, columns)


def varied(ledger: Ledger, estimate: Estimate, forms: Sequence[int], wide: bool = True) -> Iterator[Proposal]:
    """With a source or one varying term. A simple law that needs one is too far off to be found without it.

    In a system, and unless the search is `wide`, terms vary only by run.
    """
    objective, terms = ledger.objective, ledger.objective.terms
    curves = [curve for curve in terms.curves if is_simple(terms, curve) and complexity(terms.term(curve)) <= SIMPLE]
    if not (curves := [curve for curve in curves if curve.by_run or wide and len(terms.governed) == 1]):
        return
    (regression,) = WeakForm.all_of(
        ledger, estimate, [mode for curve in curves for mode in first_modes(objective, curve)], 1
    )
    for form in forms:
        masks, best = terms.forms[form], []
        plain = next(regression.laws(form, ~terms.contrived)).ansatz.uncentred if len(terms.governed) > 1 else set()
        for curve in (each for each in curves if masks.allowed[each[:2]]):
            e, surface = curve.equation, regression.surface(form, curve.equation)
            pool = surface.support(Column(e, j) for j in np.flatnonzero(masks.allowed[e] & ~terms.contrived).tolist())
            others = {column for column in plain if column.equation != e}
            columns = {
                curve.level,
                *first_modes(objective, curve),
                *(Column(e, j) for j in np.flatnonzero(masks.required[e]).tolist()),
            }
            found = []
            for _ in range(MOST_TERMS // 2):  # stepwise
                found.append(regression.proposal(form, others | _fewer_modes(regression, form, columns, curve)))
                values = surface.quadratic.additions([surface.support(sorted(columns))])[1][0]
                free = [k for k in pool if surface.columns[k] not in columns]
                columns |= {surface.columns[k] for k in sorted(free, key=values.__getitem__)[:1]}
            best.append(min(found, key=regression.score))
        yield from sorted(best, key=regression.score)[:2]
        # As a field with no law hides diffusion from a regression, so it hides layers.
        yield from (
            each for each in best if any(c.conservative and not terms.along_field(c) for c in each.ansatz.curves)
        )


def _fewer_modes(regression: WeakForm, form: int, columns: set[Column], curve: Column) -> set[Column]:
    """As many as pay beside the remainder that all of them leave."""
    surface, criterion = regression.surface(form, curve.equation), regression.ledger.objective.criterion
    unit = (max(1 + surface.move(form, columns).value, 0) + criterion.accuracy**2) / criterion.remainder_worth
    scaled = Surface(surface.terms, surface.columns, Quadratic(*(each / unit for each in surface.quadratic)))
    return scaled.bent(form, columns, curve).ansatz.uncentred
