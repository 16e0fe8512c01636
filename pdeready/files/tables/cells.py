"""Numbers and timestamps as people write them."""

import re
import reprlib
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pdeready.errors import option
from pdeready.files.request import Request
from pdeready.files.times.stamps import by_pattern, full_years

_GAPS = "nan -nan +nan na n/a n.a. <na> nat null none missing - -- --- – — ? ."
_SHEET_ERRORS = "#n/a #na #nv #div/0! #value! #num! #ref! #name? #null! #wert! #zahl!"
MISSING = frozenset(["", *_GAPS.split(), *_SHEET_ERRORS.split()])

_SIGNS = str.maketrans({"−": "-", "–": "-", "－": "-", "．": ".", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_REAL = {
    point: rf"(?:(?:[1-9]\d{{0,2}}(?:[{mark} ']\d{{3}})+|\d+)(?:[{point}]\d*)?|[{point}]\d+)(?:[ed][-+]?\d+)?"
    for point, mark in (".,", ",.")
}
_NUMBER = {point: re.compile(rf"[-+]?(?:{real}|inf|infinity)") for point, real in _REAL.items()}
_COMPLEX = {
    point: re.compile(rf"\(?(?:[-+]?{real} ?(?=[-+]))?[-+]{{0,2}} ?{real}[ij]\)?") for point, real in _REAL.items()
}
_CLOCK = re.compile(r"(?:\d+ days?,? )?\d+:\d\d(?::\d\d)?(?:[.,]\d+)?(?: ?[AaPp][Mm])?")
_YEAR_LAST = re.compile(r"(\d\d?)[./-](\d\d?)[./-](\d{4}|\d\d)(?=$|[ ,T])")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"\d{{4}}[./-]\d\d?[./-]\d\d?|{_YEAR_LAST.pattern}|"
    rf"\d\d?[ -]{_MONTH}[ -]\d\d|{_MONTH} \d\d?,? \d{{4}}|\d{{8}}T\d{{4}}|[12]\d{{3}}-[01]\d$",
    re.IGNORECASE,
)
_STAMP = re.compile(r"([12]\d{3})(-?)([01]\d)\2([0-3]\d)[ _-]([0-2]\d)[:_-]?([0-5]\d)(?:[:_-]?([0-5]\d(?:\.\d+)?))?")
_AFTER_DATE = re.compile(r"[\d :.,+-]*(?:t[\d:.,+-]+)? ?(?:[ap]m)? ?(?:z|utc|gmt)?")
_LONGEST = 100  # no number or timestamp is longer, and the patterns need not try


@dataclass(frozen=True)
class Unreadable:
    """A column with no values to give. It is an error only if it is needed."""

    problem: str
    is_text: bool = False
    is_dated: bool = False
    as_time_of_day: np.ndarray | None = None  # the values, should a column of dates show that they are clock times
    cells: np.ndarray = field(default_factory=lambda: np.zeros(0, object))  # as written


Column = np.ndarray | Unreadable


def to_number(cell: str, decimal: str = ".") -> float | complex | None:
    """The cell's value, NaN for a mark of a missing one, or None if it is no number."""
    text = cell.strip().casefold()
    if is_missing(text):
        return np.nan
    text = text.translate(_SIGNS)
    if len(text) > _LONGEST:
        return None
    is_real = _NUMBER[decimal].fullmatch(text)
    if not (is_real or _COMPLEX[decimal].fullmatch(text)):
        return None
    text = re.sub("[,' ]" if decimal == "." else "[.' ]", "", text).replace(",", ".").replace("d", "e")
    try:
        return float(text) if is_real else complex(text.replace("i", "j").replace("+-", "-"))
    except ValueError:
        return None


def is_missing(cell: str) -> bool:
    text = cell.strip().casefold()
    return text in MISSING or text.startswith("***") and not text.strip("*")  # as Fortran marks an overflow


def is_moment(cell: str) -> bool:
    """Whether the cell is a date, a time of day or both."""
    text = _with_separators(cell.strip())
    date = _DATE.match(text)
    return bool(_AFTER_DATE.fullmatch(text[date.end() :].casefold()) if date else _CLOCK.fullmatch(text))


def _with_separators(text: str) -> str:
    """A stamp as in the names of files, such as 20240131_223000, in ISO's form. Any other text as it is."""
    found = _STAMP.fullmatch(text)
    return "{}-{}-{} {}:{}:{}".format(*found.group(1, 3, 4, 5, 6), found[7] or "00") if found else text


def is_value(cell: str) -> bool:
    """Whether the cell could be a table's entry, under either decimal mark."""
    return to_number(cell) is not None or to_number(cell, ",") is not None or is_moment(cell)


def find_decimal(cells: Iterable[str]) -> str | None:
    """The decimal mark that most of the telling cells have, or None if no cell tells (1,234 does not)."""
    lead = 0
    for cell in cells:
        if "," in cell or "." in cell:
            lead += (to_number(cell, ",") is not None) - (to_number(cell, ".") is not None)
    return None if not lead else "," if lead > 0 else "."


def parse_column(header: str, cells: Any, request: Request, place: Callable[[int], str]) -> Column:
    """Read a pandas column of text, or of text among numbers. `place` words a row's position for messages."""
    written = np.asarray(cells, object)
    column = _parse_column(header, written, request, place)
    return replace(column, cells=written) if isinstance(column, Unreadable) else column


def _parse_column(header: str, cells: np.ndarray, request: Request, place: Callable[[int], str]) -> Column:
    import pandas as pd

    codes, found = pd.factorize(cells)  # each spelling is read once
    distinct = (
        ["" if str(item).strip().casefold() in request.gaps else item for item in found] if request.gaps else found
    )
    decimal, dates = request.decimal, request.dates
    texts = [item.strip() for item in distinct if isinstance(item, str)]
    telling = [text for text in texts[:1000] if not is_missing(text)]
    numeric = len(distinct) - len(texts)

    def at(k: int) -> str:
        return f"{reprlib.repr(distinct[k])} ({place(int(np.argmax(codes == k)))})"

    if "%" in (form := request.time_format or "") and 2 * np.isfinite(by_pattern(telling, form)).sum() > len(telling):
        moments = by_pattern([str(item).strip() for item in distinct], form)
        if wrong := [k for k in np.flatnonzero(np.isnat(moments)).tolist() if not is_missing(str(distinct[k]))]:
            return Unreadable(f"Column {header!r} holds {at(wrong[0])}, which does not fit {form!r}.", is_dated=True)
        return np.append(moments, np.array("NaT", moments.dtype))[codes]
    if 2 * sum(map(is_moment, telling)) > len(telling) + numeric:
        written = [
            "" if is_missing(str(item)) else re.sub(r"(:\d\d),(?=\d)", r"\1.", str(item).strip()) for item in distinct
        ]
        if request.timezone and any(re.search(r":\d\d(\.\d+)? ?(Z|UTC|GMT|[-+]\d\d:?\d*)$", text) for text in telling):
            return Unreadable(f"Column {header!r} states its own zone. Leave out the option timezone.", is_dated=True)
        is_clock = all(_CLOCK.fullmatch(text) for text in telling if is_moment(text))
        parsed = _to_durations(header, written) if is_clock else _to_timestamps(header, written, dates, at)
        if isinstance(parsed, Unreadable):
            return parsed
        moments = parsed
        if wrong := [k for k in np.flatnonzero(np.isnat(moments)).tolist() if written[k]]:
            problem = (
                f"Column {header!r} holds {at(wrong[0])}, which is no valid time. Write it as 2024-01-31 13:45:00."
            )
            return Unreadable(problem, is_dated=True)
        times = np.append(moments, np.array("NaT", moments.dtype))[codes]
        doubt = _doubt_about_clock(header, written) if is_clock else ""
        return Unreadable(doubt, is_dated=True, as_time_of_day=times) if doubt else times
    mark = decimal or find_decimal(texts[:1000])
    is_text = 2 * (numeric + sum(map(is_value, telling))) < len(telling) + numeric
    values = []
    for k, item in enumerate(distinct):
        value = to_number(item, mark or ".") if isinstance(item, str) else item
        if isinstance(value, bool) or not isinstance(value, int | float | complex | np.number):
            remedy = "Correct it or leave the cell empty."
            if str(item).startswith("="):
                remedy = "It is a formula that was never calculated: open the file in a spreadsheet, and save it."
            elif re.fullmatch(r"[^\d,]{1,20}", str(item)) and not is_text:
                remedy = f"Correct it or, if it means no value, give {option('missing', str(item).strip())}."
            elif re.search(r"\d[-/:_]\d+[-/:_ ]\d", str(item)):
                remedy = f"If it is a time, give its pattern of strptime with {option('time_format', 'PATTERN')}."
            elif is_value(str(item)):
                remedy = f"Write all numbers alike, or give their decimal mark, as in {option('decimal', ',')}."
            return Unreadable(f"Column {header!r} holds {at(k)}, which is no number. {remedy}", is_text or not texts)
        if mark is None and isinstance(item, str) and "," in item:
            return Unreadable(
                f"In column {header!r}, the comma in {at(k)} may mark decimals or thousands. "
                f"Give the decimal mark: {option('decimal', ',')} or {option('decimal', '.')}."
            )
        values.append(value)
    return np.array([*values, np.nan])[codes]  # the code of a missing cell is -1


def _to_durations(header: str, texts: list[str]) -> np.ndarray:
    import pandas as pd

    def in_full(text: str) -> str:
        if twelve := re.fullmatch(r"(\d+)(:\d\d)(:[\d.]+)? ?([ap])m", text.casefold()):
            return f"{int(twelve[1]) % 12 + 12 * (twelve[4] == 'p')}{twelve[2]}{twelve[3] or ':00'}"
        if text.count(":") == 2:
            return text
        return f"0:{text}" if "." in text or re.search(r"\bm+(in)?:s", header, re.IGNORECASE) else f"{text}:00"

    return pd.to_timedelta(
        [in_full(text) if _CLOCK.fullmatch(text) else "" for text in texts], errors="coerce"
    ).to_numpy()


def _doubt_about_clock(header: str, texts: list[str]) -> str:
    short = [text for text in texts if re.fullmatch(r"\d+:\d\d", text)]
    if short and not re.search(r"h:m|\bm+(in)?:s", header, re.IGNORECASE):
        return (
            f"In column {header!r}, {short[0]!r} may be hours and minutes, or minutes and seconds. "
            f"End its header with (hh:mm) or (mm:ss), or give {option('time_format', '%H:%M')} or "
            f"{option('time_format', '%M:%S')}."
        )
    return ""


def _to_timestamps(
    header: str, texts: list[str], dates: str | None, at: Callable[[int], str]
) -> np.ndarray | Unreadable:
    import pandas as pd

    texts = list(map(_with_separators, texts))
    year_last = {k: found for k, text in enumerate(texts) if (found := _YEAR_LAST.match(text))}
    order = dates or _day_order(year_last.values())
    if order is None:
        doubtful = next(k for k, found in year_last.items() if int(found[1]) != int(found[2]))
        return Unreadable(
            f"In column {header!r}, the date {at(doubtful)} may have the day or the month first. "
            f"Say which: {option('dates', 'day-first')} or {option('dates', 'month-first')}.",
            is_dated=True,
        )
    written = [text if _DATE.match(text) and is_moment(text) else "" for text in texts]
    short = np.array(sorted({int(found[3]) for found in year_last.values() if len(found[3]) == 2}))
    years = dict(zip(short, full_years(short), strict=True)) if short.size else {}
    for k, found in year_last.items():
        day, month = (found[1], found[2]) if order == "day-first" else (found[2], found[1])
        year = found[3] if len(found[3]) == 4 else years[int(found[3])]
        iso = f"{year}-{month:0>2}-{day:0>2} {texts[k][found.end() :].lstrip(' ,T')}".strip()
        written[k] = iso if int(month) <= 12 else ""
    ends_day = np.array([" 24:00" in text or "T24:00" in text for text in written])  # as Campbell's loggers write it
    written = [re.sub("(?<=[ T])24(?=:00)", "00", text) for text in written] if ends_day.any() else written
    with warnings.catch_warnings(action="ignore"):
        stamps = pd.to_datetime(written, format="ISO8601", errors="coerce", utc=True)
        if stamps.isna().sum() > written.count(""):  # names of months, or AM and PM: the slow, general parser
            stamps = pd.to_datetime(written, format="mixed", errors="coerce", utc=True)
    moments = stamps.tz_convert(None).to_numpy()
    if any(text and not "1678" <= text < "2262" for text in np.array(written, object)[np.isnat(moments)]):
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):  # pandas 2 knows only those years
            moments = np.array(written, "datetime64[us]")
    return moments + ends_day * np.timedelta64(1, "D")


def _day_order(dates: Iterable[re.Match[str]]) -> str | None:
    pairs = {(int(found[1]), int(found[2])) for found in dates}
    if any(first > 12 for first, _ in pairs) or all(first == second for first, second in pairs):
        return "day-first"
    return "month-first" if any(second > 12 for _, second in pairs) else None
