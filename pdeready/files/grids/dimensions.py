"""Name the axes of arrays that have no names for them: as the user says, or in the only order that fits."""

import itertools
from dataclasses import replace

from pdeready.errors import InputError, option
from pdeready.files import roles
from pdeready.files.doubts import NOUNS, OWN, Doubt, if_lacking, quoted
from pdeready.files.grids.coordinates import find_coordinates, main_variable
from pdeready.files.grids.variable import Variable, Variables
from pdeready.files.request import Request
from pdeready.measurements.names import leaf, space_names, split_unit, time_likeness

RUN, FIELD = "run", "field"
_FEW = 4  # a last axis as short as this is likelier to hold fields than anything else

Lengths = dict[str, int | None]  # by dimension. None is any length, as for an axis that is given by its step


def with_dimensions(whole: Variables, request: Request, notes: list[str]) -> Variables:
    """The arrays without their axes of length one, and with names for the others."""
    whole = whole if request.axes else _as_pdebench(whole)
    variables = {name: each.squeezed() for name, each in whole.items()}
    dims = variables[main_variable(variables, request)].dims
    if dims and (not request.axes or any(map(roles.likeness, dims))):
        usual = ["t" if time_likeness(dim) and leaf(dim) not in request.axes else leaf(dim) for dim in dims]
        if [name for name in request.axes if name in usual] != [name for name in usual if name in request.axes]:
            raise InputError(f"The file names its axes, and in another order: {quoted(dims)}. Leave out axes.")
        return variables
    variables = {name: replace(each, dims=()) for name, each in variables.items()}
    main, time, space, _ = find_coordinates(variables, request)
    shape, letters = variables[main].shape, space_names(list(map(leaf, space)), short=True)
    own = dict(zip(["t"] * len(time) + letters, time + space, strict=True))  # the coordinates, by their dimension
    vectors = {dim: name for dim, name in own.items() if len(variables[name].shape) == 1}
    lengths: Lengths = {dim: variables[name].size for dim, name in vectors.items()}
    lengths |= {name: axis.length or lengths.get(name) for name, axis in request.given.items() if axis.length != 1}
    # Sensors in a plane share one axis for their x and y.
    places = [dim for dim in lengths if dim != "t"]
    shared = dict.fromkeys(places[1:], places[0]) if len(shape) == 2 < len(lengths) else {}
    lengths = {dim: length for dim, length in lengths.items() if dim not in shared}
    if request.axes:
        order = [dim for dim in _stated(request, own, whole[main].shape) if dim not in shared]
        if not _fits(order, shape, {dim: length for dim, length in lengths.items() if dim in vectors}):
            raise InputError(f"{main!r} {shape} cannot have the axes {quoted(order)}. List each once, in its order.")
    else:
        order = _inferred(main, variables, own, lengths, request, notes)
    named = {name: _with_dims(each, order, shape) for name, each in variables.items()}
    for dim, name in vectors.items():
        named[name] = replace(variables[name], dims=(shared.get(dim, dim),), is_axis=True)
    return named


def _stated(request: Request, own: dict[str, str], shape: tuple[int, ...]) -> list[str]:
    """The option `axes`, which may go by the arrays' names, and may name axes of length one."""
    aliases = {split_unit(name)[0].casefold(): dim for dim, name in own.items()} | {"time": "t"}
    order = []
    for k, name in enumerate(request.axes):
        usual = RUN if roles.names_runs(name) else FIELD if roles.names_variables(name) else name
        if len(request.axes) != len(shape) or shape[k] != 1:
            order.append(aliases.get(name.casefold(), usual))
    return order


def _fits(order: list[str], shape: tuple[int, ...], lengths: Lengths) -> bool:
    sizes = dict(zip(order, shape, strict=False))
    are_met = all(dim in sizes and length in (None, sizes[dim]) for dim, length in lengths.items())
    return are_met and len(sizes) == len(order) == len(shape)


