"""Diffusion in conservative form: div(D grad u) is D times the Laplacian, plus grad D . grad u."""

import functools
from dataclasses import replace

from pdeready.terms.algebra import Coordinate, Derivative, Sum, Term, Variables


def gradient_factors(term: Term, variables: Variables) -> dict[str, Sum]:
    """What multiplies the slope of D along each space coordinate: u_x for u_xx. Empty unless the term is a diffusion.

    The slope is the total one, so for D(u) it is D'(u) u_x.
    """
    found: dict[str, Sum] = {}
    for number, product in term.summands:
        derivatives = Term("", ((number, product),)).derivatives()
        own = [factor for factor in product if isinstance(factor, Derivative)]
        if len(own) != 1 or len(derivatives) != 1 or variables.time_order(own[0]) or own[0].order > 2:
            return {}
        if 2 in own[0].index:
            axis = own[0].index.index(2)
            slope = replace(own[0], index=tuple(int(k == axis) for k in range(len(own[0].index))))
            summand = (number, tuple(slope if factor is own[0] else factor for factor in product))
            found[variables.coordinates[axis]] = (*found.get(variables.coordinates[axis], ()), summand)
    return found


@functools.lru_cache(maxsize=256)
def slope_factors(term: Term, along: Coordinate | Derivative, variables: Variables) -> Sum:
    """What multiplies a conservative coefficient's derivative: u_x for D(x), u_x**2 for D(u), nothing for D(t)."""
    factors = gradient_factors(term, variables)
    if isinstance(along, Coordinate):
        return factors.get(along.name, ())
    slopes = {axis: variables.derivative(along.field, axis) for axis in factors}
    return tuple((number, (*product, slopes[axis])) for axis, own in factors.items() for number, product in own)
