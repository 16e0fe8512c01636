"""Measurements from a wide table: a column for each position or each time, with its value in the header."""

import re
from collections.abc import Sequence

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import Doubt
from pdeready.files.request import Request
from pdeready.files.roles import find_space, listed, quoted
from pdeready.files.tables import advice, cells
from pdeready.files.tables.families import LENGTHS, Family, placed_families
from pdeready.files.tables.rows import Rows
from pdeready.files.tables.spread import spread_rows
from pdeready.files.tables.table import Columns, Table, is_axis, length, named_columns, values_of
from pdeready.files.tables.time_column import time_column, timelike
from pdeready.files.times.stamps import decoded
from pdeready.measurements import names
from pdeready.measurements.shapes import Arrays

# "x=0.5", "u(x = 0.5 m)", "x_0.5" or "0.5 cm": what comes before the number, the number, and what follows it.
_AROUND_NUMBER = re.compile(r"(\D*?)([-+−]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d+)?)(\D*)")


def is_value_header(header: str) -> bool:
    """Whether a header can be a position or a time. `u1` and `sensor 2` only count, so they cannot."""
    if cells.is_value(header):
        return not cells.is_missing(header)
    found = _AROUND_NUMBER.fullmatch(header.strip()[:100])
    return bool(
        found and re.fullmatch(r".*[=@] ?|[xyzt][_ ]|[xyzt](?=[-+]|\d*[.,])\S*|", _before(found), re.IGNORECASE)
    )


def _before(found: re.Match[str]) -> str:
    """The text before the number. A bare letter keeps the number, which tells `x0.5` from the name `x1`."""
    return found[1] + found[2] if re.fullmatch("[xyztXYZT]", found[1]) else found[1]


def is_wide(headers: Sequence[str]) -> bool:
    valued = [header.strip() for header in headers if is_value_header(header)]
    numbered = [int(found[1]) for header in valued if (found := re.fullmatch(r"[^\W\d_][_ ](\d+)", header))]
    counts = list(dict.fromkeys(numbered))
    if len(numbered) == len(valued) and counts in (list(range(len(counts))), list(range(1, len(counts) + 1))):
        return False  # x_1, x_2, x_3 only count
    return len(valued) >= 2 and 2 * len(valued) >= sum(bool(header.strip()) for header in headers)


def is_plainly_wide(headers: Sequence[str]) -> bool:
    """Whether the headers are values of one coordinate, and not names such as `T_5cm` that only hold one."""
    if not is_wide(headers):
        return False
    worded = [header.strip() for header in headers if is_value_header(header) and not cells.is_value(header)]
    frames = {(found[1], found[3]) for header in worded if (found := _AROUND_NUMBER.fullmatch(header))}
    is_timed = any(names.time_likeness(header) == 2 for header in headers if not is_value_header(header))
    for before, after in frames:
        if re.fullmatch(r"[tT][_ ]?", before) and (is_timed or re.split(r"[\W_]+", after.strip(" ("))[0] in LENGTHS):
            return False
    is_simple = len(frames) <= 1 and all(re.fullmatch(r"[ (\[]*[^ ()\[\]_]*[ )\]]*", after) for _, after in frames)
    return is_simple and not any(before.count("(") > 1 for before, _ in frames) or not placed_families(headers)


def rows_axis(request: Request) -> str | None:
    """What the option `axes` says that a matrix has down its rows: "t" or "x"."""
    if not (axes := listed("axes", request.roles.axes)):
        return None
    if len(axes) != 2 or sorted(bool(names.time_likeness(name)) for name in axes) != [False, True]:
        raise InputError(f"For a wide table, axes is {option('axes', 't,x')} or {option('axes', 'x,t')}.")
    return "t" if names.time_likeness(axes[0]) else "x"


def wide_rows(table: Table, request: Request) -> Rows:
    headers, notes = [header.strip() for header in table.headers], list(table.notes)
    body = [i for i, header in enumerate(headers) if is_value_header(header)]
    if body[0] == 0 and len(body) == len(headers) and len(request.given) < 2:  # a number fills the corner
        headers, body = ["", *headers[1:]], body[1:]
    sides = sorted(set(range(len(headers))) - set(body))
    side = named_columns([headers[i] for i in sides], [table.columns[i] for i in sides])
    across, values = _header_values([headers[i] for i in body], request)
    side, across = _with_corner_split(side, across)
    rows = _rows_axis(side, across, values, request)
    down, used = _row_coordinates(rows, side, length(table.columns[0]), request, notes)
    places = _column_coordinates("x" if rows == "t" else "t", across, values, request, notes)
    if set(places) & set(down) or names.time_likeness(across) == 2 and rows == "t":
        raise InputError(f"Both the rows and the header of this wide table are called {across!r}. Rename one.")
    notes.append(f"Read as a wide table: {quoted(down)} down the rows, and {quoted(places)} along the header.")
    side = {header: column for header, column in side.items() if header not in used}
    inputs = request.roles.given("inputs", side)
    for i in sides[1:]:
        header = headers[i]
        is_unused = (header or f"column {i + 1}") in side and header not in inputs
        if is_unused and (cells.is_missing(header) or re.search(r"\d", header)):
            raise InputError(f"Column {i + 1} of this wide table is headed {header!r}. Head it like the others.")
    members = {f"column {i + 1}": table.columns[i] for i in body}
    family = Family("u", list(members), places, "x" if rows == "t" else "t")
    return spread_rows([family], members, down, side, table, None, request, notes)


