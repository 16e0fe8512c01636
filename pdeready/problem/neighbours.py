"""What nearby points say about each other: which values are wild, and whether a misfit is noise."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

_NEIGHBOURS = 12
_WILD = 5.0  # standard deviations: Gaussian noise passes it once in two million values
_BLOCK = 100_000


def nearest(points: np.ndarray) -> np.ndarray:
    """The rows of each point's nearest other points, shaped (points, neighbours). Too few are repeated."""
    count, tree = min(_NEIGHBOURS, len(points) - 1), KDTree(points)
    found = np.empty((len(points), count), np.int32)
    for start in range(0, len(points), _BLOCK):
        rows = tree.query(points[start : start + _BLOCK], count + 1, workers=-1)[1].reshape(-1, count + 1)
        # Among repeated measurements of one place, a point need not come first in its own list.
        own = rows == np.arange(start, start + len(rows))[:, None]
        found[start : start + _BLOCK] = np.take_along_axis(rows, np.argsort(own, 1, kind="stable")[:, :-1], 1)
    return found if count == _NEIGHBOURS else found[:, np.arange(_NEIGHBOURS) % count]


def wild(values: np.ndarray, neighbours: np.ndarray, rows: np.ndarray, floor: float) -> np.ndarray:
    """Which of the chosen rows' values stand far from their neighbours, by both the usual scatter and the local one.

    The local scatter spares fronts and peaks. A departure under `floor` is never wild.
    """
    around = np.sort(values[neighbours[rows]], 1)
    count = around.shape[1]
    departure = np.abs(values[rows] - (around[:, count // 2] + around[:, (count - 1) // 2]) / 2)
    usual = np.median(departure) / 0.6745
    local = around[:, max(count - 2, 0)] - around[:, min(1, count - 1)]  # about 2.2 standard deviations of noise
    return departure > np.maximum(max(_WILD * usual, floor), 2 * local)


def wild_counts(counts: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Which stand far from their neighbours for a count. Its root has a deviation of a half, whatever its mean."""
    return 2 * np.abs(np.sqrt(counts) - np.sqrt(np.median(counts[neighbours], 1))) > _WILD


class SharedMisfit(NamedTuple):
    """The part of a misfit's variance that neighbours share, which white noise would leave at zero."""

    variance: float
    error: float  # its standard error under white noise
    total: float  # the misfit's whole variance

    @property
    def noise(self) -> float:
        """The variance that is left to the noise."""
        return self.total - min(max(self.variance, 0.0), self.total)


def pattern(misfit: np.ndarray, neighbours: np.ndarray, rows: np.ndarray) -> SharedMisfit:
    own, around = misfit[rows], neighbours[rows]
    if not len(own):
        return SharedMisfit(0.0, 0.0, 0.0)
    nearby = misfit[around]
    # From the products themselves, so that it holds where the noise is uneven. Most pairs count from both ends.
    error = np.sqrt(1.85 * np.sum(own**2 * (nearby**2).sum(1))) / around.size
    return SharedMisfit(float(np.mean(own * nearby.mean(1))), float(error), float(np.mean(own**2)))
