"""Which array is the main field, and which are its coordinates. Dimensions decide before names do."""

from contextlib import suppress
from typing import NamedTuple

from pdeready.errors import InputError
from pdeready.files import roles
from pdeready.files.grids.variable import Variables
from pdeready.files.request import Request
from pdeready.files.tables.headers import LENGTHS
from pdeready.measurements import names

_HEIGHTS = {"level", "lev", "plev", "height", "altitude", "alt", "elevation", "range"}


class Coordinates(NamedTuple):
    main: str
    time: list[str]  # one name or none
    space: list[str]
    free: list[str]  # the main field's dimensions along which no flat coordinate runs


def main_variable(variables: Variables, request: Request) -> str:
    """The field that the user names; or the largest array that the coordinates account for; or the largest of all."""
    with suppress(InputError):  # the name may be that of a component, which is not yet an array of its own
        if named := request.named("fields", variables):
            return max(named, key=lambda name: variables[name].size)
    axes = {name: each for name, each in variables.items() if each.shape and (each.is_axis or roles.likeness(name))}
    lengths = sorted(each.size for each in axes.values() if len(each.shape) == 1)
    placed = {dim for name, each in axes.items() if not roles.names_runs(name) for dim in each.dims}
    clocks = [each for name, each in axes.items() if names.time_likeness(name) == 2]
    timed = {dim for each in clocks for dim in each.dims}
    is_open = bool(clocks) and not (request.run or request.runs or request.given)

    def rank(name: str) -> tuple:
        each, likeness = variables[name], roles.likeness(name)
        fits = timed <= set(each.dims) <= placed if each.dims else sorted(each.shape) == lengths
        is_whole = is_open and fits and len(each.shape) > 1 and not likeness
        # Of t, x and y alone, it is the last that is the field.
        return not each.is_axis, is_whole, each.size, -likeness, names.axis_letter(name)

    return max(variables, key=rank)


def find_coordinates(variables: Variables, request: Request) -> Coordinates:
    field = variables[main := main_variable(variables, request)]
    time, space = request.named("time", variables), request.named("space", variables)
    taken = {main, *time, *space}
    with suppress(InputError):
        taken.update(request.named("inputs", variables), request.named("fields", variables))
    pool = {name: each for name, each in variables.items() if name not in taken and each.kind != "U"}
    if field.dims:
        pool = {name: each for name, each in pool.items() if each.lies_along(field.dims)}
    vectors = {name: each for name, each in pool.items() if len(each.shape) == 1}
    meshes = [name for name, each in pool.items() if len(each.shape) > 1]
    dated = [name for name, each in pool.items() if each.kind in "mM"]
    # Scripts save a final time T beside t, and the mesh X beside x. The plain axis is the one to take.
    for group in (list(vectors), meshes, [name for name in pool if names.time_likeness(name) == 2]):
        if not time and request.lacks != "t" and any(name in dated or names.time_likeness(name) for name in group):
            time = [roles.find_time(group, dated)]

    def free() -> list[str]:
        return [dim for dim in field.dims if all(variables[name].dims != (dim,) for name in time + space)]

    if not space and request.lacks != "x":
        vectors = {name: each for name, each in vectors.items() if name not in time}
        space = _flat_positions(vectors, field.dims, len(field.shape) - len(time))
        if free() if field.dims else len(time + space) < len(field.shape):
            letters = set(map(names.axis_letter, space)) - {""}
            space += roles.find_space(
                name for name in meshes if name not in time and names.axis_letter(name) not in letters
            )
    return Coordinates(main, time, space, free())


def _flat_positions(vectors: Variables, dims: tuple[str, ...], room: int) -> list[str]:
    """Names such as `lat` count only where x, y and z leave an axis over. `room` is how many axes there are."""
    if not dims:
        space = roles.find_space(vectors)
        others = [name for name in vectors if name not in space and _is_place(name)]
        return space + others if len(space + others) <= room else space
    space = []
    for dim in dims:
        own = [name for name, each in vectors.items() if each.dims == (dim,)]
        space += roles.find_space(name for name in own if vectors[name].is_axis) or roles.find_space(own)
    covered = [vectors[name].dims for name in space]
    others = [name for name, each in vectors.items() if each.is_axis and each.dims not in covered and _is_place(name)]
    return roles.in_axis_order(space) + others


def _is_place(name: str) -> bool:
    unit, words = names.split_unit(name)[1], names.words(name)
    is_named = names.space_likeness(name) or roles.names_an_earth_axis(name) or _HEIGHTS.intersection(words)
    return bool(is_named or unit in LENGTHS or unit.startswith(("degrees_", "meter", "metre")))
