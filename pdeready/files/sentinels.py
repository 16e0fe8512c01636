"""Numbers that stand in for a missing value, such as -9999."""

import re
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from pdeready.errors import option
from pdeready.files.doubts import NONE, Doubt
from pdeready.files.request import Request
from pdeready.measurements.frames import StoredFrames, mapped, sampled

_NINES = re.compile(r"-?(?:99+(?:\.9+)?|8888+|7777+)|-9\.99+")
_TYPE_ENDS = {-32768, -32767, 32767, 65535, -(2**31), 1 - 2**31, 2**31 - 1, 2**32 - 1}
_LOGGERS = {-999.25, -6999, -7999, 7999, -127}  # of well logs, Campbell loggers and one-wire thermometers
_HUGE = 1e19
_ENOUGH = 12  # values, to tell what is far from the rest
_MOST = 8  # different stand-ins in one column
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


def without_sentinels(header: str, values: Any, request: Request, notes: list[str], is_coordinate: bool = False) -> Any:
    """The values with NaN for each stand-in that was named, or that is customary and lies far from all the rest."""
    if values.dtype.kind not in "iuf" or not values.size or request.missing == ():
        return values
    is_stored = isinstance(values, StoredFrames)  # then they are sought in a few frames, and taken out of all
    some = sampled(values) if is_stored else values
    rest, marks = some[np.isfinite(some)], list[float]()

    def seen(value: float) -> str:
        count = np.count_nonzero(_equal(some, value))
        times = "once" if count == 1 else f"{count:,} times"
        return f"{header!r} holds {value:g} ({times}{f' in {len(some)} frames that were searched' * is_stored})"

    for value in request.missing or request.declared:
        found = _equal(rest, value)
        if is_stored or found.any() and not (is_coordinate and _is_on_axis(value, rest[~found])):
            rest, marks = rest[~found], [*marks, value]
            notes.append(f"{seen(value)}, which means no value.")
    for value, is_sure in _strays(rest, is_coordinate):
        if is_sure and request.missing is None and some.size >= _ENOUGH:
            marks.append(value)
            notes.append(
                f"{seen(value)}, far from the rest, and taken as no value; {option('missing', NONE)} keeps it."
            )
        else:
            remedy = option("missing", *(f"{mark:.10g}" for mark in (*marks, value)))
            notes.append(Doubt(f"{seen(value)}, far from the rest. It was kept. If it means no value, give {remedy}."))
    return mapped(values, partial(_without, marks)) if marks else values


def _without(marks: Sequence[float], values: np.ndarray) -> np.ndarray:
    found = np.logical_or.reduce([_equal(values, mark) for mark in marks])
    return np.where(found, np.float32("nan"), values)  # which makes short integers no wider than they need be


def _strays(rest: np.ndarray, is_coordinate: bool) -> list[tuple[float, bool]]:
    """The values at the ends of the range that may be stand-ins, each with whether it surely is one."""
    suspects: list[float] = []
    while rest.size and len(suspects) < _MOST and (ends := list(filter(_is_customary, (rest.min(), rest.max())))):
        rest, suspects = rest[rest != ends[0]], [*suspects, float(ends[0])]
    if not rest.size:  # a dead sensor
        return [(value, True) for value in suspects if -_HUGE < value <= -999 and not is_coordinate]
    low, high = float(rest.min()), float(rest.max())
    if suspects or is_coordinate or rest.size < _ENOUGH:
        judged = [(value, *_judged(value, low, high, is_coordinate)) for value in suspects]
        return [(value, is_sure) for value, is_sure, is_odd in judged if is_sure or is_odd]
    # Any one value that recurs far from all the others may be one, such as a logger's 0 or -1.
    others = {end: rest[rest != end] for end in (low, high) if 2 <= np.count_nonzero(rest == end) <= rest.size / 3}
    spans = {end: float(own.max()) - float(own.min()) for end, own in others.items()}
    return [(end, False) for end, span in spans.items() if 0 < 3 * span < high - low]


def _is_customary(value: float) -> bool:
    if abs(value := float(value)) >= _HUGE:  # a round one, netCDF's or Surfer's fill, or the end of a type
        return bool(re.fullmatch(r"\d\.\d00|9\.99\d|9\.969|1\.701|3\.403|1\.798", f"{abs(value):.3e}"[:5]))
    return value in _TYPE_ENDS | _LOGGERS or bool(_NINES.fullmatch(f"{value:.7g}"))


def _judged(value: float, low: float, high: float, is_coordinate: bool) -> tuple[bool, bool]:
    """Whether a suspect is surely a stand-in, and whether it is odd enough to mention."""
    gap, span = max(low - value, value - high), high - low
    if abs(value) >= _HUGE:
        is_far = abs(value) > 1e6 * max(abs(low), abs(high))
        return is_far and (span > 0 or abs(value) >= 1e30), is_far
    if gap < 0.3 * abs(value):
        return False, False
    if value <= -999:
        return gap > span or low >= 0, gap > 0.2 * span and not is_coordinate
    is_far = gap > (10 if is_coordinate else 3) * span > 0
    is_lone_negative = value < 0 <= low < high and gap > span * is_coordinate
    return is_far and not is_coordinate and (value <= -99 or value >= 999), is_far or is_lone_negative


def _equal(values: np.ndarray, value: float) -> np.ndarray:
    # A file may hold it in single precision, and a huge one is quoted with fewer digits than it has.
    tolerance = 1e-3 if abs(value) >= _HUGE else 0.0 if float(value).is_integer() else 1e-7
    return np.isclose(values, value, rtol=tolerance, atol=0)


def _is_on_axis(value: float, others: np.ndarray) -> bool:
    """A mark such as 0 or -1 is also an ordinary time or position, unless it stands apart from the others."""
    axis = np.unique(others)
    return not value or len(axis) < 2 or max(axis[0] - value, value - axis[-1]) <= 2 * np.diff(axis).max()
