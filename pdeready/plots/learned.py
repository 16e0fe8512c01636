"""The network N beside the sparse law."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pdeready.errors import InputError
from pdeready.plots.canvas import BLUE, GREY, ORANGE, Width, finished, grid, inches, is_narrow, label
from pdeready.plots.subject import chosen, measured
from pdeready.plots.typeset import heading_of, term_title
from pdeready.results import Result

_STATES, _MOST_INPUTS = 1500, 5


def has_learned_law(result: Result) -> bool:
    """Whether there is an N for the left side that won."""
    units = result.networks.get("window_0", {}).get("N", {}).get("units", {})
    return result.equation.lhs in map(str, units.get("outputs", ()))


def learned_law(result: Result, name: str | None = None, *, window: int = 0, width: Width = "page") -> Figure:
    """N against the equation, and both against each of N's inputs. N is told no terms, so it is a second opinion.

    Each dot is a state of the fitted field at a reading, since N means nothing elsewhere.

    Args:
        name: The field whose equation is shown. By default the first.
        window: Which N, where the domain was cut.
        width: "column", "page" or millimetres.
    """
    network, name = result.learned_law(window), chosen(result, name or next(iter(result.equations)), 0)[0]
    if name not in result.equations or (equation := result.equations[name]).lhs not in network.outputs:
        raise InputError(
            f"N does not predict the left side of an equation for {name}, but {', '.join(network.outputs)}."
        )
    points = {axis: each[:: 1 + len(each) // _STATES] for axis, each in measured(result.data[0], name)[0].items()}

    def state(text: str) -> np.ndarray:
        return points[text] if text in points else result.field(text, **points)

    states, size = {each: state(each) for each in network.inputs}, inches(width)
    free = np.asarray(network(np.stack(list(states.values()), 1)))[:, network.outputs.index(equation.lhs)]
    sparse = equation.right_side(lambda atom: state(equation.variables.name(atom))) + 0 * free
    shown = network.inputs[:_MOST_INPUTS]
    dots: dict[str, Any] = {"s": 3, "linewidths": 0, "alpha": 0.6, "rasterized": True}
    figure, (first, *others) = grid(size, 1 + len(shown), 2 if is_narrow(size) else 3, 0.8 + 0.08 * size)
    label(first, "Equation", "N")
    first.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    first.scatter(sparse, free, color="0.2", **dots)
    for panel, varied in zip(others, shown, strict=True):
        panel.scatter(states[varied], sparse, color=BLUE, **dots)
        panel.scatter(states[varied], free, color=ORANGE, **dots)
        for axis, title in (
            (panel.xaxis, term_title(varied, equation)),
            (panel.yaxis, term_title(equation.lhs, equation)),
        ):
            axis.set_label_text(title.text, **title.style)
    keys = [Patch(color=BLUE, label="Equation"), Patch(color=ORANGE, label="N")]
    return finished(figure, heading_of(result, [equation], size), keys)
