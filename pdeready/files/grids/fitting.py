"""Measurements from a set of named arrays, as in a MATLAB, NumPy, HDF5 or netCDF file."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.assembly import assemble
from pdeready.files.doubts import Doubt
from pdeready.files.grids.variable import Variables
from pdeready.files.request import Request
from pdeready.files.roles import Roles, find_space, find_time, if_lacking, missing_space, quoted
from pdeready.files.tables.kinds import names_a_flag, names_a_sensor
from pdeready.files.times.clock import steadied
from pdeready.files.times.stamps import decoded
from pdeready.files.uncertainties import as_deviations, is_uncertainty, uncertainty_columns
from pdeready.measurements import Measurements, names
from pdeready.measurements.limits import check_size
from pdeready.measurements.names import leaf, usual_name

Placement = dict[str, tuple[int, ...]]  # for each coordinate, the field's axes along which its own axes run


def has_fitting_field(variables: Variables, roles: Roles) -> bool:
    """Whether there are coordinates, and an array that fits them as it is."""
    try:
        free = [name for name in variables if name not in roles.claimed(variables)]
        coords = _coordinates(variables, free, roles)
        fields = roles.given("fields", variables) or [n for n in free if n not in coords and not variables[n].is_axis]
    except InputError:
        return False
    time, space = _parted(coords, roles)
    coords = time + ([name for name in space if variables[name].lengths] or space)
    return any(_placements(name, variables, coords) for name in fields)


def from_variables(variables: Variables, request: Request, notes: Sequence[str] = ()) -> Measurements:
    roles = request.roles
    notes, claimed = list(notes), roles.claimed(variables)
    free = [name for name in variables if name not in claimed]
    coords = _coordinates(variables, free, roles)
    free = [name for name in free if name not in coords]
    inputs = roles.given("inputs", variables)
    chosen = roles.given("fields", variables)
    fields = chosen or _fields(variables, free, coords, request)
    errors = _errors(variables, [*fields, *inputs], free, request)
    if unused := [name for name in free if name not in (*fields, *errors.values())]:
        notes.append(f"Arrays not used: {quoted(unused)}.")
    space = _parted(coords, roles)[1]
    if ignored := [name for name in space if not variables[name].lengths][: len(space) - 1]:
        notes.append(f"Left out for having a single value: {quoted(ignored)}.")
        coords = [name for name in coords if name not in ignored]

    layouts = {name: _layout(name, variables, coords, roles, notes) for name in (*fields, *inputs)}
    widest = max(layouts, key=lambda name: len(variables[name].lengths))
    shape = variables[widest].lengths
    if not len(coords) == len(shape) in (3, 4) or roles.lacks == "t":
        check_size(f"{widest!r}, of shape {shape},", math.prod(shape) * (len(coords) + len(layouts)))
    axes = _axes(variables, coords, len(shape) > 1, request, notes)
    axes = {name: _spread(array, layouts[widest][name], len(shape)) for name, array in axes.items()}
    values: dict[str, Any] = {}
    sigmas = {}
    for name, layout in layouts.items():
        along = {k: to for c in layout for k, to in zip(layout[c], layouts[widest][c], strict=False)}
        run = tuple(along[k] for k in range(len(variables[name].lengths)))
        if variables[name].frames and run == tuple(range(len(shape))) and name not in errors:
            values[name] = variables[name].frames
            continue
        array = variables[name].values()
        values[name] = _spread(array, run, len(shape))
        if name in errors:
            sigma = as_deviations(errors[name], variables[errors[name]].values(), name, array, request, notes)
            sigmas[name] = _spread(sigma, run, len(shape))
    return assemble(axes, values, inputs, sigmas, notes, request)


def _axes(
    variables: Variables, coords: list[str], is_grid: bool, request: Request, notes: list[str]
) -> dict[str, np.ndarray]:
    """The coordinates' values, with a word on any that do not look like an axis."""
    times, space = _parted(coords, request.roles)
    axes = {name: variables[name].values() for name in coords}
    for time in times:
        axes[time] = decoded(leaf(time), axes[time], request, notes)
        if is_grid and axes[time].ndim == 1:
            axes[time] = steadied(time, axes[time], [], request, notes)
    for name in space:
        if names_a_sensor(leaf(name)) and not request.roles.space:
            notes.append(Doubt(f"{name!r} was taken as a position. If it only counts, give the option positions."))
    return axes


