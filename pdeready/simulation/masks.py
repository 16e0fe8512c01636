"""A mask, and what holds along its edge, as the user states them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pdeready.errors import InputError
from pdeready.simulation.closure import Fitted, stated_rate
from pdeready.simulation.conditions import read_mesh, real
from pdeready.simulation.dynamics import Dynamics
from pdeready.simulation.ends import Condition, End, read_end, says
from pdeready.simulation.lines import Signal
from pdeready.simulation.masked import Rimmed, Walled
from pdeready.simulation.mesh import Line, Mesh, nearest_of


@dataclass(frozen=True, eq=False)
class Held:
    """Padded points with a stated value for each field, and the coordinates that its function takes."""

    points: np.ndarray
    values: dict[str, Condition]
    along: dict[str, np.ndarray]


def read_mask(mask: Any, axes: Mapping[str, np.ndarray]) -> np.ndarray:
    shape, names = tuple(map(len, axes.values())), ", ".join(axes)
    if not axes:
        raise InputError("The law has no space, so it takes no mask. Leave out mask=.")
    if callable(mask):
        try:
            mask = mask(*np.meshgrid(*axes.values(), indexing="ij"))
        except TypeError as error:
            raise InputError(f"mask must be a function of the arrays ({names}): {error}") from error
    inside = real(mask, "mask") > 0
    if inside.ndim and inside.shape != shape:
        raise InputError(
            f"mask has the shape {inside.shape}, but the grid has {shape}, in the order {names}. Give its points too,"
            " or give the mask as a function."
        )
    if not inside.any():
        raise InputError("mask holds no point of the grid. It must be true, or above zero, inside the sample.")
    return np.broadcast_to(inside, shape)


def masked_mesh(
    law: Dynamics, axes: Mapping[str, np.ndarray], inside: np.ndarray, boundary: Any
) -> tuple[Mesh, list[Held]]:
    """An axis that `boundary` does not name ends as the mask does."""
    if isinstance(boundary, Mapping) and set(boundary) & {*axes, "mask"}:
        by_axis = dict(boundary)
    else:
        is_of_axes = isinstance(boundary, list | tuple) or says(boundary, "periodic")
        by_axis = dict.fromkeys(axes if is_of_axes else ["mask"], boundary)
    if strange := set(by_axis) - {*axes, "mask"}:
        raise InputError(f"boundary takes the keys {', '.join(axes)} and mask, not {min(strange)}.")
    is_fitted = any(says(each, "fitted") for each in by_axis.values())
    edge = by_axis.pop("mask", "fitted" if is_fitted else "insulated")
    bounded = [axis for axis in axes if not says(by_axis.get(axis), "periodic")]
    stated = {axis: by_axis[axis] for axis in bounded if axis in by_axis}
    mesh: Mesh
    if all(says(each, "fitted") for each in [edge, *stated.values()]):
        mesh, held = Rimmed(read_mesh(law, axes, bounded).lines, inside), list[Held]()
    else:
        lines = tuple(Line(name, points, name not in bounded, 1, cells=True) for name, points in axes.items())
        mesh, held = _walled(law, Mesh(lines, inside), edge, stated)
    if not mesh.solved.any():
        raise InputError("The mask is so thin that its edge takes all its points. Use more points, or a wider mask.")
    return mesh, held


def _values(law: Dynamics, axis: str, given: Any) -> dict[str, Condition]:
    """By field. There are none at a wall."""
    end: End = () if says(given, "insulated") else read_end(law, axis, given)
    if end is not None and all(set(each.weights) == {1} and each.value == 0 for each in end):
        return {}
    if end is None or sorted((each.field, *each.weights.items()) for each in end) != sorted(
        (field, (0, 1.0)) for field in law.fields
    ):
        raise InputError(
            f"With a mask, an edge is 'insulated' or has a value for each of {', '.join(law.fields)}; or all edges are"
            " 'fitted'. For other conditions use the whole rectangle, with mask=False (--mask none)."
        )
    return {each.field: each for each in end}


def _walled(law: Dynamics, plain: Mesh, edge: Any, stated: Mapping[str, Any]) -> tuple[Mesh, list[Held]]:
    inside, own = plain.spread(plain.inside), _values(law, plain.lines[0].name, edge)
    nearness, free, held = np.where(inside, 1.0, 2.0 * bool(own)), inside.copy(), []
    places = np.indices(plain.extent)
    for axis, line in enumerate(plain.lines):
        pair = stated.get(line.name)
        pair = () if pair is None else pair if isinstance(pair, list | tuple) else (pair, pair)
        if len(pair) not in (0, 2):
            raise InputError(f"The boundary of {line.name} is one end for both, or a pair for the lower and the upper.")
        for side, given in enumerate(pair):
            last = (1, len(line.points))[side]
            nearness[places[axis] == last + 2 * side - 1] = 0
            if values := _values(law, line.name, given):
                free &= ~(end := inside & (places[axis] == last))
                along = {k: each for k, each in plain.coordinates(end.ravel()).items() if k != line.name}
                held.append(Held(np.flatnonzero(end), values, along))
    mesh = Walled(plain.lines, plain.inside, free.ravel()[plain.shown], nearness)
    beside = np.array([[np.roll(free, by, axis).ravel() for by in (-1, 1)] for axis in range(free.ndim)], int)
    if (ring := beside.any((0, 1)) & (nearness.ravel() == 2)).any():
        # The edge lies on the faces that these points share with the sample, so their value is taken amid those.
        ways, along = (beside[:, 0] - beside[:, 1])[:, ring] / beside.sum((0, 1))[ring], mesh.coordinates(ring)
        moved = {line.name: along[line.name] + way * line.step / 2 for line, way in zip(mesh.lines, ways, strict=True)}
        held.append(Held(np.flatnonzero(ring), own, moved))
    return mesh, held


def close_mask(
    law: Dynamics, mesh: Mesh, held: list[Held], times: np.ndarray, fitted: Fitted
) -> tuple[Signal, list[sparse.csr_array] | None]:
    """As `close`. A point that no stencil reaches repeats the nearest that one does, so that all have sound values."""
    if isinstance(mesh, Rimmed):
        return from_rim(mesh, fitted(mesh.rim)), None
    known = mesh.solved.copy()
    for each in held:
        known[each.points] = True
    source = nearest_of(known.reshape(mesh.extent))[~mesh.solved]

    def given(t: float) -> np.ndarray:
        whole = np.zeros((len(law.rates), len(known)))
        for each in held:
            for row, state in zip(whole, law.rates, strict=True):
                row[each.points] = stated_rate(each.values[state.field], state.order, times, each.along, t)
        return whole[:, source]

    return given, [sparse.eye_array(len(known), format="csr")[source][:, mesh.solved]] * len(law.rates)


def from_rim(mesh: Rimmed, rim: Signal) -> Signal:
    """All the points that are not solved for, from those of the rim."""
    if not mesh.rim.any():
        return rim
    source = (np.cumsum(mesh.rim) - 1)[nearest_of(mesh.rim.reshape(mesh.extent))[~mesh.solved]]
    return lambda t: rim(t)[:, source]
