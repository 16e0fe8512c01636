"""Tensor splines at the measured rows."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from pdeready.fields.axis import Axis, rows_matrix
from pdeready.problem.experiment import Experiment

_MANY = 150_000  # readings


class Scattered:
    """One sparse matrix, with a row for each reading."""

    def __init__(self, design: sp.csr_array) -> None:
        self.design, self.transposed = design, design.T

    def values(self, weights: np.ndarray) -> np.ndarray:
        return self.design @ weights

    def pulled(self, rows: Any) -> np.ndarray:
        if not sp.issparse(rows):
            return self.transposed @ rows
        rows = rows.T.tocsr()
        rows.indices, rows.indptr = sp.safely_cast_index_arrays(rows)  # wide ones would have the design's copied
        return (rows @ self.design).toarray().T


class OnGrid:
    """One axis at a time. `places` are the readings' positions in an array shaped (outer, inner, fields)."""

    def __init__(self, outer: sp.csr_array, inner: sp.csr_array, fields: int, places: np.ndarray) -> None:
        self.outer, self.places = outer, places
        self.inner = sp.kron(inner, sp.eye_array(fields), format="csr")
        self.outer_t, self.inner_t = outer.T.tocsr(), self.inner.T.tocsr()

    def values(self, weights: np.ndarray) -> np.ndarray:
        return (self.outer @ (self.inner @ weights.reshape(self.outer.shape[1], -1).T).T).ravel()[self.places]

    def pulled(self, rows: Any) -> np.ndarray:
        count, (levels, width) = rows.shape[1], (self.outer.shape[0], self.inner.shape[0])
        if not sp.issparse(rows):
            grids = (np.bincount(self.places, column, levels * width).reshape(levels, width) for column in rows.T)
            return np.stack([(self.inner_t @ (self.outer_t @ grid).T).T.ravel() for grid in grids], 1)
        entries = rows.tocoo()
        i, j = np.divmod(self.places[entries.row], width)
        half = (
            self.outer_t @ sp.csr_array((entries.data, (i, entries.col * width + j)), (levels, count * width))
        ).tocoo()
        column, j = np.divmod(half.col, width)
        whole = (
            sp.csr_array((half.data, (column * half.shape[0] + half.row, j)), (count * half.shape[0], width))
            @ self.inner
        )
        return whole.toarray().reshape(count, -1).T


def levels_of(experiment: Experiment) -> list[tuple[np.ndarray, np.ndarray]]:
    """Very many scattered readings are moved to the nearest points of a grid, finer than any spline could follow."""
    count = len(experiment.values)
    if count < _MANY or np.prod([len(each) for each, _ in experiment.levels]) < 4 * count:
        return experiment.levels
    side = int(np.sqrt(3 * count / len(experiment.scale)))
    return [
        (each, at)
        if len(each) <= side
        else (np.linspace(-1, 1, side), np.rint((each[at] + 1) / 2 * (side - 1)).astype(int))
        for each, at in experiment.levels
    ]


def rows_of(
    experiment: Experiment, order: list[int], outer: Axis, inner: Axis, index: tuple[int, int] = (0, 0)
) -> Scattered | OnGrid:
    """`order` says which coordinates the two axes are, and `index` how often each coordinate is differentiated."""
    levels = levels_of(experiment)
    (first, i), (second, j) = (levels[k] for k in order)
    fields, (a, b) = len(experiment.scale), (index[k] for k in order)
    if len(first) * len(second) * fields < 4 * len(i):
        return OnGrid(
            outer.basis(first, a), inner.basis(second, b), fields, (i * len(second) + j) * fields + experiment.field
        )
    (rows, ours), (columns, theirs) = outer.local(first, a), inner.local(second, b)
    corners = ((rows[i, 0] * inner.size + columns[j, 0]) * fields + experiment.field).astype(np.int32)
    block = np.add.outer(np.arange(outer.degree + 1) * inner.size, np.arange(inner.degree + 1)).ravel() * fields
    entries = np.einsum("ri,rj->rij", ours[i], theirs[j], order="C")
    return Scattered(rows_matrix(corners[:, None] + block.astype(np.int32), entries, outer.size * inner.size * fields))
