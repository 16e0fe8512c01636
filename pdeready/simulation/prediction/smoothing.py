"""Smooth the readings in a strip along one face of a run, with no law and no reading from elsewhere.

The smoother is a tensor of penalised cubic splines along the strip and a polynomial across it (Eilers and Marx, 1996).
Its penalties are chosen by marginal likelihood.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline, NdBSpline
from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded

from pdeready.simulation.mesh import product

_CUBIC = 3
_MOST_CELLS = {1: 1500, 2: 48, 3: 10}  # along each axis, by the number of axes that have splines
_PENALTY_DECADES = (-12, 10)


@dataclass(frozen=True, eq=False)
class Smooth:
    """A function of points shaped (count, coordinates), and the noise of the readings around it."""

    spline: NdBSpline
    axes: tuple[int, ...]  # the coordinates in the spline's own order
    noise: float

    def __call__(self, points: np.ndarray, index: Sequence[int] | None = None) -> np.ndarray:
        orders = None if index is None else [index[axis] for axis in self.axes]
        return self.spline(points[:, self.axes], nu=orders)


def smooth(points: np.ndarray, values: np.ndarray, box: np.ndarray, across: int | None, degree: int) -> Smooth:
    """`box` is the run's two corners. With `across` None there is no strip, and every axis has splines."""
    levels = [len(np.unique(column)) for column in points.T]
    along = sorted((axis for axis in range(len(levels)) if axis != across), key=lambda axis: -levels[axis])
    if not along:
        return _polynomial(points[:, 0], values, box[:, 0], min(degree, levels[0] - 1, len(values) - 2))
    most = min(_MOST_CELLS[len(along)], len(values))
    knots = [_knots(box[0, axis], box[1, axis], min(max(2 * levels[axis], 4), most)) for axis in along]
    bases = [BSpline.design_matrix(points[:, k], own, _CUBIC, True) for k, own in zip(along, knots, strict=True)]
    roughness = _roughness([basis.shape[1] for basis in bases])
    degrees, to_bernstein = [_CUBIC] * len(along), np.ones((1, 1))
    if across is not None:
        degree = min(degree, levels[across] - 1)
        low, high = points[:, across].min(), points[:, across].max()
        high = high if degree else low + np.ptp(box[:, across])
        knots.append(np.repeat([low, high], degree + 1))
        degrees.append(degree)
        # Legendre's polynomials, so that each further degree can be shrunk by itself.
        nodes = np.linspace(-1, 1, degree + 2)[:-1]
        bernstein = BSpline.design_matrix(low + (high - low) * (nodes + 1) / 2, knots[-1], degree).toarray()
        to_bernstein = np.linalg.solve(bernstein, np.polynomial.legendre.legvander(nodes, degree))
        places = 2 * (points[:, across] - low) / (high - low) - 1
        bases.append(sparse.csr_array(np.polynomial.legendre.legvander(places, degree)))

    level, scale = values.mean(), values.std() or 1.0
    design = functools.reduce(_by_rows, bases)
    weights, noise = _penalised(design, (values - level) / scale, roughness, len(to_bernstein))
    table = level + scale * weights.reshape(-1, len(to_bernstein)) @ to_bernstein.T
    spline = NdBSpline(tuple(knots), table.reshape([basis.shape[1] for basis in bases]), degrees)
    return Smooth(spline, (*along, *([] if across is None else [across])), float(scale * noise))


def _polynomial(places: np.ndarray, values: np.ndarray, ends: np.ndarray, degree: int) -> Smooth:
    """The end of a line has no direction along it."""
    knots = np.repeat([places.min(), places.max()] if degree else ends, degree + 1)
    design = BSpline.design_matrix(places, knots, degree).toarray()
    weights = np.linalg.lstsq(design, values)[0]
    noise = np.linalg.norm(design @ weights - values) / math.sqrt(len(values) - degree - 1)
    return Smooth(NdBSpline((knots,), weights, degree), (0,), float(noise))


def _knots(low: float, high: float, cells: int) -> np.ndarray:
    return low + (high - low) * np.arange(-_CUBIC, cells + _CUBIC + 1) / cells


def _by_rows(left: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
    """The Kronecker product of each row with its partner."""
    own, width = sparse.coo_array(left), right.shape[1]
    partners = sparse.coo_array(right[own.row])  # a row for each entry on the left
    places = own.row[partners.row], own.col[partners.row] * width + partners.col
    return sparse.csr_array((own.data[partners.row] * partners.data, places), (left.shape[0], left.shape[1] * width))


def _roughness(sizes: Sequence[int]) -> sparse.csr_array:
    """Squared third differences along each axis, and a faint pull to zero that makes the prior a proper one."""
    total = sparse.eye_array(math.prod(sizes)) * max((3 / max(sizes)) ** 6, 1e-11)
    for axis, size in enumerate(sizes):
        third = sparse.diags_array([-1.0, 3.0, -3.0, 1.0], offsets=range(4), shape=(size - 3, size))
        factors = [third.T @ third if k == axis else sparse.eye_array(each) for k, each in enumerate(sizes)]
        total = total + product(factors)
    return sparse.csr_array(total)


def bands(*matrices: sparse.sparray) -> np.ndarray:
    """The lower halves as LAPACK takes them, all as wide as the widest."""
    halves = [sparse.tril(matrix, format="coo") for matrix in matrices]
    width = max((half.row - half.col).max(initial=0) for half in halves)
    found = np.zeros((len(halves), width + 1, halves[0].shape[0]))
    for band, half in zip(found, halves, strict=True):
        band[half.row - half.col, half.col] = half.data
    return found


def _penalised(
    design: sparse.csr_array, values: np.ndarray, roughness: sparse.csr_array, modes: int
) -> tuple[np.ndarray, float]:
    """The weights and the noise. Each of the `modes` across the strip pays a fixed factor more than the one before."""
    pull, penalty = design.T @ values, product([roughness, sparse.eye_array(modes)])
    (gram_band, penalty_band), mode = bands(design.T @ design, penalty), np.arange(len(pull)) % modes

    @functools.cache
    def solve(first: float, further: float) -> tuple[float, np.ndarray, float]:
        prices = 10.0 ** (first + further * mode)
        try:
            factor = cholesky_banded(gram_band + penalty_band * prices, lower=True, check_finite=False)
        except LinAlgError:
            return np.inf, pull, np.nan
        weights = cho_solve_banded((factor, True), pull, check_finite=False)
        squares = np.sum((design @ weights - values) ** 2) + (prices * weights) @ (penalty @ weights)
        variance = max(squares / len(values), 1e-16)
        return len(values) * np.log(variance) + 2 * np.log(factor[0]).sum() - np.log(prices).sum(), weights, variance

    low, high = _PENALTY_DECADES
    best = min(((float(first), 1.0) for first in range(low, high + 1, 3)), key=lambda at: solve(*at)[0])
    for step in (2.0, 1.0, 1.0, 0.5):
        moves = [(0, 0), (1, 0), (-1, 0), *[(0, 1), (0, -1)] * (modes > 1)]
        around = [(best[0] + a * step, max(best[1] + b * step, 0.0)) for a, b in moves]
        best = min(around, key=lambda at: solve(*at)[0])
    _, weights, variance = solve(*best)
    return weights, math.sqrt(variance)
