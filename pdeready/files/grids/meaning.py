"""From a source's named arrays to its experiments."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError
from pdeready.files import roles
from pdeready.files.assembly import without_copies
from pdeready.files.doubts import NONE, quoted
from pdeready.files.grids import stacks
from pdeready.files.grids.coordinates import main_variable
from pdeready.files.grids.dimensions import with_dimensions
from pdeready.files.grids.placing import from_grid
from pdeready.files.grids.variable import Variable, Variables
from pdeready.files.request import Request
from pdeready.files.tables.meaning import from_table
from pdeready.files.tables.table import Columns, Table, text_column
from pdeready.measurements import Measurements
from pdeready.measurements.limits import check_size
from pdeready.measurements.names import leaf


def from_arrays(variables: Variables, request: Request, notes: Sequence[str] = ()) -> list[Measurements]:
    if request.runs == NONE and any(len(each.squeezed().shape) > 1 or "/" in name for name, each in variables.items()):
        found = from_arrays(variables, replace(request, runs=None, single=False), notes)
        return [without_copies(Measurements.merge(*found))] if len(found) > 1 else found
    groups, are_runs = stacks.runs_in_groups(variables, request)
    own = replace(request, run=(), may_be_part=not are_runs) if groups else request
    return [data for group, first in groups or [(variables, [])] for data in _from_group(group, own, [*first, *notes])]


def _from_group(variables: Variables, request: Request, notes: list[str]) -> list[Measurements]:
    variables, request = stacks.one_numbered_set(_without_aliases(variables, request), request)
    squeezed = {name: each.squeezed() for name, each in variables.items()}
    if len(squeezed[main_variable(squeezed, request)].shape) < 2:
        return _from_flat(squeezed, request, notes)
    found = []
    for run, first in stacks.runs_along_axis(with_dimensions(variables, request, notes), request):
        run, own = stacks.with_components(run, replace(request, axes=(), runs=None, run=()))
        is_flat = len(run[main_variable(run, own)].shape) < 2
        found += _from_flat(run, own, first + notes) if is_flat else [from_grid(run, own, first + notes)]
    return found


def _without_aliases(variables: Variables, request: Request) -> Variables:
    """One name for an array with several: the one that the user gives or that says what it is, or else its first."""
    wanted = {name.lstrip("/") for name in request.listed("time", "space", "fields", "inputs")}

    def rank(name: str) -> tuple[bool, bool, int]:
        return name.lstrip("/").partition(" (")[0] in wanted, leaf(name) in wanted, roles.likeness(name)

    best: dict[Variable, str] = {}
    for name in sorted(variables, key=rank, reverse=True):
        best.setdefault(variables[name], name)
    return {name: each for name, each in variables.items() if best[each] == name}


def _from_flat(variables: Variables, request: Request, notes: list[str]) -> list[Measurements]:
    """Arrays of one length are the columns of a table, whose rules then decide."""
    field = variables[main := main_variable(variables, request)]
    flat = [name for name, each in variables.items() if each.shape == field.shape and field.dims in (each.dims, ())]
    if len(flat) + len(request.given) < 2 or not field.shape:
        raise InputError(f"There is only the array {main!r}, of shape {field.shape}. Save t, x and u together.")
    if not (request.lacks or request.given or 2 in map(roles.time_likeness, flat)):  # a snapshot has one time
        flat += [name for name, each in variables.items() if not each.shape and roles.time_likeness(name) == 2]
    check_size("The arrays", field.size * len(flat))
    if unused := [name for name in variables if name not in flat]:
        notes = [*notes, f"Arrays not used: {quoted(unused)}."]
    keeps_groups = len(set(map(leaf, flat))) < len(flat) or "/" in "".join(request.listed("time", "space", "fields"))
    columns: Columns = {}
    for name in flat:
        values = np.broadcast_to(variables[name].values(), field.shape)
        columns[name if keeps_groups else leaf(name)] = (
            text_column(name, values) if values.dtype.kind == "U" else values
        )
    return from_table(Table(list(columns), list(columns.values()), notes, is_arrays=True), request)
