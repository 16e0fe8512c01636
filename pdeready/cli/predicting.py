"""The commands `simulate` and `validate`."""

import argparse
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

import pdeready
from pdeready.cli.cache import jax_environment
from pdeready.cli.evidence import chosen_experiment
from pdeready.cli.laws import is_law, read_equations
from pdeready.cli.output import add_command, add_running_arguments, output_file, table_text
from pdeready.cli.reading import add_reading_arguments, read_files, reading_options
from pdeready.cli.texts import (
    add_parameters,
    crossed,
    read_formula,
    read_parameters,
    read_points,
)
from pdeready.errors import InputError
from pdeready.runtime.atomic import checked_path

_LAW = "a saved result, or an equation with all its numbers, such as 'u_t = 0.1*u_xx'"
_VALUES = "the values of names in the equation, such as K=0.5"
_LISTED: dict[str, Any] = {"nargs": "+", "action": "extend"}


def add_commands(commands: Any) -> None:
    add = add_command(commands, "simulate", "run a law forward", _simulate).add_argument
    add("law", metavar="LAW", help=_LAW)
    add_parameters(add, _VALUES)
    add("--grid", **_LISTED, metavar="POINTS", help="where to solve, such as t=0:10:101 x=-1:1:128")
    add("--start", **_LISTED, metavar="FORMULA", help="the field at the first time, such as 'u=exp(-x**2)' 'u_t=0'")
    for side in ("lower", "upper"):
        add(
            f"--{side}",
            **_LISTED,
            metavar="CONDITION",
            help=f"what holds at the {side} end, such as 'u=20+sin(t)' or 'y: u_y=0'; or fitted, or none",
        )
    add("--periodic", **_LISTED, metavar="AXIS", help="the axes whose ends meet")
    add("--mask", metavar="FILE", help="a picture of the grid that is zero where not to solve; or none")
    add("--edge", **_LISTED, metavar="CONDITION", help="what holds along the mask's edge: 'u=0', insulated or fitted")
    add("--at", **_LISTED, metavar="POINTS", help="where to give values in place of the grid, such as x=0,5,12")
    add("--experiment", type=int, default=1, metavar="N", help="the result's run to follow, by number from 1")
    add("--out", metavar="FILE", help="write a .csv or .h5 file, and print no table")
    add("--quiet", action="store_true", help="show no progress")

    command = add_command(commands, "validate", "predict a run that a law has not seen", _validate)
    add = command.add_argument
    add("law", metavar="LAW", help=_LAW)
    add("files", nargs="*", metavar="FILE", help="the run to predict; with none, part of the result's data is held out")
    add_parameters(add, _VALUES)
    add("--grid", type=int, metavar="N", help="the number of points to solve on along each axis")
    add("--out", metavar="FILE", help="write the prediction at the run's points to a .csv or .h5 file")
    add_running_arguments(command)
    add_reading_arguments(command)


def _parameters(arguments: argparse.Namespace) -> dict[str, float]:
    if arguments.parameters and not is_law(arguments.law):
        raise InputError("A saved result has its own parameters. To give others, write out the equation.")
    return read_parameters(arguments.parameters)


def _simulate(arguments: argparse.Namespace) -> str:
    out = None if arguments.out is None else output_file(arguments.out, [arguments.law, arguments.mask or ""])
    parameters = _parameters(arguments)
    source: Any
    if is_law(arguments.law):
        points = read_points(arguments.grid, "--grid")
        is_timed = "t" in points or bool(re.search(r"_\w*t\s*=", arguments.law))
        if not points or is_timed and not arguments.start:
            raise InputError("An equation needs a grid and a start, as in --grid t=0:1:11 x=0:1:64 --start 'u=sin(x)'.")
        source = read_equations(arguments.law, ["t"] * is_timed + [x for x in points if x != "t"], (), parameters)
        variables, field = source[0].variables, None
    else:
        source = pdeready.load_result(arguments.law)
        variables, field = source.equation.variables, source.fitted[chosen_experiment(arguments, source)]
    names, axes = variables.coordinates, list(variables.space)
    boundary = _boundary(arguments, axes, variables.timed)
    grid: dict[str, Any] = read_points(arguments.grid, "--grid", [x for x in axes if boundary.get(x) == "periodic"])
    wanted = read_points(arguments.at, "--at")
    if strange := (grid | wanted).keys() - set(names):
        raise InputError(f"The law's coordinates are {', '.join(names)}, not {min(strange)}.")
    if wanted and (missing := set(names) - (grid | wanted).keys()):
        raise InputError(f"Give the points of {min(missing)} too, with --at or --grid.")
    assignments = (word.rpartition("=") for word in arguments.start or ())
    start = {name.strip() or variables.fields[0]: read_formula(text, axes) for name, _, text in assignments}
    at = crossed({name: (grid | wanted)[name] for name in names}) if wanted else None
    # With none stated, the default is left to `simulate`, which knows whether a result's film has a mask.
    stated = boundary if arguments.lower or arguments.upper or arguments.periodic or arguments.edge else None
    mask = arguments.mask and arguments.mask != "none" and _mask(arguments.mask, axes)
    run = pdeready.simulate(
        source,
        start=start or None,
        boundary=stated,
        mask=mask,
        field=field,
        at=at,
        progress=not arguments.quiet,
        **grid,
    )
    if out:
        run.save(out)
    return f"Wrote {len(run):,} points to {out}." if out and not arguments.json else _table(run, arguments.json)


