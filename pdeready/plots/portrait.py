"""The phase portrait of an ordinary differential equation."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pdeready.errors import InputError
from pdeready.plots.canvas import BLUE, LITERAL, Width, finished, grid, inches, is_narrow
from pdeready.plots.subject import Subject, sampled, with_unit
from pdeready.plots.typeset import heading_of
from pdeready.results import Result
from pdeready.terms.algebra import Coordinate, Derivative
from pdeready.terms.parse import parse_term

_MOST_PAIRS = 6


def phase(result: Result, names: Sequence[str] | None = None, *, experiment: int = 0, width: Width = "page") -> Figure:
    """One state against another: the readings, the fitted course and, if two states settle the law, its flow.

    Args:
        names: Two fields or derivatives, as in ("u", "u_t"). By default each pair of fields, or one field and its rate.
        experiment: Its position in `result.data`.
        width: "column", "page" or millimetres.
    """
    size, subject = inches(width), Subject.any_of(result, experiment)
    if subject.space:
        raise InputError("A phase portrait is of data over time alone. For a field in space, use plots.field or fit.")
    pairs = _pairs(result, subject, names)
    columns = 1 if is_narrow(size) else min(len(pairs), 3)
    figure, panels = grid(size, len(pairs), columns, min(0.7 * size / columns, 3.2))
    keys: dict[str, Line2D] = {}
    for panel, pair in zip(panels, pairs, strict=True):
        keys |= {str(line.get_label()): line for line in _draw(panel, result, experiment, subject, pair)}
    return finished(figure, heading_of(result, result.equations.values(), size, subject.where), list(keys.values()))


def _pairs(result: Result, subject: Subject, names: Sequence[str] | None) -> Sequence[Sequence[Derivative]]:
    variables = subject.fitted.variables
    if names is None:
        states = [variables.derivative(name) for name in result.equations]
        states += [variables.derivative(states[0].field, "t")] * (len(states) == 1)
        return list(itertools.combinations(states, 2))[:_MOST_PAIRS]
    known = {
        variables.name(each): each for field in variables.fields for each in (Derivative(field, (n,)) for n in range(3))
    }
    given = list(names) if isinstance(names, list | tuple) else []
    if len(given) != 2 or given[0] == given[1] or any(name not in list(known) for name in given):
        raise InputError(f"names must be two of {', '.join(known)}, not {names!r}.")
    return [tuple(known[name] for name in given)]


def _draw(panel: Axes, result: Result, experiment: int, subject: Subject, pair: Sequence[Derivative]) -> list[Line2D]:
    names, data = [subject.fitted.variables.name(each) for each in pair], result.data[experiment]
    lines = []
    if all(name in data.fields for name in names):  # a rate is not measured
        rows = sampled(np.flatnonzero(np.isfinite(data.fields[names[0]] + data.fields[names[1]])))
        style: dict[str, Any] = {
            "color": "0.2",
            "markersize": 2 if len(rows) > 300 else 4,
            "markeredgewidth": 0,
            "alpha": 0.6,
        }
        lines += panel.plot(*(data.fields[name][rows] for name in names), "o", label="Data", rasterized=True, **style)
    across, up = (subject.fitted(name, t=subject.span("t", 4000)) for name in names)
    lines += panel.plot(across, up, color=BLUE, linewidth=0.9, zorder=3, label="Fit")
    lines += panel.plot(across[0], up[0], "s", color=BLUE, markersize=4, zorder=3, label="Start")
    limits = panel.get_xlim(), panel.get_ylim()
    mesh = np.meshgrid(*(np.linspace(*ends, 40) for ends in limits))
    if flow := _flow(result, experiment, dict(zip(pair, mesh, strict=True))):
        panel.streamplot(
            mesh[0], mesh[1], flow[0], flow[1], color="0.75", linewidth=0.5, density=0.8, arrowsize=0.6, zorder=1
        )
        lines.append(Line2D([], [], color="0.75", linewidth=0.7, label="The law's flow"))
    panel.set(xlim=limits[0], ylim=limits[1])
    for axis, name, state in zip((panel.xaxis, panel.yaxis), names, pair, strict=True):
        rate = "d{0}{1}/dt{0}".format("²" * (state.order == 2), state.field)
        axis.set_label_text(with_unit(rate, subject.unit_of(state)) if state.order else subject.label(name), **LITERAL)
    return lines


def _flow(result: Result, run: int, states: dict[Derivative | Coordinate, np.ndarray]) -> list[np.ndarray]:
    """The rates of the two states. Empty if the law needs more than them, such as the time or a third field."""
    sides = {parse_term(each.lhs, each.variables).summands: each.of_run(run) for each in result.equations.values()}
    rates: list[np.ndarray] = []
    for state, values in states.items():
        assert isinstance(state, Derivative)
        rate = Derivative(state.field, (state.order + 1,))
        try:
            with np.errstate(all="ignore"):  # a term may be undefined in a corner, which stays blank
                found = states[rate] if rate in states else sides[((1.0, (rate,)),)].right_side(states.__getitem__)
        except KeyError:
            return []
        rates.append(np.ma.masked_invalid(found + np.zeros_like(values)))
    # A field against its rate, under a law of first order, has no flow: the rate is not free.
    return [] if any(((1.0, (state,)),) in sides for state in states) else rates
