"""The rows that lie within ranges of the coordinates."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from pdeready.errors import InputError
from pdeready.measurements.shapes import Arrays

OUTSIDE = "outside the chosen ranges"


def rows_within(coords: Arrays, ranges: Mapping[str, Any]) -> np.ndarray:
    """A mask of the rows within every closed range, of which there is at least one."""
    inside = np.ones(len(next(iter(coords.values()))), bool)
    for name, bounds in ranges.items():
        _check_name(name, coords)
        low, high = _bounds(name, bounds)
        left = coords[name][inside]
        inside &= (coords[name] >= low) & (coords[name] <= high)
        if not inside.any():
            raise InputError(
                f"No point has {name} from {low:g} to {high:g}: it runs from {left.min():g} to {left.max():g}. "
                "Widen the range."
            )
    return inside


def entries_within(axes: Arrays, ranges: Mapping[str, Any]) -> Arrays:
    """For each axis of a grid, the indices within its range."""
    for name in ranges:
        _check_name(name, axes)
    return {
        name: np.flatnonzero(rows_within({name: values}, {name: ranges.get(name, (None, None))}))
        for name, values in axes.items()
    }


def _check_name(name: str, coords: Arrays) -> None:
    if name not in coords:
        raise InputError(f"where takes ranges of the coordinates ({', '.join(coords)}), and {name!r} is not one.")


def _bounds(name: str, bounds: Any) -> tuple[float, float]:
    ends = list(bounds) if isinstance(bounds, tuple | list) or np.ndim(bounds) == 1 else []
    if len(ends) != 2 or not all(end is None or (isinstance(end, numbers.Real) and end == end) for end in ends):
        raise InputError(f"A range is two numbers, or None for an open end, as in {name}=(0, None); not {bounds!r}.")
    low, high = -math.inf if ends[0] is None else float(ends[0]), math.inf if ends[1] is None else float(ends[1])
    if low > high:
        raise InputError(f"The range of {name} runs backwards, from {low:g} to {high:g}. Give the lower end first.")
    return low, high