def _mask(name: str, axes: Sequence[str]) -> Any:
    """A function of the grid's points. The picture is stretched over them, with x across it and y down."""
    from pdeready.files.formats import pixels_of
    from pdeready.files.request import Request

    pixels = pixels_of(checked_path(name, "--mask"), Request(is_picture=True))
    if pixels is None or len(pixels.values.shape) != 3 or len(axes) != 2:
        raise InputError("--mask takes one image or one plain matrix of numbers, for a law in a plane.")
    inside = np.any([np.nan_to_num(each[:]) != 0 for each in pixels.channels().values()], 0)
    inside = inside if list(axes) == ["y", "x"] else inside.T

    def at(*places: np.ndarray) -> np.ndarray:
        shares = ((each - each.min()) / np.ptp(each) for each in places)
        return inside[*(np.rint(share * (n - 1)).astype(int) for share, n in zip(shares, inside.shape, strict=True))]

    return at


def _table(run: "pdeready.Measurements", json: bool) -> str:
    return table_text(run.coords | run.fields, json)


def _boundary(arguments: argparse.Namespace, axes: Sequence[str], is_timed: bool) -> dict[str, Any]:
    periodic, words = arguments.periodic or [], [arguments.lower or [], arguments.upper or []]
    sides = [[tuple(part.strip() for part in word.rpartition(":")[::2]) for word in own] for own in words]
    if not axes and (periodic or any(words)):
        raise InputError("The law has no space, and so no ends. Leave them out, or add an axis to --grid.")
    for axis in {*periodic, *(axis for side in sides for axis, _ in side if axis)} - set(axes):
        raise InputError(f"The axes are {', '.join(axes)}, not {axis}.")
    boundary: dict[str, Any] = {"mask": _end(arguments.edge, ["t"] * is_timed + [*axes])} if arguments.edge else {}
    is_masked = bool(arguments.edge) or arguments.mask not in (None, "none")
    left_out = ["none" if is_masked or is_law(arguments.law) else "fitted"]
    for axis in axes:
        meant = (axis,) if axis in periodic and len(axes) > 1 else (axis, "")
        texts = [[text for name, text in side if name in meant] for side in sides]
        if any(texts) and axis in periodic:
            raise InputError(f"{axis} is periodic, so it has no ends. Leave out --periodic, or the conditions.")
        if any(texts):
            along = ["t"] * is_timed + [other for other in axes if other != axis]
            boundary[axis] = [_end(own or left_out, along) for own in texts]
        elif axis in periodic or not is_masked:
            boundary[axis] = "periodic" if axis in periodic or arguments.start and is_timed else "fitted"
    return boundary


def _end(texts: Sequence[str], along: Sequence[str]) -> Any:
    if list(texts) in (["fitted"], ["insulated"], ["none"]):
        return {} if texts[0] == "none" else texts[0]
    pairs = [text.split("=") for text in texts]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(
            f"An end takes conditions such as 'u=20' or 'u_x=0', or fitted, or none; not {' '.join(texts)!r}."
        )
    return {term.strip(): read_formula(value, along) for term, value in pairs}


def _validate(arguments: argparse.Namespace) -> str:
    out = None if arguments.out is None else output_file(arguments.out, [arguments.law, *arguments.files])
    if not arguments.files and (is_law(arguments.law) or arguments.where or reading_options(arguments)):
        raise InputError("Name the file of the run to predict, after the law and before the options.")
    parameters = _parameters(arguments)
    result = None if is_law(arguments.law) else pdeready.load_result(arguments.law)
    run, *others = read_files(arguments) if arguments.files else [None]
    if others:
        raise InputError(f"validate predicts one run, and these are {len(others) + 1}. Name one file, or use --run.")
    source: Any = result
    if result is None and run:
        source = read_equations(arguments.law, list(run.coords), run.fields, parameters)
    with jax_environment(not arguments.no_cache):
        validation = pdeready.validate(source, run, grid=arguments.grid, progress=not arguments.quiet)
    if out:
        validation.prediction.save(out)
    return validation.to_json() if arguments.json else str(validation)
