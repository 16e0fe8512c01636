"""What all the pictures share."""

import functools
import io
import numbers
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib import font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.text import Text

from pdeready.errors import InputError
from pdeready.runtime.threads import ignoring

# For any text that a user may have written: it is drawn as it is, never read as a formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}

BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#999999"  # Okabe and Ito's colours
BLANK = "#d9d9d9"  # unlike white, it cannot be taken for zero

FORMULAS = "stix"  # their font

Width = Literal["column", "page"] | float

_MILLIMETRES = {"column": 85.0, "page": 175.0}  # within the limits of most journals
_LETTERS, _DIGITS = 8, 7  # points, at the printed size
_PIXELS, _PRINTED_PIXELS = 200, 400  # to the inch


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

    def draw(self, renderer: Any) -> None:
        _add_fonts(self)
        super().draw(renderer)

    def savefig(self, fname: Any, **options: Any) -> None:  # type: ignore[override]
        """Journals refuse Matplotlib's usual Type 3 fonts, and ask for images of 300 dpi or more."""
        options.setdefault("dpi", _PRINTED_PIXELS)
        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(fname, **options)


def new_figure(width: float, height: float) -> Figure:
    return Picture(figsize=(width, height), layout="constrained")


def finished(figure: Figure) -> Figure:
    """Letter the figure for print. Matplotlib's global settings stay as they are, and so do formulas."""
    for panel in figure.findobj(Axes):  # with the insets
        panel.tick_params(labelsize=_DIGITS, length=2.5, width=0.6, pad=2)
        for axis in (panel.xaxis, panel.yaxis):
            axis.get_offset_text().set_fontsize(_DIGITS)
        for spine in panel.spines.values():
            spine.set_linewidth(0.6)
    labels = [text for panel in figure.axes for text in (panel.title, panel.xaxis.label, panel.yaxis.label)]
    for text in [*labels, *figure.texts, *(text for part in figure.subfigs for text in part.texts)]:
        if text.get_math_fontfamily() != FORMULAS:
            text.set_fontsize(_LETTERS)
    return figure


def encoded(figure: Figure, kind: Literal["png", "pdf"]) -> bytes:
    buffer = io.BytesIO()
    if lacking := _add_fonts(figure):
        warnings.warn(
            f"No font that Matplotlib knows has the characters {''.join(sorted(lacking))[:20]!r}, so the pictures show "
            "boxes for them. Install one that does, such as a Noto font, and delete Matplotlib's cache folder.",
            stacklevel=2,
        )
    with ignoring(message="Glyph .* missing"):  # said above, and only once
        figure.savefig(buffer, format=kind, dpi=_PIXELS if kind == "png" else _PRINTED_PIXELS)
    return buffer.getvalue()


def _add_fonts(figure: Figure) -> set[str]:
    """Give each text the installed fonts that its script needs. Returns the characters that none of them has."""
    lacking = set()
    for text in figure.findobj(Text):
        for character in sorted({c for c in text.get_text() if not c.isascii() and c.isprintable()}):
            if _has(font_manager.findfont(text.get_fontproperties()), character):
                continue
            if (family := _family_with(character)) is None:
                lacking.add(character)
            elif family not in text.get_fontfamily():
                text.set_fontfamily([*text.get_fontfamily(), family])
    return lacking


@functools.cache
def _family_with(character: str) -> str | None:
    upright = [font for font in font_manager.fontManager.ttflist if font.style == "normal"]
    # The Last Resort font has a box for every character.
    fonts = sorted((font.name, font.fname) for font in upright if not font.name.startswith("Last Resort"))
    return next((name for name, file in fonts if _has(file, character)), None)


def _has(font_file: str, character: str) -> bool:
    try:
        return bool(font_manager.get_font(font_file).get_char_index(ord(character)))
    except (OSError, RuntimeError):  # the font was removed since Matplotlib listed it
        return False


def shortened(text: str, most: int = 48) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 1] + "…"


def folded(label: str, most: int) -> str:
    """A label that is longer than its axis gets a second line for its unit."""
    return label if len(label) <= most else "\n(".join(label.rsplit(" (", 1))


def colour_scale(arrays: Iterable[np.ndarray], centred: bool = False, tail: float = 0.005) -> ScalarMappable:
    """It ignores the share `tail` at each end, so that an outlier does not wash the picture out."""
    finite = [values for each in arrays if len(values := each[np.isfinite(each)])] or [np.zeros(1)]
    ends = np.array([np.quantile(values, [tail, 1 - tail]) for values in finite])
    if centred:
        most = np.abs(ends).max() or 1.0
        return ScalarMappable(Normalize(-most, most), "RdBu_r")
    return ScalarMappable(Normalize(ends.min(), ends.max()), "viridis")


def add_colour_bar(
    panels: Sequence[Axes],
    colours: ScalarMappable,
    label: str,
    clipped: bool = True,
    below: bool = False,
    aspect: float = 16,
) -> None:
    """Pointed ends say that some values lie beyond the scale."""
    place: dict[str, Any] = {"aspect": aspect} | ({"location": "bottom"} if below else {})
    extend = "both" if clipped else "neither"
    panels[0].figure.colorbar(colours, ax=list(panels), pad=0.02, extend=extend, **place).set_label(
        folded(label, 20), **LITERAL
    )
