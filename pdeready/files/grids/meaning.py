"""From a source's named arrays to its experiments."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files import roles
from pdeready.files.assembly import assemble, measured, without_copies
from pdeready.files.doubts import NONE, OWN, MissingAxis, if_lacking, quoted
from pdeready.files.given import GivenAxis
from pdeready.files.grids import stacks
from pdeready.files.grids.coordinates import Coordinates, find_coordinates, main_variable
from pdeready.files.grids.dimensions import with_dimensions
from pdeready.files.grids.variable import Variable, Variables
from pdeready.files.request import Request
from pdeready.files.tables.meaning import from_table
from pdeready.files.tables.table import Columns, Table, text_column
from pdeready.files.times.clock import steadied
from pdeready.files.times.stamps import decoded
from pdeready.files.uncertainties import is_uncertainty
from pdeready.measurements import Measurements
from pdeready.measurements.limits import check_size
from pdeready.measurements.names import axis_letter, leaf, time_likeness


def from_arrays(variables: Variables, request: Request, notes: Sequence[str] = ()) -> list[Measurements]:
    if request.runs == NONE and any(len(each.squeezed().shape) > 1 or "/" in name for name, each in variables.items()):
        found = from_arrays(variables, replace(request, runs=None, single=False), notes)
        return [without_copies(Measurements.merge(*found))] if len(found) > 1 else found
    groups, are_runs = stacks.runs_in_groups(variables, request)
    own = replace(request, run=(), may_be_part=not are_runs) if groups else request
    return [data for group, first in groups or [(variables, [])] for data in _from_group(group, own, [*first, *notes])]


def _from_group(variables: Variables, request: Request, notes: list[str]) -> list[Measurements]:
    variables, request = stacks.one_numbered_set(variables, request)
    squeezed = {name: each.squeezed() for name, each in variables.items()}
    if len(squeezed[main_variable(squeezed, request)].shape) < 2:
        return _from_flat(squeezed, request, notes)
    found = []
    for run, first in stacks.runs_along_axis(with_dimensions(variables, request, notes), request):
        run, own = stacks.with_components(run, replace(request, axes=(), runs=None, run=()))
        is_flat = len(run[main_variable(run, own)].shape) < 2
        found += _from_flat(run, own, first + notes) if is_flat else [_from_grid(run, own, first + notes)]
    return found


def _from_flat(variables: Variables, request: Request, notes: list[str]) -> list[Measurements]:
    """Arrays of one length are the columns of a table, whose rules then decide."""
    field = variables[main := main_variable(variables, request)]
    flat = [name for name, each in variables.items() if each.shape == field.shape and field.dims in (each.dims, ())]
    if len(flat) + len(request.given) < 2 or not field.shape:
        raise InputError(f"There is only the array {main!r}, of shape {field.shape}. Save t, x and u together.")
    if not (request.lacks or request.given or 2 in map(time_likeness, flat)):  # a snapshot has one time
        flat += [name for name, each in variables.items() if not each.shape and time_likeness(name) == 2]
    check_size("The arrays", field.size * len(flat))
    if unused := [name for name in variables if name not in flat]:
        notes = [*notes, f"Arrays not used: {quoted(unused)}."]
    keeps_groups = len(set(map(leaf, flat))) < len(flat) or "/" in "".join(request.listed("time", "space", "fields"))
    columns: Columns = {}
    for name in flat:
        values = np.broadcast_to(variables[name].values(), field.shape)
        header = name if keeps_groups else leaf(name)
        columns[header] = text_column(header, values) if values.dtype.kind == "U" else values
    return from_table(Table(list(columns), list(columns.values()), notes, is_arrays=True), request)


def _from_grid(variables: Variables, request: Request, notes: list[str]) -> Measurements:
    variables, found = _with_given(variables, find_coordinates(variables, request), request)
    main, time, field = found.main, found.time, variables[found.main]
    coords = time + found.space + _last_position(variables, found, request, notes)
    if not time and not request.lacks:
        if request.may_be_part or request.given:
            raise MissingAxis(f"No time was found. If each file is one time, give them all.{if_lacking('t')}", "t")
        request, notes = replace(request, lacks="t"), [roles.assumption("t"), *notes]
    if not time or not len(coords) == len(field.dims) in (3, 4):  # only a film needs no coordinates for each value
        check_size(f"{main!r}, of shape {field.shape},", field.size * (len(coords) + 1))

    def spread(name: str) -> Any:
        """With the field's axes, in their order. A coordinate or an input may lack some."""
        if not (each := variables[name]).lies_along(field.dims):
            raise InputError(f"{name!r} {each.shape} does not fit {main!r} {field.shape}. It needs the same axes.")
        if each.frames and each.dims == field.dims:
            return each.frames
        turned = each.values().transpose([each.dims.index(dim) for dim in field.dims if dim in each.dims])
        return np.expand_dims(turned, [k for k, dim in enumerate(field.dims) if dim not in each.dims])

    pool = {name: each for name, each in variables.items() if name not in coords}
    fields = request.named("fields", pool) or _fields(pool, field.dims, coords, request) or [main]
    values, inputs, errors = measured(fields, list(pool), spread, request, notes, asks=True)
    axes = {name: np.asarray(spread(name)) for name in coords}
    for name in time:
        axes[name] = clock = decoded(leaf(name), axes[name], request, notes)
        if len(variables[name].shape) == 1:
            axes[name] = steadied(name, clock.ravel(), [], [], request, notes).reshape(clock.shape)
    return assemble(axes, values, inputs, errors, notes, request)


