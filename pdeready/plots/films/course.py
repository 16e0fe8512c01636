"""A film as curves: the region that changes, over time, and profiles or pixels where they are asked for."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from pdeready.errors import InputError
from pdeready.plots.canvas import ORANGE, extent, label
from pdeready.plots.cuts import Choice, Span, ends, listed
from pdeready.plots.films.view import FilmView, spaced
from pdeready.plots.traces import Trace

_MOST_FRAMES = 300  # each is read from its file
_STEPS = 60  # of the fit's line, where there are fewer frames
_TAIL = 0.0005  # of the pixels, where a spline may swing in a corner. What matters may be a small spot in a large view


def film_traces(
    sliced: Callable[[Mapping[str, float]], FilmView], choice: Choice, corrected: bool
) -> tuple[FilmView, list[Trace], Callable[[Axes], None] | None]:
    """The film, its curves, and what draws the region of a mean. `sliced` gives the film, cut at some places."""
    film, at, span = sliced({}), dict(choice.at or {}), choice.span
    place = None if choice.times is None else at.pop(film.plane[0], None)
    film = sliced(at) if at else film
    if choice.positions is not None:
        order = film.fitted.variables.space
        places = [dict(zip(order, each, strict=True)) for each in listed(choice.positions, "positions", len(order))]
        return film, [_of_pixel(sliced({x: p[x] for x in film.slice_place}), p, span, corrected) for p in places], None
    if choice.times is None:
        region = _changing_region(film)
        return film, [_over_time(film, region, span, corrected)], partial(_locate, film, region)
    row = int(_changing_region(film).sum(1).argmax()) if place is None else film.nearest(film.plane[0], place)
    return film, [_profile(film, frame, row, span, corrected) for frame in film.frames(choice.times)], None


def _changing_region(film: FilmView) -> np.ndarray:
    """Where the fit's main change, its first principal component, has over half its height. So no signs cancel."""
    times = film.points["t"][film.used[spaced(len(film.used), 12)]]
    fits = np.array(list(film.fits(times)))
    seen = np.isfinite(film.corrected(film.used[0])) | np.isfinite(film.corrected(film.used[-1]))
    if not seen.any():
        return ~seen
    changes = (fits - fits.mean(0)) * seen
    pattern = np.tensordot(np.linalg.eigh(np.tensordot(changes, changes, ((1, 2), (1, 2))))[1][:, -1], changes, 1)
    peak = max(extent([pattern[seen]], _TAIL), key=abs)
    return seen & (pattern * peak >= peak**2 / 2)


def _mean(values: np.ndarray) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if finite.size else np.nan


def _over_time(film: FilmView, region: np.ndarray, span: Span, corrected: bool) -> Trace:
    """The means over a region. Frames that were left out have readings but no fit."""
    times, (low, high) = film.points["t"], ends(film, "t", span)
    frames = np.flatnonzero((low <= times) & (times <= high))
    frames = frames[spaced(len(frames), _MOST_FRAMES)]
    used = np.intersect1d(frames, film.used)
    if not len(used):
        raise InputError("No frame within the span was fitted. Widen it.")
    read = film.corrected if corrected else film.read
    readings, misfit = np.full((2, len(frames)), np.nan)
    fits = film.fits(times[used])
    for k, frame in enumerate(frames):
        values = read(frame)[region]
        readings[k] = _mean(values)
        if frame in used:
            fit = (next(fits) if corrected else film.camera.reading(frame, next(fits)))[region]
            misfit[k] = _mean(values - fit)
            readings[k] = _mean(fit) + misfit[k]  # so that missing pixels do not move the mean
    steps, model = times[frames], readings - misfit
    if corrected and len(used) < _STEPS:  # only the field is known between the frames
        steps = np.interp(np.linspace(0, len(used) - 1, 2 * _STEPS), np.arange(len(used)), times[used])
        box = np.flatnonzero(region.any(1)), np.flatnonzero(region.any(0))
        model = np.array([fit[region[np.ix_(*box)]].mean() for fit in film.fits(steps, *box)])
    return Trace("", "t", steps, model, times[frames], readings, misfit)


def _of_pixel(film: FilmView, place: dict[str, float], span: Span, corrected: bool) -> Trace:
    pixel = {axis: film.nearest(axis, value) for axis, value in place.items()}
    region = np.zeros(film.shape, bool)
    region[tuple(pixel[axis] for axis in film.plane)] = True
    title = film.place({axis: film.axis(axis)[k] for axis, k in pixel.items()})
    trace = _over_time(film, region, span, corrected)
    if np.isnan(trace.misfit).all():
        raise InputError(f"The pixel at {title} was left out of the fit. Choose another position.")
    return trace._replace(title=title)


def _profile(film: FilmView, frame: int, row: int, span: Span, corrected: bool) -> Trace:
    (down, across), time = film.plane, film.points["t"][frame]
    places, (low, high) = film.axis(across), ends(film, across, span)
    readings = (film.corrected if corrected else film.read)(frame)
    fit = np.full_like(readings, np.nan)
    if frame in film.used:
        (field,) = film.fits(np.array([time]))
        reading = film.camera.reading(frame, field)
        fit = field + 0 * reading if corrected else reading
    shown = (low <= places) & (places <= high)
    title = film.place({"t": time, down: film.axis(down)[row]} | film.slice_place)
    places, readings, fit = places[shown], readings[row, shown], fit[row, shown]
    if not np.isfinite(readings).any():
        raise InputError(f"At {title} there are no readings within the span. Widen it, or choose another row with at.")
    return Trace(title, across, places, fit, places, readings, readings - fit)


def _locate(film: FilmView, region: np.ndarray, panel: Axes) -> None:
    """The first frame that was used, in the range of its fit, with the region's outline."""
    data, fit, _ = film.compared(film.used[0], None)
    low, high = extent([fit.values])
    film.show(panel, data.values, vmin=low, vmax=high)
    if not region.all():
        panel.contour(*map(film.axis, film.plane[::-1]), region, [0.5], colors=ORANGE, linewidths=0.8)
    title = f"{'Whole view' if region.all() else 'Region'}\n{film.place(film.slice_place)}".strip()
    label(panel, panel.get_xlabel(), panel.get_ylabel(), title)
