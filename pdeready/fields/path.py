"""Fields along one coordinate, as splines: the course of an ODE, or a steady profile."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.special import ndtr

from pdeready.fields.axis import Axis, rows_matrix
from pdeready.fields.banded import Banded
from pdeready.fields.design import Scattered
from pdeready.fields.field import ROUGHNESS, Jet, Slopes
from pdeready.fields.fitted_spline import FittedSpline
from pdeready.fields.spline import covering, fitted_spline, median_frequency
from pdeready.problem.experiment import Experiment
from pdeready.problem.traits import onset
from pdeready.terms.algebra import Variables

MOST_CELLS = 16_384
_HELD = 0.05  # what the field's own roughness costs, in chi-squared, where a law holds it
_SLIVER = 1e-4  # of the usual step: the width of the cells in which a spline jumps


def evened(experiment: Experiment, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Places on the scale in [-1, 1] along which the readings are about even, and how far a unit of that reaches."""
    if not (start := onset(experiment.levels[0][0])):
        return places, np.ones(len(places))
    rate = np.log1p(2 / start) / 2
    return np.log1p((places + 1) / start) / rate - 1, (places + 1 + start) * rate


def axis_for(experiment: Experiment, cells: int, degree: int) -> Axis:
    """Even on the readings' own scale, and free to jump where an input does, since no reading says just when."""
    levels, breaks = experiment.levels[0][0], np.linspace(-1, 1, cells + 1)
    if start := onset(levels):
        breaks[1:-1] = start * np.expm1((breaks[1:-1] + 1) / 2 * np.log1p(2 / start)) - 1
    if len(experiment.jumps):
        clear = np.abs(breaks[:, None] - experiment.jumps).min(1) > np.gradient(breaks) / 2
        slivers = experiment.jumps[:, None] + _SLIVER / len(levels) * np.arange(degree + 1)
        breaks = np.unique([-1, 1, *breaks[clear], *slivers.ravel()])
    return Axis(breaks, degree)


