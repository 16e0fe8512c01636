"""Name the axes of arrays that have no names for them, and add the coordinates that the user gives."""

import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from pdeready.errors import InputError, option
from pdeready.files.doubts import Doubt, MissingAxis
from pdeready.files.given import Axis
from pdeready.files.grids.fitting import has_fitting_field
from pdeready.files.grids.variable import Variable, Variables
from pdeready.files.request import Request
from pdeready.files.roles import find_space, find_time, if_lacking, listed, quoted
from pdeready.files.runs import names_runs, names_variables
from pdeready.files.tables.advice import OWN
from pdeready.measurements import names
from pdeready.measurements.names import leaf

RUN, FIELD = "run", "field"
_FEW = 4  # a last axis as short as this is likelier to hold fields than anything else


def main_variable(variables: Variables, request: Request) -> str:
    """The field that the user names, or else the largest array."""
    with suppress(InputError):  # the name may be that of a component, which is not yet an array of its own
        if named := request.roles.given("fields", variables):
            return max(named, key=lambda name: variables[name].size)
    return max(variables, key=lambda name: (not variables[name].is_axis, variables[name].size))


def is_coordinate(name: str) -> bool:
    return bool(names.time_likeness(leaf(name)) or names.space_likeness(leaf(name)))


def with_named_axes(variables: Variables, request: Request, notes: list[str]) -> tuple[Variables, Request]:
    """Give dimensions to arrays that need more than their shapes to be placed. The option `axes` is then spent."""
    main, order = main_variable(variables, request), listed("axes", request.roles.axes)
    field = variables[main]
    has_extras = any(names_runs(name) or names_variables(name) for name in order)
    if field.dims is not None or len(field.lengths) < 2:
        return variables, request
    if not (request.given or has_extras) and has_fitting_field(variables, request.roles):
        return variables, request
    own = _own_axes(variables, request)
    spare = [name for name, each in variables.items() if name not in own.values() and len(each.lengths) == 1]
    if not (request.given or has_extras) and any(variables[name].size in field.lengths for name in spare):
        return variables, request  # one of those may be an axis under a name of its own, which `fitting` asks about
    lengths: dict[str, int | None] = {dim: variables[name].size for dim, name in own.items()}
    lengths |= {name: axis.length or lengths.get(name) for name, axis in request.given.items() if axis.length != 1}
    if order:
        order = [_dimension(name, own) for name in order]
    elif (found := _inferred(main, field, lengths, request.roles.lacks, notes)) is None:
        return variables, request
    else:
        order = found
    if len(order) not in (len(field.shape), len(field.lengths)) or len(set(order)) < len(order):
        raise InputError(
            f"{main!r} has shape {field.shape}, and axes must name each of its axes once, not {quoted(order)}."
        )
    shape = field.shape if len(order) == len(field.shape) else field.lengths
    sizes = dict(zip(order, shape, strict=True))
    named = {name: _with_dims(each, order, sizes) for name, each in variables.items()}
    for dim, name in own.items():
        if sizes.get(dim, variables[name].size) != variables[name].size:
            raise InputError(f"{main!r} {field.shape} cannot have the axes {quoted(order)}. Reorder axes.")
        named[name] = Variable.of(variables[name].values(), (dim,), is_axis=True)
    return named, replace(request, roles=replace(request.roles, axes=None))


def _own_axes(variables: Variables, request: Request) -> dict[str, str]:
    """The flat arrays that are time and positions, by the name of their dimension."""
    flat = [name for name, each in variables.items() if len(each.lengths) == 1]
    roles, dated = request.roles, [name for name in flat if variables[name].is_dated]
    timed = [name for name in flat if name in dated or names.time_likeness(leaf(name))]
    time = roles.given("time", variables) or ([find_time(timed, dated)] if timed else [])
    space = roles.given("space", variables) or find_space([name for name in flat if name not in time])
    time, space = time * (roles.lacks != "t"), space * (roles.lacks != "x")
    letters = names.space_names([leaf(name) for name in space], short=True)
    return {
        dim: name for dim, name in [*zip("t", time, strict=False), *zip(letters, space, strict=True)] if name in flat
    }


