"""From rows of measurements back to a grid."""

import numpy as np

from pdeready import Measurements


def as_grid(data: Measurements) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct times, the distinct positions, and u shaped (times, positions), NaN where there is no row."""
    (t, i), (x, j) = (np.unique(data.coords[name], return_inverse=True) for name in ("t", "x"))
    u = np.full((len(t), len(x)), np.nan)
    u[i, j] = data.fields["u"]
    return t, x, u
