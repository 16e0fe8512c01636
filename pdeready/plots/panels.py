"""The paper's four panels: the data, the fitted field, its misfit or error, and the equation's residual."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from pdeready.errors import InputError
from pdeready.measurements import Measurements
from pdeready.plots.canvas import BLANK, LITERAL, add_colour_bar, new_figure, shortened
from pdeready.plots.subject import Points, Subject, measured
from pdeready.problem.domain import surrounded
from pdeready.results import Equation, Result
from pdeready.terms.algebra import Term
from pdeready.terms.parse import parse_term


@dataclass(frozen=True, eq=False)
class _Layer:
    """What one panel shows: scattered values, or an image if `values` has two axes."""

    title: str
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
) -> Figure:
    """The data, the fitted field, the misfit and the equation's residual. Where there are no data it is grey.

    In one space dimension the panels span time and space. In more, each row is a snapshot.

    Args:
        name: The field; by default the first that has an equation.
        experiment: Its position in `result.data`.
        truth: The noise-free field, if it is known. The third panel then shows the error in place of the misfit.
        times: Of the snapshots; by default early, midway and late.
        at: Where to slice a third space dimension, as in {"z": 0.5}; by default where the field varies most.
    """
    subject = Subject.of(result, name, experiment)
    if truth is not None and not (isinstance(truth, Measurements) and set(truth.coords) == set(subject.points)):
        raise InputError(f"truth must be Measurements with the coordinates {', '.join(subject.points)}.")
    plane, slices = _slices(subject, times, at)
    rows = [_layers(subject, result.equations.get(subject.name), truth, plane, held) for held in slices]
    count = len(rows[0])
    if "t" in plane:
        shape = (2, 2) if count == 4 else (1, count)
        figure = new_figure(5 * shape[1], 3.3 * shape[0] + 0.4)
    else:
        shape = (len(rows), count)
        figure = new_figure(3.3 * count, 2.7 * len(rows) + 0.6)
    panels = figure.subplots(*shape, sharex=True, sharey=True, squeeze=False).reshape(len(rows), count)
    for column, layers in enumerate(zip(*rows, strict=True)):
        # The data and the fit share their colours, so that they can be compared.
        colours = _colours(layers if layers[0].is_difference else [layer for row in rows for layer in row[:2]])
        for panel, layer, held in zip(panels[:, column], layers, slices, strict=True):
            _draw(panel, layer, plane, colours)
            panel.set_title(f"{layer.title}\n{subject.place(held)}".strip(), fontsize=10, **LITERAL)
            panel.set_xlabel(subject.label(plane[0]), **LITERAL)
            panel.set_ylabel(subject.label(plane[1]), **LITERAL)
            panel.set(xlim=subject.span(plane[0], 2), ylim=subject.span(plane[1], 2), facecolor=BLANK)
            panel.label_outer()
    warning = " (no equation explains these data)" if result.verdict == "none" else ""
    figure.suptitle(subject.label(subject.name) + subject.where + warning, **LITERAL)
    return figure


def _slices(
    subject: Subject, times: Sequence[float] | None, at: Mapping[str, float] | None
) -> tuple[list[str], list[dict[str, float]]]:
    """The coordinates across and up, and the values of all others in each row of panels."""
    held = subject.held(subject.space[2:], at)
    if len(subject.space) == 1:
        if times is not None:
            raise InputError("In one space dimension the picture shows every time. Leave times out.")
        return ["t", *subject.space], [held]
    if times is None:
        times = sorted({subject.quantile("t", share) for share in (0.1, 0.5, 0.9)})
    if not 1 <= np.size(times) <= 12:
        raise InputError(f"times must hold from 1 to 12 times, not {np.size(times)}.")
    return subject.space[:2], [{"t": subject.inside("t", time), **held} for time in np.ravel(times).tolist()]


def _among(points: Mapping[str, np.ndarray], pixels: Mapping[str, np.ndarray]) -> np.ndarray:
    """Which pixels lie among the data. The rest stay blank, because the fit means nothing there."""
    data, places = (np.stack([group[axis] for axis in points], -1) for group in (points, pixels))
    low, half = data.min(0), np.ptp(data, axis=0) / 2
    return surrounded((data - low) / half - 1, (places - low) / half - 1)


def _layers(
    subject: Subject, equation: Equation | None, truth: Measurements | None, plane: list[str], held: dict[str, float]
) -> list[_Layer]:
    name, fitted = subject.name, subject.fitted
    mesh = np.meshgrid(*(subject.span(axis, 96 if held else 160) for axis in plane))
    pixels = dict(zip(plane, mesh, strict=True)) | {axis: np.full_like(mesh[0], value) for axis, value in held.items()}
    shown = _among(subject.points, pixels)

    def image(term: str | Term) -> np.ndarray:
        with np.errstate(all="ignore"):  # a user's term may be undefined somewhere, which stays blank
            return np.where(shown, fitted(term, **pixels), np.nan)

    points, values = _near(subject.points, subject.values, held)
    is_exact = all(np.all(points[axis] == value) for axis, value in held.items())
    layers = [_Layer("Data" if is_exact else "Data near", points, values), _Layer("Fitted field", pixels, image(name))]
    if truth is None:
        layers.append(_Layer("Misfit: data − fit", points, values - fitted(name, **points), True))
    else:
        points, values = _near(*measured(truth, name), held)
        layers.append(_Layer("Error: fit − truth", points, fitted(name, **points) - values, True))
    if equation is not None:
        title = f"Residual: {shortened(equation.lhs, 16)} − right side"
        layers.append(_Layer(title, pixels, image(_residual(equation)), True))
    return layers


def _residual(equation: Equation) -> Term:
    """Left side less right side as one term, so that the derivatives are taken in one pass."""
    summands = tuple(
        (weight * number, product)
        for name, weight in [(equation.lhs, 1.0), *((name, -value) for name, value in equation.coefficients.items())]
        for number, product in parse_term(name, equation.variables).summands
    )
    return Term("residual", summands)


def _near(points: Points, values: np.ndarray, held: dict[str, float]) -> tuple[Points, np.ndarray]:
    """The points of a slice: those on it if they are enough to see, or else those of the thinnest slab that is."""
    if not held:
        return points, values
    distance = np.max([np.abs(points[axis] - value) / (np.ptp(points[axis]) or 1) for axis, value in held.items()], 0)
    rows = distance <= np.sort(distance)[min(800, len(values) // (10 * len(held) ** 2))]
    return {axis: column[rows] for axis, column in points.items()}, values[rows]


def _colours(layers: Sequence[_Layer]) -> ScalarMappable:
    """A scale that ignores the most extreme hundredth, so that an outlier does not wash the picture out."""
    finite = [values for layer in layers if len(values := layer.values[np.isfinite(layer.values)])] or [np.zeros(1)]
    ends = np.array([np.quantile(values, [0.005, 0.995]) for values in finite])
    if layers[0].is_difference:
        most = np.abs(ends).max() or 1.0
        return ScalarMappable(Normalize(-most, most), "RdBu_r")
    return ScalarMappable(Normalize(ends.min(), ends.max()), "viridis")


def _draw(panel: Axes, layer: _Layer, plane: list[str], colours: ScalarMappable) -> None:
    across, up = (layer.points[axis] for axis in plane)
    style: dict[str, Any] = {"norm": colours.norm, "cmap": colours.cmap, "rasterized": True}
    if layer.values.ndim == 2:
        panel.pcolormesh(across, up, layer.values, shading="nearest", **style)
    else:
        size = np.clip((60_000 if "t" in plane else 18_000) / len(layer.values), 2.5, 30)
        panel.scatter(across, up, s=size, c=layer.values, marker="s", linewidths=0, **style)
    add_colour_bar(panel, colours)
