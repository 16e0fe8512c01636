"""A film compressed: each frame as the weights of splines, with what the pixels showed of the camera."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pdeready.errors import InputError, option
from pdeready.measurements.grid import Grid
from pdeready.moments import resolution
from pdeready.moments.basis import Basis, basis_of
from pdeready.moments.defects import blemishes, onset
from pdeready.moments.frames import Reader, Sums, projected
from pdeready.problem.films import FEWEST_FRAMES

_SURVEYED = 32  # frames, from which the splines in space are chosen
_SATURATED = 1e-3  # a share of the readings that chance does not put at the very highest value
_LIT = 10.0  # times its noise, for a picture to serve as a flat field

Progress = Callable[[int, int], bool]  # told the frames done and their total, it says whether to go on


class Channel(NamedTuple):
    """One field of a film. It is `spread * (level + spline)` in the user's units, and all else is over `spread`.

    Attributes:
        weights: For each frame.
        noise, pattern: The variances of a pixel's noise, and of the part of it that all frames share.
        sums: Over all the frames.
        maps, before: As in `Camera`.
    """

    weights: np.ndarray
    spread: float
    level: float
    noise: float
    pattern: float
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
    notes: tuple[str, ...]

    @property
    def times(self) -> np.ndarray:
        return self.grid.axes["t"][self.numbers]


def even_frame(bases: Sequence[Basis]) -> np.ndarray:
    """The weights of a frame that is 1 everywhere."""
    return math.prod(np.ix_(*(each.values.sum(0) for each in bases)), start=np.ones(1)).astype(np.float32)


def compressed(grid: Grid, governed: Sequence[str], progress: Progress) -> Film:
    """A film that starts before a bleach or a flash is read again from there, with the earlier frames as its flat."""
    film = _compressed(grid, 0, 0, progress)
    even = even_frame(film.bases)
    before, start = max(onset(film.channels[name].weights, even / np.linalg.norm(even)) for name in governed)
    if not start or len(film.numbers) - start < FEWEST_FRAMES:
        return film
    return _compressed(grid, film.numbers[before], film.numbers[start], progress)


def _compressed(grid: Grid, before: int, start: int, progress: Progress) -> Film:
    numbers, space = np.arange(start, grid.shape[0]), list(grid.axes.values())[1:]
    surveyed = numbers[np.unique(np.linspace(0, len(numbers) - 1, _SURVEYED).astype(int))]
    calibrations = {name: _calibration(grid, name, before) for name in grid.fields}
    inside = np.ones(grid.shape[1:], bool) if grid.mask is None else grid.mask
    readers = {name: _reader(grid, name, surveyed, inside, *calibrations[name][:2]) for name in grid.fields}
    fine, outside = resolution.finest(space), np.zeros_like(inside)
    for _ in range(2):  # the edge of a sample asks for fine splines, which are not needed once it is left out
        surveys = [projected(_without(each, outside), surveyed, fine) for each, _ in readers.values()]
        noises = [_noise(each.sums, fine) for each in surveys]
        counts = np.max([resolution.in_space(s.weights, fine, n) for s, n in zip(surveys, noises, strict=True)], 0)
        bases = tuple(basis_of(*pair, resolution.SPACE_DEGREE) for pair in zip(space, counts.tolist(), strict=True))
        found = [blemishes(each.sums, bases, noise) for each, noise in zip(surveys, noises, strict=True)]
        outside = outside | (beyond := np.any([each.outside for each in found], 0))
        if not beyond.any():
            break

    channels, holes, notes, total = {}, [], [], len(numbers) * len(readers)
    for k, (name, (reader, spread)) in enumerate(readers.items()):

        def go_on(done: int, k: int = k) -> bool:
            return progress(k * total // len(readers) + done, total) or k > 0 or done < _SURVEYED

        whole = projected(_without(reader, outside | found[k].dust), numbers, bases, go_on)
        if len(whole.weights) < len(numbers):
            notes.append(f"The time limit was reached after {len(whole.weights):,} of the {len(numbers):,} frames.")
            numbers = numbers[: len(whole.weights)]
        background, gain, use, said = calibrations[name]
        kept = 1 - math.prod(counts) / inside.size
        pattern = np.mean(found[k].detail[whole.sums.count > 0] ** 2) / kept - noises[k] / len(surveyed)
        pattern *= pattern > noises[k] / len(surveyed) / 2 + resolution.LEAST_NOISE
        maps = {"flat": gain, "background": background, "outside": outside | ~inside, "dust": found[k].dust}
        maps |= {"saturated": whole.sums.saturated / len(numbers), "pattern": found[k].detail * spread * (pattern > 0)}
        maps = {key: each for key, each in maps.items() if each is not None and each.any()}
        noise = max(_noise(whole.sums, bases) - pattern, resolution.LEAST_NOISE)
        channels[name] = Channel(whole.weights, spread, reader.level, noise, pattern, whole.sums, maps, use)
        holes.append(whole.holes)
        notes += said
    return _without_lost_frames(Film(grid, numbers, bases, channels, np.any(holes, 0), start, tuple(notes)))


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
    return Film(film.grid, film.numbers[kept], film.bases, channels, film.holes[kept], film.start, film.notes)


def _noise(sums: Sums, bases: Sequence[Basis]) -> float:
    kept = math.prod(each.count / len(each.places) for each in bases)
    return (
        float(sums.misfit.sum(dtype=float) / max(sums.count.sum(dtype=float), 1)) / (1 - kept) + resolution.LEAST_NOISE
    )


def _without(reader: Reader, pixels: np.ndarray) -> Reader:
    return reader._replace(scale=np.where(pixels, np.nan, reader.scale))


def _calibration(grid: Grid, name: str, before: int) -> tuple[np.ndarray | None, np.ndarray | None, str, Sequence[str]]:
    """The background and the gain, what the first `before` frames served as, and notes."""
    background, gain, notes = grid.calibration(name)
    if not before or gain is not None:
        return background, gain, "", notes
    picture = sum(np.asarray(grid.fields[name][k], float) for k in range(before)) / np.float64(before)
    lit = picture - (0 if background is None else background)
    bright = lit > _LIT * np.nanmedian(np.abs(np.diff(picture)))
    if bright.sum() < np.sum(np.abs(lit) > 0) / 2:  # as before photoactivation
        return background, None, "", notes
    return background, np.where(bright, lit / lit[bright].mean(), np.nan), "flat field", notes


def _reader(
    grid: Grid,
    name: str,
    numbers: np.ndarray,
    inside: np.ndarray,
    background: np.ndarray | None,
    gain: np.ndarray | None,
) -> tuple[Reader, float]:
    """And the field's standard deviation, from some of its pixels."""
    background = np.zeros(inside.shape) if background is None else background
    gain = np.where(inside, 1.0 if gain is None else gain, np.nan)
    pixels = np.flatnonzero(np.isfinite(gain))
    pixels = np.random.default_rng(0).choice(pixels, min(len(pixels), _SURVEYED**2 * 2), replace=False)
    raw = np.array([np.asarray(grid.fields[name][k]).ravel()[pixels] for k in numbers], float)
    values = ((raw - background.ravel()[pixels]) / gain.ravel()[pixels])[np.isfinite(raw)]
    if not values.size:
        raise InputError(f"{name!r} has hardly any values inside the mask. Check the mask and the flat field.")
    spread, top = float(values.std()) or float(np.abs(values).max()) or 1.0, raw[np.isfinite(raw)].max()
    at_top = np.sum(raw == top)
    limit = top if at_top > max(_SATURATED * raw.size, np.sum(raw == top - 1)) else np.nan
    return Reader(grid.fields[name], background, 1 / (gain * spread), float(values.mean()) / spread, limit), spread
