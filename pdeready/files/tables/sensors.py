"""A table with a named column for each sensor or, less often, for each time."""

import fnmatch
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import Doubt
from pdeready.files.repeats import count_distinct
from pdeready.files.request import Request
from pdeready.files.roles import find_space, listed, match, quoted
from pdeready.files.tables import advice
from pdeready.files.tables.cells import Column
from pdeready.files.tables.families import Family, numbered_families, placed_families
from pdeready.files.tables.kinds import UNNAMED, is_bookkeeping, may_be_field, names_an_earth_axis
from pdeready.files.tables.rows import Rows
from pdeready.files.tables.spread import spread_rows
from pdeready.files.tables.table import (
    Columns,
    Table,
    is_axis,
    is_empty,
    length,
    numbers_of,
    starts_like_the_rest,
    values_of,
)
from pdeready.files.tables.time_column import time_column, timelike
from pdeready.files.times.stamps import decoded
from pdeready.measurements import names
from pdeready.measurements.shapes import Arrays


def sensor_rows(axis: str, columns: Columns, table: Table, variables: np.ndarray | None, request: Request) -> Rows:
    """`axis` is the one that runs across the columns: "x" or "t"."""
    notes = list(table.notes)
    chosen = _chosen(columns, request)
    in_families = {h for family in placed_families(columns) + numbered_families(list(columns)) for h in family.members}
    named = {*request.roles.given("time", columns), *request.roles.given("space", columns), *list(columns)[:1]}
    outside = {h: c for h, c in columns.items() if h not in chosen and (h in named or h not in in_families)}
    down, used = _row_axis("t" if axis == "x" else "x", outside or columns, table, request, notes)
    if twice := [header for header in used if header in chosen]:
        raise InputError(f"{twice[0]!r} labels the rows, so it is no sensor. Leave it out of the option sensors.")
    rest = {header: column for header, column in columns.items() if header not in used}
    families = _families(axis, rest, chosen, down, request, notes)
    members = {header for family in families for header in family.members}
    side = {header: column for header, column in rest.items() if header not in members}
    return spread_rows(families, rest, down, side, table, variables, request, notes)


def _chosen(columns: Columns, request: Request) -> list[str]:
    """The option `sensors`: names, patterns such as `T*`, and numbers or ranges of columns such as `3` and `3:10`."""
    headers, chosen = list(columns), []
    for name in listed("sensors", request.sensors, columns):
        span = None if name in columns else re.fullmatch(r"(\d+)(?:(:)(\d*))?", name)
        if span:
            found = headers[max(int(span[1]), 1) - 1 : int(span[3] or len(headers)) if span[2] else int(span[1])]
        elif name not in columns and re.search(r"[*?]", name):
            pattern = name.casefold().replace("[", "[[]")
            found = [header for header in headers if fnmatch.fnmatchcase(header, name.replace("[", "[[]"))]
            found = found or [header for header in headers if fnmatch.fnmatchcase(header.casefold(), pattern)]
            found = [header for header in found if names.time_likeness(header) < 2]
        else:
            found = [match("sensors", name, columns)]
        if not found:
            raise InputError(f"{option('sensors', name)} matches no column. Choose among {quoted(columns, 40)}.")
        chosen += found
    return list(dict.fromkeys(chosen))


def _row_axis(
    axis: str, columns: Columns, table: Table, request: Request, notes: list[str]
) -> tuple[Arrays, list[str]]:
    """The coordinates of the rows, and the columns that they came from."""
    first, roles = next(iter(columns)), request.roles
    if axis == "t":
        own = (roles.given("time", columns) or timelike(columns))[:1]
    else:
        own = roles.given("space", columns) or find_space(list(columns))
    if given := request.given_along(axis):
        if (
            not own
            and UNNAMED.fullmatch(first)
            and _is_even(columns[first])
            and not starts_like_the_rest(table.columns)
        ):
            notes.append(
                Doubt(f"The first column rises evenly. If it holds the {advice.NOUNS[axis]}, do not give them.")
            )
        return {each.header: each.along(length(columns[first]), "rows") for each in given}, own
    if own and axis == "t":
        header, values, used = time_column(columns, (), request, notes)
        return {header: values}, used
    if own:
        return {header: values_of(columns[header]) for header in own}, own
    is_first = first == (table.headers[0].strip() or "column 1")
    if not (is_first and UNNAMED.fullmatch(first) and is_axis(columns[first])):
        raise advice.ask_for_rows(axis)
    notes.append(f"The first column was taken as the {advice.NOUNS[axis]}.")
    values = values_of(columns[first])
    return {axis: decoded(axis, values, request, notes) if axis == "t" else values}, [first]


