"""Rows above a table's data that give each column its position or its time."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from pdeready.files.doubts import Doubt
from pdeready.files.tables import cells
from pdeready.files.tables.families import placed_families, quantity, tidy_name, without_numbers
from pdeready.files.tables.kinds import names_a_sensor
from pdeready.files.tables.table import resembles
from pdeready.measurements import names

Row = list[str]
_MOST_SIDES = 4  # columns before the first sensor
_LIST = re.compile(r"([^\d:=]*(?:\([^()]*\))?)\s*[:=]\s*\[?([-+.\d][-+.\d\seE,;]*?)\]?\s*([^\W\d]*)")


def headers_with_places(rows: Sequence[Row], width: int, decimal: str) -> tuple[Row, int, str] | None:
    """Headers such as `T (x=0.5 cm)`, the index of the last of the rows that they came from, and a note.

    `rows` are those above the data and the first few of the data. A row of places has a corner that names its axis
    or is empty. It counts only beside a row of names: alone, it is the header of a wide table.
    """
    indent = min((next(k for k, cell in enumerate(row) if cell) for row in rows if any(row)), default=0)
    rows, width = [row[indent:] for row in rows], width - indent
    numbered = {i: first for i, row in enumerate(rows) if len(row) == width and (first := _first_number(row, decimal))}
    corners = [filter(None, row[: numbered.get(i, 1)]) for i, row in enumerate(rows)]
    end = next((i for i, own in enumerate(corners) if any(map(cells.is_value, own))), len(rows))  # where the data begin
    numbered = {i: first for i, first in numbered.items() if i < end}
    if not numbered:
        return None
    for across, along in ((_space_word, _time_word), (_time_word, _space_word)):
        margins = {i: first for i, first in numbered.items() if across(_corner(rows[i], first))}
        if not margins and across is _space_word:
            margins = {i: first for i, first in list(numbered.items())[-1:] if not _corner(rows[i], first)}
        if not 0 < len(margins) <= 3 or len(set(margins.values())) > 1:
            continue
        (first,) = set(margins.values())
        others = [i for i in range(end) if i not in margins and rows[i]]
        titled = [i for i in others if any(map(along, rows[i][:first])) and len(rows[i]) in (*range(first + 1), width)]
        titled = [i for i in titled if len(rows[i]) == width or i > min(margins)]
        named = [i for i in others if len(rows[i]) == width and _only_names(rows[i][first:])]
        is_labelled = bool(_corner(rows[min(margins)], first))
        # With no word for the rows' own axis, only a row such as `Sensor,1,2,3` shows that this is no plain header.
        is_sensors = is_labelled and across is _space_word and any(names_a_sensor(rows[i][0]) for i in named)
        if not (titled and (named or is_labelled and len(rows[titled[-1]]) < width) or is_sensors):
            continue
        note: str = "The positions or times were read from a row above the data."
        if not is_labelled:
            own, *below = (_numbers(row[first:], decimal) for row in (rows[min(margins)], *rows[end : end + 2]))
            is_like_data = len(below) == 2 and resembles(own, *below) and not np.array_equal(own, below[0])
            steps = np.diff(own)
            # Any two values are in order, so only their names can show that they are sensors.
            is_pair = len(own) == 2 and named and len(set(map(without_numbers, rows[named[0]][first:]))) == 2
            if len(set(own)) < len(own) or is_like_data and (is_pair or not ((steps > 0).all() or (steps < 0).all())):
                continue
            note = Doubt("The first row has no time, and was taken as the positions.") if is_like_data else note
        sides = (rows[titled[-1]] + [""] * first)[:first] if titled else [""] * first
        sensors = rows[next((i for i in named if i in titled), named[0])][first:] if named else [""] * (width - first)
        places = [_stated(_corner(rows[i], first), rows[i][first:], decimal, across is _time_word) for i in margins]
        return [*[""] * indent, *sides, *_placed(sensors, places)], max(*margins, *titled, *named[:1], 0), note
    return None


def headers_with_listed_places(lines: Sequence[str], headers: Row) -> Row:
    """The same from a comment such as `# depths (cm): 5, 10, 20`, if it has a value for each numbered column."""
    if any(map(names.space_likeness, headers)) or placed_families(headers):
        return headers
    stems = [without_numbers(header) for header in headers]
    stem, count = Counter(stems).most_common(1)[0]
    for line in lines:
        found = _LIST.fullmatch(line[:2000].strip(' \t#%!/",;'))
        if not (found and _space_word(found[1]) and count > 1):
            continue
        values = re.split(r"[\s,;]+", found[2].strip(" ,;"))
        if len(values) == count and all(cells.to_number(value) is not None for value in values):
            corner = f"{found[1]} ({found[3]})" if found[3] else found[1]
            own = iter(_placed([stem] * count, [_stated(corner, values, ".", False)]))
            return [next(own) if each == stem else header for header, each in zip(headers, stems, strict=True)]
    return headers


def _first_number(row: Row, decimal: str) -> int | None:
    """Where the numbers that fill the rest of the row begin, if that is after the corner."""
    first = len(row)
    while (
        first and not cells.is_missing(row[first - 1]) and isinstance(cells.to_number(row[first - 1], decimal), float)
    ):
        first -= 1
    return first if 0 < first <= min(_MOST_SIDES, len(row) - 2) else None


def _corner(row: Row, first: int) -> str:
    return " ".join(filter(None, row[:first]))


def _space_word(text: str) -> bool:
    return bool(
        names.space_likeness(text) or {"depths", "height", "heights", "distances"}.intersection(names.words(text))
    )


def _time_word(text: str) -> bool:
    return names.time_likeness(text) > (text == "T")


def _only_names(sensors: Row) -> bool:
    """Whether the cells name or count the columns, and give no positions themselves."""
    if any(cell and cells.is_value(cell) for cell in sensors):
        return all(cell.isdigit() for cell in sensors) and [int(c) - int(sensors[0]) for c in sensors] == list(
            range(len(sensors))
        )
    has_space = any(map(names.space_likeness, sensors)) and len(set(map(without_numbers, sensors))) > 1
    return all(sensors) and not (has_space or placed_families(sensors))


def _numbers(row: Row, decimal: str) -> np.ndarray:
    return np.array([cells.to_number(cell, decimal) or 0 for cell in row], complex).real


def _stated(corner: str, row: Row, decimal: str, is_time: bool) -> Row:
    axis = "t" if is_time else names.axis_letter(corner) or "x"
    unit = names.split_unit(corner)[1] or next(
        (word for word in names.words(corner)[1:] if word in ("mm", "cm", "m")), ""
    )
    return [f"{axis}={cells.to_number(cell, decimal)!r} {unit}".strip() for cell in row]


def _placed(sensors: Row, places: Sequence[Row]) -> Row:
    stems = [tidy_name(without_numbers(sensor)) for sensor in sensors]
    if min(Counter(stems).values()) < 2:  # each sensor has a name of its own
        stems = ["u"] * len(stems)
    elif len(set(stems)) == 1:
        stems = [quantity(stems[0])] * len(stems)
    return [f"{stem} ({', '.join(own)})" for stem, *own in zip(stems, *places, strict=True)]
