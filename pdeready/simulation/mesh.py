"""Central differences on a rectangle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce

import numpy as np
from scipy import sparse


def product(factors: Sequence[np.ndarray | sparse.sparray]) -> sparse.csr_array:
    """The matrix on the whole mesh, from one for each axis."""
    return reduce(partial(sparse.kron, format="csr"), map(sparse.csr_array, factors))


@dataclass(frozen=True, eq=False)
class Line:
    """One axis of the grid.

    Unless the axis is periodic, its two ends are given, and so are the points beyond them that a stencil reaches.
    Every stencil is then central, and the differences keep the symmetry that makes them stable.
    """

    name: str
    points: np.ndarray
    periodic: bool
    reach: int

    @property
    def step(self) -> float:
        return float(self.points[-1] - self.points[0]) / (len(self.points) - 1)

    @property
    def beyond(self) -> int:
        """How many points are added past each end."""
        return 0 if self.periodic else self.reach - 1

    @property
    def padded(self) -> np.ndarray:
        return self.points[0] + self.step * np.arange(-self.beyond, len(self.points) + self.beyond)

    @property
    def solved(self) -> np.ndarray:
        """Which of the padded points are solved for."""
        given = 0 if self.periodic else self.reach
        return np.arange(given, len(self.padded) - given)

    def difference(self, order: int) -> sparse.csr_array:
        """A derivative at the solved points, from values at the padded ones."""
        offsets = np.arange(-self.reach, self.reach + 1) if order else np.zeros(1, int)
        moments = math.factorial(order) * (np.arange(len(offsets)) == order)
        weights = np.linalg.solve(np.vander(offsets.astype(float), increasing=True).T, moments)
        weights = (weights + (-1) ** order * weights[::-1]) / 2
        rows, size = np.arange(len(self.solved)), len(self.padded)
        columns = (self.solved[:, None] + offsets).ravel() % size
        entries = np.tile(weights / self.step**order, len(rows))
        return sparse.csr_array((entries, (rows.repeat(len(offsets)), columns)), shape=(len(rows), size))


@dataclass(frozen=True, eq=False)
class Mesh:
    """The padded points of all axes, flattened. `solved` marks those that are solved for."""

    lines: tuple[Line, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(line.points) for line in self.lines)

    @cached_property
    def solved(self) -> np.ndarray:
        mask = np.zeros([len(line.padded) for line in self.lines], bool)
        mask[np.ix_(*(line.solved for line in self.lines))] = True
        return mask.ravel()

    @cached_property
    def shown(self) -> np.ndarray:
        """The places of the user's points among the padded ones, in the shape of the user's grid."""
        places = np.ix_(*(line.beyond + np.arange(len(line.points)) for line in self.lines))
        return np.ravel_multi_index(places, [len(line.padded) for line in self.lines])

    def coordinates(self, where: np.ndarray) -> dict[str, np.ndarray]:
        grids = np.meshgrid(*(line.padded for line in self.lines), indexing="ij")
        return {line.name: grid.ravel()[where] for line, grid in zip(self.lines, grids, strict=True)}

    def difference(self, orders: Sequence[int]) -> sparse.csr_array:
        return product([line.difference(order) for line, order in zip(self.lines, orders, strict=True)])

    def smoother(self, axis: int) -> sparse.csr_array:
        """Damps a zigzag along the axis at a rate of one, and what the grid resolves hardly at all."""
        line = self.lines[axis]
        orders = [2 * line.reach * (other is line) for other in self.lines]
        return -((-(line.step**2) / 4) ** line.reach) * self.difference(orders)
