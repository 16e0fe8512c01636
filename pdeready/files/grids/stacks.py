"""Several things in one file of arrays: runs in groups or along an axis, and fields along an axis."""

import re
from collections import defaultdict
from dataclasses import replace

from pdeready.errors import InputError, option
from pdeready.files import roles
from pdeready.files.assembly import chosen_runs
from pdeready.files.grids.coordinates import find_coordinates, likeness, main_variable
from pdeready.files.grids.dimensions import FIELD, RUN
from pdeready.files.grids.variable import Variables
from pdeready.files.request import Request, match
from pdeready.measurements.limits import MAX_NUMBERS
from pdeready.measurements.names import leaf

Runs = list[tuple[Variables, list[str]]]  # each with a note that says which it is
_MOST_FIELDS = 100


def runs_in_groups(variables: Variables, request: Request) -> tuple[Runs, bool]:
    """Sibling groups with the same arrays, as in `/run1/u` and `/run2/u`, if any; and whether they are called runs."""
    for depth in () if "/" in "".join(request.listed("time", "space", "fields")) else (1, 2):
        groups: dict[str, Variables] = defaultdict(dict)
        for name, variable in variables.items():
            if len(parts := name.removesuffix(leaf(name)).split("/")[1:-1]) >= depth:
                groups["/".join(parts[:depth])]["/" * bool(parts[depth:]) + "/".join([*parts[depth:], leaf(name)])] = (
                    variable
                )
        labels = [
            label
            for label, group in groups.items()
            if _is_experiment(group, request.lacks or roles.number_runs([label]))
        ]
        if len(labels) > 1 and len({frozenset(groups[label]) for label in labels}) == 1:
            shared = {n: v for n, v in variables.items() if "/".join(n.split("/")[1 : depth + 1]) not in labels}
            chosen = chosen_runs(labels := sorted(labels, key=roles.natural_order), "the groups of the file", request)
            runs = [(shared | groups[labels[k]], note) for k, note in chosen.items()]
            return _within_limit(runs, labels), roles.number_runs(labels)
    return [], False


def _is_experiment(group: Variables, may_lack: object) -> bool:
    """Whether it holds a grid, or flat arrays with their coordinates; and more than one time."""
    arrays = {name: each.squeezed() for name, each in group.items() if each.size > 1}
    timed, placed = [name for name in group if roles.time_likeness(name) == 2], any(map(roles.space_likeness, arrays))
    is_table = len(arrays) > 1 and (timed or placed) if may_lack else len(arrays) > 2 and timed and placed
    return set(timed) <= set(arrays) and bool(is_table or any(len(each.shape) > 1 for each in arrays.values()))


def one_numbered_set(variables: Variables, request: Request) -> tuple[Variables, Request]:
    """Of `x_0, y_0, u_0, x_1, y_1, u_1`, the set that the user's fields are in. There, x_0 and x_1 are not two axes."""
    ends = {name: found[1] for name in variables if (found := re.fullmatch(r".*[^\W\d_]_?(\d+)", name))}
    places = {end: [n for n in ends if re.fullmatch(rf"[xyzXYZ]_?{end}", n)] for end in dict.fromkeys(ends.values())}
    if request.space or len(places := {end: own for end, own in places.items() if len(own) > 1}) < 2:
        return variables, request
    if len(wanted := {ends.get(name) for name in request.named("fields", variables)}) != 1 or not wanted <= set(places):
        first = next(iter(places))
        example = option("fields", *(name for name in ends if ends[name] == first and name not in places[first]))
        raise InputError(
            f"The arrays are {len(places)} numbered sets, each with its positions. Choose, as in {example}."
        )
    end = str(wanted.pop())
    return {n: each for n, each in variables.items() if ends.get(n, end) == end}, replace(
        request, space=sorted(places[end])
    )


