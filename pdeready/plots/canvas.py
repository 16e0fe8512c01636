"""What all the pictures share."""

import io
import warnings
from typing import Any

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

# For any text that a user may have written: it is drawn as it is, never read as a formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}

BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#999999"  # Okabe and Ito's colours
BLANK = "#d9d9d9"  # unlike white, it cannot be taken for zero


class Picture(Figure):
    """A figure that a notebook displays even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return png(self)


def new_figure(width: float, height: float) -> Figure:
    return Picture(figsize=(width, height), layout="constrained")


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in a script that the font lacks
        figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()


def shortened(text: str, most: int = 48) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 1] + "…"


def add_colour_bar(panel: Axes, colours: ScalarMappable, clipped: bool = True) -> None:
    """Pointed ends say that some values lie beyond the scale."""
    panel.figure.colorbar(colours, ax=panel, pad=0.02, extend="both" if clipped else "neither")
