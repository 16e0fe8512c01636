"""The paper's four panels: the data, the fitted field, its misfit or error, and the equation's residual."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pdeready.errors import InputError
from pdeready.fields.fitted_spline import FittedSpline
from pdeready.measurements import Measurements
from pdeready.networks.fitted import FittedField
from pdeready.plots.canvas import Block, Width, colour_scale, extent, inches, is_narrow, label
from pdeready.plots.cuts import listed
from pdeready.plots.films.view import FilmView
from pdeready.plots.maps import Image, Layer, edges, maps_figure
from pdeready.plots.subject import Points, Subject, distance, is_film, measured, sampled, with_unit
from pdeready.plots.tiles import tiled
from pdeready.problem.domain import surrounded
from pdeready.results import Equation, Result
from pdeready.terms.algebra import Term, evaluate
from pdeready.terms.parse import parse_term

_OUTLINING = 15_000  # readings that show where there are data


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

    In one space dimension the panels span time and space. In more, each column is a snapshot. A steady field is one
    map. A film has frames of the data, the fit and the misfit, with y down.

    Args:
        name: The field; by default the first that has an equation.
        experiment: Its position in `result.data`.
        truth: The noise-free field, if it is known. The third panel then shows the error in place of the misfit.
        times: Of the snapshots; by default from early to late.
        at: Where to slice a third space dimension, as in {"z": 0.5}; by default where the field varies most.
        width: "column", "page" or millimetres.
    """
    size = inches(width)
    subject = FilmView.of(result, name, experiment, at) if is_film(result) else Subject.of(result, name, experiment)
    equation = result.equations.get(subject.name)
    if isinstance(subject, FilmView):
        # Most films change fastest at first.
        frames = subject.frames(times, (0, 0.3, 1) if is_narrow(size) else (0, 0.1, 0.4, 1))
        data, fit, misfit = zip(*(subject.compared(each, truth) for each in frames), strict=True)
        frame, residual, place = subject.frame, [], subject.place(subject.slice_place)
        # Dust and the outside of the sample must not stretch the colours.
        pairs = zip(data, fit, strict=True)
        readings = [
            own.values + 0 * each.values if np.isfinite(each.values).any() else own.values for own, each in pairs
        ]
    else:
        plane, slices = _slices(subject, times, at)
        columns = (_images(subject, equation and equation.of_run(experiment), truth, plane, held) for held in slices)
        data, fit, misfit, *residual = zip(*columns, strict=True)
        frame, readings, place = functools.partial(_frame, subject, plane), [each.values for each in data], ""
    # Only wild values may lie beyond a scale, and a panel may hold twice its share of them. The fit never does.
    tail = min(2 * result.outliers / sum(map(len, result.data)), 0.05)
    levels = colour_scale([extent(readings, tail), *(each.values for each in fit)])
    corrected = "corrected " * (isinstance(subject, Subject) and bool(subject.faults))
    kind, meaning = ("Misfit", f"{corrected}data − fit") if truth is None else ("Error", "fit − truth")
    differences = colour_scale([each.values for each in misfit], True, tail * (truth is None))
    layers = [
        Layer("Data", subject.label(subject.name), data, levels),
        Layer("Fit", subject.label(subject.name), fit, levels),
        Layer(f"{kind}: {meaning}", subject.quantity(kind, subject.name), misfit, differences),
    ]
    if equation and residual:
        side = min(parse_term(equation.lhs, equation.variables).derivatives(), key=lambda each: each.index)
        scale, colours = subject.unit_of(side), colour_scale([each.values for each in residual[0]], True)
        layers.append(Layer("Residual: left − right side", with_unit("Residual", scale), residual[0], colours))
    lines = [(place + subject.where).removeprefix(", "), "No equation explains these data" * (result.verdict == "none")]
    return maps_figure(layers, frame, Block("\n".join(filter(None, lines))), size)