def _errors(variables: Variables, fields: list[str], free: list[str], request: Request) -> dict[str, str]:
    found = uncertainty_columns(fields, list(dict.fromkeys([*fields, *free])), lambda n: variables[n].values(), request)
    for field, name in list(found.items()):
        if name in fields or (variables[name].lengths, variables[name].long_dims) != (
            variables[field].lengths,
            variables[field].long_dims,
        ):
            if request.errors is not None:
                raise InputError(f"{_shapes(variables, [name])} must be shaped like {_shapes(variables, [field])}.")
            del found[field]
    return found


def _parted(coords: list[str], roles: Roles) -> tuple[list[str], list[str]]:
    """The time, if there is one, and the positions."""
    return ([], coords) if roles.lacks == "t" else (coords[:1], coords[1:])


def _coordinates(variables: Variables, free: list[str], roles: Roles) -> list[str]:
    """Time, then space."""
    # Scripts save a final time T beside t, and the mesh X beside x. The plain axis is the one to take.
    lasting = [name for name in free if variables[name].lengths or variables[name].shape and variables[name].is_axis]
    vectors = [name for name in lasting if len(variables[name].lengths) <= 1]
    dated = [name for name in free if variables[name].is_dated]
    pools = [
        pool for pool in (vectors, lasting) if any(name in dated or names.time_likeness(leaf(name)) for name in pool)
    ]
    time = [] if roles.lacks == "t" else roles.given("time", variables) or [find_time((pools + [free])[0], dated)]
    if (space := roles.given("space", variables)) or roles.lacks == "x":
        return time + space
    letters = {names.axis_letter(leaf(name)) for name in vectors} - {""}
    pool = [
        name
        for name in lasting
        if name not in time and (name in vectors or names.axis_letter(leaf(name)) not in letters)
    ]
    space = find_space([name for name in pool if variables[name].is_axis] or pool) or find_space(pool)
    # An axis of the source's own, such as "lat", is a position unless a known coordinate already runs along it.
    covered = {dim for name in time + space for dim in variables[name].long_dims}
    wanted = roles.given("fields", variables) or [name for name in free if not variables[name].is_axis]
    used = {dim for name in wanted if covered <= set(variables[name].long_dims) for dim in variables[name].long_dims}
    for name in vectors:
        if variables[name].is_axis and (dims := set(variables[name].long_dims)) & (used - covered):
            space.append(name)
            covered |= dims
    if not space:
        raise missing_space(variables, roles)
    return time + space


def _fields(variables: Variables, free: list[str], coords: list[str], request: Request) -> list[str]:
    fitting = [name for name in free if not variables[name].is_axis and _placements(name, variables, coords)]
    letters = {names.axis_letter(leaf(name)) for name in _parted(coords, request.roles)[1]} - {""}
    if meshes := [name for name in fitting if names.axis_letter(leaf(name)) in letters]:
        clocks = [name for name in fitting if names.time_likeness(leaf(name)) and request.roles.lacks != "t"]
        fitting = [name for name in fitting if name not in meshes + clocks]
    if not fitting:
        raise InputError(
            f"No array fits the coordinates {_shapes(variables, coords)}; the others are {_shapes(variables, free)}. "
            f"A field needs a value at every point. To choose other coordinates, give {option('space', 'NAME')}."
            + ("" if request.roles.lacks else if_lacking("t" if coords[0] == "T" else "x"))
        )
    fitting = [name for name in fitting if not (is_uncertainty(name) or names_a_flag(leaf(name)))] or fitting
    if len(fitting) > 1:
        errors = uncertainty_columns(fitting, fitting, lambda name: variables[name].values(), request)
        fitting = [name for name in fitting if name not in errors.values()]
    usual = {names.split_unit(usual_name(name))[0] for name in fitting}
    if len(fitting) > 1 and not (len(usual) == len(fitting) and usual <= {"u", "v", "w", "u_re", "u_im"}):
        raise InputError(
            f"The field could be any of {quoted(fitting)}. Name one or more, as in {option('fields', fitting[0])}."
        )
    return fitting


