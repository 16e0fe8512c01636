"""Names for the coefficients that vary, and for the letters of their simple forms."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from pdeready.results.curve import Curve
from pdeready.terms.algebra import Variables
from pdeready.terms.flux import gradient_factors
from pdeready.terms.parse import parse_term

if TYPE_CHECKING:
    from pdeready.results.equation import Equation

_SPARE = "ghqGHQ"


def curve_names(equation: "Equation") -> dict[str, str]:
    """By term. Where there are several fields, a name ends in its field's number, so no two equations share one."""
    if not equation.curves:
        return {}
    variables, names = equation.variables, dict[str, str]()
    own = min(variables.fields.index(each.field) for each in parse_term(equation.lhs, variables).derivatives())
    number = str(own + 1) * (len(variables.fields) > 1)
    for term, curve in equation.curves.items():
        spare = (letter * count for count in itertools.count(1) for letter in _SPARE)
        stems = itertools.chain(_customary(term, curve, variables), spare)
        names[term] = _first_free((stem + number for stem in stems), _taken(variables) | set(names.values()))
    return names


def lettered(curve: Curve, equation: "Equation") -> Curve:
    """With a number after each letter of its formula that means something else in the equation."""
    taken, new = _taken(equation.variables) | set(curve_names(equation).values()), dict[str, str]()
    for letter in curve.parameters:
        numbered = (f"{letter}{count}" for count in itertools.count())
        new[letter] = _first_free(numbered, {*taken, *curve.parameters, *new.values()}) if letter in taken else letter
    formula = re.sub(r"\b[^\W\d]\w*", lambda found: new.get(found[0], found[0]), curve.formula)
    parameters = {new[old]: pair for old, pair in curve.parameters.items()}
    return replace(curve, formula=formula, parameters=parameters, units={new[k]: v for k, v in curve.units.items()})


def _taken(variables: Variables) -> set[str]:
    return {*variables.coordinates, *variables.fields, *dict(variables.parameters)}


def _first_free(names: Iterable[str], taken: set[str]) -> str:
    return next(name for name in names if name not in taken)


def _customary(name: str, curve: Curve, variables: Variables) -> str:
    """The letters of a reaction, a source, a diffusivity, a speed or a rate, the likeliest first."""
    term = parse_term(name, variables)
    if name == "1":
        return "fF" if curve.along in variables.fields else "sS"
    if gradient_factors(term, variables):
        return "D"
    orders = {(each.order, variables.space_order(each)) for each in term.derivatives() if term.linear}
    return "cC" if orders == {(1, 1)} else "rR" if orders == {(0, 0)} else ""
