"""Lists of laws, each over a bar: the ranked candidates with their coefficients, and the best law of each size."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pdeready.errors import InputError
from pdeready.plots.canvas import (
    BLUE,
    GREY,
    LITERAL,
    ORANGE,
    Block,
    Width,
    finished,
    grid,
    inches,
    is_narrow,
    label,
    new_figure,
    plain_logs,
    shortened,
)
from pdeready.plots.layout import DIGITS, HEADING_LINE
from pdeready.plots.typeset import laws, term_title
from pdeready.results import Candidate, Result
from pdeready.results.format.momentum import is_implied
from pdeready.results.format.summary import evidence, leading

_MOST_CANDIDATES, _MOST_TERMS = 8, 20
_MEASURES = {
    "score": "Score: twice the log odds behind the best",
    "rise": "Rise of the residual with one term less (%)\nLonger is better",
    "residual": "Residual. Shorter is better",
}


class _Row(NamedTuple):
    tick: int
    law: Block
    length: float
    note: str
    colour: str


def candidates(result: Result, *, width: Width = "page") -> Figure:
    """The leading candidates with the evidence for each, and below them each term's coefficient with its 95% interval.

    The best is blue, its rivals are orange, and candidates that the data reject are grey.
    """
    size, (ranks, shown) = inches(width), zip(*leading(result)[:_MOST_CANDIDATES], strict=True)
    measure, rows = next(name for name in _MEASURES if getattr(shown[0], name) is not None), []
    for rank, each in zip(ranks, shown, strict=True):
        colour = GREY if result.verdict == "none" else BLUE if rank == 1 else ORANGE if each.rival else GREY
        found, length = evidence(each), np.nan_to_num(np.array(getattr(each, measure), float))
        note = found.get(measure, "not refitted" * (measure == "score"))
        note += (
            f", P {'= ' * found['probability'][0].isdigit()}{found['probability']}" if "probability" in found else ""
        )
        rows.append(_Row(rank, laws(each.printed, size - 0.8, most=3), float(length), note, colour))
    equations = [equation for each in shown for equation in each.printed]
    owners = {(equation.lhs, term): equation for equation in equations for term in equation.coefficients}
    terms = [key for key, each in owners.items() if not is_implied(key[1], each.variables)][:_MOST_TERMS]
    columns = max(1, min(len(terms), 2 if is_narrow(size) else 5))
    heights = [_height(rows), *[0.7] * math.ceil(len(terms) / columns)]
    figure = new_figure(size, sum(heights))
    cells = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    _draw_rows(figure.add_subplot(cells[0, :]), rows, ("Rank", _MEASURES[measure]), measure != "residual", size)
    for number, (lhs, term) in enumerate(terms, columns):
        panel, equation = figure.add_subplot(cells[number]), owners[lhs, term]
        _draw_coefficient(panel, lhs, term, shown, rows)
        unit, title = equation.units.get(term, "1"), term_title(term, equation, len({side for side, _ in terms}) > 1)
        label(panel, "Rank", shortened(unit, 16) * (unit != "1"))
        panel.set_title(title.text, **title.style)
    standing = {None: "", "none": ": none of them explains the data"}.get(result.verdict, f": {result.verdict}")
    names = {BLUE: "Best", ORANGE: "Rival", GREY: "Other"}
    keys: list[Artist] = [Patch(color=c, label=name) for c, name in names.items() if any(c in row for row in rows)]
    keys *= len(keys) > 1
    keys += [Line2D([], [], color="0.3", marker="o", markersize=4, label="95% interval")] * bool(shown[0].stderr)
    keys += [Line2D([], [], color="0.8", linewidth=7, label="Range")] * any(each.curves for each in equations)
    return finished(figure, Block(f"Candidates{standing}"), keys)


def front(result: Result, *, width: Width = "page") -> Figure:
    """The best law for each number of terms, and the share of the field that it leaves. The reported one is blue.

    Args:
        width: "column", "page" or millimetres.
    """
    size, rows = inches(width), []
    if not result.front:
        raise InputError("This result has no front of laws. Fit its data by the default method.")
    for each in result.front:
        shares = each.unexplained
        note = ", ".join(f"{100 * v:.3g}%" + f" of {shortened(k, 12)}" * (len(shares) > 1) for k, v in shares.items())
        colour = BLUE if result.verdict != "none" and _terms(each) == _terms(result.candidates[0]) else GREY
        law = laws(each.printed, size - 0.8, errors=False, most=3)
        rows.append(_Row(len(_terms(each)), law, 100 * max(shares.values()), note, colour))
    figure, (panel,) = grid(size, 1, 1, _height(rows))
    # From zero, so that a trifling gain looks trifling; unless the shares span decades.
    least, most = min(row.length for row in rows), max(row.length for row in rows)
    linear = 10 ** math.floor(math.log10(least)) if most > 10 * least > 0 else 0
    _draw_rows(panel, rows, ("Terms", "Misfit (% of the standard deviation)"), linear, size)
    return finished(figure)


def _terms(candidate: Candidate) -> set[tuple[str, str, str | None]]:
    own = ((each, term) for each in candidate.printed for term in each.coefficients)
    return {(each.lhs, term, each.varying.get(term)) for each, term in own if not is_implied(term, each.variables)}


def _height(rows: Sequence[_Row]) -> float:
    return sum(row.law.height + HEADING_LINE for row in rows)


def _draw_rows(panel: Axes, rows: Sequence[_Row], labels: tuple[str, str], linear: float, size: float) -> None:
    """The scale is logarithmic beyond `linear`, unless that is 0. Depths are in inches."""
    longest = max((row.length for row in rows if row.length < 1e300), default=0)
    longest = max(longest, 10 * linear) or 1
    share = max(1 - (0.2 + 0.055 * max(len(row.note) for row in rows)) / (size - 0.5), 0.2)  # the notes need the rest
    tops = np.cumsum([0, *(_height([row]) for row in rows)])
    lengths, levels = np.clip([row.length for row in rows], 0, longest), tops[1:] - HEADING_LINE / 2
    colours = [row.colour for row in rows]
    panel.barh(levels, lengths, HEADING_LINE / 3, color=colours, edgecolor=colours, linewidth=2, clip_on=False)
    for row, top, end in zip(rows, tops, zip(lengths, levels, strict=True), strict=False):
        panel.text(0.01, top + 0.04, row.law.text, transform=panel.get_yaxis_transform(), va="top", **row.law.style)
        panel.annotate(row.note, end, (6, 0), textcoords="offset points", va="center", size=DIGITS, **LITERAL)
    if linear:
        panel.set_xscale("symlog", linthresh=linear, linscale=0.4)
        plain_logs(panel.xaxis)
    scale = panel.xaxis.get_transform()
    limits = scale.inverted().transform(scale.transform(np.array([0, longest])) / share)
    panel.set(xlim=limits, ylim=(tops[-1], 0), ylabel=labels[0], xlabel=labels[1])
    panel.set_yticks(tops[:-1] + HEADING_LINE / 2, [str(row.tick) for row in rows])
    panel.spines[["top", "right"]].set_visible(False)


def _draw_coefficient(panel: Axes, lhs: str, term: str, shown: Sequence[Candidate], rows: Sequence[_Row]) -> None:
    for place, (candidate, row) in enumerate(zip(shown, rows, strict=True)):
        for equation in (each for each in candidate.printed if each.lhs == lhs and term in each.coefficients):
            if curve := equation.curves.get(term):
                panel.vlines(place, min(curve.values), max(curve.values), color=row.colour, linewidth=7, alpha=0.6)
                continue
            value, margin = equation.coefficients[term], 1.96 * equation.stderr.get(term, math.nan)
            ends = [value - margin, value, value + margin]
            panel.plot([place] * 3, ends, "o-", markevery=[1], markersize=4, color=row.colour)
    limits = panel.get_ylim()
    panel.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    if shown[0].stderr:  # reaching down to zero would hide narrow intervals
        panel.set_ylim(limits)
    panel.set_xlim(-0.6, len(shown) - 0.4)
    panel.set_xticks(range(len(shown)), [str(row.tick) for row in rows])
    panel.spines[["top", "right"]].set_visible(False)
