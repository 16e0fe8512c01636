"""Numbers that stand in for a missing value, such as -9999."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from pdeready.errors import option
from pdeready.files.doubts import Doubt
from pdeready.files.request import Request
from pdeready.files.roles import NONE
from pdeready.measurements.frames import StoredFrames, mapped, sampled

_NINES = re.compile(r"-?(?:99+(?:\.9+)?|8888+|7777+)|-9\.99+")
# The ends of integer types, and the marks of well logs, of Campbell loggers and of one-wire thermometers.
_CUSTOMARY = {
    -32768,
    -32767,
    32767,
    65535,
    -(2**31),
    1 - 2**31,
    2**31 - 1,
    2**32 - 1,
    -999.25,
    -6999,
    -7999,
    7999,
    -127,
}
_NAN = np.float32("nan")  # which makes short integers no wider than they need be
_HUGE = 1e19
_ENOUGH = 12  # values, to tell what is far from the rest
_MOST = 4  # different stand-ins at each end of the range
_DECLARATION = re.compile(
    r"(?:missing|no[ _-]?data|fill[ _-]?value|(?:null|nan|bad|invalid)[ _-]?(?:value|data|flag))"
    r"(?:[ _-]?(?:values?|data|code|flag|marker|indicator|are|is|as|by|with|marked|denoted|indicated|coded))*"
    r"[\s:=,;\"']+(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)(?![\d.]*\s*[%a-z])",
    re.IGNORECASE,
)


def declared_in(lines: Iterable[str]) -> tuple[float, ...]:
    """The stand-ins that lines such as `# missing_value = -9999` name. `Missing values: 3` only counts them."""
    found = [(float(match[1]), match[0]) for line in lines for match in _DECLARATION.finditer(line[:500])]
    return tuple(v for v, text in found if v < 0 or _is_customary(v) or re.search("_value|fill", text, re.IGNORECASE))


def without_standins(
    header: str, values: np.ndarray, request: Request, notes: list[str], is_coordinate: bool = False
) -> np.ndarray:
    """The values with NaN for each stand-in that was named, or that lies far from all the rest."""
    if values.dtype.kind not in "iuf" or not values.size:
        return values
    if isinstance(values, StoredFrames):
        return _without_stored_standins(header, values, request, notes)
    for value in request.declared if request.missing is None else request.missing:
        if (found := _equal(values, value)).any() and not (is_coordinate and _is_on_axis(value, values[~found])):
            values = np.where(found, _NAN, values)
            notes.append(f"{header!r} holds {value:g}, which means no value, {_times(found)}.")
    if request.missing == ():
        return values
    suspects, low, high = _suspects(values)
    for value in suspects:
        is_sure, is_odd = _judged(value, low, high, is_coordinate)
        if not (is_sure or is_odd):
            continue
        found = values == value
        if is_sure and request.missing is None and values.size >= _ENOUGH:
            values = np.where(found, _NAN, values)
            remedy = f"It was taken to mean no value; {option('missing', NONE)} keeps it."
            notes.append(f"{_seen(header, value, found)} {remedy}")
        else:
            notes.append(_doubt(header, value, found, [*(request.missing or ()), *suspects]))
    if not (suspects or is_coordinate) and values.size >= _ENOUGH:
        for value in _lone_ends(values, low, high):
            notes.append(_doubt(header, value, values == value, [*(request.missing or ()), value]))
    return values


def _without_stored_standins(header: str, frames: StoredFrames, request: Request, notes: list[str]) -> Any:
    """They are sought in a few frames, and taken out of all."""
    marks = list(request.missing or ())
    if request.missing is None:
        some, found = sampled(frames), list[str]()
        marks = np.unique(some[np.isfinite(some) & np.isnan(without_standins(header, some, request, found))]).tolist()
        notes += [type(note)(f"In {len(some)} frames that were searched, {note}") for note in found]
    return mapped(frames, partial(_without, marks)) if marks else frames


def _without(marks: list[float], values: np.ndarray) -> np.ndarray:
    return np.where(np.logical_or.reduce([_equal(values, mark) for mark in marks]), _NAN, values)


def _lone_ends(values: np.ndarray, low: float, high: float) -> Iterator[float]:
    """Any one value that recurs far from all the others may be a stand-in, such as a logger's 0 or -1."""
    for value, other, extreme in ((low, high, np.min), (high, low, np.max)):
        if 2 <= np.count_nonzero(found := values == value) <= values.size / 3:
            nearest = float(extreme(values[np.isfinite(values) & ~found], initial=other))
            if abs(nearest - value) > 2 * abs(other - nearest) > 0:
                yield value


