"""Arrays with no space or no time."""

import re
from collections.abc import Sequence
from dataclasses import replace

from pdeready.errors import InputError, option
from pdeready.files.grids.dimensions import is_coordinate, main_variable
from pdeready.files.grids.fitting import has_fitting_field
from pdeready.files.grids.variable import Variables
from pdeready.files.request import Request
from pdeready.files.roles import quoted
from pdeready.files.runs import names_runs, names_variables
from pdeready.files.tables.absent import absent_axis
from pdeready.files.tables.kinds import names_an_earth_axis
from pdeready.files.tables.table import Table
from pdeready.measurements import names
from pdeready.measurements.limits import check_size
from pdeready.measurements.names import leaf


def steady_axes(variables: Variables, request: Request) -> list[str]:
    """The positions, if nothing looks like time and they account for every axis of the largest grid."""
    roles, main = request.roles, variables[main_variable(variables, request)]
    if roles.lacks or roles.time or request.given or request.may_be_part or len(main.lengths) < 2:
        return []
    timed = [name for name, each in variables.items() if each.is_dated or names.time_likeness(leaf(name))]
    if any(leaf(name) != "T" or variables[name].lengths != main.lengths for name in timed):
        return []
    others = {name: each for name, each in variables.items() if not is_coordinate(name)}
    if timed and any(each.size == main.size for each in others.values()):  # T is the field only if nothing else is
        return []
    space = roles.given("space", variables) or [
        name
        for name, each in variables.items()
        if each.lengths and (names.space_likeness(leaf(name)) or names_an_earth_axis(leaf(name)))
    ]
    if main.dims is not None:
        own = {dim for dim in main.long_dims if not (names_runs(dim) or names_variables(dim))}
        covered = {dim for name in space for dim in variables[name].long_dims}
        is_placed = own <= covered and len(space) >= len(own) > 0
    else:
        largest = {name: each for name, each in variables.items() if name in space or each.size == main.size}
        plain = replace(roles, fields=None, inputs=None, lacks="t")
        is_placed = len(space) >= len(main.lengths) and has_fitting_field(largest, plain)
    return space if is_placed else []


def as_series(variables: Variables, request: Request, notes: Sequence[str]) -> Table | None:
    """Flat arrays that lack an axis, or seem to, as a table, whose rules then decide."""
    roles = request.roles
    arrays = {name: each for name, each in variables.items() if not re.search(r"_(bnds|bounds)\b", name)}
    if not arrays or not roles.lacks and (request.given or has_fitting_field(variables, roles)):
        return None
    main = arrays[name := main_variable(arrays, request)]
    if len(main.lengths) != 1:
        if roles.lacks == "x":
            orders = " or ".join(option("axes", order) for order in ("t,field", "field,t"))
            raise InputError(
                f"With no space, {name!r} {main.shape} needs a value at each time. If it holds several fields, give "
                f"{orders}; or choose another array with {option('fields', 'NAME')}."
            )
        return None
    flat = {n: each for n, each in arrays.items() if (each.lengths, each.long_dims) == (main.lengths, main.long_dims)}
    rest = [name for name in variables if name not in flat]
    if not roles.lacks and any(is_coordinate(name) for name in rest if name in arrays):
        return None
    check_size("The arrays", main.size * len(flat))
    is_distinct = len(set(map(leaf, flat))) == len(flat)
    columns = {leaf(name) if is_distinct else name: each.values() for name, each in flat.items()}
    if not (roles.lacks or absent_axis(dict(columns), request)):
        return None
    unused = [f"Arrays not used: {quoted(rest)}."] * bool(rest)
    return Table(list(columns), list(columns.values()), notes=[*notes, *unused])
