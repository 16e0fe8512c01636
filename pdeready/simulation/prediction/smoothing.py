"""Smooth readings with no law: third differences are penalised, by a weight that marginal likelihood chooses.

Scattered readings get cubic splines (Eilers and Marx, 1996), and each pixel of a film is its own (Whittaker, 1923).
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
_MOST_CELLS = {1: 1500, 2: 48, 3: 10, 4: 6}  # along each axis, by the number that have splines; 4 is any in a volume
_PENALTY_DECADES = (-12, 10)
_TRIED = 30_000  # values on which the penalty is chosen, if they come in many columns
_MILDER = 0.3  # of a table's penalty. A smoothing along another axis follows, which lessens the noise but not the bias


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
    """Splines along a strip, and a polynomial `across` it. With None there is no strip. `box` is the run's corners."""
    levels = [len(np.unique(column)) for column in points.T]
    along = sorted((axis for axis in range(len(levels)) if axis != across), key=lambda axis: -levels[axis])
    if not along:
        return _polynomial(points[:, 0], values, box[:, 0], min(degree, levels[0] - 1, len(values) - 2))
    most = min(_MOST_CELLS[4 if len(levels) == 4 else len(along)], len(values))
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
    weights, noise = _penalised(design, (values[:, None] - level) / scale, roughness, modes=len(to_bernstein))
    table = level + scale * weights.reshape(-1, len(to_bernstein)) @ to_bernstein.T
    spline = NdBSpline(tuple(knots), table.reshape([basis.shape[1] for basis in bases]), degrees)
    return Smooth(spline, (*along, *([] if across is None else [across])), float(scale * noise))


def smooth_table(values: np.ndarray, region: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, float]:
    """Frames, smoothed along each axis in turn within a region. The noise is that of the first axis that can tell."""
    table, noises = values.copy(), []

    def along(columns: np.ndarray, third: sparse.csr_array) -> np.ndarray:
        if not third.shape[0]:
            return columns
        level, scale, same = columns.mean(), columns.std() or 1.0, sparse.eye_array(len(columns), format="csr")
        found, noise = _penalised(same, (columns - level) / scale, third.T @ third, third.shape[0], share=_MILDER)
        noises.append(float(scale * noise))
        return level + scale * found

    if len(times) > 3:
        table[:, region] = along(table[:, region], _third_differences(times))
    for axis in range(region.ndim):
        turned, within = np.moveaxis(table, axis + 1, -1), np.moveaxis(region, axis, -1)
        entries = np.flatnonzero(np.insert(within, 0, False, -1))  # with a gap between the lines
        unbroken = entries[3:] - entries[:-3] == 3
        turned[:, within] = along(turned[:, within].T, _third_differences(np.arange(len(entries)))[unbroken]).T
    return table, noises[0]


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


def _third_differences(places: np.ndarray) -> sparse.csr_array:
    """Even steps give -1, 3, -3, 1."""
    near = np.lib.stride_tricks.sliding_window_view(places, 4).T
    gaps = 3 * (near[:, None] - near) / (near[3] - near[0]) + np.eye(4)[..., None]
    return sparse.diags_array(6 / gaps.prod(1), offsets=range(4), shape=(len(places) - 3, len(places)), format="csr")


def _roughness(sizes: Sequence[int]) -> sparse.csr_array:
    """Squared third differences along each axis, and a faint pull to zero that makes the prior a proper one."""
    total = sparse.eye_array(math.prod(sizes)) * max((3 / max(sizes)) ** 6, 1e-11)
    for axis, size in enumerate(sizes):
        third = _third_differences(np.arange(size))
        factors = [third.T @ third if k == axis else sparse.eye_array(each) for k, each in enumerate(sizes)]
        total = total + product(factors)
    return sparse.csr_array(total)


def _bands(*matrices: sparse.sparray) -> np.ndarray:
    """The lower halves as LAPACK takes them, all as wide as the widest."""
    halves = [sparse.tril(matrix, format="coo") for matrix in matrices]
    width = max((half.row - half.col).max(initial=0) for half in halves)
    found = np.zeros((len(halves), width + 1, halves[0].shape[0]))
    for band, half in zip(found, halves, strict=True):
        band[half.row - half.col, half.col] = half.data
    return found


def _penalised(
    design: sparse.csr_array,
    values: np.ndarray,
    roughness: sparse.csr_array,
    rank: int | None = None,
    modes: int = 1,
    share: float = 1.0,
) -> tuple[np.ndarray, float]:
    """The weights for each column of values, under a `share` of the likeliest penalty, and the noise.

    `rank` is the roughness's, unless that is full. Each of the `modes` across a strip has a fixed factor more penalty
    than the one before.
    """
    penalty, tried = product([roughness, sparse.eye_array(modes)]), values[:, :: math.ceil(values.size / _TRIED)]
    (gram_band, penalty_band), mode = _bands(design.T @ design, penalty), np.arange(rank or design.shape[1]) % modes
    free = len(values) - design.shape[1] + len(mode)

    def solve(first: float, further: float, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The weights, the penalty's weight on each, and the logarithm of the determinant."""
        sizes = 10.0 ** (first + further * np.resize(mode, design.shape[1]))
        factor = cholesky_banded(gram_band + penalty_band * sizes, lower=True, check_finite=False)
        return cho_solve_banded((factor, True), design.T @ values), sizes, 2 * np.log(factor[0]).sum()

    @functools.cache
    def likelihood(at: tuple[float, float]) -> tuple[float, float]:
        """Minus twice its logarithm, and the variance."""
        try:
            weights, sizes, determinant = solve(*at, tried)
        except LinAlgError:
            return np.inf, np.nan
        squares = np.sum((design @ weights - tried) ** 2) + np.sum(sizes @ (weights * (penalty @ weights)))
        variance = max(squares / (free * tried.shape[1]), 1e-16)
        return free * np.log(variance) + determinant - np.log(sizes[: len(mode)]).sum(), variance

    low, high = _PENALTY_DECADES
    best = min(((float(first), 1.0) for first in range(low, high + 1, 3)), key=likelihood)
    for step in (2.0, 1.0, 1.0, 0.5):
        moves = [(0, 0), (1, 0), (-1, 0), *[(0, 1), (0, -1)] * (modes > 1)]
        around = ((min(best[0] + a * step, high), max(best[1] + b * step, 0.0)) for a, b in moves)
        best = min(around, key=likelihood)
    return solve(best[0] + math.log10(share), best[1], values)[0], math.sqrt(likelihood(best)[1])
