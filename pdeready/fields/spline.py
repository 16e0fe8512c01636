"""Fields of two coordinates as tensor splines. Curvatures are banded, so the cost is linear in a record's length."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.fft import dct

from pdeready.fields.axis import BULK, Axis
from pdeready.fields.banded import Banded
from pdeready.fields.design import OnGrid, Scattered, levels_of, rows_of
from pdeready.fields.field import ROUGHNESS, Jet, Slopes
from pdeready.fields.fitted_spline import KNOTS, FittedSpline
from pdeready.fields.tiles import Tiles
from pdeready.problem.experiment import Experiment
from pdeready.terms.algebra import Variables

ALONG_T, ALONG_X = (ROUGHNESS, 0), (0, ROUGHNESS)
MOST_OPERATIONS = 5e9  # in one factorisation
_COSTLY = 2e8  # from here on, the factorisation is most of a step
# What the fitted field's own roughness costs, in chi-squared. A law leaves the start and the ends free, so the prior
# matters there. Inside it only guards against ripples, since a firm one would flatten fronts.
_INSIDE, _EDGE = 0.05, 1.0
# The most cells for each unit of the typical wavenumber. Counted against a yearly cycle, a law would be held more
# firmly than any spline can follow it through a daily one.
_SPAN = 100
_LOCAL = 0.1  # of the nodes: a residual that lies mostly on so few comes from a front
_INPUT = 10.0  # nothing else keeps a measured input from bending to suit the law


def operations(sizes: np.ndarray, degrees: np.ndarray, fields: int) -> float:
    """Of one factorisation, for these numbers of splines along t and x."""
    return float(np.prod(sizes) * (min(sizes[::-1] * degrees) + max(degrees)) ** 2 * fields**3)


def outnumber(cells: np.ndarray, experiment: Experiment) -> bool:
    """Whether these numbers of cells along t and x are far more than the readings could fill."""
    return bool(cells.prod() > 2 * len(experiment.values) + 100)


def covering(experiment: Experiment, weights: np.ndarray) -> np.ndarray:
    """Without what the splines invent in a hole."""
    return np.clip(weights, *np.quantile(experiment.values, [0.001, 0.999]) * 2)


def median_frequency(values: np.ndarray) -> np.ndarray:
    """Along each axis of a grid shaped (..., fields): the spectrum's median, which a jump or a flicker moves little."""
    medians = []
    for axis in range(values.ndim - 1):
        power = np.cumsum(np.sum(dct(values, axis=axis) ** 2, tuple(k for k in range(values.ndim) if k != axis))[1:])
        medians.append(np.searchsorted(power, power[-1] / 2) + 1)
    return np.array(medians) * np.pi / 2


def fitted_spline(own: Experiment, axes: Sequence[Axis], table: np.ndarray, variables: Variables) -> FittedSpline:
    spline = {name: axis.knots for name, axis in zip(KNOTS, axes, strict=False)} | {"coefficients": table}
    return FittedSpline(variables, own.lower[None], own.upper[None], own.offset[None], own.scale[None], (spline,), "")


