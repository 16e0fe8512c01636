"""Numbers under no names: they are a grid, or have a row for each point, or a column for each sensor."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import NONE, NOUNS, OWN, ROLES, Doubt, MissingAxis, axis_option, if_lacking
from pdeready.files.given import is_even
from pdeready.files.grids.meaning import from_arrays
from pdeready.files.grids.variable import Variable, Variables
from pdeready.files.request import Request
from pdeready.files.roles import ask_for_rows, space_likeness, spare_names
from pdeready.files.sentinels import declared_in
from pdeready.files.tables.cells import parse_column
from pdeready.files.tables.headers import is_wide
from pdeready.files.tables.meaning import from_table
from pdeready.files.tables.table import Column, Table, is_axis, is_dated, is_text, numbers_of, resembles, values_of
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
    dated = [header for header, column in table.named.items() if is_dated(column)]
    if len(request.given) > 1 and (len(given) > 1 or request.lacks) and request.sensors is None and not dated:
        return _grid(table, {}, request)
    rows = None if request.lacks else rows_axis(request)
    down = rows or ("x" if given == ["t"] else "t")
    across, may_be_snapshot = "x" if down == "t" else "t", request.files > 1 and given == ["t"] and not rows
    if request.lacks or across not in given or width < 3 or may_be_snapshot:
        raise _question(table.columns, rows, request)
    if request.sensors is None:
        count, axes = request.given_along(across)[0].length, request.named(ROLES[down], table.named) or dated
        if not axes and (count == width or count is None and not _starts_with_axis(table.columns)):
            raise ask_for_rows(down, "NUMBER")
        if count is None and (_period(table.columns[1:]) > 1 or dated and "column 1" not in dated):
            raise _question(table.columns, rows, request)
        taken = (axes or ["column 1"]) + request.named("inputs", table.named)
        sensors = [header for header, column in table.named.items() if header not in taken and not is_text(column)]
        request = replace(request, sensors=sensors)
    return from_table(table, replace(request, axes=[down, across]))


def _grid(table: Table, axes: Variables, request: Request) -> list[Measurements]:
    notes, first = list(table.notes), values_of(table.columns[0])
    if any(map(is_dated, table.columns)):
        raise InputError("A column of this grid holds times. Give a grid of numbers.")
    if len(first) > 3 and is_even(first.real, 0.01) and not _starts_like_the_rest(table.columns):
        notes.append(Doubt("The first column rises evenly. If it holds the times or positions, do not give those."))
    matrix = Variable.of(np.stack([values_of(column) for column in table.columns], 1), tuple(axes))
    request = replace(request, declared=declared_in(table.preamble), axes=() if axes else request.axes)
    return from_arrays(axes | {(request.listed("fields") or ["u"])[0]: matrix}, request, notes)


def _steady_grid(table: Table, request: Request) -> list[Measurements]:
    """Its axes stand in its first column and in its header, whose corner may name them as in `y\\x`."""
    order = list(request.axes) or re.split(r"\s*[\\/]\s*", table.headers[0].strip())
    if not len(set(order)) == len(order) == 2 or not all(map(space_likeness, order)):
        choices = f"{option('axes', 'y,x')} or {option('axes', 'x,y')}"
        raise InputError(f"Say what runs down the rows and along them: {choices}.")
    header = parse_column("the header", list(table.headers[1:]), request, lambda i: f"entry {i + 2}")
    pairs = zip(order, (table.columns[0], header), strict=True)
    axes = {name: Variable.of(values_of(column), (name,), is_axis=True) for name, column in pairs}
    return _grid(replace(table, columns=table.columns[1:]), axes, request)


def _question(columns: Sequence[Column], rows: str | None, request: Request) -> InputError:
    """Each reading that fits the numbers, with its options. `rows` is the axis that the user says runs down them."""
    width, first = len(columns), numbers_of(columns[0])
    lead = f"The table has {width} columns, and no header that names them or gives their positions or times."
    is_steady = request.lacks == "t" or request.files > 1 and request.given_along("t")
    coords = "" if request.lacks and request.given else "xy" if is_steady else "t" if request.lacks else "tx"
    names = [*coords[: width - 1], *spare_names(width - len(coords[: width - 1]))] if width <= 12 else ["NAMES"]
    naming = f" If it has a row for each point, name the columns in their order, as in {option('columns', *names)}."
    if any(map(is_dated, columns)):
        return InputError(lead + _readings_of_a_log(columns))
    if is_steady:
        steps = option("spacing", "x=1,y=1")
        return InputError(f"{lead}{naming} If it is a grid, give {option('axes', 'y,x')} and, {OWN}, {steps}.")
    if width < 3 and not request.lacks:
        return MissingAxis(f"{lead} Name them, as in {option('columns', 't', 'u')} or {option('columns', 'x', 'u')}.")
    has_axis, recurs = _starts_with_axis(columns), first is not None and 2 * len(np.unique(first)) <= len(first)
    if request.lacks or not rows and (recurs and width <= 12 or width <= 4 and not has_axis):
        return InputError(lead + naming)
    if has_axis:
        lead += _reading_by_columns(columns, rows or "t")
    if not has_axis or _starts_like_the_rest(columns):
        orders = " or ".join(option("axes", order) for order in ("t,x", "x,t") if rows in (None, order[0]))
        lead += f" If it is a grid of values, give {orders} and, {OWN}, {option('spacing', 't=1,x=1')}."
    if not has_axis and is_axis(columns[0]):
        lead += f" If the first column is an axis, name it with {option(ROLES[rows or 't'], '1')}."
    if has_axis and not rows:
        lead += f" If the first column holds positions, give {option('axes', 'x,t')}."
    return InputError(lead + (naming if not rows and width <= 8 else "") + if_lacking("x" if has_axis else "t"))


def _readings_of_a_log(columns: Sequence[Column]) -> str:
    """For a table with timestamps. Its counters and codes are whole numbers."""
    numbers = {str(k): values for k, column in enumerate(columns, 1) if (values := numbers_of(column)) is not None}
    own = [k for k, values in numbers.items() if np.nansum(values.real % 1)] or list(numbers) or ["NUMBERS"]
    clock = option("time", str(1 + list(map(is_dated, columns)).index(True)))
    return (
        f" If they hold states, give {clock}, {option('fields', *own)} and {option('space', NONE)}."
        f" If they are sensors, give {option('sensors', *own)} and, {OWN}, {axis_option('x', [''] * len(own))}."
    )


def _reading_by_columns(columns: Sequence[Column], rows: str) -> str:
    period, across = _period(columns[1:]), "x" if rows == "t" else "t"
    groups = [list(map(str, range(2 + k, len(columns) + 1, period))) for k in range(period)]
    text = f" The first column may hold the {NOUNS[rows]}."
    if period > 1:
        choices = " or ".join(option("sensors", *group) for group in groups)
        text += f" The others seem to hold {period} quantities in turn: choose one with {choices}."
    return f"{text} Then give the columns' {NOUNS[across]}, {OWN}: {axis_option(across, [''] * len(groups[0]))}."


def _starts_with_axis(columns: Sequence[Column]) -> bool:
    """Whether the first column is an axis. The first of many sensors may also run one way."""
    if not is_axis(columns[0]) or (first := numbers_of(columns[0])) is None:
        return is_axis(columns[0])
    steps = np.diff(np.unique(first[np.isfinite(first)].real))
    return np.mean(np.abs(steps / np.median(steps) - 1) <= 0.02) >= 0.9 or not _starts_like_the_rest(columns)


def _starts_like_the_rest(columns: Sequence[Column]) -> bool:
    others = [values.real for column in columns[1:50] if (values := numbers_of(column)) is not None]
    if (first := numbers_of(columns[0])) is None or len(others) < 2 or not np.isfinite(others).any():
        return False
    low, high = np.nanmin(others), np.nanmax(others)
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
