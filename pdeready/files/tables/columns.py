"""Which columns of a table are coordinates, which hold measurements, and which only keep the books."""

import re
from collections.abc import Sequence

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files import roles
from pdeready.files.doubts import if_lacking, quoted
from pdeready.files.repeats import count_distinct
from pdeready.files.request import Request
from pdeready.files.tables.table import Column, Columns, is_constant, is_dated, is_empty, is_text, numbers_of, values_of
from pdeready.files.tables.time_column import part_of, time_column
from pdeready.files.uncertainties import is_uncertainty
from pdeready.measurements import names
from pdeready.measurements.shapes import Arrays

UNNAMED = re.compile(r"column \d+|Unnamed: \d+")
_COUNTERS = {"frame", "record", "rec", "recno", "scan", "sweep", "step", "timestep", "iteration", "iter", "counter"}
_COUNTERS |= {"channel", "ch", "chan", "node", "point", "element", "seq", "sequence", "cycle", "line", "num", "slice"}
_COUNTERS |= {"site", "plot", "device", "logger", "serial", "sn", "cast", "profile", "track", "zone", "block", "n"}
_SITE = {"lat", "latitude", "lon", "lng", "longitude", "easting", "northing"}
_UPKEEP = {"batt", "battv", "battery", "vbat", "ptemp", "rssi", "timestamp", "datetime"}
_OF_THE_PLACE = {"elevation", "elev", "altitude", "alt", "long", "arc"}


def may_be_field(header: str, column: Column) -> bool:
    words = set(names.words(header)) or {header}
    if UNNAMED.fullmatch(header) or words <= roles.LABELS or "id" in words or names.time_likeness(header) == 2:
        return False
    return not (is_text(column) or is_dated(column) or is_empty(column))


def is_measured(header: str, column: Column) -> bool:
    return may_be_field(header, column) and not _is_bookkeeping(header, column, [], [])


def _is_bookkeeping(header: str, column: Column, time: Sequence[np.ndarray], space: Sequence[np.ndarray]) -> bool:
    """Whether a column is a counter, an identifier, a flag or a fact about the site or the logger."""
    words = set(names.words(header))
    if words & _UPKEEP or words & _SITE and words <= _SITE | roles.LABELS | {"site", "deg", "dd", "gps"}:
        return True
    if (values := numbers_of(column)) is None or values.dtype.kind == "c":
        return roles.names_a_flag(header)
    if words & _OF_THE_PLACE and _follows(values, space):
        return True
    if ((known := values[np.isfinite(values)].astype(float)) % 1).any():
        return False
    if part_of(header):  # `min` is a minute only if it follows the time
        return not time or count_distinct(*time, values) == count_distinct(*time)
    # `n` may be a count of particles, and so a field, unless it only numbers the rows, times or places.
    is_counter = words <= _COUNTERS | roles.LABELS | {"time", "count"} and words not in (set(), {"n"}, {"count"})
    if is_counter or roles.names_a_flag(header) or roles.names_runs(header):
        return True
    distinct = np.unique(known)
    if len(distinct) < 3 or (np.diff(distinct) != 1).any():
        return False
    counts_axis = (_follows(values, axes) and count_distinct(*axes) == len(distinct) for axes in (time, space))
    return np.array_equal(known, distinct) or any(counts_axis)


def _follows(values: np.ndarray, axes: Sequence[np.ndarray]) -> bool:
    """Whether the axes recur, and the values with them."""
    return bool(axes) and count_distinct(*axes, values) == count_distinct(*axes) <= len(values) / 2


def row_coordinates(columns: Columns, request: Request, notes: list[str]) -> tuple[Arrays, Arrays, Columns]:
    """Of a table with a row for each point: the time and the positions, of which one may be empty, and the rest."""
    others = set(request.claimed(columns)) - set(request.named("time", columns))
    free = {header: column for header, column in columns.items() if header not in others}
    time, used = ({}, []) if request.lacks == "t" else time_column(free, request, notes)
    free = {header: column for header, column in free.items() if header not in used}
    space = [] if request.lacks == "x" else request.named("space", columns) or _space(free, request, notes)
    rest = {header: column for header, column in columns.items() if header not in used + space}
    return time, {header: values_of(columns[header]) for header in space}, rest


def _space(columns: Columns, request: Request, notes: list[str]) -> list[str]:
    free = [header for header in columns if not is_uncertainty(header)]
    if not (space := roles.find_space(header for header in free if not is_empty(columns[header]))):
        naming = f"Name it with {option('space', 'NAME')}.{'' if request.lacks else if_lacking('x')}"
        raise InputError(f"No position was found among {quoted(columns)}. {naming}")
    rest = [header for header in free if header not in space and not UNNAMED.fullmatch(header)]
    others = [header for header in rest if may_be_field(header, columns[header])]
    # In `x,y,u`, a u that is empty or cannot be read must explain itself, and not make way for y.
    is_spoilt = request.lacks and any(numbers_of(columns[h]) is None or is_empty(columns[h]) for h in rest)
    if not (request.fields or others or is_spoilt) and list(map(names.axis_letter, space)) == ["x", "y"]:
        notes.append(f"{space[1]!r} was taken as the field, since no other column can be.")
        return space[:1]
    # Beside x, "depth" is the field if nothing else is, and may otherwise be a second position.
    if (rivals := list(filter(names.space_likeness, others))) and len(others) > (not request.fields):
        raise roles.unclear_space(space + rivals)
    return [header for header in space if not is_constant(columns[header])] or space


def find_fields(columns: Columns, time: Sequence[np.ndarray], space: Sequence[np.ndarray]) -> list[str]:
    if not (fields := [header for header, column in columns.items() if may_be_field(header, column)]):
        for header, column in columns.items():  # a column that would have been the field explains itself best
            if not UNNAMED.fullmatch(header) and is_empty(values_of(column)):
                raise InputError(f"The column {header!r} has no finite values. Fill it, or add a column of values.")
        raise InputError(
            f"No column of measured values was found. Add one, or name it with {option('fields', 'NAME')}."
        )
    if len(fields) == 1:
        return fields
    sound = [h for h in fields if not (is_uncertainty(h) or _is_bookkeeping(h, columns[h], time, space))] or fields
    # Where there is no space, x is a state like any other.
    return [h for h in sound if not (is_constant(columns[h]) or space and names.axis_letter(h))] or sound
