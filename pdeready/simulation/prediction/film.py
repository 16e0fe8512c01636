"""A film as a law sees it: where the sample is, and its field with the camera undone, on few enough pixels."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from pdeready.errors import InputError
from pdeready.measurements.frames import picked, sampled, spans
from pdeready.measurements.grid import Grid
from pdeready.measurements.gridding import grid_of
from pdeready.results import Result
from pdeready.results.camera import Camera
from pdeready.runtime.watching import Report

_MOST_VALUES = 4_000_000  # of one field, once binned
_SPECK = 4  # pixels: a hole no larger is a gap in the readings, and no edge
Cameras = Mapping[str, Camera]


@dataclass(frozen=True, eq=False)
class Scene:
    """`grid` holds true values, and `inside` marks the sample. `whole` says that the points are the run's own."""

    grid: Grid
    inside: np.ndarray
    whole: bool
    notes: list[str]


def cameras_of(result: Result, experiment: int) -> Cameras:
    own = result.instrument_by_experiment[experiment] if result.instrument_by_experiment else {}
    return {name: each.camera for name, each in own.items() if each.camera}


def shared(run: Grid, seen: Grid) -> dict[str, np.ndarray] | None:
    """Along each axis, the entries of `seen` that the run has too. None unless the values there are the same."""
    names = [name for name in run.fields if name in seen.fields]
    if not names or list(run.axes) != list(seen.axes):
        return None
    _, ours, theirs = zip(*(np.intersect1d(run.axes[k], seen.axes[k], True, True) for k in run.axes), strict=True)
    if not all(map(len, ours)):
        return None
    first, second = (sampled(picked(each.fields[names[0]], own), 3) for each, own in ((run, ours), (seen, theirs)))
    return dict(zip(run.axes, theirs, strict=True)) if np.array_equal(first, second, equal_nan=True) else None


def cropped(camera: Camera, picks: Mapping[str, np.ndarray]) -> Camera:
    """The camera of a part of its film."""
    frames, *space = picks.values()
    first, end = np.searchsorted(frames, camera.frames).tolist()
    used = frames[first:end] - camera.frames[0]
    maps = {name: picked(each, space) for name, each in camera.maps.items()}
    return replace(camera, frames=(first, end), gains=camera.gains[used], offsets=camera.offsets[used], maps=maps)


def _map(cameras: Cameras, name: str, shape: tuple[int, ...]) -> np.ndarray:
    return np.any([np.zeros(shape, bool), *(each.maps[name] for each in cameras.values() if name in each.maps)], 0)


def sample_of(grid: Grid, cameras: Cameras) -> np.ndarray:
    """The pixels in the sample: within the mask, and measured in at least half of the frames that hold any reading."""
    inside, dust = np.ones(grid.shape[1:], bool), _map(cameras, "dust", grid.shape[1:])
    for frames in grid.fields.values():
        measured = np.isfinite(sampled(frames, 16))
        inside &= 2 * measured.sum(0) >= measured.reshape(len(measured), -1).any(1).sum()
    inside = (inside | dust) & ~_map(cameras, "outside", inside.shape)
    return _without_specks(inside if grid.mask is None else inside & grid.mask)


def _without_specks(inside: np.ndarray) -> np.ndarray:
    holes = ndimage.label(~inside, np.ones([3] * inside.ndim))[0]
    return inside | (np.bincount(holes.ravel()) <= _SPECK)[holes]


def own_mask(result: Result, experiment: int, axes: Mapping[str, np.ndarray]) -> np.ndarray | None:
    """The sample of a result's film at the points of a grid, unless it fills the view."""
    grid = grid_of(result.data[experiment])
    if grid is None or (inside := sample_of(grid, cameras_of(result, experiment))).all():
        return None
    pixels = (_nearest(grid.axes[k], axes[k]) for k in axes)
    return inside.transpose([list(grid.axes).index(name) - 1 for name in axes])[np.ix_(*pixels)]


