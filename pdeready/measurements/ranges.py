"""The rows that lie within ranges of the coordinates."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from pdeready.errors import InputError
from pdeready.measurements.shapes import Arrays

OUTSIDE = "outside the chosen ranges"


def within(coords: Arrays, ranges: Mapping[str, Any]) -> Arrays:
    """For each coordinate, a mask of the values within its closed range, of which there is at least one."""
    masks = {name: np.ones(len(values), bool) for name, values in coords.items()}
    for name, bounds in ranges.items():
        if name not in coords:
            raise InputError(f"where takes ranges of the coordinates ({', '.join(coords)}), and {name!r} is not one.")
        (low, high), values = _bounds(name, bounds), coords[name]
        masks[name] = (values >= low) & (values <= high)
        if not masks[name].any():
            raise InputError(
                f"No point has {name} from {low:g} to {high:g}: it runs from {values.min():g} to {values.max():g}. "
                "Widen the range."
            )
    return masks


def _bounds(name: str, bounds: Any) -> tuple[float, float]:
    ends = list(bounds) if isinstance(bounds, tuple | list) or np.ndim(bounds) == 1 else []
    if len(ends) != 2 or not all(end is None or (isinstance(end, numbers.Real) and end == end) for end in ends):
        raise InputError(f"A range is two numbers, or None for an open end, as in {name}=(0, None); not {bounds!r}.")
    low, high = -math.inf if ends[0] is None else float(ends[0]), math.inf if ends[1] is None else float(ends[1])
    if low > high:
        raise InputError(f"The range of {name} runs backwards, from {low:g} to {high:g}. Give the lower end first.")
    return low, high
