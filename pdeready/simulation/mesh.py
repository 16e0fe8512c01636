"""Central differences on a rectangle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce

import numpy as np
from scipy import ndimage, sparse


def product(factors: Sequence[np.ndarray | sparse.sparray]) -> sparse.csr_array:
    """The matrix on the whole mesh, from one for each axis."""
    return reduce(partial(sparse.kron, format="csr"), map(sparse.csr_array, factors))


def nearest_of(marked: np.ndarray) -> np.ndarray:
    """For each entry of a table, flat, the number of the nearest one that is marked."""
    places = ndimage.distance_transform_edt(~marked, return_distances=False, return_indices=True)
    return np.ravel_multi_index(tuple(places), marked.shape).ravel()


@dataclass(frozen=True, eq=False)
class Line:
    """One axis of the grid.

    Unless the axis is periodic, its two ends are given, and so are the points beyond them that a stencil reaches.
    Every stencil is then central, and the differences keep the symmetry that makes them stable.
    With `cells`, the two ends are solved for too.
    """

    name: str
    points: np.ndarray
    periodic: bool
    reach: int
    cells: bool = False

    @property
    def step(self) -> float:
        return float(self.points[-1] - self.points[0]) / (len(self.points) - 1)

    @property
    def beyond(self) -> int:
        """How many points are added past each end."""
        return 0 if self.periodic else self.reach - 1 + self.cells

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
    """The padded points of all axes, flattened. `solved` marks those that are solved for.

    `inside` is a mask, shaped like the user's grid, and all true for a rectangle.
    """

    lines: tuple[Line, ...]
    inside: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(line.points) for line in self.lines)

    @property
    def extent(self) -> tuple[int, ...]:
        return tuple(len(line.padded) for line in self.lines)

    @cached_property
    def solved(self) -> np.ndarray:
        mask = np.zeros(self.extent, bool)
        mask[np.ix_(*(line.solved for line in self.lines))] = True
        return mask.ravel()

    @cached_property
    def kept(self) -> np.ndarray:
        """Of the points that the lines solve for, those that the mesh does."""
        return self.solved.reshape(self.extent)[np.ix_(*(line.solved for line in self.lines))].ravel()

    def spread(self, values: np.ndarray) -> np.ndarray:
        """A table on the user's grid, with zeros at the points beyond it."""
        return np.pad(values, [(line.beyond, line.beyond) for line in self.lines])

    def filled(self, values: np.ndarray) -> np.ndarray:
        """A table that repeats its nearest value outside the mask. It may close a period with one more point."""
        if self.inside.all():
            return values
        inside = np.pad(self.inside, [(0, n - own) for n, own in zip(values.shape, self.shape, strict=True)], "wrap")
        return values.ravel()[nearest_of(inside)].reshape(values.shape)

    def openness(self, axis: int) -> np.ndarray | None:
        """If there are walls: the factor on the slope between each padded point and the next along the axis."""
        return None

    @cached_property
    def shown(self) -> np.ndarray:
        """The places of the user's points among the padded ones, in the shape of the user's grid."""
        places = np.ix_(*(line.beyond + np.arange(len(line.points)) for line in self.lines))
        return np.ravel_multi_index(places, self.extent)

    def coordinates(self, where: np.ndarray) -> dict[str, np.ndarray]:
        grids = np.meshgrid(*(line.padded for line in self.lines), indexing="ij")
        return {line.name: grid.ravel()[where] for line, grid in zip(self.lines, grids, strict=True)}

    def difference(self, orders: Sequence[int]) -> sparse.csr_array:
        return product([line.difference(order) for line, order in zip(self.lines, orders, strict=True)])[self.kept]

    def smoother(self, axis: int) -> sparse.csr_array:
        """Damps a zigzag along the axis at a rate of one, and what the grid resolves hardly at all."""
        line = self.lines[axis]
        orders = [2 * line.reach * (other is line) for other in self.lines]
        return -((-(line.step**2) / 4) ** line.reach) * self.difference(orders)
