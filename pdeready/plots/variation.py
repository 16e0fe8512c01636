"""The coefficients that vary, with their bands."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pdeready.errors import InputError
from pdeready.plots.canvas import (
    BLUE,
    LITERAL,
    ORANGE,
    Width,
    add_colour_bar,
    colour_scale,
    finished,
    folded,
    grid,
    inches,
    is_narrow,
)
from pdeready.plots.films.view import FilmView
from pdeready.plots.subject import Subject, is_film, with_unit
from pdeready.plots.typeset import headed, laws
from pdeready.results import Result
from pdeready.results.curve import Curve, Map
from pdeready.results.format.writing import Writer
from pdeready.terms.algebra import evaluate
from pdeready.terms.parse import parse_term


def varying(result: Result, *, width: Width = "page") -> Figure:
    """Each coefficient that varies, with its 95% band, its mean and any simple form, under the typeset law.

    Args:
        width: "column", "page" or millimetres.
    """
    size, subject = inches(width), FilmView.of(result, None, 0) if is_film(result) else Subject.any_of(result)
    shown = [
        (equation, term, is_error)
        for equation in result.equations.values()
        for term, curve in equation.curves.items()
        for is_error in (False, True)[: len(curve.spans)]
    ]
    if not shown:
        raise InputError("No coefficient of this law varies. plots.candidates draws constant ones.")
    heading = headed(laws([each for each in result.equations.values() if each.curves], size - 0.3, most=6), result)
    columns = 1 if is_narrow(size) else min(len(shown), 2)
    figure, panels = grid(size, len(shown), columns, 1.5 + 0.15 * size / columns)
    for panel, (equation, term, is_error) in zip(panels, shown, strict=True):
        unit = equation.units.get(term, "1")
        if isinstance(curve := equation.curves[term], Map) and isinstance(subject, FilmView):
            name = "Standard error" if is_error else Writer(equation).call(term)
            _draw_map(panel, subject, curve, is_error, with_unit(name, unit * (unit != "1")))
            continue
        _draw(panel, curve)
        panel.axhline(equation.coefficients[term], color="0.35", linestyle=":", linewidth=0.8, label="Mean")
        panel.set_xlabel(subject.label(equation.curves[term].along), **LITERAL)
        panel.set_ylabel(folded(with_unit(Writer(equation).call(term), unit * (unit != "1")), 24), **LITERAL)
    keys = {
        label: handle for panel in figure.axes for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    return finished(figure, heading, list(keys.values()))


def _draw_map(panel: Axes, film: FilmView, curve: Map, is_error: bool, label: str) -> None:
    places = dict(zip(film.plane, np.meshgrid(*map(film.axis, film.plane), indexing="ij"), strict=True))
    picture = curve.at(curve.where(places.__getitem__))[is_error]
    picture = np.where(film.camera.maps.get("outside", False), np.nan, picture)
    colours = colour_scale([picture], tail=0)
    film.show(panel, picture, norm=colours.norm, cmap=colours.cmap)
    add_colour_bar([panel], colours, label, clipped=False)


def _draw(panel: Axes, curve: Curve) -> None:
    if curve.by_run:
        reach = np.nan_to_num(1.96 * np.array(curve.errors), posinf=np.nan)
        panel.errorbar(curve.places, curve.values, reach, fmt="o", ms=4, color=BLUE, capsize=2, label="95% interval")
        panel.locator_params("x", integer=True)
        return
    places = np.union1d(curve.places, np.linspace(curve.places[0], curve.places[-1], 400))
    values, errors = curve.at(places)
    panel.plot(places, values, color=BLUE, linewidth=1.2, label="Estimate")
    # An unknown error must fill the panel, where infinity would leave it blank.
    reach = np.nan_to_num(1.96 * errors, nan=np.inf, posinf=np.inf).clip(0, 20 * (np.abs(values).max() or 1))
    panel.fill_between(places, values - reach, values + reach, color=BLUE, alpha=0.2, linewidth=0, label="95% band")
    if curve.formula:
        panel.plot(places, _form(curve, places), "--", color=ORANGE, linewidth=1, label="Simple form")
    panel.margins(x=0.01)


def _form(curve: Curve, places: np.ndarray) -> np.ndarray:
    term = parse_term(curve.formula, curve.variables)
    with np.errstate(all="ignore"):
        return evaluate(term.summands, lambda _: places) + np.zeros_like(places)
