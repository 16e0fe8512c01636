"""What a solved law pays for its coefficients, by Laplace's approximation, and whether it could be a law at all."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pdeready.estimation.law import Ansatz, Column, Terms
from pdeready.estimation.linear import inverse
from pdeready.estimation.objective import Objective
from pdeready.estimation.parameters import size_of
from pdeready.estimation.solver import Solution

FLAWS = {
    "ill-posed": "Short ripples would grow without bound, so this cannot be the whole law.",
    # These are held far more stiffly than other laws, and would win by the freedom that this takes from the field.
    "overdamped": "The second time derivative is slight, so the data obey a first-order law as well.",
    "timeless": "The terms cancel each other, and the left side plays no part. So this says nothing about time.",
}


def fewest_modes(terms: Terms, curve: Column) -> int:
    """With fewer, a function of a field is a polynomial that the library holds."""
    return 2 * (1 + (curve.term == terms.constant)) if terms.along_field(curve) else 1


def has_penalty(terms: Terms, column: Column) -> bool:
    """Whether a column costs as a term does. A curve's further modes are freedom, as the field's weights are."""
    return column.mode <= fewest_modes(terms, column) and not column.by_run


def further_rates(terms: Terms, ansatz: Ansatz) -> int:
    """How many rates each field needs at the start: its order in time, less one."""
    held = (*np.flatnonzero(terms.forms[ansatz.form].fixed.any(0)), *(column.term for column in ansatz.columns))
    orders = [terms.variables.time_order(each) for j in held for each in terms.columns.library.terms[j].derivatives()]
    return max([*orders, 1]) - 1


def log_anchor(terms: Terms, ansatz: Ansatz) -> float:
    """The chance of a field's range, if the law depends on its zero. At 300 ± 1 K, u*u_xx is only a disguise."""
    required, fields = terms.forms[ansatz.form].required, set()
    for column in ansatz.columns:
        if column.plain and not (column.centred or required[column[:2]]):
            fields |= terms.term(column).derivatives() & terms.middles.keys()
    halves = dict(zip(terms.middles, (terms.upper - terms.lower)[-len(terms.middles) :] / 2, strict=True))
    return -sum(math.log1p((terms.middles[each] / halves[each]) ** 2) for each in terms.middles if each in fields)


class Occam(NamedTuple):
    """The share of the prior that the data leave to a law's coefficients and parameters.

    Attributes:
        variances: Along the axes of their covariance, over those of the prior.
        log_density: Of the prior at their estimates, over that at its centre.
        largest: The size of the terms, over that of their left side.
    """

    variances: np.ndarray
    log_density: float
    largest: float

    def log(self, unit: float) -> float:
        return self.log_density - float(np.log1p(1 / (unit * self.variances + 1e-300)).sum()) / 2


def occam_of(objective: Objective, solution: Solution) -> Occam:
    """Each equation's terms, the left side among them, have sizes that are uniform on a sphere.

    So terms that only cancel each other, and leave the left side no part, are unlikely.
    """
    terms, ansatz, estimate = objective.terms, solution.ansatz, solution.estimate
    sides = [Column(e, j) for e, j in np.argwhere(terms.forms[ansatz.form].left).tolist()]
    kept = [k for k, column in enumerate(ansatz.columns) if has_penalty(terms, column)]
    columns, squares = [ansatz.columns[k] for k in kept], np.zeros(len(sides) + len(kept))
    for piece, weights in zip(objective.pieces, estimate.weights, strict=True):
        atoms = objective.atoms(piece, weights, estimate.parameters)
        squares += [(piece.field.shares @ np.abs(terms.value(each, atoms))) ** 2 for each in (*sides, *columns)]
        if not terms.variables.timed:  # the left side may then be the whole law, and so nothing
            squares[: len(sides)] += objective.left_sizes(ansatz.form, atoms, piece.frequency) ** 2
    equation = np.array([column.equation for column in columns], int)
    sizes, values = (
        np.sqrt(squares[len(sides) :] / (squares[equation] + 1e-300)),
        objective.parameters(estimate.parameters),
    )
    scales = np.append(sizes, [1 / size_of(terms, name, values[name]) for name in terms.parameters(ansatz)])
    places = [*kept, *range(len(ansatz.columns), len(solution.covariance))]
    variances = np.linalg.eigvalsh(
        np.nan_to_num(solution.covariance[np.ix_(places, places)] * np.outer(scales, scales))
    )
    norms = np.bincount(equation, (sizes * estimate.coefficients[kept]) ** 2, len(sides))
    log_density = -float((np.bincount(equation, minlength=len(sides)) + 1) @ np.log1p(norms)) / 2
    # A further mode has a prior as wide as itself, since a curve may be as rough as it seems.
    modes = np.delete(np.arange(len(ansatz.columns)), kept)
    sizes, errors = estimate.coefficients[modes], np.nan_to_num(solution.covariance[np.ix_(modes, modes)])
    for curve in (each for each in ansatz.curves if each.by_run):  # runs scatter alike, as a random effect does
        own = [ansatz.columns[k].curve == curve for k in modes]
        sizes[own] = np.sqrt(np.mean(sizes[own] ** 2))
    log_density -= (
        len(modes) + np.linalg.slogdet(np.eye(len(modes)) + inverse(errors) * np.outer(sizes, sizes))[1]
    ) / 2
    return Occam(np.abs(variances), float(log_density + log_anchor(terms, ansatz)), math.sqrt(norms.max()))


def _slopes(objective: Objective, solution: Solution) -> dict[tuple[int, ...], float]:
    """What usually multiplies each derivative of the first equation's own field, in the first experiment."""
    piece, estimate = objective.pieces[0], solution.estimate
    atoms, inside = objective.atoms(piece, estimate.weights[0], estimate.parameters), piece.field.shares > 0
    found = objective.terms.slopes(solution.ansatz, estimate.coefficients, atoms)[0]
    return {index: float(np.median(slope[inside])) for (f, index), slope in found.items() if f == objective.governed[0]}


def inertia(objective: Objective, solution: Solution) -> float:
    """The second time derivative's part in a law, over that of the first."""
    in_time = {index[0]: abs(slope) for index, slope in _slopes(objective, solution).items() if not any(index[1:])}
    return in_time.get(2, 0) * objective.pieces[0].frequency[0] / (in_time.get(1, 0) + 1e-100)


def flaw_of(objective: Objective, occam: Callable[[Solution], Occam], solution: Solution) -> str:
    """One of FLAWS, by the linear part of a single equation in time and space."""
    terms, variables = objective.terms, objective.terms.variables
    if not (variables.timed and variables.space) or len(objective.governed) > 1:
        return ""
    if objective.criterion.cancelled * occam(solution).largest > 1:
        return "timeless"
    slopes, (template,) = _slopes(objective, solution), terms.columns.library.forms[solution.ansatz.form]
    in_time = {index[0]: slope for index, slope in slopes.items() if not any(index[1:])}
    order = max(in_time, default=0)
    if order != max(map(variables.time_order, terms.term(Column(0, template.lhs)).derivatives())):
        return ""
    if not order or any(index[0] >= order and any(index[1:]) for index in slopes):
        return ""
    if order == 2 and inertia(objective, solution) < objective.criterion.overdamped:
        return "overdamped"
    for axis in range(1, len(variables.coordinates)):
        pure = {i[axis]: -slope / in_time[order] for i, slope in slopes.items() if sum(i) == i[axis] > 0}
        top = max((k for k in pure if k % 2 == 0 or order == 2), default=0)
        if top and (top % 2 or pure[top] * (-1) ** (top // 2) > 0):
            return "ill-posed"
    return ""
