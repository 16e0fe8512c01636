"""B-splines along one coordinate: the one basis of paths, lines, films and the fields that results keep."""

import functools
from types import ModuleType
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.polynomial.legendre import leggauss
from scipy.sparse.linalg import splu

from pdeready.fields.field import bump

BULK = 0.85  # the share of a squared residual that counts as most of it
_WINDOWS = 24  # at least
_gauss = functools.cache(leggauss)


def local_splines(knots: Any, degree: int, places: Any, order: int = 0, xp: ModuleType = np) -> tuple[Any, Any]:
    """The numbers of the splines that reach each place, and their derivatives there, along a new last axis.

    This is the recursion of Cox and de Boor, in NumPy or in JAX. SciPy's splines are slow to import, and do not trace.
    """
    cell = xp.clip(xp.searchsorted(knots, places, side="right") - 1, degree, len(knots) - degree - 2)
    near = knots[cell + np.arange(1 - degree, degree + 1).reshape(-1, *[1] * cell.ndim)]
    values = xp.full((1, *cell.shape), float(order <= degree))
    for k in range(1, degree + 1):
        left, right = near[degree - k : degree], near[degree : degree + k]
        scaled = values / (right - left)
        falling, rising = (
            (-k * scaled, k * scaled) if k > degree - order else (scaled * (right - places), scaled * (places - left))
        )
        values = xp.concatenate([falling[:1], falling[1:] + rising[:-1], rising[-1:]])
    return cell[..., None] - degree + np.arange(degree + 1), xp.moveaxis(values, 0, -1)


class Axis:
    """The splines of one degree on cells that tile [-1, 1], with `points` Gauss nodes in each cell."""

    def __init__(self, breaks: np.ndarray, degree: int, points: int = 2) -> None:
        self.breaks, self.degree, self.points, self.cells = breaks, degree, points, len(breaks) - 1
        self.size = self.cells + degree
        self.knots = np.pad(breaks, degree, mode="edge")
        # The end cells hold more weights than the others, so they need more nodes.
        counts = np.full(self.cells, points)
        counts[[0, -1]] = degree // 2 + 2
        self.nodes, self.shares = self._quadrature(counts)
        self.cell_of_node = np.repeat(np.arange(self.cells), counts)
        self.table = functools.cache(lambda order: self.basis(self.nodes, order))
        self.transposed = functools.cache(lambda order: self.table(order).T.tocsr())
        self.node_pairs = functools.cache(lambda first, second: self.pairs(self.nodes, first, second))

    @classmethod
    def uniform(cls, cells: int, degree: int, points: int = 2) -> "Axis":
        return cls(np.linspace(-1, 1, cells + 1), degree, points)

    def _quadrature(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        places, weights = (np.concatenate([_gauss(count)[part] for count in counts.tolist()]) for part in (0, 1))
        start, width = np.repeat(self.breaks[:-1], counts), np.repeat(np.diff(self.breaks), counts)
        return start + width * (places + 1) / 2, width * weights / 4

    def local(self, places: np.ndarray, order: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of the splines that reach each place, and their derivatives there."""
        return local_splines(self.knots, self.degree, places, order)

    def basis(self, places: np.ndarray, order: int = 0) -> sp.csr_array:
        return rows_matrix(*self.local(places, order), self.size)

    def pairs(self, places: np.ndarray, first: int, second: int) -> sp.csr_array:
        """Products of one spline's derivative with a neighbour's, shaped (splines x neighbours, places)."""
        numbers, ours = self.local(places, first)
        theirs = ours if second == first else self.local(places, second)[1]
        reach = 2 * self.degree + 1
        slots = numbers[:, :, None] * reach + (numbers[:, None, :] - numbers[:, :, None] + self.degree)
        return rows_matrix(slots, ours[:, :, None] * theirs[:, None, :], self.size * reach).T.tocsr()

    def windows(self, width: float) -> sp.csr_array:
        """Overlapping bumps of this half-width, or of a cell if that is wider, shaped (windows, nodes)."""
        width = max(width, 2 / self.cells)
        centres = np.linspace(width - 1, 1 - width, max(_WINDOWS, int(3 / width)))
        first, last = np.searchsorted(self.nodes, [centres - width, centres + width])
        near = first[:, None] + np.arange((last - first).max())
        inside, near = near < last[:, None], np.minimum(near, len(self.nodes) - 1)
        return rows_matrix(near, inside * bump((self.nodes[near] - centres[:, None]) / width), len(self.nodes))

    def projected(self, other: "Axis", weights: np.ndarray) -> np.ndarray:
        """The closest splines to those of another axis, whose weights run along the first dimension."""
        places, _ = self._quadrature(np.full(self.cells, self.degree + 1))
        basis = self.basis(places)
        sides = basis.T @ (other.basis(places) @ weights.reshape(other.size, -1))
        return splu((basis.T @ basis).tocsc()).solve(sides).reshape(self.size, *weights.shape[1:])

    def split_where(self, residual: np.ndarray) -> "Axis":
        """With the cells halved that hold most of a squared residual at the nodes."""
        by_cell = np.convolve(np.bincount(self.cell_of_node, residual), [1, 2, 1], "same")
        worst = np.argsort(-by_cell)
        cells = worst[: np.searchsorted(np.cumsum(by_cell[worst]), BULK * by_cell.sum()) + 1]
        middles = (self.breaks[cells] + self.breaks[cells + 1]) / 2
        return Axis(np.sort(np.append(self.breaks, middles)), self.degree, self.points)


def rows_matrix(columns: np.ndarray, entries: np.ndarray, width: int) -> sp.csr_array:
    """A sparse matrix with the same number of entries in each row."""
    kind = sp.get_index_dtype(maxval=columns.size)  # one wide index array would make SciPy widen both
    starts = np.arange(len(columns) + 1, dtype=kind) * (columns.size // max(len(columns), 1))
    return sp.csr_array((entries.ravel(), columns.astype(kind, "C", copy=False).ravel(), starts), (len(columns), width))
