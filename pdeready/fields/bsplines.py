"""B-splines by the recursion of Cox and de Boor, in NumPy or in JAX. SciPy's are slow to import, and do not trace."""

from types import ModuleType
from typing import Any

import numpy as np


def local_splines(knots: Any, degree: int, places: Any, order: int = 0, xp: ModuleType = np) -> tuple[Any, Any]:
    """The numbers of the splines that reach each place, and their derivatives there, along a new last axis."""
    cell = xp.clip(xp.searchsorted(knots, places, side="right") - 1, degree, len(knots) - degree - 2)
    near = knots[cell + np.arange(1 - degree, degree + 1).reshape(-1, *[1] * cell.ndim)]
    values = xp.full((1, *cell.shape), float(order <= degree))
    for k in range(1, degree + 1):
        left, right = near[degree - k : degree], near[degree : degree + k]
        scaled = values / (right - left)
        falling, rising = (
            (-k * scaled, k * scaled) if k > degree - order else (scaled * (right - places), scaled * (places - left))
        )
        values = xp.concatenate([falling[:1], falling[1:] + rising[:-1], rising[-1:]])
    return cell[..., None] - degree + np.arange(degree + 1), xp.moveaxis(values, 0, -1)


def dense_splines(knots: np.ndarray, degree: int, places: np.ndarray, order: int = 0) -> np.ndarray:
    """Every spline at every place, shaped (places, splines)."""
    table = np.zeros((len(places), len(knots) - degree - 1))
    np.put_along_axis(table, *local_splines(knots, degree, places, order), 1)
    return table
