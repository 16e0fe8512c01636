"""Rows at the same place and time: exact copies, and values that conflict."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pdeready.files.doubts import Doubt
from pdeready.measurements import Measurements
from pdeready.measurements.model import subset

COPY = "an exact copy of another row"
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


def without_copies(data: Measurements) -> Measurements:
    """Drop and count the exact copies, and say so if one point still has several values."""
    if not len(shared := _sharing_a_point(list(data.coords.values()))):
        return data
    coords, fields = ([column[shared] for column in group.values()] for group in (data.coords, data.fields))
    points, is_copy = fingerprints(coords), _recurs(fingerprints([*coords, *fields]))
    copies = int(is_copy.sum())
    measured = {name: ~is_copy & np.isfinite(values) for name, values in zip(data.fields, fields, strict=True)}
    clashes = {name: shared[own][_recurs(points[own])] for name, own in measured.items()}
    name, rows = max(clashes.items(), key=lambda pair: len(pair[1]))
    notes = data.notes
    if len(rows):
        where = ", ".join(f"{axis} = {values[rows[0]]:g}" for axis, values in data.coords.items())
        notes += (
            Doubt(
                f"{name!r} has different values at the same place and time, first at {where} ({len(rows):,} in all). "
                "They were kept, as repeated measurements. If they are not, check the times and positions, "
                "or label the runs in a column called 'run'."
            ),
        )
    # Among repeated measurements with few digits some agree by chance, and dropping those would inflate the noise.
    if not copies or len(rows) > max(copies, len(data) / 10):
        return replace(data, notes=notes)
    left_out = dict(Counter(data.left_out) + Counter({COPY: copies}))
    return replace(subset(data, np.delete(np.arange(len(data)), shared[is_copy])), left_out=left_out, notes=notes)


def _sharing_a_point(coords: list[np.ndarray]) -> np.ndarray:
    keys = fingerprints(coords)
    keys.sort()
    if not len(recurring := keys[1:][keys[1:] == keys[:-1]]):
        return np.zeros(0, int)
    keys = fingerprints(coords)
    chunks = (keys[start : start + _CHUNK] for start in range(0, len(keys), _CHUNK))
    found = [recurring.take(np.searchsorted(recurring, chunk), mode="clip") == chunk for chunk in chunks]
    return np.flatnonzero(np.concatenate(found))


def _recurs(keys: np.ndarray) -> np.ndarray:
    """Whether an earlier key is the same."""
    recurs = np.ones(len(keys), bool)
    recurs[np.unique(keys, return_index=True)[1]] = False
    return recurs
