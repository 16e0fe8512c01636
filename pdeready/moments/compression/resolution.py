"""How many splines a film needs along each axis, by Mallows's Cp."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from pdeready.moments.compression.basis import Basis, along, basis_of, ladder
from pdeready.moments.tapers import BAND, MARGIN, faded
from pdeready.runtime.devices import Compiled, place

SPACE_DEGREE, TIME_DEGREE = 7, 5  # three above the highest derivative of the default library
BEYOND_CHANCE = 4.0  # times the energy that chance gives, for a jump, stripes, flicker or a drift to count
LEAST_NOISE = 1e-6  # a cleaner field counts as this noisy, in its variance
_PIXEL_SHARE = 2 / 3  # the most splines for each pixel; the rest of the pixels show what is wild
_FRAME_SHARE = 0.8  # and for each frame; the rest of the frames show the noise
_MOST_IN_FRAME, _MOST_IN_WINDOW = 1 << 15, 1 << 20  # weights, which bound the memory
_MOST_IN_TIME = 96
_KEEP = 1.3  # a spline is kept if it holds this many times the noise, as one that is cut off biases the products


def finest(axes: Sequence[np.ndarray], present: float) -> list[Basis]:
    """`present` is the share of the values that scattered gaps leave."""
    counts = [max(int(_PIXEL_SHARE * round(present, 1) * len(axis)), SPACE_DEGREE) for axis in axes]
    while math.prod(counts) > _MOST_IN_FRAME:
        counts[int(np.argmax(counts))] = ladder(max(counts))[-2]
    return [basis_of(axis, count, SPACE_DEGREE) for axis, count in zip(axes, counts, strict=True)]


def _enough(counts: Sequence[int], energies: np.ndarray, noise: float) -> int:
    best = counts[int(np.argmax(energies - _KEEP * noise * np.array(counts)))]
    return next((count for count in counts if 2 * BAND * count >= best), counts[-1])  # the modes must reach as far


@functools.lru_cache
def projector(basis: Basis, count: int) -> np.ndarray:
    """From the weights of these splines to those of their fit by so many."""
    inside = basis.values.T @ basis_of(basis.places, count, SPACE_DEGREE).values
    return inside @ inside.T


def in_space(weights: np.ndarray, holes: np.ndarray, fine: Sequence[Basis], noise: float) -> np.ndarray:
    """From some frames' weights on the finest splines. Only changes count, so dust and texture need no splines.

    Slow changes are also judged by themselves, since they stand out of a noise that hides them in any one frame.
    """
    taper = faded(holes, 2 * MARGIN)  # the fill of a hole is rougher than the field
    changes, noise = place((weights - weights.mean(0)) * taper), noise * float(np.mean(taper**2))
    courses = np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, len(weights)), 2)).Q[:, 1:]

    def chosen(time: np.ndarray) -> list[int]:
        counts = [basis.count for basis in fine]
        for axis in [*range(len(fine))] * 2:  # the fewer splines along the other axes, the less noise hides this one's
            others = [projector(each, each.count if a == axis else counts[a]) for a, each in enumerate(fine)]
            gram = jax.device_get(_grams(changes, place([time, *others]))[axis])
            rungs, rows = ladder(fine[axis].count), time.trace() * math.prod(counts) / counts[axis]
            energies = np.array([np.sum(gram * projector(fine[axis], count), dtype=float) for count in rungs])
            # Where neighbouring pixels share their noise, even the last splines hold more than the pixels show.
            last = (energies[-1] - energies[-2]) / (rungs[-1] - rungs[-2]) if len(rungs) > 1 else 0
            counts[axis] = _enough(rungs, energies, max(rows * noise, 2 * last - rows * noise))
        return counts

    return np.maximum(chosen(np.eye(len(weights)) - 1 / len(weights)), chosen(courses @ courses.T))


@Compiled
def _grams(weights: Any, projectors: list) -> list:
    kept = along(projectors, weights)
    rows = [jnp.moveaxis(kept, axis, 0).reshape(kept.shape[axis], -1) for axis in range(1, kept.ndim)]
    return [jnp.matmul(each, each.T, precision="highest") for each in rows]


def time_basis(times: np.ndarray, window: slice, count: int) -> Basis:
    steps = np.diff(times)
    return basis_of(times[window], count, TIME_DEGREE, bool(steps.max() > 2 * steps.min()))


def in_time(times: np.ndarray, weights: Sequence[np.ndarray], even: np.ndarray) -> tuple[list[slice], int]:
    """Windows of one length, and their count of splines. `even` holds the weights of an even frame of unit length."""
    most_splines, parts = min(_MOST_IN_TIME, _MOST_IN_WINDOW // even.size), 1
    while True:
        length = -(-len(times) // parts)
        windows = [slice(k, k + length) for k in np.linspace(0, len(times) - length, parts).round().astype(int)]
        affordable = min(int(_FRAME_SHARE * length), length - 1)
        rungs, count = ladder(min(affordable, most_splines)), 0
        for window in windows:
            bases = np.hstack([time_basis(times, window, each).values for each in rungs])
            for field in weights:
                found, total, noise = jax.device_get(_energies(*place((field[window], even, bases))))
                energies = np.add.reduceat(found.astype(float), np.cumsum([0, *rungs[:-1]]))
                noise = noise + LEAST_NOISE * total / length
                is_short = total - energies[-1] > _KEEP * noise * (length - rungs[-1])
                count = max(count, rungs[-1] + 1 if is_short else _enough(rungs, energies, noise))
            if count > most_splines:
                break
        if count <= most_splines or affordable <= most_splines:
            return windows, min(count, rungs[-1])
        parts *= 2


@Compiled
def _energies(weights: Any, even: Any, bases: Any) -> tuple:
    """On each spline, in all, and in a frame's noise. Each frame's mean is left out, since flicker is mostly there."""
    rows, even = weights.reshape(len(weights), -1), even.ravel()
    rows = rows - rows.mean(0)
    rows -= jnp.sum(rows * even, 1, keepdims=True) * even
    order = min(TIME_DEGREE + 1, len(rows) - 1)
    noise = jnp.sum(jnp.diff(rows, order, 0) ** 2, 1).mean() / math.comb(2 * order, order)
    return jnp.sum(jnp.matmul(bases.T, rows, precision="highest") ** 2, 1), jnp.sum(rows**2), noise
