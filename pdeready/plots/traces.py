"""Readings as points with a model's curves over them, and the misfit below."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.typing import ColorType

from pdeready.plots.canvas import BLUE, LITERAL, finished, folded, is_narrow, new_figure
from pdeready.plots.typeset import Block

_TANGLED = 0.2  # a misfit of this share of the readings' spread hides which curve a point belongs to
_MOST_DOTS = 2500  # on one curve; more are drawn as an image, to keep a PDF small


@dataclass(frozen=True, eq=False)
class Trace:
    """`readings` and `misfit` are at `places`. The `model` and its `band` are at `steps`, `joined` or as crosses."""

    title: str
    places: np.ndarray
    readings: np.ndarray
    misfit: np.ndarray
    steps: np.ndarray
    model: np.ndarray
    band: tuple[np.ndarray, np.ndarray] | None = None
    joined: bool = True


@dataclass(frozen=True)
class Words:
    """The labels of the three axes, and the legend's names for the points and the line."""

    across: str
    up: str
    misfit: str
    readings: str
    model: str


def traces_figure(traces: Sequence[Trace], words: Words, heading: Block, width: float, separate: bool | None) -> Figure:
    """Noisy curves get a panel each, unless `separate` says otherwise."""
    if separate is None:
        misfit, readings = (np.concatenate([getattr(c, part) for c in traces]) for part in ("misfit", "readings"))
        separate = (
            len(traces) > 1 and not np.isnan(misfit).all() and bool(np.nanstd(misfit) > _TANGLED * np.nanstd(readings))
        )
    groups = [[trace] for trace in traces] if separate else [list(traces)]
    columns = min(len(groups), 2 if is_narrow(width) or len(groups) == 4 else 3)
    rows = math.ceil(len(groups) / columns)
    keys = _keys(words, traces, "0.35" if traces[0].title else BLUE)
    tints = [BLUE] * len(traces) if separate else tints_of(len(traces))
    if not separate:
        named = [(each.title, tint) for each, tint in zip(traces, tints, strict=True) if each.title]
        keys = [*(Line2D([], [], color=tint, label=title) for title, tint in named), *keys]
    across = max(1, min(len(keys), int(width / (0.3 + 0.052 * max(len(str(key.get_label())) for key in keys)))))
    body = rows * (1.1 + 0.27 * width / columns if separate else 1.9 + 0.2 * width)
    figure = new_figure(width, body + heading.height + 0.16 * math.ceil(len(keys) / across) + 0.4)
    panels = figure.subplots(2 * rows, columns, sharex=True, height_ratios=[2.6, 1] * rows, squeeze=False)
    for number in range(rows * columns):
        row, column = divmod(number, columns)
        upper, lower = panels[2 * row : 2 * row + 2, column]
        if number >= len(groups):
            upper.remove()
            lower.remove()
            continue
        if number:
            upper.sharey(panels[0, 0])
            lower.sharey(panels[1, 0])
        for trace, tint in zip(groups[number], tints, strict=False):
            _draw(upper, lower, trace, tint, "0.35" if separate or not trace.title else tint)
        lower.axhline(0, color="black", linewidth=0.5)
        if separate:
            upper.set_title(groups[number][0].title, **LITERAL)
        for panel, label in (
            (upper, folded(words.up, 16 if separate else 28)),
            (lower, folded(words.misfit, 8 if separate else 12)),
        ):
            panel.set_ylabel("" if column else label, **LITERAL)
            panel.tick_params(labelleft=not column)
            panel.margins(x=0.01)
        if number + columns >= len(groups):
            lower.set_xlabel(textwrap.fill(words.across, int(13 * width / columns), break_on_hyphens=False), **LITERAL)
            lower.tick_params(labelbottom=True)
    figure.align_ylabels()
    figure.suptitle(heading.text, **heading.style)
    legend = figure.legend(
        handles=keys,
        loc="outside lower center",
        ncols=across,
        frameon=False,
        fontsize=7,
        handlelength=1.4,
        columnspacing=1.2,
        handletextpad=0.5,
    )
    for text in legend.get_texts():
        text.set(**LITERAL)
    return finished(figure)


def tints_of(count: int) -> list[ColorType]:
    """In order from dark to light, which survives printing in grey."""
    return [BLUE] if count == 1 else [colormaps["viridis"](share) for share in np.linspace(0, 0.85, count)]


def _keys(words: Words, traces: Sequence[Trace], tint: ColorType) -> list[Artist]:
    has_band = any(trace.band for trace in traces)
    return [
        Line2D([], [], color="0.35", linestyle="", marker="o", markersize=2.5, label=words.readings),
        Line2D([], [], color=tint, linewidth=1, label=words.model, **_stroke(traces[0])),
        *[Patch(color=tint, alpha=0.2, linewidth=0, label="95% band")] * has_band,
    ]


def _stroke(trace: Trace) -> dict[str, Any]:
    return {} if trace.joined else {"linestyle": "", "marker": "+", "markersize": 3, "markeredgewidth": 0.6}


def _draw(upper: Axes, lower: Axes, trace: Trace, tint: ColorType, dots: ColorType) -> None:
    count = len(trace.places)
    size = float(np.clip(26 / math.sqrt(count), 1.3, 3))
    for panel, values in ((upper, trace.readings), (lower, trace.misfit)):
        panel.plot(
            trace.places,
            values,
            "o",
            color=dots,
            markersize=size,
            markeredgewidth=0,
            alpha=0.6,
            rasterized=count > _MOST_DOTS,
        )
    upper.plot(trace.steps, trace.model, color=tint, linewidth=0.7 if count > 300 else 1, zorder=3, **_stroke(trace))
    if trace.band:
        upper.fill_between(trace.steps, *trace.band, color=tint, alpha=0.2, linewidth=0)
