"""A diffusion term as the derivative of its flux, which is how people write it."""

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from pdeready.errors import InputError
from pdeready.terms.algebra import Derivative, Variables
from pdeready.terms.flux import gradient_factors
from pdeready.terms.parse import parse_term

if TYPE_CHECKING:
    import sympy


class WrittenFlux(NamedTuple):
    """outside * (inside * slope)_axis, with terms named as usual."""

    outside: str
    inside: str
    slope: str
    axis: str


class Divergence(NamedTuple):
    """The sum of the fluxes' derivatives and of the term `rest`, which is empty if nothing is left."""

    fluxes: tuple[WrittenFlux, ...]
    rest: str


@lru_cache(maxsize=256)
def around_curve(name: str, variables: Variables) -> Divergence:
    """For a conservative curve, which multiplies each flux's inside and the rest."""
    if not gradient_factors(parse_term(name, variables), variables):
        return Divergence((), name)
    fluxes, rest = _split(name, variables)
    return Divergence(tuple(fluxes), _name(rest, variables))


@lru_cache(maxsize=256)
def collected(name: str, variables: Variables) -> Divergence:
    """(u**m*u_x)_x for its expansion. Any term that would get no shorter is all `rest`."""
    from pdeready.terms.symbolic import expression_of

    try:
        fluxes = [each._replace(outside="1", inside=each.outside) for each in _split(name, variables)[0]]
        # The rest is found by subtraction, so the two forms are equal whatever the term is.
        taken = "".join(f" - (({each.inside})*{each.slope})_{each.axis}" for each in fluxes)
        rest, _ = expression_of(name + taken, variables)
        if len(fluxes) + (rest != 0) * len(rest.as_ordered_terms()) < len(parse_term(name, variables).summands):
            return Divergence(tuple(fluxes), _name(rest, variables))
    except InputError:  # a flux with no derivative, or one too long to read
        pass
    return Divergence((), name)


def _split(name: str, variables: Variables) -> tuple[list[WrittenFlux], "sympy.Expr"]:
    """Each second derivative in space with what multiplies it, and all that is left."""
    from pdeready.terms.symbolic import expression_of

    (rest, symbols), fluxes = expression_of(name, variables), []
    by_factor = {factor: symbol for symbol, factor in symbols.items() if isinstance(factor, Derivative)}
    for field in variables.fields:
        for axis in variables.space:
            symbol = by_factor.get(variables.derivative(field, axis, axis))
            if symbol is not None and (outside := rest.coeff(symbol)) != 0:
                slope = variables.name(variables.derivative(field, axis))
                fluxes.append(WrittenFlux(_name(outside, variables), "1", slope, axis))
                rest -= sum(symbol * each for each in outside.as_ordered_terms())
    return fluxes, rest


def _name(expression: "sympy.Expr", variables: Variables) -> str:
    from pdeready.terms.symbolic import text_of

    return "" if expression == 0 else parse_term(text_of(expression), variables).name
