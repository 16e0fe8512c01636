"""The instrument: what is wrong with each sensor, and what kind of noise the misfit is."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pdeready.errors import InputError
from pdeready.plots.canvas import BLUE, LITERAL, ORANGE, Width, finished, folded, inches, is_narrow, new_figure
from pdeready.plots.films.faults import fault_drawings, fit_and_misfit
from pdeready.plots.films.view import FilmView
from pdeready.plots.readings import readings_and_fit, sensor_faults, sensor_numbers
from pdeready.plots.subject import MOST_POINTS, Subject, is_film
from pdeready.results import Result

_LAGS = 20


def instrument(result: Result, name: str | None = None, *, experiment: int = 0, width: Width = "page") -> Figure:
    """The sensors' offsets, gains and shifts where any were found, and the size, shape and correlation of the misfit.

    A film has its camera's faults as maps, and the frames' gains as a curve.

    Args:
        name: The field; by default the first that has an equation.
        experiment: Its position in `result.data`.
        width: "column", "page" or millimetres.
    """
    size = inches(width)
    if is_film(result):
        film = FilmView.of(result, name, experiment)
        heading, drawings = film.heading, fault_drawings(film) + _of_noise(film, *fit_and_misfit(film))
    else:
        subject = Subject.of(result, name, experiment)
        heading, drawings = subject.label(subject.name) + subject.where, _drawings(subject)
    columns = 2 if is_narrow(size) or len(drawings) in (2, 4) else 3 if len(drawings) < 7 or is_film(result) else 4
    down = math.ceil(len(drawings) / columns)
    figure = new_figure(size, down * (1.45 if is_narrow(size) else 1.75) + 0.2)
    for number, draw in enumerate(drawings, 1):
        draw(figure.add_subplot(down, columns, number))
    figure.suptitle(f"The instrument for {heading}", **LITERAL)
    return finished(figure)


def _drawings(subject: Subject) -> list[Callable[[Axes], None]]:
    if subject.diagnosis is None:
        raise InputError(
            "This result has no diagnosis of the instrument. The paper's method gives none, nor do results of older "
            "releases."
        )
    rows = subject.sample()
    readings, fit = readings_and_fit(subject, rows)
    misfit = readings - fit
    drawings: list[Callable[[Axes], None]] = [partial(_fault, subject, kind) for kind in sensor_faults(subject)]
    if subject.diagnosis.sensors:
        drawings.append(partial(_noise_by_sensor, subject, sensor_numbers(subject, rows), misfit))
    if subject.diagnosis.frame_offsets:
        drawings.append(partial(_frames, subject, subject.points["t"][rows], misfit))
    drawings += _of_noise(subject, fit, misfit)
    if correlations := {axis: found for axis in subject.points if (found := _correlation(subject, axis)) is not None}:
        drawings.append(partial(_correlations, correlations))
    return drawings


def _of_noise(subject: Subject | FilmView, fit: np.ndarray, misfit: np.ndarray) -> list[Callable[[Axes], None]]:
    """A slice of a volume may hold no readings."""
    return [partial(_distribution, subject, misfit), partial(_noise_by_level, subject, fit, misfit)] * (len(fit) > 1)


def _labelled(panel: Axes, across: str, up: str) -> None:
    panel.set_xlabel(folded(across, 22), **LITERAL)
    panel.set_ylabel(folded(up, 21), **LITERAL)


def _by_sensor(panel: Axes, subject: Subject, values: np.ndarray, label: str) -> None:
    """Sensors that are far noisier than the rest are orange."""
    assert subject.diagnosis
    sensors, on_line = subject.diagnosis.sensors, len(subject.space) == 1
    places = [sensor.position[0] for sensor in sensors] if on_line else np.arange(1, len(sensors) + 1)
    colours = [ORANGE if sensor.noise > 1 else BLUE for sensor in sensors]
    panel.scatter(places, values, s=16 if len(sensors) < 30 else 5, c=colours, linewidths=0, zorder=3)
    panel.axhline(0, color="black", linewidth=0.5)
    _labelled(panel, subject.label(subject.space[0]) if on_line else "Sensor", label)


def _fault(subject: Subject, kind: str, panel: Axes) -> None:
    assert subject.diagnosis
    values = np.array([getattr(sensor, kind) for sensor in subject.diagnosis.sensors])
    if kind == "gain":
        _by_sensor(panel, subject, 100 * (values - 1), "Error of gain (%)")
    else:
        label = subject.quantity(kind.capitalize(), subject.name if kind == "offset" else subject.space[0])
        _by_sensor(panel, subject, values, label)


def _means(groups: np.ndarray, values: np.ndarray, count: int = 0) -> np.ndarray:
    with np.errstate(invalid="ignore"):  # a sample may miss a group, which stays blank
        return np.bincount(groups, values, count) / np.bincount(groups, minlength=count)


def _noise_by_sensor(subject: Subject, sensor: np.ndarray, misfit: np.ndarray, panel: Axes) -> None:
    assert subject.diagnosis
    sizes = np.sqrt(_means(sensor, misfit**2, len(subject.diagnosis.sensors)))
    _by_sensor(panel, subject, sizes, subject.quantity("RMS misfit", subject.name))
    panel.set_ylim(0, 1.15 * np.nanmax(sizes) or 1)


def _frames(subject: Subject, times: np.ndarray, misfit: np.ndarray, panel: Axes) -> None:
    levels, frame = np.unique(times, return_inverse=True)
    panel.plot(levels, _means(frame, misfit), ".", color=BLUE, markersize=3)
    panel.axhline(0, color="black", linewidth=0.5)
    _labelled(panel, subject.label("t"), subject.quantity("Mean misfit", subject.name))


def _distribution(subject: Subject | FilmView, misfit: np.ndarray, panel: Axes) -> None:
    assert subject.diagnosis
    noise = subject.diagnosis.noise or 1.0
    reach = max(4 * noise, float(np.quantile(np.abs(misfit), 0.995)))
    counts, edges = np.histogram(misfit, int(np.clip(math.sqrt(len(misfit)), 9, 45)), (-reach, reach))
    panel.stairs(counts, edges, fill=True, color=BLUE, alpha=0.6)
    steps = np.linspace(-reach, reach, 200)
    bell = np.exp(-0.5 * (steps / noise) ** 2) / (noise * math.sqrt(2 * math.pi))
    panel.plot(steps, bell * len(misfit) * (edges[1] - edges[0]), color="black", linewidth=0.7, label="Gaussian")
    panel.xaxis.set_major_formatter("{x:g}")  # a padded zero would touch its neighbours
    panel.set_ylim(0, 1.3 * panel.get_ylim()[1])
    panel.legend(frameon=False, fontsize=7, handlelength=1, loc="upper right", borderaxespad=0)
    _labelled(panel, subject.quantity("Misfit", subject.name), "Readings")


def _noise_by_level(subject: Subject | FilmView, fit: np.ndarray, misfit: np.ndarray, panel: Axes) -> None:
    groups = np.array_split(np.argsort(fit), int(np.clip(len(fit) // 30, 2, 10)))
    sizes = [math.sqrt(np.mean(misfit[group] ** 2)) for group in groups]
    panel.plot([fit[group].mean() for group in groups], sizes, "o-", color=BLUE, markersize=3, linewidth=0.8)
    panel.set_ylim(0, 1.15 * max(sizes) or 1)
    _labelled(panel, subject.quantity("Fitted field", subject.name), subject.quantity("RMS misfit", subject.name))


def _correlation(subject: Subject, axis: str) -> np.ndarray | None:
    """Between readings 0, 1, 2, ... steps apart along one coordinate. None if they do not lie on such lines."""
    others = [values for name, values in subject.points.items() if name != axis]
    rows = np.lexsort([subject.points[axis], *others])[:MOST_POINTS]  # whole lines, where a sample would break them
    line = np.cumsum(np.any([np.arange(len(rows)) == 0, *(np.diff(each[rows], prepend=0) != 0 for each in others)], 0))
    lags = min(_LAGS, len(rows) // int(line[-1]) // 2)
    if lags < 2:
        return None
    misfit = np.subtract(*readings_and_fit(subject, rows))
    products = [(misfit[lag:] * misfit[:-lag])[line[lag:] == line[:-lag]].mean() for lag in range(1, lags + 1)]
    return np.array([1.0, *(np.array(products) / (np.mean(misfit**2) or 1))])


def _correlations(by_axis: dict[str, np.ndarray], panel: Axes) -> None:
    for (axis, values), marker, colour in zip(by_axis.items(), "osD^", (BLUE, ORANGE, "black", "0.6"), strict=False):
        panel.plot(values, marker=marker, color=colour, markersize=2.5, linewidth=0.8, label=f"along {axis}")
    panel.axhline(0, color="black", linewidth=0.5)
    panel.locator_params("x", integer=True)
    for text in panel.legend(frameon=False, fontsize=7, handlelength=1, borderaxespad=0).get_texts():
        text.set(**LITERAL)
    _labelled(panel, "Readings apart", "Correlation of misfit")
