"""The fields of a wide table, gathered from their families of columns."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.request import Request
from pdeready.files.roles import listed, match, quoted
from pdeready.files.tables.families import Family, quantity
from pdeready.files.tables.labels import run_label
from pdeready.files.tables.rows import Rows
from pdeready.files.tables.table import Columns, Table, is_constant, values_of
from pdeready.files.uncertainties import as_deviations, is_uncertainty, uncertainty_columns
from pdeready.measurements import names
from pdeready.measurements.limits import check_size
from pdeready.measurements.shapes import Arrays
from pdeready.measurements.values import is_time


def spread_rows(
    families: Sequence[Family],
    columns: Columns,
    down: Arrays,
    side: Columns,
    table: Table,
    variables: np.ndarray | None,
    request: Request,
    notes: list[str],
) -> Rows:
    """`down` has the coordinates of the rows, and `side` the columns that have no role yet."""
    across, slots = _shared_places(families)
    is_timed = families[0].axis == "x"
    size = len(next(iter(down.values()))), len(next(iter(across.values())))
    check_size("The table", size[0] * size[1] * len(families))
    grids = {}
    for family, own in zip(families, slots, strict=True):
        if timed := [header for header in family.members if is_time(values_of(columns[header]))]:
            raise InputError(f"Among the columns of sensors, {quoted(timed, 4)} holds times. Give measurements.")
        stacked = np.stack([values_of(columns[header]) for header in family.members], axis=1)
        name = quantity(family.name) if len(families) == 1 else family.name
        grids[name] = np.full(size, np.nan, np.result_type(stacked, float))
        grids[name][:, own] = stacked
    available = side | grids
    inputs = request.roles.given("inputs", available)
    fields = _chosen_fields(grids, inputs, request)
    errors = uncertainty_columns([*fields, *inputs], list(grids), grids.get, request)
    fields = {name: header for name, header in fields.items() if header not in errors.values()}
    if len(fields) > 1 and not request.roles.fields:
        notes.append(f"{quoted(fields)} were all taken as fields. To choose, give {option('fields', min(fields))}.")

    others = {header: column for header, column in side.items() if header not in inputs}
    axes = (list(down.values()), []) if is_timed else ([], list(down.values()))
    # The grids stand beside the others so that a column of numbers can be a label without being the only field.
    label = run_label(*axes, variables, others | {"": next(iter(grids.values()))[:, 0]}, table, request)
    taken = {*fields.values(), *inputs, *errors.values(), *(label.headers if label else ())}
    if unused := [header for header in available if header not in taken]:
        notes.append(f"Columns not used: {quoted(unused)}.")
    values = {name: grids[header] for name, header in fields.items()} | {h: values_of(available[h]) for h in inputs}
    sigmas = {f: as_deviations(h, grids[h], f, values[f], request, notes) for f, h in errors.items()}
    return Rows(down, next(iter(down if is_timed else across)), values, inputs, sigmas, notes, label, variables, across)


def _shared_places(families: Sequence[Family]) -> tuple[Arrays, list[list[int]]]:
    """The places that any family has, and where among them each one's members are."""
    axes = list(families[0].places)
    if len(families) == 1:
        return families[0].places, [list(range(len(families[0].members)))]
    index: dict[tuple, int] = {}
    slots = []
    for family in families:
        if list(family.places) != axes:
            raise InputError(
                f"{families[0].name!r} is placed along {quoted(axes)}, but {family.name!r} along "
                f"{quoted(family.places)}. Choose one, as in {option('sensors', *family.members)}."
            )
        seen: Counter[tuple] = Counter()
        own = []
        for place in zip(*family.places.values(), strict=True):
            seen[place] += 1
            own.append(index.setdefault((*place, seen[place]), len(index)))
        slots.append(own)
    return {axis: np.array([key[k] for key in index]) for k, axis in enumerate(axes)}, slots


def _chosen_fields(grids: Arrays, inputs: Sequence[str], request: Request) -> dict[str, str]:
    """For each field's header, that of its grid. The only grid takes whatever name the user gives it."""
    free = [header for header in grids if header not in inputs]
    sound = [header for header in free if not (is_uncertainty(header) or is_constant(grids[header]))] or free
    wanted = listed("fields", request.roles.fields, grids)
    if len(grids) == 1 and len(wanted) > 1:
        raise InputError("This wide table holds one field. Load each table, and join them with Measurements.merge.")
    if len(grids) == 1 and wanted:
        (header,) = grids
        unit = names.split_unit(header)[1]
        return {f"{wanted[0]} ({unit})" if unit and not names.split_unit(wanted[0])[1] else wanted[0]: header}
    return {header: header for header in [match("fields", name, grids) for name in wanted] or sound}
