"""Numbers under no names: they are a grid, or have a row for each point, or a column for each sensor."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import NOUNS, OWN, ROLES, Doubt, MissingAxis, axis_option, if_lacking
from pdeready.files.given import is_even
from pdeready.files.grids.meaning import from_arrays
from pdeready.files.grids.variable import Variable
from pdeready.files.request import Request
from pdeready.files.roles import ask_for_rows, space_likeness, spare_names
from pdeready.files.standins import declared_in
from pdeready.files.tables import cells
from pdeready.files.tables.headers import is_wide
from pdeready.files.tables.meaning import from_table
from pdeready.files.tables.table import Column, Table, is_axis, is_dated, is_empty, numbers_of, resembles, values_of
from pdeready.files.tables.wide import rows_axis
from pdeready.measurements import Measurements


def from_cells(table: Table, request: Request) -> list[Measurements]:
    """The experiments in any table."""
    if request.lacks == "t" and is_wide(table.headers):
        return _steady_grid(table, request)
    if table.is_headed or request.fields and (request.time or request.space) and not request.given:
        return from_table(table, request)
    given, width = [axis for axis in "xt" if request.given_along(axis)], len(table.columns)
    if len(given) == 1 and request.given_along(given[0])[0].length == 1 and width == 2:  # one of several files
        return from_table(replace(table, headers=["x" if given == ["t"] else "t", "u"]), request)
    is_bare = request.sensors is None and not any(map(is_dated, table.columns))
    if is_bare and len(request.given) > 1 and (len(given) > 1 or request.lacks):
        return _grid(table, {}, request)
    rows = None if request.lacks else rows_axis(request)
    across = {"t": "x", "x": "t", None: given[0] if given else "x"}[rows]
    if request.lacks or across not in given or width < 3 or request.files > 1 and across == "t" and not rows:
        raise _question(table.columns, rows, request)
    count, down = request.given_along(across)[0].length, "x" if across == "t" else "t"
    if is_bare and not (request.time or request.space):
        if count == width or count is None and not _starts_with_axis(table.columns):
            raise ask_for_rows(down, "NUMBER")
        if count != width - 1 and _period(table.columns[1:]) > 1:
            raise _question(table.columns, rows, request)
    if request.sensors is None:
        named = {*request.named(ROLES[down], table.named)} or {h for h, c in table.named.items() if is_dated(c)}
        taken = (named or {"column 1"}) | set(request.named("inputs", table.named))
        request = replace(
            request, sensors=[h for h, c in table.named.items() if h not in taken and numbers_of(c) is not None]
        )
    return from_table(table, replace(request, axes=[down, across]))


def _grid(table: Table, axes: dict[str, Variable], request: Request) -> list[Measurements]:
    notes, first = list(table.notes), numbers_of(table.columns[0])
    if first is not None and len(first) > 3 and is_even(first, 0.01) and not _starts_like_the_rest(table.columns):
        notes.append(Doubt("The first column rises evenly. If it holds the times or positions, do not give those."))
    if any(map(is_dated, table.columns)):
        raise InputError("A column of this grid holds times. Give a grid of numbers.")
    matrix = Variable.of(np.stack([values_of(column) for column in table.columns], 1), tuple(axes) or None)
    variables = axes | {(request.listed("fields") or ["u"])[0]: matrix}
    return from_arrays(variables, replace(request, declared=declared_in(table.preamble)), notes)


def _steady_grid(table: Table, request: Request) -> list[Measurements]:
    """Its axes stand in its first column and in its header, whose corner may name them as in `y\\x`."""
    order = list(request.axes) or re.split(r"\s*[\\/]\s*", table.headers[0].strip())
    if len(set(order)) != 2 or not all(map(space_likeness, order)):
        raise InputError(
            f"Say what runs down the rows and along them: {option('axes', 'y,x')} or {option('axes', 'x,y')}."
        )
    header = cells.parse_column("the header", list(table.headers[1:]), request, lambda i: f"entry {i + 2}")
    axes = {
        name: Variable.of(values_of(c), (name,), True)
        for name, c in zip(order, (table.columns[0], header), strict=True)
    }
    return _grid(replace(table, columns=table.columns[1:]), axes, request)


def _question(columns: Sequence[Column], rows: str | None, request: Request) -> InputError:
    """Each reading that fits the numbers, with its options. `rows` is the axis that the user says runs down them."""
    width, first = len(columns), numbers_of(columns[0])
    text = f"The table has {width} columns, and no header that names them or gives their positions or times."
    is_steady = request.lacks == "t" or request.files > 1 and request.given_along("t")
    coords = ["x", "y"][: width - 1] if is_steady else ["t"] if request.lacks or width < 3 else ["t", "x"]
    coords = [] if request.lacks and request.given else coords
    names = option("columns", *coords, *spare_names(width - len(coords))) if width <= 12 else option("columns", "NAMES")
    naming = f" If it has a row for each point, name the columns in their order, as in {names}."
    grid = f"{option('axes', 'y,x')} and, {OWN}, {option('spacing', 'x=1,y=1')}"
    if dated := [k for k, column in enumerate(columns) if is_dated(column)]:
        readings = {
            str(k + 1): v for k, c in enumerate(columns) if (v := numbers_of(c)) is not None and not is_empty(v)
        }
        own = [k for k, values in readings.items() if np.nansum(values.real % 1)] or list(readings)  # and no counters
        own, clock = own or ["NUMBERS"], option("time", str(dated[0] + 1))
        text += f" If they hold states, give {clock}, {option('fields', *own)} and {option('space', 'none')}."
        places = axis_option("x", [""] * len(own))
        return InputError(f"{text} If they are sensors, give {option('sensors', *own)} and, {OWN}, {places}.{naming}")
    if request.lacks or is_steady:
        return InputError(text + naming + f" If it is a grid, give {grid}." * bool(is_steady))
    if width < 3:
        return MissingAxis(f"{text} Name them, as in {option('columns', 't', 'u')} or {option('columns', 'x', 'u')}.")
    recurs = first is not None and 2 * len(np.unique(first)) <= len(first)
    has_axis, across = _starts_with_axis(columns), "t" if rows == "x" else "x"
    if not rows and (recurs and width <= 12 or width <= 4 and not has_axis):
        return InputError(text + naming)
    if has_axis:
        groups = [
            [str(k) for k in range(start, width + 1, _period(columns[1:]))]
            for start in range(2, 2 + _period(columns[1:]))
        ]
        text += f" The first column may hold the {NOUNS[rows or 't']}."
        if len(groups) > 1:
            choices = " or ".join(option("sensors", *group) for group in groups)
            text += f" The others seem to hold {len(groups)} quantities in turn: choose one with {choices}."
        text += f" Then give the columns' {NOUNS[across]}, {OWN}: {axis_option(across, [''] * len(groups[0]))}."
    orders = " or ".join(option("axes", order) for order in ("t,x", "x,t") if rows in (None, order[0]))
    if not has_axis or _starts_like_the_rest(columns):
        text += f" If it is a grid of values, give {orders} and, {OWN}, {option('spacing', 't=1,x=1')}."
    if not has_axis and is_axis(columns[0]):
        text += f" If the first column is an axis, name it with {option(ROLES[rows or 't'], '1')}."
    text += f" If the first column holds positions, give {option('axes', 'x,t')}." * (has_axis and not rows)
    return InputError(text + naming * (not rows and width <= 8) + if_lacking("x" if has_axis else "t"))


def _starts_with_axis(columns: Sequence[Column]) -> bool:
    """Whether the first column is an axis. The first of many sensors may also run one way."""
    if not is_axis(columns[0]) or (first := numbers_of(columns[0])) is None:
        return is_axis(columns[0])
    steps = np.diff(np.unique(first[np.isfinite(first)].real))
    return np.mean(np.abs(steps / np.median(steps) - 1) <= 0.02) >= 0.9 or not _starts_like_the_rest(columns)


def _starts_like_the_rest(columns: Sequence[Column]) -> bool:
    first, others = (
        numbers_of(columns[0]),
        [v.real for column in columns[1:50] if (v := numbers_of(column)) is not None],
    )
    if first is None or len(others) < 2 or is_empty(rest := np.concatenate(others)):
        return False
    low, high = np.nanmin(rest), np.nanmax(rest)
    return resembles(first, *others[:2]) or not (np.abs(first - (low + high) / 2) > high - low).any()


def _period(columns: Sequence[Column]) -> int:
    """The period with which columns of very different sizes take turns, such as volts and degrees; or else 1."""
    numbers = [values[np.isfinite(values)] for column in columns if (values := numbers_of(column)) is not None]
    levels = np.array([np.median(np.abs(values[:1000])) for values in numbers if len(values)])
    for period in (2, 3, 4):
        is_whole = len(levels) == len(columns) >= 3 * period and not len(levels) % period
        if is_whole and (turns := levels.reshape(-1, period)).min(0).max() > 3 * turns.max(0).min() > 0:
            return period
    return 1