def _doubt(header: str, value: float, found: np.ndarray, marks: list[float]) -> Doubt:
    remedy = option("missing", *(f"{mark:.10g}" for mark in marks))
    return Doubt(f"{_seen(header, value, found)} It was kept. If it means no value, give {remedy}.")


def _seen(header: str, value: float, found: np.ndarray) -> str:
    return f"{header!r} holds {value:g} ({_times(found)}), far from its other values."


def _suspects(values: np.ndarray) -> tuple[list[float], float, float]:
    """The customary stand-ins at the ends of the range, and the range of the rest."""
    suspects: list[float] = []
    rest = np.isfinite(values)
    first = values.flat[np.argmax(rest)]
    ends = []
    for extreme in (np.min, np.max):
        for count in range(_MOST + 1):
            if not rest.any():
                return suspects, np.nan, np.nan
            end = extreme(values, where=rest, initial=first)
            if count == _MOST or not _is_customary(float(end)):
                break
            suspects.append(float(end))
            rest &= values != end
            first = values.flat[np.argmax(rest)]
        ends.append(float(end))
    return suspects, ends[0], ends[1]


def _is_customary(value: float) -> bool:
    if abs(value) >= _HUGE:  # a round one, netCDF's or Surfer's fill, or the end of a type
        return bool(re.fullmatch(r"\d\.\d00|9\.99\d|9\.969|1\.701|3\.403|1\.798", f"{abs(value):.3e}"[:5]))
    return value in _CUSTOMARY or bool(_NINES.fullmatch(f"{value:.7g}"))


def _judged(value: float, low: float, high: float, is_coordinate: bool) -> tuple[bool, bool]:
    """Whether a suspect is surely a stand-in, and whether it is odd enough to mention."""
    if np.isnan(low):  # there is nothing else
        return value <= -999 and not is_coordinate and value > -_HUGE, False
    if abs(value) >= _HUGE:
        is_sure = abs(value) > 1e6 * max(abs(low), abs(high))
        return is_sure and (high > low or abs(value) >= 1e30), is_sure
    gap, span = max(low - value, value - high), high - low
    if gap < 0.3 * abs(value):
        return False, False
    if value <= -999:
        return gap > span or low >= 0, gap > 0.2 * span and not is_coordinate
    is_far = gap > (10 if is_coordinate else 3) * span > 0
    return is_far and not is_coordinate and (value <= -99 or value >= 999), is_far or (
        value < 0 <= low < high and gap > span * is_coordinate
    )


def _equal(values: np.ndarray, value: float) -> np.ndarray:
    # A file may hold it in single precision, and a huge one is quoted with fewer digits than it has.
    tolerance = 1e-3 if abs(value) >= _HUGE else 0.0 if float(value).is_integer() else 1e-7
    return np.isclose(values, value, rtol=tolerance, atol=0)


def _is_on_axis(value: float, others: np.ndarray) -> bool:
    """A mark such as 0 or -1 is also an ordinary time or position, unless it stands apart from the others."""
    axis = np.unique(others[np.isfinite(others)])
    return not value or len(axis) < 2 or max(axis[0] - value, value - axis[-1]) <= 2 * np.diff(axis).max()


def _times(found: np.ndarray) -> str:
    return "once" if (count := int(found.sum())) == 1 else f"{count:,} times"
