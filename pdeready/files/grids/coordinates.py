"""Which array is the main field, and which are its coordinates. Dimensions decide before names do."""

from contextlib import suppress

from pdeready.errors import InputError
from pdeready.files import roles
from pdeready.files.grids.variable import Variable, Variables
from pdeready.files.request import Request
from pdeready.files.tables.headers import LENGTHS
from pdeready.measurements import names

_HEIGHTS = {"level", "lev", "plev", "height", "altitude", "alt", "elevation", "range"}


def likeness(name: str) -> int:
    """How surely a name is that of a coordinate."""
    return max(roles.time_likeness(name), roles.space_likeness(name))


def is_place(name: str) -> bool:
    """Whether the name or the unit of an axis is that of a position."""
    unit, words = names.split_unit(names.leaf(name))[1], names.words(names.leaf(name))
    is_named = roles.space_likeness(name) or roles.names_an_earth_axis(name) or _HEIGHTS.intersection(words)
    return bool(is_named or unit in LENGTHS or unit.startswith(("degrees_", "meter", "metre")))


def main_variable(variables: Variables, request: Request) -> str:
    """The field that the user names; or the largest array that the coordinates account for; or the largest of all."""
    with suppress(InputError):  # the name may be that of a component, which is not yet an array of its own
        if named := request.named("fields", variables):
            return max(named, key=lambda name: variables[name].size)
    placing = {n: each for n, each in variables.items() if each.shape and (each.is_axis or likeness(n))}
    lengths = sorted(each.size for each in placing.values() if len(each.shape) == 1)
    dims = {dim for name, each in placing.items() if not roles.names_runs(name) for dim in each.dims or ()}
    timed = {dim for name, each in placing.items() if roles.time_likeness(name) == 2 for dim in each.dims or ()}

    is_open = 2 in map(roles.time_likeness, placing) and not (request.run or request.runs or request.given)

    def rank(name: str) -> tuple:
        each = variables[name]
        fits = timed <= set(each.dims) <= dims if each.dims else sorted(each.shape) == lengths
        is_whole = is_open and fits and len(each.shape) > 1 and not likeness(name)
        # Of t, x and y alone, it is the last that is the field.
        return not each.is_axis, is_whole, each.size, -likeness(name), names.axis_letter(names.leaf(name))

    return max(variables, key=rank)


def find_coordinates(variables: Variables, main: str, request: Request) -> tuple[list[str], list[str]]:
    """The time, if there is one, and the positions."""
    field, time, space = variables[main], request.named("time", variables), request.named("space", variables)
    taken = {main, *time, *space}
    with suppress(InputError):
        taken.update(request.named("inputs", variables), request.named("fields", variables))
    pool = {name: each for name, each in variables.items() if name not in taken and _may_place(each, field)}
    vectors = [name for name, each in pool.items() if len(each.shape) == 1]
    meshes = [name for name, each in pool.items() if len(each.shape) > 1]
    dated = [name for name, each in pool.items() if each.kind in "mM"]
    # Scripts save a final time T beside t, and the mesh X beside x. The plain axis is the one to take.
    for group in (
        () if time or request.lacks == "t" else (vectors, meshes, [n for n in pool if roles.time_likeness(n) == 2])
    ):
        if not time and any(name in dated or roles.time_likeness(name) for name in group):
            time = [roles.find_time(group, dated)]
    if space or request.lacks == "x":
        return time, space
    vectors = [name for name in vectors if name not in time]
    axes = [name for name in vectors if pool[name].is_axis]
    # Along a dimension, only one name can be the position.
    for dim in field.dims or ():
        own = [name for name in vectors if pool[name].dims == (dim,)]
        space += roles.find_space(name for name in own if name in axes) or roles.find_space(own)
    space = (
        sorted(space, key=lambda name: names.axis_letter(names.leaf(name)) or "~")
        if field.dims
        else roles.find_space(vectors)
    )
    covered = {dim for name in time + space for dim in variables[name].dims or ()}
    others = [name for name in (axes if field.dims else vectors) if is_place(name) and name not in space]
    is_short = field.dims or len(time + space + others) <= len(field.shape)
    space += [name for name in others if is_short and not covered.intersection(pool[name].dims or ())]
    if field.dims and all((dim,) in [variables[name].dims for name in time + space] for dim in field.dims):
        return time, space
    letters = {names.axis_letter(names.leaf(name)) for name in space} - {""}
    meshes = [name for name in meshes if name not in time and names.axis_letter(names.leaf(name)) not in letters]
    return time, space + roles.find_space(meshes) * bool(field.dims or len(time + space) < len(field.shape))


def _may_place(variable: Variable, field: Variable) -> bool:
    """Whether it holds numbers or times and, as far as dimensions tell, runs only along the field's own."""
    return variable.kind != "U" and (
        not field.dims or variable.dims is not None and set(variable.dims) <= set(field.dims)
    )