def _inferred(
    main: str, variables: Variables, own: dict[str, str], lengths: Lengths, request: Request, notes: list[str]
) -> list[str]:
    """The order of the field's axes, if their lengths allow only one."""
    shape = variables[main].shape
    meshes = [dim for dim, name in own.items() if len(variables[name].shape) > 1 and dim not in lengths]
    known = [*lengths, *meshes]
    lacking = [dim for dim in "tx" if dim != request.lacks and not any((name == "t") == (dim == "t") for name in known)]
    if request.lacks == "x":
        spare = [FIELD, RUN]
    elif lacking or request.lacks and len(known) < 2:
        spare = [*lacking, *[FIELD] * (shape[-1] <= _FEW), *(dim for dim in "yz" if dim not in known)]
    else:
        spare = [RUN, FIELD, "y", "z"]
    dims = (known + spare)[: max(len(shape), len(lengths))]
    orders = [list(order) for order in itertools.permutations(dims[:7]) if _fits(list(order), shape, lengths)]
    # Meshes place the axes that they span, whatever those are called, so one of their orders stands for all.
    orders = [order for order in orders if [d for d in order if d in meshes] == [d for d in dims if d in meshes]]
    if not orders:
        shown = [f"{name!r} {variables[name].shape}" for name in own.values()]
        shown += [f"{axis.length} given values of {dim}" for dim, axis in request.given.items() if axis.length]
        raise InputError(
            f"No array fits the coordinates {', '.join(shown)}: {main!r} {shape} does not fit, since a field needs a "
            f"value at every point. Choose others with {option('fields', 'NAME')} or {option('space', 'NAME')}."
        )
    customary = dims[::-1] if len(dims) == 2 else dims
    if len(orders) > 1 and leaf(main) in ("usol", "uu") and dims == list(own) and customary in orders:
        notes.append(f"The axes of {main!r} were taken as ({', '.join(customary)}), as is the custom for that name.")
        return customary
    first, *rest = order = orders[0]
    if len(orders) > 1 or RUN in rest or FIELD in order[:-1] and request.lacks != "x":
        raise _question(main, shape, orders, known, [dim for dim in lacking if dim in dims], request)
    # An array as long as the first axis may be its coordinate, under a name of its own.
    rivals = [name for name, each in variables.items() if each.shape == shape[:1] and name not in own.values()]
    if first == RUN and rivals and not (request.runs or any(map(roles.names_runs, rivals))):
        placing = option("space", *(name for dim, name in own.items() if dim != "t"), rival := rivals[0])
        raise InputError(f"{rival!r} may be a position or label runs: give {placing} or {option('runs', rival)}.")
    if first == RUN and shape[0] <= 3:
        other = option("axes", FIELD, *rest)
        notes.append(Doubt(f"The first axis of {main!r} was taken as runs. If it holds fields, give {other}."))
    return order


def _question(
    main: str, shape: tuple[int, ...], orders: list[list[str]], known: list[str], lacking: list[str], request: Request
) -> InputError:
    def oddness(order: list[str]) -> tuple[bool, bool]:
        is_long = FIELD in order and shape[order.index(FIELD)] > _FEW
        return order[-1] != FIELD or is_long, is_long or RUN in order[1:]

    if RUN in orders[0] and FIELD not in orders[0]:
        orders = orders + [[FIELD if dim == RUN else dim for dim in order] for order in orders]
    choices = " or ".join(option("axes", *order) for order in sorted(orders, key=oddness)[:4])
    text = f"{main!r} has shape {shape}, which does not show the order of its axes. Give {choices}."
    if steps := [f"{dim}=1" for dim in orders[0] if dim not in (*known, RUN, FIELD)]:
        text += f" Give the steps too, {OWN}: {option('spacing', *steps)}."
    if len(shape) > max(len(known), 2):
        text += f" An axis may also be {RUN!r} or {FIELD!r}, for several experiments or fields."
    if lacking and not request.lacks:
        text = f"No {NOUNS[lacking[0]][:-1]} was found. {text}{if_lacking(lacking[0])}"
    return InputError(text)


def _with_dims(variable: Variable, order: list[str], shape: tuple[int, ...]) -> Variable:
    """An array shaped as the field; or as the field without its runs or times; or with its axes in another order."""
    sizes = dict(zip(order, shape, strict=True))
    for left_out in ((), (RUN,), (FIELD,), ("t",), (RUN, "t"), (RUN, FIELD)):
        if variable.shape == tuple(sizes[dim] for dim in order if dim not in left_out):
            return replace(variable, dims=tuple(dim for dim in order if dim not in left_out))
    turns = itertools.permutations(order, len(variable.shape))
    found = [dims for dims in turns if variable.shape == tuple(sizes[dim] for dim in dims)]
    return replace(variable, dims=found[0]) if len(found) == 1 else variable


def _as_pdebench(variables: Variables) -> Variables:
    """Batches are (run, t, x, ...) beside `t-coordinate`; groups hold `data` (t, x, ..., field) beside `grid`."""
    named: Variables = {}
    for pattern, before, after in (("{}-coordinate", (RUN,), ()), ("/grid/{}", (), (FIELD,))):
        axes = {dim: name for dim in "txyz" if (name := pattern.format(dim)) in variables}
        if "t" not in axes or len(axes) < 2:
            continue
        sizes = tuple(variables[name].size for name in axes.values())
        for name, each in variables.items():
            dims = (*before, *axes, *after) if len(each.shape) == len(axes) + 1 else (*before, *axes, FIELD)
            shape = each.shape[len(before) : len(before) + len(axes)]
            # Its solvers write one time more than they have snapshots.
            if len(dims) == len(each.shape) and shape[1:] == sizes[1:] and sizes[0] - shape[0] in (0, 1):
                named[name] = replace(each, dims=dims)
                for (dim, axis), length in zip(axes.items(), shape, strict=True):
                    named[axis] = Variable.of(variables[axis].values().ravel()[:length], (dim,), is_axis=True)
    return variables | named
