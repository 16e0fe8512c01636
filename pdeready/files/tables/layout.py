"""From the first lines of a text table: its separator, its header, and where its data begin."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.request import Request
from pdeready.files.roles import listed
from pdeready.files.tables import cells
from pdeready.files.tables.margins import headers_with_listed_places, headers_with_places
from pdeready.files.tables.table import resembles
from pdeready.files.tables.wide import is_wide
from pdeready.measurements import names

SPACES = " "  # as a separator, any run of blanks
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
# A comment, a code fence, or a rule under a header. "#N/A" is a spreadsheet's missing value.
COMMENT = re.compile(r"^[ \t]*+(?:#(?!N/?[AV]\b|[A-Z/0]{3,5}[!?])|%|//|!|```|(?=[-=|:+ ]*+$).*[-=]{3}).*", re.MULTILINE)
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+)')
_SPACED_HEADER = re.compile(r'"([^"]*)"|([^\s,;(\[]+(?:\s*(?:\([^()]*\)|\[[^][]*\]))?)')
_ENOUGH_CELLS = 3000
_MOST_MARGINS = 6  # rows of numbers that may still belong to the header

Row = list[str]


@dataclass(frozen=True)
class Layout:
    """`start` is the index of the first line of data, and `decimal` is None if the lines do not show it."""

    separator: str
    headers: list[str]
    start: int
    decimal: str | None
    header_line: str = ""
    notes: Sequence[str] = ()


def find_layout(
    lines: Sequence[str], request: Request, separator: str | None = None, limit: int | None = None
) -> Layout:
    """The headers are all empty if the table has none. `limit` is given if the file goes on below these lines."""
    columns, lines = listed("columns", request.columns), _with_cells_rejoined(lines)
    body = [i for i, line in enumerate(lines) if line.strip(' \t,;|"') and not COMMENT.match(line)]
    if limit and not any(_is_data(_split(lines[i], each)) for i in body[-3:] for each in _SEPARATORS):
        raise InputError(
            f"No numbers were found in the first {limit:,} lines, which is the limit on lines above the data. "
            "Remove some of those lines."
        )
    if not body:
        raise InputError("There are no rows of data. Check that the file was saved whole.")
    tail = [lines[i] for i in body[-max(3, min(60, len(body) // 2, 50_000 // len(lines[body[-1]]))) :]]
    separator = separator or max(_SEPARATORS, key=lambda candidate: _fitness(tail, candidate))
    rows = [row for line in tail if _is_data(row := _split(line, separator))]
    if not rows:
        raise InputError(
            f"No rows of numbers were found: line {body[-1] + 1} is {lines[body[-1]].strip()[:60]!r}. "
            "A table needs a header such as t,x,u and, below it, a row for each point."
        )
    width = Counter(map(len, rows)).most_common(1)[0][0]
    votes = Counter(k for row in rows for k, cell in enumerate(row) if cell and cells.is_value(cell))
    numeric = [k for k, count in votes.items() if 2 * count > len(rows)] or list(votes)
    first = next((i for i in body if _fills(_split(lines[i], separator), numeric)), body[-1])
    widest = max(map(len, rows))

    decimal = cells.find_decimal([cell for row in rows for cell in row][:_ENOUGH_CELLS])
    above = [_split_margin(line, separator, width) for line in lines[: first + _MOST_MARGINS]]
    if not (columns or request.roles.space) and (
        placed := headers_with_places(above, width, request.decimal or decimal or ".")
    ):
        start = next((i for i in body if i > placed[1] and _is_data(_split(lines[i], separator))), placed[1] + 1)
        return Layout(separator, placed[0], start, decimal, notes=placed[2:])

    found = _find_header(lines[: first + 1], separator, numeric, width, widest)
    first_row = _split(lines[first], separator)
    if found is None and not columns:
        below = [_split(lines[i], separator) for i in body if i > first][:_MOST_MARGINS]
        if not _heads_wide_table(first_row, below, width, request, decimal or "."):
            return Layout(separator, [""] * widest, first, decimal)
        found = first, [""] * (width - len(first_row)) * (separator == SPACES) + first_row
    at, headers = found or (first - 1, columns)
    headers, start = _below_header(lines, at + 1, max(first, at + 1), separator, headers)
    if columns and len(columns) not in (len(headers) if found else width, widest):
        raise InputError(f"The table has {width} columns, but {option('columns', *columns)} names {len(columns)}.")
    if not columns and len(headers) == width - 1 and separator != "," and _is_data(first_row) and _numbers_rows(rows):
        headers = ["", *headers]  # R writes no header above its row numbers
    headers = columns or headers_with_listed_places(lines[:start], headers)
    return Layout(separator, headers, start, decimal, lines[at] if found and at < first else "")


def _with_cells_rejoined(lines: Sequence[str]) -> list[str]:
    """A quoted cell that holds line breaks, on its first line. The lines that it took stay, empty."""
    joined = list(lines)
    for i in range(len(joined)):
        if joined[i].count('"') % 2 and re.search(r'(?:^|[,;\t ])"[^"]+$', joined[i]) and not COMMENT.match(joined[i]):
            last = next((k for k in range(i + 1, min(i + 200, len(joined))) if joined[k].count('"') % 2), i)
            if '"' in "".join(joined[i + 1 : i + 4]):
                joined[i : last + 1] = [" ".join(joined[i : last + 1]), *[""] * (last - i)]
    return joined


def _split_margin(line: str, separator: str, width: int) -> Row:
    """The cells of a line above the data, which may be a comment, and whose corner may hold blanks."""
    row = _split(re.sub(r"^\s*[#%]+ *", "", line), separator)
    extra = len(row) - width
    return [" ".join(row[: extra + 1]), *row[extra + 1 :]] if separator == SPACES and extra == 1 else row


def _split(line: str, separator: str) -> Row:
    """A line's cells, without the empty ones at its end."""
    if separator == SPACES:
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    try:
        row = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:  # a cell longer than any number
        return [line]
    while row and not row[-1]:
        row.pop()
    return row


