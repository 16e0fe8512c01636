"""A table with a column for each sensor or for each time: which columns those are, and where each one lies."""

import fnmatch
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import NOUNS, OWN, MissingAxis, axis_option, quoted
from pdeready.files.repeats import count_distinct
from pdeready.files.request import Request, match
from pdeready.files.roles import names_an_earth_axis, with_unit
from pdeready.files.tables import cells
from pdeready.files.tables.absent import MOST_FIELDS
from pdeready.files.tables.columns import UNNAMED, is_measured
from pdeready.files.tables.headers import Family, numbered_families, placed_families, quantity, without_numbers
from pdeready.files.tables.table import Columns, Table, is_empty, numbers_of, values_of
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


def header_family(table: Table, request: Request, notes: list[str]) -> tuple[Table, Family]:
    """Of a table whose headers are numbers or dates. Those columns come back with none, and so go by their numbers."""
    headers, across = [header.strip() for header in table.headers], ""
    body = [i for i, header in enumerate(headers) if cells.is_filled(header)]
    if len(body) == len(headers) and len(request.given) < 2:  # a number fills the corner
        headers[body.pop(0)] = ""
    corner = re.split(r"\s*\\\s*|(?<=\w)/(?=\w)(?![^(\[]*[)\]])", headers[0])  # as in `t\x`
    if len(corner) == 2 and all(names.time_likeness(part) or names.space_likeness(part) for part in corner):
        headers[0], across = corner
    for i in set(range(1, len(headers))) - set(body):
        is_amiss = cells.is_missing(headers[i]) or re.search(r"\d", headers[i])
        if is_amiss and not is_empty(table.columns[i]) and headers[i] not in request.listed("inputs", among=headers):
            raise InputError(f"Column {i + 1} of this wide table is headed {headers[i]!r}. Head it like the others.")
    values = values_of(
        cells.parse_column("the header", [headers[i] for i in body], request, lambda i: f"entry {i + 1}")
    )
    side = {headers[i]: table.columns[i] for i in set(range(len(headers))) - set(body)}
    is_placed = request.space or any(map(names.space_likeness, side)) or is_time(values) or names.time_likeness(across)
    is_timed = request.time or timelike(side) or names.space_likeness(across)
    if not (rows := rows_axis(request) or ("t" if is_timed else "x" if is_placed else None)):
        raise InputError(
            "Nothing in this wide table says whether its rows are times or positions. "
            f"Give {option('axes', 't,x')} for a row at each time, or {option('axes', 'x,t')} for one at each position."
        )
    axis, members = "x" if rows == "t" else "t", [f"column {i + 1}" for i in body]
    if not request.given_along(axis) and (values == values[0]).all():
        raise InputError(
            f"The {NOUNS[axis]} in the header are all equal. Give them, {OWN}: {axis_option(axis, members)}."
        )
    if not (across or is_time(values)) and values[0] in (0, 1) and (np.diff(values) == 1).all():
        notes.append(f"The header counts {values[0]:g} to {values[-1]:g}. If those are no {NOUNS[axis]}, give them.")
    for i, member in zip(body, members, strict=True):
        headers[i] = member
    places = {across or axis: decoded(across or axis, values, request, notes) if axis == "t" else values}
    return replace(table, headers=headers), Family("u", members, places, axis)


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
        is_counted = (
            len(measured) == count != request.files or not count and len(measured) > MOST_FIELDS * request.files
        )
        fitting = [Family("u", measured)] if chosen and count in (None, len(chosen)) or is_counted else []
    if given and fitting and not (chosen or count or placed or request.axes) and axis == "t" and request.files > 1:
        if request.fields and len(request.listed("fields")) > 1:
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
    return [h for h in free if without_numbers(h) in stems or UNNAMED.fullmatch(h) and numbers_of(free[h]) is not None]


def _question(
    axis: str, headers: list[str], members: list[str], are_alike: bool, down: Arrays, request: Request
) -> InputError:
    noun, role, each = ("position", "space", "sensor") if axis == "x" else ("time", "time", "time")
    recurs = 2 * count_distinct(*down.values()) <= len(next(iter(down.values())))
    text = f"No {noun} was found among {quoted(headers)}."
    if axis == "x" and recurs and len(earth := list(filter(names_an_earth_axis, headers))) == 2:
        return InputError(f"{text} If it is on the Earth, give {option('space', *earth)}.")
    if len(members) > 1 and (are_alike or not recurs):
        how = f"name them with {option('sensors', *members)}" if request.given_along(axis) else ""
        how = how or f"give their {NOUNS[axis]}, {OWN}: {axis_option(axis, members)}"
        text += f" If each of the {len(members):,} columns {quoted(members, 4)} is one {each}, {how}."
    if not are_alike:
        text += f" If a column holds it, name it with {option(role, 'NAME')}." * (len(headers) > 2)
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
        points, seen = list(zip(*places.values(), strict=True)), Counter[tuple]()
        slots.append([index.setdefault((*point, seen.update([point]) or seen[point]), len(index)) for point in points])
        pairs = [
            f"{header} at {', '.join(map(str, point))}" for header, point in zip(family.members, points, strict=True)
        ]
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
        raise InputError("This wide table holds one field. Load each table, and join them with Measurements.merge.")
    name, unit = names.split_unit(wanted[0] if wanted else header)
    return with_unit(name, unit or names.split_unit(header)[1]) if wanted else header
