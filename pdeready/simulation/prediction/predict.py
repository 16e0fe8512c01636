"""Predict a measured run from its frame."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from pdeready.measurements import Measurements
from pdeready.results import Equation
from pdeready.runtime.watching import Report
from pdeready.simulation.dynamics import Dynamics, Values
from pdeready.simulation.ends import inward_speeds
from pdeready.simulation.prediction.frame import Face, Frame
from pdeready.simulation.radius import angles_around, is_centre
from pdeready.simulation.run import TOO_SHARP, doubts_in, simulated
from pdeready.terms.algebra import Coordinate, Derivative

# Points along each axis, by the number of axes. The second is tried if the first is too coarse.
_GRIDS = {1: (128, 512), 2: (48, 128), 3: (24, 40)}


def predict(
    equations: Sequence[Equation], law: Dynamics, frame: Frame, points: np.ndarray, grid: int | None, report: Report
) -> tuple[dict[str, np.ndarray], tuple[str, ...]]:
    """Each solved field at the points, and any doubts. Outside the box, the values are the strips' own."""
    inside = np.all((frame.lower <= points) & (points <= frame.upper), 1)
    for count in _GRIDS[len(law.variables.space)] if grid is None else (grid,):
        run = _run(equations, law, frame, points[inside], count, report)
        doubts = doubts_in(run)
        if not any(TOO_SHARP in doubt for doubt in doubts):
            break
    fields = {}
    for field in law.fields:
        fields[field] = np.empty(len(points))
        fields[field][inside] = run.fields[field]
        fields[field][~inside] = frame.nearest(frame.variables.derivative(field), points[~inside], frame.faces)
    return fields, doubts


def _run(
    equations: Sequence[Equation], law: Dynamics, frame: Frame, points: np.ndarray, count: int, report: Report
) -> Measurements:
    names = law.coordinates
    axes: dict[str, Any] = {
        name: np.linspace(low, high, count) for name, low, high in zip(names, *frame.lower, *frame.upper, strict=True)
    }
    start = {law.variables.name(state): partial(_start, frame, state) for state in law.rates}
    boundary = {names[axis]: [_edge(law, frame, (axis, side)) for side in (0, 1)] for axis, _ in frame.edges[::2]}
    at = dict(zip(names, points.T, strict=True))
    return simulated(equations, start, boundary, None, frame, at, axes, report)


def _start(frame: Frame, state: Derivative, *space: np.ndarray) -> np.ndarray:
    points = np.stack([axis.ravel() for axis in space], 1)
    if not frame.variables.timed:
        return frame.between(state.field, points).reshape(space[0].shape)
    return frame.start(state, np.insert(points, 0, 0, 1)).reshape(space[0].shape)


def _edge(law: Dynamics, frame: Frame, face: Face) -> Any:
    """Only the conditions that the law needs. Where their number is unclear, the strip is continued outward."""
    axis = law.coordinates[face[0]]
    if (
        not face[1]
        and is_centre(law, axis, frame.lower[0, face[0]], frame.upper[0, face[0]])
        and not angles_around(law, axis)
    ):
        return {}
    orders = {field: law.order(field, axis) for field in law.fields}
    counts = {field: order // 2 for field, order in orders.items()}
    if any(order % 2 for order in orders.values()):
        entering = _entering(law, frame, face)
        if entering is None:
            return "fitted"
        counts[law.fields[0]] += entering

    def value(derivative: Derivative, *others: Any) -> np.ndarray:
        points = np.stack(np.broadcast_arrays(*others[: face[0]], np.zeros(1), *others[face[0] :]), 1)
        return frame.strips[derivative.field][face](frame.onto(face, points), derivative.index)

    wanted = [frame.variables.derivative(field, *[axis] * k) for field, count in counts.items() for k in range(count)]
    return {frame.variables.name(derivative): partial(value, derivative) for derivative in wanted}


def _entering(law: Dynamics, frame: Frame, face: Face) -> bool | None:
    """Whether short waves come in by this face under a law of odd order. None if they run both ways."""
    if len(law.rates) > 1 or law.steady:
        return None
    names = law.variables.coordinates
    lattice = np.meshgrid(*map(np.unique, frame.onto(face, np.linspace(frame.lower[0], frame.upper[0], 33)).T))
    points = np.stack([axis.ravel() for axis in lattice], 1)
    coords = dict(zip(names, points.T, strict=True))
    values: Values = {
        **{Coordinate(name): column for name, column in coords.items()},
        **{each: frame(law.variables.name(each), **coords) for each in [*law.unknowns, *law.inputs]},
    }
    with np.errstate(all="ignore"):
        speeds = inward_speeds(law, law.slopes(values), names[face[0]], face[1])
    return True if np.all(speeds > 0) else False if np.all(speeds < 0) else None
