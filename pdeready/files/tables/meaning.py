"""From a table with headers to its experiments, whether it has a row for each point or a column for each sensor."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files import roles
from pdeready.files.assembly import assemble, chosen_runs, measured, with_left_out
from pdeready.files.doubts import MOST_LISTED, NONE, NOUNS, OWN, ROLES, if_lacking, quoted
from pdeready.files.repeats import count_distinct
from pdeready.files.request import Request
from pdeready.files.standins import declared_in
from pdeready.files.tables import wide
from pdeready.files.tables.absent import absent_axis, sign_of_axis
from pdeready.files.tables.columns import UNNAMED, find_fields, may_be_field, row_coordinates
from pdeready.files.tables.headers import Family, is_wide, numbered_families, placed_families
from pdeready.files.tables.labels import Label, run_label
from pdeready.files.tables.reshaping import COLUMNS, unstacked, with_block_axis, with_one_clock
from pdeready.files.tables.table import Columns, Table, is_axis, is_constant, values_of
from pdeready.files.tables.time_column import part_of, time_column, timelike
from pdeready.files.times.clock import past_new_year, steadied
from pdeready.files.times.stamps import decoded
from pdeready.files.uncertainties import is_uncertainty
from pdeready.measurements import Measurements, names
from pdeready.measurements.shapes import Arrays

INVALID = "flagged or masked in the file"


def from_table(table: Table, request: Request) -> list[Measurements]:
    request = replace(request, declared=declared_in(table.preamble))
    if is_wide(table.headers) and request.sensors is None and not request.lacks:
        table, family = wide.header_family(table, request, notes := list(table.notes))
        return _from_wide(family.axis, replace(table, notes=notes), request, family)
    table = unstacked(with_block_axis(with_one_clock(table, request)), request)
    columns, request = table.named, replace(request, runs=None) if request.runs == COLUMNS else request
    if request.lacks:
        return _from_long(_with_given(columns, request), table, request)
    reason = ""
    if (axis := absent_axis(columns, request)) and not (
        reason := sign_of_axis(columns, table, replace(request, lacks=axis))
    ):
        notes = [roles.assumption(axis), *table.notes]
        return _from_long(columns, replace(table, notes=notes), replace(request, lacks=axis))
    try:
        return _from_whole(columns, table, request)
    except InputError as question:
        if axis:
            text = str(question).removesuffix(if_lacking(axis)) + if_lacking(axis)
            question.args = (f"{text} That was not assumed, since {reason}.{table.offer}",)
        raise


def _with_given(columns: Columns, request: Request) -> Columns:
    """The columns, after one for each axis that the user gives for the rows."""
    own = [h for h in columns if (names.space_likeness(h) if request.lacks == "t" else names.time_likeness(h) == 2)]
    if request.given and own:
        raise InputError(f"The table has its own {quoted(own)}. Leave out the options that give that axis.")
    rows = len(next(iter(columns.values())))
    return {each.header: each.along(rows, "rows") for each in request.given.values()} | columns


def _from_whole(columns: Columns, table: Table, request: Request) -> list[Measurements]:
    """Of a table with both time and space."""
    count = len(request.listed("fields", among=columns))
    if (
        request.sensors is None
        and count not in (1, request.files)
        and count in (a.length for a in request.given_along("x"))
    ):
        with suppress(InputError):  # `fields` with a column for each of the positions can only mean the sensors
            request = replace(request, sensors=request.named("fields", columns), fields=None)
    if axis := _axis_across(columns, request):
        placed = _with_row_places(axis, columns, request, notes := list(table.notes))
        return _from_long(placed, replace(table, notes=notes), request) if placed else _from_wide(axis, table, request)
    for axis in filter(request.given_along, ROLES):
        raise InputError(
            f"The table has a row for each point, with its own {NOUNS[axis]}. Do not give them, or choose the columns "
            f"that they are for with {option('sensors', 'NAMES')}; {ROLES[axis]} names the table's own."
        )
    return _from_long(columns, table, request)


def _axis_across(columns: Columns, request: Request) -> str | None:
    """The axis that no column holds, if there is one."""
    if request.sensors is not None:
        is_timed = request.given_along("t") and not request.given_along("x")
        return "t" if wide.rows_axis(request) == "x" or is_timed and not request.axes else "x"
    # x1, x2 and x3 are coordinates, but many more of them, or `Position 1` and so on, are sensors.
    many = [f for f in numbered_families(columns) if len(f.members) > (3 if len(f.name) == 1 else 2)]
    families = placed_families(columns) + [family for family in many if not names.axis_letter(family.members[0])]
    members = {header for family in families for header in family.members}
    timed = timelike(free := {header: column for header, column in columns.items() if header not in members})
    has_time, has_space = request.time or timed, request.space or any(map(names.space_likeness, free.keys() - timed))
    if has_time and has_space:  # but `T` is no time where the user gives one
        return (
            "t" if request.given_along("t") and not request.time and max(map(names.time_likeness, timed)) == 1 else None
        )
    if has_time or has_space:
        return "x" if has_time else "t"
    return families[0].axis if families else "x" if request.given_along("x") else None


def _with_row_places(axis: str, columns: Columns, request: Request, notes: list[str]) -> Columns | None:
    """A long table's missing axis: one value for the whole file, or the position of the sensor that each row names."""
    given, rows = request.given_along(axis), len(next(iter(columns.values())))
    if given and all(each.length == 1 for each in given) and request.sensors is None:
        return columns | {each.header: np.repeat(each.along(1, "file"), rows) for each in given}
    has_sensors = any(len(family.members) > 2 for family in placed_families(columns) + numbered_families(columns))
    if axis == "t" or has_sensors or not (request.time or timelike(columns)):
        return None
    time, used = time_column(columns, request, [])
    times = count_distinct(*time.values())
    for header, column in columns.items() if 2 * times <= rows else ():
        if (
            header in used
            or roles.names_runs(header)
            or may_be_field(header, column)
            and not roles.names_a_sensor(header)
        ):
            continue
        label = Label.of(header, column)
        if 2 <= len(label.names) <= rows / 2 and count_distinct(*time.values(), label.codes) > 1.5 * times:
            notes.append(f"Each row was placed by the sensor that {header!r} names.")
            places = {name: values[label.codes] for name, values in _places_of(label, request).items()}
            return {h: c for h, c in columns.items() if h != header} | places
    return None


