"""Several things in one file of arrays: runs in groups or along an axis, and fields along an axis."""

import re
from collections import defaultdict
from dataclasses import replace

from pdeready.errors import InputError, option
from pdeready.files import roles
from pdeready.files.assembly import chosen_runs
from pdeready.files.grids.coordinates import find_coordinates
from pdeready.files.grids.dimensions import FIELD
from pdeready.files.grids.variable import Variables
from pdeready.files.request import Request, match
from pdeready.measurements.limits import MAX_NUMBERS
from pdeready.measurements.names import leaf, space_likeness, time_likeness

Runs = list[tuple[Variables, list[str]]]  # each with a note that says which it is
_MOST_FIELDS = 100


def runs_in_groups(variables: Variables, request: Request) -> tuple[Runs, bool]:
    """Sibling groups with the same arrays, as in `/run1/u` and `/run2/u`, if any; and whether they are called runs."""
    if any("/" in name for name in request.listed("time", "space", "fields")):
        return [], False
    for depth in (1, 2):
        groups: dict[str, Variables] = defaultdict(dict)
        for name, variable in variables.items():
            if len(parts := name.removesuffix(leaf(name)).split("/")[1:-1]) >= depth:
                inner = "/".join(["", *parts[depth:], leaf(name)]) if parts[depth:] else leaf(name)
                groups["/".join(parts[:depth])][inner] = variable
        labels = sorted((label for label in groups if _is_run(label, groups[label], request)), key=roles.natural_order)
        if len(labels) > 1 and len({frozenset(groups[label]) for label in labels}) == 1:
            shared = {n: v for n, v in variables.items() if "/".join(n.split("/")[1 : depth + 1]) not in labels}
            chosen = chosen_runs(labels, "the groups of the file", request)
            runs = [(shared | groups[labels[k]], note) for k, note in chosen.items()]
            return _within_limit(runs, labels), roles.number_runs(labels)
    return [], False


def _is_run(label: str, group: Variables, request: Request) -> bool:
    """Whether a group holds a grid, or flat arrays with their coordinates; and more than one time."""
    arrays = {name: each.squeezed() for name, each in group.items() if each.size > 1}
    clocks = {name for name in group if time_likeness(name) == 2}
    axes = bool(clocks) + any(map(space_likeness, arrays))
    is_table = len(arrays) > axes >= (1 if request.lacks or roles.number_runs([label]) else 2)
    return clocks <= set(arrays) and (is_table or any(len(each.shape) > 1 for each in arrays.values()))


def one_numbered_set(variables: Variables, request: Request) -> tuple[Variables, Request]:
    """Of `x_0, y_0, u_0, x_1, y_1, u_1`, the set that the user's fields are in. There, x_0 and x_1 are not two axes."""
    ends = {name: found[1] for name in variables if (found := re.fullmatch(r".*[^\W\d_]_?(\d+)", name))}
    places = {end: [name for name in ends if re.fullmatch(rf"[xyzXYZ]_?{end}", name)] for end in set(ends.values())}
    places = {end: sorted(own) for end, own in places.items() if len(own) > 1}
    if request.space or len(places) < 2:
        return variables, request
    wanted = {ends.get(name, "") for name in request.named("fields", variables)}
    if len(wanted) != 1 or (end := min(wanted)) not in places:
        first = min(places, key=int)
        example = option("fields", *(name for name in ends if ends[name] == first and name not in places[first]))
        raise InputError(f"The arrays are numbered sets, each with its own positions. Choose one, as in {example}.")
    kept = {name: each for name, each in variables.items() if ends.get(name, end) == end}
    return kept, replace(request, space=places[end])


def runs_along_axis(variables: Variables, request: Request) -> Runs:
    """The arrays at each index of an ensemble's or a batch's axis, or else as they are."""
    main, _, _, free = find_coordinates(variables, request)
    field = variables[main]

    def counts_runs(dim: str) -> bool:
        is_counted = leaf(dim) in ("number", "sample", "samples") or bool(labels_along(dim, variables))
        return roles.names_runs(dim) or is_counted and len(field.dims) > 2 and not roles.names_variables(dim)

    dim = next(filter(counts_runs, free), "")
    if request.runs:  # the name of a dimension, or of an array along one
        dims = {name: each.dims[0] for name, each in variables.items() if len(each.dims) == 1}
        dims = {name: dim for name, dim in dims.items() if dim in field.dims} | {dim: dim for dim in field.dims}
        dim = dims[match("runs", request.runs, dims)]
    if not dim:
        return [(variables, note) for note in chosen_runs([], "", request).values()]
    inputs, count = request.named("inputs", variables), field.shape[field.dims.index(dim)]
    # Neither the runs' labels are kept, nor any grid that is the same for all, such as their mean.
    own = {name: v for name, v in variables.items() if dim in v.dims and (len(v.dims) > 1 or name in inputs)}
    shared = {n: v for n, v in variables.items() if len(v.shape) < 2 or v.is_axis or roles.likeness(n) or n in inputs}

    def run(k: int) -> Variables:
        kept = {
            name: each for name, each in variables.items() if name in own or name in shared and dim not in each.dims
        }
        return kept | {name: each.at(each.dims.index(dim), k) for name, each in own.items()}

    labels = labels_along(dim, variables, "Uiuf") or [str(k + 1) for k in range(count)]
    chosen = chosen_runs(labels, f"the axis {dim!r}", request)
    return _within_limit([(run(k), note) for k, note in chosen.items()], labels)


def labels_along(dim: str, variables: Variables, kinds: str = "U") -> list[str]:
    """The entries of the dimension's own axis, if it is of one of these kinds of dtype."""
    axes = [each for each in variables.values() if each.dims == (dim,) and each.is_axis and each.kind in kinds]
    return [item if isinstance(item, str) else f"{item:.10g}" for item in axes[0].values().tolist()] if axes else []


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
    main, _, _, free = find_coordinates(variables, request)
    field, are_states = variables[main], request.lacks == "x" and len(free) == 1  # what is not time counts the states
    dim = next((dim for dim in free if dim == FIELD or roles.names_variables(dim) or are_states), None)
    if dim is None or len(field.shape) < 2:
        return variables, request
    if (count := field.shape[axis := field.dims.index(dim)]) > _MOST_FIELDS:
        raise InputError(f"The axis {dim!r} of {main!r} would make {count:,} fields, and the limit is {_MOST_FIELDS}.")
    wanted, usual = request.listed("fields"), roles.spare_names(count)
    own = list(request.columns) or labels_along(dim, variables) or (wanted if len(wanted) == count else usual)
    if len(set(own)) != count:
        raise InputError(f"The axis {dim!r} holds {count} fields. Name each, as in {option('columns', *usual)}.")
    if not wanted or wanted == [main] and main not in own:
        wanted = [name for name in own if request.lacks == "x" or name == "T" or not roles.likeness(name)]
    others = {name: each for name, each in variables.items() if dim not in each.dims}
    return others | {name: field.at(axis, k) for k, name in enumerate(own)}, replace(request, fields=wanted)
