"""Which layout a table has: long, wide, or a column for each sensor."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.repeats import count_distinct
from pdeready.files.request import Request, lacking
from pdeready.files.roles import ROLES, if_lacking, listed, quoted
from pdeready.files.tables import advice
from pdeready.files.tables.absent import absent_axis, assumption, sign_of_axis
from pdeready.files.tables.clocks import with_one_time
from pdeready.files.tables.families import natural_order, numbered_families, placed_families
from pdeready.files.tables.kinds import may_be_field, names_a_sensor
from pdeready.files.tables.labels import Label, unstacked, with_block_axis
from pdeready.files.tables.long import long_rows
from pdeready.files.tables.reshaping import as_long
from pdeready.files.tables.rows import Rows, experiments
from pdeready.files.tables.sensors import sensor_rows
from pdeready.files.tables.table import Columns, Table, length, named_columns, starts_with_axis
from pdeready.files.tables.time_column import time_column, timelike
from pdeready.files.tables.wide import is_plainly_wide, rows_axis, wide_rows
from pdeready.measurements import Measurements, names


def from_table(table: Table, request: Request) -> list[Measurements]:
    request = replace(request, declared=table.standins)
    rows = _rows(table, request)
    if rows.time is None:
        request = lacking(request, "t")
    return experiments(rows, request)


def _rows(table: Table, request: Request) -> Rows:
    if request.roles.lacks:
        table, request = as_long(table, request)
    elif not any(header.strip() for header in table.headers):
        return _headless_rows(table, request)
    if is_plainly_wide(table.headers) and request.sensors is None:
        return wide_rows(table, request)
    table, variables = unstacked(with_block_axis(with_one_time(table)), request)
    columns = named_columns(table.headers, table.columns, may_repeat=True)
    if request.roles.lacks:
        return long_rows(named_columns(table.headers, table.columns), table, variables, request)
    if not (axis := absent_axis(columns, request)):
        return _whole_rows(columns, table, variables, request)
    if not (reason := sign_of_axis(columns, table, variables, lacking(request, axis))):
        rows = long_rows(columns, table, variables, lacking(request, axis))
        return replace(rows, notes=[assumption(axis, rows.down, rows.fields), *rows.notes])
    try:
        return _whole_rows(columns, table, variables, request)
    except InputError as question:
        offer = if_lacking(axis)
        question.args = (f"{str(question).removesuffix(offer)}{offer} That was not assumed, since {reason}.",)
        raise


def _whole_rows(columns: Columns, table: Table, variables: np.ndarray | None, request: Request) -> Rows:
    """Of a table with both time and space."""
    request = _with_fields_as_sensors(columns, request)
    axis = _axis_across(columns, request)
    if axis and (placed := _with_row_places(axis, columns, request)):
        table = replace(table, notes=[*table.notes, *placed[1]])
        return long_rows(placed[0], table, variables, request)
    if axis:
        return sensor_rows(axis, columns, table, variables, request)
    for axis, role in ROLES.items():
        if request.given_along(axis):
            raise InputError(
                f"The table has a row for each point, with its own {advice.NOUNS[axis]}. Do not give them, or choose "
                f"the columns that they are for with {option('sensors', 'NAMES')}; {role} names the table's own."
            )
    return long_rows(named_columns(table.headers, table.columns), table, variables, request)


def _headless_rows(table: Table, request: Request) -> Rows:
    rows = rows_axis(request)
    given = [axis for axis in "xt" if request.given_along(axis)]
    if rows is None and len(given) == 2:
        lengths = {axis: request.given_along(axis)[0].length for axis in given}
        height = length(table.columns[0])
        fitting = [
            a
            for a, b in ("tx", "xt")
            if lengths[a] in (None, height) and lengths[b] != height and any(lengths.values())
        ]
        rows = "t" if request.sensors is not None else fitting[0] if len(fitting) == 1 else None
        if rows is None:
            raise InputError(
                f"Say what the rows are: {option('axes', 't,x')} for times, or {option('axes', 'x,t')} for positions."
            )
    across = {"t": "x", "x": "t", None: given[0] if given else "x"}[rows]
    count = next((each.length for each in request.given_along(across)), None)
    if count == 1 and len(table.columns) == 2:  # one of several files
        return _rows(replace(table, headers=["x" if across == "t" else "t", "u"]), request)
    if across not in given and request.sensors is None or len(table.columns) < 3:
        raise advice.ask_about_matrix(table.columns, rows)
    is_bare = count == len(table.columns) or count is None and not starts_with_axis(table.columns)
    if len(given) < 2 and is_bare and request.sensors is None and not (request.roles.time or request.roles.space):
        raise advice.ask_for_rows("x" if across == "t" else "t", is_headed=False)
    return sensor_rows(across, named_columns(table.headers, table.columns), table, None, request)


def _with_fields_as_sensors(columns: Columns, request: Request) -> Request:
    """`fields` with a column for each of the positions can only mean the sensors, unless those are the files."""
    count = len(listed("fields", request.roles.fields, columns))
    if (
        request.sensors is None
        and count not in (1, request.files)
        and any(a.length == count for a in request.given_along("x"))
    ):
        with suppress(InputError):
            sensors = request.roles.given("fields", columns)
            return replace(request, sensors=sensors, roles=replace(request.roles, fields=None))
    return request


def _axis_across(columns: Columns, request: Request) -> str | None:
    """The axis that no column holds, if there is one."""
    roles = request.roles
    if request.sensors is not None:
        return "t" if rows_axis(request) == "x" or request.given_along("t") and not request.given_along("x") else "x"
    placed = placed_families(columns)
    # x1, x2 and x3 are coordinates, but many more of them, or `Position 1` and so on, are sensors.
    many = [f for f in numbered_families(list(columns)) if len(f.members) > (3 if len(f.name) == 1 else 2)]
    many = [family for family in many if not names.axis_letter(family.members[0])]
    members = {header for family in placed + many for header in family.members}
    free = {header: column for header, column in columns.items() if header not in members}
    timed = timelike(free)
    has_time = roles.time is not None or bool(timed)
    has_space = roles.space is not None or any(names.space_likeness(h) and h not in timed for h in free)
    if has_time and has_space:
        is_guess = roles.time is None and all(header == "T" or header.startswith("T ") for header in timed)
        return "t" if is_guess and request.given_along("t") else None
    if has_time or has_space:
        return "x" if has_time else "t"
    return placed[0].axis if placed else "x" if request.given_along("x") or many else None


def _with_row_places(axis: str, columns: Columns, request: Request) -> tuple[Columns, list[str]] | None:
    """A long table's missing axis: one value for the whole file, or the position of the sensor that each row names."""
    given, rows = request.given_along(axis), length(next(iter(columns.values())))
    if given and all(each.length == 1 for each in given) and request.sensors is None:
        return columns | {each.header: np.repeat(each.along(1, "file"), rows) for each in given}, []
    if axis == "t" or not (request.roles.time or timelike(columns)):
        return None
    if any(len(family.members) > 2 for family in placed_families(columns) + numbered_families(list(columns))):
        return None
    _, times, used = time_column(columns, (), request, [])
    if 2 * count_distinct(times) > rows:
        return None
    for header, column in columns.items():
        if header in used or may_be_field(header, column) and not names_a_sensor(header):
            continue
        label = Label.of(header, column)
        if 2 <= len(label.names) <= rows / 2 and count_distinct(times, label.codes) > 1.5 * count_distinct(times):
            places = _places_of(label, request)
            note = f"Each row was placed by the sensor that {header!r} names."
            rest = {h: c for h, c in columns.items() if h != header}
            return rest | {name: values[label.codes] for name, values in places.items()}, [note]
    return None


def _places_of(label: Label, request: Request) -> dict[str, np.ndarray]:
    """The position of each of a label's names."""
    given, sensors = request.given_along("x"), listed("sensors", request.sensors, label.names)
    if not given and len(own := placed_families(label.names)) == 1 and own[0].members == list(label.names):
        return own[0].places
    order = sensors or sorted(label.names, key=natural_order)
    if not given:
        pairs = [f"{name}={k}" for k, name in enumerate(order)]
        how = option("positions", *pairs) if len(order) <= 16 else option("spacing", "x=1")
        raise InputError(
            f"No position was found, but {label.by} names {len(order)} sensors. Give their positions, {advice.OWN}: "
            f"{how}. If that column holds the positions themselves, give {option('space', label.headers[0])}."
        )
    if unknown := [name for name in order if name not in label.names]:
        raise InputError(f"{label.by.capitalize()} has no sensor {unknown[0]!r}. Choose among {quoted(label.names)}.")
    return {each.header: each.by_name(order, label.names) for each in given}