def _dimension(name: str, own: dict[str, str]) -> str:
    by_name = {names.split_unit(leaf(header))[0].casefold(): dim for dim, header in own.items()}
    usual = "t" if name == "time" else RUN if names_runs(name) else FIELD if names_variables(name) else name
    return by_name.get(name.casefold(), usual)


def _inferred(
    main: str, field: Variable, lengths: dict[str, int | None], lacks: str | None, notes: list[str]
) -> list[str] | None:
    """The order of the field's axes, if their lengths allow only one. None if the known axes do not fit at all."""
    shape = field.lengths
    lacking = [dim for dim in "tx" if dim != lacks and not any((name == "t") == (dim == "t") for name in lengths)]
    dims = [*lengths, *lacking]
    if len(shape) > 6 or len(dims) > len(shape):
        return None
    if lacks == "x":
        dims += [FIELD, RUN]
    elif lacking or lacks and len(dims) < 2:
        dims += [FIELD] * (shape[-1] <= _FEW) + [d for d in "yz" if d not in dims]
    else:
        dims += [RUN, FIELD, "y", "z"]
    dims = dims[: len(shape)]
    orders = [
        list(order)
        for order in itertools.permutations(dims)
        if len(order) == len(shape) and all(lengths.get(dim) in (None, n) for dim, n in zip(order, shape, strict=True))
    ]
    if not orders:
        return None
    if len(orders) == 1 and RUN not in orders[0][1:]:
        if orders[0][0] == RUN and shape[0] <= 3:
            other = option("axes", FIELD, *orders[0][1:])
            notes.append(Doubt(f"The first axis of {main!r} was taken as runs. If it holds fields, give {other}."))
        return orders[0]
    if RUN in dims and FIELD not in dims:
        orders += [[FIELD if dim == RUN else dim for dim in order] for order in orders]
    orders.sort(key=lambda order: (FIELD in order and shape[order.index(FIELD)] > _FEW) or RUN in order[1:])
    orders.sort(key=lambda order: order[-1] != FIELD or shape[-1] > _FEW)
    choices = " or ".join(option("axes", *order) for order in orders[:4])
    steps = [f"{dim}=1" for dim in dims if dim not in (*lengths, RUN, FIELD)]
    more = f", and the steps along them, {OWN}: {option('spacing', *steps)}" if steps else ""
    extras = f" An axis may also be {RUN!r} or {FIELD!r}, for several experiments or fields." * (len(shape) > 2)
    extras += "" if lacks or not lacking else if_lacking(lacking[0])
    raise InputError(
        f"{main!r} has shape {field.shape}, which does not show what its axes are. Give {choices}{more}.{extras}"
    )


def _with_dims(variable: Variable, order: list[str], sizes: dict[str, int]) -> Variable:
    """An array shaped as the field, or as the field without its runs, its times or both."""
    for left_out in ((), (RUN,), ("t",), (RUN, "t")):
        dims = tuple(dim for dim in order if dim not in left_out)
        shape = tuple(sizes[dim] for dim in dims)
        if variable.shape == shape:
            return replace(variable, dims=dims)
        if variable.lengths == shape:
            return Variable(shape, variable.values, dims, frames=variable.frames)
    return replace(variable, dims=tuple(f"?{k}" for k in range(len(variable.shape))))


def with_given_axes(variables: Variables, request: Request) -> Variables:
    """The user's axes as coordinates, in place of any that the source has along them."""
    variables = dict(variables)
    field = variables[main_variable(variables, request)]
    dims = {name: _dimension_of(axis, field, variables) for name, axis in request.given.items()}
    for name, axis in request.given.items():
        dim = dims[name]
        for other, each in list(variables.items()):
            is_old = each.is_axis or is_coordinate(other)
            if is_old and each.dims == (dim,) and not any(other == given.header for given in request.given.values()):
                del variables[other]
        if dim is None and axis.length != 1 and field.dims is not None:
            raise MissingAxis(
                f"The array's axes are {quoted(field.long_dims)}, and none of them is {name!r}. If there is a file for "
                f"each value of {name}, give all the files together.",
                "t" if name == "t" else "x",
            )
        length = field.length(dim) if dim else axis.length or field.size
        values = axis.along(length, f"entries along the axis {dim!r}")
        variables[axis.header] = Variable.of(values, field.dims and (dim or name,), is_axis=True)
    return variables


