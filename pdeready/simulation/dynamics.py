"""Equations as a system of first order in time."""

import functools
import math
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pdeready.errors import InputError
from pdeready.results.curve import Curve, Map
from pdeready.results.equation import Equation
from pdeready.simulation.diffusivity import Formula, diffusion_in
from pdeready.terms.algebra import Coordinate, Derivative, Parameter, Product, Term, Variables, evaluate, factors_within
from pdeready.terms.flux import gradient_factors, slope_factors
from pdeready.terms.parse import parse_term
from pdeready.terms.varying import check_dead_times
from pdeready.terms.vectors import PRESSURE

Values = Mapping[Derivative | Coordinate, np.ndarray]
Slopes = dict[tuple[Derivative, Derivative], np.ndarray]  # by (state, derivative): how that state's rate responds


@dataclass(frozen=True, eq=False)
class Summand:
    """A multiple of a product, and of the `order`th derivative of a curve if the coefficient varies.

    With `flux`, the curve stands inside the product's one derivative, as in (D u_x)_x, which only a mesh can evaluate.
    Calling it gives D u_xx, the part that decides how short waves behave.
    """

    multiple: float
    product: Product
    curve: Curve | Formula | None = None
    along: Derivative | Coordinate = Coordinate("t")
    order: int = 0
    flux: bool = False

    @functools.cached_property
    def _held(self) -> list:
        """A mesh's places, and a map's values there."""
        return []

    @functools.cached_property
    def derivatives(self) -> list[Derivative]:
        factors = [*factors_within(((1.0, self.product),)), self.along]
        return [factor for factor in factors if isinstance(factor, Derivative)]

    @functools.cached_property
    def _has_parameter(self) -> bool:
        return any(isinstance(factor, Parameter) for factor in factors_within(((1.0, self.product),)))

    def __call__(self, values: Values) -> np.ndarray:
        value = evaluate(((self.multiple, self.product),), values.__getitem__)
        if self._has_parameter:  # as in a fit, u**n is 0 where rounding takes a density below zero
            value = np.where(np.isnan(value), 0, value)
        if isinstance(self.curve, Map):
            if not self._held or self._held[0] is not values[self.along]:
                places = self.curve.where(lambda name: values[Coordinate(name)])
                self._held[:] = values[self.along], self.curve(places, self.order)
            return value * self._held[1]
        return value if self.curve is None else value * self.curve(values[self.along], self.order)


def total(summands: Iterable[Summand], values: Values) -> np.ndarray:
    return np.asarray(sum(summand(values) for summand in summands), float)


@dataclass(frozen=True)
class Dynamics:
    """The rate of change of each state. An equation for u_tt has the states u and u_t.

    A steady law is given a time too. Its rates are the left-hand sides less the right, and its solution is their root.
    """

    variables: Variables
    rates: dict[Derivative, tuple[Summand, ...]]
    steady: bool = False

    @property
    def coordinates(self) -> tuple[str, ...]:
        """The user's own."""
        return self.variables.coordinates[self.steady :]

    @property
    def fields(self) -> list[str]:
        return [state.field for state in self.rates if not state.order]

    @property
    def summands(self) -> list[Summand]:
        return [summand for rate in self.rates.values() for summand in rate]

    @property
    def unknowns(self) -> list[Derivative]:
        """The derivatives in the rates that belong to the fields being solved for."""
        return [derivative for derivative in self._derivatives() if derivative.field in self.fields]

    @property
    def inputs(self) -> list[Derivative]:
        return [derivative for derivative in self._derivatives() if derivative.field not in self.fields]

    @property
    def is_flow(self) -> bool:
        """A scalar's equation alone takes the velocity as an input."""
        return any(name in self.fields for name, _ in self.variables.flow)

    def without_fluxes(self) -> "Dynamics":
        return replace(self, rates={k: tuple(each for each in rate if not each.flux) for k, rate in self.rates.items()})

    def order(self, field: str, axis: str) -> int:
        """Of the field's highest derivative along the axis."""
        column = self.variables.coordinates.index(axis)
        return max((unknown.index[column] for unknown in self.unknowns if unknown.field == field), default=0)

    def _derivatives(self) -> list[Derivative]:
        return list(dict.fromkeys(derivative for summand in self.summands for derivative in summand.derivatives))

    def slopes(self, values: Values) -> Slopes:
        """The law linearised about the values, at every point."""
        slopes = {}
        for unknown in self.unknowns:
            nudge = 1e-6 * (np.abs(values[unknown]).max() or 1e-6)
            above, below = ({**values, unknown: values[unknown] + change} for change in (nudge, -nudge))
            for state, rate in self.rates.items():
                # Summands without the unknown would only add rounding.
                if part := [summand for summand in rate if unknown in summand.derivatives]:
                    rise = total(part, above) - total(part, below)
                    slopes[state, unknown] = np.nan_to_num(rise / (2 * nudge), posinf=0, neginf=0)
        return slopes


def state_of(derivative: Derivative) -> Derivative:
    """What is left without the derivatives in space: u_t for u_xxt."""
    return _in_time(derivative, derivative.index[0])


def _in_time(derivative: Derivative, order: int) -> Derivative:
    return Derivative(derivative.field, (order,) + (0,) * (len(derivative.index) - 1))


