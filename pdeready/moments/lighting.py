"""The gains of a camera that only a law can tell from the field: vignetting, bleaching and the slow part of flicker."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Legendre
from scipy.linalg import block_diag

from pdeready.moments.compression.basis import Basis

_DIMMING = 0.1  # the prior standard deviation of a bowl or a trend in the gain's logarithm; lumps have less
_DEGREE = 4  # of the lumps in a plane, each degree half as large as the one before
TIME_ORDERS = 3  # a course, and its first two derivatives
TRENDS = 2  # bleaching goes with the time under a steady lamp, and with the frames under a shutter


@dataclass(frozen=True, eq=False)
class Lighting:
    """The unknowns are vignetting's modes, which all fields share, and then for each field its trends and its flicker.

    Attributes:
        bases: In time and then in space.
        fast, roots: What `noise.flicker` gives.
        unknowns: Each over its prior standard deviation.
    """

    bases: tuple[Basis, ...]
    fast: np.ndarray
    roots: np.ndarray
    unknowns: np.ndarray

    @classmethod
    def even(cls, bases: tuple[Basis, ...], fast: np.ndarray, roots: np.ndarray) -> "Lighting":
        count = len(_powers(len(bases) - 1)) + 1 + len(fast) * (TRENDS + 2 * bases[0].count * bool(roots.any()))
        return cls(bases, fast, roots, np.zeros(count))

    @property
    def modes(self) -> int:
        return len(_powers(len(self.bases) - 1)) + 1

    @functools.cached_property
    def kinds(self) -> np.ndarray:
        """Of each unknown: 0 for vignetting, 1 for bleaching and 2 for flicker."""
        own = [1] * TRENDS + [2] * (len(self._own(0)) - TRENDS)
        return np.array([0] * self.modes + own * len(self.fast))

    @functools.cached_property
    def whitening(self) -> np.ndarray:
        """From the unknowns to the sizes of `shapes` and of `courses`."""
        slow = np.eye((len(self._own(0)) - TRENDS) // 2)
        return block_diag(np.eye(self.modes), *(block_diag(np.eye(TRENDS), np.kron(each, slow)) for each in self.roots))

    def _own(self, field: int) -> np.ndarray:
        return self.unknowns[self.modes :].reshape(len(self.fast), -1)[field]

    @property
    def _trends(self) -> np.ndarray:
        places = self.bases[0].places
        return _DIMMING / math.sqrt(TRENDS) * np.column_stack([places, np.linspace(-1, 1, len(places))])

    def bleaching(self, field: int) -> np.ndarray:
        """Its gain in each frame."""
        return np.exp(self._trends @ self._own(field)[:TRENDS])

    def gains(self, field: int) -> tuple[np.ndarray, np.ndarray]:
        """Each frame's gain and offset."""
        slow, (gain, offset) = self._own(field)[TRENDS:], self.fast[field]
        more = self.roots[field] @ slow.reshape(2, -1) @ self.bases[0].values.T if len(slow) else np.zeros(2)
        return (1 + gain) * self.bleaching(field) * np.exp(more[0]), offset + more[1]

    def vignette(self, places: Sequence[np.ndarray]) -> np.ndarray:
        """The gain on a grid of places."""
        return np.exp(np.tensordot(self.unknowns[: self.modes], self._shapes(places), 1))

    def _shapes(self, places: Sequence[np.ndarray], axis: int = 0, order: int = 0) -> np.ndarray:
        powers, pixels = _powers(len(places)), np.array([len(each.places) for each in self.bases[1:]])
        lines = [[_legendre(n, order * (a == axis))(own) for n in range(_DEGREE + 1)] for a, own in enumerate(places)]
        modes = {each: math.prod(np.ix_(*(own[n] for own, n in zip(lines, each, strict=True)))) for each in powers}
        bowl = sum(modes[each] * pixels[each.index(2)] ** 2 for each in powers if sum(each) == max(each) == 2)
        return np.array(
            [_DIMMING * bowl / np.mean(pixels**2), *(_DIMMING / 2 ** sum(each) * modes[each] for each in powers)]
        )

    def shapes(self, nodes: Sequence[np.ndarray]) -> np.ndarray:
        """Vignetting's modes, and then their first two derivatives along each axis in turn."""
        steps = [(0, 0), *itertools.product(range(len(nodes)), (1, 2))]
        return np.array([self._shapes(nodes, a, order) * (2 / self.bases[a + 1].count) ** order for a, order in steps])

    def drifts(self, nodes: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The slowest ways in which a law could vary, in time and in space. The first of the latter is even."""
        modes = [
            own
            for own, powers in zip(self._shapes(nodes[1:])[1:], _powers(len(nodes) - 1), strict=True)
            if sum(powers) <= 2
        ]
        return np.column_stack([_legendre(n, 0)(nodes[0]) for n in (1, 2)]), np.array([1 + 0 * modes[0], *modes])

    def courses(self, nodes: np.ndarray) -> list[np.ndarray]:
        """Of a field's gains, and of its offsets if it flickers, each with its first two derivatives."""
        time = self.bases[0]
        slow = time.by_cell(nodes, range(TIME_ORDERS))
        trends = slow @ time.values.T @ self._trends
        return [np.concatenate([trends, slow], 2), slow] if self.roots.any() else [trends]


@functools.cache
def _legendre(degree: int, order: int) -> Legendre:
    return Legendre.basis(degree).deriv(order)


def _powers(dimensions: int) -> list[tuple[int, ...]]:
    degree = _DEGREE if dimensions == 2 else 2
    return [each for each in itertools.product(range(degree + 1), repeat=dimensions) if 0 < sum(each) <= degree]
