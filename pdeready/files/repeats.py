"""What the values say of their rows: which share a point, and which follow their coordinates."""

from collections.abc import Iterable, Sequence

import numpy as np

# Of `roughness`. A smooth curve under noise as large as itself has 0.5, and values that follow nothing have 1.
SMOOTH, ROUGH = 0.3, 0.6
FEWEST_ROWS = 30  # below this, chance can make anything look smooth
_MOST_ROWS = 100_000  # that are searched for neighbours
_CHUNK = 16_384  # rows that stay in the cache while they are hashed


def fingerprints(columns: Iterable[np.ndarray]) -> np.ndarray:
    """A 64-bit hash of each row. Sorting these is many times faster than sorting the rows."""
    arrays = list(columns)
    total = np.zeros(len(arrays[0]), np.uint64)
    for start in range(0, len(total), _CHUNK):
        bits = total[start : start + _CHUNK]
        for column in (array[start : start + _CHUNK] for array in arrays):
            plain = column.astype(np.int64) if column.dtype.kind in "mM" else np.add(column.real, 0.0, dtype=np.float64)
            bits ^= plain.view(np.uint64)
            for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB, 0x9E3779B97F4A7C15):
                bits ^= bits >> np.uint64(31)
                bits *= np.uint64(factor)
    return total


def count_distinct(*columns: np.ndarray) -> int:
    keys = fingerprints(columns)
    keys.sort()
    return int(np.count_nonzero(keys[1:] != keys[:-1])) + bool(len(keys))


def recurs(columns: Iterable[np.ndarray]) -> np.ndarray:
    """For each row, whether an earlier one is the same."""
    later = np.ones(len(keys := fingerprints(columns)), bool)
    later[np.unique(keys, return_index=True)[1]] = False
    return later


def is_cycled(values: np.ndarray) -> bool:
    """Whether a few values recur equally often, as the places do that a probe visits in turn."""
    counts = np.unique(values[np.isfinite(values)], return_counts=True)[1]
    return len(counts) > 1 and bool(np.median(counts) >= max(3, 0.8 * counts.max()))


def roughness(values: np.ndarray, coords: Sequence[np.ndarray], groups: np.ndarray | None = None) -> float:
    """Von Neumann's ratio: the mean square difference of neighbours in one group, over that of any two values."""
    from scipy.spatial import KDTree

    rows = np.flatnonzero(np.logical_and.reduce([np.isfinite(column) for column in (values, *coords)]))
    if len(rows) > _MOST_ROWS:
        rows = np.random.default_rng(0).choice(rows, _MOST_ROWS, replace=False)
    if len(rows) < 8 or not np.ptp(values[rows].real):
        return 0.0
    points = [_scaled(column[rows]) for column in coords] + ([] if groups is None else [2.0 * groups[rows]])
    pairs = KDTree(stacked := np.stack(points, 1)).query(stacked, 2)[1]
    own = _scaled(values[rows])
    ranks = np.unique(own, return_inverse=True)[1]  # these forgive a few wild values
    return min(float(np.mean(np.diff(each[pairs]) ** 2) / (2 * each.var())) for each in (own, ranks))


def _scaled(column: np.ndarray) -> np.ndarray:
    plain = (column.astype(np.int64) if column.dtype.kind in "mM" else column.real).astype(float) / 2
    return (plain - plain.min()) / (np.ptp(plain) or 1.0)
