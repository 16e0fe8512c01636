"""From the first lines of a text table: its separator, its header, and where its data begin."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from pdeready.errors import InputError, option
from pdeready.files.given import is_even
from pdeready.files.request import Request
from pdeready.files.tables import cells
from pdeready.files.tables.headers import is_wide
from pdeready.files.tables.margins import Row, headers_with_listed_places, headers_with_places, numbers_in
from pdeready.measurements.names import space_likeness, time_likeness

SPACES = " "  # as a separator, any run of blanks
# A comment, a code fence, or a rule under a header. "#N/A" is a spreadsheet's missing value.
COMMENT = re.compile(r"^[ \t]*+(?:#(?!N/?[AV]\b|[A-Z/0]{3,5}[!?])|%|//|!|```|(?=[-=|:+ ]*+$).*[-=]{3}).*", re.MULTILINE)
HEAD_LINES = 1000  # the header is looked for in these
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_BEFORE_NAMES = re.compile(r"^(?:\s*(?:[#%!]+|//)(?![,;\t]))? *(?:(?:columns|fields|variables)\s*[:=])?", re.IGNORECASE)
_SPACED_NAME = re.compile(r'"([^"]*)"|([^\s,;(\[]+(?:\s*(?:\([^()]*\)|\[[^][]*\]))?)')
_REMARKS = re.compile(r"(comment|note|remark|event|flag|mark)\w*", re.IGNORECASE)  # columns that a row may leave off


@dataclass(frozen=True)
class TextLayout:
    separator: str
    headers: Sequence[str]  # all empty if the table has none
    start: int  # the index of the first line of data
    decimal: str | None  # None if the lines do not show it
    header_line: str = ""


def find_layout(lines: Sequence[str], request: Request, separator: str | None, is_cut: bool) -> TextLayout:
    """`is_cut` says that the file goes on below these lines."""
    lines = _with_cells_rejoined(lines)
    body = [i for i, line in enumerate(lines) if line.strip(' \t,;|"') and not COMMENT.match(line)]
    tail = [lines[i] for i in body[-max(3, min(60, len(body) // 2, 50_000 // len(lines[body[-1]]))) :]] if body else []
    separator = separator or max(_SEPARATORS, key=lambda candidate: _fitness(tail, candidate))
    if not (rows := [row for line in tail if is_data(row := split(line, separator))]):
        if is_cut:
            raise InputError(f"No numbers are in the first {HEAD_LINES:,} lines, which is the limit. Remove some.")
        last = f": line {body[-1] + 1} is {lines[body[-1]].strip()[:60]!r}" if body else ""
        raise InputError(f"No rows of numbers were found{last}. A table has a header such as t,x,u, and then its rows.")
    width, widest = Counter(map(len, rows)).most_common(1)[0][0], max(map(len, rows))
    votes = Counter(k for row in rows for k, cell in enumerate(row) if cell and cells.is_value(cell))
    numeric = [k for k, count in votes.items() if 2 * count > len(rows)] or list(votes)
    first = next((i for i in body if _fills(split(lines[i], separator), numeric)), body[-1])
    decimal = request.decimal or cells.find_decimal([cell for row in rows for cell in row][:3000])
    top = split(lines[first], separator)

    above = [split(re.sub(r"^\s*[#%]+ *", "", line), separator) for line in lines[: first + 6]]
    above = [[" ".join(row[:2]), *row[2:]] if separator == SPACES and len(row) == width + 1 else row for row in above]
    is_open = not (request.columns or request.space or request.lacks)
    if is_open and (placed := headers_with_places(above, width, decimal or ".")):
        start = next((i for i in body if i > placed[1] and is_data(split(lines[i], separator))), placed[1] + 1)
        return TextLayout(separator, placed[0], start, decimal)

    found = _find_header(lines[:first], separator, len(numeric), width, widest)
    if not found and not request.columns and _heads_wide_table(top, width, request, decimal or "."):
        found = first, [""] * (width - len(top)) * (separator == SPACES) + top
    while not found and first - 1 in body and _is_flawed(lines[first - 1], separator, width):
        first -= 1
    at, headers = found or (first - 1, [""] * widest)
    headers, start = _below_header(lines, at + 1, max(first, at + 1), separator, headers)
    longest = max(len(split(lines[i], separator, keeps_ends=True)) for i in [*body[-60:], first] if i >= first)
    headers = _checked(headers, rows, width, longest, separator, request)
    headers = headers_with_listed_places(lines[:start], headers) if is_open else headers
    return TextLayout(separator, headers, start, decimal, lines[at] if found and at < first else "")


def _checked(headers: Row, rows: list[Row], width: int, longest: int, separator: str, request: Request) -> Row:
    """The user's names or the file's, once their count is seen to fit the cells. `longest` counts empty ones too."""
    if request.columns:
        if not width <= len(request.columns) <= max(longest, len(headers)):
            raise InputError(f"The table has {width} columns, but {len(request.columns)} are named. Name each.")
        return list(request.columns)
    if separator != "\t" and not all(map(_REMARKS.fullmatch, headers[longest:])):
        raise InputError(
            f"The header has {len(headers)} names, the last {headers[-1]!r}, but the rows have {longest} cells. "
            f"Put quotes around a name that holds the separator, or name the columns with {option('columns', 'NAMES')}."
        )
    is_numbered = len({row[0] for row in rows if row[0].isdigit()}) == len(rows)  # R writes no header above those
    return ["", *headers] if len(headers) == width - 1 and separator != "," and is_numbered else headers


def split(line: str, separator: str, keeps_ends: bool = False) -> Row:
    """A line's cells, by default without the empty ones at its end."""
    text = line.replace("\t", " ").strip() if separator == SPACES else line
    try:
        row = [cell.strip() for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:  # a cell longer than any number
        return [line]
    while row and not row[-1] and not keeps_ends:
        row.pop()
    return row


def is_data(row: Row) -> bool:
    return sum(cells.is_value(cell) for cell in row[:200] if cell) >= 2


def _with_cells_rejoined(lines: Sequence[str]) -> list[str]:
    """A quoted cell that holds line breaks, on its first line. The lines that it took stay, empty."""
    joined = list(lines)
    for i in range(len(joined)):
        if joined[i].count('"') % 2 and re.search(r'(?:^|[,;\t ])"[^"]+$', joined[i]) and not COMMENT.match(joined[i]):
            last = next((k for k in range(i + 1, min(i + 200, len(joined))) if joined[k].count('"') % 2), i)
            if '"' in "".join(joined[i + 1 : i + 4]):
                joined[i : last + 1] = [" ".join(joined[i : last + 1]), *[""] * (last - i)]
    return joined


def _fitness(lines: Sequence[str], separator: str) -> float:
    """The share of cells that the separator makes into values, summed over the lines."""
    rows = ([cell for cell in split(line, separator)[:50] if cell] for line in lines)
    return round(sum(sum(map(cells.is_value, row)) / len(row) for row in rows if len(row) > 1), 6)


def _fills(row: Row, numeric: Sequence[int]) -> bool:
    """Whether the row has values where the data have them."""
    present = [row[k] for k in numeric[:200] if k < len(row) and row[k].strip("-")]
    return len(present) >= max(2, 0.7 * len(numeric[:200])) and all(map(cells.is_value, present))


def _is_flawed(line: str, separator: str, width: int) -> bool:
    """Whether a line is meant as a row of data, with a gap or a slip, and is no title."""
    row = split(line, separator)
    is_whole = len(row) <= width <= len(split(line, separator, keeps_ends=True))
    return is_whole and is_data(row) and all(re.search(r"\d", cell) or cells.is_missing(cell) for cell in row)


def _find_header(lines: Sequence[str], separator: str, numeric: int, width: int, widest: int) -> tuple[int, Row] | None:
    """Among the lines above the data, the one that best names the columns; of equals, the last."""
    candidates: list[tuple[tuple, int, Row]] = []
    for i, line in enumerate(lines):
        own = split(text := _BEFORE_NAMES.sub("", line), separator)
        # A comment need not use the data's separator, and a header may have blanks within its names.
        others = [[a or b for a, b in _SPACED_NAME.findall(text)], re.split(r"\s{2,}|\t|\s*[,;]\s*", text.strip())]
        row = next((r for r in others if len(r) in (width, widest) and (separator == SPACES or len(own) == 1)), own)
        is_long = sum(map(bool, row)) >= max(2, numeric - 1)
        fits = is_long and (separator != SPACES or len(row) in (width - 1, width, widest))
        axes = any(map(time_likeness, row[:50])) + any(map(space_likeness, row[:50]))
        if is_wide(row):  # of such rows the first is the header, unless it is a row of data with a slip in its corner
            is_remark = row[0].endswith(":") and any(map(str.strip, lines[i + 1 :]))  # as is `Date: 3 Mar 2024, 09:40`
            if fits and not is_remark and (axes or not re.search(r"\d", row[0])):
                candidates.append(((fits, 1 + bool(axes), len(row) >= width, -i), i, row))
        # A header that is too short is still kept, so that the error can name the line that is too long.
        elif (axes or not any(map(cells.is_filled, row))) and (fits or axes == 2 and len(row) < width):
            candidates.append(((fits, axes, len(row) >= width, i), i, row))
    return max(candidates)[1:] if candidates else None


def _heads_wide_table(row: Row, width: int, request: Request, decimal: str) -> bool:
    """Whether a first row of numbers holds positions or times, as an empty corner shows."""
    has_gap = all(map(cells.is_missing, row[:1]))
    if request.is_picture:  # whose corner may be masked
        return has_gap and is_even(numbers_in(row[1:], decimal), 0.1)
    return width > 3 and (has_gap or len(row) == width - 1)


def _below_header(lines: Sequence[str], start: int, first: int, separator: str, headers: Row) -> tuple[Row, int]:
    """Take a row of units into the header, and skip it. A row with a number in it is data, sound or not."""
    rows = {i: row for i in range(start, first) if not COMMENT.match(lines[i]) and (row := split(lines[i], separator))}
    first = next((i for i, row in rows.items() if any(cells.is_filled(c) and c != "1" for c in row)), first)
    fitting = (r for i, r in rows.items() if i < first and (len(r) == len(headers) or separator != SPACES))
    units = [unit.strip("()[]") for unit in next(fitting, [])] + [""] * len(headers)
    pairs = zip(headers, units, strict=False)
    return [h if cells.is_value(h) or cells.is_missing(unit) else f"{h} ({unit})" for h, unit in pairs], first
