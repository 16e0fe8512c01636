"""A varying coefficient with its band: an average over smooth curves and simple forms, weighted by their evidence.

The search holds a curve as a few Legendre modes. Here it gets all the modes that the data can show, under the
objective's quadratic model, and priors take the place of the cut (Rasmussen and Williams, 2006, chapter 5).
"""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from pdeready.estimation.law import Ansatz, Column, Terms
from pdeready.estimation.linear import inverse
from pdeready.estimation.modes import ModeTable, most_modes
from pdeready.estimation.objective import Objective
from pdeready.estimation.search.subsets import Quadratic
from pdeready.estimation.shapes import Shape, shapes
from pdeready.estimation.solver import Solution, profile_quadratic
from pdeready.results.curve import Curve
from pdeready.terms.algebra import RUN

_LENGTHS = (0.06, 0.1, 0.17, 0.3, 0.5, 1.0)  # of the range
_SWINGS = (0.03, 0.1, 0.3, 1.0, 3.0)  # of the coefficient's size


class _Fit(NamedTuple):
    """The curve is `root` times normal weights, whose prior is standard. `evidence` is a log-likelihood."""

    evidence: float
    root: np.ndarray
    mean: np.ndarray
    covariance: np.ndarray


def _fit(quadratic: Quadratic, table: ModeTable, root: np.ndarray) -> _Fit:
    modes = table.projection @ root
    precision, gradient = np.eye(root.shape[1]) + modes.T @ quadratic.information @ modes, modes.T @ quadratic.gradient
    covariance = inverse(precision)
    return _Fit(
        float(gradient @ covariance @ gradient - np.linalg.slogdet(precision)[1]) / 2,
        root,
        covariance @ gradient,
        covariance,
    )


@functools.cache
def _kernel_roots(count: int) -> list[np.ndarray]:
    """Of Gaussian kernels, and of Matérn kernels, which allow for kinks."""
    apart, roots = np.abs(np.subtract.outer(*[np.linspace(0, 1, count)] * 2)), []
    kernels = [np.exp(-((apart / each) ** 2) / 2) for each in _LENGTHS]
    for kernel in [*kernels, *((1 + apart / each) * np.exp(-apart / each) for each in _LENGTHS[1::2])]:
        sizes, axes = np.linalg.eigh(kernel)
        roots.append(axes[:, -30:] * np.sqrt(np.maximum(sizes[-30:], 0)))
    return roots


def _smooth_fits(quadratic: Quadratic, table: ModeTable, size: float) -> Iterator[_Fit]:
    for root, swing in itertools.product(_kernel_roots(len(table.places)), _SWINGS):
        yield _fit(quadratic, table, size * np.column_stack([np.ones(len(root)), swing * root]))


def _shape_fit(
    quadratic: Quadratic, table: ModeTable, size: float, shape: Shape
) -> tuple[_Fit, np.ndarray, np.ndarray]:
    """By Laplace's approximation. With it come the letters' values and errors."""
    from scipy.optimize import minimize  # late: few results have a curve

    lower, upper = np.reshape([*shape.bounds.values()], (-1, 2)).T

    def basis(share: np.ndarray) -> np.ndarray:
        return np.transpose(shape.basis(*(lower + share * (upper - lower))))

    def scale(share: np.ndarray) -> np.ndarray:
        return size / (np.sqrt(np.mean(basis(share) ** 2, 0)) + 1e-300)

    def fitted(share: np.ndarray) -> _Fit:
        return _fit(quadratic, table, basis(share) * scale(share))

    def misfit(share: np.ndarray) -> float:
        return -fitted(share).evidence

    best = min(map(np.array, itertools.product(np.linspace(0.02, 0.98, 16), repeat=len(lower))), key=misfit)
    if len(best):
        best = minimize(misfit, best, method="Nelder-Mead", bounds=[(0, 1)] * len(best), options={"fatol": 0.01}).x
    fit, spread, steps = fitted(best), 12**-0.5, np.full(len(best), 0.02)
    linear, root = fit.mean * scale(best), fit.root
    for _ in range(2):  # the second differences span the error, so that a band holds a step's uncertain place
        slopes = [(basis(best + step) - basis(best - step)) @ linear / (2 * step.sum()) for step in np.diag(steps)]
        fit = _fit(quadratic, table, np.column_stack([root, *(spread * each for each in slopes)]))
        errors = np.sqrt(np.diag(fit.covariance))
        steps = np.clip(spread * errors[len(linear) :], 0.003, 0.04)
    units = np.append(scale(best), spread * (upper - lower))
    return fit, np.append(linear, lower + best * (upper - lower)), errors * units


