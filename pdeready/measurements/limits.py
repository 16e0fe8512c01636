"""How much data is too much."""

import math
from collections.abc import Mapping

import numpy as np

from pdeready.errors import InputError

MAX_NUMBERS = 250_000_000  # points times (coordinates + fields): 2 GB of float64
MAX_FILM = 5_000_000_000  # values of all its fields. They are read a few frames at a time, so this limits the wait


def check_size(what: str, count: int) -> None:
    """Refuse `count` numbers before any memory is set aside for them."""
    if count > MAX_NUMBERS:
        raise InputError(
            f"{what} would take {count:,} numbers, and the limit is {MAX_NUMBERS:,}. "
            "Keep a part of the data, such as every tenth point along each axis."
        )


def check_film(axes: Mapping[str, np.ndarray], fields: int) -> None:
    """Refuse a film before its frames are gone through. Loading does not call this, so that `where` can follow."""
    if (count := fields * math.prod(map(len, axes.values()))) > MAX_FILM:
        raise InputError(
            f"The film has {count:,} values, and the limit is {MAX_FILM:,}. {smaller_film(axes, MAX_FILM // fields)}"
        )


def smaller_film(axes: Mapping[str, np.ndarray], points: int) -> str:
    """The advice to crop a grid to so many points, by halving its longest axes."""
    kept = {name: len(values) for name, values in axes.items()}
    while math.prod(kept.values()) > max(points, 1):
        kept[max(kept, key=kept.__getitem__)] //= 2
    ends = {name: _between(*axes[name][n - 1 : n + 1]) for name, n in kept.items() if n < len(axes[name])}
    call, flag = (f"{name}=(None, {end})" for name, end in ends.items()), (f"{n}=:{end}" for n, end in ends.items())
    return f"Keep a part, as in data.where({', '.join(call)}) (--where {','.join(flag)})."


def _between(low: float, high: float) -> float:
    """A short number that parts two neighbours."""
    return round(float(low + high) / 2, 1 - math.floor(math.log10(high - low)))
