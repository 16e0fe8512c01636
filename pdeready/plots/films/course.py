"""A film as curves: the region that changes, over time, and profiles or pixels where they are asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from pdeready.errors import InputError
from pdeready.plots.canvas import LITERAL, ORANGE, colour_scale, finished
from pdeready.plots.cuts import ends, listed
from pdeready.plots.films.frames import chosen_frames
from pdeready.plots.films.view import TAIL, FilmView, spaced
from pdeready.plots.traces import Trace, Words, traces_figure
from pdeready.plots.typeset import headed, laws
from pdeready.results import Result

_MOST_FRAMES = 300  # each is read from its file
_STEPS = 60  # of the fit's line, where there are fewer frames

Span = tuple[float, float] | None


def course_figure(
    result: Result,
    name: str | None,
    experiment: int,
    times: Sequence[float] | None,
    positions: Sequence[float] | Sequence[Sequence[float]] | None,
    at: Mapping[str, float] | None,
    span: Span,
    corrected: bool,
    separate: bool | None,
    size: float,
) -> Figure:
    if times is not None and positions is not None:
        raise InputError("Give times for snapshots or positions for traces, not both.")
    film, region = FilmView.of(result, name, experiment), None
    (down, across), at = film.plane, dict(at or {})
    row = at.pop(down, None) if times is not None else None
    film = FilmView.of(result, name, experiment, at) if at else film
    if positions is not None:
        order = film.fitted.variables.space
        places = [dict(zip(order, each, strict=True)) for each in listed(positions, "positions", len(order))]
        films = [FilmView.of(result, name, experiment, {x: place[x] for x in film.slice_place}) for place in places]
        traces = [_of_pixel(each, place, span, corrected) for each, place in zip(films, places, strict=True)]
    elif times is not None:
        row = int(changing_region(film).sum(1).argmax()) if row is None else film.nearest(down, row)
        traces = [_profile(film, frame, row, span, corrected) for frame in chosen_frames(film, times)]
    else:
        region = changing_region(film)
        traces = [_over_time(film, region, span, corrected)]
    words = Words(
        across=film.label("t" if times is None else across),
        up=film.label(film.name),
        misfit=film.quantity("Misfit", film.name),
        readings="Corrected data" if corrected and is_faulty(film) else "Data",
        model="Spline fit",  # so that no one takes it for a solution of the law above it
    )
    heading = laws([result.equations[film.name]] if film.name in result.equations else [], size - 0.3)
    figure = traces_figure(traces, words, headed(heading, result, film.where), size, separate)
    if region is not None:
        _locate(figure.axes[0], film, region, size)
    return finished(figure)


def is_faulty(film: FilmView) -> bool:
    """Whether correcting a frame changes it."""
    camera = film.camera
    return bool(camera.maps.keys() & {"flat", "background"} or np.nansum(abs(camera.gains - 1) + abs(camera.offsets)))


def changing_region(film: FilmView) -> np.ndarray:
    """Where the fit's main change, its first principal component, has over half its height. So no signs cancel."""
    times = film.points["t"][film.used[spaced(len(film.used), 12)]]
    fits = np.array(list(film.fits(times)))
    seen = np.isfinite(film.corrected(film.used[0])) | np.isfinite(film.corrected(film.used[-1]))
    if not seen.any():
        return ~seen
    changes = (fits - fits.mean(0)) * seen
    pattern = np.tensordot(np.linalg.eigh(np.tensordot(changes, changes, ((1, 2), (1, 2))))[1][:, -1], changes, 1)
    peak = max(np.quantile(pattern[seen], [TAIL, 1 - TAIL]), key=abs)  # a spline may swing in a corner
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
        model = np.array([fit[region].mean() for fit in film.fits(steps)])
    return Trace("", times[frames], readings, misfit, steps, model)


def _of_pixel(film: FilmView, place: dict[str, float], span: Span, corrected: bool) -> Trace:
    pixel = {axis: film.nearest(axis, value) for axis, value in place.items()}
    region = np.zeros(film.shape, bool)
    region[tuple(pixel[axis] for axis in film.plane)] = True
    title = film.place({axis: film.axis(axis)[k] for axis, k in pixel.items()})
    trace = _over_time(film, region, span, corrected)
    if np.isnan(trace.misfit).all():
        raise InputError(f"The pixel at {title} was left out of the fit. Choose another position.")
    return replace(trace, title=title)


def _profile(film: FilmView, frame: int, row: int, span: Span, corrected: bool) -> Trace:
    (down, across), time = film.plane, film.points["t"][frame]
    places, (low, high) = film.axis(across), ends(film, across, span)
    readings = (film.corrected if corrected else film.read)(frame)
    fit = np.full_like(readings, np.nan)
    if frame in film.used:
        (field,) = film.fits(np.array([time]))
        reading = film.camera.reading(frame, field)
        fit = field + 0 * reading if corrected else reading
    shown, title = (
        (low <= places) & (places <= high),
        film.place({"t": time, down: film.axis(down)[row]} | film.slice_place),
    )
    if not np.isfinite(readings[row, shown]).any():
        raise InputError(f"At {title} there are no readings within the span. Widen it, or choose another row with at.")
    return Trace(
        title, places[shown], readings[row, shown], (readings - fit)[row, shown], places[shown], fit[row, shown]
    )


def _locate(beside: Axes, film: FilmView, region: np.ndarray, size: float) -> None:
    """The first frame that was used, with the region's outline."""
    # Its width is in inches, or the layout would chase a margin that depends on the panel's size.
    inches = beside.figure.dpi_scale_trans + ScaledTranslation(1, 0, beside.transAxes)  # type: ignore[arg-type]
    panel = beside.inset_axes((0.08, 0, 0.24 * size, 1), transform=blended_transform_factory(inches, beside.transAxes))
    first = film.read(film.used[0])
    colours = colour_scale([first], tail=TAIL)
    film.show(panel, first, norm=colours.norm, cmap=colours.cmap)
    if not region.all():
        panel.contour(*map(film.axis, film.plane[::-1]), region, [0.5], colors=ORANGE, linewidths=0.8)
    panel.set(xticks=[], yticks=[], xlabel="", ylabel="")
    title = "Whole view" if region.all() else "Region"
    panel.set_title(f"{title}\n{film.place(film.slice_place)}".strip(), fontsize=8, **LITERAL)
