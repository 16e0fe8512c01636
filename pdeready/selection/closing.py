"""A move from a curve along a field, or from the powers that mimic one, to the closed forms that match it."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from pdeready.estimation.law import Column, Law, Terms
from pdeready.estimation.solver import Solution, Start
from pdeready.selection.modes import Table, most_modes, spans
from pdeready.selection.moves import NEAREST, WARM_UP, Position, model
from pdeready.selection.subsets import Quadratic


def _matches(position: Position, solution: Solution, curve: Column) -> Iterator[tuple[float, Start]]:
    """Each form at its best parameter, and what it adds to the score by the quadratic model: infinity if hopeless."""
    objective, law, terms = position.objective, solution.law, position.objective.terms
    form, units = terms.forms[law.form], terms.columns.unit
    kept = {each for each in law.columns if not spans(terms, curve, each) and each.level != curve.level}
    kept |= {each for each in law.levels if form.required[each[:2]]}
    # The level, or for a reaction the field itself, may stand beside a closed form.
    beside = [Column(curve.equation, j) for j in np.flatnonzero(form.allowed[curve.equation]).tolist()]
    beside = [c for c in beside if c == curve.level or spans(terms, curve, c) and terms.term(c).linear]
    series = [curve.level, *curve.modes(most_modes(objective, curve))]
    columns = sorted({*law.columns, *beside, *series})
    quadratic, table = model(position, solution, columns), Table.of(objective, solution, curve)
    here = quadratic.value(tuple(map(columns.index, law.columns)))
    for j, closed in terms.closed.items():
        if closed.base != terms.term(curve) or terms.variables.derivative(closed.field) != terms.along(curve):
            continue
        shapes = closed.tabulated(table.places)
        # The form at each value of its parameter becomes one more column of the model.
        mix = np.hstack([np.eye(len(columns)), np.zeros((len(columns), len(closed.values)))])
        mix[list(map(columns.index, series)), len(columns) :] = table.projection @ shapes * units[curve.term] / units[j]
        wider, new = Quadratic(mix.T @ quadratic.information @ mix, mix.T @ quadratic.pull), Column(curve.equation, j)
        for extra in itertools.chain(*(itertools.combinations(beside, size) for size in range(3))):
            others = sorted({*kept, *extra})
            support = tuple(map(columns.index, others))
            values = wider.additions([support])[1][0, len(columns) :]
            best, found = int(values.argmin()), Law.of(law.form, [*others, new])
            coefficients = wider.best(support := (*support, len(columns) + best))[list(support)]
            estimate = solution.estimate._replace(
                coefficients=coefficients[[[*others, new].index(each) for each in found.columns]],
                parameters={**solution.estimate.parameters, closed.parameter: float(closed.values[best])},
            )
            # Beside a remainder no gain can show in full, so a form that removes half of one is tried at any price.
            change, price = values[best] - here, position.prices(found) - position.prices(law)
            hopeful = change + price < position.reach or change < -objective.criterion.remainder_worth / 2
            yield (change + price if hopeful else np.inf), Start(found, estimate, WARM_UP[2:])


def closed(position: Position, solution: Solution) -> list[Start]:
    """Put a closed form in the place of a law's nonlinear reaction or diffusion."""
    terms = position.objective.terms

    def mimicked(curve: Column) -> bool:
        own = [each for each in solution.law.columns if spans(terms, curve, each)]
        return any(each.curve == curve or each.plain and not terms.term(each).linear for each in own)

    return _best(position, solution, filter(mimicked, _along_fields(terms)))


def any_closed(position: Position, solution: Solution) -> list[Start]:
    """Add one to a law that shows no sign of it. No low power resembles a sine of several periods."""
    return _best(position, solution, _along_fields(position.objective.terms))


def _along_fields(terms: Terms) -> list[Column]:
    return [curve for curve in terms.curves if terms.closed and terms.along_field(curve)]


def _best(position: Position, solution: Solution, curves: Iterable[Column]) -> list[Start]:
    found = [match for curve in curves for match in _matches(position, solution, curve)]
    best: dict[int, Start] = {}
    for gain, start in sorted(found, key=lambda pair: pair[0]):
        if np.isfinite(gain):
            best.setdefault(max(column.term for column in start.law.columns), start)
    return list(best.values())[:NEAREST]
