"""Splines made orthonormal over one axis of a grid, and products with a matrix along each axis."""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np

from pdeready.fields.axis import Axis

_FEWEST = 8  # splines on the ladder
_FINER = 4  # plain splines for each warped one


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
    rungs = (first << octave for octave in range(most.bit_length()) for first in (_FEWEST, _FEWEST + _FEWEST // 2))
    return [count for count in rungs if count < most] + [most]


@dataclass(frozen=True, eq=False)
class Basis:
    """Splines that are orthonormal over the places of an axis, and each still local. The axis runs from -1 to 1.

    Attributes:
        splines, values: The B-splines and the orthonormal splines at the places, shaped (places, count).
        mixing: The coefficients of `axis` in each orthonormal one.
    """

    places: np.ndarray
    axis: Axis
    splines: np.ndarray
    mixing: np.ndarray
    values: np.ndarray

    @property
    def count(self) -> int:
        return self.mixing.shape[1]

    def at(self, places: np.ndarray, order: int = 0) -> np.ndarray:
        return self.axis.basis(places, order) @ self.mixing

    def by_cell(self, places: np.ndarray, orders: Iterable[int]) -> np.ndarray:
        """Derivatives for each cell, shaped (orders, places, count)."""
        return np.array([self.at(places, order) * (2 / self.count) ** order for order in orders])

    def place(self, share: np.ndarray) -> np.ndarray:
        """The place that has this share of the axis's places before it."""
        return np.interp(share, np.linspace(0, 1, len(self.places)), self.places)


def even_frame(bases: Sequence[Basis]) -> np.ndarray:
    """The weights of a frame that is 1 everywhere."""
    return math.prod(np.ix_(*(each.values.sum(0) for each in bases)), start=np.ones(1)).astype(np.float32)


def smoothed(picture: np.ndarray, bases: Sequence[Basis]) -> np.ndarray:
    return along([each.values for each in bases], along([each.values.T for each in bases], picture))


def hats(length: int, width: int) -> np.ndarray:
    """Linear splines over so many places, for local means."""
    return basis_of(np.arange(length), max(length // width, 2), 1).splines


def basis_of(axis: np.ndarray, count: int, degree: int, warped: bool = False) -> Basis:
    """`warped` is for times whose steps grow or shrink."""
    places = (2 * (axis - axis[0]) / np.ptp(axis) - 1).round(9)
    return _basis(places.tobytes(), count, min(degree, count - 1), warped)


@functools.lru_cache
def _basis(raw: bytes, count: int, degree: int, warped: bool) -> Basis:
    places = np.frombuffer(raw)
    axis, plain = _axis(places, count, degree), np.eye(count)
    if warped:  # splines in the warped time, held as finer ones in the true time
        rate, even = _evening_rate(places), np.linspace(-1, 1, _FINER**2 * count)
        dense = 2 * np.expm1(rate * (even + 1) / 2) / np.expm1(rate) - 1
        wanted = _axis(_warped(places, rate), count, degree).basis(even).toarray()
        axis = _axis(dense, _FINER * count, degree)
        plain = np.linalg.lstsq(axis.basis(dense).toarray(), wanted)[0]
    splines = axis.basis(places) @ plain
    sizes, turns = np.linalg.eigh(splines.T @ splines)
    # Over many decades, the first frames may lie too close to tell their splines apart.
    mixing = (turns / np.sqrt(np.where(sizes > 1e-12 * sizes[-1], sizes, np.inf))) @ turns.T
    return Basis(places, axis, splines, plain @ mixing, splines @ mixing)


def _axis(places: np.ndarray, count: int, degree: int) -> Axis:
    """De Boor's averages of even sites keep the fit stable even with a spline for each place."""
    sites = np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(places)), places)
    return Axis(np.r_[-1, np.convolve(sites, np.ones(degree) / degree, "valid")[1:-1], 1], degree)


def _warped(places: np.ndarray, rate: float) -> np.ndarray:
    """A logarithm, since a polynomial would swing between the late frames."""
    return 2 * np.log1p(np.expm1(rate) * (places + 1) / 2) / rate - 1


def _evening_rate(places: np.ndarray) -> float:
    rates, even = np.arange(-_FEWEST, _FEWEST, 1 / _FINER) + 1e-6, np.linspace(-1, 1, len(places))
    return min(rates, key=lambda rate: np.sum((_warped(places, rate) - even) ** 2))
