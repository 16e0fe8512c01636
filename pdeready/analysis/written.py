"""Laws that a user wrote down, as one library with a form for each."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from pdeready.errors import InputError
from pdeready.results import Candidate, Equation, Result
from pdeready.settings import Settings
from pdeready.terms.algebra import RUN, Term, Variables
from pdeready.terms.library import Library, Template
from pdeready.terms.parse import parse_term
from pdeready.terms.syntax import MAX_LENGTH
from pdeready.terms.varying import asked_curves, is_map

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_TOKEN = re.compile(rf"(?:\*\*|[*/^])\s*[+-]|[^\W\d]\w*|{_NUMBER}|.", re.DOTALL)  # a sign alone starts a summand
_GIVEN = re.compile(rf"({_NUMBER})(?![\d.]|\s*(?:\*\*|\^))\s*(?:\*|(?=/))?(.*)", re.DOTALL)
_EXAMPLE = "'u_t = u_xx + u', or 'u_t = 0.1*u_xx + u' to give a coefficient"


class Written(NamedTuple):
    """One equation. A coefficient of None is free. `curves` says what some vary along, and whether conservatively."""

    lhs: Term
    coefficients: dict[Term, float | None]
    curves: dict[Term, tuple[str, bool]]


def _signed(text: str) -> list[tuple[float, str]]:
    """Each with its sign. A sum in brackets stays whole, and so has one coefficient."""
    found, depth = [(1.0, "")], 0
    for token in _TOKEN.findall(text):
        depth += (token == "(") - (token == ")")
        sign, so_far = found[-1]
        if depth or token not in "+-":
            found[-1] = sign, so_far + token
        elif so_far.strip():
            found.append((float(token + "1"), ""))
        else:
            found[-1] = sign * float(token + "1"), ""
    return [(sign, part.strip()) for sign, part in found]


def summands(text: str) -> Iterator[tuple[float, str, bool]]:
    """Of a right-hand side: the number in front or else the sign, the rest, and whether there was a number."""
    for sign, part in _signed(text.replace("−", "-")):
        if not part:
            raise InputError(f"A term is missing. Write a law as {_EXAMPLE}.")
        given = _GIVEN.fullmatch(part)
        if given and not re.match(r"1\s*(/|$)", part):  # 1 is the constant term, and 1/x is a term too
            rest = given[2].strip()
            yield sign * float(given[1]), "1" + rest if rest[:1] in ("", "/") else rest, True
        else:
            yield sign, part, False


def _coefficient(value: float, text: str, is_given: bool, variables: Variables) -> tuple[Term, float | None]:
    term = parse_term(text, variables)
    if is_given:
        return term, value
    if len(term.summands) == 1 and term.summands[0][0] != 1 and re.search(rf"[*/]\s*{_NUMBER}$", text):
        raise InputError(f"Write the number in {text!r} first to give the coefficient, or leave it out to fit it.")
    return term, None


def _with_values(term: str, equation: Equation) -> str:
    """The text of a term, with numbers in the place of its parameters."""
    values = {name: f"({value!r})" for name, value in equation.variables.parameters}
    return re.sub(rf"{_NUMBER}|[^\W\d]\w*", lambda word: values.get(word[0], word[0]), term)


def _equation(law: str | Equation, variables: Variables) -> Written:
    curves: dict[Term, tuple[str, bool]] = {}
    if isinstance(law, Equation):
        left = law.lhs
        terms = {name: parse_term(_with_values(name, law), variables) for name in law.coefficients}
        # The solver cannot hold a curve fixed, and its mean would be another law. So a curve is fitted anew.
        pairs = [(terms[name], None if name in law.curves else value) for name, value in law.coefficients.items()]
        curves = {terms[name]: (curve.along, curve.conservative) for name in terms if (curve := law.curves.get(name))}
    elif not isinstance(law, str) or law.count("=") != 1 or len(law) > MAX_LENGTH:
        raise InputError(f"Write a law as {_EXAMPLE}, not as {repr(law)[:80]}.")
    else:
        left, right = law.split("=")
        pairs = [_coefficient(*summand, variables) for summand in summands(right)]
    lhs = parse_term(left, variables)
    if not lhs.linear or len({each.field for each in lhs.derivatives()}) > 1:
        raise InputError(f"The left-hand side must be a derivative of one field, such as u_t, not {lhs.name}.")
    if not pairs and variables.timed:
        raise InputError("The equation has no term on its right. Give at least one.")
    pairs = pairs or [(variables.monomial([]), 0.0)]  # as in Laplace's equation
    for term, value in pairs:
        if lhs.derivatives() <= term.derivatives():
            raise InputError(f"{term.name} cannot be on the right of {lhs.name}. Take it out.")
        if sum(term == other for other, _ in pairs) > 1:
            raise InputError(f"{term.name} is there twice. Write it once.")
        if value is not None and not math.isfinite(value):
            raise InputError(f"The coefficient of {term.name} must be a finite number.")
    for along in {along for along, _ in curves.values() if not is_map(along)} - {
        *variables.coordinates,
        *variables.fields,
        RUN,
    }:
        raise InputError(f"A coefficient varies along {along!r}, which the data do not have.")
    return Written(lhs, dict(pairs), curves)


def written(law: Any, variables: Variables) -> dict[str, Written]:
    """By field, in the fields' order. A system is a list, a dictionary, or a text with semicolons."""
    law = law.equations if isinstance(law, Result | Candidate) else law
    law = list(law.values()) if isinstance(law, Mapping) else law
    law = [part for part in re.split(r"[;\n]", law) if part.strip()] if isinstance(law, str) else law
    equations = [_equation(each, variables) for each in (law if isinstance(law, list | tuple) and law else [law])]
    by_field = {next(iter(each.lhs.derivatives())).field: each for each in equations}
    if len(by_field) < len(equations):
        raise InputError("One field has two equations. Give each law its own name.")
    return {field: by_field[field] for field in variables.fields if field in by_field}


def library_of(laws: Sequence[Mapping[str, Written]], variables: Variables) -> Library:
    """Form k is law k."""
    positions: dict[Term, int] = {}

    def position(term: Term) -> int:
        return positions.setdefault(term, len(positions))

    def template(field: str, equation: Written) -> Template:
        free = tuple(position(term) for term, value in equation.coefficients.items() if value is None)
        known = tuple((position(term), value) for term, value in equation.coefficients.items() if value is not None)
        return Template(field, position(equation.lhs), free, free, known)

    forms = tuple(tuple(template(*pair) for pair in law.items()) for law in laws)
    return Library(variables, tuple(positions), forms)


def varied(law: dict[str, Written], variables: Variables, settings: Settings) -> dict[str, Written]:
    """The law with the curves that `settings.varying` asks for."""
    asked = asked_curves(library_of([law], variables), settings)
    return {
        field: each._replace(curves=each.curves | {term: (x, inside) for own, term, x, inside in asked if own == field})
        for field, each in law.items()
    }


def curves_of(law: Mapping[str, Written], library: Library) -> list[tuple[int, int, str, bool]]:
    """The numbers of each curve's equation and term, its axis, and whether it is conservative."""
    if any(is_map(along) for equation in law.values() for along, _ in equation.curves.values()):
        raise InputError("compare takes no maps. Fit each law with its map, and validate them on another run.")
    return [
        (number, library.terms.index(term), along, conservative)
        for number, equation in enumerate(law.values())
        for term, (along, conservative) in equation.curves.items()
    ]
