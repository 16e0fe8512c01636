"""The time of each row of a table."""

import re
from collections.abc import Collection

import numpy as np

from pdeready.errors import InputError
from pdeready.files.repeats import count_distinct
from pdeready.files.request import Request
from pdeready.files.roles import find_time
from pdeready.files.tables.cells import Unreadable
from pdeready.files.tables.split_time import joined_time
from pdeready.files.tables.table import Columns, values_of
from pdeready.files.times.parts import part_of
from pdeready.files.times.stamps import decoded, stated_clock_digits
from pdeready.measurements import names
from pdeready.measurements.values import is_time


def dated(columns: Columns) -> list[str]:
    return [
        h for h, column in columns.items() if (column.is_dated if isinstance(column, Unreadable) else is_time(column))
    ]


def timelike(columns: Columns) -> list[str]:
    """The headers that could be time, or a part of it."""
    with_dates = dated(columns)
    parts = [header for header in columns if part_of(header)]
    parts = parts if len(parts) > 2 else []
    return [h for h in columns if h in with_dates or h in parts or names.time_likeness(h) or _is_whole_time(h)]


def time_column(
    columns: Columns, claimed: Collection[str], request: Request, notes: list[str]
) -> tuple[str, np.ndarray, list[str]]:
    """The time's header and values, and the columns that it came from."""
    if given := request.roles.given("time", columns):
        return given[0], decoded(given[0], values_of(columns[given[0]]), request, notes), given
    free = {header: column for header, column in columns.items() if header not in claimed}
    with_dates = dated(free)
    if request.time_format is None and (joined := _joined(free)):
        used, values = joined
        rivals = [h for h in free if h not in used and (h in with_dates or names.time_likeness(h) == 2)]
        # Beside a date and a clock, 'Time (s)' is a second opinion. Beside 'day' and 'hour', it is the time.
        if not rivals:
            return " + ".join(used), values, used
        if len(set(used) & set(with_dates)) == 2:
            free = {" + ".join(used): values} | {header: free[header] for header in rivals}
            with_dates = dated(free)
    if len(with_dates) > 1:
        for header in with_dates:  # a date that cannot be read explains itself best
            if getattr(free[header], "as_time_of_day", None) is None:
                values_of(free[header])
    candidates = timelike(free)
    starts = {re.sub("start|begin", "end", h.casefold()): h for h in candidates if re.search("(?i)start|begin", h)}
    # Each interval's start stands for it.
    candidates = [header for header in candidates if header.casefold() not in starts]
    if len(candidates) > 1:  # the finest first, since it is the one that an error suggests
        candidates.sort(key=lambda h: -count_distinct(column) if isinstance(column := free[h], np.ndarray) else 0)
    if not any(names.time_likeness(header) for header in candidates):
        with_dates = candidates
    header = find_time(candidates or list(free), with_dates)
    return header, decoded(header, values_of(free[header]), request, notes), [header]


def _joined(columns: Columns) -> tuple[list[str], np.ndarray] | None:
    try:
        return joined_time(columns)
    except InputError:  # a model's calendar may have a 30 February, which matters only if there is no other time
        if any(names.time_likeness(header) == 2 and not part_of(header) for header in columns):
            return None
        raise


def _is_whole_time(header: str) -> bool:
    return part_of(header) == "doy" or bool(stated_clock_digits(header)) or header.casefold().startswith("yyyymm")
