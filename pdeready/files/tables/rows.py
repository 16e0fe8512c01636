"""From a table whose coordinates are known to its experiments."""

from dataclasses import dataclass, field

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.assembly import assemble, chosen_runs, measured, with_left_out
from pdeready.files.doubts import NONE
from pdeready.files.request import Request
from pdeready.files.tables.columns import find_fields
from pdeready.files.tables.labels import run_label
from pdeready.files.tables.table import Columns, Table, values_of
from pdeready.files.tables.time_column import part_of
from pdeready.files.times.clock import past_new_year, steadied
from pdeready.measurements import Measurements
from pdeready.measurements.shapes import Arrays

INVALID = "flagged or masked in the file"


class AllRejected(InputError):
    """No row is valid, which among the frames of a series only leaves a gap."""

    def __init__(self, count: int) -> None:
        super().__init__(f"Every row is {INVALID}. To keep them, give {option('missing', NONE)}.")
        self.count = count


@dataclass(frozen=True)
class Rows:
    time: Arrays  # under its header, if it runs down the rows
    space: Arrays
    rest: Columns  # the other columns; and of a wide table, a matrix for each field
    across: Arrays = field(default_factory=dict)  # the coordinates along those matrices


def experiments(rows: Rows, table: Table, request: Request, notes: list[str]) -> list[Measurements]:
    time, space, rest = list(rows.time.values()), list(rows.space.values()), rows.rest
    chosen, inputs = request.named("fields", rest), request.named("inputs", rest)
    free = {header: column for header, column in rest.items() if header not in chosen + inputs}
    label = run_label(time, space, free, table, request)
    pool = [header for header in rest if not (label and header in label.headers)]
    free = {header: column for header, column in free.items() if header in pool}
    fields = chosen or [header for header in table.fields if header in free] or find_fields(free, time, space)
    asks = table.is_arrays and bool(time and space)
    values, inputs, errors = measured(fields, pool, lambda header: values_of(rest[header]), request, notes, asks)
    groups: list = [slice(None)]
    if label:
        groups = np.split(np.argsort(label.codes, kind="stable"), np.cumsum(np.bincount(label.codes))[:-1])
    found = []
    for k, first in (chosen_runs(label.names, label.by, request) if label else chosen_runs([], "", request)).items():
        kept, invalid = _valid(groups[k], table, request)
        own, sigmas = ({header: array[kept] for header, array in group.items()} for group in (values, errors))
        coords = _coordinates(rows, kept, list(own.values()), request, own_notes := [*first, *notes])
        if rows.across:  # an input may be a single column
            own = {header: array.reshape(len(array), -1) for header, array in own.items()}
        found.append(with_left_out(assemble(coords, own, inputs, sigmas, own_notes, request), INVALID, invalid))
    return found


def _valid(rows: slice | np.ndarray, table: Table, request: Request) -> tuple[slice | np.ndarray, int]:
    """Those that the instrument has not rejected, and the count of the others."""
    if table.invalid is None or request.missing == ():
        return rows, 0
    if (invalid := table.invalid[rows]).all():
        raise AllRejected(len(invalid))
    return np.arange(len(table.invalid))[rows][~invalid], int(invalid.sum())


def _coordinates(
    rows: Rows, kept: slice | np.ndarray, values: list[np.ndarray], request: Request, notes: list[str]
) -> Arrays:
    """Of one experiment, with time first and its clock made steady."""
    down = {header: array[kept] for header, array in (rows.time | rows.space).items()}
    places = [down[header] for header in rows.space]
    for header in rows.time:
        if part_of(header) == "doy" and down[header].dtype.kind == "f":
            down[header] = past_new_year(header, down[header], places, notes)
        down[header] = steadied(header, down[header], places, values, request, notes)
    if not rows.across:
        return down
    down = {header: array[:, None] for header, array in down.items()}
    if rows.time:
        return down | rows.across
    return {header: steadied(header, times, [], [], request, notes) for header, times in rows.across.items()} | down
