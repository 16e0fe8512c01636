"""A clock that does not run straight: midnight, summer time, a restart, or rows out of order."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import Doubt
from pdeready.files.repeats import count_distinct, fingerprints
from pdeready.files.request import Request
from pdeready.files.tables.time_column import part_of
from pdeready.files.times.stamps import DAY
from pdeready.measurements.values import is_time

RESTART = "restart"  # as the option `runs`: a new run begins wherever time steps back
_HOUR = 3600


@dataclass(frozen=True)
class Series:
    """The rows of each position in the order of the file, one position after another."""

    rows: np.ndarray
    steps: np.ndarray  # the time since the row before, which is NaN in each position's first row
    is_fixed: bool  # whether positions recur. If not, all rows are one series

    @classmethod
    def of(cls, time: np.ndarray, places: Sequence[np.ndarray]) -> "Series":
        is_fixed = not places or 2 * count_distinct(*places) <= len(time)
        keys = fingerprints(places) if places and is_fixed else np.zeros(len(time))
        rows = np.flatnonzero(np.isfinite(time))
        rows = rows[np.argsort(keys[rows], kind="stable")]
        steps = np.diff(time[rows]) / np.timedelta64(1, "s") if is_time(time) else np.diff(time[rows].astype(float))
        return cls(rows, np.r_[np.nan, np.where(np.diff(keys[rows]), np.nan, steps)][: len(rows)], is_fixed)

    def counted(self, events: np.ndarray, length: int) -> np.ndarray:
        """For each row, how many of the steps marked as `events` its position has seen."""
        total, counts = np.cumsum(events), np.zeros(length, int)
        counts[self.rows] = total - np.maximum.accumulate(np.where(np.isnan(self.steps), total, 0))
        return counts


def steadied(
    header: str,
    time: np.ndarray,
    places: list[np.ndarray],
    values: list[np.ndarray],
    request: Request,
    notes: list[str],
) -> np.ndarray:
    """Time with the jumps of a wall clock taken out, and a doubt for those that remain.

    `places` are the rows' positions, of which a wide table has none, and `values` what was measured in them.
    """
    if request.timezone and time.dtype.kind != "M":
        raise InputError(f"timezone needs timestamps with dates, which {header!r} does not hold. Leave it out.")
    falls = np.count_nonzero(time.real[1:] < time.real[:-1])
    is_shuffled = places and len(time) > 1000 and falls > 0.4 * len(time)
    if time.dtype.kind == "c" or len(time) < 2 or not is_time(time) and (not falls or is_shuffled):
        return time  # which spares large tables a sort
    columns = [column for grid in values for column in grid.reshape(len(time), -1).T]
    if columns and (repeats := len(time) - count_distinct(time, *places)):
        # Downloads that overlap repeat their rows, and that says nothing about the clock.
        _, firsts, inverse = np.unique(fingerprints([time, *places, *columns]), return_index=True, return_inverse=True)
        if len(time) - len(firsts) >= 0.9 * repeats:
            rows = np.sort(firsts)
            mended = steadied(header, time[rows], [place[rows] for place in places], [], request, notes)
            return mended[np.searchsorted(rows, firsts)[inverse]]
    if time.dtype.kind != "M" and "doy" in map(part_of, header.split(" + ")):
        time = _past_new_year(header, time, Series.of(time, places), notes)
    if is_time(time):
        mend = _past_midnight if time.dtype.kind == "m" else partial(_in_one_zone, request.timezone)
        time = mend(header, time, Series.of(time, places), notes)
    # A row with no values is dropped later, wherever its time may lie.
    kept = np.logical_or.reduce([np.isfinite(column) for column in columns or [time]])
    series = Series.of(time[kept], [place[kept] for place in places])
    back, forth = series.steps < 0, series.steps > 0
    if back.any() and series.is_fixed and 2 * back.sum() <= forth.sum():
        before, after = map(_shown, time[kept][series.rows[back.argmax() - 1 :][:2]])
        remedy = f"The times were kept as they are. If a new run starts there, give {option('runs', RESTART)}."
        notes.append(Doubt(f"The clock of {header!r} steps back, first from {before} to {after}. {remedy}"))
    elif back.any() and forth.any() and not places:  # the rows of a long table may come in any order
        notes.append(Doubt(f"The times in {header!r} run to and fro. Check that they are times."))
    return time


def _past_new_year(header: str, time: np.ndarray, series: Series, notes: list[str]) -> np.ndarray:
    day, in_steps = (np.timedelta64(1, "D"), DAY) if is_time(time) else (1, 1)
    if not (back := series.steps < 0).any() or (series.steps[back] > -330 * in_steps).any():
        return time
    length = 365 + bool(np.nanmax(time / day) >= 366)
    notes.append(
        Doubt(f"{header!r} passes the end of a year, which was given {length} days. Add the years to be sure.")
    )
    return time + length * day * series.counted(back, len(time))


def _past_midnight(header: str, time: np.ndarray, series: Series, notes: list[str]) -> np.ndarray:
    hours = np.sort(time[series.rows]) / np.timedelta64(1, "h")
    if not (back := series.steps < 0).any() or hours[-1] > 24:
        return time
    longest = series.steps[series.steps > 0].max(initial=0)
    if (series.steps[back] + DAY <= np.clip(2 * longest, _HOUR, DAY / 2)).all() and 2 * back.sum() <= len(back):
        days, whole = series.counted(back, len(time)), Series.of(time, [])
        if (whole.steps < 0).sum() == days.max():  # the rows follow the clock, and a sensor may have joined late
            days = whole.counted(whole.steps < 0, len(time))
        notes.append(f"The clock of {header!r} passes midnight, where a day was added.")
        return time + days * np.timedelta64(1, "D")
    if len(hours) > 2 and np.diff(hours).max() > 12:
        raise InputError(f"The times in column {header!r} seem to pass midnight. Add a column of dates.")
    return time


def _in_one_zone(zone: str | None, header: str, time: np.ndarray, series: Series, notes: list[str]) -> np.ndarray:
    """Clocks change by an hour, on a night in spring or autumn."""
    moments, forward, hour = time[series.rows], series.steps[series.steps > 0], np.timedelta64(1, "h")
    usual, days = float(np.median(forward)) if forward.size else np.inf, moments.astype("datetime64[D]")
    is_season = np.isin(moments.astype("datetime64[M]").astype(int) % 12 + 1, (3, 4, 9, 10, 11))
    is_steady = usual <= _HOUR and (series.steps < 0).sum() <= forward.size / 2
    may_change = (moments - days <= 4 * hour) & is_season & is_steady
    folds = may_change & (series.steps <= 0) & (np.abs(series.steps + _HOUR - usual) <= usual / 2)
    if not series.is_fixed or (series.steps == 0).sum() > 2 * folds.sum():  # equal times are then nothing special
        folds &= series.steps < 0
    shifts, is_second_pass, doubts = np.zeros(len(time), int), np.zeros(len(time), bool), []
    for day in np.unique(days[folds]):
        start, has_folded = moments[folds & (days == day)].min(), series.counted(folds & (days == day), len(time)) > 0
        shifts += has_folded | (time >= start + hour)
        is_second_pass |= has_folded & (time < start + 2 * hour)
        doubts.append(
            f"steps back by an hour at {_shown(start)}, as when summer time ends. An hour was added from there."
        )
    if zone:
        return _in_utc(header, time, zone, is_second_pass)
    if (skips := may_change & (days.astype(int) % 7 == 3) & (series.steps == _HOUR + usual)).any():  # on a Sunday
        remedy = f"If summer time began, name the clock's zone, as in {option('timezone', 'Europe/Berlin')}."
        doubts.append(f"skips an hour before {_shown(moments[skips][0])}. {remedy}")
    notes += [Doubt(f"The clock of {header!r} {doubt}") for doubt in doubts]
    return time + shifts * hour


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
    return str(moment.astype(f"{moment.dtype.kind}8[s]")).replace("T", " ") if is_time(moment) else f"{moment:.10g}"