def _dimension_of(axis: Axis, field: Variable, variables: Variables) -> str | None:
    """The field's dimension that a given axis is for: by its name, or because it is the only one left."""
    is_time = axis.name == "t"
    for dim in field.long_dims:
        if axis.name in (leaf(dim), names.axis_letter(leaf(dim))) or is_time and names.time_likeness(leaf(dim)):
            return dim
    if axis.length == 1:
        return None
    timed = _dims_of(variables, lambda name: variables[name].is_dated or bool(names.time_likeness(leaf(name))), True)
    free = [dim for dim in field.long_dims if not (names_runs(dim) or names_variables(dim) or names.axis_letter(dim))]
    if is_time:
        placed = _dims_of(variables, is_coordinate, flat=True)
        free = [dim for dim in free if dim in timed] or [d for d in free if d not in placed and not is_coordinate(d)]
    else:
        free = [dim for dim in free if dim not in timed and not names.time_likeness(leaf(dim))]
    return free[0] if len(free) == 1 else None


def _dims_of(variables: Variables, is_wanted: Callable[[str], bool], flat: bool = False) -> set[str]:
    wanted = [each for name, each in variables.items() if is_wanted(name) and (len(each.lengths) == 1 or not flat)]
    return {dim for each in wanted for dim in each.long_dims}


def time_dims(variables: Variables, request: Request) -> set[str]:
    named = request.roles.given("time", variables)
    return _dims_of(variables, lambda n: n in named or variables[n].is_dated or names.time_likeness(leaf(n)) > 1, True)


def placed_dims(variables: Variables, request: Request) -> set[str]:
    """The dimensions along which some coordinate runs."""
    named = request.roles.given("time", variables) + request.roles.given("space", variables)
    main = main_variable(variables, request)
    return _dims_of(variables, lambda n: n != main and (variables[n].is_axis or is_coordinate(n) or n in named))


def check_placed(variables: Variables, request: Request) -> None:
    """Ask for the values along any axis of the field that has no coordinate."""
    main = main_variable(variables, request)
    field = variables[main]
    if field.dims is None or len(field.lengths) < 2 or has_fitting_field(variables, request.roles):
        return
    placed = placed_dims(variables, request)
    if not (bare := [dim for dim in field.long_dims if dim not in placed]):
        roles = request.roles
        if set(field.long_dims) <= set("xyz") and not (roles.time or roles.lacks or request.given_along("t")):
            raise MissingAxis(
                f"No time was found for {main!r}. If each file is one time, give them all together.{if_lacking('t')}",
                "t",
            )
        return
    hints = ""
    if any(each.long_dims == (dim,) for each in variables.values() for dim in bare):
        hints += f" If an array holds them, name it with {option('space', 'NAME')} or {option('time', 'NAME')}."
    if len(field.long_dims) > 2 and not is_coordinate(bare[0]):
        hints += f" If {bare[0]!r} counts experiments, give {option('runs', bare[0])}."
    if len(field.long_dims) == 2 and set(field.long_dims) & time_dims(variables, request) and not request.roles.lacks:
        hints += if_lacking("x")
    noun = "time" if names.time_likeness(leaf(bare[0])) else "position"
    steps = option("spacing", *(f"{leaf(dim)}=1" for dim in bare))
    raise InputError(
        f"No {noun} was found along the axis {bare[0]!r} of {main!r}. Give the steps, {OWN}: {steps}; "
        f"or each value, with the option {noun}s.{hints}"
    )
