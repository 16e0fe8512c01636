"""From a source's arrays to its experiments."""

from collections.abc import Sequence
from dataclasses import replace

from pdeready.errors import InputError
from pdeready.files.grids.absent import as_series, steady_axes
from pdeready.files.grids.dimensions import check_placed, is_coordinate, placed_dims, with_given_axes, with_named_axes
from pdeready.files.grids.fitting import from_variables, has_fitting_field
from pdeready.files.grids.pdebench import with_pdebench_dimensions
from pdeready.files.grids.stacks import Labels, runs_along_axis, runs_in_groups, with_components
from pdeready.files.grids.variable import Variables
from pdeready.files.repeats import without_copies
from pdeready.files.request import Request, lacking
from pdeready.files.roles import NONE, listed, quoted
from pdeready.files.runs import check_one_run
from pdeready.files.tables.absent import assumption
from pdeready.files.tables.kinds import names_a_sensor
from pdeready.files.tables.meaning import from_table
from pdeready.measurements import Measurements
from pdeready.measurements.names import leaf


def from_arrays(
    variables: Variables, request: Request, notes: Sequence[str] = (), labels: Labels | None = None
) -> list[Measurements]:
    if request.runs == NONE:
        found = from_arrays(variables, replace(request, runs=None, single=False), notes, labels)
        return [without_copies(Measurements.merge(*found))] if len(found) > 1 else found
    groups, are_runs = runs_in_groups(variables, request)
    if groups:
        own = replace(request, run=(), may_be_part=not are_runs)
        return [data for group, note in groups for data in _from_group(group, own, [note, *notes], labels or {})]
    return _from_group(variables, request, list(notes), labels or {})


def _from_group(variables: Variables, request: Request, notes: list[str], labels: Labels) -> list[Measurements]:
    variables, request = _without_aliases(variables, request), _in_order_of_labels(request, variables, labels)
    if request.roles.axes is None:
        variables = with_pdebench_dimensions(variables)
    if space := steady_axes(variables, request):
        request = lacking(request, "t")
        notes.append(assumption("t", space, ()))
    variables, request = with_named_axes(variables, request, notes)
    if not (request.runs or request.run or request.given) and has_fitting_field(variables, request.roles):
        variables = _without_unplaced(variables, request, notes)
    if not (runs := runs_along_axis(variables, labels, request)):
        check_one_run(request)
    found = []
    for run, note in runs or [(variables, "")]:
        parts, components = with_components(run, labels, request)
        if request.roles.lacks != "x":
            components = [name for name in components if name == "T" or not is_coordinate(name)]
        own = replace(request, roles=replace(request.roles, fields=request.roles.fields or components or None))
        parts = with_given_axes(parts, own)
        own_notes = [note, *notes] if note else notes
        if table := as_series(parts, own, own_notes):
            roles = replace(own.roles, axes=None)
            found += from_table(table, replace(own, roles=roles, given={}, runs=None, run=()))
            continue
        check_placed(parts, own)
        found.append(from_variables(parts, own, own_notes))
    return found


def _in_order_of_labels(request: Request, variables: Variables, labels: Labels) -> Request:
    """Positions that are given by the sensors' names, in the order of the axis that has those names."""
    if not (sensors := listed("sensors", request.sensors)):
        return request
    numbered = [each for each in variables.values() if each.is_axis and len(each.lengths) == 1 and not each.is_dated]
    numbers = [
        [f"{value:.10g}" for value in each.values()] for each in numbered if names_a_sensor("".join(each.long_dims))
    ]
    own = next((list(texts) for texts in (*labels.values(), *numbers) if set(sensors) <= set(texts)), None)
    if own is None:
        raise InputError(
            f"The sensors {quoted(sensors)} are named, but no axis has those labels. List plain positions."
        )
    placed = {axis.name: replace(axis, values=axis.by_name(sensors, own)) for axis in request.given_along("x")}
    return replace(request, given={**request.given, **placed})


def _without_unplaced(variables: Variables, request: Request, notes: list[str]) -> Variables:
    """Beside a field that fits, an array with an axis that has no coordinate is not split up."""
    placed = placed_dims(variables, request)
    stacks = [name for name, each in variables.items() if len(each.long_dims) > 2 and not placed >= set(each.long_dims)]
    notes += [f"Arrays not used: {quoted(stacks)}."] * bool(stacks)
    return {name: each for name, each in variables.items() if name not in stacks}


def _without_aliases(variables: Variables, request: Request) -> Variables:
    """One name for each array: the one that the user gives or that says what it is, and otherwise its first."""
    roles = request.roles
    wanted = {
        name.lstrip("/")
        for role in ("time", "space", "fields", "inputs")
        for name in listed(role, getattr(roles, role))
    }
    kept = dict(variables)
    for name, each in variables.items():
        if each.origin not in variables:
            continue
        is_named = (
            name.lstrip("/").partition(" (")[0] in wanted or leaf(name) in wanted and leaf(each.origin) not in wanted
        )
        is_better = is_named or is_coordinate(name) and not is_coordinate(each.origin)
        kept.pop(each.origin if is_better else name, None)
    return kept
