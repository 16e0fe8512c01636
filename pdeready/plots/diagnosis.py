"""The instrument: what is wrong with each sensor, and what kind of noise the misfit is."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pdeready.errors import InputError
from pdeready.plots.canvas import BLUE, LEGEND, ORANGE, Block, Width, finished, folded, grid, inches, is_narrow, label
from pdeready.plots.films.faults import by_frame, fault_drawings, fit_and_misfit
from pdeready.plots.films.view import FilmView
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
    subject = FilmView.of(result, name, experiment) if is_film(result) else Subject.of(result, name, experiment)
    if isinstance(subject, FilmView):
        drawings = fault_drawings(subject) + _of_noise(subject, *fit_and_misfit(subject))
        place = f" at {subject.place(subject.slice_place)}" * bool(subject.slice_place)
    else:
        drawings, place = _drawings(subject), ""
    figure, panels = grid(size, len(drawings), 2 if is_narrow(size) or len(drawings) == 4 else 3, 0.85 + 0.05 * size)
    for draw, panel in zip(drawings, panels, strict=True):
        draw(panel)
    return finished(figure, Block(f"The instrument for {subject.label(subject.name)}{place}{subject.where}"))


def _drawings(subject: Subject) -> list[Callable[[Axes], None]]:
    if subject.diagnosis is None:
        raise InputError("This result has no diagnosis of the instrument. Fit its data by the default method.")
    rows = subject.sample()
    readings, fit = subject.readings_and_fit(rows)
    misfit = readings - fit
    drawings: list[Callable[[Axes], None]] = [partial(_by_sensor, subject, *each) for each in _faults(subject)]
    if subject.sensors:
        sizes = np.sqrt(_means(subject.sensor_numbers[rows], misfit**2, len(subject.sensors)))
        drawings.append(partial(_by_sensor, subject, sizes, subject.quantity("RMS misfit", subject.name)))
    if subject.diagnosis.frame_offsets:
        times, frame = np.unique(subject.points["t"][rows], return_inverse=True)
        up = subject.quantity("Mean misfit", subject.name)
        drawings.append(partial(by_frame, subject, times, up, _means(frame, misfit)))
    drawings += _of_noise(subject, fit, misfit)
    known = np.full(len(subject.values), np.nan)
    known[rows] = misfit
    correlations = {axis: found for axis in subject.points if len(found := _correlation(subject, known, axis))}
    return drawings + [partial(_correlations, correlations)] * bool(correlations)


def _of_noise(subject: Subject | FilmView, fit: np.ndarray, misfit: np.ndarray) -> list[Callable[[Axes], None]]:
    """A slice of a volume may hold no readings."""
    return [partial(_distribution, subject, misfit), partial(_noise_by_level, subject, fit, misfit)] * (len(fit) > 1)


def _labelled(panel: Axes, across: str, up: str) -> None:
    label(panel, folded(across, 22), folded(up, 18))


def _faults(subject: Subject) -> Iterator[tuple[np.ndarray, str]]:
    for kind in subject.faults:
        values = np.array([getattr(sensor, kind) for sensor in subject.sensors])
        up = subject.quantity(kind.capitalize(), subject.name if kind == "offset" else subject.space[0])
        yield (100 * (values - 1), "Error of gain (%)") if kind == "gain" else (values, up)


def _by_sensor(subject: Subject, values: np.ndarray, up: str, panel: Axes) -> None:
    """Sensors that are far noisier than the rest are orange."""
    sensors, on_line = subject.sensors, len(subject.space) == 1
    places = [sensor.position[0] for sensor in sensors] if on_line else np.arange(1, len(sensors) + 1)
    colours = [ORANGE if sensor.noise > 1 else BLUE for sensor in sensors]
    panel.scatter(places, values, s=16 if len(sensors) < 30 else 5, c=colours, linewidths=0, zorder=3)
    panel.axhline(0, color="black", linewidth=0.5)
    _labelled(panel, subject.label(subject.space[0]) if on_line else "Sensor", up)


def _means(groups: np.ndarray, values: np.ndarray, count: int = 0) -> np.ndarray:
    with np.errstate(invalid="ignore"):  # a sample may miss a group, which stays blank
        return np.bincount(groups, values, count) / np.bincount(groups, minlength=count)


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
    panel.legend(loc="upper right", borderaxespad=0, **LEGEND)
    _labelled(panel, subject.quantity("Misfit", subject.name), "Readings")


def _noise_by_level(subject: Subject | FilmView, fit: np.ndarray, misfit: np.ndarray, panel: Axes) -> None:
    groups = np.array_split(np.argsort(fit), int(np.clip(len(fit) // 30, 2, 10)))
    sizes = [math.sqrt(np.mean(misfit[group] ** 2)) for group in groups]
    panel.plot([fit[group].mean() for group in groups], sizes, "o-", color=BLUE, markersize=3, linewidth=0.8)
    panel.set_ylim(0, 1.15 * max(sizes) or 1)
    _labelled(panel, subject.quantity("Fitted field", subject.name), subject.quantity("RMS misfit", subject.name))


def _correlation(subject: Subject, known: np.ndarray, axis: str) -> np.ndarray:
    """Between readings 0, 1, 2, ... steps apart on lines along one coordinate, if any. `known` has some misfits."""
    others = [values for name, values in subject.points.items() if name != axis]
    rows = np.lexsort([subject.points[axis], *others])[:MOST_POINTS]  # whole lines, where a sample would break them
    line = np.cumsum(np.any([np.arange(len(rows)) == 0, *(np.diff(each[rows], prepend=0) != 0 for each in others)], 0))
    lags = min(_LAGS, len(rows) // int(line[-1]) // 2)
    if lags < 2:
        return np.zeros(0)
    if len(lacking := rows[np.isnan(known[rows])]):
        known[lacking] = np.subtract(*subject.readings_and_fit(lacking))
    misfit = known[rows]
    products = [(misfit[lag:] * misfit[:-lag])[line[lag:] == line[:-lag]].mean() for lag in range(1, lags + 1)]
    return np.array([1.0, *(np.array(products) / (np.mean(misfit**2) or 1))])


def _correlations(by_axis: dict[str, np.ndarray], panel: Axes) -> None:
    for (axis, values), marker, colour in zip(by_axis.items(), "osD^", (BLUE, ORANGE, "black", "0.6"), strict=False):
        panel.plot(values, marker=marker, color=colour, markersize=2.5, linewidth=0.8, label=f"along {axis}")
    panel.axhline(0, color="black", linewidth=0.5)
    panel.locator_params("x", integer=True)
    panel.legend(borderaxespad=0, **LEGEND)
    _labelled(panel, "Readings apart", "Correlation of misfit")
