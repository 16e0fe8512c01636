"""The figure to publish: the readings with the fit and its band over them, and the misfit below."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from pdeready.plots.canvas import Width, inches
from pdeready.plots.cuts import Choice, Cut, cuts_of, ends, listed
from pdeready.plots.films.course import film_traces
from pdeready.plots.films.view import FilmView
from pdeready.plots.subject import Points, Subject, is_film
from pdeready.plots.traces import Trace, traces_figure
from pdeready.plots.typeset import heading_of
from pdeready.results import Result

_BAND_POINTS = 1500  # in one figure; the field is evaluated some fifty times at each


def fit(
    result: Result,
    name: str | None = None,
    *,
    experiment: int = 0,
    times: Sequence[float] | None = None,
    positions: Sequence[float] | Sequence[Sequence[float]] | None = None,
    at: Mapping[str, float] | None = None,
    span: tuple[float, float] | None = None,
    corrected: bool = True,
    separate: bool | None = None,
    width: Width = "page",
) -> Figure:
    """The readings with the fitted field and its 95% band over them, and the misfit below, under the typeset law.

    A few fixed sensors are drawn as traces in time, and other data as snapshots. An ODE is one time course, and a
    steady field is drawn as profiles along its first coordinate. A film is the mean of its changing region over time.

    Args:
        name: The field; by default the first that has an equation. A hidden one has only its fit and its band.
        experiment: Its position in `result.data`.
        times: Draw snapshots at these times, or at the nearest that were measured.
        positions: Draw traces at these places, or at the nearest sensors. Beyond a line, each place is a tuple.
            For a steady field, the values of its second coordinate.
        at: Where a snapshot holds the further space coordinates, as in {"y": 0.5}.
        span: The part of the horizontal axis to show, as in (0, 90).
        corrected: Whether to take the sensors' estimated offsets, gains and shifts out of the readings, and to
            project scattered readings onto the curve's line along the fitted field.
        separate: Whether each curve gets its own panel; by default, if the noise would tangle them.
        width: "column", "page" or millimetres.
    """
    size, choice, beside = inches(width), Choice(times, positions, at, span), None
    subject: Subject | FilmView
    if is_film(result):
        subject, traces, beside = film_traces(partial(FilmView.of, result, name, experiment), choice, corrected)
        # "Spline", so that no one takes it for a solution of the law above it.
        names = "Corrected data" if corrected and subject.is_faulty else "Data", "Spline fit"
    elif isinstance(result, Result) and name in result.settings.hidden:
        subject, names = replace(Subject.any_of(result, experiment), name=name), ("", "Inferred, not measured")
        traces = _fitted(result, experiment, subject, _hidden_cuts(subject, choice))
    else:
        subject = Subject.of(result, name, experiment)
        cuts = cuts_of(subject, choice)
        pairs = zip(_fitted(result, experiment, subject, cuts), cuts, strict=True)
        traces = [_with_readings(trace, subject, cut, corrected) for trace, cut in pairs]
        points = "Corrected data" if corrected and subject.faults else "Data"
        names = points + ", projected" * (corrected and not all(cut.exact for cut in cuts)), "Fit"
    laws = [result.equations[subject.name]] if subject.name in result.equations else []
    return traces_figure(subject, traces, names, heading_of(result, laws, size, subject.where), size, separate, beside)


def _hidden_cuts(subject: Subject, choice: Choice) -> list[Cut]:
    """On a line, snapshots or else traces at the positions."""
    along, holds = "t", [dict[str, float]()]
    if subject.space:
        (x,) = subject.space
        along, axis, option = (x, "t", "times") if choice.positions is None else ("t", x, "positions")
        places = subject.span(axis, 5)[1:-1].tolist() if (given := getattr(choice, option)) is None else given
        holds = [{axis: subject.inside(axis, place)} for (place,) in listed(places, option, 1)]
    return [Cut(along, held, ends(subject, along, choice.span), np.zeros(0, int), True) for held in holds]


def _fitted(result: Result, experiment: int, subject: Subject, cuts: list[Cut]) -> list[Trace]:
    """The fit along each cut. The width of its band changes slowly, so it is found at fewer points, all at once."""
    lines, along, name = [cut.line() for cut in cuts], cuts[0].along, subject.name
    traces = [
        Trace(cut.title(subject), along, line[along], subject.fitted(name, **line))
        for cut, line in zip(cuts, lines, strict=True)
    ]
    if not result.spreads:
        return traces
    coarse = [cut.line(math.ceil(_BAND_POINTS / len(cuts))) for cut in cuts]
    points: Points = {axis: np.array([line[axis] for line in coarse]) for axis in coarse[0]}
    lower, upper = result.band(name, experiment, **points)
    halves = (np.interp(each.steps, *own) for each, *own in zip(traces, points[along], upper - lower, strict=True))
    return [
        each._replace(band=(each.model - h / 2, each.model + h / 2)) for each, h in zip(traces, halves, strict=True)
    ]


def _with_readings(trace: Trace, subject: Subject, cut: Cut, corrected: bool) -> Trace:
    readings, fitted = subject.readings_and_fit(cut.rows, corrected)
    places, misfit = subject.points[cut.along][cut.rows], readings - fitted
    if corrected and not cut.exact:  # or the field's change across the slab would pass for a misfit
        readings = misfit + subject.fitted(subject.name, **{cut.along: places}, **cut.held)
    return trace._replace(places=places, readings=readings, misfit=misfit)
