"""Panels of colours: a row for each layer, such as the data or the misfit, and a column for each time."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from pdeready.plots.canvas import BLANK, LITERAL, Block, add_colour_bar, extent, finished, is_narrow, new_figure
from pdeready.plots.layout import PART


class Image(NamedTuple):
    """Values between the edges `across` and `up` if they have two axes, and otherwise at those points."""

    across: np.ndarray
    up: np.ndarray
    values: np.ndarray
    title: str = ""

    def draw(self, panel: Axes, **style: Any) -> None:
        panel.set_facecolor(BLANK)
        if self.values.ndim == 2:
            image = panel.pcolorfast(self.across, self.up, np.ma.masked_invalid(self.values), **style)
            image.set(interpolation_stage="data")  # so only the pixels that show are coloured
        else:
            size = np.clip((6_000 if self.title else 28_000) / len(self.values), 1.2, 14)
            panel.scatter(self.across, self.up, size, self.values, marker="s", linewidths=0, rasterized=True, **style)


class Layer(NamedTuple):
    """`scale` labels its colour bar."""

    title: str
    scale: str
    images: Sequence[Image]
    colours: ScalarMappable


def edges(centres: np.ndarray) -> np.ndarray:
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def maps_figure(layers: Sequence[Layer], frame: Callable[[Axes], None], heading: Block, size: float) -> Figure:
    """`frame` sets a panel's limits and labels. Many times wrap, and with only one the layers lie side by side."""
    count = max(len(layer.images) for layer in layers)
    if count == 1:
        columns = 1 if is_narrow(size) else 3 if len(layers) == 3 else 2
        cells = [(layer, 0) for layer in layers]
    else:
        shape = layers[-1].images[0].values.shape
        columns = min(count, 2 if shape[-1] > 2.5 * shape[0] else 3 if is_narrow(size) else 4)  # strips need width
        cells = [(layer, k + j) for k in range(0, count, columns) for layer in layers for j in range(columns)]
    shown = {number: (layer, k) for number, (layer, k) in enumerate(cells) if k < len(layer.images)}
    titles, rows = {n: layer.images[k].title for n, (layer, k) in shown.items()}, math.ceil(len(cells) / columns)
    figure = new_figure(size, rows * min(1.1 if columns == 1 else 0.7 * size / columns, 1.7))
    for number, (layer, k) in shown.items():
        panel, colours, title = figure.add_subplot(rows, columns, number + 1), layer.colours, titles[number]
        layer.images[k].draw(panel, norm=colours.norm, cmap=colours.cmap)
        frame(panel)
        if count == 1:
            title = f"{layer.title}\n{title}".strip()
        else:
            title = title.replace(", ", "\n") * (title != titles.get(number - columns))
            panel.set_ylabel(f"{layer.title.partition(':')[0]}\n{panel.get_ylabel()}".strip(), **LITERAL)
            panel.set_label(PART * bool(number % columns))
        panel.set_title(title, **LITERAL)
        if number % columns:
            panel.set_ylabel("")
        if number + columns in shown or is_narrow(size) and columns == 3 and number % columns != 1:  # no room for more
            panel.set_xlabel("")
        panel.tick_params(labelleft=not number % columns, labelbottom=number + columns not in shown)
        if k + 1 == len(layer.images) or (number + 1) % columns == 0:
            (low, high), (least, most) = colours.get_clim(), extent(each.values for each in layer.images)
            add_colour_bar([panel], colours, layer.scale, clipped=least < low or high < most)
    return finished(figure, heading)
