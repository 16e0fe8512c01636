"""Laws of sparse data, as selection sees them. Each is fitted by generalised profiling."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from pdeready.estimation.law import Column
from pdeready.estimation.modes import most_modes, spans
from pdeready.estimation.search.ledger import Ledger
from pdeready.estimation.search.moves import (
    NEAREST,
    Move,
    Surface,
    first_modes,
    is_simple,
    reactions,
    subsets,
    with_centred,
    with_closed,
    with_curves,
)
from pdeready.estimation.search.subsets import Quadratic
from pdeready.estimation.search.weak_form import penalties
from pdeready.estimation.solver import WARM_UP, Solution, Start, profile_quadratic
from pdeready.problem.estimator import Fit, Law


def surface_of(ledger: Ledger, solution: Solution, columns: Sequence[Column], unit: float) -> Surface:
    """The objective around a solution, in the given unit."""
    columns = with_centred(ledger.objective.terms, [*solution.ansatz.columns, *columns])
    information, gradient = profile_quadratic(ledger.objective, solution, columns)
    return Surface(ledger.objective.terms, columns, Quadratic(information / unit, gradient / unit))


def start_of(ledger: Ledger, solution: Solution, move: Move) -> Start:
    """A law of another order or another kind is held softly at first, since the field does not nearly obey it."""
    terms, old = ledger.objective.terms, solution.estimate
    estimate = old._replace(coefficients=move.coefficients, parameters={**old.parameters, **move.parameters})
    is_far = terms.order(move.ansatz) != terms.order(solution.ansatz)
    return Start(move.ansatz, estimate, WARM_UP[1:] if is_far else WARM_UP[2:] * bool(move.parameters))


def bend(ledger: Ledger, law: Law) -> None:
    """Choose the numbers of a solved law's modes again, until they stay."""
    for _ in range(NEAREST * (law in ledger.solutions) * bool(law.curves)):
        solution = ledger.solutions[law]
        modes = [mode for curve in solution.ansatz.curves for mode in curve.modes(most_modes(ledger.objective, curve))]
        try:
            surface = surface_of(ledger, solution, modes, ledger.measure(solution).unit)
        except np.linalg.LinAlgError:
            return
        ansatz, own = solution.ansatz, ledger.measure(solution)
        # Each mode of a jump gains little beside the remainder that all of them remove, so that is taken off first.
        gain = surface.move(law.form, ansatz.columns).value - surface.move(law.form, [*ansatz.columns, *modes]).value
        share = max(1 - gain / ledger.objective.criterion.remainder_worth, 1 - own.inexact)
        surface = Surface(surface.terms, surface.columns, Quadratic(*(each / share for each in surface.quadratic)))
        for curve in ansatz.curves:
            ansatz = (move := surface.bent(law.form, ansatz.uncentred, curve)).ansatz
        if ansatz != solution.ansatz:
            ledger.attempt(start_of(ledger, solution, move), to_the_end=True)
        if ledger.solutions[law] is solution:
            return


