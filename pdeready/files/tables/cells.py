"""From the texts of a column's cells to numbers or times."""

import re
import reprlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.request import Request
from pdeready.files.tables.table import Column, Unreadable
from pdeready.files.times import stamps

_GAPS = "nan -nan +nan na n/a n.a. <na> nat null none missing - -- --- – — ? ."
_SHEET_ERRORS = "#n/a #na #nv #div/0! #value! #num! #ref! #name? #null! #wert! #zahl!"
MISSING = frozenset(["", *_GAPS.split(), *_SHEET_ERRORS.split()])
_SIGNS = str.maketrans("−–－．\xa0\u202f\u2009’d", "---.   'e")
_REAL = r"(?:(?:[1-9]\d{0,2}(?:[, ']\d{3})+|\d+)(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_NUMBER = re.compile(rf"[-+]?(?:{_REAL}|inf|infinity)|(\(?(?:[-+]?{_REAL} ?(?=[-+]))?(?:\+-|[-+])? ?{_REAL}[ij]\)?)")
_LONGEST = 100  # no number or timestamp is longer, and the patterns need not try


def to_number(cell: str, decimal: str = ".") -> float | complex | None:
    """The cell's value, NaN for a mark of a missing one, or None if it is no number."""
    if is_missing(cell):
        return np.nan
    text = cell.strip().casefold().translate(_SIGNS)
    text = text.translate(str.maketrans(",.", ".,")) if decimal == "," else text
    if len(text) > _LONGEST or not (found := _NUMBER.fullmatch(text)):
        return None
    text = re.sub("[,'() ]", "", text)
    if not found[1]:
        return float(text)
    return complex(text[:-1].replace("+-", "-") + "j")


def is_missing(cell: str) -> bool:
    text = cell.strip().casefold()
    return text in MISSING or text.startswith("***") and not text.strip("*")  # as Fortran marks an overflow


def is_moment(cell: str) -> bool:
    return len(cell) <= _LONGEST and bool(stamps.DATE.fullmatch(cell.strip()) or stamps.CLOCK.fullmatch(cell.strip()))


def is_value(cell: str) -> bool:
    """Whether the cell could be a table's entry, under either decimal mark."""
    return to_number(cell) is not None or to_number(cell, ",") is not None or is_moment(cell)


def is_filled(cell: str) -> bool:
    return is_value(cell) and not is_missing(cell)


def find_decimal(cells: Iterable[str]) -> str | None:
    """The decimal mark that most of the telling cells have, or None if no cell tells (1,234 does not)."""
    lead = sum((to_number(cell, ",") is not None) - (to_number(cell, ".") is not None) for cell in cells)
    return None if not lead else "," if lead > 0 else "."


def parse_column(header: str, cells: Any, request: Request, place: Callable[[int], str]) -> Column:
    """Read a column of text, or of text among numbers. `place` words a row's position for messages."""
    import pandas as pd

    codes, found = pd.factorize(cells := np.asarray(cells, object))  # each spelling is read once
    texts = [str(item).strip() for item in found]
    known = [k for k, text in enumerate(texts) if not (is_missing(text) or text.casefold() in request.gaps)]
    some, form = [texts[k] for k in known[:1000]], request.time_format or ""
    is_patterned = "%" in form and 2 * np.isfinite(stamps.parsed(some, form)).sum() > len(some)
    is_dated = is_patterned or 2 * sum(map(is_moment, some)) > len(some)

    def at(i: int) -> str:
        return f"{reprlib.repr(found[known[i]])} ({place(int(np.argmax(codes == known[i])))})"

    try:
        if is_dated:
            values = _moments(header, [texts[k] for k in known], form * int(is_patterned), request, at)
        else:
            values = _numbers(header, found[known], request.decimal or find_decimal(some), at)
    except InputError as error:
        meant = sum(is_value(text.strip("()-")) for text in some)  # as numbers, which accountants write (1) or 1-
        return Unreadable(str(error), cells, not is_dated and 2 * meant < len(some), is_dated)
    every = np.full(len(found) + 1, "NaT" if is_dated else np.nan, values.dtype)  # the code of an empty cell is -1
    every[known] = values
    short = next((text for text in some if re.fullmatch(r"\d+:\d\d", text)), None)
    if short and not is_patterned and not re.search(r"h:m|\bm+(in)?:s", header, re.IGNORECASE):
        problem = (
            f"In column {header!r}, {short!r} may be hours and minutes, or minutes and seconds. End its header with "
            f"(hh:mm) or (mm:ss), or give {option('time_format', '%H:%M')} or {option('time_format', '%M:%S')}."
        )
        return Unreadable(problem, cells, is_dated=True, as_time_of_day=every[codes])
    return every[codes]


def _moments(header: str, texts: list[str], form: str, request: Request, at: Callable[[int], str]) -> np.ndarray:
    if request.timezone and any(re.search(r":\d\d(\.\d+)? ?(Z|UTC|GMT|[-+]\d\d:?\d*)$", text) for text in texts[:1000]):
        raise InputError(f"Column {header!r} states its own zone. Leave out the option timezone.")
    if form:
        moments = stamps.parsed(texts, form)
    else:
        is_clock = not any(map(stamps.DATE.fullmatch, texts[:1000]))
        is_sound = (stamps.CLOCK if is_clock else stamps.DATE).fullmatch
        texts = [re.sub(r"(?<=:\d\d),(?=\d)", ".", text) if is_sound(text[:_LONGEST]) else "" for text in texts]
        moments = stamps.clock_times(header, texts) if is_clock else stamps.timestamps(texts, request, at)
    if (wrong := np.isnat(moments)).any():
        usual = form or f"2024-01-31 13:45:00, or give its pattern of strptime with {option('time_format', 'PATTERN')}"
        raise InputError(f"Column {header!r} holds {at(wrong.argmax())}, which is no valid time. Write it as {usual}.")
    return moments


def _numbers(header: str, items: np.ndarray, decimal: str | None, at: Callable[[int], str]) -> np.ndarray:
    values, marks = [], f"{option('decimal', ',')} or {option('decimal', '.')}"
    for i, item in enumerate(items):
        value, text = to_number(item, decimal or ".") if isinstance(item, str) else item, str(item).strip()
        if isinstance(value, bool) or not isinstance(value, int | float | complex | np.number):
            remedy = "Correct it or leave the cell empty."
            if re.fullmatch(r"[^\d,]{1,20}", text):
                remedy = f"Correct it or, if it means no value, give {option('missing', text)}."
            elif re.search(r"\d[-/:_]\d+[-/:_ ]\d", text):
                remedy = f"If it is a time, give its pattern of strptime with {option('time_format', 'PATTERN')}."
            elif is_value(text):
                remedy = f"Write all numbers alike, or give their decimal mark: {marks}."
            raise InputError(f"Column {header!r} holds {at(i)}, which is no number. {remedy}")
        if decimal is None and "," in text:
            raise InputError(
                f"In column {header!r}, the comma in {at(i)} may mark decimals or thousands. Give {marks}."
            )
        values.append(value)
    return np.array([*values, np.nan])[:-1]
