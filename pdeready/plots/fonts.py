"""Fonts for the scripts that Matplotlib's own lacks."""

import functools
import warnings
from collections.abc import Iterable

from matplotlib import font_manager
from matplotlib.text import Text


def add_fonts(texts: Iterable[Text]) -> None:
    """Give each text the installed fonts that it needs, and warn of the characters that none of them has."""
    lacking = set()
    for text in texts:
        for character in sorted({c for c in text.get_text() if not c.isascii() and c.isprintable()}):
            if _has(font_manager.findfont(text.get_fontproperties()), character):
                continue
            if (family := _family_with(character)) is None:
                lacking.add(character)
            elif family not in text.get_fontfamily():
                text.set_fontfamily([*text.get_fontfamily(), family])
    if lacking:
        warnings.warn(
            f"No font that Matplotlib knows has the characters {''.join(sorted(lacking))[:20]!r}, so the pictures show "
            "boxes for them. Install one that does, such as a Noto font, and delete Matplotlib's cache folder.",
            stacklevel=2,
        )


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
