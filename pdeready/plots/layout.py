"""Panels placed in inches, from the lengths of their labels.

Matplotlib's own layouts draw every label several times to measure it, which takes longer than the picture does.
"""

import re
from collections.abc import Sequence
from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import AutoLocator, ScalarFormatter
from matplotlib.transforms import ScaledTranslation, Transform

from pdeready.results.format.text import RAISED

LETTERS, DIGITS = 8, 7  # points, at the printed size
FORMULAS = "stix"  # their font
PART = "part"  # labels a panel that belongs to the one before it, and so has no letter
HEADING_LINE, BAR = 0.2, 0.08  # inches: a line of formulas, and the width of a colour bar and of the gap before it
_LINE, _DIGIT = 1.25 * LETTERS / 72, 0.64 * DIGITS / 72  # inches


def with_powers(text: str) -> str:
    """2×10⁻⁵ for 2e-05, and 10⁻⁵ for 1e-05."""
    text = re.sub(r"e\+?([-−]?)0*(\d+)", lambda e: "×10" + ("-" * bool(e[1]) + e[2]).translate(RAISED), text)
    return re.sub(r"(?<![\d.])1×", "", text)


class _Numbers(ScalarFormatter):
    def get_offset(self) -> str:
        return re.sub("^(?=10)", "×", with_powers(super().get_offset()))


def shifted(panel: Axes, right: float, up: float) -> Transform:
    """The panel's own coordinates, moved by inches."""
    return panel.transAxes + ScaledTranslation(right, up, panel.figure.dpi_scale_trans)


def bars_of(panel: Axes) -> list[Axes]:
    return [each for each in panel.child_axes if isinstance(each, Axes)]


def _height(text: Text) -> float:
    if text.get_math_fontfamily() != FORMULAS:
        text.set_fontsize(LETTERS)
    return _LINE * len(text.get_text().splitlines())


def _ticks(axis: Axis) -> dict[float, str]:
    """The numbers along the axis, by their places."""
    if type(axis.get_major_formatter()) is ScalarFormatter:
        axis.set_major_formatter(numbers := _Numbers())
        numbers.set_powerlimits((-4, 5))
        numbers.set_useOffset(axis is axis.axes.xaxis)  # only there would long numbers collide
    axis.get_offset_text().set_fontsize(DIGITS)
    places, (low, high) = axis.get_majorticklocs(), sorted(axis.get_view_interval())
    texts = axis.get_major_formatter().format_ticks(list(places))
    return {place: text for place, text in zip(places, texts, strict=True) if low <= place <= high}


def _length(axis: Axis) -> float:
    """Of the longest number that the axis shows, in inches."""
    is_shown = axis.majorTicks[0].label1.get_visible() or axis.majorTicks[0].label2.get_visible()
    return _DIGIT * max(map(len, _ticks(axis).values()), default=0) if is_shown else 0


def _divide(axis: Axis, most: int) -> None:
    if isinstance(locator := axis.get_major_locator(), AutoLocator):
        locator.set_params(nbins=most, steps=[1, 2, 5, 10])


def _thin(axis: Axis, fitting: float, most: int) -> None:
    """As many numbers as fit, but two at least."""
    if isinstance(axis.get_major_locator(), AutoLocator):
        _divide(axis, int(np.clip(fitting, 1, most)))
        if len(places := list(_ticks(axis))) > max(fitting, 2):
            axis.set_ticks(places[:: len(places) - 1] if len(places) < 5 else places[::2])


def _beside(panel: Axes) -> tuple[float, bool]:
    """The width of the vertical axis's numbers, and whether a power of ten stands above them."""
    panel.tick_params(labelsize=DIGITS, length=2.5, width=0.6, pad=2)
    panel.spines[:].set_linewidth(0.6)
    _divide(panel.yaxis, 5)  # its length is not yet known
    width = length + 1.2 * BAR if (length := _length(panel.yaxis)) else BAR / 2
    return width, bool(panel.yaxis.get_major_formatter().get_offset())


