"""A table with a column for each sensor or for each time: which columns those are, and where each one lies."""

import fnmatch
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import MOST_LISTED, NOUNS, OWN, MissingAxis, axis_option, if_lacking, quoted
from pdeready.files.repeats import count_distinct
from pdeready.files.request import Request, match
from pdeready.files.roles import likeness, names_an_earth_axis, with_unit
from pdeready.files.tables import cells
from pdeready.files.tables.absent import MOST_FIELDS
from pdeready.files.tables.columns import UNNAMED, is_measured
from pdeready.files.tables.headers import Family, numbered_families, placed_families, quantity, without_numbers
from pdeready.files.tables.table import Columns, Table, is_empty, is_text, values_of
from pdeready.files.tables.time_column import timelike
from pdeready.files.times.stamps import decoded
from pdeready.measurements import names
from pdeready.measurements.limits import check_size
from pdeready.measurements.shapes import Arrays
from pdeready.measurements.values import is_time


def rows_axis(request: Request) -> str | None:
    """What the option `axes` says that a matrix has down its rows: "t" or "x"."""
    if request.axes and sorted(bool(names.time_likeness(name)) for name in request.axes) != [False, True]:
        raise InputError(f"For a wide table, axes is {option('axes', 't,x')} or {option('axes', 'x,t')}.")
    return ("t" if names.time_likeness(request.axes[0]) else "x") if request.axes else None


def header_family(table: Table, request: Request) -> tuple[Table, Family]:
    """Of a table whose headers are numbers or dates. Those columns come back under their own numbers."""
    headers, across, notes = [header.strip() for header in table.headers], "", list(table.notes)
    body = [i for i, header in enumerate(headers) if cells.is_filled(header)]
    corner = re.split(r"\s*\\\s*|(?<=\w)/(?=\w)(?![^(\[]*[)\]])", headers[0])  # as in `t\x`
    if len(corner) == 2 and all(map(likeness, corner)):
        headers[0], across = corner
    sides = sorted(set(range(len(headers))) - set(body))
    for i in sides:
        is_amiss = i and (cells.is_missing(headers[i]) or re.search(r"\d", headers[i]))
        if is_amiss and not is_empty(table.columns[i]) and headers[i] not in request.listed("inputs", among=headers):
            raise InputError(f"Column {i + 1} of this wide table is headed {headers[i]!r}. Head it like the others.")
    written, members = [headers[i] for i in body], [f"column {i + 1}" for i in body]
    values = values_of(cells.parse_column("the header", written, request, lambda i: f"entry {i + 1}"))
    axis = _axis_of_header({headers[i]: table.columns[i] for i in sides}, across, values, request)
    if not request.given_along(axis):
        _check_header(axis, values, written, bool(across), notes)
    for i, member in zip(body, members, strict=True):
        headers[i] = member
    places = {across or axis: decoded(across or axis, values, request, notes) if axis == "t" else values}
    return replace(table, headers=headers, notes=notes), Family("u", members, places, axis)


def _axis_of_header(side: Columns, across: str, values: np.ndarray, request: Request) -> str:
    if rows := rows_axis(request):
        return "x" if rows == "t" else "t"
    if request.time or timelike(side) or names.space_likeness(across):
        return "x"
    if request.space or any(map(names.space_likeness, side)) or is_time(values) or names.time_likeness(across):
        return "t"
    raise InputError(
        "Nothing in this wide table says whether its rows are times or positions. "
        f"Give {option('axes', 't,x')} for a row at each time, or {option('axes', 'x,t')} for one at each position."
    )


