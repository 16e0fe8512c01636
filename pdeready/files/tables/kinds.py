"""Which columns hold measurements, and which only keep the books."""

import re
from collections.abc import Sequence

import numpy as np

from pdeready.files.repeats import count_distinct
from pdeready.files.runs import names_runs
from pdeready.files.tables.cells import Column, Unreadable
from pdeready.files.tables.table import is_empty, numbers_of
from pdeready.files.times.parts import part_of
from pdeready.measurements import names
from pdeready.measurements.values import is_time

UNNAMED = re.compile(r"column \d+|Unnamed: \d+")
_LABELS = {"index", "idx", "id", "row", "no", "nr", "number", "unnamed", "sensor", "probe", "station", "sample", "#"}
_COUNTERS = {"frame", "record", "rec", "recno", "scan", "sweep", "step", "timestep", "iteration", "iter", "counter"}
_COUNTERS |= {"channel", "ch", "chan", "node", "point", "element", "seq", "sequence", "cycle", "line", "num", "slice"}
_COUNTERS |= {"site", "plot", "device", "logger", "serial", "sn", "cast", "profile", "track", "zone", "block", "n"}
_FLAGS = {"flag", "flags", "qc", "qa", "qf", "qaqc", "quality", "status", "valid", "mask", "alarm", "ids", "code"}
_SITE = {"lat", "latitude", "lon", "lng", "longitude", "easting", "northing"}
_UPKEEP = {"batt", "battv", "battery", "vbat", "ptemp", "rssi"}
_OF_THE_PLACE = {"elevation", "elev", "altitude", "alt", "long", "arc"}


def may_be_field(header: str, column: Column) -> bool:
    words = set(names.words(header)) or {header}
    if UNNAMED.fullmatch(header) or words <= _LABELS or "id" in words or names.time_likeness(header) == 2:
        return False
    if isinstance(column, Unreadable):
        return not (column.is_text or column.is_dated)
    return not (is_time(column) or is_empty(column))


def names_a_flag(header: str) -> bool:
    return bool(_FLAGS.intersection(names.words(header)))


def names_an_earth_axis(header: str) -> bool:
    return names.words(header) in (["lat"], ["latitude"], ["lon"], ["longitude"])


def names_a_sensor(header: str) -> bool:
    words = set(names.words(header))
    return bool(words) and words <= _LABELS | {"channel", "ch", "node", "name", "thermistor", "thermocouple", "gauge"}


def is_bookkeeping(header: str, column: Column, time: Sequence[np.ndarray], space: Sequence[np.ndarray]) -> bool:
    """Whether a column is a counter, an identifier, a flag or a fact about the site or the logger."""
    words = set(names.words(header))
    if (
        words & (_UPKEEP | {"timestamp", "datetime"})
        or words & _SITE
        and len(words - _SITE - _LABELS - {"site", "deg", "dd", "gps"}) == 0
    ):
        return True
    if (values := numbers_of(column)) is None or values.dtype.kind == "c":
        return bool(words & _FLAGS)
    if words & _OF_THE_PLACE and _follows(values, space):
        return True
    known = values[np.isfinite(values)].astype(float)
    if (known % 1).any():
        return False
    if words & _FLAGS or names_runs(header):
        return True
    if part_of(header):  # `min` is a minute only if it follows the time
        return not time or count_distinct(*time, values) == count_distinct(*time)
    # `n` may be a count of particles, and so a field, unless it only numbers the rows, times or places.
    if words and words != {"n"} and words <= _COUNTERS | _LABELS | {"time", "count"} and words != {"count"}:
        return True
    if len(known) > 2 and (np.diff(known) == 1).all():
        return True
    distinct = np.unique(known)
    is_count = len(distinct) > 2 and (np.diff(distinct) == 1).all()
    return bool(is_count and any(_numbers(values, axes, len(distinct)) for axes in (time, space)))


def _follows(values: np.ndarray, axes: Sequence[np.ndarray]) -> bool:
    """Whether the axes recur, and the values with them."""
    return bool(axes) and count_distinct(*axes, values) == count_distinct(*axes) <= len(values) / 2


def _numbers(values: np.ndarray, axes: Sequence[np.ndarray], count: int) -> bool:
    return _follows(values, axes) and count_distinct(*axes) == count
