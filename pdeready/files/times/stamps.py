"""Dates and clocks, in text or spelt by plain numbers such as 202401312230 and 930."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import Doubt
from pdeready.files.request import Request
from pdeready.files.sentinels import without_sentinels
from pdeready.measurements import names

DAY = 86_400  # seconds
CLOCK = re.compile(r"(?:\d+ days?,? )?\d+:\d\d(?::\d\d)?(?:[.,]\d+)?(?: ?[AaPp][Mm])?")
_STAMP = re.compile(r"([12]\d{3})-?([01]\d)-?([0-3]\d)[ _-]([0-2]\d)[:_-]?([0-5]\d)(?:[:_-]?([0-5]\d(?:\.\d+)?))?")
_DAY_END = re.compile(r"(?<=[ T])24(?=:00)")  # as Campbell's loggers write it
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_SHORT_DATE = re.compile(rf"(\d\d?)[ ./-]((?<! )\d\d?|(?i:{_MONTHS}))[a-z]*[ ./-](\d{{4}}|\d\d)(?:$|[ ,T]+)")
_DAY = rf"\d{{4}}[./-]\d\d?[./-]\d\d?|\d{{8}}T\d{{4}}|{_SHORT_DATE.pattern}|(?:{_MONTHS})[a-z]* \d\d?,? \d{{4}}"
_HOURS = r"[\d :.,+-]*(?:t[\d:.,+-]+)? ?(?:[ap]m)? ?(?:z|utc|gmt)?"
DATE = re.compile(rf"(?:{_DAY}){_HOURS}|{_STAMP.pattern}|[12]\d{{3}}-[01]\d", re.IGNORECASE)
_ORDERS = {"day-first": "%d-%m-%y", "month-first": "%m-%d-%y", "year-first": "%y-%m-%d"}
_ANY_DAY = "2000-01-01"
# For each count: its first moment, the number that this has, and the seconds in one step.
_COUNTS = {"excel": ("1899-12-30", 0, DAY), "matlab": ("1970-01-01", 719_529, DAY), "unix": ("1970-01-01", 0, 1)}
SERIAL_DAYS = {"excel": (15_000, 75_000), "matlab": (690_000, 770_000)}  # some 1940 to 2100
_USUAL = {6: "%Y%m", 7: "%Y%j", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}  # by their digits
_RARER = {6: ("%y%m%d", "%d%m%y"), 8: ("%d%m%Y", "%m%d%Y", "%y%m%d%H"), 10: ("%y%m%d%H%M",), 12: ("%y%m%d%H%M%S",)}


def parsed(texts: Any, form: str = "mixed") -> np.ndarray:
    """Texts as timestamps, with NaT where they are none. Under a pattern of `strptime` with no date, as durations."""
    import pandas as pd

    try:
        moments = pd.to_datetime(texts, format=form, errors="coerce", utc=True).tz_convert(None)
    except (ValueError, re.error) as error:
        raise InputError(f"{option('time_format', form)} is no pattern of strptime: {error}.") from None
    if "%y" in form and np.isin([1969, 2068], moments.year).all():  # the century would tear the series apart
        moments = moments.where(moments.year < 2000, moments - pd.DateOffset(years=100))
    return moments.to_numpy() if re.search("mixed|%[YyjdmbBcx]", form) else moments.to_numpy() - np.datetime64("1900")


def timestamps(texts: Sequence[str], request: Request, at: Callable[[int], str]) -> np.ndarray:
    """The order in a date such as 01/02/24 is the one that was stated, or the only one in which all are valid."""
    texts = [_STAMP.sub(lambda found: "{}-{}-{} {}:{}:{}".format(*found.groups("00")), text) for text in texts]
    days_ended = np.array([bool(_DAY_END.search(text)) for text in texts]) * np.timedelta64(1, "D")
    texts, dates = [_DAY_END.sub("00", text) for text in texts], np.full(len(texts), "", object)
    for k, text in enumerate(texts):  # the clocks are read once, on a day that each order then replaces
        if found := _SHORT_DATE.match(text):
            dates[k], texts[k] = "-".join(found.groups()), f"{_ANY_DAY} {text[found.end() :]}".strip()
    moments, is_short = parsed(texts) + days_ended, dates != ""
    if not is_short.any():
        return moments
    _, month, year = dates[is_short.argmax()].split("-")
    readings = {}
    forms = _ORDERS if month.isdigit() else {"day-first": "%d-%b-%y", "year-first": "%y-%b-%d"}
    for order, form in ({request.dates: forms[request.dates]} if request.dates in forms else forms).items():
        days = parsed(dates, form.replace("%y", "%Y") if len(year) > 2 else form)
        readings[order] = np.where(is_short, moments + (days - np.datetime64(_ANY_DAY)), moments)
    most = max(np.isfinite(each).sum() for each in readings.values())
    readings = {order: each for order, each in readings.items() if np.isfinite(each).sum() == most}
    if len(readings) > 1 and len(set(dates)) == 1 == request.files:  # within one day, the year's place changes nothing
        readings.pop("year-first", None)
    first, *others = readings.values()
    if most == len(first) and (differing := np.any([first != each for each in others], axis=0)).any():
        choices = " or ".join(option("dates", order) for order in readings)
        raise InputError(f"The date {at(int(differing.argmax()))} can be read in several orders. Say which: {choices}.")
    return first


def clock_times(header: str, texts: Sequence[str]) -> np.ndarray:
    import pandas as pd

    def in_full(text: str) -> str:
        if twelve := re.fullmatch(r"(\d+)(:\d\d)(:[\d.]+)? ?([ap])m", text.casefold()):
            return f"{int(twelve[1]) % 12 + 12 * (twelve[4] == 'p')}{twelve[2]}{twelve[3] or ':00'}"
        if text.count(":") != 1:
            return text
        return f"0:{text}" if "." in text or re.search(r"\bm+(in)?:s", header, re.IGNORECASE) else f"{text}:00"

    return pd.to_timedelta(list(map(in_full, texts)), errors="coerce").to_numpy()


def durations(seconds: np.ndarray) -> np.ndarray:
    return np.round(np.where(np.abs(seconds) < 9e12, seconds, np.nan) * 1e6).astype("timedelta64[us]")


def spelt(values: np.ndarray, form: str) -> np.ndarray:
    """Numbers as a count such as "excel", or under a pattern with no separators; NaT where they do not fit."""
    if form in _COUNTS:
        moment, number, step = _COUNTS[form]
        # A count of days cannot hold a whole second exactly, and would leave the steps uneven.
        return np.datetime64(moment, "us") + durations(np.round((values - float(number)) * step, 3 if step > 1 else 6))
    distinct, codes = np.unique(values.astype(float), return_inverse=True)
    width = len(re.sub("%.", "00", form.replace("%Y", "0000").replace("%j", "000")))
    fractions = np.nan_to_num(distinct % 1) if form.endswith("%S") else np.zeros(len(distinct))
    ends_day = (distinct == 24 * 10 ** (width - 2)) & form.startswith("%H")  # as in 2400
    texts = [f"{value:0{width}.15g}" for value in np.where(ends_day, 0, distinct - fractions)]
    moments = parsed(texts, form) + durations(np.round(fractions, 3) + DAY * ends_day)
    return moments[codes].reshape(values.shape)


def fits(values: np.ndarray, form: str) -> bool:
    return bool(np.isfinite(spelt(values[np.isfinite(values)], form)).all())


def stated_clock(header: str) -> str | None:
    found = re.search(r"h+_?mm(_?ss)?|hour_?min|hrmin", header.casefold())
    return found and ("%H%M%S" if found[1] else "%H%M")


def decoded(header: str, values: np.ndarray, request: Request, notes: list[str]) -> np.ndarray:
    """Timestamps or durations if the numbers spell them, and otherwise the numbers."""
    values = without_sentinels(header, values, request, notes, is_coordinate=True)
    if values.dtype.kind not in "iuf" or request.time_format == "number" or not np.isfinite(values).any():
        return values
    if not (form := request.time_format):
        if not (form := _evident_form(header, values[np.isfinite(values)], notes)):
            return values
        notes.append(f"{header!r} was read as {form}; {option('time_format', 'number')} keeps the numbers.")
    if len(wrong := values[np.isnat(moments := spelt(values, form)) & np.isfinite(values)]):
        raise InputError(
            f"{header!r} holds times written as {form}, but not all are valid, such as {wrong[0]:.15g}. "
            f"Correct them, or give another pattern; {option('time_format', 'number')} keeps the numbers."
        )
    return moments


def _evident_form(header: str, values: np.ndarray, notes: list[str]) -> str | None:
    """The pattern that the header states, the usual one for dates of so many digits, or one that evens the steps."""
    if (stated := stated_clock(header)) and fits(values, stated):
        return stated
    if names.has_time_unit(header):
        return None
    says_date = bool(re.search("date|datum|stamp|yyyy", header.casefold()))
    low, high = float(values.min()), float(values.max())
    for count, (first, last) in SERIAL_DAYS.items():
        if first < low and high < last and (says_date or header != "t" and high - low < low / 10):
            notes.append(
                f"{header!r} holds plain numbers, which were kept as they are. If they are serial days, the first is "
                f"{spelt(np.array(low), count).astype('datetime64[D]')} and coefficients are per day; "
                f"{option('time_format', count)} turns them into seconds."
            )
    if low < 0 or (digits := len(f"{high:.0f}")) < 14 and (values != np.floor(values)).any():
        return None
    is_uneven = _evenness(axis := np.unique(values)[:5000]) < 1
    # Seconds since 1970 have ten digits too, and begin with 16 or 17.
    is_dated = digits in _USUAL and (16 if says_date and digits != 10 else 19) <= low // 10 ** (digits - 2) <= 22
    if is_dated and (says_date or is_uneven or digits in (8, 12, 14)) and fits(axis, _USUAL[digits]):
        return _USUAL[digits]
    form = _evening_form(header, axis, notes) if is_uneven else None
    # Under the usual pattern, the date that is not valid will be named.
    return form or (_USUAL[8] if is_dated and digits == 8 and "dat" in header.casefold() else None)


def _evening_form(header: str, axis: np.ndarray, notes: list[str]) -> str | None:
    """A clock, or a rarer way to write dates, under which most steps are even and otherwise are not."""
    digits, plain = len(f"{axis[-1]:.0f}"), _evenness(axis)
    for form in ("%H%M", "%H%M%S", *_RARER.get(digits + digits % 2, ())):
        evenness = _evenness(np.sort(spelt(axis, form)))
        if len(axis) > 3 and evenness >= 0.75 and evenness > plain and fits(axis, form):
            # One even step more may be chance, and steps that only lengthen may be a schedule: 40, 50, 100, 150.
            if axis[0] >= 100 or (evenness - plain) * (len(axis) - 1) > 1.5 and (np.diff(axis, 2) < 0).any():
                return form
            notes.append(Doubt(f"If {header!r} is a clock, with 130 for 1:30, give {option('time_format', form)}."))
            break
    return None


def _evenness(axis: np.ndarray) -> float:
    """The share of the steps that have the middle length."""
    steps = np.sort(np.diff(axis))
    return float(np.mean(steps == steps[len(steps) // 2])) if len(steps) else 1.0
