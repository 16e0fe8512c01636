"""A run's values between the points of its grid."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline

from pdeready.errors import InputError
from pdeready.measurements import Measurements
from pdeready.simulation.conditions import real
from pdeready.simulation.mesh import Line, Mesh

_DEGREE = 5  # of the splines, which matches the accuracy of the differences
_MARGIN = 16  # points by which a period is continued, over which a spline forgets its ends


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
    degree = 1 if np.isin(points.get("t", 0), times).all() else _DEGREE  # the very times may be too close for a spline
    axes = {"t": (times, degree)} if "t" in points else {}
    table, places = table if axes else table[0], dict(points)
    for line in lines:
        if margin := _MARGIN * line.periodic:
            table = table.take(np.arange(-margin, len(line.points) + margin), len(axes), mode="wrap")
            places[line.name] = line.points[0] + (points[line.name] - line.points[0]) % (len(line.points) * line.step)
        axes[line.name] = line.points[0] + line.step * np.arange(-margin, len(line.points) + margin), _DEGREE
    knots, degrees = list[np.ndarray](), list[int]()
    for axis, (nodes, degree) in enumerate(axes.values()):
        spline = make_interp_spline(nodes, table, min(degree, len(nodes) - 1), axis=axis)
        table, knots, degrees = np.moveaxis(spline.c, 0, axis), [*knots, spline.t], [*degrees, spline.k]
    return NdBSpline(tuple(knots), table, degrees)(np.stack([places[name] for name in axes], 1))


def within(mesh: Mesh, points: Mapping[str, np.ndarray]) -> np.ndarray:
    """Whether the grid's nearest point is inside the mask."""
    cells = [np.rint((points[x.name] - x.points[0]) / x.step).astype(int) % len(x.points) for x in mesh.lines]
    return mesh.inside[*cells]