def _places_of(label: Label, request: Request) -> Arrays:
    """The position of each of a label's names."""
    order = request.listed("sensors", among=label.names) or sorted(label.names, key=roles.natural_order)
    if unknown := [name for name in order if name not in label.names]:
        raise InputError(f"{label.by.capitalize()} has no sensor {unknown[0]!r}. Choose among {quoted(label.names)}.")
    if given := request.given_along("x"):
        return {each.header: each.by_name(order, label.names) for each in given}
    if len(own := placed_families(label.names)) == 1 and own[0].members == list(label.names):
        return own[0].places
    pairs = [f"{name}={k}" for k, name in enumerate(order)]
    how = option("positions", *pairs) if len(order) <= MOST_LISTED else option("spacing", "x=1")
    raise InputError(
        f"No position was found, but {label.by} names {len(order)} sensors. Give their positions, {OWN}: {how}. "
        f"If that column holds the positions themselves, give {option('space', label.headers[0])}."
    )


def _from_long(columns: Columns, table: Table, request: Request) -> list[Measurements]:
    if twice := [h for h, count in Counter(table.headers).items() if count > 1 and h.strip() and not request.lacks]:
        raise InputError(f"More than one column is called {quoted(twice)}. Give each its own name.")
    time, space, rest = row_coordinates(columns, request, notes := list(table.notes))
    return _experiments(time, space, {}, rest, replace(table, notes=notes), request)


