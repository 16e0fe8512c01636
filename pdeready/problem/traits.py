"""What readings show of their kind before any fit: counts, steps, a steady background, or times over decades."""

import math

import numpy as np
from numpy.polynomial.legendre import legvander

from pdeready.criterion import Criterion

LEAST_COUNT = 0.5  # is added to a mean count, so that a single count in a tail of zeros is no wild value


def are_counts(values: np.ndarray, neighbours: np.ndarray, kept: np.ndarray) -> bool:
    """Whole numbers whose variance is likelier to follow their mean than to be constant, by Schwarz's margin."""
    if values.min() < 0 or np.any(values % 1):
        return False
    rows = kept & kept[neighbours].all(1)
    if not rows.any():
        return False
    means = values[neighbours[rows]].mean(1)
    squares, shape = (values[rows] - means) ** 2 + 1e-12, means + LEAST_COUNT
    gain = math.log(squares.mean() / np.mean(squares / shape)) - np.log(shape).mean()
    return bool(len(values) * gain > math.log(len(values)))


def jumps_of(places: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The middles of the steps of an input that is mostly constant. One that is merely rounded creeps instead."""
    steps = np.flatnonzero(np.diff(values))
    is_stepped = 0 < 2 * len(steps) < len(values) / 2 and np.median(np.abs(np.diff(values)[steps])) > values.std() / 2
    return (places[steps] + places[steps + 1]) / 2 if is_stepped else np.zeros(0)


def changes_of(points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The values less their mean over time, on a line. Elsewhere they stay as they are."""
    if points.shape[1] != 2:
        return values
    places, sensor = np.unique(points[:, 1], return_inverse=True)
    if len(places) ** 2 < len(values):
        return values - (np.bincount(sensor, values) / np.bincount(sensor))[sensor]
    basis = legvander(points[:, 1], int(math.log2(len(values))))
    return values - basis @ np.linalg.lstsq(basis.T @ basis, basis.T @ values)[0]


def onset(times: np.ndarray) -> float:
    """For times in [-1, 1] that are about even in log(t + 1 + onset), that onset. For others, 0."""
    times = np.unique(times) + 1
    middle = float(np.median(times))
    return middle**2 / (2 - 2 * middle) if middle**2 * Criterion.decades < (2 - middle) ** 2 else 0.0