def _margins(panel: Axes, letter: str, numbers: float, is_scaled: bool) -> tuple[float, float, float, float]:
    """What the panel needs to its left and right, above and below, in inches. Its labels are fixed there."""
    overhang = _length(panel.xaxis) / 2
    below = BAR / 2 + _LINE * bool(overhang)
    panel.xaxis.set_label_coords(0.5, 0, shifted(panel, 0, -below - BAR / 3))
    panel.yaxis.set_label_coords(0, 0.5, shifted(panel, -numbers, 0))
    left, right = numbers + _height(panel.yaxis.label), max(overhang, BAR / 2)
    lift = _LINE * bool(is_scaled and panel.get_title())
    for bar in bars_of(panel):
        width, has_power = _beside(bar)
        bar.yaxis.set_label_coords(1, 0.5, shifted(bar, width, 0))
        bar.yaxis.get_offset_text().set_horizontalalignment("left")
        bar.set_title("", y=1)
        right, is_scaled = 2 * BAR + width + _height(bar.yaxis.label) + BAR, is_scaled or has_power
    above = max(lift + _height(panel.title), _LINE * bool(letter or is_scaled))
    panel.set_title(panel.get_title(), y=1, pad=3 + 72 * lift, fontproperties=panel.title.get_fontproperties().copy())
    if letter:
        panel.text(0, 1, letter, transform=shifted(panel, -BAR, BAR), ha="right", size=LETTERS, weight="bold")
        left = max(left, 2 * _LINE + BAR / 2)
    return left + BAR / 2, right, above + BAR, below + _height(panel.xaxis.label) + BAR / 2


def _gaps(spans: Sequence[range], before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Before each row or column, and after the last."""
    gaps = np.zeros((2, max(span.stop for span in spans) + 1))
    np.maximum.at(gaps[0], [span.start for span in spans], before)
    np.maximum.at(gaps[1], [span.stop for span in spans], after)
    return gaps.sum(0)


def lay_out(figure: Figure) -> None:
    """Letter and place the panels of one grid. They share the figure's height, and it grows to hold their labels."""
    panels, (width, height) = figure.axes, figure.get_size_inches()
    cells = [cell for panel in panels if (cell := panel.get_subplotspec())]
    main = [panel for panel in panels if panel.get_label() != PART]
    letters = {panel: f"({letter})" for panel, letter in zip(main, ascii_lowercase * (len(main) > 1), strict=False)}
    (numbers, scaled), columns = np.transpose([_beside(panel) for panel in panels]), [c.colspan for c in cells]
    aligned = [numbers[[each.start == own.start for each in columns]].max() for own in columns]
    margins = map(_margins, panels, [letters.get(panel, "") for panel in panels], aligned, scaled)
    left, right, above, below = np.transpose(list(margins))
    right[[c.num2 + 1 not in [other.num1 for other in cells] and not c.is_last_col() for c in cells]] = 0  # it has room
    across, down = _gaps(columns, left, right), _gaps([c.rowspan for c in cells], above, below)
    grid = cells[0].get_gridspec()
    widths, heights = np.array(grid.get_width_ratios(), float), np.array(grid.get_height_ratios(), float)
    widths = (max(width - across.sum(), width / 4) * widths / widths[: len(across) - 1].sum())[: len(across) - 1]
    needed = np.zeros(len(down) - 1)
    for panel, cell in zip(panels, cells, strict=True):  # a row of pictures is no taller than they are
        own = (panel.get_box_aspect() or np.inf) * widths[cell.colspan.start]
        needed[cell.rowspan] = np.maximum(needed[cell.rowspan], own)
    heights = np.minimum((height * heights / heights.sum())[: len(needed)], needed)
    for heading in figure.texts:
        down[0] += BAR / 2 + _height(heading) * (HEADING_LINE / _LINE if heading.get_parse_math() else 1)
    down[-1] += sum(legend.get_window_extent().height / figure.dpi + BAR / 2 for legend in figure.legends)
    figure.set_figheight(height := down.sum() + heights.sum())
    for heading in figure.texts:
        heading.set_y(1 - BAR / 2 / height)
    x = np.cumsum(np.insert(across, range(1, len(across)), widths)) / width  # both edges of each column
    y = 1 - np.cumsum(np.insert(down, range(1, len(down)), heights)) / height
    for panel, cell in zip(panels, cells, strict=True):
        x0, x1 = x[2 * cell.colspan.start], x[2 * cell.colspan.stop - 1]
        y1, y0 = y[2 * cell.rowspan.start], y[2 * cell.rowspan.stop - 1]
        panel.set_position((x0, y0, x1 - x0, y1 - y0))
        longest = max(map(len, _ticks(panel.xaxis).values()), default=0)
        _thin(panel.xaxis, (x1 - x0) * width / (_DIGIT * (longest + 1)), 9)
        _thin(panel.yaxis, (y1 - y0) * height / _LINE + 1, 5)
