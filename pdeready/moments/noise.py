"""The noise of a window, measured and not modelled: what its splines in time leave, with the signs flipped at random.

A flip keeps whatever the pixels of a frame share, and how the noise changes from place to place (a wild bootstrap).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.linalg import hadamard

from pdeready.moments.compression.basis import Basis, along, even_frame
from pdeready.moments.compression.defects import Pattern
from pdeready.moments.compression.resolution import BEYOND_CHANCE, LEAST_NOISE
from pdeready.runtime.devices import Compiled, matmul, place

_DRAWS = 4  # of the noise; each mode's neighbours add theirs
_CLUSTERS = 64  # independent parts, which measure a standard error to 9%; few frames are cut into blocks to give them


@dataclass(frozen=True, eq=False)
class WindowNoise:
    """Arrays on the device, with a first axis for the fields.

    Attributes:
        residual: Of each frame's weights, scaled up to the size of the noise.
        time: The splines in time, at the frames.
        blocks: For each axis of space, the block of each spline, as a matrix.
        flipped: The same for the draws. Edges roughen a smooth noise, so these are cut only where frames are few.
        lasting: For each field, the parts of its fixed pattern. They are on the host.
    """

    residual: Any
    time: Any
    blocks: list
    flipped: list
    lasting: list[list[Pattern]]

    @classmethod
    def of(cls, residual: Any, time: Basis, lasting: list[list[Pattern]]) -> "WindowNoise":
        counts = residual.shape[2:]
        cuts = (_CLUSTERS / (len(time.places) - time.count)) ** (1 / len(counts))
        blocks = [[np.eye(n)[np.arange(k) * n // k] for k in counts] for n in (math.ceil(cuts), max(int(cuts), 1))]
        return cls(residual, place(time.values), place(blocks[0]), place(blocks[1]), lasting)

    def draws(self, rng: np.random.Generator) -> list:
        """What other such noises would add to the weights.

        The flips are balanced, so that what the residuals of nearby frames share cancels in the draws' variance.
        """
        signs = rng.choice([-1.0, 1.0], (*(each.shape[1] for each in self.flipped), len(self.time)))
        return [self._draw(np.moveaxis(signs * np.resize(row, len(self.time)), -1, 0), rng) for row in hadamard(_DRAWS)]

    def _draw(self, flips: np.ndarray, rng: np.random.Generator) -> Any:
        pattern = np.zeros((len(self.lasting), *self.residual.shape[2:]))
        for own, parts in zip(pattern, self.lasting, strict=True):
            for size, matrices in parts:
                own += size * along(matrices, rng.standard_normal([each.shape[1] for each in matrices]))
        return _drawn(self.residual, self.time, self.flipped, *place((flips, pattern)))

    def parts(self, gradient: Any) -> np.ndarray:
        """Independent parts of the error of a function with this gradient. Their products sum to its covariances."""
        clusters, pattern = jax.device_get(_parts(self.residual, self.time, self.blocks, gradient))
        pairs = zip(pattern, self.lasting, strict=True)
        lasting = [size * along([each.T for each in matrices], own) for own, parts in pairs for size, matrices in parts]
        return np.concatenate([clusters, *lasting], None, dtype=float)


@Compiled
def _drawn(residual: Any, time: Any, blocks: list, flips: Any, pattern: Any) -> Any:
    return along([time.T, *[None] * len(blocks)], residual * along(blocks, flips) + pattern[:, None])


@Compiled
def _parts(residual: Any, time: Any, blocks: list, gradient: Any) -> tuple:
    by_frame = along([time, *[None] * len(blocks)], gradient)
    return along([each.T for each in blocks], (by_frame * residual).sum(0)), by_frame.sum(1)


def fitted_in_time(frames: Any, bases: Sequence[Basis], levels: np.ndarray, gains: Any, offsets: Any) -> tuple:
    """The weights once each frame's gain and offset are taken out, their residual, and what `flicker` takes."""
    spare = np.sqrt(np.maximum(1 - np.sum(bases[0].values ** 2, 1), LEAST_NOISE))
    shifts = levels[:, None] + (offsets - levels[:, None]) / gains  # a gain also acts on the level, which frames lack
    return _in_time(frames, *place((bases[0].values, spare, even_frame(bases[1:]), gains, shifts)))


@Compiled
def _in_time(frames: Any, time: Any, spare: Any, even: Any, gains: Any, offsets: Any) -> tuple:
    """Flicker is the residual's part along the fit's own pattern, and along an even frame."""
    rows, even = frames.reshape(*gains.shape, -1), even.ravel()
    rows = rows / gains[..., None] - offsets[..., None] * even
    weights = matmul(time.T, rows)
    fit = matmul(time, weights)
    residual, area = rows - fit, jnp.sum(even**2)
    mean = jnp.sum(fit * even, 2) / area
    pattern = fit - mean[..., None] * even
    size = jnp.sum(pattern**2, 2) + LEAST_NOISE * area
    gain, shift = jnp.sum(residual * pattern, 2) / size, jnp.sum(residual * even, 2) / area
    # What chance gives them is seen along the same two patterns, tilted.
    rest = (residual - gain[..., None] * pattern - shift[..., None] * even).reshape(frames.shape)
    tilted = (rest * jnp.linspace(-2, 2, frames.shape[-1])).reshape(rows.shape)
    chance = jnp.sum(tilted * pattern, 2) ** 2 / size + jnp.sum(tilted * even, 2) ** 2 / area
    strength = (gain**2 * size + shift**2 * area) / (chance.mean(1, keepdims=True) + LEAST_NOISE * area / even.size)
    shaped = (each.reshape(*each.shape[:2], *frames.shape[2:]) for each in (weights, residual / spare[:, None]))
    return *shaped, (gain, shift - gain * mean, strength)


def flicker(found: tuple, time: Basis, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By field, each frame's gain and offset as far as the splines in time leave them, and a root of their covariance.

    They are zero for a field that does not flicker.
    """
    gain, offset, strength = (each.astype(float) for each in jax.device_get(found))
    both = (
        np.stack([gain, offset - gain * levels[:, None]], 1) * (np.median(strength, 1) > BEYOND_CHANCE)[:, None, None]
    )
    sizes, turns = np.linalg.eigh(both @ both.swapaxes(1, 2) / (len(time.places) - time.count))
    return both, turns * np.sqrt(np.abs(sizes))[:, None]
