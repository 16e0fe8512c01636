"""The commands that ask more of a saved result."""

import argparse
import math
import warnings
from typing import Any

import pdeready
from pdeready.cli.cache import jax_environment
from pdeready.cli.laws import add_law_options, law_options, read_laws
from pdeready.cli.output import add_command, add_running_arguments, table_text
from pdeready.cli.reading import add_reading_arguments, read_files, reading_options
from pdeready.cli.texts import crossed, read_points, read_quantity
from pdeready.errors import InputError


def add_commands(commands: Any) -> None:
    command = add_command(commands, "compare", "set your own laws side by side", _compare)
    add = command.add_argument
    add("files", nargs="+", metavar="FILE", help="a saved result, whose data are taken; or a file for each experiment")
    add("--laws", nargs="+", action="extend", required=True, metavar="LAW", help="such as 'fourier: u_t = u_xx'")
    add_law_options(add)
    add("--seed", type=int, default=0, metavar="S", help="of the networks, beyond one space dimension")
    add_running_arguments(command)
    add_reading_arguments(command)

    add = add_command(commands, "suggest", "say what to measure next", _suggest).add_argument
    add("result", metavar="RESULT", help="a saved result")
    add("--at", metavar="POINTS", help="where a sensor could go, such as x=0:40:9 or x=2,7,12")
    add("--experiment", type=int, default=1, metavar="N", help="the run that the next one is like, by number from 1")
    add("--quiet", action="store_true", help="show no progress")

    add = add_command(commands, "derive", "give functions of the coefficients, with errors", _derive).add_argument
    add("result", metavar="RESULT", help="a saved result")
    add("formulas", nargs="+", metavar="FORMULA", help="such as 'length=sqrt(-[u_xx]/[u])'; [term] is its coefficient")

    add = add_command(commands, "band", "give the fitted field or a term, with its band", _band).add_argument
    add("result", metavar="RESULT", help="a saved result")
    add("term", nargs="?", metavar="TERM", help="such as u_x; by default the first field")
    add("--at", nargs="+", action="extend", required=True, metavar="POINTS", help="such as t=0.5 x=0:1:11")
    add("--experiment", type=int, default=1, metavar="N", help="its number, from 1")


def _compare(arguments: argparse.Namespace) -> str:
    from pdeready.files.storage.saved import is_saved_result

    laws = read_laws(arguments.laws)
    options = law_options(arguments, laws)
    data: Any
    if len(arguments.files) == 1 and is_saved_result(arguments.files[0]):
        if arguments.where or reading_options(arguments):
            raise InputError(
                "A saved result's data are already read. Name the original files to read them another way."
            )
        data = pdeready.load_result(arguments.files[0])
    else:
        data = read_files(arguments)
    with jax_environment(not arguments.no_cache):
        table = pdeready.compare(data, laws, seed=arguments.seed, progress=not arguments.quiet, **options)
    return table.to_json() if arguments.json else str(table)


def chosen_experiment(arguments: argparse.Namespace, result: "pdeready.Result") -> int:
    """Counted from 0, as in Python."""
    if not 1 <= arguments.experiment <= len(result.fitted):
        raise InputError(f"--experiment must be from 1 to {len(result.fitted)}.")
    return arguments.experiment - 1


def _suggest(arguments: argparse.Namespace) -> str:
    result = pdeready.load_result(arguments.result)
    points, axis = read_points(arguments.at and [arguments.at], "--at"), "".join(result.equation.variables.space[:1])
    if points and not axis:
        raise InputError("The law has no space, so there is no place to choose. Leave out --at.")
    if points.keys() - {axis}:
        raise InputError(f"--at takes places along {axis}, as in {axis}=0,5,10.")
    experiment = chosen_experiment(arguments, result)
    advice = pdeready.suggest(result, positions=points.get(axis), experiment=experiment, progress=not arguments.quiet)
    return advice.to_json() if arguments.json else str(advice)


def _derive(arguments: argparse.Namespace) -> str:
    from pdeready.results.format import export
    from pdeready.results.format.text import coefficient_text

    result, found = pdeready.load_result(arguments.result), {}
    for word in arguments.formulas:
        name, _, formula = (part.strip() for part in word.rpartition("="))
        value, error = result.derived(read_quantity(formula, result))
        if not math.isfinite(value):
            raise InputError(f"{formula} is not a finite real number for these coefficients. Check its signs.")
        found[name or formula] = {"value": value, "stderr": error}
    if arguments.json:
        return export.json_text(found)
    return "\n".join(
        f"{name} = {coefficient_text(each['value'], each['stderr'], plain='{} ± {}')}" for name, each in found.items()
    )


def _band(arguments: argparse.Namespace) -> str:
    points, result = crossed(read_points(arguments.at, "--at")), pdeready.load_result(arguments.result)
    experiment = chosen_experiment(arguments, result)
    with warnings.catch_warnings(action="ignore"):  # the band gives the same warnings
        fitted = result.fitted[experiment](arguments.term, **points)
    lower, upper = result.band(arguments.term, experiment, **points)
    return table_text(points | {"fit": fitted, "lower": lower, "upper": upper}, arguments.json)