def _header_values(headers: list[str], request: Request) -> tuple[str, np.ndarray]:
    """The name, with its unit, that the headers give their coordinate (perhaps none), and its values."""
    name = ""
    if not all(map(cells.is_value, headers)):
        parts = [_AROUND_NUMBER.fullmatch(header) for header in headers]
        frames = {(found[1].casefold(), found[3]) if found else ("?", "?") for found in parts}
        if len(frames) > 1:
            raise InputError(
                f"The headers {quoted(headers, 4)} are not all written alike. Give them one form and unit."
            )
        before, after = frames.pop()
        before = "" if before.rstrip().endswith("@") else before  # what is measured there, and no axis
        name = (re.findall(r"[^\W_]+", before) or [""])[-1] + (f" ({unit})" if (unit := after.strip(" ()[]")) else "")
        headers = [found[2] for found in parts if found]
    values = cells.parse_column("the header", headers, request, lambda i: f"entry {i + 1}")
    return name, values_of(values)


def _with_corner_split(side: Columns, across: str) -> tuple[Columns, str]:
    """A corner such as `t\\x` names the rows and then the columns."""
    if len(side) == 1 and len(corner := re.split(r"\s*\\\s*|(?<=\w)/(?=\w)(?![^(\[]*[)\]])", next(iter(side)))) == 2:
        kinds = [(bool(names.time_likeness(part)), bool(names.space_likeness(part))) for part in corner]
        if all(map(any, kinds)) and kinds[0] != kinds[1]:
            return {corner[0]: next(iter(side.values()))}, across if across[:1].strip() else corner[1] + across
    return side, across


def _rows_axis(side: Columns, across: str, values: np.ndarray, request: Request) -> str:
    if rows := rows_axis(request):
        return rows
    if request.roles.time or timelike(side):
        return "t"
    if request.roles.space or any(map(names.space_likeness, side)) or values.dtype.kind in "mM":
        return "x"
    if names.time_likeness("?" + across if across.startswith(" ") else across):
        return "x"
    if names.space_likeness(across) or across.strip(" ()") in LENGTHS:
        return "t"
    raise InputError(
        "Nothing in this wide table says whether its rows are times or positions. "
        f"Give {option('axes', 't,x')} for a row at each time, or {option('axes', 'x,t')} for one at each position."
    )


def _row_coordinates(
    axis: str, side: Columns, rows: int, request: Request, notes: list[str]
) -> tuple[Arrays, list[str]]:
    """The coordinates that run down the rows, and the columns that they came from."""
    if given := request.given_along(axis):
        return {each.header: each.along(rows, "rows") for each in given}, []
    if axis == "t" and (request.roles.time or timelike(side)):
        header, values, used = time_column(side, (), request, notes)
        return {header: values}, used
    timed = timelike(side)
    if axis == "x" and (
        placed := request.roles.given("space", side) or find_space([h for h in side if h not in timed])
    ):
        return {header: values_of(side[header]) for header in placed}, placed
    if not side:
        raise InputError("This wide table has no column of times or positions. Add one, before the others.")
    if len(side) > 1:
        wanted = "time" if axis == "t" else "space"
        raise InputError(f"The rows could be labelled by {quoted(side)}. Choose with {option(wanted, 'NAME')}.")
    ((header, column),) = side.items()
    values = values_of(column)
    if axis == "x" and not is_axis(values):
        notes.append(Doubt("The positions in the first column run to and fro. Check that they are positions."))
    return {axis: decoded(axis, values, request, notes) if axis == "t" else values}, [header]


def _column_coordinates(axis: str, across: str, values: np.ndarray, request: Request, notes: list[str]) -> Arrays:
    if given := request.given_along(axis):
        return {each.header: each.along(len(values), "columns") for each in given}
    noun, how = advice.NOUNS[axis], advice.axis_option(axis, [""] * len(values))
    if (values == values[0]).all():
        raise InputError(f"The {noun} in the header are all equal. Give them, {advice.OWN}: {how}.")
    if not across and values.dtype.kind == "f" and values[0] in (0, 1) and (np.diff(values) == 1).all():
        notes.append(f"The header counts {values[0]:g} to {values[-1]:g}. If those are not the {noun}, give {noun}.")
    header = across if across[:1].strip() else axis + across
    return {header: decoded(header, values, request, notes) if axis == "t" else values}