def _frame(subject: Subject, plane: list[str], panel: Axes) -> None:
    label(panel, *map(subject.label, plane))
    panel.set(xlim=subject.span(plane[0], 2), ylim=subject.span(plane[1], 2))


def _slices(
    subject: Subject, times: Sequence[float] | None, at: Mapping[str, float] | None
) -> tuple[list[str], list[dict[str, float]]]:
    """The coordinates across and up, and the values of all others in each column of panels."""
    if len(subject.points) == 1:
        raise InputError(f"These data run along {min(subject.points)} alone, so they make no map. Use plots.fit.")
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


def _images(
    subject: Subject, equation: Equation | None, truth: Measurements | None, plane: list[str], held: dict[str, float]
) -> list[Image]:
    """Of one slice: the data, the fit, the misfit or the error, and any residual."""
    if truth is not None and not (isinstance(truth, Measurements) and set(truth.coords) == set(subject.points)):
        raise InputError(f"truth must be Measurements with the coordinates {', '.join(subject.points)}.")
    name, fitted, title = subject.name, subject.fitted, subject.place(held)
    across, up = (subject.span(axis, 96 if held else 240) for axis in plane)
    axes = {plane[1]: up, plane[0]: across} | {axis: np.array([value]) for axis, value in held.items()}
    pixels = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    blank = np.where(_among(subject.at(subject.sample(_OUTLINING)), pixels), 0, np.nan)

    def on_pixels(values: np.ndarray) -> Image:
        return Image(edges(across), edges(up), (values + blank).reshape(len(up), len(across)), title)

    def at_points(points: Points, values: np.ndarray) -> Image:
        x, y = (points[axis] for axis in plane)
        is_exact = all(np.all(points[axis] == value) for axis, value in held.items())
        return Image(*tiled(x, y, values) or (x, y, values), title if is_exact else title.replace(" = ", " ≈ "))

    rows = _near(subject.points, held)
    images = [at_points(subject.at(rows), subject.values[rows]), on_pixels(fitted.on_grid(name, **axes))]
    if truth is None:
        images.append(at_points(subject.at(rows), np.subtract(*subject.readings_and_fit(rows))))
    else:
        points, values = measured(truth, name)
        rows = _near(points, held)
        points = {axis: column[rows] for axis, column in points.items()}
        images.append(at_points(points, fitted(name, **points) - values[rows]))
    return images + ([on_pixels(_residual(equation, fitted, axes, pixels))] if equation else [])


def _among(points: Points, pixels: Points) -> np.ndarray:
    """Which pixels lie among the data. The rest stay blank, because the fit means nothing there."""
    data, places = (np.stack([group[axis] for axis in points], -1) for group in (points, pixels))
    low, half = data.min(0), np.ptp(data, axis=0) / 2
    return surrounded((data - low) / half - 1, (places - low) / half - 1)


def _residual(equation: Equation, fitted: FittedField, axes: Points, pixels: Points) -> np.ndarray:
    """Left side less right side. A spline is quickest one axis at a time, and a network in one pass for all terms."""
    names = [equation.lhs, *equation.coefficients, *equation.varying.values()]
    terms = [parse_term(name, equation.variables) for name in names]
    terms += [Term("", equation.beside_slope(name)) for name in equation.curves]
    on_grid = functools.cache(lambda factor: fitted.on_grid(fitted.variables.name(factor), **axes))
    value_of = on_grid if isinstance(fitted, FittedSpline) else fitted.factors(terms, pixels).__getitem__
    with np.errstate(all="ignore"):  # a user's term may be undefined somewhere, which stays blank
        return evaluate(terms[0].summands, value_of) - equation.right_side(value_of)


def _near(points: Points, held: dict[str, float]) -> np.ndarray:
    """The rows of a slice: those on it if they are enough to see, or else those of the thinnest slab that is."""
    if not held:
        return sampled(np.arange(len(next(iter(points.values())))))
    apart = distance(points, held)
    return sampled(np.flatnonzero(apart <= np.sort(apart)[min(800, len(apart) // (10 * len(held) ** 2))]))
