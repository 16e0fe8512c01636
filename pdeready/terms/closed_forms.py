"""The closed forms that are offered for a reaction f(u) or a diffusivity D(u) that no polynomial describes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdeready.terms.algebra import Derivative, Term, Variables, evaluate
from pdeready.terms.flux import gradient_factors
from pdeready.terms.parse import parse_term


class _Kind(NamedTuple):
    """`values` are those of the parameter to scan, for a field of size 1. It scales as that size to the `power`."""

    text: str
    letter: str
    values: np.ndarray
    power: int
    positive: bool = False  # whether the field must be


_EXPONENTS = np.setdiff1d(np.arange(-16, 41), np.arange(-16, 41, 8)) / 8  # whole powers are the library's own
_RATES = np.outer([-1, 1], np.geomspace(0.5, 8, 16)).ravel()
_REACTIONS = (
    _Kind("sin({p}*{u})", "k", np.geomspace(0.7, 25, 90), -1),
    _Kind("{u}/({p} + {u})", "K", np.geomspace(0.01, 3, 30), 1, True),
    _Kind("{u}**2/({p}**2 + {u}**2)", "H", np.geomspace(0.05, 2, 20), 1),
    _Kind("{u}**{p}", "n", _EXPONENTS, 0, True),
    _Kind("exp({p}*{u})", "b", _RATES, -1),
)
_DIFFUSIVITIES = (_Kind("{u}**{p}", "m", _EXPONENTS, 0, True), _Kind("exp({p}*{u})", "g", _RATES, -1))


class ClosedForm(NamedTuple):
    """`term` is the term `base` with the coefficient `shape`, a function of `field`, in conservative form."""

    field: str
    term: Term
    base: Term
    shape: Term
    parameter: str
    values: np.ndarray
    positive: bool

    def tabulated(self, places: np.ndarray) -> np.ndarray:
        """The shape at these rising values of the field, with a column for each value of the parameter."""
        field = np.maximum(places, 0.01 * places[-1]) if self.positive else places
        columns = [evaluate(self.shape.summands, lambda _: field, np, {self.parameter: each}) for each in self.values]
        return np.transpose(columns)


def _text(shape: str, base: Term, variables: Variables) -> str:
    parts = [f"({shape})*({base.name})"]
    for axis, summands in gradient_factors(base, variables).items():
        parts += [f"({number})*({shape})_{axis}*{variables.name(slope)}" for number, (slope,) in summands]  # type: ignore[arg-type]
    return " + ".join(parts)


def is_diffusion(term: Term, field: str, variables: Variables) -> bool:
    """Whether the term is the field's Laplacian, up to the weights of the axes."""
    factors = gradient_factors(term, variables)
    return bool(factors) and set(factors) == set(variables.space) and {d.field for d in term.derivatives()} == {field}


def closed_forms(
    variables: Variables, field: str, bases: list[Term], extent: tuple[float, float]
) -> tuple[Variables, list[ClosedForm]]:
    """The variables with the forms' parameters added, and the forms for these bases. `extent` is the field's range."""
    size, positive = max(np.abs(extent)), extent[0] > -0.2 * extent[1]  # noise takes a density below zero
    forms = []
    for base in bases:
        factors = [product for own in gradient_factors(base, variables).values() for _, product in own]
        if any(len(product) > 1 or not isinstance(product[0], Derivative) for product in factors):
            continue
        for kind in _DIFFUSIVITIES if factors else _REACTIONS:
            if kind.positive and not positive:
                continue
            taken = {*variables.coordinates, *variables.fields, *dict(variables.parameters)}
            name = next(
                each for count in ("", *range(2, len(taken) + 2)) if (each := f"{kind.letter}{count}") not in taken
            )
            values = kind.values * size**kind.power
            variables = replace(variables, parameters=(*variables.parameters, (name, float(np.median(abs(values))))))
            shape = kind.text.format(p=name, u=field)
            term = parse_term(_text(shape, base, variables), variables)
            forms.append(ClosedForm(field, term, base, parse_term(shape, variables), name, values, kind.positive))
    return variables, forms