def _from_wide(axis: str, table: Table, request: Request, family: Family | None = None) -> list[Measurements]:
    """`axis` is the one that runs across the columns. `family` is given if their headers were numbers or dates."""
    columns, notes = table.named, list(table.notes)
    chosen = family.members if family else wide.chosen_sensors(columns, request)
    kept = {*request.named("time", columns), *request.named("space", columns), *list(columns)[:1]}
    families = [] if family else placed_families(columns) + numbered_families(columns)
    members = {header for each in families for header in each.members if header not in kept} | set(chosen)
    side = {header: column for header, column in columns.items() if header not in members}
    down, used = _row_axis("t" if axis == "x" else "x", side, table, request, notes, bool(family))
    rest = {header: column for header, column in columns.items() if header not in used}
    families = [family] if family else wide.sensor_families(axis, rest, chosen, down, request)
    across, grids = wide.gathered(families, rest, request, notes)
    members = {header for each in families for header in each.members}
    rest = {header: column for header, column in rest.items() if header not in members} | grids
    fields = [header for header, grid in grids.items() if not (is_uncertainty(header) or is_constant(grid))]
    time, space = (down, {}) if axis == "x" else ({}, down)
    return _experiments(time, space, across, rest, replace(table, notes=notes, fields=fields or list(grids)), request)


def _row_axis(
    axis: str, side: Columns, table: Table, request: Request, notes: list[str], is_sure: bool
) -> tuple[Arrays, list[str]]:
    """The coordinates of a wide table's rows, and the columns that they came from."""
    own = request.named(ROLES[axis], side) or (timelike(side)[:1] if axis == "t" else roles.find_space(side))
    if given := request.given_along(axis):
        return {each.header: each.along(len(table.columns[0]), "rows") for each in given}, own
    if own:
        return time_column(side, request, notes) if axis == "t" else ({h: values_of(side[h]) for h in own}, own)
    first = table.headers[0].strip() or "column 1"
    if first in side and (len(side) == 1 if is_sure else UNNAMED.fullmatch(first) and is_axis(side[first])):
        notes.append(f"The first column was taken as the {NOUNS[axis]}.")
        values = values_of(side[first])
        return {axis: decoded(axis, values, request, notes) if axis == "t" else values}, [first]
    raise roles.ask_for_rows(axis, "NAME")


def _experiments(
    time: Arrays, space: Arrays, across: Arrays, rest: Columns, table: Table, request: Request
) -> list[Measurements]:
    """`time` and `space` run down the rows, and `across` along the columns of the matrices among the `rest`."""
    times, places, notes = list(time.values()), list(space.values()), list(table.notes)
    claimed = request.named("fields", rest) + request.named("inputs", rest)
    label = run_label(
        times, places, {h: c for h, c in rest.items() if h not in claimed or h in table.fields}, table, request
    )
    pool = [header for header in rest if not (label and header in label.headers)]
    free = {header: rest[header] for header in pool if header not in claimed}
    fields = request.named("fields", rest) or [h for h in table.fields if h in free] or find_fields(free, times, places)
    asks = table.is_arrays and bool(time and space)
    values, inputs, errors = measured(fields, pool, lambda header: values_of(rest[header]), request, notes, asks)
    groups: list = [slice(None)]
    if label:
        groups = np.split(np.argsort(label.codes, kind="stable"), np.cumsum(np.bincount(label.codes))[:-1])
    found = []
    for k, first in chosen_runs(label.names if label else [], label.by if label else "", request).items():
        rows, own, invalid = groups[k], [*first, *notes], 0
        if table.invalid is not None and request.missing != ():
            rows, invalid = np.arange(len(table.invalid))[rows][~table.invalid[rows]], int(table.invalid[rows].sum())
            if not len(rows):
                raise InputError(f"Every row is {INVALID}. To keep them, give {option('missing', NONE)}.")
        down, read, sigmas = (
            {h: array[rows] for h, array in group.items()} for group in (time | space, values, errors)
        )
        for header in time:
            own_places = [down[name] for name in space]
            if part_of(header) == "doy" and down[header].dtype.kind == "f":
                down[header] = past_new_year(header, down[header], own_places, own)
            down[header] = steadied(header, down[header], own_places, list(read.values()), request, own)
        if across:
            down, read = ({h: array.reshape(len(array), -1) for h, array in group.items()} for group in (down, read))
        coords = down | across if time else {h: steadied(h, v, [], [], request, own) for h, v in across.items()} | down
        found.append(with_left_out(assemble(coords, read, inputs, sigmas, own, request), INVALID, invalid))
    return found