def _averaged(fits: list[_Fit], weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    means = np.array([fit.root @ fit.mean for fit in fits])
    mean = weights @ means
    own = sum(w * fit.root @ fit.covariance @ fit.root.T for w, fit in zip(weights, fits, strict=True) if w > 1e-6)
    return mean, own + (means - mean).T * weights @ (means - mean)


def _curve(
    objective: Objective, curve: Column, quadratic: Quadratic, table: ModeTable, size: float, unit: float
) -> tuple[Curve, np.ndarray, np.ndarray]:
    """With the mean and the covariance of its table, in the solver's units."""
    terms, modes = objective.terms, most_modes(objective, curve)
    along, smooth = terms.axis_name(curve), list(_smooth_fits(quadratic, table, size))
    simple = shapes(along, table.places, modes, along in terms.variables.fields)
    shaped = [_shape_fit(quadratic, table, size, shape) for shape in simple]
    fits = [*smooth, *(fit for fit, *_ in shaped)]
    # Beforehand, a free curve is as likely as all the simple forms together.
    odds = np.log([len(smooth)] * len(smooth) + [len(shaped)] * len(shaped))
    weights = softmax(np.array([fit.evidence for fit in fits]) - odds)
    mean, covariance = _averaged(fits, weights)
    values, errors = unit * mean, unit * np.sqrt(np.maximum(np.diag(covariance), 0))
    found = Curve(
        along, tuple(table.places.tolist()), tuple(values.tolist()), tuple(errors.tolist()), curve.conservative
    )
    own = weights[len(smooth) :]
    best = int(own.argmax()) if shaped else 0
    # A form is named only if the data can tell it from the free curves, and from the other forms that are as short.
    others = [
        k for k in range(len(own)) if simple[k].name != simple[best].name and len(shaped[k][1]) <= len(shaped[best][1])
    ]
    if shaped and own[best] > max(
        weights[: len(smooth)].sum(), np.exp(objective.criterion.margin / 2) * own[others].sum()
    ):
        shape, (_, values, errors) = simple[best], shaped[best]
        letters = [*"ab"[: len(values) - len(shape.bounds)], *shape.bounds]
        units = np.where([letter in shape.bounds for letter in letters], 1, unit)
        pairs = zip((units * values).tolist(), (units * errors).tolist(), strict=True)
        found = replace(
            found, shape=shape.name, formula=shape.formula, parameters=dict(zip(letters, pairs, strict=True))
        )
    return found, mean, covariance


class Curves(NamedTuple):
    """A law's curves in the user's units, with its coefficients and their errors revised to agree with them."""

    curves: dict[Column, Curve]
    coefficients: np.ndarray
    errors: np.ndarray


def tables_in(terms: Terms, ansatz: Ansatz, coefficients: np.ndarray, covariance: np.ndarray) -> dict[Column, Curve]:
    """The coefficients that each run has for itself, from those of the columns. None is centred."""
    tables, sides = {}, terms.columns.library.forms[ansatz.form]
    for curve in (each for each in ansatz.curves if each.by_run):
        own = [ansatz.columns.index(each) for each in (curve.level, *curve.modes(terms.runs - 1))]
        mix = terms.contrasts * terms.columns.unit[sides[curve.equation].lhs] / terms.columns.unit[curve.term]
        errors = np.sqrt(np.abs(np.diag(mix @ covariance[np.ix_(own, own)] @ mix.T)))
        tables[curve] = Curve(RUN, tuple(range(terms.runs)), tuple(mix @ coefficients[own]), tuple(errors), by_run=True)
    return tables


def curves_in(objective: Objective, solution: Solution, variance: float) -> Curves:
    """`variance` multiplies the solution's covariance."""
    terms, ansatz = objective.terms, solution.ansatz
    coefficients, errors = solution.estimate.coefficients.copy(), solution.errors * np.sqrt(variance)
    if not (wanted := [curve for curve in ansatz.curves if not curve.by_run]):
        return Curves({}, coefficients, errors)
    series = {curve: [curve.level, *curve.modes(most_modes(objective, curve))] for curve in wanted}
    columns = sorted({*ansatz.columns, *itertools.chain(*series.values())})
    information, gradient = profile_quadratic(objective, solution, columns)
    held = list(map(columns.index, ansatz.columns))
    # A jackknife may have widened the errors.
    wider = max(np.mean(errors**2 / np.diag(inverse(information[np.ix_(held, held)]))), variance)
    information, gradient, curves = information / wider, gradient / wider, {}
    for curve, modes in series.items():
        own, table = list(map(columns.index, modes)), ModeTable.of(objective, solution.estimate, curve)
        # The other unknowns are eliminated, and afterwards follow the averaged curve.
        rest = [k for k in held if k not in own]
        others = inverse(information[np.ix_(rest, rest)])
        follow = others @ information[np.ix_(rest, own)]
        across = information[np.ix_(own, rest)]
        quadratic = Quadratic(
            information[np.ix_(own, own)] - across @ follow, gradient[own] - follow.T @ gradient[rest]
        )
        mine = [held.index(k) for k in own if k in held]
        first = table.basis[:, : len(mine)] @ solution.estimate.coefficients[mine]
        size = np.hypot(np.quantile(np.abs(first), 0.9), errors[mine[0]] * (len(mine) == 1))
        lhs = terms.columns.library.forms[ansatz.form][curve.equation].lhs
        unit = terms.columns.unit[lhs] / terms.columns.unit[curve.term]
        curves[curve], mean, covariance = _curve(objective, curve, quadratic, table, size, unit)
        moved = follow @ table.projection
        constant = [k for k, at in enumerate(rest) if columns[at] not in {each.level for each in wanted}]
        places = [held.index(rest[k]) for k in constant]
        coefficients[places] = (others @ gradient[rest] - moved @ mean)[constant]
        errors[places] = np.sqrt(np.abs(np.diag(others + moved @ covariance @ moved.T)))[constant]
        coefficients[mine[0]], errors[mine[0]] = mean.mean(), np.sqrt(max(covariance.mean(), 0))
    return Curves(curves, coefficients, errors)
