"""Rows above a table's data that give each column its position or its time."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from pdeready.errors import InputError
from pdeready.files.roles import names_a_sensor
from pdeready.files.tables import cells
from pdeready.files.tables.headers import placed_families, quantity, tidy_name, without_numbers
from pdeready.files.tables.table import resembles
from pdeready.measurements import names

Row = list[str]
_MOST_SIDES = 4  # columns before the first sensor
_LIST = re.compile(r"([^\d:=]*(?:\([^()]*\))?)\s*[:=]\s*\[?([-+.\d][-+.\d\seE,;]*?)\]?\s*([^\W\d]*)")


def headers_with_places(rows: Sequence[Row], width: int, decimal: str) -> tuple[Row, int] | None:
    """Headers such as `T (x=0.5 cm)`, and the index of the last of the rows that they came from.

    `rows` are those above the data and the first few of the data. A row of places has a corner that names its axis
    or is empty. It counts only beside a row of names: alone, it is the header of a wide table.
    """
    starts = {i: first for i, row in enumerate(rows) if len(row) == width and (first := _first_number(row, decimal))}
    filled = [[cell for cell in row[: starts.get(i)] if cell] for i, row in enumerate(rows)]
    leads = [own if i in starts else own[:1] for i, own in enumerate(filled)]
    end = next((i for i, lead in enumerate(leads) if any(map(cells.is_value, lead))), len(rows))  # where the data begin
    corners = {i: " ".join(leads[i]) for i in starts if i < end}
    for across, down in ("xt", "tx"):
        margins = [i for i, corner in corners.items() if _axis_of(corner) == across]
        margins = margins or [i for i in list(corners)[-1:] if not corners[i] and across == "x"]
        if not 0 < len(margins) <= 3 or len({starts[i] for i in margins}) > 1:
            continue
        first, others = starts[margins[0]], [i for i in range(end) if i not in margins and rows[i]]
        titled = [i for i in others if down in map(_axis_of, rows[i][:first])]
        titled = [i for i in titled if len(rows[i]) == width or len(rows[i]) <= first and i > margins[0]][-1:]
        named = [i for i in (*titled, *others) if len(rows[i]) == width and _only_names(rows[i][first:])][:1]
        sensors = rows[named[0]][first:] if named else [""] * (width - first)
        if corners[margins[0]]:  # with no word for the rows' own axis, a row such as `Sensor,1,2,3` shows the layout
            is_sensors = across == "x" and named and names_a_sensor(rows[named[0]][0])
            is_placed = is_sensors or titled and (named or len(rows[titled[0]]) < width)
        else:  # it may as well be a row of data that lacks its time
            own, *below = (numbers_in(r[first:], decimal) for r in (rows[margins[0]], *rows[end:]) if len(r) == width)
            is_like_data = len(below) > 1 and resembles(own, *below[:2]) and not np.array_equal(own, below[0])
            is_alike = len(own) > 2 or len(set(map(without_numbers, sensors))) == 1
            is_placed = titled and named and is_alike and len(set(own)) == len(own) and not is_like_data
        if is_placed:
            sides = (rows[titled[0]] + [""] * first)[:first] if titled else [""] * first
            if lost := [name for name in sides if name and without_numbers(name) == without_numbers(sensors[0])]:
                raise InputError(f"Line {margins[0] + 1} has no number for the column {lost[0]!r}. Give each one.")
            places = [_stated(corners[i], numbers_in(rows[i][first:], decimal)) for i in margins]
            return sides + _placed(sensors, places), max(margins + titled + named)
    return None


def headers_with_listed_places(lines: Sequence[str], headers: Row) -> Row:
    """The same from a comment such as `# depths (cm): 5, 10, 20`, if it has a value for each numbered column."""
    stems = [without_numbers(header) for header in headers]
    stem, count = Counter(stems).most_common(1)[0]
    for found in filter(None, (_LIST.fullmatch(line[:2000].strip(' \t#%!/",;')) for line in lines)):
        values = numbers_in(re.split(r"[\s,;]+", found[2].strip(" ,;")), ".")
        if _axis_of(found[1]) == "x" and np.isfinite(values).sum() == len(values) == count > 1:
            if any(map(names.space_likeness, headers)) or placed_families(headers):
                break
            own = iter(_placed([stem] * count, [_stated(f"{found[1]} ({found[3]})" if found[3] else found[1], values)]))
            return [next(own) if each == stem else header for header, each in zip(headers, stems, strict=True)]
    return headers


def numbers_in(row: Row, decimal: str) -> np.ndarray:
    """With NaN for a cell that is none."""
    return np.array([cells.to_number(cell, decimal) for cell in row], complex).real


def _first_number(row: Row, decimal: str) -> int | None:
    """Where the numbers that fill the rest of the row begin, if that is after the corner."""
    first = int(np.flatnonzero(np.isnan(numbers_in(row, decimal))).max(initial=-1)) + 1
    return first if 0 < first <= min(_MOST_SIDES, len(row) - 2) else None


def _axis_of(text: str) -> str:
    if names.space_likeness(text) or {"depths", "height", "heights", "distances"}.intersection(names.words(text)):
        return "x"
    return "t" if names.time_likeness(text) and text != "T" else ""


def _only_names(sensors: Row) -> bool:
    """Whether the cells name or count the columns, and give no positions themselves."""
    if any(map(cells.is_filled, sensors)):
        return all(map(str.isdigit, sensors)) and bool((np.diff(numbers_in(sensors, ".")) == 1).all())
    has_space = any(map(names.space_likeness, sensors)) and len(set(map(without_numbers, sensors))) > 1
    return all(sensors) and not (has_space or placed_families(sensors))


def _stated(corner: str, values: np.ndarray) -> Row:
    axis = "t" if _axis_of(corner) == "t" else names.axis_letter(corner) or "x"
    unit = names.split_unit(corner)[1] or "".join({"mm", "cm", "m"}.intersection(names.words(corner)[1:2]))
    return [f"{axis}={value!r} {unit}".strip() for value in values.tolist()]


def _placed(sensors: Row, places: Sequence[Row]) -> Row:
    stems = [tidy_name(without_numbers(sensor)) for sensor in sensors]
    stems = ["u"] * len(stems) if min(Counter(stems).values()) < 2 else stems  # each sensor has a name of its own
    stems = list(map(quantity, stems)) if len(set(stems)) == 1 else stems
    return [f"{stem} ({', '.join(own)})" for stem, *own in zip(stems, *places, strict=True)]