def read_law(equations: Sequence[Equation]) -> Dynamics:
    first = equations[0].variables
    if any(equation.variables.coordinates != first.coordinates for equation in equations):
        raise InputError("The equations have different coordinates. Simulate them one at a time.")
    names = dict.fromkeys(field for equation in equations for field in equation.variables.fields)
    variables = Variables(("t", *first.space), tuple(names), flow=first.flow)
    sides = [(_left_side if first.timed else _steady_side)(equation.lhs, variables) for equation in equations]
    fields = [next(iter(lhs.derivatives())).field for lhs in sides]
    rates: dict[Derivative, tuple[Summand, ...]] = {}
    for equation, lhs, field in zip(equations, sides, fields, strict=True):
        if fields.count(field) > 1:
            raise InputError(f"There are two equations for {field}. Give one for each field.")
        right = tuple(_right_side(_without_pressure(equation, field, fields), variables, fields))
        if not first.timed:
            negated = (replace(each, multiple=-each.multiple) for each in right)
            rates[variables.derivative(field)] = (*(Summand(*each) for each in lhs.summands), *negated)
            continue
        (highest,) = lhs.derivatives()
        for order in range(1, highest.order):
            rates[_in_time(highest, order - 1)] = (Summand(1.0, (_in_time(highest, order),)),)
        rates[_in_time(highest, highest.order - 1)] = right
    law = Dynamics(variables, rates, not first.timed)
    check_dead_times(law.unknowns, fields)
    for unknown in law.unknowns:
        if state_of(unknown) not in rates:
            raise InputError(
                f"Cannot advance an equation with {variables.name(unknown)} on its right: time derivatives there must"
                f" be of lower order than the left-hand side for {unknown.field}. Discover again without that term."
            )
    return law


def _without_pressure(equation: Equation, field: str, solved: Sequence[str]) -> Equation:
    """A flow's pressure is whatever keeps its velocity free of divergence, which a projection does."""
    flow = dict(equation.variables.flow)
    if field not in flow:
        return equation
    if not flow.keys() <= set(solved):
        raise InputError(f"The pressure ties {' to '.join(flow)}. Give the whole result, or all its equations.")
    slope = equation.variables.name(equation.variables.derivative(PRESSURE, flow[field]))
    return replace(equation, coefficients={k: value for k, value in equation.coefficients.items() if k != slope})


def _left_side(text: str, variables: Variables) -> Term:
    term = parse_term(text, variables)
    match term.summands:
        case ((1.0, (Derivative() as lhs,)),) if lhs.order == lhs.index[0] > 0:
            return term
    raise InputError(
        f"Cannot advance an equation for {text}: the left-hand side must be a time derivative alone, such as u_t or"
        " u_tt. Export this one with to_sympy() to a solver made for it."
    )


def _steady_side(text: str, variables: Variables) -> Term:
    term = parse_term(text, variables)
    if len({each.field for each in term.derivatives()}) != 1:
        raise InputError(f"The left-hand side of a steady law must hold one field, as u_xx + u_yy does, not {text}.")
    return term


def _right_side(equation: Equation, variables: Variables, solved: Sequence[str]) -> Iterator[Summand]:
    # The user's own names first, so that a steady law cannot hold t.
    terms = {name: parse_term(name, equation.variables).name for name in (*equation.coefficients, *equation.curves)}
    curves = {terms[name]: curve for name, curve in equation.curves.items()}
    for name in curves.keys() - {terms[name] for name in equation.coefficients}:
        raise InputError(f"There is a curve for {name}, which is no term of the equation. Give it a coefficient too.")
    variables = replace(variables, parameters=equation.variables.parameters)
    for name, value in {**equation.coefficients, **dict(variables.parameters)}.items():
        if not (isinstance(value, numbers.Real) and math.isfinite(value)):
            kind = "coefficient" if name in terms else "value"
            raise InputError(f"The {kind} of {name} must be a finite real number, not {value!r}.")
    for name, value in equation.coefficients.items():
        term, curve = parse_term(name, variables), curves.get(terms[name])
        if curve is None and (found := diffusion_in(term, variables)) and found.along.field in solved:
            yield from _fluxes(
                Summand(value * n, own, found.diffusivity, found.along) for n, own in found.base.summands
            )
        elif curve is None:
            yield from (Summand(value * multiple, product) for multiple, product in term.summands)
        else:
            _check_curve(name, curve, equation.variables)
            yield from _varying(term, curve, variables, solved)


def _check_curve(name: str, curve: Curve, variables: Variables) -> None:
    if not curve.spans.keys() <= {*variables.coordinates, *variables.fields}:
        raise InputError(f"The coefficient of {name} varies along {curve.along!r}, which is no coordinate or field.")
    spans = curve.spans.values()
    whole = math.prod(map(len, spans)) == len(curve.values) and np.isfinite([*curve.places, *curve.values]).all()
    if not (whole and all(len(each) > 1 and np.all(np.diff(each) > 0) for each in spans)):
        raise InputError(f"The curve of {name} needs two or more rising places, and a finite value at each.")


def _fluxes(summands: Iterable[Summand]) -> Iterator[Summand]:
    """Only a derivative along one axis has a flux."""
    return (replace(each, flux=np.count_nonzero(each.derivatives[0].index) == 1) for each in summands)


def _varying(term: Term, curve: Curve, variables: Variables, solved: Sequence[str]) -> Iterator[Summand]:
    along = variables.axis(next(iter(curve.spans)))
    plain = [Summand(multiple, product, curve, along) for multiple, product in term.summands]
    if not curve.conservative or curve.along == "t":
        yield from plain
        return
    if not gradient_factors(term, variables):
        raise InputError(f"Only a diffusion such as u_xx has a conservative form, and {term.name} is none.")
    if not isinstance(curve, Map) and {each.field for summand in plain for each in summand.derivatives} <= set(solved):
        yield from _fluxes(plain)
        return
    # A map is smooth. So is a measured input, which is known only at the solved points. So the product rule serves.
    yield from plain
    for order, name in enumerate(curve.spans, 1):
        yield from (
            Summand(*each, curve, along, order) for each in slope_factors(term, variables.axis(name), variables)
        )
