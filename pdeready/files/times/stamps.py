"""Plain numbers that spell a date or a time of day, such as 202401312230 and 930."""

import re
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import Doubt
from pdeready.files.request import Request
from pdeready.files.standins import without_standins
from pdeready.measurements import names

DAY = 86_400  # seconds
# The number that a moment has in each count, and the seconds in one step of it.
_COUNTS = {"excel": ("1899-12-30", 0, DAY), "matlab": ("1970-01-01", 719_529, DAY), "unix": ("1970-01-01", 0, 1)}
_SERIAL_DAYS = {"excel": (15_000, 75_000), "matlab": (690_000, 770_000)}  # some 1940 to 2100
_COMPACT = {14: "YYYYMMDDhhmmss", 12: "YYYYMMDDhhmm", 10: "YYYYMMDDhh", 8: "YYYYMMDD", 7: "YYYYDDD", 6: "YYYYMM"}
_RARER = {6: ("%y%m%d", "%d%m%y"), 8: ("%d%m%Y", "%m%d%Y", "%y%m%d%H"), 10: ("%y%m%d%H%M",), 12: ("%y%m%d%H%M%S",)}
_DATE_WORDS = {"date", "datetime", "timestamp", "stamp", "datum", "datenum"}
_AS_NUMBERS = f"{option('time_format', 'number')} keeps the numbers"


def decoded(header: str, values: np.ndarray, request: Request, notes: list[str]) -> np.ndarray:
    """Timestamps or durations if the numbers spell them, and otherwise the numbers."""
    if values.dtype.kind not in "iuf":
        return values
    values = without_standins(header, values, request, notes, is_coordinate=True)
    if request.time_format == "number" or not np.isfinite(values).any():
        return values
    if request.time_format:
        return _as_told(header, values.astype(float), request.time_format)
    if names.has_time_unit(header) and not stated_clock_digits(header):
        return values
    says_date = bool(_DATE_WORDS.intersection(names.words(header)))
    if (found := compact_dates(values, says_date or "yyyy" in header.casefold())) is not None:
        notes.append(f"{header!r} was read as {found[1]}; {_AS_NUMBERS}.")
        return found[0]
    if form := _evident_pattern(values):
        notes.append(f"{header!r} was read as dates, {form}, since its steps are then even; {_AS_NUMBERS}.")
        return _as_told(header, values.astype(float), form)
    low, high = np.nanmin(values), np.nanmax(values)
    if says_date and not re.search("stamp", header, re.IGNORECASE) and 19_000_000 < low <= high < 30_000_000:
        raise InputError(f"{header!r} seems to hold dates such as 20240131, but not all are valid. Correct them.")
    count = next((name for name, (first, last) in _SERIAL_DAYS.items() if first < low and high < last), None)
    if count and (says_date or header != "t" and high - low < low / 10):
        moment = from_count(np.array(low), count).astype("datetime64[D]")
        notes.append(
            f"{header!r} holds plain numbers, which were kept as they are. If they are serial days, the first is "
            f"{moment} and coefficients are per day; {option('time_format', count)} turns them into seconds."
        )
        return values
    if "date" in names.words(header):
        notes.append(f"{header!r} holds plain numbers, which were kept as they are. A spreadsheet counts them in days.")
    return _clock_if_evident(header, values, notes)


def durations(seconds: np.ndarray) -> np.ndarray:
    known = np.isfinite(seconds) & (np.abs(seconds) < 9e12)
    whole = np.round(np.where(known, seconds, 0) * 1e6).astype(np.int64).astype("timedelta64[us]")
    return np.where(known, whole, np.timedelta64("NaT", "us"))


def from_count(values: np.ndarray, count: str) -> np.ndarray:
    moment, number, step = _COUNTS[count]
    seconds = (values - number) * step
    # A count of days cannot hold a whole second exactly, and would leave the steps uneven.
    return np.datetime64(moment, "us") + durations(np.round(seconds, 3) if step == DAY else seconds)


def from_calendar(year: np.ndarray, month: np.ndarray | None, day: np.ndarray) -> np.ndarray | None:
    """Timestamps, or None if a date does not exist. With no month, days count through the year."""
    known = np.isfinite(year + day + (0 if month is None else month))
    year, months, day = (np.where(known, part, 1) for part in (year, 1 if month is None else month, day))
    if not known.any() or ((year % 1 != 0) | (year < 1) | (year > 9999) | ~np.isin(months, range(1, 13))).any():
        return None
    first = (12 * (year - 1970) + months - 1).astype(np.int64).astype("datetime64[M]")
    length = (first + np.timedelta64(12 if month is None else 1, "M")).astype("datetime64[D]") - first.astype(
        "datetime64[D]"
    )
    if ((day < (0 if month is None else 1)) | (day >= length.astype(int) + 1)).any():
        return None
    return first.astype("datetime64[us]") + durations(np.where(known, (day - 1) * DAY, np.nan))


