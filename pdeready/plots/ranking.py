"""The ranked candidates, and their coefficients with error bars."""

import math
import re

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pdeready.plots.canvas import BLUE, GREY, LITERAL, ORANGE, new_figure, shortened
from pdeready.results import Candidate, Result
from pdeready.results.summary import evidence, leading
from pdeready.results.text import term_label

_MOST_CANDIDATES, _MOST_TERMS, _COLUMNS = 8, 20, 5
_LINE_WIDTH = 105  # characters

# For each measure of a candidate: its heading in `evidence`, and the title of its axis.
_MEASURES = {
    "score": ("chi-squared behind the best", "Chi-squared behind the best (shorter is better)"),
    "rise": ("rise", "Rise of the residual when one more term is dropped, % (longer is better)"),
    "residual": ("residual", "Residual (shorter is better)"),
}


def candidates(result: Result) -> Figure:
    """The leading candidates with the evidence for each, and below them each term's coefficient with its 95% interval.

    The best is blue, its rivals are orange, and candidates that the data reject are grey.
    """
    shown = leading(result)[:_MOST_CANDIDATES]
    colours = {rank: BLUE if rank == 1 else ORANGE if candidate.rival else GREY for rank, candidate in shown}
    if result.verdict == "none":
        colours = dict.fromkeys(colours, GREY)
    texts = [_wrapped(f"{rank}.  {candidate}") for rank, candidate in shown]
    pairs = [(e.lhs, term) for _, candidate in shown for e in candidate.equations.values() for term in e.coefficients]
    terms = list(dict.fromkeys(pairs))[:_MOST_TERMS]
    rows = math.ceil(len(terms) / _COLUMNS)
    heights = [0.9 + sum(0.3 + 0.19 * len(text.splitlines()) for text in texts), 0.4 + 1.8 * rows if rows else 0.01]

    figure = new_figure(10, sum(heights) + 0.3)
    grid = figure.add_gridspec(2, 1, height_ratios=heights)
    upper, lower = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    standing = {None: "", "none": ": none of them explains the data"}.get(result.verdict, f": {result.verdict}")
    figure.suptitle(f"Candidates{standing}")
    _draw_evidence(upper.subplots(), shown, texts, colours)
    for number, (lhs, term) in enumerate(terms, 1):
        panel = lower.add_subplot(rows, min(len(terms), _COLUMNS), number)
        _draw_coefficient(panel, lhs, term, shown, colours)
        title = term_label(term) + (f" in {lhs}" if len({side for side, _ in terms}) > 1 else "")
        panel.set_title(shortened(title, 24), fontsize=10, **LITERAL)
    if terms:
        intervals = ", with 95% intervals" if result.equation.stderr else ""
        lower.supxlabel(f"Coefficients by the candidate's rank{intervals}", fontsize=10)
    return figure


def _wrapped(text: str) -> str:
    """Break long equations before a sign, and keep at most three lines of each."""
    lines = []
    for equation in text.splitlines():
        pieces = [""]
        for summand in re.split(r"(?= [-+] )", equation):
            if pieces[-1] and len(pieces[-1] + summand) > _LINE_WIDTH:
                pieces.append("        ")
            pieces[-1] += summand
        lines += pieces if len(pieces) <= 3 else [*pieces[:2], pieces[2] + " …"]
    return "\n     ".join(lines)


def _draw_evidence(panel: Axes, shown: list[tuple[int, Candidate]], texts: list[str], colours: dict[int, str]) -> None:
    measure = next(name for name in _MEASURES if getattr(shown[0][1], name) is not None)
    heading, title = _MEASURES[measure]
    values = np.array([getattr(candidate, measure) for _, candidate in shown], float)
    longest = 3 * max(values[np.isfinite(values)].max(initial=0), 0 if measure == "residual" else 10) or 1
    depth = 0.0  # in lines of text
    for (rank, candidate), text, value in zip(shown, texts, values, strict=True):
        line = panel.text(
            0.005, depth + 0.3, text, transform=panel.get_yaxis_transform(), va="top", size=9.5, **LITERAL
        )
        line.set_in_layout(False)
        depth += len(text.splitlines()) + 1.5
        length = np.clip(np.nan_to_num(value), 0, longest)
        panel.barh(
            depth - 0.7, length, height=0.6, color=colours[rank], edgecolor=colours[rank], linewidth=3, clip_on=False
        )
        note = evidence(candidate).get(heading, "not refitted" if measure == "score" else "")
        panel.annotate(note, (length, depth - 0.7), (6, 0), textcoords="offset points", va="center", fontsize=8)
    if measure != "residual":
        panel.set_xscale("symlog", linthresh=1, linscale=0.4)
    panel.set(xlim=(0, longest), ylim=(depth + 0.1, 0), yticks=[], xlabel=title)
    panel.spines[["top", "right"]].set_visible(False)


def _draw_coefficient(
    panel: Axes, lhs: str, term: str, shown: list[tuple[int, Candidate]], colours: dict[int, str]
) -> None:
    for place, (rank, candidate) in enumerate(shown):
        for equation in candidate.equations.values():
            if equation.lhs == lhs and term in equation.coefficients:
                margin = 1.96 * equation.stderr.get(term, math.nan)
                interval = margin if math.isfinite(margin) else None
                panel.errorbar(place, equation.coefficients[term], interval, fmt="o", color=colours[rank], capsize=3)
    limits = panel.get_ylim()
    panel.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    if shown[0][1].stderr:  # reaching down to zero would hide narrow intervals
        panel.set_ylim(limits)
    panel.set_xlim(-0.6, len(shown) - 0.4)
    panel.set_xticks(range(len(shown)), [str(rank) for rank, _ in shown])
    panel.tick_params(labelsize=8)
    panel.yaxis.get_offset_text().set_fontsize(8)
    panel.spines[["top", "right"]].set_visible(False)