def _fitness(lines: Sequence[str], separator: str) -> float:
    """The share of cells that the separator makes into values."""
    shares = []
    for line in lines:
        row = [cell for cell in _split(line, separator)[:50] if cell]
        shares.append(sum(map(cells.is_value, row)) / len(row) if len(row) > 1 else 0.0)
    return round(sum(shares) / len(shares), 6)


def _is_data(row: Row) -> bool:
    return sum(cells.is_value(cell) for cell in row[:200] if cell) >= 2


def _fills(row: Row, numeric: Sequence[int]) -> bool:
    """Whether the row has values where the data have them."""
    present = [row[k] for k in numeric[:200] if k < len(row) and row[k].strip("-")]
    return len(present) >= max(2, 0.7 * len(numeric[:200])) and all(map(cells.is_value, present))


def _find_header(
    lines: Sequence[str], separator: str, numeric: Sequence[int], width: int, widest: int
) -> tuple[int, Row] | None:
    """Among the lines above the data, the one that best names the columns; of equals, the last."""
    best: tuple[tuple[int, ...], int, Row] | None = None
    for i, line in enumerate(lines[:-1]):
        text = re.sub(r"^\s*(?:[#%!]+|//)(?![,;\t])\s*(?:(?:columns|fields|variables)\s*[:=])?", "", line, flags=re.I)
        own = _split(text, separator)
        # A comment need not use the data's separator, and a header may have blanks within its names.
        others = [[a or b for a, b in _SPACED_HEADER.findall(text)], re.split(r"\s{2,}|\t|\s*[,;]\s*", text.strip())]
        readings = [row for row in others if len(row) in (width, widest) and (separator == SPACES or len(own) == 1)]
        row = (readings or [own])[0]
        filled = [cell for cell in row if cell]
        fits = len(filled) >= max(2, len(numeric) - 1) and (
            separator != SPACES or len(row) in (width - 1, width, widest)
        )
        if is_wide(row):
            if not fits or _is_entry(row[0]):
                continue
            score: tuple[int, ...] = (fits, 1 + bool(_names_axes(row[:3])), len(row) >= width, -i)
        else:
            named = _names_axes(row)
            has_numbers = any(cells.is_value(cell) and not cells.is_missing(cell) for cell in filled)
            # A header that is too short is still kept, so that the error can name the line that is too long.
            if (has_numbers and not named) or not (fits or (named == 2 and len(row) < width)):
                continue
            score = (fits, named, len(row) >= width, i)
        if best is None or score >= best[0]:
            best = score, i, row
    return best and best[1:]


def _names_axes(row: Row) -> int:
    return any(map(names.time_likeness, row[:50])) + any(map(names.space_likeness, row[:50]))


def _is_entry(cell: str) -> bool:
    """Whether the cell is meant as a number, though perhaps mistyped."""
    return bool(re.search(r"\d", cell)) and not names.time_likeness(cell) and not names.space_likeness(cell)


def _heads_wide_table(row: Row, below: list[Row], width: int, request: Request, decimal: str) -> bool:
    """Whether a first row of numbers holds positions or times, and is not simply the first row of the data."""
    if request.is_picture:  # whose corner may be masked
        places = np.array([cells.to_number(cell, decimal) for cell in row[1:]], complex).real
        steps = np.diff(places)
        return cells.is_missing(row[0]) and bool(steps.all()) and np.allclose(steps, steps[:1], rtol=0.1)
    if width > 3 and (cells.is_missing(row[0]) or len(row) == width - 1):
        return True
    if request.roles.axes is None or request.given or request.sensors is not None:
        return False
    numbers = [[cells.to_number(cell, decimal) for cell in each] for each in (row, *below[:2]) if len(each) == len(row)]
    if len(numbers) < 3 or any(value is None for each in numbers for value in each[1:]):
        return len(set(row[1:])) == len(row) - 1
    corner, *axis = (np.nan if each[0] is None else complex(each[0]).real for each in numbers)
    first, second, third = np.array([each[1:] for each in numbers], complex).real
    steps = np.diff(first)
    is_ordered = bool((steps > 0).all() or (steps < 0).all())
    continues = (axis[0] - corner) * (axis[1] - axis[0]) > 0
    is_like_data = resembles(first, second, third)
    is_even = is_ordered and len(steps) > 2 and np.allclose(steps, steps[0], rtol=1e-3)
    return len(set(first)) == len(first) and (
        is_even and not continues or not (is_like_data or continues and not is_ordered)
    )


def _below_header(lines: Sequence[str], start: int, first: int, separator: str, headers: Row) -> tuple[Row, int]:
    """Take a row of units into the header, and skip it. A row with a number in it is data, sound or not."""
    has_units = False
    for i in range(start, first):
        row = _split(lines[i], separator)
        if COMMENT.match(lines[i]) or not row:
            continue
        if any(cells.is_value(cell) and not cells.is_missing(cell) and cell != "1" for cell in row):
            return headers, i
        if not has_units and len(row) <= len(headers) and (separator != SPACES or len(row) == len(headers)):
            units = [unit.strip("()[]") for unit in row] + [""] * len(headers)
            headers = [
                h if not h or cells.is_missing(u) or cells.is_value(h) else f"{h} ({u})"
                for h, u in zip(headers, units, strict=False)
            ]
            has_units = True
    return headers, first


def _numbers_rows(rows: Sequence[Row]) -> bool:
    return all(row[0].isdigit() for row in rows) and len({row[0] for row in rows}) == len(rows)
