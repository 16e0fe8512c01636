"""Moves to laws in which a coefficient varies, or that have a source."""

import itertools
from collections.abc import Iterator

import numpy as np

from pdeready.estimation.law import Column, Law
from pdeready.estimation.objective import Objective
from pdeready.estimation.solver import Solution, Start
from pdeready.selection.modes import most_modes, spans
from pdeready.selection.moves import NEAREST, Position, is_simple, model, modelled, started
from pdeready.selection.offer import curves_of
from pdeready.selection.subsets import Quadratic
from pdeready.selection.weak_form import FEW_TERMS, Proposal, fit_score, grams

_COUNTS = (1, 2, 3, 4, 6, 8, 11, 14, 18, 24, 32)
_AT_FIRST, _SOURCE = 6, 24  # modes of a coefficient, and of a steady source, that are not yet known to vary
_CURVES = 2  # in an equation, unless more are asked for: with three, any field has a law
_VARIED = 8  # of the simplest terms


def _groups(objective: Objective, curve: Column, known: bool) -> list[list[Column]]:
    """A curve's level with several numbers of modes. A narrow source shows in none of the first few."""
    terms, most = objective.terms, most_modes(objective, curve)
    along_field, source = terms.along_field(curve), curve.term == terms.constant
    # With fewer modes, a function of a field is a polynomial that the library holds.
    least = (4 if source else 2) if along_field and not terms.asked else 1
    steady = source and terms.axis_name(curve) in terms.variables.space
    most = most if known else min(most, _SOURCE if steady else _AT_FIRST)
    return [[curve.level, *curve.modes(count)] for count in _COUNTS if least <= count <= most]


def _curves(objective: Objective, levels: list[Column]) -> list[Column]:
    """Those that the user asked for, and the usual ones of the simple terms among these levels."""
    terms = objective.terms
    asked = terms.curves * terms.asked
    simple = [level for level in levels if level.term not in terms.closed and is_simple(terms.term(level))]
    usual = [curve for level in simple for curve in curves_of(terms, level)]
    return list(dict.fromkeys([*asked, *usual]))


def varied(position: Position, solution: Solution) -> list[Start]:
    """Regress with a source or one varying term. A simple law that needs one is too far off to be found without it."""
    objective, prices, terms = position.objective, position.prices, position.objective.terms
    if len(objective.governed) > 1:
        return []
    count, order = len(prices.terms), np.argsort(prices.terms, kind="stable").tolist()
    simple = [j for j in order if j != terms.constant and terms.forms[0].allowed[0, j]][:_VARIED]
    curves = _curves(objective, [Column(0, j) for j in (terms.constant, *simple)])
    groups = [group for curve in curves for group in _groups(objective, curve, False)]
    further = sorted({column for group in groups for column in group if not column.plain})
    gram, columns = (
        grams(objective, solution.estimate.weights, further, most=1)[0],
        [Column(0, j) for j in range(count)] + further,
    )
    found = []
    for number, form in enumerate(terms.forms[: solution.law.form + 1]):
        fixed, allowed, required = (
            np.pad(each[0], (0, len(further))) for each in (form.fixed, form.allowed, form.required)
        )
        quadratic, whole = Quadratic(gram, -gram @ fixed), fixed @ gram @ fixed + 1e-300
        allowed[:count] &= ~prices.contrived
        for group in groups:
            if form.fixed[0, group[0].term]:
                continue
            support = tuple(sorted({*np.flatnonzero(required).tolist(), *map(columns.index, group)}))
            for _ in range(FEW_TERMS):  # stepwise
                (value,), (values,) = quadratic.additions([support])
                law, share = Law.of(number, [columns[k] for k in support]), max(1 + value / whole, 0)
                coefficients = quadratic.best(support)[list(map(columns.index, law.columns))]
                found.append(Proposal(law, coefficients, share))
                values[~allowed], values[list(support)] = np.inf, np.inf
                if np.isinf(values.min()):
                    break
                support = tuple(sorted((*support, int(values.argmin()))))
    found.sort(key=lambda each: fit_score(prices, each.share) + prices(each.law))
    best: dict[tuple[int, Column], Proposal] = {}
    for each in found:
        best.setdefault((each.law.form, each.law.curves[0]), each)
    # A curve that any law could use tells nothing.
    fresh = [each for each in best.values() if not set(solution.law.columns) < set(each.law.columns)]
    # A second-order law can take up a source that a first-order one needs, so each order has its own places.
    by_form = ([each for each in fresh if each.law.form == form][:2] for form in range(solution.law.form + 1))
    return [start for own in by_form for start in started(own, solution.estimate)]


def _with_curves(objective: Objective, law: Law) -> Iterator[Law]:
    """The law with one more curve, with one in the place of another, or with another number of modes."""
    terms, form = objective.terms, objective.terms.forms[law.form]
    sources = [Column(e, terms.constant) for e in range(len(objective.governed)) if not form.fixed[e, terms.constant]]
    # D(u) may stand for terms of the law although the law lacks the Laplacian itself.
    standing_for = [
        curve
        for curve in terms.curves
        if terms.along_field(curve) and any(spans(terms, curve, each) for each in law.columns)
    ]
    for curve in dict.fromkeys([*_curves(objective, [*law.levels, *sources]), *standing_for]):
        rest = {each for each in law.columns if not spans(terms, curve, each) or form.required[each[:2]] and each.plain}
        lesser = [{each for each in rest if each.plain or each.curve != other} for other in law.curves]
        for kept, group in itertools.product([rest, *lesser], _groups(objective, curve, curve.level in law.varying)):
            wider = Law.of(law.form, kept | set(group))
            if len(wider.curves) <= max(_CURVES * len(objective.governed), len(terms.curves) * terms.asked + 1):
                yield wider
    for curve in law.curves:
        yield Law.of(law.form, [each for each in law.columns if each.plain or each.curve != curve])


def beyond(position: Position, solution: Solution) -> list[Start]:
    """Let a coefficient of a solved law vary, or add a source, where the quadratic model says that it pays."""
    law, laws = solution.law, list(dict.fromkeys(_with_curves(position.objective, solution.law)))
    columns = sorted({column for each in (law, *laws) for column in each.columns})
    quadratic, number = model(position, solution, columns), {column: k for k, column in enumerate(columns)}
    supports = {each: tuple(number[column] for column in each.columns) for each in (law, *laws)}
    scores = {each: quadratic.value(support) + position.prices(each) for each, support in supports.items()}
    best: dict[frozenset[Column], Law] = {}
    for each in sorted(scores, key=scores.__getitem__):
        # Another curve in the place of the law's own may be its rival, even if it seems a little worse.
        if scores[each] < scores[law] + position.reach * (not law.plain and not law.outline <= each.outline):
            best.setdefault(frozenset(each.outline), each)
    chosen = list(best.values())[: NEAREST - law.plain]
    # A curve can hold a field in a valley that its constant law would leave, and the model does not see that.
    form = position.objective.terms.forms[law.form]
    if len(law.curves) == 1 and all(form.allowed[column[:2]] for column in law.levels):
        chosen.append(Law.of(law.form, law.levels))
    return [modelled(position, solution, columns, quadratic, supports[each]) for each in chosen]
