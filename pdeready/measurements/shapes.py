"""Bring the arrays of points, or of a grid, to one shape."""

import math

import numpy as np

from pdeready.errors import InputError

Arrays = dict[str, np.ndarray]


def long_axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    """A shape without its axes of length one."""
    return tuple(length for length in shape if length != 1)


def as_points(coords: Arrays, fields: Arrays) -> tuple[Arrays, Arrays]:
    """Arrays with an entry for each point. A coordinate given as one number holds for every point."""
    sized = [(name, array) for name, array in coords.items() if array.ndim] + list(fields.items())
    size = sized[0][1].size
    meshes = {long_axes(array.shape) for _, array in sized if len(long_axes(array.shape)) > 1}
    if any(array.size != size for _, array in sized):
        lengths = ", ".join(f"{name} has {array.size:,}" for name, array in sized)
        raise InputError(
            f"The lengths differ: {lengths} values. Give every coordinate and field one value for each point, "
            "or use Measurements.from_grid if the coordinates are the axes of a grid."
        )
    if len(meshes) > 1:
        shapes = ", ".join(f"{name} is {array.shape}" for name, array in sized)
        raise InputError(f"The shapes differ: {shapes}. Transpose the arrays so that their entries correspond.")
    return {name: array if array.ndim else np.broadcast_to(array, size) for name, array in coords.items()}, fields


def as_grid(coords: Arrays, fields: Arrays) -> tuple[Arrays, Arrays]:
    """Views of the axes, spread over the grid. The fields' axes are in the order of the coordinates."""
    first = next(iter(fields.values()))
    meshes = {name for name, array in coords.items() if _is_mesh(array) and array.shape == first.shape}
    if meshes == set(coords):
        return as_points(coords, fields)
    axes = {name: axis_of(name, array) for name, array in coords.items() if name not in meshes}
    spare = first.shape + (1,) * len(coords)
    shape = tuple(len(axes[name]) if name in axes else spare[i] for i, name in enumerate(coords))
    for name, array in fields.items():
        if long_axes(array.shape) != long_axes(shape):
            raise InputError(
                f"{name!r} has shape {array.shape}, but the axes ({', '.join(coords)}) make a grid of shape {shape}. "
                + _grid_remedy(array.shape, shape)
            )
    spread = {}
    for i, name in enumerate(coords):
        along = [-1 if k == i else 1 for k in range(len(shape))]
        spread[name] = np.broadcast_to(axes[name].reshape(along), shape) if name in axes else coords[name]
    return spread, fields


def axis_of(name: str, array: np.ndarray) -> np.ndarray:
    """The values along an axis, given flat, as a column or as a mesh array."""
    if not _is_mesh(array):
        return array.ravel()
    for k in range(array.ndim):
        line = array[tuple(slice(None) if i == k else slice(1) for i in range(array.ndim))]
        if line.size > 1 and (array == line).all():
            return line.ravel()
    raise InputError(f"{name!r} has shape {array.shape}. Give it as one axis, or as a mesh shaped like the fields.")


def _is_mesh(array: np.ndarray) -> bool:
    return len(long_axes(array.shape)) > 1


def _grid_remedy(found: tuple[int, ...], wanted: tuple[int, ...]) -> str:
    if sorted(found) == sorted(wanted):
        return "Transpose it, or list the coordinates in the order of its axes."
    if set(wanted) == {math.prod(found)}:
        return "For scattered points, use Measurements.from_points."
    return "Give it one axis for each coordinate, in the same order and of the same length."
