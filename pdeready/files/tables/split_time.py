"""A time that is spread over several columns: a date and a clock, or year, month, day, hour and so on."""

import calendar
from collections.abc import Mapping

import numpy as np

from pdeready.errors import InputError
from pdeready.files.tables.cells import Column, Unreadable
from pdeready.files.times import stamps
from pdeready.files.times.parts import part_of
from pdeready.measurements import names

_CLOCK_PARTS = {"hour": (3600, 24), "minute": (60, 60), "second": (1, 61), "millisecond": (0.001, 1000)}
_MONTHS = {name.casefold(): float(number) for number, name in enumerate(calendar.month_abbr) if name}


def joined_time(columns: Mapping[str, Column]) -> tuple[list[str], np.ndarray] | None:
    """The headers that make up one time, and that time; or None if no two columns do."""
    parts = _numbered_parts(columns)
    used, day = _day(columns, parts)
    rest = {header: column for header, column in columns.items() if header not in used}
    more, clock = _clock(rest, parts, has_day=day is not None)
    if len(used + more) < 2:
        return None
    time = sum((part for part in (day, clock) if part is not None), np.timedelta64(0, "us"))
    return [header for header in columns if header in used + more], np.asarray(time)


def _numbered_parts(columns: Mapping[str, Column]) -> dict[str, tuple[str, np.ndarray]]:
    parts: dict[str, tuple[str, np.ndarray]] = {}
    for header, column in columns.items():
        part = part_of(header)
        if names.words(header) == ["mm"]:  # the month after a year, and the minute after an hour
            part = "minute" if "hour" in parts else "month"
        if part == "month" and isinstance(column, Unreadable):
            column = np.array([_MONTHS.get(str(cell).strip()[:3].casefold(), np.nan) for cell in column.cells])
        if (
            part
            and isinstance(column, np.ndarray)
            and column.dtype.kind in "iuf"
            and np.isfinite(column[column > -99]).any()
        ):
            parts.setdefault(part, (header, np.where((column > -99) & (column < np.inf), column, np.nan)))
    return parts


def _day(
    columns: Mapping[str, Column], parts: dict[str, tuple[str, np.ndarray]]
) -> tuple[list[str], np.ndarray | None]:
    for header, column in columns.items():
        if isinstance(column, Unreadable):
            continue
        if column.dtype.kind in "iuf" and names.words(header) in (["date"], ["yyyymmdd"]) and np.isfinite(column).any():
            found = stamps.compact_dates(column, True)
            is_serial = 15_000 < np.nanmin(column) <= np.nanmax(column) < 75_000
            column = found[0] if found else stamps.from_count(column, "excel") if is_serial else column
        if column.dtype.kind == "M" and not (column > column.astype("datetime64[D]")).any():
            return [header], column
    if "year" in parts:
        year = parts["year"][1]
        year = stamps.full_years(year) if np.nanmax(year) < 100 else year
        for wanted in (("month", "day"), ("doy",), ("month",), ("day",)):
            if all(part in parts for part in wanted):
                month = parts["month"][1] if "month" in wanted else None
                day = np.ones(len(year)) if wanted == ("month",) else parts[wanted[-1]][1]
                if (dates := stamps.from_calendar(year, month, day)) is not None:
                    return [parts[part][0] for part in ("year", *wanted)], dates
                if wanted in (("month", "day"), ("doy",)):
                    _refuse_date([parts[part][0] for part in ("year", *wanted)], year, month, day)
        return [], None
    if "month" in parts and "day" in parts:
        month, day = parts["month"][1], parts["day"][1]
        year = np.full(len(day), 2000 if ((month == 2) & (day == 29)).any() else 2001)
        if (dates := stamps.from_calendar(year, month, day)) is not None:
            return [parts["month"][0], parts["day"][0]], dates - np.nanmin(dates)
    for part in ("doy", "day"):
        if part in parts and not np.nanmax(parts[part][1] % 1):
            return [parts[part][0]], stamps.durations(parts[part][1] * stamps.DAY)
    return [], None


def _refuse_date(headers: list[str], year: np.ndarray, month: np.ndarray | None, day: np.ndarray) -> None:
    """Name the first date that does not exist, unless the columns hold no dates at all."""
    dates = np.stack([year, day] if month is None else [year, month, day], axis=1)
    for date in np.unique(dates[np.isfinite(dates).all(1)], axis=0)[:100_000]:
        if stamps.from_calendar(date[:1], None if month is None else date[1:2], date[-1:]) is None:
            written = ", ".join(f"{header} {value:g}" for header, value in zip(headers, date, strict=True))
            raise InputError(f"There is no such date as {written}. Correct it.")


def _clock(
    columns: Mapping[str, Column], parts: dict[str, tuple[str, np.ndarray]], has_day: bool
) -> tuple[list[str], np.ndarray | None]:
    used: list[str] = []
    total: np.ndarray | None = None
    for header, column in columns.items():
        written = column.as_time_of_day if isinstance(column, Unreadable) else column
        if written is None or isinstance(column, Unreadable) and not has_day:
            continue
        if written.dtype.kind == "m" and not (written > np.timedelta64(1, "D")).any():
            used, total = [header], written
            break
        if has_day and (seconds := _compact_clock(header, written)) is not None:
            used, total = [header], stamps.durations(seconds)
            break
    # Each part counts only below the next larger one: `min` alone may be a minimum.
    wanted = ["millisecond"] if used else list(_CLOCK_PARTS)[0 if has_day or "hour" in parts else 1 :]
    for part in wanted:
        size, limit = _CLOCK_PARTS[part]
        if part not in parts or np.nanmin(values := parts[part][1]) < 0:
            break
        if (has_day or used) and (np.nanmax(values) > limit or _has_fractions(total, size * limit)):
            break
        duration = stamps.durations(values * size)
        used, total = [*used, parts[part][0]], duration if total is None else total + duration
    return used, total


def _has_fractions(total: np.ndarray | None, seconds: float) -> bool:
    """Whether the larger parts already hold what a smaller one would add."""
    return total is not None and bool(np.nanmax(total / np.timedelta64(1, "s") % min(seconds, 60), initial=0) > 0)


def _compact_clock(header: str, values: np.ndarray) -> np.ndarray | None:
    is_named = part_of(header) == "hour" or names.words(header) in (["time"], ["time", "utc"], ["zeit"])
    has_unit = names.has_time_unit(header) and not part_of(header)
    if values.dtype.kind not in "iuf" or not is_named or has_unit or np.isnan(values).all():
        return None
    stated, high = stamps.stated_clock_digits(header), np.nanmax(values)
    return stamps.clock_seconds(values, stated or (4 if high <= 2400 else 6)) if stated or high >= 100 else None
