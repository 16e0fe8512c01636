"""Equations as formulas, set by Matplotlib itself so that no LaTeX need be installed."""

import functools
import math
import re
from collections.abc import Iterable
from dataclasses import replace
from html import escape
from itertools import chain

from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath, text_to_path

from pdeready.plots.canvas import Block, shortened
from pdeready.plots.layout import FORMULAS
from pdeready.results import Equation, Result
from pdeready.results.format.text import aligned, digits
from pdeready.results.format.writing import LATEX, TEXT, Notation, Writer

_SIZE = 9.5  # points; the formulas' font runs smaller than that of the labels
_SIGN = 0.058  # inches, for each character of a plain formula
_LONGEST = 400  # characters of one summand; no page has room for more, and the parser is slow
_BRACKET_OR_SIGN = re.compile(r"\\[{}]|[({\[\])}]| [-+] ")


def _aligned(value: float, error: float | None) -> str:
    """Journals ask that a value ends where its error does, even with zeros."""
    if not error or not math.isfinite(value + error) or digits(value, error)[2]:
        return LATEX.number(value, error)
    return r"({} \pm {})".format(*aligned(value, error))


_PRINT = replace(LATEX, number=_aligned)


def summands(formula: str) -> list[str]:
    """Cut before each sign that no bracket holds."""
    depth, cuts = 0, [0]
    for found in _BRACKET_OR_SIGN.finditer(formula):
        depth += (found[0] in "({[") - (found[0] in ")}]")
        if depth == 0 and found[0].startswith(" "):
            cuts.append(found.start())
    return [formula[start:end] for start, end in zip(cuts, [*cuts[1:], None], strict=True)]


def _font(size: float) -> FontProperties:
    return FontProperties(family=["STIXGeneral"], size=size, math_fontfamily=FORMULAS)


@functools.lru_cache(512)
def _width(piece: str) -> float | None:
    """In inches, or None for what Matplotlib cannot set: it knows only a part of LaTeX, and few scripts."""
    if len(piece) > _LONGEST or any(ord(character) >= 0x500 for character in piece):
        return None
    if not re.search(r"\\(left|frac|sqrt)", piece):  # the parser is slow, and a count of the signs does as well
        signs = re.sub(r"\\[A-Za-z]+", "xx", re.sub(r"\\math..|\\,|[{}^_]", "", piece))
        return len(signs) * _SIGN
    try:
        return text_to_path.get_text_width_height_descent(f"${piece}$", _font(_SIZE), ismath=True)[0] / 72
    except (ValueError, RecursionError):
        return None


def _paragraphs(equation: Equation, notation: Notation, errors: bool) -> list[list[str]]:
    """The law, and then what its parameters and each curve are, in the pieces between which a line may break."""
    writer = Writer(equation, notation, errors)
    clauses = [[*(part + notation.comma for part in parts), last] for *parts, last in writer.definitions()]
    return [[piece for part in parts for piece in summands(part)] for parts in [[writer.law()], *clauses]]


def _formulas(equation: Equation, errors: bool) -> list[list[str]] | None:
    """The empty group makes a leading sign a binary one, with its spaces."""
    paragraphs = [
        ["{}" * piece.startswith(" ") + re.sub(r"(=|\\leq|<|\\ \}) ?-", r"\1 {-}", piece) for piece in pieces]
        for pieces in _paragraphs(equation, _PRINT, errors)
    ]
    return paragraphs if all(_width(piece) for pieces in paragraphs for piece in pieces) else None


def _lines(pieces: list[str], widths: list[float], room: float, most: int) -> list[list[str]]:
    lines: list[list[str]] = [[]]
    used = 0.0
    for piece, width in zip(pieces, widths, strict=True):
        if lines[-1] and used + width > room:
            lines.append([])
            used = 0.2
        lines[-1].append(piece)
        used += width
    return lines if len(lines) <= most else [*lines[: most - 1], [*lines[most - 1], " …"]]


def laws(equations: Iterable[Equation], room: float, *, errors: bool = True, most: int = 4) -> Block:
    """Each law and definition on at most `most` lines of `room` inches. Plain text stands in if one cannot be set."""
    equations = list(equations)
    formulas = [paragraphs for equation in equations if (paragraphs := _formulas(equation, errors))]
    lines = []
    if len(formulas) == len(equations):
        for pieces in chain.from_iterable(formulas):
            widths = [_width(piece) or 0.0 for piece in pieces]
            for number, line in enumerate(_lines(pieces, widths, room, most)):
                lines.append("$" + r"\quad " * bool(number) + "".join(line).replace("…", r"\;\ldots") + "$")
        return _formula("\n".join(lines))
    for paragraph in chain.from_iterable(_paragraphs(equation, TEXT, errors) for equation in equations):
        pieces = [" " + shortened(piece, int(room / 0.07)) for piece in paragraph]
        lines += ["".join(line) for line in _lines(pieces, [0.07 * len(piece) for piece in pieces], room, most)]
    return Block("\n".join(lines))


def headed(block: Block, result: Result, where: str = "") -> Block:
    """Typeset laws under the experiment's name, and under a warning if they are no finding."""
    warning = "No equation explains these data. The closest:" * (result.verdict == "none" and bool(block.text))
    return block._replace(text="\n".join(filter(None, [where.removeprefix(", ").capitalize(), warning, block.text])))


def heading_of(result: Result, equations: Iterable[Equation], size: float, where: str = "") -> Block:
    return headed(laws(equations, size - 0.3), result, where)


def term_title(term: str, equation: Equation, with_side: bool = False) -> Block:
    """A short title for a term of the equation, and for its left-hand side if that is asked for."""
    parts = [term, equation.lhs][: 1 + with_side]
    formulas = list(map(Writer(equation, LATEX).label, parts))
    if sum(_width(each) or math.inf for each in formulas) > 1.1:
        return Block(shortened(" in ".join(map(Writer(equation).label, parts)), 20))
    return _formula(" in ".join(f"${each}$" for each in formulas))


def _formula(text: str) -> Block:
    return Block(text, {"parse_math": True, "usetex": False, "fontproperties": _font(_SIZE)})


def law_html(equation: Equation) -> str:
    """Outlines of the glyphs, which need no font and no script. Each summand is a drawing, so that the line wraps."""
    paragraphs, text = _formulas(equation, True), escape(str(equation))
    if paragraphs is None:
        return f'<div class="formula">{text}</div>'
    law, *definitions = ("<wbr>".join(map(_drawing, pieces)) for pieces in paragraphs)
    below = "".join(f'<div class="definition">{each}</div>' for each in definitions)
    return f'<div class="formula" role="img" aria-label="{text}">{law}{below}</div>'


def _drawing(piece: str) -> str:
    outline = TextPath((0, 0), f"${piece}$", prop=_font(100), usetex=False)
    letters = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}
    steps = [
        letters[code] + " ".join(f"{number:.1f}" for number in points) if code in letters else "Z"
        for points, code in outline.iter_segments(simplify=False)
    ]
    (_, bottom), (right, top) = outline.vertices.min(0) - 2, outline.vertices.max(0) + 2
    style = f"width:{right / 100:.2f}em;vertical-align:{bottom / 100:.2f}em"
    box = f"0 {-top:.1f} {right:.1f} {top - bottom:.1f}"
    return f'<svg viewBox="{box}" style="{style}"><path transform="scale(1 -1)" d="{"".join(steps)}"/></svg>'
