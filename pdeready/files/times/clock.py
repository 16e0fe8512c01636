"""A clock that does not run straight: midnight, summer time, a restart, or rows out of order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import Doubt
from pdeready.files.repeats import count_distinct, fingerprints
from pdeready.files.request import Request
from pdeready.files.times.parts import part_of
from pdeready.files.times.stamps import DAY
from pdeready.measurements.values import is_time

RESTART = "restart"  # as the option `runs`: a new run begins wherever time steps back
_HOUR = 3600


@dataclass(frozen=True)
class Series:
    """The rows of each position in the order of the file, one position after another.

    Attributes:
        steps: The time since the row before, which is NaN in each position's first row.
        is_fixed: Whether positions recur. If not, all rows are one series.
    """

    rows: np.ndarray
    steps: np.ndarray
    is_fixed: bool

    @classmethod
    def of(cls, time: np.ndarray, places: list[np.ndarray]) -> "Series":
        rows = np.flatnonzero(np.isfinite(time))
        is_fixed = not places or 2 * count_distinct(*places) <= len(time)
        if places and is_fixed:
            keys = fingerprints(places)
            rows = rows[np.argsort(keys[rows], kind="stable")]
        steps = np.full(len(rows), np.nan)
        steps[1:] = np.diff(time[rows]) / np.timedelta64(1, "s") if is_time(time) else np.diff(time[rows].astype(float))
        if places and is_fixed:
            steps[1:][keys[rows[1:]] != keys[rows[:-1]]] = np.nan
        return cls(rows, steps, is_fixed)

    def counted(self, events: np.ndarray, length: int) -> np.ndarray:
        """For each row, how many of the steps marked as `events` its position has seen."""
        total, counts = np.cumsum(events), np.zeros(length, int)
        counts[self.rows] = total - np.maximum.accumulate(np.where(np.isnan(self.steps), total, 0))
        return counts


def restarts(time: np.ndarray, places: list[np.ndarray]) -> np.ndarray:
    series = Series.of(time, places)
    return series.counted(series.steps < 0, len(time))


def steadied(
    header: str,
    time: np.ndarray,
    places: list[np.ndarray],
    request: Request,
    notes: list[str],
    values: Sequence[np.ndarray] = (),
) -> np.ndarray:
    """Time with the jumps of a wall clock taken out, and a doubt for those that remain.

    `places` are the rows' positions, of which a wide table has none, and `values` what was measured in them.
    """
    if request.timezone and time.dtype.kind != "M":
        raise InputError(f"timezone needs timestamps with dates, which {header!r} does not hold. Leave it out.")
    if time.dtype.kind == "c" or len(time) < 2 or not is_time(time) and _is_plainly_ordered(time, places):
        return time
    if part_of(header) == "doy" and not is_time(time):
        time = _past_new_year(header, time, places, notes)
    if values and not is_time(time):  # a row with no values is dropped later, wherever its time may lie
        measured = np.logical_or.reduce([np.isfinite(grid).reshape(len(time), -1).any(1) for grid in values])
        if not measured.all():
            own = [place[measured] for place in places], request, notes, [grid[measured] for grid in values]
            steadied(header, time[measured], *own)
            return time
    if values and (repeats := len(time) - count_distinct(time, *places)):
        # Downloads that overlap repeat their rows, and that says nothing about the clock.
        columns = [column for grid in values for column in grid.reshape(len(time), -1).T]
        _, firsts, inverse = np.unique(fingerprints([time, *places, *columns]), return_index=True, return_inverse=True)
        if len(time) - len(firsts) >= 0.9 * repeats:
            rows = np.sort(firsts)
            mended = steadied(header, time[rows], [place[rows] for place in places], request, notes)
            return mended[np.searchsorted(rows, firsts)[inverse]]
    series = Series.of(time, places)
    if time.dtype.kind == "m":
        mended = _past_midnight(header, time, series, notes)
    else:
        mended = _in_one_zone(header, time, series, request.timezone, notes) if is_time(time) else time
    series = series if mended is time else Series.of(mended, places)
    back, forth = int((series.steps < 0).sum()), int((series.steps > 0).sum())
    if not (back and forth and series.is_fixed):
        return mended
    if 2 * back <= forth:
        k = int(np.argmax(series.steps < 0))
        before, after = (_shown(time[row]) for row in series.rows[k - 1 : k + 1])
        notes.append(
            Doubt(
                f"The clock of {header!r} steps back, first from {before} to {after}. The times were kept as they "
                f"are. If a new run starts there, give {option('runs', RESTART)}."
            )
        )
    elif not places:  # the rows of a long table may come in any order
        notes.append(Doubt(f"The times in {header!r} run to and fro. Check that they are times."))
    return mended


def _is_plainly_ordered(time: np.ndarray, places: list[np.ndarray]) -> bool:
    """Whether time never falls or, in a long table, does so all the time. This spares large tables a sort."""
    falls = int(np.count_nonzero(time[1:] < time[:-1]))
    return not falls or bool(places) and len(time) > 1000 and falls > 0.4 * len(time)


def _past_new_year(header: str, days: np.ndarray, places: list[np.ndarray], notes: list[str]) -> np.ndarray:
    series = Series.of(days, places)
    if not (back := series.steps < 0).any() or (series.steps[back] > -330).any():
        return days
    length = 366 if np.nanmax(days) >= 366 else 365
    notes.append(
        Doubt(f"{header!r} passes the end of a year, which was given {length} days. Add the years to be sure.")
    )
    return days + length * series.counted(back, len(days))


def _past_midnight(header: str, time: np.ndarray, series: Series, notes: list[str]) -> np.ndarray:
    hours = np.sort(time[series.rows]) / np.timedelta64(1, "h")
    if not (back := series.steps < 0).any() or hours[-1] > 24:
        return time
    longest = series.steps[series.steps > 0].max(initial=0)
    if (series.steps[back] + DAY <= np.clip(2 * longest, _HOUR, DAY / 2)).all() and 2 * back.sum() <= len(back):
        days = series.counted(back, len(time))
        whole = Series.of(time, [])
        if (whole.steps < 0).sum() == days.max():  # the rows follow the clock, and a sensor may have joined late
            days = whole.counted(whole.steps < 0, len(time))
        notes.append(f"The clock of {header!r} passes midnight, where a day was added.")
        return time + days * np.timedelta64(1, "D")
    if len(hours) > 2 and np.diff(hours).max() > 12:
        raise InputError(f"The times in column {header!r} seem to pass midnight. Add a column of dates.")
    return time


def _in_one_zone(header: str, time: np.ndarray, series: Series, zone: str | None, notes: list[str]) -> np.ndarray:
    """Clocks change by an hour, on a night in spring or autumn."""
    moments, forward = time[series.rows], series.steps[series.steps > 0]
    usual = float(np.median(forward)) if forward.size else np.inf
    days = moments.astype("datetime64[D]")
    is_night = moments - days <= np.timedelta64(4, "h")
    is_season = np.isin(moments.astype("datetime64[M]").astype(int) % 12 + 1, (3, 4, 9, 10, 11))
    may_change = is_night & is_season & (usual <= _HOUR) & ((series.steps < 0).sum() <= forward.size / 2)
    folds = may_change & (series.steps <= 0) & (np.abs(series.steps + _HOUR - usual) <= usual / 2)
    if not series.is_fixed or (series.steps == 0).sum() > 2 * folds.sum():  # equal times are then nothing special
        folds &= series.steps < 0
    shifts = np.zeros(len(time), int)
    is_second_pass = np.zeros(len(time), bool)
    for day in np.unique(days[folds]):
        start = moments[folds & (days == day)].min()
        has_folded = series.counted(folds & (days == day), len(time)) > 0
        shifts += has_folded | (time >= start + np.timedelta64(1, "h"))
        is_second_pass |= has_folded & (time < start + np.timedelta64(2, "h"))
        if not zone:
            notes.append(
                Doubt(
                    f"The clock of {header!r} steps back by an hour at {_shown(start)}, as when summer time ends. "
                    "An hour was added to all later times."
                )
            )
    if zone:
        return _in_utc(header, time, zone, is_second_pass)
    is_sunday = days.astype(int) % 7 == 3
    if (skips := may_change & is_sunday & (series.steps == _HOUR + usual)).any():
        notes.append(
            Doubt(
                f"The clock of {header!r} skips an hour before {_shown(moments[skips][0])}. If summer time began, "
                f"name the clock's zone, such as Europe/Berlin, with {option('timezone', 'NAME')}."
            )
        )
    return time + shifts * np.timedelta64(1, "h") if shifts.any() else time


def _in_utc(header: str, time: np.ndarray, zone: str, is_second_pass: np.ndarray) -> np.ndarray:
    import pandas as pd

    try:
        local = pd.DatetimeIndex(time).tz_localize(zone, ambiguous=~is_second_pass, nonexistent="NaT")
    except (KeyError, ValueError, OSError):
        raise InputError(f"There is no time zone {zone!r}. Give one such as 'Europe/Berlin'.") from None
    if (lost := local.isna() & ~np.isnat(time)).any():
        raise InputError(f"{header!r} holds {_shown(time[lost][0])}, which clocks in {zone} skip. Check the zone.")
    return local.tz_convert(None).to_numpy()


def _shown(moment: np.ndarray) -> str:
    if moment.dtype.kind == "M":
        return str(moment.astype("datetime64[s]")).replace("T", " ")
    return f"{moment / np.timedelta64(1, 's'):g} s" if moment.dtype.kind == "m" else f"{moment:.10g}"