class PathField(Banded):
    """Weights run over (spline, field). A curvature is shaped (field, field, spline x neighbour).

    `detail` is the number of weights that each field's own readings determine. `even` is the axis as `evened`.
    """

    costly = loose = False

    def __init__(self, experiment: Experiment, axis: Axis, detail: np.ndarray) -> None:
        self.experiment, self.axis, self.detail, self.fields = experiment, axis, detail, len(experiment.scale)
        self.size, self.nodes = axis.size * self.fields, axis.nodes[:, None]
        self.work = float(self.size * ((axis.degree + 1) * self.fields) ** 2)
        self.even, self.stretch = (
            Axis(evened(experiment, axis.breaks)[0], axis.degree),
            evened(experiment, axis.nodes)[1],
        )
        after = axis.nodes[:, None] - experiment.jumps
        is_sliver = ((after > 0) & (after < axis.degree * _SLIVER / len(experiment.levels[0][0]))).any(1)
        self.areas = self.even.shares * ~is_sliver
        covered = self.areas * (experiment.domain.holds(self.nodes) | (np.ptp(self.stretch) > 0))
        self.shares = covered / covered.sum()
        numbers, entries = axis.local(experiment.points[:, 0])
        self.rows = Scattered(rows_matrix(numbers * self.fields + experiment.field[:, None], entries, self.size))

    def adopted(self, other: "PathField", weights: np.ndarray) -> np.ndarray:
        return self.axis.projected(other.axis, weights.reshape(-1, self.fields)).ravel()

    def values(self, weights: np.ndarray) -> np.ndarray:
        return self.rows.values(weights)

    def slopes(self, weights: np.ndarray) -> None:
        return None

    def jet(self, weights: np.ndarray, jet: Jet) -> np.ndarray:
        return self.axis.table(*jet[1]) @ weights[jet[0] :: self.fields]

    def delayed(self, weights: np.ndarray, f: int, lag: float) -> np.ndarray:
        """An input at the nodes, so long before. A step is spread over the time in which it may have come."""
        times, own = self.axis.nodes - lag, self.experiment.field == f
        if not self.experiment.exact[f]:
            return self.axis.basis(np.clip(times, -1, 1)) @ weights[f :: self.fields]
        places, values = self.experiment.points[own, 0], self.experiment.values[own]
        steps = np.flatnonzero(np.diff(values))
        widths = np.maximum(np.diff(places)[steps] / 2, 2 / self.axis.cells)  # no spline follows a sharper one
        done = ndtr((times[:, None] - (places[steps] + places[steps + 1]) / 2) / widths)
        return values[0] + done @ np.diff(values)[steps]

    def vjp_values(self, rows: Any) -> np.ndarray:
        return self.rows.pulled(rows)

    def vjp(self, slopes: Slopes, rows: np.ndarray) -> np.ndarray:
        pulled = np.zeros((self.size, len(rows)))
        for (f, index), slope in slopes.items():
            pulled[f :: self.fields] += self.axis.transposed(*index) @ (rows * slope).T
        return pulled

    def _blank(self) -> np.ndarray:
        return np.zeros((self.fields, self.fields, self.axis.size * (2 * self.axis.degree + 1)))

    def identity(self) -> np.ndarray:
        hessian, degree = self._blank(), self.axis.degree
        hessian[..., degree :: 2 * degree + 1] = np.eye(self.fields)[..., None]
        return hessian

    def data_hessian(self, precision: np.ndarray) -> np.ndarray:
        products = (self.rows.transposed @ (sp.diags_array(precision) @ self.rows.design)).tocoo()
        (i, f), j = np.divmod(products.row, self.fields), products.col // self.fields
        hessian, degree = self._blank(), self.axis.degree
        hessian[f, f, i * (2 * degree + 1) + j - i + degree] = products.data
        return hessian

    def law_hessian(self, equations: Sequence[Slopes]) -> np.ndarray:
        products: dict[tuple[Jet, Jet], np.ndarray] = {}
        for slopes in equations:
            for a, b in itertools.product(slopes, repeat=2):
                products[a, b] = products.get((a, b), 0) + slopes[a] * slopes[b]
        hessian = self._blank()
        for ((f, first), (g, second)), product in products.items():
            hessian[f, g] += self.axis.node_pairs(*first, *second) @ product
        return hessian

    @functools.cached_property
    def _entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A curvature's entries in the lower triangle: their places in it, their rows and their columns."""
        degree, count = self.axis.degree, self.fields
        f, g, i, step = np.ogrid[:count, :count, : self.axis.size, -degree : degree + 1]
        column, row = np.broadcast_arrays(i * count + f, (i + step) * count + g)
        used = (row < self.size) & (row >= column)
        return np.flatnonzero(used), row[used], column[used]

    def averages(self, values: np.ndarray, widths: tuple[float, float], centred: bool) -> np.ndarray:
        return values * self.shares @ self.even.windows(widths[0]).T

    def frequency(self, weights: np.ndarray) -> np.ndarray:
        basis = self.even.basis((np.arange(2 * self.axis.size) + 0.5) / self.axis.size - 1)
        return median_frequency(basis @ covering(self.experiment, weights).reshape(-1, self.fields))

    def prior(self, weights: np.ndarray, governed: Sequence[int]) -> np.ndarray:
        """An input, or a stretch that no law holds, stays as smooth as its readings say."""
        penalties: list[Slopes] = []
        for f in range(self.fields):
            penalty = np.where((self.shares > 0) & (f in governed), _HELD, self.detail[f])
            usual = self.shares @ (self.jet(weights, (f, (ROUGHNESS,))) * self.stretch**ROUGHNESS) ** 2 + 1
            penalties.append({(f, (ROUGHNESS,)): np.sqrt(penalty * self.areas / usual) * self.stretch**ROUGHNESS})
            if f not in governed and self.experiment.exact[f]:
                # Constant between its steps. The weight is by cell, or rounding would swamp a fine spline's cost.
                penalties[-1] = {(f, (1,)): np.sqrt(self.areas / self.axis.cells) * self.stretch / 1e-6}
        return self.law_hessian(penalties) + self.identity() / self.size

    def finer(self, residual: np.ndarray) -> "list[PathField]":
        axis = self.axis.split_where(residual)
        return [PathField(self.experiment, axis, self.detail)] if axis.cells <= MOST_CELLS else []

    def unlocked(self, residual: np.ndarray) -> "PathField":
        return self

    def fitted(self, weights: np.ndarray, variables: Variables) -> FittedSpline:
        return fitted_spline(self.experiment, [self.axis], weights.reshape(-1, self.fields), variables)
