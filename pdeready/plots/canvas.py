"""What all the pictures share."""

import io
import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import AsinhNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, ScalarFormatter
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from pdeready.errors import InputError
from pdeready.plots.fonts import add_fonts
from pdeready.plots.layout import BAR, DIGITS, HEADING_LINE, bars_of, lay_out, with_powers
from pdeready.runtime.threads import ignoring

# For any text that a user may have written: it is drawn as it is, never read as a formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
LEGEND: dict[str, Any] = {"frameon": False, "fontsize": DIGITS, "handlelength": 1.4, "handletextpad": 0.5}

BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#999999"  # Okabe and Ito's colours
BLANK = "#d9d9d9"  # unlike white, it cannot be taken for zero

Width = Literal["column", "page"] | float

_MILLIMETRES = {"column": 85.0, "page": 175.0}  # within the limits of most journals
_PIXELS, _PRINTED_PIXELS = 200, 400  # to the inch


class Block(NamedTuple):
    """Lines of text, and the keywords with which Matplotlib must draw them."""

    text: str
    style: dict[str, Any] = LITERAL

    @property
    def height(self) -> float:
        """In inches."""
        return HEADING_LINE * len(self.text.splitlines())


def inches(width: Width) -> float:
    size = _MILLIMETRES.get(width) if isinstance(width, str) else width
    if not isinstance(size, numbers.Real) or not 70 <= float(size) <= 500:
        raise InputError(f"width must be 'column', 'page' or millimetres from 70 to 500, not {width!r}.")
    return float(size) / 25.4


def is_narrow(size: float) -> bool:
    """Whether panels must be stacked, for a width in inches."""
    return size < 5


class Picture(Figure):
    """A figure that a notebook displays even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return encoded(self, "png")

    def savefig(self, fname: Any, **options: Any) -> None:  # type: ignore[override]
        """Journals refuse Matplotlib's usual Type 3 fonts, and ask for images of 300 dpi or more."""
        options.setdefault("dpi", _PRINTED_PIXELS)
        # `add_fonts` has named the missing glyphs, and only once.
        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}), ignoring(message="Glyph .* missing"):
            super().savefig(fname, **options)


def new_figure(width: float, height: float) -> Figure:
    """`height` is that of the panels alone, in inches. `finished` adds what their labels need."""
    figure = FigureCanvasAgg(Picture(figsize=(width, height))).figure
    figure.set_layout_engine("none")  # whatever the user's settings say
    return figure


def grid(size: float, count: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, each so many inches high."""
    rows = math.ceil(count / columns)
    figure = new_figure(size, rows * height)
    return figure, [figure.add_subplot(rows, min(columns, count), k + 1) for k in range(count)]


def label(panel: Axes, across: str = "", up: str = "", title: str = "") -> None:
    panel.set_xlabel(across, **LITERAL)
    panel.set_ylabel(up, **LITERAL)
    panel.set_title(title, **LITERAL)


def plain_logs(axis: Axis) -> None:
    """0.01 and 10⁻⁵ on a logarithmic axis, as text. Formulas are slow to set."""
    axis.set_major_formatter(lambda value, _: with_powers(f"{value:g}").replace("-", "−"))
    axis.set_minor_locator(NullLocator())


def finished(figure: Figure, heading: Block | None = None, keys: Sequence[Artist] = ()) -> Figure:
    """With a heading above and a legend below, laid out for print. Matplotlib's global settings stay as they are."""
    if heading and heading.text:
        figure.suptitle(heading.text, **heading.style)
    if keys:
        fitting = figure.get_figwidth() / (0.3 + 0.052 * max(len(str(key.get_label())) for key in keys))
        figure.legend(handles=keys, loc="lower center", ncols=max(1, int(fitting)), columnspacing=1.2, **LEGEND)
    panels = [each for panel in figure.axes for each in (panel, *bars_of(panel))]
    legends = [*figure.legends, *filter(None, map(Axes.get_legend, panels))]
    names = [text for legend in legends for text in legend.get_texts()]
    for text in names:
        text.set(**LITERAL)
    labels = (text for panel in panels for text in (panel.title, panel.xaxis.label, panel.yaxis.label, *panel.texts))
    add_fonts([*figure.texts, *names, *labels])
    with ignoring(message="Glyph .* missing"):
        lay_out(figure)
    return figure


def encoded(figure: Figure, kind: Literal["png", "pdf"]) -> bytes:
    buffer = io.BytesIO()
    quick: Any = {"dpi": _PIXELS, "pil_kwargs": {"compress_level": 3}}  # faster, and hardly larger
    figure.savefig(buffer, format=kind, **quick if kind == "png" else {})
    return buffer.getvalue()


def shortened(text: str, most: int = 48) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 1] + "…"


def folded(label: str, most: int) -> str:
    """A label that is longer than its axis gets a second line for its unit."""
    return label if len(label) <= most else "\n(".join(label.rsplit(" (", 1))


def extent(arrays: Iterable[np.ndarray], tail: float = 0) -> np.ndarray:
    """The least and the greatest of the finite values, less the share `tail` of each array at each end."""
    finite = [values for each in arrays if len(values := each[np.isfinite(each)])] or [np.zeros(1)]
    ends = np.array([np.quantile(each, [tail, 1 - tail]) if tail else (each.min(), each.max()) for each in finite])
    return np.array([ends.min(), ends.max()])


def colour_scale(arrays: Iterable[np.ndarray], centred: bool = False, tail: float = 0) -> ScalarMappable:
    """A `centred` one is stretched over the bulk of the values, which a lone peak would otherwise wash out."""
    if not centred:
        return ScalarMappable(Normalize(*extent(arrays, tail)), "viridis")
    sizes = [np.abs(each) for each in arrays]
    most = extent(sizes, tail)[1] or 1.0
    return ScalarMappable(AsinhNorm(max(extent(sizes, 0.05)[1], most / 100), -most, most), "RdBu_r")


def add_colour_bar(panels: Sequence[Axes], colours: ScalarMappable, label: str, clipped: bool = False) -> None:
    """Beside the last panel. Pointed ends say that some values lie beyond the scale."""
    panel = panels[-1]
    beside = panel.figure.dpi_scale_trans + ScaledTranslation(1, 0, panel.transAxes)  # type: ignore[arg-type]
    bar = panel.inset_axes((BAR, 0, BAR, 1), transform=blended_transform_factory(beside, panel.transAxes))
    panel.figure.colorbar(colours, bar, extend="both" if clipped else "neither").set_label(folded(label, 18), **LITERAL)
    if isinstance(colours.norm, AsinhNorm):
        most = colours.get_clim()[1]
        outer = most - most % (10 ** math.floor(math.log10(most)) / 2)
        inner = float(f"{colours.norm.inverse(0.25 + colours.norm(outer) / 2):.1g}")  # halfway up to it
        bar.set_yticks([-outer, -inner, 0, inner, outer])
        bar.yaxis.set(major_formatter=ScalarFormatter(), minor_locator=NullLocator())
