"""Laws as they are typed on a command line: to run with all their numbers, or to compare."""

import argparse
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pdeready
from pdeready.cli.texts import add_hidden, add_parameters, read_parameters, read_varying
from pdeready.errors import InputError
from pdeready.terms.algebra import Coordinate, Derivative, Variables
from pdeready.terms.parse import parse_term
from pdeready.terms.vectors import PRESSURE

if TYPE_CHECKING:
    from pdeready.results import Equation

_DERIVATIVE = re.compile(r"([^\W\d]\w*)_\w+")
_DRIVE = re.compile(r"\b[A-Za-z]:\\")  # the start of a path on Windows


def is_law(text: str) -> bool:
    """Whether an argument is an equation, and not the name of a saved result."""
    return "=" in text and not text.lower().endswith((".h5", ".hdf5"))


def read_equations(
    text: str, coordinates: Sequence[str], fields: Iterable[str], parameters: Mapping[str, float]
) -> list["Equation"]:
    """From 'u_t = 0.1*u_xx - u*u_x'. Semicolons join a system's equations."""
    sides = [[side.strip() for side in part.split("=")] for part in text.split(";") if part.strip()]
    find = _DERIVATIVE.fullmatch if "t" in coordinates else _DERIVATIVE.search  # a steady law may start u_xx + u_yy
    own = [found[1] for pair in sides if len(pair) == 2 and (found := find(pair[0]))]
    if not sides or len(own) < len(sides):
        raise InputError(f"Write a law with all its numbers, as in 'u_t = 0.1*u_xx - u*u_x', not {text!r}.")
    names = dict.fromkeys([*own, *fields])
    if taken := parameters.keys() & {*names, *coordinates}:
        raise InputError(f"{min(taken)} is a field or a coordinate, so it cannot be a parameter. Choose another name.")
    variables = Variables(tuple(coordinates), tuple(names), tuple(parameters.items()))
    slopes = (re.search(rf"\b{PRESSURE}_(\w+)", right) for _, right in sides)
    flow = tuple((field, found[1]) for field, found in zip(own, slopes, strict=True) if found)
    if PRESSURE not in names and len(flow) > 1 and sorted(axis for _, axis in flow) == sorted(variables.space):
        variables = replace(variables, fields=(*names, PRESSURE), flow=flow)
    rights = [_coefficients(right, variables) for _, right in sides]
    inside = [{name for term in right for name in parse_term(term, variables).parameters()} for right in rights]
    if unused := parameters.keys() - set().union(*inside):
        raise InputError(f"The law has no parameter {min(unused)}. Check its spelling, or leave it out.")
    return [
        pdeready.Equation(
            left,
            right,
            variables=variables,
            parameters={k: (value, 0.0) for k, value in parameters.items() if k in own},
        )
        for (left, _), right, own in zip(sides, rights, inside, strict=True)
    ]


def _coefficients(text: str, variables: Variables) -> dict[str, float]:
    """Summand by summand, so that a divergence such as (u**m*u_x)_x stays one term and is solved as a flux."""
    from pdeready.analysis.written import summands

    found: dict[str, float] = {}
    for value, part, _ in summands(text):
        term = parse_term(part, variables)
        (number, product), *others = term.summands
        plain = [factor for factor in product if isinstance(factor, Derivative | Coordinate)]
        is_monomial = not others and len(plain) == len(product)  # so that u/20 is 0.05 times u
        name, value = (variables.monomial(plain).name, value * number) if is_monomial else (term.name, value)
        found[name] = found.get(name, 0.0) + value
    return {name: value for name, value in found.items() if value}


def add_law_options(add: Callable[..., Any]) -> None:
    """The flags that go with --laws."""
    add_parameters(add, "first guesses of the numbers inside the laws' terms, such as K=1")
    add(
        "--varying",
        nargs="+",
        action="extend",
        metavar="LAW:TERM=NAME",
        help="a law's coefficients that vary, after its name, such as 'ageing: u_xx=t'",
    )
    add("--conservative", action=argparse.BooleanOptionalAction, help="whether a diffusivity varies as in (D u_x)_x")
    add_hidden(add)


def law_options(arguments: argparse.Namespace, laws: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `compare`'s keyword arguments that were given."""
    by_law: dict[str, list[str]] = {}
    for word in arguments.varying or ():
        name, _, rest = (part.strip() for part in word.partition(":"))
        if name not in laws:
            example = f"{next(iter(laws), 'ageing')}: u_xx=t"
            raise InputError(f"--varying starts with the name of one of the laws, as in {example!r}, not {word!r}.")
        by_law.setdefault(name, []).append(rest)
    options = {
        "parameters": read_parameters(arguments.parameters) or None,
        "varying": {name: read_varying(words) for name, words in by_law.items()} or None,
        "conservative": arguments.conservative,
        "hidden": arguments.hidden,
    }
    options = {name: value for name, value in options.items() if value is not None}
    if options and not laws:
        raise InputError(f"--{min(options)} is for the laws to compare. Give --laws too, or leave it out.")
    return options


def read_laws(words: Iterable[str]) -> dict[str, Any]:
    """From 'name: law', where the law is a text or a saved result. With no name, a law is called by its text."""
    laws: dict[str, Any] = {}
    for word in words:
        name, _, law = (part.strip() for part in word.rpartition(":"))
        if (drive := _DRIVE.search(word)) and not is_law(law):
            name, law = word[: drive.start()].rstrip(": "), word[drive.start() :]
        if (name or law) in laws:
            raise InputError(f"Two laws are called {name or law!r}. Give each its own name.")
        laws[name or law] = law if is_law(law) else pdeready.load_result(law)
    return laws
