"""The time of each row: from one column, from a date and a clock, or from year, month, day, hour and so on."""

import calendar
import re

import numpy as np

from pdeready.errors import InputError
from pdeready.files.repeats import count_distinct
from pdeready.files.request import Request
from pdeready.files.roles import find_time
from pdeready.files.tables.table import Columns, Unreadable, is_dated, is_empty, numbers_of, values_of
from pdeready.files.times import stamps
from pdeready.measurements import names
from pdeready.measurements.shapes import Arrays

_SPELLINGS = {
    "year": "year yr yyyy yy jahr",
    "month": "month mo mon monat",
    "day": "day dd dy dom dayofmonth tag",
    "doy": "doy dayofyear julianday jday julian jd yday yearday",
    "hour": "hour hours hr hh stunde hhmm hourminute hourmin hrmin hhmmss",
    "minute": "minute minutes min mn mi",
    "second": "second seconds sec ss",
    "millisecond": "millisecond milliseconds ms msec millis",
}
_PARTS = {spelling: part for part, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_CLOCK_PARTS = {"hour": (3600, 24), "minute": (60, 60), "second": (1, 61), "millisecond": (0.001, 1000)}
_MONTHS = {name.casefold(): float(number) for number, name in enumerate(calendar.month_abbr) if name}

Parts = dict[str, tuple[str, np.ndarray]]  # for "year", "month" and so on, the header and the numbers


def part_of(header: str) -> str | None:
    return _PARTS.get("".join(word for word in names.words(header) if word not in ("utc", "local", "rtm")))


def timelike(columns: Columns) -> list[str]:
    """The headers that could be time, or a part of it."""
    has_parts = sum(bool(part_of(header)) for header in columns) > 2
    return [
        header
        for header, column in columns.items()
        if is_dated(column) or names.time_likeness(header) or has_parts and part_of(header) or _is_whole_time(header)
    ]


def _is_whole_time(header: str) -> bool:
    return part_of(header) == "doy" or bool(stamps.stated_clock(header)) or header.casefold().startswith("yyyymm")


def time_column(columns: Columns, request: Request, notes: list[str]) -> tuple[Arrays, list[str]]:
    """The time under its header, and the columns that it came from."""
    used = request.named("time", columns)
    if not used and not request.time_format and len((parts := _joined(columns))[0]) > 1:
        rivals = [h for h in columns.keys() - parts[0] if is_dated(columns[h]) or names.time_likeness(h) == 2]
        # Beside a date and a clock, 'Time (s)' is a second opinion. Beside 'day' and 'hour', it is the time.
        if not rivals:
            return {" + ".join(parts[0]): parts[1]}, parts[0]
    header = used[0] if used else _likeliest(columns)
    return {header: stamps.decoded(header, values_of(columns[header]), request, notes)}, [header]


def _likeliest(columns: Columns) -> str:
    dated, candidates = [header for header in columns if is_dated(columns[header])], timelike(columns)
    for header in dated:  # a date that cannot be read explains itself best
        if getattr(columns[header], "as_time_of_day", None) is None:
            values_of(columns[header])
    ends = {re.sub("start|begin", "end", h.casefold()) for h in candidates if re.search("(?i)start|begin", h)}
    candidates = [header for header in candidates if header.casefold() not in ends]  # an interval's start stands for it
    if len(candidates) > 1:  # the finest first, since it is the one that an error suggests
        candidates.sort(key=lambda h: -count_distinct(column) if isinstance(column := columns[h], np.ndarray) else 0)
    return find_time(candidates or list(columns), dated if any(map(names.time_likeness, candidates)) else candidates)


def _joined(columns: Columns) -> tuple[list[str], np.ndarray]:
    """The headers that together make up one time, and that time."""
    parts: Parts = {}
    for header, column in columns.items():
        # `mm` is the month after a year, and the minute after an hour.
        part = ("minute" if "hour" in parts else "month") if names.words(header) == ["mm"] else part_of(header)
        if part == "month" and isinstance(column, Unreadable):
            column = np.array([_MONTHS.get(str(cell).strip()[:3].casefold(), np.nan) for cell in column.cells])
        if not part or (values := numbers_of(column)) is None:
            continue
        if (known := np.isfinite(values) & (values > -99)).any():  # the others are stand-ins
            parts.setdefault(part, (header, np.where(known, values.real, np.nan)))
    used, day = _day(columns, parts)
    more, clock = _clock({h: column for h, column in columns.items() if h not in used}, parts, has_day=bool(used))
    return [header for header in columns if header in used + more], day + clock


def _day(columns: Columns, parts: Parts) -> tuple[list[str], np.ndarray]:
    for header, column in columns.items():
        is_date = names.words(header) in (["date"], ["yyyymmdd"]) and not is_empty(column)
        if is_date and (values := numbers_of(column)) is not None:
            form = "excel" if np.nanmax(values.real) < stamps.SERIAL_DAYS["excel"][1] else "%Y%m%d"
            column = stamps.spelt(values.real, form) if np.nanmin(values.real) > 15_000 else column
        if isinstance(column, np.ndarray) and column.dtype.kind == "M" and not (column > column.astype("M8[D]")).any():
            return [header], column
    choices = (wanted.split() for wanted in ("year month day", "year doy", "year month", "year day", "month day"))
    if own := next(({part: parts[part] for part in wanted} for wanted in choices if set(wanted) <= set(parts)), None):
        dates = _dates({part: values for part, (_, values) in own.items()})
        if not (wrong := np.isnat(dates) & np.isfinite(sum(values for _, values in own.values()))).any():
            return [header for header, _ in own.values()], dates if "year" in own else dates - np.nanmin(dates)
        # A model's calendar may have a 30 February, which matters only if there is no other time.
        if (len(own) == 3 or "doy" in own) and 2 not in map(names.time_likeness, columns):
            written = ", ".join(f"{header} {values[wrong][0]:g}" for header, values in own.values())
            raise InputError(f"There is no such date as {written}. Correct it.")
    for part in ("doy", "day"):
        if part in parts and "year" not in parts and not np.nanmax(parts[part][1] % 1):
            return [parts[part][0]], stamps.durations(parts[part][1] * stamps.DAY)
    return [], stamps.durations(np.zeros(1))


def _dates(parts: Arrays) -> np.ndarray:
    """NaT where there is no such date. With no month, the days count through the year, and may do so from zero."""
    month, day = parts.get("month", np.ones(1)), parts.get("doy", parts.get("day", np.ones(1)))
    year = parts.get("year", np.array(2000 if ((month == 2) & (day == 29)).any() else 2001))
    starts = stamps.spelt(year * 100 + np.where(month <= 12, month, 0), "%y%m" if np.nanmax(year) < 100 else "%Y%m")
    dates, unit = starts + stamps.durations((day - 1) * stamps.DAY), "M8[M]" if "month" in parts else "M8[Y]"
    is_within = (dates.astype(unit) == starts.astype(unit)) | (day >= 0) & (day < 1) & ("month" not in parts)
    return np.where(is_within, dates, np.datetime64("NaT", "us"))


def _clock(columns: Columns, parts: Parts, has_day: bool) -> tuple[list[str], np.ndarray]:
    used, total = list[str](), stamps.durations(np.zeros(1))
    for header, column in columns.items():
        written = (column.as_time_of_day if has_day else None) if isinstance(column, Unreadable) else column
        if written is not None and has_day and (form := _compact_form(header, written)):
            written = stamps.spelt(written, form)
        if written is not None and written.dtype.kind == "m" and not (written > np.timedelta64(1, "D")).any():
            used, total = [header], written
            break
    # Each part counts only below the next larger one: `min` alone may be a minimum.
    for part in ["millisecond"] if used else list(_CLOCK_PARTS)[0 if has_day or "hour" in parts else 1 :]:
        size, limit = _CLOCK_PARTS[part]
        if part not in parts or np.nanmin(values := parts[part][1]) < 0:
            break
        # The larger parts may already hold what this one would add.
        is_held = np.nanmax(total / np.timedelta64(1, "s") % min(size * limit, 60), initial=0) > 0
        if (has_day or used) and (np.nanmax(values) > limit or is_held):
            break
        used, total = [*used, parts[part][0]], total + stamps.durations(values * size)
    return used, total


def _compact_form(header: str, values: np.ndarray) -> str | None:
    """The pattern of a clock such as 930 beside a date."""
    is_named = part_of(header) == "hour" or header.casefold().replace("_", " ") in ("time", "time utc", "zeit")
    if not is_named or values.dtype.kind not in "iuf" or is_empty(values):
        return None
    high = np.nanmax(values)
    form = stamps.stated_clock(header) or (None if high < 100 else "%H%M" if high <= 2400 else "%H%M%S")
    return form if form and stamps.fits(values, form) else None
