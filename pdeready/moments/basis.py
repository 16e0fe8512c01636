"""Splines along one axis of a grid, and products with a matrix along each axis."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np

from pdeready.networks.bsplines import dense_splines

_FEWEST = 8  # splines on the ladder


def along(matrices: Sequence[Any], array: Any) -> Any:
    """Multiply the last axes of an array, in NumPy or in JAX, by a matrix each."""
    product = np.tensordot if isinstance(array, np.ndarray) else functools.partial(jnp.tensordot, precision="highest")
    for back, matrix in enumerate(reversed(matrices), 1):
        if matrix is not None:
            array = product(array, matrix, (array.ndim - back, 1))
            order = list(range(array.ndim - 1))
            array = array.transpose(*order[: array.ndim - back], array.ndim - 1, *order[array.ndim - back :])
    return array


def ladder(most: int) -> list[int]:
    """The counts of splines on offer. They are few, so that films of many sizes share compiled code."""

    def rungs() -> Iterator[int]:
        for octave in range(most.bit_length()):
            yield from (_FEWEST << octave, (_FEWEST + _FEWEST // 2) << octave)

    return [count for count in rungs() if count < most] + [most]


@dataclass(frozen=True, eq=False)
class Basis:
    """Splines that are orthonormal over the places of an axis, and each still local. The axis runs from -1 to 1.

    Attributes:
        splines, values: The B-splines and the orthonormal splines at the places, shaped (places, count).
        mixing: The B-splines' coefficients in each orthonormal one.
    """

    places: np.ndarray
    knots: np.ndarray
    degree: int
    splines: np.ndarray
    mixing: np.ndarray
    values: np.ndarray

    @property
    def count(self) -> int:
        return len(self.mixing)

    def at(self, places: np.ndarray, order: int = 0) -> np.ndarray:
        return dense_splines(self.knots, self.degree, places, order) @ self.mixing

    def place(self, share: np.ndarray) -> np.ndarray:
        """The place that has this share of the axis's places before it."""
        return np.interp(share, np.linspace(0, 1, len(self.places)), self.places)


def smoothed(picture: np.ndarray, bases: Sequence[Basis]) -> np.ndarray:
    return along([each.values for each in bases], along([each.values.T for each in bases], picture))


def basis_of(axis: np.ndarray, count: int, degree: int) -> Basis:
    return _basis((2 * (axis - axis[0]) / np.ptp(axis) - 1).round(9).tobytes(), count, min(degree, count - 1))


@functools.lru_cache(maxsize=128)
def _basis(raw: bytes, count: int, degree: int) -> Basis:
    places = np.frombuffer(raw)
    # De Boor's averages of even sites keep the fit stable even with a spline for each place.
    sites = np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(places)), places)
    inner = np.convolve(sites, np.ones(degree) / degree, "valid")[1:-1]
    knots = np.r_[[-1.0] * (degree + 1), inner, [1.0] * (degree + 1)]
    splines = dense_splines(knots, degree, places)
    sizes, turns = np.linalg.eigh(splines.T @ splines)
    mixing = (turns / np.sqrt(sizes)) @ turns.T
    return Basis(places, knots, degree, splines, mixing, splines @ mixing)
