"""The paper's four panels: the data, the fitted field, its misfit or error, and the equation's residual."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from pdeready.errors import InputError
from pdeready.measurements import Measurements
from pdeready.networks.fitted import FittedField
from pdeready.plots.canvas import (
    BLANK,
    LITERAL,
    Width,
    add_colour_bar,
    colour_scale,
    finished,
    inches,
    is_narrow,
    new_figure,
)
from pdeready.plots.cuts import listed
from pdeready.plots.films.frames import frames_figure
from pdeready.plots.films.view import FilmView
from pdeready.plots.readings import readings_and_fit, sensor_faults
from pdeready.plots.subject import Points, Subject, distance, is_film, measured, sampled, with_unit
from pdeready.plots.tiles import tiled
from pdeready.problem.domain import surrounded
from pdeready.results import Equation, Result
from pdeready.terms.algebra import Term, evaluate
from pdeready.terms.parse import parse_term


@dataclass(frozen=True, eq=False)
class _Layer:
    """What one panel shows: scattered values, or an image if `values` has two axes."""

    title: str
    scale: str  # the label of its colour bar
    points: Points
    values: np.ndarray
    is_difference: bool = False


def field(
    result: Result,
    name: str | None = None,
    *,
    experiment: int = 0,
    truth: Measurements | None = None,
    times: Sequence[float] | None = None,
    at: Mapping[str, float] | None = None,
    width: Width = "page",
) -> Figure:
    """The data, the fitted field, the misfit and the equation's residual. Where there are no data it is grey.

    In one space dimension the panels span time and space. In more, each row is a snapshot. A steady field is one map.
    A film has frames of the data, the fit and the misfit, with y down.

    Args:
        name: The field; by default the first that has an equation.
        experiment: Its position in `result.data`.
        truth: The noise-free field, if it is known. The third panel then shows the error in place of the misfit.
        times: Of the snapshots; by default early, midway and late.
        at: Where to slice a third space dimension, as in {"z": 0.5}; by default where the field varies most.
        width: "column", "page" or millimetres.
    """
    if is_film(result):
        return frames_figure(FilmView.of(result, name, experiment, at), truth, times, inches(width), _warning(result))
    size, subject = inches(width), Subject.of(result, name, experiment)
    if len(subject.points) == 1:
        raise InputError(
            f"These data run along {next(iter(subject.points))} alone, so they make no map. Use plots.fit."
        )
    if truth is not None and not (isinstance(truth, Measurements) and set(truth.coords) == set(subject.points)):
        raise InputError(f"truth must be Measurements with the coordinates {', '.join(subject.points)}.")
    plane, slices = _slices(subject, times, at)
    equation = result.equations.get(subject.name)
    rows = [_layers(subject, equation and equation.of_run(experiment), truth, plane, held) for held in slices]
    is_whole = len(subject.points) == 2
    figure, panels = _grid(size, len(rows), len(rows[0]), is_whole)
    for column, layers in enumerate(zip(*rows, strict=True)):
        # The data and the fit share their colours, so that they can be compared.
        scaled = layers if layers[0].is_difference else [layer for row in rows for layer in row[:2]]
        colours = colour_scale([layer.values for layer in scaled], layers[0].is_difference)
        for panel, layer, held in zip(panels[:, column], layers, slices, strict=True):
            _draw(panel, layer, plane, colours)
            title = layer.title.partition(":")[0] if held else layer.title
            place = subject.place(held).replace(", ", "\n")
            panel.set_title(f"{title}\n{place}".strip(), **LITERAL)
            panel.set_xlabel(subject.label(plane[0]), **LITERAL)
            panel.set_ylabel(subject.label(plane[1]), **LITERAL)
            panel.set(xlim=subject.span(plane[0], 2), ylim=subject.span(plane[1], 2), facecolor=BLANK)
            panel.label_outer()
        add_colour_bar(list(panels[:, column]), colours, layers[0].scale, below=not (is_whole or is_narrow(size)))
    if is_narrow(size):  # there is room for one label only
        for panel in np.delete(panels[:, -1], len(rows) // 2):
            panel.set_xlabel("")
    figure.suptitle(subject.label(subject.name) + subject.where + _warning(result), **LITERAL)
    return finished(figure)


def _warning(result: Result) -> str:
    return "\nNo equation explains these data" if result.verdict == "none" else ""


def _grid(size: float, slices: int, layers: int, is_whole: bool) -> tuple[Figure, np.ndarray]:
    """A figure, and its panels shaped (slices, layers). In a narrow one the layers lie below each other."""
    if is_narrow(size):
        shape, height = (layers, slices), 1.4 * layers + 0.5
    elif is_whole:
        shape, height = ((2, 2), 0.62 * size + 0.3) if layers == 4 else ((1, layers), 0.27 * size + 0.3)
    else:
        shape, height = (slices, layers), slices * (0.85 * size / layers + 0.3) + 1
    figure = new_figure(size, height)
    panels = figure.subplots(*shape, sharex=True, sharey=True, squeeze=False)
    return figure, panels.T if is_narrow(size) else panels.reshape(slices, layers)


def _slices(
    subject: Subject, times: Sequence[float] | None, at: Mapping[str, float] | None
) -> tuple[list[str], list[dict[str, float]]]:
    """The coordinates across and up, and the values of all others in each row of panels."""
    held = subject.held(subject.space[2:], at)
    if not subject.timed:
        if times is not None:
            raise InputError("A steady field has no times. Leave times out.")
        return subject.space[:2], [held]
    if len(subject.space) == 1:
        if times is not None:
            raise InputError("In one space dimension the picture shows every time. Leave times out.")
        return ["t", *subject.space], [held]
    if times is None:
        times = sorted({subject.quantile("t", share) for share in (0.1, 0.5, 0.9)})
    return subject.space[:2], [{"t": subject.inside("t", time), **held} for (time,) in listed(times, "times", 1)]


def _among(points: Mapping[str, np.ndarray], pixels: Mapping[str, np.ndarray]) -> np.ndarray:
    """Which pixels lie among the data. The rest stay blank, because the fit means nothing there."""
    data, places = (np.stack([group[axis] for axis in points], -1) for group in (points, pixels))
    low, half = data.min(0), np.ptp(data, axis=0) / 2
    return surrounded((data - low) / half - 1, (places - low) / half - 1)


def _layers(
    subject: Subject, equation: Equation | None, truth: Measurements | None, plane: list[str], held: dict[str, float]
) -> list[_Layer]:
    name, fitted = subject.name, subject.fitted
    mesh = np.meshgrid(*(subject.span(axis, 96 if held else 240) for axis in plane))
    pixels = dict(zip(plane, mesh, strict=True)) | {axis: np.full_like(mesh[0], value) for axis, value in held.items()}
    shown = _among(subject.at(subject.sample()), pixels)
    rows = _near(subject.points, held)
    points, scale = subject.at(rows), subject.quantity(name, name)
    is_exact = all(np.all(points[axis] == value) for axis, value in held.items())
    layers = [
        _Layer("Data" if is_exact else "Data near", scale, points, subject.values[rows]),
        _Layer("Fitted field", scale, pixels, np.where(shown, fitted(name, **pixels), np.nan)),
    ]
    if truth is None:
        title = "Misfit: corrected data − fit" if sensor_faults(subject) else "Misfit: data − fit"
        misfit = np.subtract(*readings_and_fit(subject, rows))
        layers.append(_Layer(title, subject.quantity("Misfit", name), points, misfit, True))
    else:
        points, values = measured(truth, name)
        rows = _near(points, held)
        points = {axis: column[rows] for axis, column in points.items()}
        error = fitted(name, **points) - values[rows]
        layers.append(_Layer("Error: fit − truth", subject.quantity("Error", name), points, error, True))
    if equation is not None:
        side = min(parse_term(equation.lhs, equation.variables).derivatives(), key=lambda each: each.index)
        scale, residual = with_unit("Residual", subject.unit_of(side)), _residual(equation, fitted, pixels)
        layers.append(_Layer("Residual: left − right side", scale, pixels, np.where(shown, residual, np.nan), True))
    return layers


def _residual(equation: Equation, fitted: FittedField, pixels: Points) -> np.ndarray:
    """Left side less right side."""
    names = [equation.lhs, *equation.coefficients, *equation.varying.values()]
    terms = [parse_term(name, equation.variables) for name in names]
    terms += [Term("", equation.beside_slope(name)) for name in equation.curves]
    values = fitted.factors(terms, pixels)
    with np.errstate(all="ignore"):  # a user's term may be undefined somewhere, which stays blank
        return evaluate(terms[0].summands, values.__getitem__) - equation.right_side(values.__getitem__)


def _near(points: Points, held: dict[str, float]) -> np.ndarray:
    """The rows of a slice: those on it if they are enough to see, or else those of the thinnest slab that is."""
    if not held:
        return sampled(np.arange(len(next(iter(points.values())))))
    apart = distance(points, held)
    return sampled(np.flatnonzero(apart <= np.sort(apart)[min(800, len(apart) // (10 * len(held) ** 2))]))


def _draw(panel: Axes, layer: _Layer, plane: list[str], colours: ScalarMappable) -> None:
    across, up = (layer.points[axis] for axis in plane)
    style: dict[str, Any] = {"norm": colours.norm, "cmap": colours.cmap, "rasterized": True}
    if layer.values.ndim == 2:
        panel.pcolormesh(across, up, layer.values, shading="nearest", **style)
    elif tiles := tiled(across, up, layer.values):
        panel.pcolormesh(*tiles, **style)
    else:
        size = np.clip((28_000 if len(layer.points) == 2 else 6_000) / len(layer.values), 1.2, 14)
        panel.scatter(across, up, s=size, c=layer.values, marker="s", linewidths=0, **style)