def _placements(name: str, variables: Variables, coords: list[str]) -> list[Placement]:
    """Every way in which the coordinates can run along the axes of a field."""
    field, lengths = variables[name], variables[name].lengths
    if field.dims and all(variables[c].dims is not None for c in coords):
        own = field.long_dims
        if {dim for c in coords for dim in variables[c].long_dims} != set(own) or len(set(own)) < len(own):
            return []
        return [{c: tuple(map(own.index, variables[c].long_dims)) for c in coords}]
    if not 0 < len(lengths) <= len(coords) <= 6:
        return []
    choices: list[list[tuple[int, ...]]] = []
    for c in coords:
        own_lengths = variables[c].lengths
        if own_lengths in (lengths, ()):
            choices.append([tuple(range(len(own_lengths)))])
        else:
            runs = itertools.permutations(range(len(lengths)), len(own_lengths))
            choices.append([run for run in runs if tuple(lengths[k] for k in run) == own_lengths])
    found = [dict(zip(coords, runs, strict=True)) for runs in itertools.product(*choices)]
    return [placement for placement in found if _is_sound(list(placement.values()), len(lengths))]


def _is_sound(runs: list[tuple[int, ...]], ndim: int) -> bool:
    """Whether time and space, in this order, can run along these axes."""
    if {k for run in runs for k in run} != set(range(ndim)):
        return False
    lines = [run for run in runs if len(run) == 1]
    # Sensors in a plane share one axis for their x and y, and time has the other.
    sensors = ndim == 2 < len(runs) and len(set(runs[1:])) == 1
    return ndim == 1 or sensors or len(set(lines)) == len(lines)


def _layout(name: str, variables: Variables, coords: list[str], roles: Roles, notes: list[str]) -> Placement:
    found, field = _placements(name, variables, coords), variables[name]
    if not found and name in roles.given("inputs", variables):  # a steady input has no time axis
        found = _placements(name, variables, _parted(coords, roles)[1])
    if not found:
        raise InputError(
            f"{_shapes(variables, [name])} does not fit the coordinates {_shapes(variables, coords)}. "
            "It needs an axis for each coordinate, or the same shape as all of them."
        )
    order = [c for c in _axes_given(roles, coords) if c in found[0]]
    if order:
        if not (found := [placement for placement in found if _follows(placement, order)]):
            raise InputError(
                f"{_shapes(variables, [name])} cannot have the axes {_shapes(variables, order)}. Reorder axes."
            )
    elif len(found) > 1 and leaf(name) in ("usol", "uu") and not roles.lacks:
        order = coords[::-1] if len(coords) == 2 else coords
        if usual := [placement for placement in found if _follows(placement, order)]:
            found = usual
            notes.append(f"The axes of {name!r} were taken as ({', '.join(order)}), as is the custom for that name.")
    if len(found) > 1:
        orders = [[names.split_unit(leaf(c))[0] for c in sorted(p, key=p.__getitem__)] for p in found]
        choices = " or ".join(dict.fromkeys(option("axes", *order) for order in orders[:6]))
        raise InputError(
            f"{name!r} has shape {field.shape}, which does not show the order of its axes. Give {choices}."
        )
    return found[0]


def _axes_given(roles: Roles, coords: list[str]) -> list[str]:
    """The option axes, in which time may always be called t."""
    known = ({} if roles.lacks == "t" else {"t": coords[0]}) | {name: name for name in coords}
    order = [known[name] for name in roles.given("axes", known)]
    if order and sorted(order) != sorted(coords):
        raise InputError(f"axes must list each of {quoted(coords)} once, in the order of the field's axes.")
    return order


def _follows(placement: Placement, order: list[str]) -> bool:
    lines = [(i, placement[c][0]) for i, c in enumerate(order) if len(placement[c]) == 1]
    if any(len(run) > 1 for run in placement.values()):  # meshes leave gaps, so each axis must be in its very place
        return all(i == k for i, k in lines) and all(list(run) == sorted(run) for run in placement.values())
    return lines == sorted(lines, key=lambda line: line[1])


def _spread(array: np.ndarray, run: tuple[int, ...], ndim: int) -> np.ndarray:
    """A view with `ndim` axes, of which the array's own are the axes `run`."""
    ordered = array.transpose(np.argsort(run)) if run else array
    return np.expand_dims(ordered, [k for k in range(ndim) if k not in run])


def _shapes(variables: Variables, chosen: Sequence[str]) -> str:
    return ", ".join(f"{name!r} {variables[name].shape}" for name in chosen[:12]) or "none"
