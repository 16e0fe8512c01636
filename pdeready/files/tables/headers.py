"""Headers that differ only by a position, a time or a number: `T_5cm` and `T_10cm`, or `TC1` and `TC2`."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from pdeready.files.roles import with_unit
from pdeready.files.tables import cells
from pdeready.measurements import names
from pdeready.measurements.shapes import Arrays

LENGTHS = {"nm": 1e-9, "μm": 1e-6, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "dm": 0.1, "m": 1.0, "km": 1e3}
LENGTHS |= {"in": 0.0254, "inch": 0.0254, "ft": 0.3048, "px": np.nan, "MM": 1e-3, "CM": 1e-2}
SIZES = LENGTHS | {"ns": 1e-9, "μs": 1e-6, "us": 1e-6, "ms": 1e-3, "s": 1.0, "sec": 1.0, "min": 60.0, "h": 3600.0}
SIZES |= {"hr": 3600.0, "d": 86_400.0, "day": 86_400.0, "days": 86_400.0}
_UNIT = rf"(?P<unit>{'|'.join(sorted(SIZES, key=len, reverse=True))})(?![^\W_]|\^|/[sm]|(?<=in) \S)"
_NUMBER = r"(?:\d+(?:[.,p]\d+)?|\.\d+)"
_STATED = re.compile(
    rf"(?<![^\W_])(?P<axis>[xyzrt]|(?i:[xyz]|depth|height|pos|position|time))\s*=\s*"
    rf"(?P<value>[-+]?{_NUMBER}(?:[eE][-+]?\d+)?)(?: ?{_UNIT})?"
)
_MEASURED = re.compile(
    rf"(?<![\d.])(?:(?<![^\W_])(?P<lead>{_NUMBER})(?:[-_]| ?to ?| - ))?(?P<sign>[-+]?)"
    rf"(?P<value>{_NUMBER}(?:e[-+]\d+)?)[ _]?{_UNIT}"
)
# These name the instrument or the axis, and not what it measures.
DEVICES = {"tc", "ch", "chan", "channel", "sensor", "probe", "thermistor", "thermocouple", "rtd", "gauge", "column"}
DEVICES |= {"ai", "untitled", "node", "point", "pixel", "station", "col", "dev", "at", "x", "y", "z", "time", "height"}


@dataclass(frozen=True)
class Family:
    """Columns of one quantity. `places` has, by axis, a value for each member, if the headers give them."""

    name: str
    members: list[str]
    places: Arrays = field(default_factory=dict)
    axis: str = "x"  # or "t", for a column at each time


@dataclass(frozen=True)
class _Reading:
    """A header taken apart. In `T_1_5cm` the `lead` is 1: the top of a layer, a count or the whole part of 1.5."""

    header: str
    rest: str
    places: dict[str, tuple[float, str]]
    lead: float = np.nan
    is_hyphenated: bool = False


def is_wide(headers: Sequence[str]) -> bool:
    """Whether most headers are themselves numbers or dates."""
    return sum(map(cells.is_filled, headers)) >= max(2, sum(bool(header.strip()) for header in headers) / 2)


def placed_families(headers: Iterable[str]) -> list[Family]:
    """The families whose headers give positions or times."""
    groups: dict[tuple, list[_Reading]] = defaultdict(list)
    for reading in filter(None, map(_read, headers)):
        groups[reading.rest, tuple(reading.places)].append(reading)
    for key in [key for key, group in groups.items() if len(group) == 1]:  # as in `TC1 (5 cm)` and `TC2 (9 cm)`
        if (plain := (without_numbers(key[0]), key[1])) != key:
            groups[plain] += groups.pop(key)
    families = []
    for (rest, _), group in groups.items():
        if len(group) > 1 and (places := _places(group)):
            axis = "t" if any(map(names.time_likeness, places)) else "x"
            families.append(Family(tidy_name(rest), [reading.header for reading in group], places, axis))
    return families


def numbered_families(headers: Iterable[str]) -> list[Family]:
    groups: dict[str, list[str]] = defaultdict(list)
    for header in headers:
        groups[without_numbers(header)].append(header)
    return [Family(tidy_name(name), members) for name, members in groups.items() if len(members) > 1]


def without_numbers(header: str) -> str:
    """`Temp (°C)` for `Temp(3) (°C)`. The digits of a unit stay."""
    stem, unit = names.split_unit(header)
    if not unit or re.match(r"[-+]?\d(?!/)|.*\d{3}", unit):
        stem, unit = header, ""
    return with_unit(re.sub(r"[ _#.-]*(?:[(\[]\d+[)\]]|\d+(?:[.,]\d+)?)", "", stem), unit)


def tidy_name(rest: str) -> str:
    """What a header says of its quantity, once its position or number is gone."""
    text = re.sub(r"(?<=[(\[])[\s,;@]+|[\s,;@]+(?=[)\]])", "", rest)
    text = re.sub(r"\(\)|\[\]|@|\bat\b", " ", text)
    stem, unit = names.split_unit("?" + re.sub(r"^([^(\[]*?)[ _]*/ ?([^/()]+)$", r"\1 (\2)", text))
    return with_unit(re.sub(r"([ _.-])[ _.-]+", r"\1", stem[1:]).strip(" _.,:-") or "u", unit)


def quantity(name: str) -> str:
    """The header of a family's field, which is `u` if its name only tells of the instrument."""
    stem, unit = names.split_unit(name)
    is_axis = stem == "t" or names.space_likeness(stem) and len(names.words(stem)) == 1
    return with_unit("u", unit) if is_axis or set(names.words(stem)) <= DEVICES else name


def _read(header: str) -> _Reading | None:
    text = unicodedata.normalize("NFKC", header[:200]).replace("−", "-").replace("–", "-")
    if stated := list(_STATED.finditer(text)):
        places = {found["axis"].casefold(): (_value(found["value"]), found["unit"] or "") for found in stated}
        return _Reading(header, _STATED.sub("", text), places)
    if not (found := _MEASURED.search(text)):
        return None
    places = {"x" if found["unit"] in LENGTHS else "t": (_value(found["sign"] + found["value"]), found["unit"])}
    is_hyphenated = found["sign"] == "-" and text[: found.start("sign")][-1:].isalnum()
    rest = text[: found.start()] + text[found.end() :]
    return _Reading(header, rest, places, _value(found["lead"] or "nan"), is_hyphenated)


def _value(text: str) -> float:
    return float(re.sub("[,p]", ".", text))


def _places(group: list[_Reading]) -> Arrays:
    """By axis, in the unit of the first header. Empty if the headers can be read in two ways."""
    places, leads = {}, np.array([reading.lead for reading in group])
    for axis, (_, unit) in group[0].places.items():
        pairs = [reading.places[axis] for reading in group]
        values = np.array([v if u == unit else v * SIZES.get(u, np.nan) / SIZES.get(unit, np.nan) for v, u in pairs])
        if all(reading.is_hyphenated for reading in group):  # `T-5cm` is negative only beside a `T5cm` or a `T+5cm`
            values = np.abs(values)
        if (leads[1:] == values[:-1]).all() and (leads < values).all():  # layers, such as 0-10cm and 10-20cm
            values = (leads + values) / 2
        elif not np.isnan(leads).all() or not np.isfinite(values).all():
            return {}
        places[with_unit(axis, unit)] = np.array([float(f"{value:.15g}") for value in values])
    return {axis: values for axis, values in places.items() if np.ptp(values)}
