"""Find the grid in arrays, or in points."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pdeready.measurements.frames import StoredFrames, mapped, picked
from pdeready.measurements.grid import Grid
from pdeready.measurements.shapes import Arrays, long_axes

if TYPE_CHECKING:
    from pdeready.measurements.model import Measurements

_FIRST_LOOK = 10_000  # rows that are enough to tell scattered points


def as_film(coords: Arrays, fields: Mapping[str, Any]) -> Grid | None:
    """The grid, if "t" and two or three other coordinates each run along one axis of the fields, without repeats."""
    shape = long_axes(next(iter(fields.values())).shape)
    is_alike = all(long_axes(array.shape) == shape for array in (*coords.values(), *fields.values()))
    if not (is_alike and "t" in coords and len(coords) == len(shape) in (3, 4) and all(shape)):
        return None
    lines = {line[0]: (name, line[1]) for name, mesh in coords.items() if (line := _line(mesh.reshape(shape)))}
    if len(lines) < len(shape):
        return None
    source = dict(lines[k] for k in range(len(shape)))
    names = sorted(source, key=lambda name: name != "t")
    picks = {name: np.argsort(source[name]) for name in names}
    turn = [list(source).index(name) for name in names]
    return Grid(
        {name: source[name][pick] for name, pick in picks.items()},
        {name: picked(_turned(array, shape, turn), list(picks.values())) for name, array in fields.items()},
        source_order={name: np.argsort(picks[name]) for name in source},
    )


def _line(mesh: np.ndarray) -> tuple[int, np.ndarray] | None:
    """The only axis along which a mesh changes, and its values there, if they are finite and distinct."""
    mesh = mesh.real[tuple(slice(None if stride else 1) for stride in mesh.strides)]  # undoes a broadcast
    for k in range(mesh.ndim):
        line = mesh[tuple(slice(None if i == k else 1) for i in range(mesh.ndim))]
        values = line.ravel().astype(np.float64)
        if 1 < len(values) == len(np.unique(values)) and np.isfinite(values).all() and (mesh == line).all():
            return k, values
    return None


def _turned(array: Any, shape: tuple[int, ...], turn: list[int]) -> Any:
    if not isinstance(array, StoredFrames) or turn[0]:
        array = np.asarray(array).reshape(shape).transpose(turn)
    return mapped(array, _plain)


def _plain(array: np.ndarray) -> np.ndarray:
    """In a type that JAX takes."""
    kind = np.uint8 if array.dtype.kind == "b" else np.float64 if array.itemsize > 8 else array.dtype.newbyteorder("=")
    return array.astype(kind, copy=False)


def grid_of(data: "Measurements", counts: tuple[int, ...] = (3, 4)) -> Grid | None:
    """`data.grid`; or the grid, with NaN in its gaps, of which points fill at least half.

    Points that repeat, or that have uncertainties, have no grid. Nor have those with other `counts` of coordinates.
    """
    if data.grid is not None or "t" not in data.coords or len(data.coords) not in counts or data.errors:
        return data.grid
    for rows in (slice(None, None, len(data) // _FIRST_LOOK + 1), slice(None)):
        axes = {name: np.unique(data.coords[name][rows]) for name in sorted(data.coords, key=lambda name: name != "t")}
        if math.prod(shape := tuple(map(len, axes.values()))) > 2 * len(data):
            return None
    cells = np.ravel_multi_index([np.searchsorted(axis, data.coords[name]) for name, axis in axes.items()], shape)
    if min(shape) < 2 or np.bincount(cells).max() > 1:
        return None
    fields = {name: np.full(shape, np.nan) for name in data.fields}
    for name, values in fields.items():
        values.ravel()[cells] = data.fields[name]
    return Grid(axes, dict(fields))