def _is_even(column: Column) -> bool:
    if not isinstance(column, np.ndarray) or column.dtype.kind not in "iuf" or len(column) < 4:
        return False
    steps = np.diff(column.astype(float))
    return bool(steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.01))


def _families(
    axis: str, columns: Columns, chosen: list[str], down: Arrays, request: Request, notes: list[str]
) -> list[Family]:
    given = request.given_along(axis)
    inputs = [name.casefold() for name in listed("inputs", request.roles.inputs, columns)]
    measured = chosen or [h for h, column in columns.items() if _may_be_sensor(h, column, inputs)]
    placed = [family for family in placed_families(measured) if family.axis == axis]
    if placed and not given and (not chosen or sum(len(family.members) for family in placed) == len(chosen)):
        for family in placed:
            notes.append(f"The {advice.NOUNS[axis]} were read from the headers: {_pairs(family)}.")
        return placed
    count = next((each.length for each in given if each.length), None)
    related = placed or numbered_families(measured)
    if len(related) == 1 and UNNAMED.fullmatch(measured[0]) and not chosen:
        period = advice.interleaved([columns[header] for header in measured])
        if period > 1 and count != len(measured):
            raise advice.ask_for_axis(axis, [measured[k::period] for k in range(period)], "Not all columns are alike.")
    widest = max((len(family.members) for family in related), default=0)
    fitting = [family for family in related if len(family.members) == (count or widest)]
    if chosen and sum(len(family.members) for family in fitting) < len(chosen):
        fitting = []
    is_files = not related and not chosen and count == request.files > 1
    if not fitting and len(measured) == (count or len(measured)) > 1 and not is_files:
        fitting = [Family("u", measured)]
    if not given or not fitting:
        raise _question(axis, columns, measured, related, down, count, is_files)
    families = [
        replace(f, axis=axis, places={each.header: each.along(len(f.members), "columns") for each in given})
        for f in fitting
    ]
    for family in families:
        notes.append(f"The columns were placed as given: {_pairs(family)}.")
        if advice.interleaved([columns[header] for header in family.members]) > 1:
            notes.append(Doubt("Columns of very different sizes take turns. To keep one kind, use the option sensors."))
    return families


def _may_be_sensor(header: str, column: Column, inputs: Sequence[str]) -> bool:
    spellings = {header, names.split_unit(header)[0], header.partition("/")[0], header.removeprefix("column ")}
    if any(spelling.casefold() in inputs for spelling in spellings):
        return False
    if UNNAMED.fullmatch(header):
        return numbers_of(column) is not None
    if is_empty(column):  # a dead sensor keeps its place among the others
        return bool(re.search(r"\d", header))
    return may_be_field(header, column) and not is_bookkeeping(header, column, [], [])


def _question(
    axis: str,
    columns: Columns,
    measured: list[str],
    related: list[Family],
    down: Arrays,
    count: int | None,
    is_files: bool,
) -> InputError:
    rows = len(next(iter(down.values())))
    recurs = 2 * count_distinct(*down.values()) <= rows
    earth = list(filter(names_an_earth_axis, columns))
    if axis == "x" and len(earth) == 2 and recurs:
        return InputError(f"No position was found. If it is on the Earth, give {option('space', *earth)}.")
    if len(measured) < 2 or is_files or recurs and not related:
        return advice.ask_for_files(axis, [*down, *columns], could_name=len(columns) > 1)
    members = max((family.members for family in related), key=len, default=measured)
    if count:
        return InputError(
            f"{advice.NOUNS[axis]} has {count} values, but there are {len(members)} columns: {quoted(members)}. "
            f"Give one for each, or choose {count} of them, as in {option('sensors', 'NAMES')}."
        )
    if related:
        return advice.ask_for_axis(axis, [members])
    question = advice.ask_for_files(
        axis, [*down, *columns], could_name=not _is_even(next(iter(down.values()))) or len(measured) < 3
    )
    return type(question)(str(advice.ask_for_axis(axis, [members], str(question))), axis)


def _pairs(family: Family) -> str:
    shown = [
        f"{header!r} at "
        + ", ".join(
            f"{values[k]:g}" if values.dtype.kind == "f" else str(values[k]) for values in family.places.values()
        )
        for k, header in enumerate(family.members)
    ]
    return "; ".join(shown if len(shown) <= 8 else [*shown[:3], "...", shown[-1]])
