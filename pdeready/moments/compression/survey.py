"""A first look at some frames of a film: how to read it, what to leave out, and how many splines it needs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdeready.errors import InputError
from pdeready.measurements.grid import Grid
from pdeready.moments.compression import resolution
from pdeready.moments.compression.basis import Basis, basis_of, smoothed
from pdeready.moments.compression.defects import dust_of, surroundings
from pdeready.moments.compression.frames import Reader, Sums, projected

SURVEYED, _PIXELS = 32, 2048  # frames; and the pixels of each that show a field's level and spread
_RARE = 1e-3  # a share of the readings; chance does not put so many at the very highest value
_FAINTEST = 1e-6  # the least spread over the level; float32 holds little more
_LIT = 10.0  # times its noise, for a picture to serve as a flat field


class Sample(NamedTuple):
    """What is known of one field before all of it is read.

    Attributes:
        spread, ends: Its standard deviation, and the range of nearly all its values, in the user's units.
        present: The share of the values that scattered gaps leave.
        maps, before: As in `Camera`.
    """

    reader: Reader
    spread: float
    ends: np.ndarray
    present: float
    maps: dict[str, np.ndarray | None]
    before: str

    def without(self, name: str, pixels: np.ndarray) -> "Sample":
        reader = self.reader._replace(scale=np.where(pixels, np.nan, self.reader.scale))
        return self._replace(reader=reader, maps=self.maps | {name: pixels})


def surveyed(grid: Grid, numbers: np.ndarray, before: int) -> tuple[dict[str, Sample], tuple[Basis, ...]]:
    """Each field, and the splines in space. `before` frames precede a bleach."""
    numbers = numbers[np.unique(np.linspace(0, len(numbers) - 1, SURVEYED).astype(int))]
    space, masked = list(grid.axes.values())[1:], np.zeros(grid.shape[1:], bool) if grid.mask is None else ~grid.mask
    samples = [_sample(grid, name, numbers, before, masked) for name in grid.fields]
    present = min(each.present for each in samples)
    fine = resolution.finest(space, present)
    looks = [projected(each.reader, numbers, fine) for each in samples]
    outside = np.any([surroundings(each.sums) for each in looks], 0)
    samples = [each.without("outside", outside | masked) for each in samples]
    if outside.any():  # the edge of a sample would ask for fine splines
        looks = [projected(each.reader, numbers, fine) for each in samples]
    needed = [
        resolution.in_space(each.weights, each.holes.mean(0) > 0.5, fine, noise_of(each.sums, fine)[0] / present**2)
        for each in looks
    ]
    counts = np.max(needed, 0).tolist()
    bases = tuple(basis_of(axis, count, resolution.SPACE_DEGREE) for axis, count in zip(space, counts, strict=True))
    cleaned = (each.without("dust", dust_of(look.sums, bases)) for each, look in zip(samples, looks, strict=True))
    return dict(zip(grid.fields, cleaned, strict=True)), bases


def noise_of(sums: Sums, bases: Sequence[Basis]) -> tuple[float, np.ndarray]:
    """The variance of the misfit without the detail that all frames share, and that detail."""
    kept, frames = math.prod(each.count / len(each.places) for each in bases), float(sums.frames.max())
    mean = sums.values / sums.frames
    detail = (mean - smoothed(mean, bases)) * (sums.count > 0)
    variance = np.sum(sums.misfit - sums.count * detail**2, dtype=float) / max(sums.count.sum(dtype=float), 1)
    return max(float(variance), 0) * frames / (frames - 1) / (1 - kept) + resolution.LEAST_NOISE, detail


def _flat_before(grid: Grid, name: str, before: int, background: np.ndarray) -> np.ndarray | None:
    """The gain that the first frames show. None if they are dark, as before photoactivation."""
    picture = np.median(np.asarray(grid.fields[name][max(before - SURVEYED // 2, 0) : before]), 0).astype(float)
    lit = picture - background
    bright = lit > _LIT * np.nanmedian(np.abs(np.diff(picture)))
    return np.where(bright, lit / lit[bright].mean(), np.nan) if bright.sum() > np.sum(np.abs(lit) > 0) / 2 else None


def _sample(grid: Grid, name: str, numbers: np.ndarray, before: int, masked: np.ndarray) -> Sample:
    dark, stated, _ = grid.calibration(name)
    background = np.zeros(masked.shape) if dark is None else dark
    flat = _flat_before(grid, name, before, background) if before and stated is None else stated
    gain = np.where(masked, np.nan, 1.0 if flat is None else flat)
    pixels = np.flatnonzero(np.isfinite(gain))
    pixels = np.random.default_rng(0).choice(pixels, min(len(pixels), _PIXELS), replace=False)
    raw = np.array([np.asarray(grid.fields[name][k]).ravel()[pixels] for k in numbers], float)
    present = np.isfinite(raw)
    values = ((raw - background.ravel()[pixels]) / gain.ravel()[pixels])[present]
    if not values.size:
        raise InputError(f"{name!r} has hardly any values inside the mask. Check the mask and the flat field.")
    mean, top = float(values.mean()), raw[present].max()
    spread = float(values.std()) or abs(mean) or 1.0
    if spread < _FAINTEST * abs(mean):
        raise InputError(f"{name!r} varies by less than a millionth of its level. Subtract {mean:.15g} from it.")
    limit = top if np.sum(raw == top) > max(_RARE * raw.size, np.sum(raw == top - 1)) else np.nan
    return Sample(
        Reader(grid.fields[name], background, 1 / (gain * spread), mean / spread, limit),
        spread,
        np.quantile(values, [_RARE, 1 - _RARE]),
        float(present[np.ix_(present.any(1), present.any(0))].mean()),
        {"flat": flat, "background": dark},
        "flat field" * (flat is not stated),
    )