def _check_header(axis: str, values: np.ndarray, written: list[str], is_named: bool, notes: list[str]) -> None:
    """Numbers that only count may be those of channels, or of a program's columns."""
    remedy = f"Give them, {OWN}: {axis_option(axis, written)}."
    if (values == values[0]).all():
        raise InputError(f"The {NOUNS[axis]} in the header are all equal. {remedy}")
    if not is_named and all(map(str.isdigit, written)) and values[0] <= 1 and (np.diff(values) == 1).all():
        counts = f"The header counts {written[0]} to {written[-1]}, which need not be the {NOUNS[axis]}."
        if axis == "x" and values[0] and len(values) <= MOST_LISTED:
            raise InputError(f"{counts} {remedy}{if_lacking(axis)}")
        notes.append(f"{counts} The option {NOUNS[axis]} gives others.")


def chosen_sensors(columns: Columns, request: Request) -> list[str]:
    """The option `sensors`: names, patterns such as `T*`, and numbers or ranges of columns such as `3` and `3:10`."""
    headers, chosen = list(columns), []
    for name in request.listed("sensors", among=columns):
        if name not in columns and (span := re.fullmatch(r"(\d+)(?:(:)(\d*))?", name)):
            found = headers[max(int(span[1]), 1) - 1 : int(span[3] or len(headers)) if span[2] else int(span[1])]
        elif name not in columns and re.search(r"[*?]", name):
            pattern, pool = name.replace("[", "[[]"), [h for h in headers if names.time_likeness(h) < 2]
            found = [header for header in pool if fnmatch.fnmatchcase(header, pattern)]
            found = found or [header for header in pool if fnmatch.fnmatchcase(header.casefold(), pattern.casefold())]
        else:
            found = [match("sensors", name, columns)]
        if not found:
            raise InputError(f"{option('sensors', name)} matches no column. Choose among {quoted(columns, 40)}.")
        chosen += found
    return list(dict.fromkeys(chosen))


def sensor_families(axis: str, columns: Columns, chosen: list[str], down: Arrays, request: Request) -> list[Family]:
    """The columns that lie along `axis`: by the user's choice, by their headers, or as the only ones that fit."""
    given, inputs = request.given_along(axis), {name.casefold() for name in request.listed("inputs", among=columns)}
    measured = chosen or _possible_sensors(columns, inputs)
    placed = [family for family in placed_families(measured) if family.axis == axis]
    if placed and not given and sum(len(family.members) for family in placed) >= len(chosen):
        return placed
    count, related = next((each.length for each in given if each.length), None), placed or numbered_families(measured)
    members = max((family.members for family in related), key=len, default=measured)
    fitting = [family for family in related if len(family.members) == (count or len(members))]
    if not fitting or sum(len(family.members) for family in fitting) < len(chosen):
        # Columns with unrelated names are fields, unless the user's count or their own says otherwise.
        is_counted = len(measured) == count != request.files if count else len(measured) > MOST_FIELDS * request.files
        fitting = [Family("u", measured)] if chosen and count in (None, len(chosen)) or is_counted else []
    is_settled = chosen or placed or request.axes or count not in (None, request.files)
    if given and fitting and not is_settled and axis == "t" and request.files > 1:
        if len(request.listed("fields")) > 1:
            raise MissingAxis("Each file is one time.", axis)
        raise InputError(
            f"The times may be those of the files, or of the columns {quoted(members, 4)} in each. For the files, name "
            f"the fields, as in {option('fields', *members[:4])}; for the columns, give {option('sensors', *members)}."
        )
    if given and fitting:
        return [replace(family, axis=axis) for family in fitting]
    if count and count != request.files and len(members) > 1:
        raise InputError(
            f"{NOUNS[axis]} has {count} values, but there are {len(members)} columns: {quoted(members)}. "
            f"Give one for each, or choose {count} of them, as in {option('sensors', 'NAMES')}."
        )
    raise _question(axis, [*down, *columns], members, bool(related), down, request)


