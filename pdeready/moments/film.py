"""A film compressed: each frame as the weights of splines, with what the pixels showed of the camera."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pdeready.errors import InputError, option
from pdeready.measurements.grid import Grid
from pdeready.moments import resolution
from pdeready.moments.basis import Basis, along, basis_of, smoothed
from pdeready.moments.defects import Pattern, dust_of, fixed_pattern, onset, surroundings
from pdeready.moments.frames import Reader, Sums, projected
from pdeready.problem.films import FEWEST_FRAMES

_SURVEYED = 32  # frames, from which the splines in space are chosen
_RARE = 1e-3  # a share of the readings; chance does not put so many at the very highest value
_MOST_WEIGHTS = 1 << 28  # of all the frames, which then take about 3 GB
_FAINTEST = 1e-6  # the least spread over the level; float32 holds little more
_LIT = 10.0  # times its noise, for a picture to serve as a flat field

Progress = Callable[[int, int], bool]  # told the frames done and their total, it says whether to go on


class Channel(NamedTuple):
    """One field of a film. It is `spread * (level + spline)` in the user's units, and all else is over `spread`.

    Attributes:
        weights: For each frame.
        noise, pattern: The variance of a pixel's noise, and the parts of the fixed pattern that are left.
        ends: The range of nearly all its values, in the user's units.
        sums: Over all the frames.
        maps, before: As in `Camera`.
    """

    weights: np.ndarray
    spread: float
    level: float
    noise: float
    pattern: list[Pattern]
    ends: np.ndarray
    sums: Sums
    maps: dict[str, np.ndarray]
    before: str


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
    notes: tuple[str, ...]

    @property
    def times(self) -> np.ndarray:
        return self.grid.axes["t"][self.numbers]

    def is_cut(self, last: slice) -> bool:
        """Whether a time limit left frames out, given those of the last window."""
        return not self.is_whole or last.stop < len(self.numbers)


class _Sample(NamedTuple):
    """What some pixels of some frames show of a field. `present` is the share that scattered gaps leave."""

    reader: Reader
    spread: float
    ends: np.ndarray
    present: float


def even_frame(bases: Sequence[Basis]) -> np.ndarray:
    """The weights of a frame that is 1 everywhere."""
    return math.prod(np.ix_(*(each.values.sum(0) for each in bases)), start=np.ones(1)).astype(np.float32)


def compressed(grid: Grid, governed: Sequence[str], progress: Progress) -> Film:
    """A film that starts before a bleach or a flash is read again from there, with the earlier frames as its flat."""
    film = _compressed(grid, 0, 0, progress)
    channels = [film.channels[name] for name in governed]
    before, start = max(onset(each.weights, even_frame(film.bases), each.level) for each in channels)
    if not start or len(film.numbers) - start < FEWEST_FRAMES:
        return film
    return _compressed(grid, film.numbers[before], film.numbers[start], progress)


def _compressed(grid: Grid, before: int, start: int, progress: Progress) -> Film:
    numbers, space = np.arange(start, grid.shape[0]), list(grid.axes.values())[1:]
    surveyed = numbers[np.unique(np.linspace(0, len(numbers) - 1, _SURVEYED).astype(int))]
    calibrations = {name: _calibration(grid, name, before) for name in grid.fields}
    inside = np.ones(grid.shape[1:], bool) if grid.mask is None else grid.mask
    readers = {name: _sample(grid, name, surveyed, inside, *calibrations[name][:2]) for name in grid.fields}
    present = min(each.present for each in readers.values())
    fine, outside = resolution.finest(space, present), np.zeros_like(inside)
    for is_again in (False, True):  # the edge of a sample asks for fine splines, until it is left out
        surveys = [projected(_without(each, outside), surveyed, fine) for each, *_ in readers.values()]
        if is_again or not (outside := np.any([surroundings(each.sums) for each in surveys], 0)).any():
            break
    noises = [_noise(each.sums, fine)[0] for each in surveys]
    counts = np.max(
        [
            resolution.in_space(s.weights, s.holes.mean(0) > 0.5, fine, n / present**2)
            for s, n in zip(surveys, noises, strict=True)
        ],
        0,
    )
    bases = tuple(basis_of(*pair, resolution.SPACE_DEGREE) for pair in zip(space, counts.tolist(), strict=True))

    if (most := _MOST_WEIGHTS // (math.prod(counts) * len(readers))) < len(numbers):
        times = f"t={grid.axes['t'][start]:.15g}:{grid.axes['t'][start + most - 2]:.15g}"
        raise InputError(
            f"The film has {len(numbers):,} frames, and at its level of detail the limit is {most:,}. "
            f"Keep a part, as with --where {times} or Measurements.where."
        )
    channels, holes, notes, total = {}, [], [], len(numbers) * len(readers)
    for k, (name, (reader, spread, ends, _)) in enumerate(readers.items()):

        def go_on(done: int, k: int = k) -> bool:
            return progress(k * total // len(readers) + done, total) or k > 0 or done < _SURVEYED

        dust = dust_of(surveys[k].sums, bases)
        whole = projected(_without(reader, outside | dust), numbers, bases, go_on)
        numbers = numbers[: len(whole.weights)]
        background, gain, use, said = calibrations[name]
        seen, (noise, detail) = whole.sums.count > 0, _noise(whole.sums, bases)
        in_mean = noise * np.mean(whole.sums.count[seen]) / len(numbers) ** 2
        stripes, pattern = fixed_pattern(detail, seen, whole.weights.mean(0), bases, in_mean)
        whole.weights[...] -= stripes
        detail = (detail + along([each.values for each in bases], stripes)) * spread * bool(pattern)
        maps = {"flat": gain, "background": background, "outside": outside | ~inside, "dust": dust, "pattern": detail}
        maps |= {"saturated": whole.sums.saturated / len(numbers)}
        maps = {key: each for key, each in maps.items() if each is not None and each.any()}
        channels[name] = Channel(whole.weights, spread, reader.level, noise, pattern, ends, whole.sums, maps, use)
        holes.append(whole.holes)
        notes += said
    is_whole = start + len(numbers) == grid.shape[0]
    return _without_lost_frames(Film(grid, numbers, bases, channels, np.any(holes, 0), start, is_whole, tuple(notes)))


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


def _noise(sums: Sums, bases: Sequence[Basis]) -> tuple[float, np.ndarray]:
    """The variance of the misfit without the detail that all frames share, and that detail."""
    kept, frames = math.prod(each.count / len(each.places) for each in bases), float(sums.frames.max())
    mean = sums.values / sums.frames
    detail = (mean - smoothed(mean, bases)) * (sums.count > 0)
    variance = np.sum(sums.misfit - sums.count * detail**2, dtype=float) / max(sums.count.sum(dtype=float), 1)
    return max(float(variance), 0) * frames / (frames - 1) / (1 - kept) + resolution.LEAST_NOISE, detail


def _without(reader: Reader, pixels: np.ndarray) -> Reader:
    return reader._replace(scale=np.where(pixels, np.nan, reader.scale))


def _calibration(grid: Grid, name: str, before: int) -> tuple[np.ndarray | None, np.ndarray | None, str, Sequence[str]]:
    """The background and the gain, what the first `before` frames served as, and notes."""
    background, gain, notes = grid.calibration(name)
    if not before or gain is not None:
        return background, gain, "", notes
    picture = np.median(np.asarray(grid.fields[name][max(before - _SURVEYED // 2, 0) : before]), 0).astype(float)
    lit = picture - (0 if background is None else background)
    bright = lit > _LIT * np.nanmedian(np.abs(np.diff(picture)))
    if bright.sum() < np.sum(np.abs(lit) > 0) / 2:  # as before photoactivation
        return background, None, "", notes
    return background, np.where(bright, lit / lit[bright].mean(), np.nan), "flat field", notes


def _sample(
    grid: Grid,
    name: str,
    numbers: np.ndarray,
    inside: np.ndarray,
    background: np.ndarray | None,
    gain: np.ndarray | None,
) -> _Sample:
    background = np.zeros(inside.shape) if background is None else background
    gain = np.where(inside, 1.0 if gain is None else gain, np.nan)
    pixels = np.flatnonzero(np.isfinite(gain))
    pixels = np.random.default_rng(0).choice(pixels, min(len(pixels), _SURVEYED**2 * 2), replace=False)
    raw = np.array([np.asarray(grid.fields[name][k]).ravel()[pixels] for k in numbers], float)
    present = np.isfinite(raw)
    values = ((raw - background.ravel()[pixels]) / gain.ravel()[pixels])[present]
    if not values.size:
        raise InputError(f"{name!r} has hardly any values inside the mask. Check the mask and the flat field.")
    spread, top = float(values.std()) or float(np.abs(values).max()) or 1.0, raw[present].max()
    if abs(values.mean()) > spread / _FAINTEST:
        raise InputError(
            f"{name!r} varies by less than a millionth of its level. Subtract {values.mean():.15g} from it."
        )
    limit = top if np.sum(raw == top) > max(_RARE * raw.size, np.sum(raw == top - 1)) else np.nan
    reader = Reader(grid.fields[name], background, 1 / (gain * spread), float(values.mean()) / spread, limit)
    share = float(present[np.ix_(present.any(1), present.any(0))].mean())
    return _Sample(reader, spread, np.quantile(values, [_RARE, 1 - _RARE]), share)