def runs_along_axis(variables: Variables, request: Request) -> Runs:
    """The arrays at each index of an ensemble's or a batch's axis, or else as they are."""
    field = variables[main := main_variable(variables, request)]
    dims, (time, space) = field.dims or (), find_coordinates(variables, main, request)
    placed = [variables[name].dims for name in time + space]
    counting = [
        dim
        for dim in dims
        if (dim,) not in placed and not roles.names_variables(dim)
        if dim == RUN
        or roles.names_runs(dim)
        or len(dims) > 2
        and (leaf(dim) in ("number", "sample", "samples") or labels_along(dim, variables))
    ]
    along = {n: each.dims[0] for n, each in variables.items() if each.dims and len(each.dims) == 1} | {
        d: d for d in dims
    }
    if (dim := along[match("runs", request.runs, along)] if request.runs else next(iter(counting), "")) not in dims:
        return [(variables, note) for note in chosen_runs([], "", request).values()]
    labels = labels_along(dim, variables, "Uiuf") or [str(k + 1) for k in range(field.shape[dims.index(dim)])]
    inputs = request.named("inputs", variables)
    chosen = chosen_runs(labels, f"the axis {dim!r}", request)
    runs: Runs = [({}, note) for note in chosen.values()]
    for (run, _), k in zip(runs, chosen, strict=True):
        for name, each in variables.items():
            if each.dims and dim in each.dims and (len(each.dims) > 1 or name in inputs):
                run[name] = each.at(each.dims.index(dim), k)
            elif each.dims != (dim,) and (len(each.shape) < 2 or each.is_axis or likeness(name) or name in inputs):
                run[name] = each
    return _within_limit(runs, labels)


def labels_along(dim: str, variables: Variables, kinds: str = "U") -> list[str]:
    """The entries of the dimension's own axis, if it is of one of these kinds of dtype."""
    axis = next(
        (each for each in variables.values() if each.dims == (dim,) and each.is_axis and each.kind in kinds), None
    )
    return [item if isinstance(item, str) else f"{item:.10g}" for item in axis.values().tolist()] if axis else []


def _within_limit(runs: Runs, labels: list[str]) -> Runs:
    # A film needs no coordinates for each value, and one that stays in its file no memory at all.
    largest = [max(variables.values(), key=lambda each: each.size).squeezed() for variables, _ in runs]
    count = sum(each.size * (1 if len(each.shape) > 2 else 1 + len(each.shape)) for each in largest if not each.frames)
    if len(runs) > 1 and count > MAX_NUMBERS:
        raise InputError(
            f"The {len(runs):,} experiments would take {count:,} numbers, and the limit is {MAX_NUMBERS:,}. "
            f"Choose some, as in {option('run', *labels[:2])}."
        )
    return runs


def with_components(variables: Variables, request: Request) -> tuple[Variables, Request]:
    """An array for each entry along an axis that holds several fields, and the request with those as its fields."""
    field = variables[main := main_variable(variables, request)]
    time, space = find_coordinates(variables, main, request)
    free = [dim for dim in field.dims or () if (dim,) not in [variables[name].dims for name in time + space]]
    # With no space, what is not time can only count the fields.
    found = [
        dim for dim in free if dim == FIELD or roles.names_variables(dim) or request.lacks == "x" and len(free) == 1
    ]
    if not found or len(field.shape) < 2:
        return variables, request
    count = field.shape[axis := (field.dims or ()).index(dim := found[0])]
    wanted, usual = request.listed("fields"), roles.spare_names(min(count, _MOST_FIELDS))
    own = list(request.columns) or labels_along(dim, variables) or (wanted if len(wanted) == count else usual)
    if len(set(own)) != count or count > _MOST_FIELDS:
        naming = (
            f"Name each, as in {option('columns', *usual)}."
            if count <= _MOST_FIELDS
            else f"The limit is {_MOST_FIELDS}."
        )
        raise InputError(f"The axis {dim!r} of {main!r} holds {count:,} fields. {naming}")
    fields = [name for name in own if request.lacks == "x" or name == "T" or not likeness(name)]
    others = {name: each for name, each in variables.items() if dim not in (each.dims or ())}
    parts = {name: field.at(axis, k) for k, name in enumerate(own)}
    return others | parts, replace(
        request, fields=fields if wanted in ([], [main]) and main not in own else wanted or fields
    )
