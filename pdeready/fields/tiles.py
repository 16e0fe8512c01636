"""Sums over an axis's nodes of the products of neighbouring splines, as dense matrix products."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pdeready.fields.axis import Axis

Orders = tuple[tuple[int, int], ...]  # for each kind of product, how often its two splines are differentiated

_TILE = 8  # splines; a tile is then about half zeros, and BLAS is several times as fast as a sparse product
_KEPT = 12  # sets of products


class Tiles:
    """Each run of splines with the nodes under it. A spline's neighbours go from `behind` it to a degree ahead."""

    def __init__(self, axis: Axis, behind: int) -> None:
        self.axis, self.behind, self.neighbours = axis, behind, behind + axis.degree + 1
        self.size = axis.size * self.neighbours
        firsts = np.arange(0, axis.size, _TILE)
        bounds = np.searchsorted(axis.cell_of_node, [firsts - axis.degree, firsts + _TILE])
        self.nodes = [slice(*pair) for pair in bounds.T.tolist()]
        self._tables: dict[int, list[np.ndarray]] = {}
        self._products: dict[Orders, list[np.ndarray]] = {}

    def _table(self, order: int) -> list[np.ndarray]:
        """For each tile, the derivatives shaped (nodes, splines, neighbours)."""
        if order not in self._tables:
            axis, tables = self.axis, []
            numbers, entries = axis.local(axis.nodes, order)
            for first, nodes in zip(range(0, axis.size, _TILE), self.nodes, strict=True):
                table = np.zeros((nodes.stop - nodes.start, _TILE + 2 * axis.degree))
                np.put_along_axis(table, numbers[nodes] - first + axis.degree, entries[nodes], 1)
                windows = sliding_window_view(table[:, axis.degree - self.behind :], self.neighbours, 1)
                tables.append(windows[:, : axis.size - first])
            self._tables[order] = tables
        return self._tables[order]

    def _blocks(self, orders: Orders) -> list[np.ndarray]:
        """For each tile, the products shaped (nodes x kinds, splines x neighbours). The latest few are kept."""
        if (blocks := self._products.pop(orders, None)) is None:
            kinds = (zip(self._table(a), self._table(b), strict=True) for a, b in orders)
            products = ([ours[..., self.behind, None] * theirs for ours, theirs in kind] for kind in kinds)
            blocks = [np.stack(each, 1).reshape(len(each[0]) * len(orders), -1) for each in zip(*products, strict=True)]
        self._products[orders] = blocks
        if len(self._products) > _KEPT:
            del self._products[next(iter(self._products))]
        return blocks

    def sum_into(self, out: np.ndarray, orders: Orders, weights: np.ndarray) -> None:
        """From `weights` shaped (nodes, kinds, count) to (count, splines x neighbours)."""
        end = 0
        for nodes, block in zip(self.nodes, self._blocks(orders), strict=True):
            start, end = end, end + block.shape[1]
            np.matmul(weights[nodes].reshape(len(block), -1).T, block, out=out[:, start:end])
