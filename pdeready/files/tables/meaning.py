"""From a table with headers to its experiments, whether it has a row for each point or a column for each sensor."""

from collections import Counter
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files import roles
from pdeready.files.assembly import assemble, chosen_runs, measured
from pdeready.files.doubts import MOST_LISTED, NOUNS, OWN, ROLES, if_lacking, quoted
from pdeready.files.repeats import count_distinct
from pdeready.files.request import Request
from pdeready.files.sentinels import declared_in
from pdeready.files.tables import wide
from pdeready.files.tables.absent import absent_axis, sign_of_axis
from pdeready.files.tables.columns import UNNAMED, find_fields, may_be_field, row_coordinates
from pdeready.files.tables.headers import Family, is_wide, numbered_families, placed_families
from pdeready.files.tables.labels import Label, run_label
from pdeready.files.tables.reshaping import COLUMNS, unstacked, with_block_axis, with_one_clock
from pdeready.files.tables.table import Columns, Table, is_axis, is_constant, is_text, values_of
from pdeready.files.tables.time_column import time_column, timelike
from pdeready.files.times.clock import steadied
from pdeready.files.times.stamps import decoded
from pdeready.files.uncertainties import is_uncertainty
from pdeready.measurements import Measurements, names
from pdeready.measurements.shapes import Arrays


def from_table(table: Table, request: Request) -> list[Measurements]:
    request = replace(request, declared=declared_in(table.preamble))
    if is_wide(table.headers) and request.sensors is None and not request.lacks:
        table, family = wide.header_family(table, request)
        return _from_wide(family.axis, table, request, family)
    table = unstacked(with_block_axis(with_one_clock(table, request)), request)
    columns = table.named
    if request.runs == COLUMNS:  # which has now been done
        request = replace(request, runs=None)
    if request.lacks:
        return _from_long(_with_given(columns, request), table, request)
    if not (axis := absent_axis(columns, request)):
        return _from_whole(columns, table, request)
    if not (reason := sign_of_axis(columns, table, replace(request, lacks=axis))):
        return _from_long(columns, table, replace(request, lacks=axis), roles.assumption(axis))
    try:
        return _from_whole(columns, table, request)
    except InputError as question:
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
    if not (axis := _axis_across(columns, request)):
        if twice := next(filter(request.given_along, ROLES), None):
            raise InputError(
                f"The table has a row for each point, with its own {NOUNS[twice]}. Do not give them, or choose the "
                f"columns that they are for with {option('sensors', 'NAMES')}; {ROLES[twice]} names the table's own."
            )
        return _from_long(columns, table, request)
    given = request.given_along(axis)
    if given and all(each.length == 1 for each in given) and request.sensors is None:  # one of several files
        own = {each.header: np.repeat(each.along(1, "file"), len(table.columns[0])) for each in given}
        return _from_long(columns | own, table, request)
    if axis == "x" and (label := _sensor_label(columns, request)):
        places = {name: values[label.codes] for name, values in _places_of(label, request).items()}
        others = {header: column for header, column in columns.items() if header not in label.headers}
        return _from_long(others | places, table, request, f"Each row was placed by the sensor that {label.by} names.")
    return _from_wide(axis, table, request)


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
        is_guess = not request.time and all(names.split_unit(header)[0] == "T" for header in timed)
        return "t" if is_guess and request.given_along("t") else None
    if has_time or has_space:
        return "x" if has_time else "t"
    return families[0].axis if families else "x" if request.given_along("x") else None


def _sensor_label(columns: Columns, request: Request) -> Label | None:
    """The column in which each row of a long table names its sensor, if there is one."""
    has_sensors = any(len(family.members) > 2 for family in placed_families(columns) + numbered_families(columns))
    if has_sensors or not (request.time or timelike(columns)):
        return None
    time, used = time_column(columns, request, [])
    times, rows = count_distinct(*time.values()), len(columns[used[0]])
    for header, column in columns.items():
        may_name = roles.names_a_sensor(header) or not (may_be_field(header, column) or roles.names_runs(header))
        if may_name and header not in used and 2 * times <= rows:
            label = Label.of(header, column)
            if 2 <= len(label.names) <= rows / 2 and count_distinct(*time.values(), label.codes) > 1.5 * times:
                return label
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


def _from_long(columns: Columns, table: Table, request: Request, *first: str) -> list[Measurements]:
    if twice := [h for h, count in Counter(table.headers).items() if count > 1 and h.strip() and not request.lacks]:
        raise InputError(f"More than one column is called {quoted(twice)}. Give each its own name.{table.offer}")
    notes = [*first, *table.notes]
    return _experiments(*row_coordinates(columns, request, notes), {}, table, request, notes)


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
    return _experiments(time, space, rest, across, replace(table, fields=fields or list(grids)), request, notes)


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
    may_be_axis = first in side and UNNAMED.fullmatch(first) and not is_text(side[first])
    if [first] == list(side) if is_sure else may_be_axis and is_axis(values_of(side[first])):
        notes.append(f"The first column was taken as the {NOUNS[axis]}.")
        values = values_of(side[first])
        return {axis: decoded(axis, values, request, notes) if axis == "t" else values}, [first]
    raise roles.ask_for_rows(axis, "NAME")


def _experiments(
    time: Arrays, space: Arrays, rest: Columns, across: Arrays, table: Table, request: Request, notes: list[str]
) -> list[Measurements]:
    """`time` and `space` run down the rows. Of a wide table, `rest` has a matrix for each field, along `across`."""
    times, places = list(time.values()), list(space.values())
    chosen, inputs = request.named("fields", rest), request.named("inputs", rest)
    free = {header: column for header, column in rest.items() if header not in chosen + inputs}
    label = run_label(times, places, free, table, request)
    pool = [header for header in rest if not (label and header in label.headers)]
    free = {header: column for header, column in free.items() if header in pool}
    fields = chosen or [header for header in table.fields if header in free] or find_fields(free, times, places)
    asks = table.is_arrays and bool(time and space)
    values, inputs, errors = measured(fields, pool, lambda header: values_of(rest[header]), request, notes, asks)
    if across and not time:
        across = {header: steadied(header, each, [], [], request, notes) for header, each in across.items()}
    found, groups = [], label.groups() if label else [slice(None)]
    for k, first in (chosen_runs(label.names, label.by, request) if label else chosen_runs([], "", request)).items():
        down, own, sigmas = ({h: array[groups[k]] for h, array in g.items()} for g in (time | space, values, errors))
        first += notes
        for header in time:
            down[header] = steadied(header, down[header], [down[h] for h in space], [*own.values()], request, first)
        if across:  # along which the rows' coordinates, and an input that is a single column, are constant
            down, own = ({header: array.reshape(len(array), -1) for header, array in g.items()} for g in (down, own))
        found.append(assemble(down | across if time else across | down, own, inputs, sigmas, first, request))
    return found
