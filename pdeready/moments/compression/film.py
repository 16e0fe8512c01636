"""A film compressed: each frame as the weights of splines, with what the pixels showed of the camera."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pdeready.errors import InputError, option
from pdeready.measurements.grid import Grid
from pdeready.moments.compression.basis import Basis, along, even_frame
from pdeready.moments.compression.defects import Pattern, fixed_pattern, onset
from pdeready.moments.compression.frames import Projection, Sums, projected
from pdeready.moments.compression.scope import FEWEST_FRAMES
from pdeready.moments.compression.survey import SURVEYED, Sample, noise_of, surveyed

_MOST_WEIGHTS = 1 << 28  # of all the frames, which then take about 3 GB

Progress = Callable[[int, int], bool]  # told the frames done and their total, it says whether to go on


class Channel(NamedTuple):
    """One field of a film. It is `spread * (level + spline)` in the user's units, and all else is over `spread`.

    Attributes:
        weights: For each frame.
        noise, pattern: The variance of a pixel's noise, and the parts of the fixed pattern that are left.
        sums: Over all the frames.
        ends, maps, before: As in `Sample`.
    """

    weights: np.ndarray
    spread: float
    level: float
    noise: float
    pattern: list[Pattern]
    sums: Sums
    ends: np.ndarray
    maps: dict[str, np.ndarray]
    before: str

    @property
    def has_faults(self) -> bool:
        """Whether some pixels have lasting errors, which are never wholly undone."""
        return bool(self.pattern or {"dust", "saturated"} & self.maps.keys())


@dataclass(frozen=True, eq=False)
class Film:
    """`numbers` are those of the frames that were used, and `holes` has a flag for each of their weights."""

    grid: Grid
    numbers: np.ndarray
    bases: tuple[Basis, ...]
    channels: dict[str, Channel]
    holes: np.ndarray
    start: int
    is_whole: bool

    @property
    def times(self) -> np.ndarray:
        return self.grid.axes["t"][self.numbers]

    def axes(self, frames: slice = slice(None)) -> dict[str, np.ndarray]:
        return self.grid.axes | {"t": self.times[frames]}

    def is_cut(self, last: slice) -> bool:
        """Whether a time limit left frames out, given those of the last window."""
        return not self.is_whole or last.stop < len(self.numbers)


def compressed(grid: Grid, governed: Sequence[str], progress: Progress) -> Film:
    """A film that starts before a bleach or a flash is read again from there, with the earlier frames as its flat."""
    film = _compressed(grid, 0, 0, progress)
    channels = [film.channels[name] for name in governed]
    before, start = max(onset(each.weights, even_frame(film.bases), each.level) for each in channels)
    if not start or len(film.numbers) - start < FEWEST_FRAMES:
        return film
    return _compressed(grid, int(film.numbers[before]), int(film.numbers[start]), progress)


def _compressed(grid: Grid, before: int, start: int, progress: Progress) -> Film:
    numbers, times = np.arange(start, grid.shape[0]), grid.axes["t"]
    progress(0, len(numbers) * len(grid.fields))
    samples, bases = surveyed(grid, numbers, before)
    if (most := _MOST_WEIGHTS // (math.prod(each.count for each in bases) * len(samples))) < len(numbers):
        raise InputError(
            f"The film has {len(numbers):,} frames, and at its level of detail the limit is {most:,}. Keep a part, as "
            f"with --where t={times[start]:.15g}:{times[start + most - 2]:.15g} or with Measurements.where."
        )
    channels, holes, count = {}, [], len(numbers)
    for k, (name, sample) in enumerate(samples.items()):

        def go_on(done: int, k: int = k) -> bool:
            """All fields need the same frames, so only the first may stop."""
            return progress(k * count + done, len(samples) * count) or k > 0 or done < SURVEYED

        whole = projected(sample.reader, numbers, bases, go_on)
        numbers, channels[name] = numbers[: len(whole.weights)], _channel(sample, whole, bases)
        holes.append(whole.holes)
    progress(len(samples) * count, len(samples) * count)
    return _without_lost_frames(Film(grid, numbers, bases, channels, np.any(holes, 0), start, len(numbers) == count))


def _channel(sample: Sample, whole: Projection, bases: Sequence[Basis]) -> Channel:
    weights, _, sums = whole
    seen, (noise, detail) = sums.count > 0, noise_of(sums, bases)
    in_mean = noise * np.mean(sums.count[seen]) / len(weights) ** 2
    stripes, pattern = fixed_pattern(detail, seen, weights.mean(0), bases, float(in_mean))
    weights -= stripes
    detail = (detail + along([each.values for each in bases], stripes)) * sample.spread * bool(pattern)
    found = sample.maps | {"pattern": detail, "saturated": sums.saturated / len(weights)}
    maps = {name: each for name, each in found.items() if each is not None and each.any()}
    return Channel(weights, sample.spread, sample.reader.level, noise, pattern, sums, sample.ends, maps, sample.before)


def _without_lost_frames(film: Film) -> Film:
    kept = ~film.holes.reshape(len(film.holes), -1).all(1)
    if kept.sum() < FEWEST_FRAMES:
        raise InputError(
            f"Only {kept.sum()} frames of the film have enough values that are neither missing nor saturated, and "
            f"{FEWEST_FRAMES} are needed. To fit the values as scattered points, use {option('method', 'networks')}."
        )
    if kept.all():
        return film
    channels = {name: each._replace(weights=each.weights[kept]) for name, each in film.channels.items()}
    return replace(film, numbers=film.numbers[kept], channels=channels, holes=film.holes[kept])