def off_sample(result: Result, experiment: int, coords: Mapping[str, ArrayLike]) -> int:
    """How many of the points lie outside the sample of a film that was fitted by its moments."""
    if not (cameras := cameras_of(result, experiment)) or (grid := grid_of(result.data[experiment])) is None:
        return 0
    _, *pixels = np.broadcast_arrays(*(_nearest(axis, coords[name]) for name, axis in grid.axes.items()))
    return int(np.count_nonzero(~sample_of(grid, cameras)[tuple(pixels)]))


def _nearest(axis: np.ndarray, places: ArrayLike) -> np.ndarray:
    return np.interp(np.asarray(places, float), axis, np.arange(len(axis))).round().astype(int)


def film_of(grid: Grid, cameras: Cameras, most: int, report: Report) -> Scene:
    """With at most `most` pixels along each axis. The frames are read a few at a time."""
    times, *space = grid.axes.values()
    bins = [math.ceil(len(axis) / most) for axis in space]
    axes = [_binned(axis, [n]) / n for axis, n in zip(space, bins, strict=True)]
    frames = np.arange(len(times))
    for camera in cameras.values():  # a frame that the fit skipped has no gain
        frames = np.intersect1d(frames, camera.frames[0] + np.flatnonzero(np.isfinite(camera.gains)))
    if not len(frames):
        raise InputError("The fit left out all these frames, as it does those before a bleach. Choose later ones.")
    every = math.ceil(len(frames) * math.prod(map(len, axes)) / _MOST_VALUES)
    sample = sample_of(grid, cameras)
    inside = _without_specks(2 * _binned(sample, bins) > math.prod(bins))
    usable = sample & ~_map(cameras, "dust", sample.shape) & (True if grid.mask is None else grid.mask)
    kept, fields = frames[::every], {}
    for name in grid.fields:
        fields[name] = np.empty((len(kept), *inside.shape))
        for span in spans((len(kept), *sample.shape)):
            report("Reading", span.start, len(kept), f"frames of {name}")
            light, gain = _light(grid, name, cameras.get(name), kept[span])
            sound = usable & np.isfinite(light) & (gain > 0)
            # Sums before the ratio, so that a noisy flat field adds no bias.
            light, gain, count = (_binned(np.where(sound, each, 0), bins) for each in (light, gain, np.uint8(1)))
            enough = inside & (2 * count > math.prod(bins))
            fields[name][span] = np.divide(light, gain, out=np.full(light.shape, np.nan), where=enough)
    conditional = [
        (max(bins) > 1, f"The pixels were binned {' × '.join(map(str, bins))}, and the scores are those of the bins."),
        (every > 1, f"One frame in {every} was used."),
        (
            len(frames) < len(times),
            f"Frames that the fit left out were left out here too: {len(times) - len(frames):,}.",
        ),
        (bool(cameras), "The camera's faults were undone as the fit found them, from the whole film."),
        (
            any(each.steady for each in cameras.values()),
            "The prediction lacks the steady pattern that the fit set aside.",
        ),
        (not inside.all(), f"{1 - inside.mean():.1%} of the view is outside the sample, and was not predicted."),
    ]
    binned = Grid(dict(zip(grid.axes, [times[kept], *axes], strict=True)), dict(fields))
    return Scene(
        binned, inside, binned.shape == grid.shape and not cameras, [text for holds, text in conditional if holds]
    )


def _light(grid: Grid, name: str, camera: Camera | None, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The readings less what no sample would give, and the gain. A fitted camera holds the stated maps too."""
    values = np.asarray(grid.fields[name][frames], float)
    if camera is None:
        background, gain, _ = grid.calibration(name)
        return values if background is None else values - background, np.ones(1) if gain is None else gain
    rows = (frames - camera.frames[0]).reshape(-1, *[1] * (values.ndim - 1))
    gains, offsets = camera.gains[rows], camera.offsets[rows]
    return values - camera.maps.get("background", 0) - offsets, gains * camera.maps.get("flat", 1)


def _binned(values: np.ndarray, bins: list[int]) -> np.ndarray:
    """Sums over blocks of the last axes. What does not fill a block is dropped."""
    for axis, n in enumerate(bins, values.ndim - len(bins)):
        end = values.shape[axis] // n * n
        values = np.asarray(sum(values[*[slice(None)] * axis, k:end:n].astype(float) for k in range(n)))
    return values
