"""What an example is made of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

Grid = Mapping[str, np.ndarray]  # the points of each axis, time first
Solver = Callable[[Grid], Mapping[str, np.ndarray]]  # gives each field on the whole grid


@dataclass(frozen=True)
class EvenAxis:
    """Evenly spaced points. A periodic axis leaves out its upper end."""

    lower: float
    upper: float
    count: int
    periodic: bool = False

    def size(self, refine: int) -> int:
        """Refining divides every interval, so that the finer grid holds the coarser one."""
        return self.count * refine if self.periodic else (self.count - 1) * refine + 1

    def points(self, refine: int = 1) -> np.ndarray:
        return np.linspace(self.lower, self.upper, self.size(refine), endpoint=not self.periodic)


@dataclass(frozen=True)
class Example:
    """A law, and one solution of it.

    Attributes:
        law: The coefficient of each term, by left-hand side.
        axes: The grid, time first.
        solve: Gives the fields on any grid within the domain whose times are evenly spaced from 0.
        inputs: The fields that get no equation.
        keep: Given the coordinates by name, says which points have data. None keeps all.
    """

    law: Mapping[str, Mapping[str, float]]
    axes: Mapping[str, EvenAxis]
    solve: Solver
    inputs: tuple[str, ...] = ()
    keep: Callable[..., np.ndarray] | None = None


def ring(lower: float, upper: float, count: int) -> EvenAxis:
    return EvenAxis(lower, upper, count, periodic=True)
