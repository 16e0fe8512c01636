"""The fields that a flow's law gives, though they were not measured."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from pdeready.errors import InputError
from pdeready.plots.canvas import LITERAL, Width, add_colour_bar, colour_scale, finished, inches, new_figure
from pdeready.plots.films.frames import chosen_frames
from pdeready.plots.films.view import FilmView
from pdeready.plots.typeset import headed, laws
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
    frames, rows = chosen_frames(film, times, _SHARES), {}
    when, blank = film.points["t"][frames], 0 * film.corrected(frames[0])
    pictures = (each + blank for each in replace(film, name=PRESSURE).fits(when))
    rows["Pressure over density"] = {
        film.place({"t": t}): each - np.nanmean(each) for t, each in zip(when, pictures, strict=True)
    }
    if names := [name for name in forcing_of(variables) if name in variables.fields]:
        rows["Forcing"] = {name: next(replace(film, name=name).fits(when[:1])) + blank for name in names}
    columns, heading = (
        max(map(len, rows.values())),
        headed(laws(result.candidates[0].printed[:1], size - 0.3), result, film.where),
    )
    figure = new_figure(
        size, len(rows) * (min((size - 1.2) / columns * film.tallness, 2.0) + 0.6) + heading.height + 0.2
    )
    for panels, (label, row) in zip(figure.subplots(len(rows), columns, squeeze=False), rows.items(), strict=True):
        colours = colour_scale(row.values(), centred=True)
        for panel, (title, picture) in zip(panels, row.items(), strict=False):
            film.show(panel, picture, norm=colours.norm, cmap=colours.cmap)
            panel.set_title(title, **LITERAL)
        for panel in panels[len(row) :]:
            panel.set_axis_off()
        add_colour_bar(list(panels), colours, label)
    figure.suptitle(heading.text, **heading.style)
    return finished(figure)
