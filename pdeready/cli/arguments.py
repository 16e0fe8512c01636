"""The flags, and the options of `discover` that they stand for."""

import argparse
import re
import sys
from collections.abc import Iterable
from dataclasses import fields
from typing import Any, NoReturn

import pdeready
from pdeready.cli import evidence, predicting, reporting
from pdeready.cli.reading import add_reading_arguments
from pdeready.cli.texts import add_hidden, add_parameters, assigned, read_parameters, read_varying
from pdeready.errors import InputError
from pdeready.settings import CONSTRAINTS, TERM_LISTS, Settings

_ABOUT_TERMS = (
    "Quote terms, and separate them with commas: --terms 'u_xx, u*u_x, sin(u)'. Inside quotes a space multiplies. "
    "A list that starts with a field and a colon is for that field's equation alone: --terms 'v: v_xx, u*v'."
)
_SIGNED = ("--positions", "--times", "--missing")


class _Parser(argparse.ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """argparse would take a list that starts with a minus, such as -5,0,5, for a flag."""
        words: list[str] = []
        for word in sys.argv[1:] if args is None else args:
            if words and words[-1] in _SIGNED and re.match(r"-\.?\d", word):
                words[-1] += f"={word}"
            else:
                words.append(word)
        return super().parse_known_args(words, namespace)

    def error(self, message: str) -> NoReturn:
        hint = " Put the files before the options." if "required: FILE" in message else ""
        raise InputError(f"{message}.{hint} See '{self.prog} --help'.")


def make_parser() -> argparse.ArgumentParser:
    # No abbreviations: one that works today would break when a flag is added.
    parser = _Parser(prog="pdeready", description=pdeready.__doc__, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"pdeready {pdeready.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in {
        "discover": "find the equation behind the measurements",
        "fit": "estimate the coefficients of known terms",
        "inspect": "show what is read from a file",
    }.items():
        command = commands.add_parser(name, help=purpose, description=f"{purpose.capitalize()}.", allow_abbrev=False)
        command.add_argument("files", nargs="+", metavar="FILE", help="a file for each experiment, or for each sensor")
        if name != "inspect":
            _add_output(command)
            _add_library(command, search=name == "discover")
            _add_training(command)
        add_reading_arguments(command)
    predicting.add_commands(commands)
    evidence.add_commands(commands)
    reporting.add_commands(commands)
    return parser


def _add_output(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("output").add_argument
    add("--out", metavar="DIR", help="write the saved result, the plots and an HTML report into this folder")
    add("--json", action="store_true", help="print one JSON object in place of the text")
    add("--quiet", action="store_true", help="show no progress")
    add("--no-cache", action="store_true", help="keep no compiled code and no checkpoints in the user's cache folder")


def _add_library(command: argparse.ArgumentParser, search: bool) -> None:
    add = command.add_argument_group("terms", _ABOUT_TERMS).add_argument
    listed: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "TERMS"}
    add("--time-order", type=int, metavar="N", help="the order of the time derivative on the left")
    add("--lhs", **listed, help="another left-hand side, such as u_xt")
    if search:
        add("--space-order", type=int, metavar="M", help="the highest space derivative in the library")
        add("--degree", type=int, metavar="K", help="the most factors in one term of the library")
        add("--terms", **listed, help="a library of your own")
        add("--extra-terms", **listed, help="terms to add to the library")
        add("--include", **listed, help="terms that must be in the equation")
        add("--exclude", **listed, help="terms that must stay out")
    else:
        add("--terms", **listed, required=True, help="the terms of the right-hand side")
        add_hidden(add)
    add("--known", nargs="+", action="extend", metavar="TERM=VALUE", help="known coefficients, such as u_xx=0.1")
    add("--tie", nargs="+", action="append", metavar="TERMS", help="terms that share one coefficient; may be repeated")
    named: dict[str, Any] = {"nargs": "*", "action": "extend", "metavar": "NAME"}
    add("--arbitrary-zero", **named, help="fields whose zero is a convention, as for Celsius; all, if none is named")
    add("--conserved", **named, help="fields whose total changes only through the ends; all, if none is named")
    add("--mirror", **named, help="axes along which the law is the same in a mirror; x,u if u changes sign with x")
    add(
        "--varying",
        nargs="+",
        action="extend",
        metavar="TERM=NAME",
        help="coefficients that vary, such as u_x=x, u=u, u=x,y for a map or u=run; or none",
    )
    add(
        "--conservative",
        action=argparse.BooleanOptionalAction,
        help="whether a diffusivity that varies stands inside the derivative, as in (D u_x)_x",
    )
    add_parameters(add, "first guesses of the numbers inside terms, such as K=1 for u/(K+u)")
    add("--geometry", metavar="NAME", help="flat, cylinder, sphere or polar: which Laplacian the library has")
    add("--flow", nargs="+", metavar="FIELD", help="a velocity without divergence, such as u,v, along x,y; or none")


def _add_training(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("method", "The method's preset decides whatever is not given.").add_argument
    add("--method", default="default", help="default; networks, for a film too; quick; or paper, as published")
    add("--time-limit", type=float, metavar="SECONDS", help="then stop searching, and print the best law so far")
    add("--seed", type=int, metavar="S", help="the same seed gives the same result")
    add("--adam-steps", type=int, metavar="N", help="steps of Adam")
    add("--devices", type=int, metavar="N", help="share the work among this many of JAX's devices")
    add("--lbfgs-steps", type=int, metavar="N", help="the most iterations of L-BFGS")
    add("--learning-rate", type=float, metavar="RATE", help="Adam's learning rate")
    for prefix, network in (("field", "U"), ("law", "N")):
        add(f"--{prefix}-width", type=int, metavar="N", help=f"the width of {network}'s hidden layers")
        add(f"--{prefix}-depth", type=int, metavar="N", help=f"the number of {network}'s hidden layers")
    add("--collocation", type=int, metavar="N", help="points at which each step enforces the equation")
    add("--resample-every", type=int, metavar="N", help="steps between fresh collocation points")
    add("--activation", metavar="NAME", help="rational, tanh or sine")
    add("--derivatives", metavar="NAME", help="auto, taylor or nested")
    add("--importance", metavar="NAME", help="the rule by which terms are eliminated: magnitude or optimal")


def discovery_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of `discover` or `fit`. A flag has the name of its field of `Settings`."""
    names = [field.name for field in fields(Settings) if field.name != "inputs"]  # the reader marks the inputs
    options = {name: value for name in names if (value := getattr(arguments, name, None)) is not None}
    for name in options.keys() & TERM_LISTS:
        by_field: dict[str, list[str]] = {}
        for field, term in assigned(name, options[name]):
            by_field.setdefault(field, []).append(term)
        options[name] = by_field
    options |= {name: options[name] or True for name in options.keys() & CONSTRAINTS}
    if "known" in options:
        options["known"] = _known(options["known"])
    if "varying" in options:
        options["varying"] = read_varying(options["varying"])
    if "parameters" in options:
        options["parameters"] = read_parameters(options["parameters"])
    if "tie" in options:
        options["tie"] = [group for words in options["tie"] for group in _tied(words)]
    return options


def _known(words: Iterable[str]) -> dict[str, dict[str, float]]:
    known: dict[str, dict[str, float]] = {}
    for field, assignment in assigned("known", words):
        term, _, value = assignment.partition("=")
        try:
            known.setdefault(field, {})[term.strip()] = float(value)
        except ValueError:
            raise InputError(f"--known takes a term and a number, as in u_xx=0.1, not {assignment!r}.") from None
    return known


def _tied(words: list[str]) -> list[list[str]]:
    """`u_xx u_yy` is one group, and `u_xx,u_yy v_xx,v_yy` is two."""
    if any(":" in word for word in words):
        raise InputError("--tie takes no field: terms are tied in every equation that has them. Leave the field out.")
    groups = [[term for _, term in assigned("tie", [word])] for word in words]
    return groups if all(len(group) > 1 for group in groups) else [[term for group in groups for term in group]]
