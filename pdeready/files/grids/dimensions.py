"""Name the axes of arrays that have no names for them: as the user says, or in the only order that fits."""

import itertools
from dataclasses import replace

from pdeready.errors import InputError, option
from pdeready.files import roles
from pdeready.files.doubts import NOUNS, OWN, Doubt, if_lacking, quoted
from pdeready.files.grids.coordinates import find_coordinates, main_variable
from pdeready.files.grids.variable import Variable, Variables
from pdeready.files.request import Request
from pdeready.measurements.names import leaf, space_names, split_unit

RUN, FIELD = "run", "field"
_FEW = 4  # a last axis as short as this is likelier to hold fields than anything else


def with_dimensions(variables: Variables, request: Request, notes: list[str]) -> Variables:
    """The arrays without their axes of length one, and with names for the others."""
    whole = variables if request.axes else _as_pdebench(variables)
    variables = {name: each.squeezed() for name, each in whole.items()}
    field = variables[main := main_variable(variables, request)]
    if field.dims is not None:
        return variables
    time, space = find_coordinates(variables, main, request)
    letters = space_names(list(map(leaf, space)), short=True)
    own = dict(zip(["t"] * len(time) + letters, time + space, strict=True))  # the coordinates, by their dimension
    vectors = {dim: name for dim, name in own.items() if len(variables[name].shape) == 1}
    lengths: dict[str, int | None] = {dim: variables[name].size for dim, name in vectors.items()}
    lengths |= {name: axis.length or lengths.get(name) for name, axis in request.given.items() if axis.length != 1}
    # Sensors in a plane share one axis for their x and y.
    shared = [dim for dim in lengths if dim != "t"][1:] if len(field.shape) == 2 < len(lengths) else []
    lengths = {dim: length for dim, length in lengths.items() if dim not in shared}
    if request.axes:
        aliases = {split_unit(leaf(name))[0].casefold(): dim for dim, name in own.items()} | {"time": "t"}
        usual = [
            RUN if roles.names_runs(name) else FIELD if roles.names_variables(name) else name for name in request.axes
        ]
        order = [aliases.get(name.casefold(), name) for name in usual if name not in shared]
        if len(order) == len(whole[main].shape):
            order = [dim for dim, length in zip(order, whole[main].shape, strict=True) if length != 1]
        if not _fits(order, field.shape, {dim: lengths[dim] for dim in vectors if dim in lengths}):
            raise InputError(
                f"{main!r} {field.shape} cannot have the axes {quoted(order)}. List each once, in its order."
            )
    else:
        meshes = [dim for dim, name in own.items() if len(variables[name].shape) > 1 and dim not in lengths]
        order = _inferred(main, variables, lengths, {dim: variables[own[dim]] for dim in meshes}, own, request, notes)
    named = {name: _with_dims(each, order, field.shape) for name, each in variables.items()}
    for dim, name in vectors.items():
        named[name] = replace(
            variables[name], dims=(next(d for d in lengths if d != "t") if dim in shared else dim,), is_axis=True
        )
    return named


def _fits(order: list[str], shape: tuple[int, ...], lengths: dict[str, int | None]) -> bool:
    sizes = dict(zip(order, shape, strict=False))
    return len(sizes) == len(order) == len(shape) and all(
        sizes.get(dim, 0) == (n or sizes.get(dim)) for dim, n in lengths.items()
    )


