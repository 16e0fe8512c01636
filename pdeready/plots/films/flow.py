"""The fields that a flow's law gives, though they were not measured."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from pdeready.errors import InputError
from pdeready.plots.canvas import Width, colour_scale, inches
from pdeready.plots.films.view import FilmView
from pdeready.plots.maps import Layer, maps_figure
from pdeready.plots.typeset import heading_of
from pdeready.results import Result
from pdeready.terms.vectors import PRESSURE, forcing_of

_SHARES = (0.1, 0.5, 0.9)  # of the frames; the first and the last have the noisiest pressure


def pressure(
    result: Result,
    *,
    times: Sequence[float] | None = None,
    at: Mapping[str, float] | None = None,
    experiment: int = 0,
    width: Width = "page",
) -> Figure:
    """Frames of a flow's pressure, each less its mean, and below them any steady forcing.

    Args:
        at: Where to cut a volume, as in {"z": 0.5}.
        width: "column", "page" or millimetres.
    """
    size, variables = inches(width), result.equation.variables
    if not variables.flow:
        raise InputError("This is no law of a flow, so it has no pressure. plots.field draws the measured fields.")
    film = FilmView.of(result, None, experiment, at)
    frames = film.frames(times, _SHARES)
    when, blank = film.points["t"][frames], 0 * film.corrected(frames[0])
    pictures = zip(when, (each + blank for each in replace(film, name=PRESSURE).fits(when)), strict=True)
    forcing = (name for name in forcing_of(variables) if name in variables.fields)
    rows = {
        "Pressure/density": [film.image(each - np.nanmean(each), film.place({"t": t})) for t, each in pictures],
        "Forcing": [film.image(next(replace(film, name=name).fits(when[:1])) + blank, name) for name in forcing],
    }
    layers = [
        Layer("", key, row, colour_scale([each.values for each in row], True)) for key, row in rows.items() if row
    ]
    return maps_figure(layers, film.frame, heading_of(result, result.candidates[0].printed[:1], size, film.where), size)
