"""The ranked candidates, and their coefficients with error bars."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pdeready.plots.canvas import BLUE, GREY, LITERAL, ORANGE, Width, finished, inches, is_narrow, new_figure, shortened
from pdeready.plots.typeset import Block, laws, term_title
from pdeready.results import Candidate, Equation, Result
from pdeready.results.format.momentum import is_implied
from pdeready.results.format.summary import evidence, leading

_MOST_CANDIDATES, _MOST_TERMS = 8, 20

# For each measure of a candidate: its heading in `evidence`, and the title of its axis.
_MEASURES = {
    "score": ("score", "Score (shorter is better)"),
    "rise": ("rise", "Rise of the residual with one term less, %\n(longer is better)"),
    "residual": ("residual", "Residual (shorter is better)"),
}


def candidates(result: Result, *, width: Width = "page") -> Figure:
    """The leading candidates with the evidence for each, and below them each term's coefficient with its 95% interval.

    The best is blue, its rivals are orange, and candidates that the data reject are grey.
    """
    size, shown = inches(width), leading(result)[:_MOST_CANDIDATES]
    columns = 2 if is_narrow(size) else 5
    colours = {rank: BLUE if rank == 1 else ORANGE if candidate.rival else GREY for rank, candidate in shown}
    if result.verdict == "none":
        colours = dict.fromkeys(colours, GREY)
    texts = [laws(candidate.printed, size - 0.6, most=3) for _, candidate in shown]
    equations = [equation for _, candidate in shown for equation in candidate.printed]
    owners = {(equation.lhs, term): equation for equation in equations for term in equation.coefficients}
    terms = [key for key, each in owners.items() if not is_implied(key[1], each.variables)][:_MOST_TERMS]
    rows = math.ceil(len(terms) / columns)
    heights = [0.6 + sum(0.22 + text.height for text in texts), 0.3 + 1.2 * rows if rows else 0.01]

    figure = new_figure(size, sum(heights) + 0.3)
    grid = figure.add_gridspec(2, 1, height_ratios=heights)
    upper, lower = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    standing = {None: "", "none": ": none of them explains the data"}.get(result.verdict, f": {result.verdict}")
    figure.suptitle(f"Candidates{standing}")
    _draw_evidence(upper.subplots(), shown, texts, colours)
    for number, (lhs, term) in enumerate(terms, 1):
        panel = lower.add_subplot(rows, min(len(terms), columns), number)
        _draw_coefficient(panel, lhs, term, shown, colours)
        title = term_title(term, owners[lhs, term], len({side for side, _ in terms}) > 1)
        panel.set_title(title.text, **title.style)
    if terms:
        intervals = ", with 95% intervals" if result.equation.stderr else ""
        ranges = "\nA wide bar is the range of one that varies" * any(each.curves for each in equations)
        lower.supxlabel(f"Coefficients by rank{intervals}{ranges}")
    return finished(figure)


def _draw_evidence(
    panel: Axes, shown: list[tuple[int, Candidate]], texts: list[Block], colours: dict[int, str]
) -> None:
    measure = next(name for name in _MEASURES if getattr(shown[0][1], name) is not None)
    heading, title = _MEASURES[measure]
    if shown[0][1].probability is not None:
        title = "Twice the log odds against it (shorter is better)"
    values = np.array([getattr(candidate, measure) for _, candidate in shown], float)
    longest = 3 * max(values[np.isfinite(values)].max(initial=0), 0 if measure == "residual" else 10) or 1
    depth, ticks = 0.0, []  # in lines of text
    for (rank, candidate), text, value in zip(shown, texts, values, strict=True):
        line = panel.text(0.01, depth + 0.2, text.text, transform=panel.get_yaxis_transform(), va="top", **text.style)
        line.set_in_layout(False)
        ticks.append(depth + 0.6)
        depth += len(text.text.splitlines()) + 1.1
        length = np.clip(np.nan_to_num(value), 0, longest)
        panel.barh(
            depth - 0.45, length, height=0.4, color=colours[rank], edgecolor=colours[rank], linewidth=2, clip_on=False
        )
        note = evidence(candidate).get(heading, "not refitted" if measure == "score" else "")
        note += "" if candidate.probability is None else f"  (P = {candidate.probability:.3g})"
        panel.annotate(note, (length, depth - 0.45), (6, 0), textcoords="offset points", va="center", fontsize=7)
    if measure != "residual":
        panel.set_xscale("symlog", linthresh=1, linscale=0.4)
    panel.set(xlim=(0, longest), ylim=(depth + 0.1, 0), xlabel=title)
    panel.set_yticks(ticks, [str(rank) for rank, _ in shown])
    panel.spines[["top", "right"]].set_visible(False)


def _draw_value(panel: Axes, place: int, equation: Equation, term: str, colour: str) -> None:
    if curve := equation.curves.get(term):
        panel.vlines(place, min(curve.values), max(curve.values), color=colour, linewidth=7, alpha=0.6)
        return
    margin = 1.96 * equation.stderr.get(term, math.nan)
    interval = margin if math.isfinite(margin) else None
    panel.errorbar(place, equation.coefficients[term], interval, fmt="o", ms=4, color=colour, capsize=2)


def _draw_coefficient(
    panel: Axes, lhs: str, term: str, shown: list[tuple[int, Candidate]], colours: dict[int, str]
) -> None:
    for place, (rank, candidate) in enumerate(shown):
        for equation in candidate.printed:
            if equation.lhs == lhs and term in equation.coefficients:
                _draw_value(panel, place, equation, term, colours[rank])
                if (unit := equation.units.get(term, "1")) != "1":
                    panel.set_ylabel(shortened(unit, 16), **LITERAL)
    limits = panel.get_ylim()
    panel.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    if shown[0][1].stderr:  # reaching down to zero would hide narrow intervals
        panel.set_ylim(limits)
    panel.set_xlim(-0.6, len(shown) - 0.4)
    panel.set_xticks(range(len(shown)), [str(rank) for rank, _ in shown])
    panel.spines[["top", "right"]].set_visible(False)
