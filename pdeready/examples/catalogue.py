"""The examples by name."""

import difflib
import math
import numbers
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from pdeready.errors import InputError
from pdeready.examples import extended, paper, textbook
from pdeready.examples.example import Example
from pdeready.measurements import Measurements
from pdeready.results.equation import Equation
from pdeready.terms.algebra import Variables

MAX_POINTS = 20_000_000

_EXAMPLES = paper.EXAMPLES | textbook.EXAMPLES | extended.EXAMPLES


def names() -> list[str]:
    """The name of every example."""
    return list(_EXAMPLES)


def load(name: str, refine: int = 1) -> Measurements:
    """An example's whole grid, with no noise. `refine` divides every interval of the grid into that many."""
    example = _find(name)
    if isinstance(refine, bool) or not isinstance(refine, numbers.Integral) or refine < 1:
        raise InputError(f"refine must be a whole number, 1 or more, not {refine!r}.")
    size = math.prod(axis.size(int(refine)) for axis in example.axes.values())
    if size > MAX_POINTS:
        raise InputError(f"refine={refine} gives {name} {size:,} points; the limit is {MAX_POINTS:,}. Lower it.")
    grid, fields = _solved(name, int(refine))
    coords = dict(zip(grid, np.meshgrid(*grid.values(), indexing="ij"), strict=True))
    keep = example.keep(**coords) if example.keep else np.ones_like(coords["t"], bool)
    # Selecting copies, so that nothing a caller does can reach the cache.
    return Measurements.from_points(
        {key: values[keep] for key, values in coords.items()},
        {key: values[keep] for key, values in fields.items()},
        inputs=example.inputs,
    )


def truth(name: str) -> dict[str, Equation]:
    """The equations that an example obeys, by field."""
    example = _find(name)
    fields = tuple(lhs.rpartition("_")[0] for lhs in example.law)
    variables = Variables(tuple(example.axes), fields + example.inputs)
    return {
        field: Equation(lhs, dict(terms), variables=variables)
        for field, (lhs, terms) in zip(fields, example.law.items(), strict=True)
    }


def _find(name: str) -> Example:
    if name not in names():
        close = difflib.get_close_matches(str(name).lower(), names(), 1)
        hint = f"Did you mean {close[0]!r}?" if close else f"The examples are {', '.join(names())}."
        raise InputError(f"There is no example {name!r}. {hint}")
    return _EXAMPLES[name]


@lru_cache(maxsize=8)
def _solved(name: str, refine: int) -> tuple[Mapping[str, np.ndarray], Mapping[str, np.ndarray]]:
    grid = {key: axis.points(refine) for key, axis in _EXAMPLES[name].axes.items()}
    return grid, _EXAMPLES[name].solve(grid)
