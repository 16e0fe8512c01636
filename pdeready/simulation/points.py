"""A run's values between the points of its grid."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pdeready.errors import InputError
from pdeready.measurements import Measurements
from pdeready.simulation.conditions import real
from pdeready.simulation.mesh import Line, Mesh

_NODES = 6  # of each local polynomial, which matches the accuracy of the differences


def read_points(at: Any, times: np.ndarray | None, lines: Sequence[Line]) -> dict[str, np.ndarray]:
    """Flat coordinates, all within the run. A periodic axis has no outside, and a steady law no times."""
    when = {} if times is None else {"t": times}
    names = [*when, *(line.name for line in lines)]
    coords = at.coords if isinstance(at, Measurements) else at
    if not isinstance(coords, Mapping) or set(coords) != set(names):
        raise InputError(f"at takes Measurements, or a dictionary with the points of {', '.join(names)}.")
    arrays = [real(coords[name], f"at[{name!r}]") for name in names]
    try:
        points = {name: array.ravel() for name, array in zip(names, np.broadcast_arrays(*arrays), strict=True)}
    except ValueError:
        raise InputError("The arrays in at must broadcast together, as t[:, None] and x do.") from None
    if not len(points[names[0]]):
        raise InputError("at holds no points.")
    for name, axis in {**when, **{line.name: line.points for line in lines if not line.periodic}}.items():
        low, high = points[name].min(), points[name].max()
        if max(axis[0] - low, high - axis[-1]) > 1e-6 * np.ptp(axis):
            raise InputError(
                f"at asks for {name} from {low:.10g} to {high:.10g}, but the run covers {axis[0]:.10g} to"
                f" {axis[-1]:.10g}. Widen {name}."
            )
    return points


def stored_times(times: np.ndarray, wanted: np.ndarray, most: int) -> np.ndarray:
    """The very times wanted, from the run's start on. If there are too many, an even grid to interpolate."""
    exact = np.union1d(times[[0, -1]], np.clip(wanted, times[0], times[-1]))
    return exact if len(exact) <= most else np.linspace(times[0], times[-1], most)


def interpolate(
    table: np.ndarray, times: np.ndarray, lines: Sequence[Line], points: Mapping[str, np.ndarray]
) -> np.ndarray:
    """Values of a table shaped (t, x, ...) at the points."""
    stencils = [_stencil(times, np.clip(points.get("t", 0), times[0], times[-1]))]
    for line in lines:
        nodes, places = line.points, points[line.name]
        if line.periodic:
            places = nodes[0] + (places - nodes[0]) % (len(nodes) * line.step)
            nodes = nodes[0] + line.step * np.arange(-_NODES, len(nodes) + _NODES)
        shift = _NODES * line.periodic
        stencils.append([((rows - shift) % len(line.points), weight) for rows, weight in _stencil(nodes, places)])
    total = np.zeros(len(next(iter(points.values()))))
    for corner in itertools.product(*stencils):
        rows, weights = zip(*corner, strict=True)
        total += math.prod(weights) * table[rows]
    return total


def within(mesh: Mesh, points: Mapping[str, np.ndarray]) -> np.ndarray:
    """Whether the grid's nearest point is inside the mask."""
    cells = [np.rint((points[x.name] - x.points[0]) / x.step).astype(int) % len(x.points) for x in mesh.lines]
    return mesh.inside[*cells]


def _stencil(nodes: np.ndarray, places: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each place's nearest nodes, with the weights of Lagrange's polynomial through them."""
    if np.isin(places, nodes).all():
        return [(np.searchsorted(nodes, places), np.ones(np.shape(places)))]
    count = min(_NODES, len(nodes))
    first = np.clip(np.searchsorted(nodes, places) - count // 2, 0, len(nodes) - count)
    near = [nodes[first + k] for k in range(count)]
    return [
        (first + k, np.prod([(places - near[j]) / (near[k] - near[j]) for j in range(count) if j != k], 0))
        for k in range(count)
    ]
