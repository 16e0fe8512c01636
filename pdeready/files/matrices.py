"""Numbers under no names: they are a grid, or have a row for each point, or a column for each sensor."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import MOST_LISTED, NONE, OWN, ROLES, Doubt, MissingAxis, axis_option, if_lacking
from pdeready.files.given import is_even
from pdeready.files.grids.meaning import from_arrays
from pdeready.files.grids.variable import Variable, Variables
from pdeready.files.request import Request
from pdeready.files.roles import spare_names
from pdeready.files.sentinels import declared_in
from pdeready.files.tables.cells import parse_column
from pdeready.files.tables.headers import is_wide
from pdeready.files.tables.meaning import from_table
from pdeready.files.tables.table import Column, Table, is_axis, is_dated, numbers_of, values_of
from pdeready.files.tables.wide import rows_axis
from pdeready.measurements import Measurements
from pdeready.measurements.names import space_likeness


def from_cells(table: Table, request: Request) -> list[Measurements]:
    """The experiments in any table. Where it has no header, the options must leave only one reading."""
    if request.lacks == "t" and is_wide(table.headers):
        return _steady_grid(table, request)
    if table.is_headed or request.fields and (request.time or request.space) and not request.given:
        return from_table(table, request)
    given = [axis for axis in "xt" if request.given_along(axis)]
    if len(request.given) > 1 and (len(given) > 1 or request.lacks) and request.sensors is None:
        return _grid(table, {}, request)
    if request.lacks or not given:
        raise _question(table.columns)
    if request.files > 1 and len(table.columns) == 2:  # the given axis is that of the files
        return from_table(replace(table, headers=["x" if given == ["t"] else "t", "u"]), request)
    down = rows_axis(request) or ("x" if given == ["t"] else "t")
    across, named = "x" if down == "t" else "t", request.named(ROLES[down], table.named)
    if request.sensors is None:
        taken = (named or ["column 1"]) + request.named("inputs", table.named)
        request = replace(request, sensors=[header for header in table.named if header not in taken])
        count = next((each.length for each in request.given_along(across)), -1)
        is_evident = count is None and (named or _starts_with_axis(table.columns)) and _period(table.columns[1:]) == 1
        if not is_evident and (count != len(request.listed("sensors")) or count == request.files and not request.axes):
            raise _question(table.columns)
    return from_table(table, replace(request, axes=[down, across]))


def _grid(table: Table, axes: Variables, request: Request) -> list[Measurements]:
    notes, first = list(table.notes), values_of(table.columns[0])
    if any(map(is_dated, table.columns)):
        raise InputError("A column of this grid holds times. Give a grid of numbers.")
    if len(first) > 3 and is_even(first.real, 0.01) and not is_even(values_of(table.columns[-1]).real, 0.01):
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


def _question(columns: Sequence[Column]) -> InputError:
    """Every reading, with its options. A logger's counters and codes are whole numbers, and are not offered."""
    clock, width = next((k for k, column in enumerate(columns, 1) if is_dated(column)), 1), len(columns)
    numbers = {str(k): own for k, c in enumerate(columns, 1) if k != clock and (own := numbers_of(c)) is not None}
    measured = [k for k, values in numbers.items() if np.nansum(values.real % 1)] or list(numbers) or ["NUMBERS"]
    period, axes, is_short = _period(columns[1:]), "tx"[: width - 1], width <= MOST_LISTED
    groups = [list(numbers)[k::period] for k in range(period)] if period > 1 else [measured]
    sensors = " or ".join(option("sensors", *(own if is_short or period > 1 else ["2:"])) for own in groups)
    names = [*axes, *spare_names(width - len(axes))] if is_short else ["NAMES"]
    return (MissingAxis if width == 2 else InputError)(
        f"The table has {width} columns, and no header that names them or gives their positions or times.\n"
        f"If it has a row for each point, name the columns in their order, as in {option('columns', *names)}.\n"
        f"If column {clock} holds the times and others are sensors{f' of {period} quantities in turn' * (period > 1)}, "
        f"give {sensors} and, {OWN}, {axis_option('x', [''] * len(groups[0]))}.\n"
        f"If they are states, give {option('time', str(clock))}, {option('fields', *(measured if is_short else names))}"
        f" and {option('space', NONE)}.\n"
        f"If it is a grid, give {option('axes', 't,x')} or {option('axes', 'x,t')}, and {option('spacing', 't=1,x=1')}"
        f", with no step for an axis that its first column holds.{if_lacking('t')}"
    )


def _starts_with_axis(columns: Sequence[Column]) -> bool:
    """The first of many sensors may also run one way, but it does so unevenly, and stays near the others."""
    if not is_axis(columns[0]) or is_dated(columns[0]):
        return is_dated(columns[0])
    first, *others = (values_of(column).real for column in columns[:50])
    low, high = np.nanmin(others), np.nanmax(others)
    return is_even(first, 0.02) or bool((np.abs(first - (low + high) / 2) > high - low).any())


def _period(columns: Sequence[Column]) -> int:
    """The period with which columns of very different sizes take turns, such as volts and degrees; or else 1."""
    numbers = [values[:1000] for column in columns if (values := numbers_of(column)) is not None]
    levels = np.array([np.median(np.abs(np.nan_to_num(values))) for values in numbers])
    for period in (each for each in (2, 3, 4) if len(levels) >= 3 * each and not len(levels) % each):
        if (turns := levels.reshape(-1, period)).min(0).max() > 3 * turns.max(0).min() > 0:
            return period
    return 1
