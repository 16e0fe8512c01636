"""Several things in one file of arrays: runs in groups or along an axis, and fields along an axis."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from pdeready.errors import InputError, option
from pdeready.files.grids.dimensions import FIELD, RUN, is_coordinate, main_variable, time_dims
from pdeready.files.grids.variable import Variables
from pdeready.files.request import Request
from pdeready.files.roles import NONE, listed, match, spare_names
from pdeready.files.runs import chosen_runs, names_runs, names_variables, number_runs
from pdeready.files.tables.families import natural_order
from pdeready.measurements import names
from pdeready.measurements.limits import MAX_NUMBERS
from pdeready.measurements.names import leaf

Labels = Mapping[str, Sequence[str]]  # the texts along the dimensions that have them
Runs = list[tuple[Variables, str]]  # each with a note that says which it is
_MOST_FIELDS = 100


def runs_in_groups(variables: Variables, request: Request) -> tuple[Runs, bool]:
    """Sibling groups with the same arrays, as in `/run1/u` and `/run2/u`, if any; and whether they are called runs."""
    roles = request.roles
    if any("/" in name for role in ("time", "space", "fields") for name in listed(role, getattr(roles, role))):
        return [], False
    for depth in (1, 2):
        groups: dict[str, Variables] = defaultdict(dict)
        for name, variable in variables.items():
            if len(parts := name.removesuffix(leaf(name)).split("/")[1:-1]) >= depth:
                inner = "/".join([*parts[depth:], leaf(name)])
                groups["/".join(parts[:depth])][f"/{inner}" if parts[depth:] else inner] = variable
        grids = {
            label: group
            for label, group in groups.items()
            if _is_experiment(group, bool(roles.lacks) or number_runs([label]))
        }
        if len(grids) > 1 and len({frozenset(group) for group in grids.values()}) == 1:
            shared = {n: v for n, v in variables.items() if "/".join(n.split("/")[1 : depth + 1]) not in grids}
            labels = sorted(grids, key=natural_order)
            chosen = chosen_runs(labels, "the groups of the file", request)
            runs = [(shared | grids[labels[k]], note) for k, note in chosen.items()]
            return _within_limit(runs, labels, request), number_runs(labels)
    return [], False


def _is_experiment(group: Variables, may_lack: bool) -> bool:
    fields = [
        name for name, each in group.items() if each.size > 1 and (not is_coordinate(name) or len(each.lengths) > 1)
    ]
    times = [each for name, each in group.items() if names.time_likeness(leaf(name)) == 2]
    is_grid = any(len(group[name].lengths) > 1 for name in fields)
    has_space = any(names.space_likeness(leaf(name)) for name in group)
    is_series = may_lack and (times or has_space) and sum(each.size > 1 for each in group.values()) > 1
    return all(each.size > 1 for each in times) and bool(is_grid or is_series or fields and times and has_space)


def runs_along_axis(variables: Variables, labels: Labels, request: Request) -> Runs:
    """The arrays at each index of an ensemble's or a batch's axis; or nothing."""
    field = variables[main_variable(variables, request)]
    if (dim := _run_dimension(variables, field.long_dims, labels, request)) is None:
        return []
    own = [name for name, each in variables.items() if each.long_dims == (dim,) and each.is_axis]
    numbers = (
        [f"{value:.10g}" for value in variables[own[0]].values()] if own and not variables[own[0]].is_dated else []
    )
    texts = list(labels.get(dim) or numbers or map(str, range(1, field.length(dim) + 1)))
    chosen = chosen_runs(texts, f"the axis {dim!r}", request)
    inputs = request.roles.given("inputs", variables)
    kept = {
        name: each.slices(dim, list(chosen))
        for name, each in variables.items()
        if each.long_dims != (dim,)
        if dim in each.long_dims or len(each.lengths) < 2 or each.is_axis or is_coordinate(name) or name in inputs
    }
    runs = [({name: parts[i] for name, parts in kept.items()}, note) for i, note in enumerate(chosen.values())]
    return _within_limit(runs, texts, request)


def _run_dimension(variables: Variables, dims: Sequence[str], labels: Labels, request: Request) -> str | None:
    if request.runs not in (None, NONE) and dims:
        return match("runs", request.runs or "", dims)
    named = request.roles.given("space", variables) + request.roles.given("time", variables)
    coordinates = [each for name, each in variables.items() if is_coordinate(name) or name in named]
    free = [dim for dim in dims if not any(each.long_dims == (dim,) for each in coordinates)]
    for dim in free:
        is_counted = leaf(dim) in ("number", "sample", "samples") or dim in labels and not names_variables(dim)
        if dim == RUN or len(dims) > 1 and names_runs(dim) or is_counted and len(dims) > 2:
            return dim
    return None


def _within_limit(runs: Runs, labels: Sequence[str], request: Request) -> Runs:
    sizes = [variables[main_variable(variables, request)] for variables, _ in runs]
    # A film needs no coordinates for each value, and one that stays in its file no memory at all.
    count = sum(
        each.size * (1 if len(each.lengths) > 2 else 1 + len(each.lengths)) for each in sizes if not each.frames
    )
    if len(runs) > 1 and count > MAX_NUMBERS:
        raise InputError(
            f"The {len(runs):,} experiments would take {count:,} numbers, and the limit is {MAX_NUMBERS:,}. "
            f"Choose some, as in {option('run', *labels[:2])}."
        )
    return runs


def with_components(variables: Variables, labels: Labels, request: Request) -> tuple[Variables, list[str]]:
    """An array for each entry along an axis that holds several fields, and their names."""
    main = main_variable(variables, request)
    field = variables[main]
    dims = [dim for dim in field.long_dims if dim == FIELD or names_variables(dim)]
    if request.roles.lacks == "x" and len(field.long_dims) == 2:  # what is not time can only count the fields
        timed = time_dims(variables, request)
        dims = dims or [dim for dim in field.long_dims if timed and dim not in timed]
    if (dim := next(iter(dims), None)) is None:
        return variables, []
    if any(each.long_dims == (dim,) and is_coordinate(name) for name, each in variables.items()):
        return variables, []
    if (count := field.length(dim)) > _MOST_FIELDS:
        raise InputError(f"The axis {dim!r} of {main!r} would make {count:,} fields, and the limit is {_MOST_FIELDS}.")
    usual = spare_names(count)
    wanted = listed("fields", request.roles.fields)
    own = listed("columns", request.columns) or labels.get(dim) or (wanted if len(wanted) == count else usual)
    if len(set(own)) != count:
        raise InputError(
            f"The axis {dim!r} of {main!r} holds {count} fields. Name each, as in {option('columns', *usual)}."
        )
    others = {name: each for name, each in variables.items() if dim not in each.long_dims}
    return others | dict(zip(own, field.slices(dim, range(count)), strict=True)), list(own)
