"""Frames of the data, of the fit and of the misfit."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from pdeready.errors import InputError
from pdeready.measurements import Measurements
from pdeready.measurements.grid import Frames
from pdeready.plots.canvas import LITERAL, add_colour_bar, colour_scale, finished, is_narrow, new_figure
from pdeready.plots.cuts import listed
from pdeready.plots.films.view import TAIL, FilmView

# Of the frames that were used. Most films change fastest at first.
_SHARES, _NARROW_SHARES = (0, 0.1, 0.4, 1), (0, 0.3, 1)


def chosen_frames(film: FilmView, times: Sequence[float] | None, shares: Sequence[float] = _SHARES) -> list[int]:
    if times is None:
        return sorted({int(film.used[math.ceil(share * (len(film.used) - 1))]) for share in shares})
    return [film.nearest("t", time) for (time,) in listed(times, "times", 1)]


def frames_figure(
    film: FilmView, truth: Measurements | None, times: Sequence[float] | None, size: float, warning: str
) -> Figure:
    """Time runs along a row. A longer list of times wraps."""
    shares = _NARROW_SHARES if is_narrow(size) else _SHARES
    frames, clean = chosen_frames(film, times, shares), _clean(film, truth)
    pictures = [_pictures(film, frame, clean) for frame in frames]
    # The data and the fit share their colours, which dust and the outside of the sample must not stretch.
    levels = colour_scale([each for data, fit, _ in pictures for each in (fit, _within(data, fit))], tail=TAIL)
    differences = colour_scale([last for *_, last in pictures], centred=True)
    titles = ("Data", "Fit", "Misfit" if truth is None else "Error")
    columns = min(len(frames), len(shares))
    blocks = math.ceil(len(frames) / columns)
    side = min((size - 1.35) / columns * film.tallness, 2.0)
    figure = new_figure(size, blocks * (3 * side + 0.45) + 0.6 + 0.15 * bool(warning))
    panels = figure.subplots(3 * blocks, columns, sharex=True, sharey=True, squeeze=False)
    figure.set_layout_engine("compressed")
    for number in range(blocks * columns):
        block, column = divmod(number, columns)
        for row, panel in enumerate(panels[3 * block : 3 * block + 3, column]):
            if number >= len(frames):
                panel.set_axis_off()
                continue
            colours = differences if row == 2 else levels
            film.show(panel, pictures[number][row], norm=colours.norm, cmap=colours.cmap)
            panel.set_ylabel(f"{titles[row]}\n{panel.get_ylabel()}", **LITERAL)
            panel.label_outer()
            if not row:
                panel.set_title(film.place({"t": film.points["t"][frames[number]]}), **LITERAL)
    for block in panels.reshape(blocks, 3, columns):
        add_colour_bar(list(block[:2].flat), levels, film.quantity(film.name, film.name), aspect=24)
        add_colour_bar(list(block[2]), differences, film.quantity(titles[2], film.name), aspect=12)
    figure.suptitle(film.heading + warning, **LITERAL)
    return finished(figure)


def _clean(film: FilmView, truth: Measurements | None) -> Frames | None:
    if truth is None:
        return None
    grid = truth.grid if isinstance(truth, Measurements) else None
    if not (grid and film.name in grid.fields and (*grid.axes, grid.shape) == (*film.points, film.grid.shape)):
        raise InputError(f"truth must be a film of {film.name} on the grid of the data.")
    return grid.fields[film.name]


def _pictures(film: FilmView, frame: int, clean: Frames | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The data, the fit as the camera would read it, and the misfit or the error."""
    data = film.read(frame)
    if frame not in film.used:
        return data, data * np.nan, data * np.nan
    (field,) = film.fits(film.points["t"][[frame]])
    fit = film.camera.reading(frame, field)
    return data, fit, data - fit if clean is None else field - film.read(frame, clean) + 0 * fit


def _within(data: np.ndarray, fit: np.ndarray) -> np.ndarray:
    """The data where there is a fit, if there is any."""
    return data[np.isfinite(fit)] if np.isfinite(fit).any() else data
