"""What the camera did: its faults as maps, and the frames' gains as a curve."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pdeready.plots.canvas import BLUE, LITERAL, ORANGE, add_colour_bar, colour_scale, folded, label
from pdeready.plots.films.view import FilmView, spaced
from pdeready.plots.subject import Labelled, sampled


def fault_drawings(film: FilmView) -> list[Callable[[Axes], None]]:
    """One for each fault that shows."""
    camera, maps, times = film.camera, film.camera.maps, film.points["t"][slice(*film.camera.frames)]
    blank = np.where(maps.get("outside", False), np.nan, np.zeros(film.shape))
    titles = {
        "flat": "Gain of each pixel",
        "background": film.quantity("Background", film.name),
        "pattern": film.quantity("Fixed pattern", film.name),
        "saturated": "Share of frames saturated",
    }
    drawings: list[Callable[[Axes], None]] = [
        partial(_map, film, title, maps[key] + np.where(maps.get("dust", False), np.nan, blank), key)
        for key, title in titles.items()
        if key in maps and np.nanmin(maps[key]) < np.nanmax(maps[key])
    ]
    if np.isnan(blank).any() or np.any(maps.get("dust")):
        drawings.append(partial(_left_out, film, blank))
    drawings.append(partial(by_frame, film, times, "Gain of each frame", camera.gains))
    if np.nan_to_num(camera.offsets).any():
        drawings.append(
            partial(by_frame, film, times, film.quantity("Offset of each frame", film.name), camera.offsets)
        )
    return drawings


def fit_and_misfit(film: FilmView) -> tuple[np.ndarray, np.ndarray]:
    """At a sample of the values that were used. The camera's faults are taken out, as they are of its noise."""
    frames = film.used[spaced(len(film.used), 6)]
    fit = np.ravel(list(film.fits(film.points["t"][frames])))
    misfit = np.ravel([film.corrected(frame) - film.camera.maps.get("pattern", 0) for frame in frames]) - fit
    rows = sampled(np.flatnonzero(np.isfinite(misfit)))
    return fit[rows], misfit[rows]


def _map(film: FilmView, title: str, values: np.ndarray, key: str, panel: Axes) -> None:
    colours = colour_scale([values], centred=key == "pattern")
    film.show(panel, values, norm=colours.norm, cmap=colours.cmap)
    panel.set_title(folded(title, 22), **LITERAL)
    add_colour_bar([panel], colours, "")


def _left_out(film: FilmView, blank: np.ndarray, panel: Axes) -> None:
    """Dust is drawn as dots, because one pixel of a large frame would not show."""
    film.show(panel, blank, cmap="Greys", vmin=0, vmax=1)
    rows, columns = np.nonzero(film.camera.maps.get("dust", np.zeros((1, 1))))
    down, across = map(film.axis, film.plane)
    style: dict[str, Any] = {"markersize": max(0.7, 100 / len(across)), "markeredgewidth": 0, "rasterized": True}
    panel.plot(across[columns], down[rows], "s", color=ORANGE, **style)
    kinds = {"Outside (grey)": np.isnan(blank).any(), "Dust (orange)": len(rows)}
    panel.set_title("\n".join(words for words, shows in kinds.items() if shows))


def by_frame(subject: Labelled, times: np.ndarray, up: str, values: np.ndarray, panel: Axes) -> None:
    panel.plot(times, values, ".-", color=BLUE, markersize=2.5, linewidth=0.6)
    label(panel, subject.label("t"), folded(up, 18))