def _possible_sensors(columns: Columns, inputs: set[str]) -> list[str]:
    """A dead or spoilt sensor keeps its place among those that are named like it."""
    spellings = {h: (h, names.split_unit(h)[0], h.partition("/")[0], h.removeprefix("column ")) for h in columns}
    free = {h: column for h, column in columns.items() if inputs.isdisjoint(map(str.casefold, spellings[h]))}
    stems = {without_numbers(header) for header, column in free.items() if is_measured(header, column)}
    return [h for h in free if without_numbers(h) in stems or UNNAMED.fullmatch(h) and not is_text(free[h])]


def _question(
    axis: str, headers: list[str], members: list[str], are_alike: bool, down: Arrays, request: Request
) -> InputError:
    noun, role, each = ("position", "space", "sensor") if axis == "x" else ("time", "time", "time")
    recurs = 2 * count_distinct(*down.values()) <= len(next(iter(down.values())))
    text = f"No {noun} was found among {quoted(headers)}."
    if axis == "x" and recurs and len(earth := list(filter(names_an_earth_axis, headers))) == 2:
        return InputError(f"{text} If it is on the Earth, give {option('space', *earth)}.")
    if len(members) > 1 and (are_alike or not recurs):
        how = f"give their {NOUNS[axis]}, {OWN}: {axis_option(axis, members)}"
        how = f"name them with {option('sensors', *members)}" if request.given_along(axis) else how
        text += f" If each of the {len(members):,} columns {quoted(members, 4)} is one {each}, {how}."
    if not are_alike:
        text += f" If a column holds it, name it with {option(role, 'NAME')}."
        text += f" If there is a file for each {each}, give them together, with {option(NOUNS[axis], 'VALUES')}."
    return InputError(text) if are_alike and request.files == 1 else MissingAxis(text, axis)


def gathered(families: Sequence[Family], columns: Columns, request: Request, notes: list[str]) -> tuple[Arrays, Arrays]:
    """The places that any family has, and a matrix for each family, with a column for each of those places."""
    index: dict[tuple, int] = {}
    slots, first, given = [], families[0], request.given_along(families[0].axis)
    for family in families:
        places = {each.header: each.along(len(family.members), "columns") for each in given} or family.places
        if not given and list(places) != list(first.places):
            raise InputError(
                f"{first.name!r} is placed along {quoted(first.places)}, but {family.name!r} along {quoted(places)}. "
                f"Choose one, as in {option('sensors', *family.members)}."
            )
        seen, own = Counter[tuple](), []
        for point in (points := list(zip(*places.values(), strict=True))):
            seen[point] += 1  # two sensors at one place each keep their column
            own.append(index.setdefault((*point, seen[point]), len(index)))
        slots.append(own)
        pairs = [f"{header} at {', '.join(map(str, at))}" for header, at in zip(family.members, points, strict=True)]
        notes.append(f"Along {quoted(places)}, {'as given' if given else 'by their headers'}, lie {quoted(pairs, 8)}.")
    check_size("The table", len(columns[first.members[0]]) * len(index) * len(families))
    grids = {}
    for family, own in zip(families, slots, strict=True):
        if timed := [header for header in family.members if is_time(values_of(columns[header]))]:
            raise InputError(f"Among the columns of sensors, {quoted(timed, 4)} holds times. Give measurements.")
        stacked = np.stack([values_of(columns[header]) for header in family.members], axis=1)
        name = _renamed(quantity(family.name), request) if len(families) == 1 else family.name
        grids[name] = np.full((len(stacked), len(index)), np.nan, np.result_type(stacked, float))
        grids[name][:, own] = stacked
    return {axis: np.array([key[k] for key in index]) for k, axis in enumerate(places)}, grids


def _renamed(header: str, request: Request) -> str:
    """The only field takes whatever name the user gives it."""
    if len(wanted := request.listed("fields", among=[header])) > 1:
        raise InputError(f"A wide table holds one field. To choose its columns, give {option('sensors', *wanted)}.")
    name, unit = names.split_unit(wanted[0] if wanted else header)
    return with_unit(name, unit or names.split_unit(header)[1]) if wanted else header
