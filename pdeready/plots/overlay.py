"""The figure to publish: the readings with the fit and its band over them, and the misfit below."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from pdeready.plots.canvas import Width, inches
from pdeready.plots.cuts import Cut, cuts_of
from pdeready.plots.films.course import course_figure
from pdeready.plots.inferred import inferred_figure
from pdeready.plots.readings import readings_and_fit, sensor_faults
from pdeready.plots.subject import Subject, is_film
from pdeready.plots.traces import Trace, Words, traces_figure
from pdeready.plots.typeset import headed, laws
from pdeready.results import Result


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
    if is_film(result):
        return course_figure(result, name, experiment, times, positions, at, span, corrected, separate, inches(width))
    if isinstance(result, Result) and name in result.settings.hidden:
        return inferred_figure(result, name, experiment, times, positions, span, inches(width))
    size, subject = inches(width), Subject.of(result, name, experiment)
    cuts = cuts_of(subject, times, positions, at, span)
    traces = [_trace(result, experiment, subject, cut, corrected) for cut in cuts]
    words = Words(
        across=subject.label(cuts[0].along),
        up=subject.label(subject.name),
        misfit=subject.quantity("Misfit", subject.name),
        readings=_name_of_points(subject, cuts) if corrected else "Data",
        model="Fit",
    )
    heading = laws([result.equations[subject.name]] if subject.name in result.equations else [], size - 0.3)
    return traces_figure(traces, words, headed(heading, result, subject.where), size, separate)


def _name_of_points(subject: Subject, cuts: list[Cut]) -> str:
    name = "Corrected data" if sensor_faults(subject) else "Data"
    return name if all(cut.exact for cut in cuts) else f"{name}, projected"


def _trace(result: Result, experiment: int, subject: Subject, cut: Cut, corrected: bool) -> Trace:
    readings, fitted = readings_and_fit(subject, cut.rows, corrected)
    line = cut.line()
    model = subject.fitted(subject.name, **line)
    band = result.band(subject.name, experiment, **line) if result.spreads else None
    places = subject.points[cut.along][cut.rows]
    misfit = readings - fitted
    if corrected and not cut.exact:  # or the field's change across the slab would pass for a misfit
        readings = misfit + subject.fitted(subject.name, **{cut.along: places}, **cut.held)
    return Trace(cut.title(subject), places, readings, misfit, line[cut.along], model, band)
