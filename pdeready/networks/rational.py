"""The rational activation of type (3, 2), and its action on truncated Taylor series.

It is kept in partial fractions, a + b w + (c + d w) / (1 + w²) with w = slope * z + shift. That form holds every
(3, 2) rational function without a real pole and no other, so training cannot move a pole onto the real axis.
"""

import functools
import operator
from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp

from pdeready.terms.indices import Indices

Series = list[jax.Array]  # a Taylor coefficient for each multi-index

# The best (3, 2) approximation of ReLU (Boullé, Nakatsukasa and Townsend, 2020), in rising powers.
RELU_NUMERATOR = (0.0218, 0.5, 1.5957, 1.1915)
RELU_DENOMINATOR = (1.0, 0.0, 2.383)
# 2 / (1 + z²) - 1. A small U resolves fronts and oscillations far better from this bump than from ReLU.
BUMP = (-1.0, 0.0, 2.0, 0.0, 1.0, 0.0)


def relu_start() -> tuple[float, ...]:
    """(a, b, c, d, slope, shift) of the approximation of ReLU."""
    (p0, p1, p2, p3), q2 = RELU_NUMERATOR, RELU_DENOMINATOR[2]
    slope = q2**0.5
    return (p2 / q2, p3 / q2 / slope, p0 - p2 / q2, (p1 - p3 / q2) / slope, slope, 0.0)


def rational(shape: Any, w: Any) -> Any:
    return shape[0] + shape[1] * w + (shape[2] + shape[3] * w) / (1 + w * w)


def total(values: Iterable[jax.Array]) -> jax.Array:
    return functools.reduce(operator.add, values)


@functools.cache
def _splits(indices: Indices) -> list[tuple[int, int, int]]:
    """The positions (i, j, k) with indices[i] + indices[j] = indices[k]: the terms of a product of series."""
    sums = ((i, j, tuple(map(operator.add, a, b))) for i, a in enumerate(indices) for j, b in enumerate(indices))
    return [(i, j, indices.index(both)) for i, j, both in sums if both in indices]


def _square(indices: Indices, w: Series) -> Series:
    splits = _splits(indices)
    return [
        total(2 * w[i] * w[j] if i < j else w[i] * w[i] for i, j, k in splits if k == n and i <= j)
        for n in range(len(w))
    ]


def _forward(indices: Indices, shape: jax.Array, w: Series) -> tuple[Series, tuple]:
    """The fraction's series follows from series division, order by order."""
    square = _square(indices, w)
    inverse = 1 / (1 + square[0])
    fraction = [(shape[2] + shape[3] * w[0]) * inverse]
    for n in range(1, len(w)):
        lower = total(square[i] * fraction[j] for i, j, k in _splits(indices) if k == n and i)
        fraction.append((shape[3] * w[n] - lower) * inverse)
    series = [shape[1] * a + b for a, b in zip(w, fraction, strict=True)]
    return [series[0] + shape[0], *series[1:]], (shape, w, fraction, inverse)


def _backward(indices: Indices, saved: tuple, cotangent: Series) -> tuple[jax.Array, Series]:
    """The transpose of the division and the square. By hand it takes fewer passes over memory than by autodiff."""
    shape, w, fraction, inverse = saved
    square, count = _square(indices, w), len(w)
    above = [[(i, k) for i, j, k in _splits(indices) if j == n] for n in range(count)]
    numerator = list(cotangent)
    for n in reversed(range(count)):
        numerator[n] = total([cotangent[n], *(-square[i] * numerator[k] for i, k in above[n] if i)]) * inverse
    denominator = [total(numerator[k] * fraction[i] for i, k in above[n]) for n in range(count)]
    pulled = [
        shape[1] * cotangent[n] + shape[3] * numerator[n] - 2 * total(denominator[k] * w[i] for i, k in above[n])
        for n in range(count)
    ]
    by_shape = [
        cotangent[0],
        total(map(operator.mul, cotangent, w)),
        numerator[0],
        total(map(operator.mul, numerator, w)),
    ]
    return jnp.stack([part.sum() for part in by_shape]), pulled


@functools.partial(jax.custom_vjp, nondiff_argnums=(0,))
def rational_series(indices: Indices, shape: jax.Array, w: Series) -> Series:
    """The Taylor coefficients of rational(shape, w), from those of w."""
    return _forward(indices, shape, w)[0]


rational_series.defvjp(_forward, _backward)
