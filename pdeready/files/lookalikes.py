"""Whether values follow their coordinates, which tells a state from a position and a temperature from a time."""

from collections.abc import Sequence

import numpy as np

from pdeready.files.doubts import Doubt
from pdeready.files.repeats import count_distinct
from pdeready.files.roles import Roles, if_lacking, quoted
from pdeready.measurements import Measurements, names

# Of `roughness`. A smooth curve under noise as large as itself has 0.5, and values that follow nothing have 1.
ROUGH, _SMOOTH = 0.6, 0.3
_MOST_ROWS = 100_000  # that are searched for neighbours
_FEWEST_ROWS = 30  # below this, chance can make anything look smooth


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


def is_cycled(values: np.ndarray) -> bool:
    """Whether a few values recur equally often, as the places do that a probe visits in turn."""
    counts = np.unique(values[np.isfinite(values)], return_counts=True)[1]
    return len(counts) > 1 and bool(np.median(counts) >= max(3, 0.8 * counts.max()))


def is_plate(x: np.ndarray, y: np.ndarray, values: np.ndarray, is_last: bool) -> bool:
    """Whether the values are a field over (x, y), and not the times at which y was measured along x.

    A field y that is monotonic in time makes the time a smooth function too, so off a grid the values must come last.
    """
    rows = len(values)
    if rows < _FEWEST_ROWS or count_distinct(x, y) < 0.9 * rows:
        return False
    if count_distinct(x) * count_distinct(y) <= 2 * rows:
        return True
    return is_last and count_distinct(values) > 0.8 * rows and roughness(values, [x, y]) < _SMOOTH


def _scaled(column: np.ndarray) -> np.ndarray:
    plain = (column.astype(np.int64) if column.dtype.kind in "mM" else column.real).astype(float) / 2
    return (plain - plain.min()) / (np.ptp(plain) or 1.0)


def mistaken_axes(data: Measurements, roles: Roles) -> list[Doubt]:
    """Names such as `t,x,v` and `x,y,T` are read as time and space, though the values may speak against it."""
    space = {name: values for name, values in data.coords.items() if name != "t"}
    if "t" not in data.coords or not space or len(data) < _FEWEST_ROWS:
        return []
    time = data.coords["t"]
    if len(np.unique(start := time[:1000])) < 0.5 * len(start):  # as on any grid, which is spared the rest
        return []
    if data.labels.get("t") == "T" and not roles.time:
        places = [*space.values(), *(values for name, values in data.fields.items() if names.axis_letter(name))]
        if count_distinct(*places) == len(data) and roughness(time, places) < _SMOOTH:
            return [Doubt(f"'T' was taken as time, but it has one value at each place.{if_lacking('t')}")]
    if roles.space or count_distinct(time) < len(data):
        return []
    if any(is_cycled(values) or not 0 < roughness(values, [time]) < _SMOOTH for values in space.values()):
        return []
    headers = quoted(data.labels.get(name, name) for name in space)
    return [Doubt(f"{headers} was taken as space, but it follows a single path in time.{if_lacking('x')}")]