def _fields(pool: Variables, dims: tuple[str, ...], coords: list[str], request: Request) -> list[str]:
    """The arrays that span every dimension, but for meshes of the coordinates, uncertainties and flags."""
    inputs, letters = request.named("inputs", pool), set(map(axis_letter, coords)) - {""}
    fitting = [name for name, each in pool.items() if set(each.dims) == set(dims) and not each.is_axis]
    if meshes := [name for name in fitting if axis_letter(name) in letters]:
        meshes += [name for name in fitting if time_likeness(name) and request.lacks != "t"]
    return [
        name for name in fitting if not (name in meshes + inputs or is_uncertainty(name) or roles.names_a_flag(name))
    ]


def _with_given(variables: Variables, found: Coordinates, request: Request) -> tuple[Variables, Coordinates]:
    """The user's axes as coordinates, in place of any that the source has along them."""
    given = {axis.header: _given(axis, variables, found, request) for axis in request.given.values()}
    dims = [each.dims for each in given.values()]
    gone = {name for name in found.time + found.space if variables[name].dims in dims or leaf(name) in request.given}
    kept = {name: each for name, each in variables.items() if name not in gone}
    time = [axis.header for axis in request.given_along("t")] or [name for name in found.time if name in kept]
    space = [name for name in found.space if name in kept] + [axis.header for axis in request.given_along("x")]
    return kept | given, found._replace(time=time, space=space if request.space else roles.in_axis_order(space))


def _given(axis: GivenAxis, variables: Variables, found: Coordinates, request: Request) -> Variable:
    """Along the field's dimension of that name, or along the only one that it can be."""
    field, is_time = variables[found.main], axis.name == "t"
    clocks = [variables[name].dims for name in found.time]
    timed = [dim for dim in field.dims if (dim,) in clocks or time_likeness(dim)]
    dims = timed if is_time else [dim for dim in field.dims if axis.name in (leaf(dim), axis_letter(dim))]
    if not dims and axis.length == 1:  # one of several files
        return Variable.of(axis.along(1, "file")[0], is_axis=True)
    spare = [dim for dim in field.dims if dim not in timed and (len(field.dims) == 2 or not axis_letter(dim))]
    dims = dims or ([dim for dim in found.free if not roles.likeness(dim)] if is_time else spare)
    if len(dims) != 1:
        problem = f"None of the array's axes, {quoted(field.dims)}, is {axis.name!r}."
        raise MissingAxis(f"{problem} If each file is one value of it, give them all.", "t" if is_time else "x")
    if is_time or not (sensors := request.listed("sensors")):
        values = axis.along(field.shape[field.dims.index(dims[0])], f"entries along the axis {dims[0]!r}")
    elif set(sensors) <= set(labels := stacks.labels_along(dims[0], variables, "Uiuf")):
        values = axis.by_name(sensors, labels)
    else:
        raise InputError(f"positions names {quoted(sensors)}, but no axis has those labels. List plain numbers.")
    return Variable.of(values, tuple(dims), is_axis=True)


def _last_position(variables: Variables, found: Coordinates, request: Request, notes: list[str]) -> list[str]:
    """Ask about any dimension with no coordinate. An axis of unknown name is a position only if none other is."""
    main, time, space, _ = found
    dims, coords = variables[main].dims, time + space
    bare = [dim for dim in dims if not any(dim in variables[name].dims for name in coords)]
    if not (bare := bare or list(dims[len(coords) :])):  # meshes may span the dimensions, and yet be too few
        return []
    own = [name for name, each in variables.items() if each.dims == (bare[0],) and each.kind != "U"]
    axes = [name for name in own if variables[name].is_axis and not roles.names_a_sensor(name)]
    is_alone = time and len(dims) == 2 and not request.lacks
    if is_alone and len(axes) == 1:
        notes.append(f"{axes[0]!r} was taken as the position, since it is the only other axis.")
        return axes
    is_time = time_likeness(bare[0]) or not (time or request.lacks or roles.likeness(bare[0]))
    noun, steps = "time" if is_time else "position", option("spacing", *(f"{leaf(dim)}=1" for dim in bare))
    text = f"No {noun} was found along the axis {bare[0]!r} of {main!r}."
    text += f" Give the steps, {OWN}: {steps}; or each value, with the option {noun}s."
    for name in (axes or own)[:1]:
        text += f" If {name!r} holds it, give {option('time', name) if is_time else option('space', *space, name)}."
    if not roles.likeness(bare[0]):
        text += f" If {bare[0]!r} counts experiments, give {option('runs', bare[0])}."
    raise InputError(text + if_lacking("x") if is_alone else text)
