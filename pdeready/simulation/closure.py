"""The values on and beyond the ends, which central differences need, from the conditions that hold there.

Near an end, a field is taken as the polynomial that meets the conditions and passes through the nearest solved points.
So each value there is a linear function of the solved points, plus a part that depends on time alone.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from pdeready.errors import InputError
from pdeready.simulation.dynamics import Dynamics, state_of
from pdeready.simulation.ends import Condition, End, Ends
from pdeready.simulation.lines import Signal
from pdeready.simulation.mesh import Line, Mesh, product
from pdeready.simulation.radius import angles_around

_SPARE_DEGREES = 2  # of the polynomial, above the law's order. From four on, waves grow at the ends

Fitted = Callable[[np.ndarray], Signal]  # the states at the marked points of the mesh


def close(
    law: Dynamics, mesh: Mesh, ends: Ends, times: np.ndarray, fitted: Fitted
) -> tuple[Signal, list[sparse.csr_array] | None]:
    """For the points that are not solved for: the part that is given, and each state's matrix on the solved points."""
    if all(end is None for pair in ends.values() for end in pair):
        return fitted(~mesh.solved), None
    tables = {
        (axis, side): fitted(_slab(mesh, axis, side))
        for axis, line in enumerate(mesh.lines)
        for side, end in enumerate(ends.get(line.name, ()))
        if end is None
    }
    differentiated = {state_of(unknown) for unknown in law.unknowns if any(unknown.index[1:])}
    matrices, pieces = [], []
    for row, state in enumerate(law.rates):
        extended = [_extension(law, line, state.field, ends.get(line.name, ())) for line in mesh.lines]
        matrices.append(_around_pole(law, mesh, ends, state.field, [solved for solved, _ in extended])[~mesh.solved])
        if state.order and state not in differentiated:
            continue
        for axis, line in enumerate(mesh.lines):
            # The axes are padded in turn, so the last one's ends decide the corners.
            before = [np.eye(len(other.padded)) for other in mesh.lines[:axis]]
            after = [solved for solved, _ in extended[axis + 1 :]]
            for side, end in enumerate(ends.get(line.name, ())):
                spread = extended[axis][1][side]
                if end is None:
                    values = partial(lambda table, row, t: table(t)[row], tables[axis, side], row)
                    pieces.append((row, product([*before, spread, *after])[~mesh.solved], values))
                for k, condition in enumerate(_own(end, state.field)):
                    values = partial(stated_rate, condition, state.order, times, _along(mesh, axis))
                    pieces.append((row, product([*before, spread[:, [k]], *after])[~mesh.solved], values))

    def given(t: float) -> np.ndarray:
        total = np.zeros((len(matrices), matrices[0].shape[0]))
        for row, matrix, values in pieces:
            total[row] += matrix @ values(t)
        return total

    return given, matrices


def _own(end: End, field: str) -> list[Condition]:
    return [condition for condition in end or () if condition.field == field]


def _around_pole(law: Dynamics, mesh: Mesh, ends: Ends, field: str, solved: list[np.ndarray]) -> sparse.csr_array:
    """The padded values from the solved ones. At the centre of a disc, only the mean over the angle is not zero."""
    for axis, line in enumerate(mesh.lines):
        (lower, upper), angles = ends.get(line.name, (None, None)), angles_around(law, line.name)
        if angles and angles.isdisjoint(ends) and lower and lower[0].centre:
            held = tuple(replace(each, weights={max(each.weights) - 1: 1.0}) for each in lower)
            pairs = zip(solved, mesh.lines, strict=True)
            mean = [np.full(own.shape, 1 / len(own)) if other.name in angles else own for own, other in pairs]
            rest = list(solved)
            rest[axis] = _extension(law, line, field, (held, upper))[0]
            mean[axis] = solved[axis] - rest[axis]
            return product(rest) + product(mean)
    return product(solved)


def _outer(line: Line, side: int) -> np.ndarray:
    """The padded points on and beyond one end."""
    return np.arange(line.reach) + side * (len(line.padded) - line.reach)


def _slab(mesh: Mesh, axis: int, side: int) -> np.ndarray:
    places = [np.arange(len(line.padded)) if k < axis else line.solved for k, line in enumerate(mesh.lines)]
    places[axis] = _outer(mesh.lines[axis], side)
    mask = np.zeros(mesh.extent, bool)
    mask[np.ix_(*places)] = True
    return mask.ravel()


def _along(mesh: Mesh, axis: int) -> dict[str, np.ndarray]:
    """Where an end's values are wanted. The user's function is never asked beyond the rectangle."""
    axes = {
        line.name: np.clip(line.padded, *line.points[[0, -1]]) if k < axis else line.padded[line.solved]
        for k, line in enumerate(mesh.lines)
        if k != axis
    }
    return {name: grid.ravel() for name, grid in zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True)}


def stated_rate(
    condition: Condition, order: int, times: np.ndarray, along: dict[str, np.ndarray], t: float
) -> np.ndarray:
    """A condition on u binds u_t too, through its derivative in time."""
    if not order:
        return condition.at(times[0] + t, along)
    duration = times[-1] - times[0]
    early, late = np.clip([t - 1e-5 * duration, t + 1e-5 * duration], 0, duration)
    before, after = (stated_rate(condition, order - 1, times, along, each) for each in (early, late))
    return (after - before) / (late - early)


def _extension(law: Dynamics, line: Line, field: str, pair: Sequence[End]) -> tuple[np.ndarray, list[np.ndarray]]:
    """Along one axis, the padded values from the solved ones, and from what each end is given."""
    solved, spreads = np.eye(len(line.padded))[:, line.solved], []
    for side, end in enumerate(pair):
        outer, inward = _outer(line, side), 1 - 2 * side
        if end is None:
            spreads.append(np.eye(len(line.padded))[:, outer])
            continue
        own, size = _own(end, field), law.order(field, line.name) + _SPARE_DEGREES + 1
        count = size - len(own)
        rows = np.zeros((size, size))
        rows[:count] = np.vander(np.arange(1.0, count + 1), size, increasing=True)
        for row, condition in zip(rows[count:], own, strict=True):
            for order, weight in condition.weights.items():
                row[order] = weight * math.factorial(order) * (inward / line.step) ** order
        sizes = np.abs(rows).max(1)
        if np.linalg.matrix_rank(rows / sizes[:, None]) < size:
            raise InputError(f"The conditions on {' and '.join(each.text for each in own)} repeat each other.")
        beyond = np.vander(-np.arange(float(line.reach))[::-inward], size, increasing=True)
        weights = beyond @ np.linalg.inv(rows / sizes[:, None]) / sizes
        solved[np.ix_(outer, np.arange(solved.shape[1])[::inward][:count])] = weights[:, :count]
        spreads.append(np.zeros((len(line.padded), len(own))))
        spreads[-1][outer] = weights[:, count:]
    return solved, spreads
