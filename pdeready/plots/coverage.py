"""Which part of a picture has data near it. The rest stays blank, because the fit means nothing there."""

import math

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.optimize import brentq
from scipy.spatial import KDTree

_EXPECTED = 14  # points in a ball that counts as a hole when empty; random points leave one so with chance exp(-14)


def covered(points: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """For pixels shaped (rows, columns, coordinates) on an even grid, whether each lies among the points."""
    low, high, dimensions = points.min(0), points.max(0), points.shape[1]
    ball_volume = math.pi ** (dimensions / 2) / math.gamma(dimensions / 2 + 1)
    reach = _spacing(points) * (_EXPECTED / ball_volume) ** (1 / dimensions)
    # A ball at the edge of the domain would be half empty, so it is moved inwards.
    margin = np.minimum(reach, high - low) / 2
    centres = (np.clip(pixels, low + margin, high - margin) - low) / reach
    distance, _ = KDTree((points - low) / reach).query(centres, distance_upper_bound=1)
    empty = np.isinf(distance)
    if not empty.any():
        return ~empty
    # A hole is the union of the empty balls, not only their centres.
    steps = [np.linalg.norm((pixels[corner] - pixels[0, 0]) / reach) for corner in ((1, 0), (0, 1))]
    return distance_transform_edt(~empty, sampling=steps) > 0.8


def _spacing(points: np.ndarray) -> np.ndarray:
    """The sides of a box that holds one point on average. No side is below the step between snapshots or sensors."""
    extent = np.ptp(points, axis=0)
    steps = np.array([np.quantile(np.diff(np.unique(axis)), 0.8, method="lower") for axis in points.T]) / extent

    def excess(log_side: float) -> float:
        return np.log(np.maximum(steps, math.exp(log_side))).sum() + math.log(len(points))

    side = 0.0 if excess(-40) >= 0 else math.exp(brentq(excess, -40, 0))
    return extent * np.maximum(steps, side)
