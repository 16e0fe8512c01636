"""The front: the best law for each number of terms, and what each leaves unexplained."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from pdeready.errors import InputError
from pdeready.plots.canvas import BLUE, GREY, LITERAL, Width, finished, inches, is_narrow, new_figure, shortened
from pdeready.plots.typeset import laws
from pdeready.results import Candidate, Result
from pdeready.results.format.momentum import is_implied


def front(result: Result, *, width: Width = "page") -> Figure:
    """The share of the field that the best law of each size leaves, with the laws. The reported one is blue.

    Args:
        width: "column", "page" or millimetres.
    """
    size = inches(width)
    if not result.front:
        raise InputError(
            "This result has no front of laws. The paper's method gives none, nor do results of older releases."
        )
    counts = [sum(map(len, _terms(each))) for each in result.front]
    chosen = [result.verdict != "none" and _terms(each) == _terms(result.candidates[0]) for each in result.front]
    room = size - 0.7 if is_narrow(size) else 0.6 * size - 0.6
    blocks = [laws(each.printed, room, errors=False, most=3) for each in result.front]
    listing = sum(block.height + 0.07 for block in blocks) + 0.2
    if is_narrow(size):
        figure = new_figure(size, 2.1 + listing)
        grid = figure.add_gridspec(2, 1, height_ratios=[2.1, listing])
    else:
        figure = new_figure(size, max(2.2, listing))
        grid = figure.add_gridspec(1, 2, width_ratios=[0.4, 0.6])
    plot, table = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    _draw_shares(plot.subplots(), result, counts, chosen)
    height = listing if is_narrow(size) else figure.get_figheight()
    depth = (height - listing) / 2 + 0.1
    for count, block, is_chosen in zip(counts, blocks, chosen, strict=True):
        colour, level = BLUE if is_chosen else "black", 1 - (depth + 0.01) / height
        table.text(0.07, level - 0.015 / height, f"{count}:", color=colour, ha="right", va="top")
        table.text(0.1, level, block.text, color=colour, va="top", **block.style)
        depth += block.height + 0.07
    return finished(figure)


def _terms(candidate: Candidate) -> list[set[tuple[str, str, str | None]]]:
    return [
        {(each.lhs, term, each.varying.get(term)) for term in each.coefficients if not is_implied(term, each.variables)}
        for each in candidate.printed
    ]


def _draw_shares(panel: Axes, result: Result, counts: list[int], chosen: list[bool]) -> None:
    names = list(result.front[0].unexplained)
    everything = []
    for number, name in enumerate(names):
        shares = [100 * each.unexplained[name] for each in result.front]
        marker = "osD^v"[number % 5]
        panel.plot(counts, shares, color=GREY, marker=marker, markersize=4, linewidth=0.8, label=shortened(name, 12))
        for count, share, is_chosen in zip(counts, shares, chosen, strict=True):
            if is_chosen:
                panel.plot(count, share, color=BLUE, marker=marker, markersize=6.5)
            if len(names) == 1:
                panel.annotate(f"{share:.3g}", (count, share), (4, 4), textcoords="offset points", fontsize=7)
        everything += shares
    # From zero, so that a trifling gain looks trifling; unless the shares span decades.
    if max(everything) > 10 * min(everything) > 0:
        panel.set_yscale("log")
        panel.set_ylim(min(everything) / 1.6, max(everything) * 1.8)
        panel.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        panel.yaxis.set(major_formatter=FuncFormatter(lambda value, _: f"{value:g}"), minor_formatter=NullFormatter())
    else:
        panel.set_ylim(0, 1.15 * max(everything) or 1)
    panel.set(xticks=counts, xlim=(counts[0] - 0.4, counts[-1] + 0.7), xlabel="Number of terms")
    panel.set_ylabel("Unexplained (% of the\nstandard deviation)")
    if len(names) > 1:
        for text in panel.legend(frameon=False, fontsize=7).get_texts():
            text.set(**LITERAL)
