"""From a source's named arrays to its experiments."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files import roles
from pdeready.files.assembly import assemble, measured, without_copies
from pdeready.files.doubts import NONE, OWN, MissingAxis, if_lacking, quoted
from pdeready.files.given import Axis
from pdeready.files.grids import stacks
from pdeready.files.grids.coordinates import find_coordinates, likeness, main_variable
from pdeready.files.grids.dimensions import with_dimensions
from pdeready.files.grids.variable import Variable, Variables
from pdeready.files.request import Request
from pdeready.files.tables.meaning import from_table
from pdeready.files.tables.table import Table, text_column
from pdeready.files.times.clock import steadied
from pdeready.files.times.stamps import decoded
from pdeready.files.uncertainties import is_uncertainty
from pdeready.measurements import Measurements
from pdeready.measurements.limits import check_size
from pdeready.measurements.names import axis_letter, leaf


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
        found += _from_flat(run, own, first + notes) if is_flat else [_from_grid(run, own, first + notes)]
    return found


def _without_aliases(variables: Variables, request: Request) -> Variables:
    """One name for an array with several: the one that the user gives or that says what it is, or else its first."""
    wanted = {name.lstrip("/") for name in request.listed("time", "space", "fields", "inputs")}
    ranks = {n: (n.lstrip("/").partition(" (")[0] in wanted, leaf(n) in wanted, likeness(n)) for n in variables}
    best = {variables[name]: name for name in sorted(variables, key=ranks.__getitem__, reverse=True)[::-1]}
    return {name: each for name, each in variables.items() if best[each] == name}


def _from_flat(variables: Variables, request: Request, notes: list[str]) -> list[Measurements]:
    """Arrays of one length are the columns of a table, whose rules then decide."""
    field = variables[main := main_variable(variables, request)]
    flat = {n: each for n, each in variables.items() if each.shape == field.shape and field.dims in (each.dims, None)}
    if len(flat) + len(request.given) < 2 or not field.shape:
        raise InputError(f"There is only the array {main!r}, of shape {field.shape}. Save t, x and u together.")
    check_size("The arrays", field.size * len(flat))
    notes = notes + [f"Arrays not used: {quoted(n for n in variables if n not in flat)}."] * (
        len(flat) < len(variables)
    )
    columns = [text_column(name, each.values()) if each.kind == "U" else each.values() for name, each in flat.items()]
    headers = list(map(leaf, flat)) if len(set(map(leaf, flat))) == len(flat) else list(flat)
    by_header = dict(zip(flat, headers, strict=True))
    named = {
        role: [by_header.get(name, name) for name in request.listed(role)] or None
        for role in ("space", "fields", "inputs")
    }
    request = replace(request, time=by_header.get(request.time or "", request.time), **named)  # type: ignore[arg-type]
    return from_table(Table(headers, columns, notes, is_arrays=True), request)


def _from_grid(variables: Variables, request: Request, notes: list[str]) -> Measurements:
    field = variables[main := main_variable(variables, request)]
    dims, (time, space) = field.dims or (), find_coordinates(variables, main, request)
    coords = {name: variables[name] for name in time + space}
    for axis in request.given.values():  # in place of any that the source has along them
        given = _given_coordinate(axis, variables, main, time, coords, request)
        replaced = [
            n for n, each in coords.items() if n in variables and (each.dims == given.dims or leaf(n) == axis.name)
        ]
        coords = {name: each for name, each in coords.items() if name not in replaced} | {axis.header: given}
        variables = {name: each for name, each in variables.items() if name not in replaced}
        time = [axis.header] if axis.name == "t" else [name for name in time if name in coords]
    order = sorted(coords, key=lambda name: "" if request.space else axis_letter(leaf(name)) or "~")
    coords = _completed({name: coords[name] for name in time + order}, time, variables, main, request, notes)
    if not time and not request.lacks:
        request, notes = replace(request, lacks="t"), [roles.assumption("t"), *notes]
    pool = {name: each for name, each in variables.items() if name not in coords}

    def spread(name: str) -> Any:
        """With the field's axes, in their order. An input may lack some."""
        each = coords.get(name) or pool[name]
        if each.dims is None and each.shape or not set(own := each.dims or ()) <= set(dims) or len(set(own)) < len(own):
            raise InputError(f"{name!r} {each.shape} does not fit {main!r} {field.shape}. It needs the same axes.")
        if each.frames and own == dims:
            return each.frames
        turned = each.values().transpose(np.argsort([dims.index(dim) for dim in own]).tolist())
        return np.expand_dims(turned, [k for k, dim in enumerate(dims) if dim not in own])

    letters = {axis_letter(leaf(name)) for name in coords} - {""}
    fitting = [
        n for n, each in pool.items() if set(each.dims or ()) == set(dims) and not each.is_axis and each.kind != "U"
    ]
    if meshes := [name for name in fitting if axis_letter(leaf(name)) in letters and name != main]:  # of the same axes
        fitting = [name for name in fitting if name not in meshes and not (time and roles.time_likeness(name))]
    fitting = [name for name in fitting if name not in request.named("inputs", pool)]
    fields = request.named("fields", pool) or [n for n in fitting if not (is_uncertainty(n) or roles.names_a_flag(n))]
    if not len(coords) == len(dims) in (3, 4) or not time:
        check_size(f"{main!r}, of shape {field.shape},", field.size * (len(coords) + 1))
    values, inputs, errors = measured(fields or [main], list(pool), spread, request, notes, asks=True)
    axes = {name: np.asarray(spread(name)) for name in coords}
    for name in time:
        axes[name] = clock = decoded(leaf(name), axes[name], request, notes)
        if len(coords[name].shape) == 1:
            axes[name] = steadied(name, clock.ravel(), [], [], request, notes).reshape(clock.shape)
    return assemble(axes, values, inputs, errors, notes, request)


