"""The closed forms that are offered for a reaction f(u) or a diffusivity D(u) that no polynomial describes.

Every discovery holds them, so they are built without SymPy. Their names are text that parses, but not canonical.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdeready.terms.algebra import Derivative, Factor, Function, Parameter, Product, Sum, Term, Variables, evaluate
from pdeready.terms.flux import gradient_factors

_Build = Callable[[Derivative, Parameter], Product]


class _Kind(NamedTuple):
    """A function of a field u and a parameter p.

    Attributes:
        values: Those of the parameter to scan, for a field of size 1. It scales as that size to the `power`.
        positive: Whether the field must be.
        growth: For a diffusivity, the derivative of its logarithm.
        alone: Whether it takes no constant beside it, since with one it is another of the forms.
    """

    text: str
    letter: str
    shape: _Build
    values: np.ndarray
    power: int
    positive: bool = False
    growth: _Build | None = None
    alone: bool = False


def _call(name: str, *factors: Factor) -> Function:
    return Function(name, ((1.0, factors),))


def _over(*products: Product) -> Function:
    return Function("power", tuple((1.0, each) for each in products), -1.0)


_EXPONENTS = np.setdiff1d(np.arange(-16, 41), np.arange(-16, 41, 8)) / 8  # whole powers are the library's own
_RATES = np.outer([-1, 1], np.geomspace(0.5, 8, 16)).ravel()
_POWER = _Kind("{u}**{p}", "n", lambda u, p: (_call("exp", p, _call("log", u)),), _EXPONENTS, 0, True)
_EXPONENTIAL = _Kind("exp({p}*{u})", "b", lambda u, p: (_call("exp", p, u),), _RATES, -1)
_REACTIONS = (
    _Kind("sin({p}*{u})", "k", lambda u, p: (_call("sin", p, u),), np.geomspace(0.7, 25, 90), -1),
    _Kind("{u}/({p} + {u})", "K", lambda u, p: (u, _over((p,), (u,))), np.geomspace(0.01, 3, 30), 1, True),
    _Kind("1/({p} + {u})", "R", lambda u, p: (_over((p,), (u,)),), np.geomspace(0.01, 3, 30), 1, True, alone=True),
    _Kind("{u}**2/({p}**2 + {u}**2)", "H", lambda u, p: (u, u, _over((p, p), (u, u))), np.geomspace(0.05, 2, 20), 1),
    _POWER,
    _EXPONENTIAL,
)
_DIFFUSIVITIES = (
    _POWER._replace(letter="m", growth=lambda u, p: (p, _over((u,)))),
    _EXPONENTIAL._replace(letter="g", growth=lambda u, p: (p,)),
)


class ClosedForm(NamedTuple):
    """`term` is the term `base` with the coefficient `shape`, a function of `field`, in conservative form."""

    field: str
    term: Term
    base: Term
    shape: Sum
    parameter: str
    values: np.ndarray
    positive: bool
    alone: bool

    def tabulated(self, places: np.ndarray) -> np.ndarray:
        """The shape at these rising values of the field, with a column for each value of the parameter."""
        field = np.maximum(places, 0.01 * places[-1]) if self.positive else places
        return np.transpose([evaluate(self.shape, lambda _: field, np, {self.parameter: each}) for each in self.values])


def is_diffusion(term: Term, field: str, variables: Variables) -> bool:
    """Whether the term is the field's Laplacian, up to the weights of the axes."""
    factors = gradient_factors(term, variables)
    return bool(factors) and set(factors) == set(variables.space) and {d.field for d in term.derivatives()} == {field}


def _form(kind: _Kind, base: Term, u: Derivative, p: Parameter, values: np.ndarray, variables: Variables) -> ClosedForm:
    text, shape = kind.text.format(p=p.name, u=u.field), kind.shape(u, p)
    parts, summands = [f"({text})*({base.name})"], [(n, (*shape, *product)) for n, product in base.summands]
    for axis, ((number, _),) in gradient_factors(base, variables).items():
        slope = variables.derivative(u.field, axis)
        parts.append(f"({number})*({text})_{axis}*{variables.name(slope)}")
        summands += [(number, (*shape, *kind.growth(u, p), slope, slope))] if kind.growth else []
    term = Term(" + ".join(parts) if kind.growth else text, tuple(summands))
    return ClosedForm(u.field, term, base, ((1.0, shape),), p.name, values, kind.positive, kind.alone)


def closed_forms(
    variables: Variables, field: str, bases: list[Term], extent: tuple[float, float]
) -> tuple[Variables, list[ClosedForm]]:
    """The variables with the forms' parameters added, and the forms for these bases. `extent` is the field's range."""
    size, positive = max(np.abs(extent)), extent[0] > -0.2 * extent[1]  # noise takes a density below zero
    forms = []
    for base in bases:
        factors = gradient_factors(base, variables).values()
        if any(len(own) > 1 or len(own[0][1]) > 1 for own in factors):  # as with an angle
            continue
        for kind in (each for each in (_DIFFUSIVITIES if factors else _REACTIONS) if positive or not each.positive):
            taken = {*variables.coordinates, *variables.fields, *dict(variables.parameters)}
            names = (f"{kind.letter}{count}" for count in ("", *range(2, len(taken) + 2)))
            values = kind.values * size**kind.power
            p = Parameter(next(name for name in names if name not in taken), float(np.median(np.abs(values))))
            variables = replace(variables, parameters=(*variables.parameters, (p.name, p.value)))
            forms.append(_form(kind, base, variables.derivative(field), p, values, variables))
    return variables, forms