def moves_from(ledger: Ledger, solution: Solution, curves: Sequence[Column], closed: bool) -> list[tuple[float, Move]]:
    """Each with the change in the objective that it promises. These `curves` may join, and `closed` forms."""
    objective, terms, ansatz = ledger.objective, ledger.objective.terms, solution.ansatz
    form, own, unit = terms.forms[ansatz.form], ansatz.uncentred, ledger.measure(solution).unit
    offered = [Column(e, j) for e, j in np.argwhere(form.allowed).tolist()]
    pool = {c for c in offered if not any(spans(terms, curve, c) for curve in ansatz.curves)} | set(ansatz.levels)
    # A source may join, a simple term may vary, and D(u) may stand for terms although the Laplacian is not among them.
    simple = [c for c in curves if c.term == terms.constant or c.level in own and (c.by_run or is_simple(terms, c))]
    near = [c for c in curves if c in simple or any(spans(terms, c, each) for each in own)]
    shapes = reactions(terms) * closed
    modes = [
        *(mode for c in near for mode in first_modes(objective, c, c.level in ansatz.varying)),
        *(mode for c in shapes for mode in c.modes(most_modes(objective, c))),
    ]
    surface = surface_of(ledger, solution, [*pool, *offered, *modes, *(mode.level for mode in modes)], unit)
    ledger.cache.charge(objective, 2 * NEAREST)
    held = {c for c in own if c.mode or form.required[c[:2]] or c in ansatz.varying}
    penalty, found = penalties(ledger, ansatz.form, surface.columns), set[frozenset[Column]]()
    for scores in subsets(surface, ansatz.form, pool, held, penalty, len(own) + 2, own):
        for _, alike in itertools.groupby(sorted(scores, key=len), len):
            found |= set(itertools.islice(alike, 2 * NEAREST))
    found |= {frozenset(own - {column}) for column in own - held}
    moves = [surface.move(ansatz.form, each) for each in sorted(found, key=sorted)]
    # The ripples that a contrived term feeds on are built into the model, so it cannot say what that term is worth.
    here = surface.quadratic.value(surface.support(ansatz.columns))
    moves += (
        surface.move(ansatz.form, own - {c})._replace(value=here) for c in sorted(own - held) if terms.contrived[c.term]
    )
    moves += with_curves(surface, ansatz, near)
    for curve in shapes:
        forms = sorted(
            with_closed(objective, surface, ansatz, solution.estimate, curve),
            key=lambda each: each.value - 2 * ledger.log_term * len(each.coefficients),
        )
        # Where a curve bends to ease a front, the model overrates what its closest form would lose.
        moves += [each._replace(value=min(each.value, here)) for each in forms[: curve in ansatz.curves]] + forms
    alone = [{Column(e, j), Column(e, terms.constant)} for j, (e, each) in terms.closed.items() if each.alone]
    moves = [move for move in moves if not any(pair <= move.ansatz.uncentred for pair in alone)]
    return [(unit * (move.value - here), move) for move in moves if move.ansatz != ansatz and math.isfinite(move.value)]


@dataclass(frozen=True, eq=False)
class Profiles:
    """An `Estimator` that sets out from some solved `laws`, in the units that one solution sets.

    Attributes:
        wide: Whether curves and closed forms are among the neighbours. A coefficient for each run always is.
    """

    ledger: Ledger
    reference: Solution
    laws: Sequence[Law]
    wide: bool = False
    _starts: dict[Law, tuple[float, Start]] = field(default_factory=dict, init=False)

    def proposals(self) -> list[Law]:
        return list(self.laws)

    def fit(self, law: Law) -> Fit:
        ledger = self.ledger
        if law in self._starts:
            ledger.attempt(start := self._starts.pop(law)[1])
            ledger.tried.add((start.ansatz, True))
            bend(ledger, law)
        evidence = ledger.log_evidence(ledger.solutions[law], self.reference) if law in ledger.solutions else -math.inf
        return Fit(law, evidence)

    def neighbours(self, fit: Fit) -> Iterator[tuple[float, Law]]:
        ledger, terms, own = self.ledger, self.ledger.objective.terms, self.ledger.measure(self.reference)
        solution = ledger.solutions[fit.law]
        if (solution, self.wide) not in ledger.moves:
            try:
                is_idle = ledger.cache.is_spent or not terms.selects
                curves = [each for each in terms.curves if self.wide or each.by_run]
                found = [] if is_idle else moves_from(ledger, solution, curves, self.wide)
            except np.linalg.LinAlgError:
                found = []
            ledger.moves[solution, self.wide] = found
        loss = own.loss(solution)
        rest = fit.log_evidence - ledger.log_likelihood(loss, self.reference) - ledger.log_penalty(solution.ansatz)
        for change, move in ledger.moves[solution, self.wide]:
            law = terms.law(move.ansatz)
            if (move.ansatz, True) in ledger.tried or law == fit.law or ledger.is_settled(law) and not law.curves:
                continue
            # The model holds the field too close to this solution's, and so wrongs a law that lacks one of its terms.
            change = change / own.unit / (1 + (change > 0))
            evidence = rest + ledger.log_likelihood(loss + change, self.reference) + ledger.log_penalty(move.ansatz)
            if evidence > self._starts.get(law, (-math.inf,))[0]:
                self._starts[law] = evidence, start_of(ledger, solution, move)
                yield evidence, law