def _given_coordinate(
    axis: Axis, variables: Variables, main: str, time: list[str], coords: Variables, request: Request
) -> Variable:
    """Along the field's dimension of that name, or along the only one that it can be."""
    dims, is_time = variables[main].dims or (), axis.name == "t"
    timed = {dim for name in time if name in coords and len(coords[name].shape) == 1 for dim in coords[name].dims or ()}
    timed.update(filter(roles.time_likeness, dims))
    found = [dim for dim in dims if axis.name in (leaf(dim), axis_letter(leaf(dim))) or is_time and dim in timed]
    if not found and axis.length == 1:
        return Variable.of(axis.along(1, "file")[0], (), is_axis=True)
    placed = [each.dims for each in coords.values()]
    free = [
        dim
        for dim in dims
        if dim not in timed and not (axis_letter(dim) or is_time and (likeness(dim) or (dim,) in placed))
    ]
    if (
        len(
            found := found
            or free
            or [dim for dim in dims if not is_time and len(dims) == 2 and timed and dim not in timed]
        )
        != 1
    ):
        raise MissingAxis(
            f"None of the array's axes, {quoted(dims)}, is {axis.name!r}. If each file is one value, give them all.",
            "t" if is_time else "x",
        )
    if not is_time and (sensors := request.listed("sensors")):
        if not set(sensors) <= set(labels := stacks.labels_along(found[0], variables, "Uiuf")):
            raise InputError(f"{quoted(sensors)} are named, but no axis has those labels. List numbers.")
        return Variable.of(axis.by_name(sensors, labels), tuple(found), is_axis=True)
    length = variables[main].shape[dims.index(found[0])]
    return Variable.of(axis.along(length, f"entries along the axis {found[0]!r}"), tuple(found), is_axis=True)


def _completed(
    coords: Variables, time: list[str], variables: Variables, main: str, request: Request, notes: list[str]
) -> Variables:
    """The coordinates, once every axis of the field has one. An axis of unknown name is taken only if none other is."""
    dims = variables[main].dims or ()
    bare = [dim for dim in dims if not any(dim in (each.dims or ()) for each in coords.values())]
    bare = bare or list(dims[len(coords) :])  # meshes span the axes, but are too few
    own = [n for n, each in variables.items() if bare and each.dims == (bare[0],) and each.kind != "U" and n != main]
    axes = [name for name in own if variables[name].is_axis and not roles.names_a_sensor(name)]
    if time and len(dims) == 2 and len(axes) == 1 and not request.lacks:
        notes.append(f"{axes[0]!r} was taken as the position, since it is the only other axis.")
        return coords | {axes[0]: variables[axes[0]]}
    if not time and not request.lacks and (request.may_be_part or request.given) and not bare:
        raise MissingAxis(
            f"No time was found for {main!r}. If each file is one time, give them all.{if_lacking('t')}", "t"
        )
    if not bare:
        return coords
    noun = "time" if roles.time_likeness(bare[0]) or not (time or request.lacks or likeness(bare[0])) else "position"
    others = [name for name in coords if name not in time]
    naming = own and (option("time", own[0]) if noun == "time" else option("space", *others, own[0]))
    steps = option("spacing", *(f"{leaf(dim)}=1" for dim in bare))
    raise InputError(
        f"No {noun} was found along the axis {bare[0]!r} of {main!r}."
        + (f" If {own[0]!r} holds the {noun}s, give {naming}." if own else "")
        + f" Give the steps, {OWN}: {steps}; or each value, with the option {noun}s."
        + f" If {bare[0]!r} counts experiments, give {option('runs', bare[0])}." * (not likeness(bare[0]))
        + if_lacking("x") * bool(time and len(dims) == 2 and not request.lacks)
    )
