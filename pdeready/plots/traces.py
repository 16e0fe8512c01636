"""Readings as points with a model's curves over them, and the misfit below."""

import math
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.typing import ColorType

from pdeready.plots.canvas import BLUE, Block, finished, folded, is_narrow, label, new_figure
from pdeready.plots.layout import PART
from pdeready.plots.subject import Labelled

_TANGLED = 0.2  # a misfit of this share of the readings' spread hides which curve a point belongs to
_MOST_DOTS = 2500  # on one curve; more are drawn as an image, to keep a PDF small
_DOTS = "0.35"


class Trace(NamedTuple):
    """The `model` and its `band` are at `steps`, `joined` or as crosses. `readings` and `misfit` are at `places`."""

    title: str
    along: str
    steps: np.ndarray
    model: np.ndarray
    places: np.ndarray = np.zeros(0)
    readings: np.ndarray = np.zeros(0)
    misfit: np.ndarray = np.zeros(0)
    band: Sequence[np.ndarray] = ()
    joined: bool = True


def traces_figure(
    subject: Labelled,
    traces: Sequence[Trace],
    names: tuple[str, str],
    heading: Block,
    size: float,
    separate: bool | None,
    beside: Callable[[Axes], None] | None = None,
) -> Figure:
    """Noisy curves get a panel each, unless `separate` says otherwise.

    `names` are the legend's for the points, if there are any, and for the line. `beside` draws a lone curve's key map.
    """
    if separate is None:
        misfit, readings = (np.concatenate([getattr(c, part) for c in traces]) for part in ("misfit", "readings"))
        is_noisy = np.isfinite(misfit).any() and np.nanstd(misfit) > _TANGLED * np.nanstd(readings)
        separate = bool(len(traces) > 1 and is_noisy)
    groups = [[trace] for trace in traces] if separate else [list(traces)]
    columns = min(len(groups), 2 if is_narrow(size) or len(groups) == 4 else 3)
    rows, ratios = math.ceil(len(groups) / columns), [2.6, 1] if names[0] else [1]
    # From dark to light, which survives printing in grey.
    tints: list[Any] = list(colormaps["viridis"](np.linspace(0, 0.85, len(traces)))) if len(groups[0]) > 1 else [BLUE]
    figure = new_figure(size, rows * (0.7 + 0.27 * size / columns if separate else 1.3 + 0.2 * size))
    widths = [2 if is_narrow(size) else 3, 1] if beside else [1] * columns
    cells = figure.add_gridspec(rows * len(ratios), len(widths), height_ratios=ratios * rows, width_ratios=widths)
    ups = folded(subject.label(subject.name), 18 if separate else 28), subject.quantity("Misfit", subject.name)
    for number, group in enumerate(groups):
        (row, column), panels = divmod(number, columns), list[Axes]()
        for k in range(len(ratios)):
            shared = {"sharex": figure.axes[0] if number + k else None, "sharey": figure.axes[k] if number else None}
            panels.append(panel := figure.add_subplot(cells[len(ratios) * row + k, column], label=PART * k, **shared))
            is_lowest = k + 1 == len(ratios) and number + columns >= len(groups)
            across = textwrap.fill(subject.label(traces[0].along), int(13 * size / columns), break_on_hyphens=False)
            up = folded(ups[k], 8 if separate else 12) if k else ups[k]
            label(panel, across * is_lowest, up * (not column), group[0].title * (separate and not k))
            panel.tick_params(labelleft=not column, labelbottom=is_lowest)
            panel.margins(x=0.01)
        for trace, tint in zip(group, tints, strict=True):
            _draw(panels, trace, tint, tint if len(tints) > 1 else _DOTS)
        for lower in panels[1:]:
            lower.axhline(0, color="black", linewidth=0.5)
    if beside:
        beside(figure.add_subplot(cells[:, 1], anchor="N"))
    named = [] if separate else [(each.title, tint) for each, tint in zip(traces, tints, strict=True) if each.title]
    shade = _DOTS if len(tints) > 1 else BLUE
    keys: list[Artist] = [Line2D([], [], color=tint, label=title) for title, tint in named]
    keys += [Line2D([], [], color=_DOTS, linestyle="", marker="o", markersize=2.5, label=names[0])] * bool(names[0])
    keys += [Line2D([], [], color=shade, linewidth=1, label=names[1], **_stroke(traces[0]))]
    keys += [Patch(color=shade, alpha=0.2, linewidth=0, label="95% band")] * bool(traces[0].band)
    return finished(figure, heading, keys)


def _stroke(trace: Trace) -> dict[str, Any]:
    return {} if trace.joined else {"linestyle": "", "marker": "+", "markersize": 3, "markeredgewidth": 0.6}


def _draw(panels: list[Axes], trace: Trace, tint: ColorType, dots: ColorType) -> None:
    upper, count = panels[0], len(trace.places)
    style: dict[str, Any] = {"color": dots, "markeredgewidth": 0, "alpha": 0.6, "rasterized": count > _MOST_DOTS}
    for panel, values in zip(panels, (trace.readings, trace.misfit), strict=True) if count else ():
        panel.plot(trace.places, values, "o", markersize=np.clip(26 / math.sqrt(count), 1.3, 3), **style)
    upper.plot(trace.steps, trace.model, color=tint, linewidth=0.7 if count > 300 else 1, zorder=3, **_stroke(trace))
    if trace.band:
        upper.fill_between(trace.steps, trace.band[0], trace.band[1], color=tint, alpha=0.2, linewidth=0)
