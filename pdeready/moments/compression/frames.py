"""The only work on every pixel: frames to the weights of splines, a few at a time, shared among the devices."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from pdeready.measurements.grid import Frames
from pdeready.moments.compression.basis import Basis, along, hats
from pdeready.runtime.devices import Compiled, device_count, gathered, on_cpu, place, shared_rows
from pdeready.runtime.threads import side_by_side

_PIXELS, _FRAMES = 1 << 20, 32  # the most in a chunk, on each device. An accelerator takes _FRAMES times the pixels
NEARBY = 8  # pixels
_WILD = 7.0  # times the mean misfit nearby, which is 5.6 standard deviations of Gaussian noise
_HOLE = 0.9  # the share that is missing around a spline at the heart of a hole; lesser gaps are filled
_CLIPPED = 4.0  # gaps that a clipped value counts as, since it also biases those that it leaves
_SWEEPS, _SETTLED = 16, 1e-3  # gaps are filled until a sweep changes this share of the misfit


class Reader(NamedTuple):
    """A field in its own units is `(frames - background) * scale - level`. `scale` is NaN at pixels to leave out."""

    frames: Frames
    background: np.ndarray
    scale: np.ndarray
    level: float
    limit: float  # the reading of a saturated pixel


class Sums(NamedTuple):
    """For each pixel, over the frames. The fit stands in for the values that are missing or wild."""

    frames: Any
    count: Any
    values: Any
    squares: Any
    misfit: Any  # squared
    saturated: Any
    wild: Any


class Projection(NamedTuple):
    """For each frame: its weights, and where around each spline too much is missing or saturated for a fit."""

    weights: np.ndarray
    holes: np.ndarray
    sums: Sums


def projected(
    reader: Reader, numbers: np.ndarray, bases: Sequence[Basis], go_on: Callable[[int], bool] = lambda done: True
) -> Projection:
    """Of the frames of these numbers, or of the first so many if `go_on` says to stop."""
    shape, counts = reader.frames.shape[1:], [basis.count for basis in bases]
    size = min(max(_PIXELS * (1 if on_cpu() else _FRAMES) // math.prod(shape), 1), _FRAMES) * device_count()
    # Readings are centred before they become float32, or a large level would take their digits.
    centre = reader.background + np.nan_to_num(reader.level / reader.scale)
    centre = centre.astype(np.result_type(reader.frames.dtype, np.float32))
    limit = (centre.dtype.type(reader.limit) - centre).astype(np.float32)
    coarse = [hats(length, NEARBY) for length in shape]
    tables = place((reader.scale, limit, coarse, [each.splines for each in bases], [each.values for each in bases]))
    weights, holes = (np.empty((len(numbers), *counts), kind) for kind in (np.float32, bool))
    sums, done = place(Sums(*np.zeros((len(Sums._fields), *shape)))), 0

    def read(chunk: np.ndarray, rows: slice) -> np.ndarray:
        wanted, block = chunk[rows], np.zeros((len(range(size)[rows]), *shape), np.float32)
        for run in np.split(np.arange(len(wanted)), np.flatnonzero(np.diff(wanted) != 1) + 1) * bool(len(wanted)):
            frames, out = reader.frames[wanted[run[0]] : wanted[run[-1]] + 1], block[run[0] : run[-1] + 1]
            parts = (np.array_split(each, -(-out.size // _PIXELS)) for each in (frames, out))
            side_by_side(lambda part, into: np.subtract(part, centre, out=into, casting="same_kind"), *parts)
        return block

    def collect(start: int, found: list) -> None:
        for whole, part in zip((weights, holes), jax.device_get(found), strict=True):
            whole[start : start + size] = part[: len(numbers) - start]

    pending: list[tuple[int, list]] = []  # the host reads the next chunk while the device works
    while done < len(numbers) and go_on(done):
        chunk = numbers[done : done + size]
        raw = shared_rows((size, *shape), functools.partial(read, chunk))
        if pending:
            collect(*pending.pop())
        *found, sums = _chunk(raw, place(1.0 * (np.arange(size) < len(chunk))), sums, *tables)
        pending, done = [(done, found)], done + len(chunk)
    for each in pending:
        collect(*each)
    return Projection(weights[:done], holes[:done], jax.device_get(sums))


@functools.partial(Compiled, is_large=True)
def _chunk(raw: Any, real: Any, sums: Sums, scale: Any, limit: Any, coarse: list, splines: list, bases: list) -> tuple:
    """Least squares on the pixels that are there and not wild, by filling the others from the fit, with momentum."""
    space, real = tuple(range(1, raw.ndim)), real.reshape(-1, *[1] * (raw.ndim - 1))
    valid, saturated = jnp.isfinite(raw * scale), (raw == limit) & jnp.isfinite(scale)
    values = jnp.where(valid, raw * scale, 0)
    averages, wide = ([(each / each.sum(0)).T for each in own] for own in (splines, coarse))

    def mean(array: Any) -> Any:
        return array.sum(space, keepdims=True) / jnp.maximum(valid.sum(space, keepdims=True), 1)

    def first_guess() -> tuple:
        share = along(averages, valid.astype(values.dtype))
        local = (along(averages, values) + 1e-6 * mean(values)) / (share + 1e-6)
        return jnp.where(valid, values, along(splines, local)), 1 - share

    def sweep(state: tuple) -> tuple:
        k, _, filled, before, *_ = state
        weights = along([each.T for each in bases], filled)
        fit = along(bases, weights)
        misfit = jnp.where(valid, jnp.abs(values - fit), 0)
        nearby = along(coarse, along(wide, jnp.where(valid, misfit, mean(misfit))))
        good = valid & (misfit < _WILD * nearby + 0.5)  # the half spares single counts in the dark
        after = jnp.where(good, values, fit + k / (k + 3) * (fit - before))
        moved = jnp.sum(real * (after - filled) ** 2) > _SETTLED * jnp.sum(real * good * (misfit**2 + 1e-6))
        return k + 1, moved, after, fit, weights, good

    nothing = jnp.zeros((len(raw), *(each.shape[1] for each in bases)), values.dtype)
    filled, missing = lax.cond(valid.all(), lambda: (values, nothing), first_guess)
    start = jnp.float32(0), True, filled, filled, nothing, valid
    *_, fit, weights, good = lax.while_loop(lambda state: state[1] & (state[0] < _SWEEPS), sweep, start)
    clipped = lax.cond(saturated.any(), lambda: along(averages, saturated.astype(values.dtype)), lambda: nothing)
    cleaned = jnp.where(good, values, fit)
    parts = jnp.ones_like(valid), valid, cleaned, cleaned**2, good * (values - fit) ** 2, saturated, valid & ~good
    added = (jnp.tensordot(real.ravel(), part.astype(real.dtype), 1, precision="highest") for part in parts)
    sums = Sums(*map(jnp.add, sums, added))
    spoilt, reach = missing + _CLIPPED * clipped, [jnp.tri(n, k=2) - jnp.tri(n, k=-3) for n in nothing.shape[1:]]
    return gathered((weights, (spoilt > 0.5) & (along(reach, 1.0 * (spoilt > _HOLE)) > 0), sums))
