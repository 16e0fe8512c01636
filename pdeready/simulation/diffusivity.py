"""Find the diffusivity in the expansion of (D(u) u_x)_x, which as it stands could not move a front into u = 0."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pdeready.terms.algebra import (
    Coordinate,
    Derivative,
    Factor,
    Function,
    Sum,
    Term,
    Variables,
    evaluate,
    factors_within,
)
from pdeready.terms.flux import gradient_factors


@dataclass(frozen=True)
class Formula:
    """A function of one field, called as a `Curve` is. Outside its own domain it is 0, as in a fit."""

    summands: Sum

    def __call__(self, places: np.ndarray, order: int = 0) -> np.ndarray:
        if order:
            nudge = 1e-6 * (np.abs(places).max() or 1.0)
            return (self(places + nudge) - self(places - nudge)) / (2 * nudge)
        with np.errstate(all="ignore"):
            values = evaluate(self.summands, lambda _: places)
        return np.where(np.isnan(values), 0, values)


class Diffusion(NamedTuple):
    """`base` is the Laplacian, and `along` the field."""

    diffusivity: Formula
    along: Derivative
    base: Term


def _is_of_field(factor: Factor) -> bool:
    inner = (each for each in factors_within(((1.0, (factor,)),)) if isinstance(each, Derivative | Coordinate))
    return all(isinstance(each, Derivative) and not each.order for each in inner)


def diffusion_in(term: Term, variables: Variables) -> Diffusion | None:
    """None unless the whole term is such an expansion, with a diffusivity that varies.

    On a line, a polynomial one is left to the differences, which are of higher order there than the fluxes.
    """
    linear = [
        (number, product)
        for number, product in term.summands
        if sum(isinstance(each, Derivative) and each.order > 0 for each in product) == 1
    ]
    shapes, fields = (
        {tuple(filter(_is_of_field, own)) for _, own in linear},
        {each.field for each in term.derivatives()},
    )
    base = Term(term.name, tuple((n, tuple(each for each in own if not _is_of_field(each))) for n, own in linear))
    factors = gradient_factors(base, variables)
    if not factors or len(shapes) != 1 or len(fields) != 1:
        return None
    (shape,), (field,) = shapes, fields
    if not any(isinstance(each, Function) or len(variables.space) > 1 for each in shape):
        return None
    found = Diffusion(Formula(((1.0, shape),)), variables.derivative(field), base)

    # Over many decades, so that some levels suit the units of the parameters. Derivatives are as large as the level.
    rng, levels = np.random.default_rng(0), np.geomspace(1e-9, 1e9, 73)
    slopes = {axis: variables.derivative(field, axis) for axis in factors}
    values: dict[Derivative | Coordinate, np.ndarray] = {
        **{Coordinate(name): rng.uniform(1, 2, len(levels)) for name in variables.coordinates},
        **{each: levels * rng.uniform(1, 2) for each in sorted({*term.derivatives(), *slopes.values()}, key=repr)},
        found.along: levels,
    }
    with np.errstate(all="ignore"):
        rise = np.array([found.diffusivity(each, 1) for each in levels])
        beside = rise * sum(evaluate(own, values.__getitem__) * values[slopes[axis]] for axis, own in factors.items())
        inside = found.diffusivity(levels) * evaluate(base.summands, values.__getitem__)
        errors = np.abs((evaluate(term.summands, values.__getitem__) - inside) / beside - 1)
        telling = np.abs(np.log10(np.abs(beside / inside))) < 2
    return found if telling.any() and errors[telling].max() < 1e-4 else None
