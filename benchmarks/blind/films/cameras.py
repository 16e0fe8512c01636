"""What a camera does to a field. A map is shaped like a frame, and is the same at each depth of a volume."""

from collections.abc import Collection

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter

LIGHT = ("shot noise", "pixel gains", "vignetting", "flicker", "bleaching")
_ANY = ("fixed pattern", "dust", "saturation", "outside", "mask", "PIV")
STILL = "still frames"


def draw_faults(light: bool, bleached: bool, rng: Generator) -> tuple[str, ...]:
    """One to three. Counts have errors of their own, and so are never vectors from PIV."""
    # Only some families can have faults of light, so these are offered twice.
    offered = list(dict.fromkeys(map(str, rng.permutation([*_ANY, *LIGHT * 2 * light]))))
    offered = [STILL] * (bleached and rng.random() < 0.8) + offered
    chosen = offered[: rng.integers(1, 4)]
    return tuple(sorted(name for name in chosen if name != "PIV" or "shot noise" not in chosen))


def regions(faults: Collection[str], shape: tuple[int, ...], rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Where the view is outside the sample, and where it is masked."""

    def patch(off_centre: float, radius: float) -> np.ndarray:
        place = _places(shape) - off_centre * complex(*rng.uniform(-1, 1, 2))
        lobes = sum(rng.uniform(0, 0.1) * np.cos(n * np.angle(place) + rng.uniform(0, 7)) for n in (2, 3, 4))
        return np.abs(place) < radius * (1 + lobes * rng.integers(2))

    outside, hole = ~patch(0.1, rng.uniform(0.8, 1)), patch(0.5, rng.uniform(0.15, 0.35))
    return outside & ("outside" in faults), hole & ("mask" in faults)


def lighting(faults: Collection[str], shape: tuple[int, ...], rng: Generator) -> np.ndarray:
    """The gain of each value. Its mean is one, so that the coefficients of nonlinear terms keep their meaning."""
    place = _places(shape)
    gain = np.ones((shape[0], *place.shape))
    if "vignetting" in faults:
        squares = np.abs(place - complex(*rng.uniform(-0.15, 0.15, 2))) ** 2
        gain *= 1 - rng.uniform(0.1, 0.4) * squares / np.abs(place).max() ** 2
    if "pixel gains" in faults:
        gain *= 1 + rng.uniform(0.01, 0.05) * rng.normal(size=place.shape)
    if "flicker" in faults:
        gain *= 1 + rng.uniform(0.01, 0.05) * rng.normal(size=(shape[0], *[1] * place.ndim))
    return gain / gain.mean()


def record(
    lit: np.ndarray, noise: float, faults: Collection[str], outside: np.ndarray, hole: np.ndarray, rng: Generator
) -> np.ndarray:
    """The readings of a field that is already lit. `noise` is in its units, which are counts under shot noise."""
    low, span, spread, counted = lit.min(), np.ptp(lit), lit.std(), "shot noise" in faults
    values = np.where(outside, low * rng.uniform(0, 0.8) if low > 0 else low - span * rng.uniform(0, 0.3), lit)
    if "dust" in faults:
        for _ in range(rng.integers(3, 11)):
            (x, y), (wide, high) = rng.integers(0, lit.shape[1:3]), rng.integers(1, 4, 2)
            speck = values[:, x : x + wide, y : y + high]
            darker = (speck - min(low, 0)) * rng.uniform(0.3, 0.8)
            speck += -darker if rng.random() < 0.6 else span * rng.uniform(0.3, 1)
    errors = rng.normal(size=lit.shape)
    if "PIV" in faults:  # windows overlap within a frame
        errors = gaussian_filter(errors, rng.uniform(0.7, 1.5), mode="wrap", axes=range(1, lit.ndim))
    values = 1.0 * rng.poisson(np.maximum(values, 0)) if counted else values + noise * errors / errors.std()
    if "PIV" in faults:
        wild = rng.random(lit.shape) < 0.01
        values[wild] = rng.uniform(low - span / 2, low + 1.5 * span, wild.sum())
    if "fixed pattern" in faults:
        pattern = rng.normal(size=outside.shape if rng.random() < 0.5 else (len(outside), *[1] * (outside.ndim - 1)))
        values += spread * rng.uniform(0.05, 0.3) * pattern
    if "dust" in faults:  # and hot pixels
        x, y = rng.integers(0, lit.shape[1:3], (rng.integers(2, 9), 2)).T
        values[:, x, y] = low + span * rng.uniform(1.3, 2)
    if "saturation" in faults:
        values = np.minimum(values, np.quantile(values, 1 - rng.uniform(0.01, 0.05)))
    values = np.maximum(values.round(), 0) if counted else values
    if counted and not hole.any():
        return values.astype(np.uint16 if values.max() < 2**16 else np.uint32)
    return np.where(hole, np.nan, values).astype(np.float32)


def _places(shape: tuple[int, ...]) -> np.ndarray:
    """x + iy from the centre of the view, whose half sides have a geometric mean of one."""
    x, y = (np.arange(n) - (n - 1) / 2 for n in shape[1:3])
    return (2 * np.add.outer(x, 1j * y) / np.sqrt(len(x) * len(y))).reshape(shape[1:3] + (1,) * (len(shape) - 3))
