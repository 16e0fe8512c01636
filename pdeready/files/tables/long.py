"""A long table: a row for each point."""

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.request import Request
from pdeready.files.roles import Roles, find_space, missing_space, quoted, unclear_space
from pdeready.files.tables.cells import Column, Unreadable
from pdeready.files.tables.kinds import UNNAMED, is_bookkeeping, may_be_field
from pdeready.files.tables.labels import run_label
from pdeready.files.tables.rows import Rows
from pdeready.files.tables.table import Columns, Table, is_constant, is_empty, numbers_of, values_of
from pdeready.files.tables.time_column import time_column
from pdeready.files.uncertainties import as_deviations, is_uncertainty, uncertainty_columns
from pdeready.measurements import names
from pdeready.measurements.shapes import Arrays


def long_rows(columns: Columns, table: Table, variables: np.ndarray | None, request: Request) -> Rows:
    roles, notes = request.roles, list(table.notes)
    if roles.axes is not None:
        notes.append("The option axes was not needed: the table has a row for each point.")
    time, space, free = row_coordinates(columns, request, notes)
    times, places = list(time.values()), list(space.values())
    label = run_label(times, places, variables, {header: columns[header] for header in free}, table, request)
    free = [header for header in free if not (label and header in label.headers)]

    inputs, chosen = roles.given("inputs", columns), roles.given("fields", columns)
    fields = chosen or _fields(columns, free, times, places)
    spare = {*free, *fields, *inputs}
    errors = uncertainty_columns(
        [*fields, *inputs], [h for h in columns if h in spare], lambda h: numbers_of(columns[h]), request
    )
    errors = {field: header for field, header in errors.items() if header not in (*chosen, *inputs)}
    fields = [header for header in fields if header not in errors.values()]
    if len(fields) > 1 and not chosen:
        notes.append(f"{quoted(fields)} were all taken as fields. To choose, give {option('fields', fields[0])}.")
    taken = {*fields, *errors.values()}
    if unused := [header for header in free if header not in taken]:
        notes.append(f"Columns not used: {quoted(unused)}.")
    values = {header: values_of(columns[header]) for header in (*fields, *inputs)}
    sigmas = {f: as_deviations(h, values_of(columns[h]), f, values[f], request, notes) for f, h in errors.items()}
    return Rows(time | space, next(iter(time), None), values, inputs, sigmas, notes, label, variables)


def row_coordinates(columns: Columns, request: Request, notes: list[str]) -> tuple[Arrays, Arrays, list[str]]:
    """The time and the positions, of which one may be empty, and the columns that have no role yet."""
    roles, time = request.roles, {}
    taken = roles.claimed(columns)
    if roles.lacks != "t":
        header, values, used = time_column(columns, taken, request, notes)
        time, taken = {header: values}, [*taken, *used]
    free = [header for header in columns if header not in taken]
    space = [] if roles.lacks == "x" else roles.given("space", columns) or _space(columns, free, roles, notes)
    return time, {header: values_of(columns[header]) for header in space}, [h for h in free if h not in space]


def _space(columns: Columns, free: list[str], roles: Roles, notes: list[str]) -> list[str]:
    needs_field = not roles.fields
    free = [header for header in free if not is_uncertainty(header)]
    space = find_space([header for header in free if not is_empty(columns[header])])
    if not space:
        raise missing_space(columns, roles)
    others = [header for header in free if header not in space and may_be_field(header, columns[header])]
    # In `x,y,u`, a u that is empty or cannot be read must explain itself, and not make way for y.
    is_spoilt = roles.lacks and any(
        h not in space and not UNNAMED.fullmatch(h) and _is_spoilt(columns[h]) for h in free
    )
    if needs_field and not (others or is_spoilt) and [names.axis_letter(header) for header in space] == ["x", "y"]:
        notes.append(f"{space[1]!r} was taken as the field, since no other column can be.")
        return space[:1]
    # Beside x, "depth" is the field if nothing else is, and may otherwise be a second position.
    if (rivals := [header for header in others if names.space_likeness(header)]) and len(others) > needs_field:
        raise unclear_space(space + rivals)
    return [header for header in space if not is_constant(columns[header])] or space


def _is_spoilt(column: Column) -> bool:
    return isinstance(column, Unreadable) or is_empty(column)


def _fields(columns: Columns, free: list[str], times: list[np.ndarray], places: list[np.ndarray]) -> list[str]:
    fields = [header for header in free if may_be_field(header, columns[header])]
    if not fields:
        for header in free:  # a column that would have been the field explains itself best
            if not UNNAMED.fullmatch(header) and is_empty(columns[header]):
                raise InputError(f"The column {header!r} has no finite values. Fill it, or add a column of values.")
            values_of(columns[header])
        raise InputError(
            f"No column of measured values was found among {quoted(columns)}. "
            f"Add one, or name it with {option('fields', 'NAME')}."
        )
    if len(fields) == 1:
        return fields
    sound = [h for h in fields if not (is_uncertainty(h) or is_bookkeeping(h, columns[h], times, places))] or fields
    # Where there is no space, x is a state like any other.
    return [h for h in sound if not (is_constant(columns[h]) or places and names.axis_letter(h))] or sound
