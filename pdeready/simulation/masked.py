"""Meshes inside a mask."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import ndimage, sparse

from pdeready.simulation.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Rimmed(Mesh):
    """The points along the edge are given, as deep as a stencil reaches, so that every difference is central."""

    @cached_property
    def solved(self) -> np.ndarray:
        sizes = [2 * line.reach + 1 for line in self.lines]
        modes = ["wrap" if line.periodic else "constant" for line in self.lines]
        return ndimage.minimum_filter(self.spread(self.inside), sizes, mode=modes).ravel()

    @cached_property
    def rim(self) -> np.ndarray:
        return self.spread(self.inside).ravel() & ~self.solved


@dataclass(frozen=True, eq=False)
class Walled(Mesh):
    """Each point stands for its cell. Derivatives are made of the slopes on faces, so a wall keeps the total exactly.

    Attributes:
        free: Shaped like the user's grid: the points inside whose value is not given.
        nearness: For each padded point, one over the steps from a solved neighbour to where its value holds: 1 for the
            point itself, 2 for the face between them, and 0 behind a wall.
    """

    free: np.ndarray
    nearness: np.ndarray

    @cached_property
    def solved(self) -> np.ndarray:
        return self.spread(self.free).ravel()

    def openness(self, axis: int) -> np.ndarray:
        solved = self.spread(self.free)
        return np.where(solved, np.roll(self.nearness, -1, axis), np.roll(solved, -1, axis) * self.nearness)

    def _slopes(self, axis: int) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The first and second derivatives along an axis, of fourth order away from the edge."""
        size, step = len(self.solved), self.lines[axis].step
        same, following = sparse.eye_array(size, format="csr"), np.roll(np.arange(size).reshape(self.extent), -1, axis)
        ahead = same[following.ravel()]
        faces = sparse.diags_array(self.openness(axis).ravel() / step) @ (ahead - same)
        first, second = ((same + ahead.T) @ faces)[self.solved] / 2, ((same - ahead.T) @ faces)[self.solved] / step
        return tuple(own - step**2 / n * own[:, self.solved] @ second for own, n in ((first, 6), (second, 12)))

    def difference(self, orders: Sequence[int]) -> sparse.csr_array:
        """The mean over both orders of the axes, which makes u_xxxx + 2*u_xxyy + u_yyyy the Laplacian's square."""
        slopes = [self._slopes(axis) for axis in range(len(orders))]

        def chain(axes: Sequence[int]) -> sparse.csr_array:
            even = [slopes[axis][1] for axis in axes for _ in range(orders[axis] // 2)]
            odd = [slopes[axis][0] for axis in axes if orders[axis] % 2]
            first, *rest = even + odd[:1] or [sparse.eye_array(len(self.solved), format="csr")[self.solved]]
            # A second odd derivative is the divergence of a flux, which no wall lets through.
            outer = [each[:, self.solved] for each in rest] + [-each[:, self.solved].T for each in odd[1:]]
            return reduce(lambda inner, matrix: matrix @ inner, outer, first)

        axes = range(len(orders))
        return sparse.csr_array((chain(axes) + chain(axes[::-1])) / 2)

    def smoother(self, axis: int) -> sparse.csr_array:
        second = 3 / 16 * self.lines[axis].step ** 2 * self._slopes(axis)[1]
        return second[:, self.solved] @ second[:, self.solved] @ second