def _inferred(
    main: str,
    variables: Variables,
    lengths: dict[str, int | None],
    meshes: Variables,
    own: dict[str, str],
    request: Request,
    notes: list[str],
) -> list[str]:
    """The order of the field's axes, if their lengths allow only one."""
    shape, known = variables[main].shape, [*lengths, *meshes]
    lacking = [dim for dim in "tx" if dim != request.lacks and not any((name == "t") == (dim == "t") for name in known)]
    if request.lacks == "x":
        spare = [FIELD, RUN]
    elif lacking or request.lacks and len(known) < 2:
        spare = [*lacking, *[FIELD] * (shape[-1] <= _FEW), *(dim for dim in "yz" if dim not in known)]
    else:
        spare = [RUN, FIELD, "y", "z"]
    dims = (known + spare)[: max(len(shape), len(lengths))]
    # Whatever their order, meshes place the axes that they span.
    turns = (list(order) for order in itertools.permutations(dims[:7]))
    orders = [
        o
        for o in turns
        if _fits(o, shape, lengths) and [d for d in o if d in meshes] == [d for d in dims if d in meshes]
    ]
    if not orders:
        shown = [f"{name!r} {variables[name].shape}" for name in own.values()]
        shown += [
            f"{length} given values of {dim}" for dim, length in lengths.items() if dim in request.given and length
        ]
        raise InputError(
            f"No array fits the coordinates {', '.join(shown)}: {main!r} {shape} does not fit, since a field needs a "
            f"value at every point. Choose others with {option('fields', 'NAME')} or {option('space', 'NAME')}."
            + if_lacking("x")
            * (not request.lacks)
        )
    if (
        len(orders) > 1
        and leaf(main) in ("usol", "uu")
        and dims == list(own)
        and (usual := dims[:: -1 if len(dims) == 2 else 1]) in orders
    ):
        notes.append(f"The axes of {main!r} were taken as ({', '.join(usual)}), as is the custom for that name.")
        return usual
    # An array as long as the first axis may be its coordinate, under a name of its own.
    rivals = [n for n, v in variables.items() if v.shape == shape[:1] and n not in own.values()]
    if orders[0][0] == RUN and rivals and not (request.runs or any(map(roles.names_runs, rivals))):
        naming = option("space", *(name for dim, name in own.items() if dim != "t"), rivals[0])
        raise InputError(
            f"If {rivals[0]!r} is a position, give {naming}; if it labels runs, {option('runs', rivals[0])}."
        )
    if len(orders) == 1 and RUN not in orders[0][1:] and (request.lacks == "x" or FIELD not in orders[0][:-1]):
        if orders[0][0] == RUN and shape[0] <= 3:
            other = option("axes", FIELD, *orders[0][1:])
            notes.append(Doubt(f"The first axis of {main!r} was taken as runs. If it holds fields, give {other}."))
        return orders[0]
    if RUN in dims and FIELD not in dims:
        orders += [[FIELD if dim == RUN else dim for dim in order] for order in orders]
    orders.sort(
        key=lambda o: (o[-1] != FIELD or shape[-1] > _FEW, FIELD in o and shape[o.index(FIELD)] > _FEW or RUN in o[1:])
    )
    choices = " or ".join(option("axes", *order) for order in orders[:4])
    steps = [f"{dim}=1" for dim in dims if dim not in (*known, RUN, FIELD)]
    raise InputError(
        "".join(f"No {NOUNS[dim][:-1]} was found. " for dim in lacking[:1] if dim in dims)
        + f"{main!r} has shape {shape}, which does not show the order of its axes. Give {choices}"
        + f", and the steps along them, {OWN}: {option('spacing', *steps)}" * bool(steps)
        + f". An axis may also be {RUN!r} or {FIELD!r}, for several experiments or fields"
        * (len(shape) > len(known) > 0)
        + "."
        + "".join(if_lacking(dim) for dim in lacking[:1] if dim in dims and not request.lacks)
    )


def _with_dims(variable: Variable, order: list[str], shape: tuple[int, ...]) -> Variable:
    """An array shaped as the field; or as the field without its runs or times; or with its axes in another order."""
    sizes = dict(zip(order, shape, strict=True))
    for left_out in ((), (RUN,), (FIELD,), ("t",), (RUN, "t"), (RUN, FIELD)):
        if variable.shape == tuple(sizes[dim] for dim in order if dim not in left_out):
            return replace(variable, dims=tuple(dim for dim in order if dim not in left_out))
    turns = itertools.permutations(order, len(variable.shape))
    found = [dims for dims in turns if variable.shape == tuple(sizes[dim] for dim in dims)]
    return replace(variable, dims=found[0] if len(found) == 1 else None)


def _as_pdebench(variables: Variables) -> Variables:
    """Batches are (run, t, x, ...) beside `t-coordinate`; groups hold `data` (t, x, ..., field) beside `grid`."""
    for pattern, before, after in (("{}-coordinate", (RUN,), ()), ("/grid/{}", (), (FIELD,))):
        axes = {dim: pattern.format(dim) for dim in "txyz" if pattern.format(dim) in variables}
        sizes = tuple(variables[name].size for name in axes.values())
        named, times = {}, 0
        for name, each in variables.items() if "t" in axes and len(axes) > 1 else ():
            dims = (*before, *axes, *after) if len(each.shape) == len(axes) + 1 else (*before, *axes, FIELD)
            shape = each.shape[len(before) : len(before) + len(axes)]
            # Its solvers write one time more than they have snapshots.
            if len(dims) == len(each.shape) and shape[1:] == sizes[1:] and sizes[0] - shape[0] in (0, 1):
                named[name], times = replace(each, dims=dims), shape[0]
        for dim, name in axes.items() if named else ():
            named[name] = Variable.of(variables[name].values().ravel()[: times if dim == "t" else None], (dim,), True)
        variables = variables | named
    return variables