def compact_dates(values: np.ndarray, says_date: bool) -> tuple[np.ndarray, str] | None:
    """The timestamps that the numbers spell with no separators, and their form."""
    low, high = np.nanmin(values), np.nanmax(values)
    digits = len(str(int(low))) if 0 < low <= high < 1e14 else 0
    earliest = 1900 if digits == 10 else 1600  # seconds since 1970 have ten digits too, and begin with 16 or 17
    if digits not in _COMPACT or not earliest <= low // 10 ** (digits - 4) <= high // 10 ** (digits - 4) <= 2200:
        return None
    values = values.astype(float)
    if digits < 14 and np.nanmax(values % 1):
        return None
    if digits == 7:
        stamps = from_calendar(values // 1000, None, np.where(values % 1000 == 0, -1, values % 1000))
    else:
        full = (100 * values + 1) * 1e6 if digits == 6 else values * 10.0 ** (14 - digits)
        stamps, clock = from_calendar(full // 1e10, full // 1e8 % 100, full // 1e6 % 100), clock_seconds(full % 1e6, 6)
        stamps = None if stamps is None or clock is None else stamps + durations(clock)
    if stamps is None:
        return None
    # Short ones are also plain counts, unless the header or a jump at the end of a year or month shows otherwise.
    jumps = np.ptp(np.diff(np.unique(values[np.isfinite(values)])), keepdims=True).any() if high > low else False
    is_evident = says_date or digits >= 12 or (low >= 19 * 10 ** (digits - 2) and (digits == 8 or jumps))
    return (stamps, _COMPACT[digits]) if is_evident else None


def clock_seconds(values: np.ndarray, digits: int) -> np.ndarray | None:
    """The seconds since midnight of hhmm (4 digits) or hhmmss (6), or None if some number is neither."""
    full = values * 100.0 if digits == 4 else values.astype(float)
    hours, minutes, seconds = full // 10_000, full // 100 % 100, full % 100
    is_wrong = (full < 0) | (full > 240_000) | (minutes >= 60) | (seconds >= 60) | ((digits == 4) & (seconds > 0))
    return None if is_wrong.any() else 3600 * hours + 60 * minutes + seconds


def stated_clock_digits(header: str) -> int | None:
    found = re.search(r"h+_?mm(_?ss)?|hour_?min|hrmin", header.casefold())
    return (6 if found[1] else 4) if found else None


def _evident_pattern(values: np.ndarray) -> str | None:
    """A rarer way to write dates with no separators, under which alone the steps are even."""
    high = np.nanmax(values)
    if not 1e5 < high < 1e12 or np.nanmax(values.ravel()[:1000] % 1, initial=0):
        return None
    axis = np.unique(values[np.isfinite(values)])
    steps = np.diff(axis.astype(float))
    if not 4 <= len(axis) <= 100_000 or steps.max() < 10 * steps.min():
        return None
    for form in _RARER.get(-(-len(str(int(high))) // 2) * 2, ()):
        with suppress(InputError):
            gaps = np.diff(np.sort(_as_told("", axis.astype(float), form)))
            if np.mean(gaps == np.sort(gaps)[len(gaps) // 2]) > max(0.9, np.mean(steps == np.median(steps))):
                return form
    return None


def _clock_if_evident(header: str, values: np.ndarray, notes: list[str]) -> np.ndarray:
    """Numbers are a clock if the header says so, or if their steps are even only when read as one."""
    stated = stated_clock_digits(header)
    if stated and (seconds := clock_seconds(values, stated)) is not None:
        return durations(seconds)
    if np.nanmax(values) > 240_000 or np.nanmax(values.ravel()[:1000] % 1, initial=0):
        return values
    axis = np.unique(values[np.isfinite(values)]).astype(float)
    for digits, form in ((4, "%H%M"), (6, "%H%M%S")):
        if len(axis) < 4 or (seconds := clock_seconds(axis, digits)) is None:
            continue
        plain, steps = np.diff(axis), np.diff(seconds)
        step = np.median(steps)
        mended = (steps == step) & (plain != plain[steps == step].min(initial=np.inf))
        if not mended.any() or np.mean(steps == step) < 0.75:
            continue
        if mended.sum() > 1 or axis[0] >= 100:
            notes.append(
                f"{header!r} was read as a clock, {'hhmmss'[:digits]}, since its steps are then even; {_AS_NUMBERS}."
            )
            return _as_told(header, values.astype(float), form)
        notes.append(Doubt(f"If {header!r} is a clock, with 130 for 1:30, give {option('time_format', form)}."))
        break
    return values


def _as_told(header: str, values: np.ndarray, form: str) -> np.ndarray:
    if form in _COUNTS:
        return from_count(values, form)
    distinct, codes = np.unique(values, return_inverse=True)
    width = len(re.sub("%.", "00", form.replace("%Y", "0000").replace("%j", "000")))
    texts = [f"{value:0{width}.15g}" if np.isfinite(value) else "" for value in distinct]
    moments = by_pattern(texts, form)
    if wrong := [text for text, moment in zip(texts, moments, strict=True) if text and np.isnat(moment)]:
        raise InputError(f"{header!r} holds {wrong[0]}, which does not fit {option('time_format', form)}. Correct one.")
    return moments[codes].reshape(values.shape)


def by_pattern(texts: Any, form: str) -> np.ndarray:
    """Texts read by a pattern of `strptime`, with NaT where it does not fit. With no date, they are durations."""
    import pandas as pd

    if form in ("%H%M", "%H%M%S"):  # loggers write the end of a day as 2400
        texts = [re.sub(r"^24(?=0+$)", "00", text) for text in texts]
    try:
        with warnings.catch_warnings(action="ignore"):
            moments = pd.to_datetime(texts, format=form, errors="coerce", utc=True).tz_convert(None).to_numpy()
    except (ValueError, re.error) as error:
        raise InputError(f"{option('time_format', form)} is no pattern of strptime: {error}.") from None
    return moments if re.search("%[YyjdmbBcx]", form) else moments - np.datetime64("1900-01-01")


def full_years(short: np.ndarray) -> np.ndarray:
    """Years of two digits in full. 69 to 99 are the 1900s, unless that would tear a series apart, as at 68 and 69."""
    years = np.unique(short[np.isfinite(short)])
    first = years[(np.diff(years, append=years[0] + 100).argmax() + 1) % len(years)]
    century = 1900 if first >= 69 or years[-1] >= 69 or years[0] < first else 2000
    return short + century + 100 * (short < first)
