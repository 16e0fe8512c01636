"""A field that was not measured, as the law infers it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pdeready.plots.canvas import LITERAL, finished, new_figure
from pdeready.plots.cuts import listed
from pdeready.plots.subject import Subject
from pdeready.plots.traces import tints_of
from pdeready.plots.typeset import headed, laws
from pdeready.results import Result


def inferred_figure(
    result: Result,
    name: str,
    experiment: int,
    times: Sequence[float] | None,
    positions: Sequence[float] | Sequence[Sequence[float]] | None,
    span: tuple[float, float] | None,
    size: float,
) -> Figure:
    """Its course with its band. On a line, snapshots or else traces at the `positions`."""
    subject = Subject.any_of(result, experiment)
    along, holds = "t", [dict[str, float]()]
    if subject.space:
        (x,) = subject.space
        along, axis, given = (x, "t", times) if positions is None else ("t", x, positions)
        places = subject.span(axis, 5)[1:-1].tolist() if given is None else given
        option = "times" if positions is None else "positions"
        holds = [{axis: subject.inside(axis, place)} for (place,) in listed(places, option, 1)]
    ((low, high),) = listed([tuple(subject.span(along, 2)) if span is None else span], "span", 2)
    steps = np.linspace(subject.inside(along, low), subject.inside(along, high), 800)
    heading = headed(laws([result.equations[name]], size - 0.3), result, subject.where)
    figure = new_figure(size, 1.6 + 0.2 * size + heading.height)
    panel = figure.add_subplot()
    for held, tint in zip(holds, tints_of(len(holds)), strict=True):
        line: dict[str, Any] = {along: steps, **held}
        panel.plot(
            steps, subject.fitted(name, **line), color=tint, linewidth=1, label=subject.place(held) or "Inferred"
        )
        if result.spreads:
            panel.fill_between(steps, *result.band(name, experiment, **line), color=tint, alpha=0.2, linewidth=0)
    panel.set_xlabel(subject.label(along), **LITERAL)
    panel.set_ylabel(f"{name}, not measured", **LITERAL)
    panel.margins(x=0.01)
    figure.suptitle(heading.text, **heading.style)
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=7)
    return finished(figure)
