"""Check measurements and options against each other. Nothing here imports JAX, so refusals are quick."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError, option
from pdeready.measurements import Measurements
from pdeready.measurements.checks import check_usable
from pdeready.measurements.model import check_same_units
from pdeready.problem.records import check_together
from pdeready.settings import Settings
from pdeready.terms.algebra import Variables
from pdeready.terms.flow import flow_library, with_flow
from pdeready.terms.geometry import radius_of
from pdeready.terms.hidden import check_hidden
from pdeready.terms.library import SPACE_ORDER, Library, build_library, space_orders
from pdeready.terms.varying import asked_curves, check_parameter_names, check_parameters_used

Data = Measurements | Sequence[Measurements]

_TIMES_FOR_SECOND_ORDER = 8  # a second-order law can thread fewer snapshots, whatever they show
_NAME_TIME = f"If one is time, call it 't' or read the data with {option('time', 'NAME')}."


def as_experiments(data: Data, settings: Settings | None = None) -> tuple[Measurements, ...]:
    """Where the `settings` let splines carry the fields, limits count all runs together."""
    experiments = tuple(data) if isinstance(data, list | tuple) else (data,)
    if not experiments:
        raise InputError("The list of experiments is empty. Give at least one.")
    for number, each in enumerate(experiments, 1):
        if not isinstance(each, Measurements):
            raise InputError(
                f"Expected Measurements, not {type(each).__name__}. Read a file with pdeready.load, or use "
                "Measurements.from_points, from_grid, from_frame or from_xarray."
            )
        is_part = settings is not None and settings.method in ("default", "quick") and len(each.coords) <= 2
        try:
            check_usable(each, is_part, (*settings.inputs, *each.inputs) if settings and is_part else ())
        except InputError as error:
            raise InputError(f"Experiment {number}: {error}" if len(experiments) > 1 else str(error)) from None
        if set(each.coords) != set(experiments[0].coords) or set(each.fields) != set(experiments[0].fields):
            names = [", ".join([*one.coords, *one.fields]) for one in (experiments[0], each)]
            raise InputError(f"Experiment 1 has {names[0]} but experiment {number} has {names[1]}. Name them alike.")
    check_same_units(experiments, "experiment")
    if settings and is_part:
        check_together(experiments, settings.select_terms)
    return experiments


def variables_of(experiments: Sequence[Measurements], settings: Settings) -> Variables:
    """The data's names, if the method can serve so many."""
    coordinates = tuple(sorted(experiments[0].coords, key=lambda name: name != "t"))
    variables = Variables(coordinates, (*experiments[0].fields, *settings.hidden), settings.parameters)
    if settings.hidden:
        _check_hidden_names(variables, settings)
    check_parameter_names(variables)
    if settings.geometry != "flat":
        _check_round(experiments, variables, settings)
    if not variables.timed and len(coordinates) > 2:
        raise InputError(
            f"A steady field may have one or two coordinates, and these data have ({', '.join(coordinates)}). "
            + _NAME_TIME
        )
    if settings.method == "paper" and not (variables.timed and variables.space):
        raise InputError("method='paper' needs time and a position. For an ODE or a steady field, leave out method.")
    if (settings.field_width or len(variables.fields)) < len(variables.fields):
        raise InputError(f"field_width must be at least the number of fields, {len(variables.fields)}.")
    if settings.method == "quick" and len(variables.coordinates) > 2:
        raise InputError("method='quick' serves one space dimension. Use the default method for these data.")
    return variables


def _check_hidden_names(variables: Variables, settings: Settings) -> None:
    if not variables.timed or len(variables.space) > 1 or settings.method not in ("default", "quick"):
        raise InputError("hidden serves data over time alone or on a line, by the default or the quick method.")
    names = [*variables.coordinates, *variables.fields]
    for name in settings.hidden:
        if names.count(name) > 1 or name in settings.inputs or not name.isidentifier():
            raise InputError(f"A hidden field needs a plain name that nothing else has, and {name!r} is not one.")


def _values(data: Measurements, name: str) -> np.ndarray:
    """The distinct values of a coordinate. A film is not flattened for them."""
    return data.grid.axes[name] if data.grid else np.unique(data.coords[name])


def _check_round(experiments: Sequence[Measurements], variables: Variables, settings: Settings) -> None:
    r = radius_of(variables, settings.geometry)
    if (least := min(_values(each, r).min() for each in experiments)) < 0:
        raise InputError(
            f"The radius {r} goes down to {least:g}. Measure it from the centre, so that none is negative."
        )
    if settings.conserved:
        raise InputError("conserved serves flat geometry only. Give the divergences that you expect in terms.")


def _check_steady(variables: Variables, settings: Settings) -> None:
    listed, u = ", ".join(variables.space), variables.fields[0]
    if not settings.lhs or settings.time_order is not None:
        example = " + ".join(variables.name(variables.derivative(u, axis, axis)) for axis in variables.space)
        raise InputError(
            f"The data have no time: their coordinates are ({listed}). {_NAME_TIME} For a steady field, give the "
            f"left-hand side, as in {option('lhs', example)}, and no order in time."
        )


def libraries(experiments: Sequence[Measurements], settings: Settings, is_film: bool = False) -> list[Library]:
    """The library of each stage of the search, the smallest first. A film can afford all at once."""
    variables = variables_of(experiments, settings)
    if settings.hidden and settings.select_terms:
        raise InputError("Too many laws could stand behind a hidden field. Give its terms to fit, or laws to compare.")
    if not variables.timed:
        _check_steady(variables, settings)
    inputs = (*settings.inputs, *(name for each in experiments for name in each.inputs))
    for name in set(inputs) - set(variables.fields):
        raise InputError(f"The input {name!r} is not a field. The fields are {', '.join(variables.fields)}.")
    first, *later = (
        (settings.space_order if settings.space_order is not None else SPACE_ORDER,)
        if is_film
        else space_orders(variables, settings)
    )
    if settings.flow:
        stages = [flow_library(with_flow(variables, settings, inputs), inputs, settings, first)]
    else:
        stages = [build_library(variables, inputs, settings, first, is_film)]
    check_parameters_used(stages[0])
    asked_curves(stages[0], settings)
    with contextlib.suppress(InputError):  # a later stage that is too large is left out: the user did not ask for it
        stages += [build_library(variables, inputs, settings, order) for order in later]
    if settings.hidden:
        check_hidden(stages[0], stages[0].forms[0], settings.hidden)
    if (
        settings.hidden
        or variables.timed
        and all(len(_values(each, "t")) < _TIMES_FOR_SECOND_ORDER for each in experiments)
    ):
        return [replace(stage, forms=stage.forms[:1]) for stage in stages]
    return stages