class SplineField(Banded):
    """Weights run over (outer axis, inner axis, field), with the axes in the order that narrows the band.

    A curvature holds each weight's products with its neighbours. It is shaped
    (field, field, outer spline x outer neighbour, inner spline x inner neighbour).
    """

    stretch = 1.0

    def __init__(self, experiment: Experiment, axes: Sequence[Axis]) -> None:
        self.experiment, self.axes, self.fields = experiment, tuple(axes), len(experiment.scale)
        t, x = axes
        self.order = [0, 1] if t.degree * x.size <= x.degree * t.size else [1, 0]
        self.outer, self.inner = (axes[k] for k in self.order)
        self.shape = (self.outer.size, self.inner.size, self.fields)
        self.size, self.lattice = int(np.prod(self.shape)), (len(self.outer.nodes), len(self.inner.nodes))
        mesh = np.meshgrid(self.outer.nodes, self.inner.nodes, indexing="ij")
        self.nodes = np.stack([mesh[k].ravel() for k in self.order], 1)
        self.areas = np.outer(self.outer.shares, self.inner.shares).ravel()
        covered = self.areas * experiment.domain.holds(self.nodes)
        self.shares = covered / covered.sum()
        self.work = operations(np.array([t.size, x.size]), np.array([t.degree, x.degree]), self.fields)
        self.costly = self.work > _COSTLY
        self.loose = min(t.points, x.points) == 1
        self._inner_table = functools.cache(lambda order, inner=self.inner: inner.table(order).toarray())

    @functools.cached_property
    def rows(self) -> Scattered | OnGrid:
        return rows_of(self.experiment, self.order, self.outer, self.inner)

    def table(self, weights: np.ndarray) -> np.ndarray:
        """The weights shaped (t, x, field)."""
        return weights.reshape(self.shape).transpose(*self.order, 2)

    def adopted(self, other: "SplineField", weights: np.ndarray) -> np.ndarray:
        """The weights closest to a field of another resolution."""
        table = other.table(weights)
        for ours, theirs in zip(self.axes, other.axes, strict=True):
            table = ours.projected(theirs, table).swapaxes(0, 1)
        return table.transpose(*self.order, 2).ravel()

    def values(self, weights: np.ndarray) -> np.ndarray:
        return self.rows.values(weights)

    def slopes(self, weights: np.ndarray) -> list[np.ndarray]:
        return [
            rows_of(self.experiment, self.order, self.outer, self.inner, k).values(weights) for k in ((1, 0), (0, 1))
        ]

    def jet(self, weights: np.ndarray, jet: Jet) -> np.ndarray:
        outer, inner = (jet[1][k] for k in self.order)
        return (self.outer.table(outer) @ weights.reshape(self.shape)[..., jet[0]] @ self._inner_table(inner).T).ravel()

    def vjp_values(self, rows: Any) -> np.ndarray:
        return self.rows.pulled(rows.toarray() if sp.issparse(rows) and rows.shape[1] == 1 else rows)

    def vjp(self, slopes: Slopes, rows: np.ndarray) -> np.ndarray:
        halves: dict[tuple[int, int], np.ndarray] = {}
        for (field, index), slope in slopes.items():
            outer, inner = (index[k] for k in self.order)
            half = (rows * slope).reshape(-1, self.lattice[1]) @ self._inner_table(inner)
            halves[field, outer] = halves.get((field, outer), 0) + half
        pulled = np.zeros((*self.shape, len(rows)))
        for (field, outer), half in halves.items():
            by_node = half.reshape(len(rows), self.lattice[0], self.inner.size).transpose(1, 2, 0)
            summed = self.outer.transposed(outer) @ by_node.reshape(self.lattice[0], -1)
            pulled[:, :, field] += summed.reshape(*self.shape[:2], len(rows))
        return pulled.reshape(self.size, len(rows))

    @functools.cached_property
    def _lower(self) -> np.ndarray:
        """The outer pairs on or below the diagonal."""
        degree = self.outer.degree
        return np.flatnonzero(np.arange(self.outer.size * (2 * degree + 1)) % (2 * degree + 1) >= degree)

    def _blank(self) -> np.ndarray:
        return np.zeros((self.fields, self.fields, len(self._lower), self.inner.size * (2 * self.inner.degree + 1)))

    def identity(self) -> np.ndarray:
        hessian = self._blank()
        for f in range(self.fields):
            hessian[f, f, :: self.outer.degree + 1, self.inner.degree :: 2 * self.inner.degree + 1] = 1
        return hessian

    @functools.cached_property
    def _data_pairs(self) -> list[tuple[sp.csr_array, np.ndarray]]:
        levels = levels_of(self.experiment)[:: 1 - 2 * self.order[0]]
        outer, inner = (self.axes[k].pairs(each, 0, 0) for k, (each, _) in zip(self.order, levels, strict=True))
        return [(outer[self._lower], levels[0][1]), (inner, levels[1][1])]

    def data_hessian(self, precision: np.ndarray) -> np.ndarray:
        hessian, ((outer, i), (inner, j)) = self._blank(), self._data_pairs
        for f in range(self.fields):
            own = precision * (self.experiment.field == f)
            if isinstance(self.rows, OnGrid):
                weights = np.bincount(i * inner.shape[1] + j, own, outer.shape[1] * inner.shape[1])
                hessian[f, f] = (inner @ (outer @ weights.reshape(outer.shape[1], -1)).T).T
            else:
                hessian[f, f] = (outer @ sp.csr_array((own, (i, j))) @ inner.T).toarray()
        return hessian

    @functools.cached_property
    def _tiles(self) -> tuple[Tiles, Tiles]:
        return Tiles(self.outer, 0), Tiles(self.inner, self.inner.degree)

    def law_hessian(self, equations: Sequence[Slopes]) -> np.ndarray:
        """Summed one axis at a time, which never forms the Jacobian."""
        (outer, inner), (first, second), hessian = self.order, self._tiles, self._blank()
        # The slopes' products, by the pair of fields, then the orders along the inner axis, then along the outer.
        products: Any = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
        for slopes in equations:
            for (f, a), (g, b) in itertools.product(sorted(slopes), repeat=2):
                products[f, g][a[inner], b[inner]][a[outer], b[outer]].append((slopes[f, a], slopes[g, b]))
        for fields, by_inner in products.items():
            halves = np.empty((self.lattice[1], len(by_inner), first.size))
            for half, by_outer in zip(halves.swapaxes(0, 1), by_inner.values(), strict=True):
                sums = [functools.reduce(np.add, (a * b for a, b in pairs)) for pairs in by_outer.values()]
                first.sum_into(half, tuple(by_outer), np.stack([each.reshape(self.lattice) for each in sums], 1))
            second.sum_into(hessian[fields], tuple(by_inner), halves)
        return hessian

    @functools.cached_property
    def _entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A curvature's entries in the lower triangle: their places in it, their rows and their columns."""
        p, q, count = self.outer.degree, self.inner.degree, self.fields
        f, g, i, di, j, dj = np.ogrid[:count, :count, : self.outer.size, : p + 1, : self.inner.size, -q : q + 1]
        column, row = np.broadcast_arrays(
            (i * self.inner.size + j) * count + f, ((i + di) * self.inner.size + j + dj) * count + g
        )
        used = (i + di < self.outer.size) & (j + dj >= 0) & (j + dj < self.inner.size) & (row >= column)
        return np.flatnonzero(used).astype(np.int32), row[used].astype(np.int32), column[used].astype(np.int32)

    def averages(self, values: np.ndarray, widths: tuple[float, float], centred: bool) -> np.ndarray:
        t, x = (axis.windows(width) for axis, width in zip(self.axes, widths, strict=True))
        outer, inner = ((t, x)[k] for k in self.order)
        halves = (values * self.shares).reshape(-1, *self.lattice) @ inner.toarray().T
        whole = np.stack([outer @ each for each in halves])
        return (whole - centred * whole.mean(1 + self.order.index(0), keepdims=True)).reshape(len(values), -1)

    def frequency(self, weights: np.ndarray) -> np.ndarray:
        t, x = (axis.basis((np.arange(2 * axis.size) + 0.5) / axis.size - 1) for axis in self.axes)
        table = self.table(covering(self.experiment, weights))
        median = median_frequency(np.stack([t @ each @ x.T for each in table.transpose(2, 0, 1)], -1))
        return np.maximum(median, [axis.cells / _SPAN for axis in self.axes])

    def prior(self, weights: np.ndarray, governed: Sequence[int]) -> np.ndarray:
        t, x = self.nodes.T
        places = [(ALONG_T, x == x.min()), (ALONG_T, x == x.max()), (ALONG_X, t == t.min())]
        if not self.experiment.timed:
            places.append((ALONG_X, t == t.max()))
        penalties: list[Slopes] = []
        for f, index in itertools.product(range(self.fields), (ALONG_T, ALONG_X)):
            squares = self.jet(weights, (f, index)) ** 2
            usual = self.shares @ squares + 1
            weight = (_INSIDE if f in governed else _INPUT) * self.areas / usual
            for edge in (self.areas * where / (self.areas @ where) for along, where in places if along == index):
                weight = weight + _EDGE * edge / (edge @ squares + usual / 100)
            penalties.append({(f, index): np.sqrt(weight)})
        return self.law_hessian(penalties) + self.identity() / self.size

    def finer(self, residual: np.ndarray) -> "list[SplineField]":
        """Along each axis in turn, the cells that hold most of the residual are halved. The smaller comes first."""
        fields = []
        for k, axis in enumerate(self.axes):
            along = residual.reshape(self.lattice).sum(1 - self.order.index(k))
            axes = [axis.split_where(along) if each is axis else each for each in self.axes]
            sizes, degrees = np.array([(each.size, each.degree) for each in axes]).T
            most = _COSTLY if outnumber(sizes - degrees, self.experiment) else MOST_OPERATIONS
            if operations(sizes, degrees, self.fields) < most:
                fields.append(SplineField(self.experiment, axes))
        return sorted(fields, key=lambda field: field.size)

    def unlocked(self, residual: np.ndarray) -> "SplineField":
        """With one node in each cell. That hides a front that is too sharp, and lets a ripple pass between sensors.

        So the residual must be spread widely, and an axis must have readings in every cell.
        """
        largest = np.sort(residual)[-int(_LOCAL * len(residual)) :]
        pairs = zip(self.axes, levels_of(self.experiment), strict=True)
        axes = [
            Axis(a.breaks, a.degree, 1) if a.points > 1 and len(levels) >= a.cells else a for a, (levels, _) in pairs
        ]
        spread = largest.sum() < BULK * residual.sum()
        return SplineField(self.experiment, axes) if spread and axes != list(self.axes) else self

    def fitted(self, weights: np.ndarray, variables: Variables) -> FittedSpline:
        return fitted_spline(self.experiment, self.axes, self.table(weights), variables)
