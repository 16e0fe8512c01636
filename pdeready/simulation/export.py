"""Equations for other solvers, as systems of the first order in time."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdeready.errors import InputError
from pdeready.results import Equation
from pdeready.results.curve import Curve
from pdeready.simulation.conditions import read_axis
from pdeready.simulation.dynamics import Dynamics, read_law, state_of
from pdeready.terms.algebra import Coordinate, Delayed, Derivative
from pdeready.terms.parse import parse_term

_SAMPLES = 4096  # of a curve, between which JAX interpolates linearly


def _first_order(equations: Sequence[Equation]) -> tuple[Dynamics, dict[Derivative, Derivative | Equation]]:
    """For each state, its rate: the next state, or the right side of an equation."""
    law = read_law(equations := [each.of_run(None) for each in equations])
    if law.steady or law.is_flow:
        what = "A steady law has no" if law.steady else "A flow's pressure leaves it no explicit"
        raise InputError(f"{what} rate of change to export. Use simulate, or to_sympy().")
    rates: dict[Derivative, Derivative | Equation] = {}
    for field, equation in zip(law.fields, equations, strict=True):
        states = [state for state in law.rates if state.field == field]
        rates |= zip(states, [*states[1:], equation], strict=True)
    return law, rates


def pypde_arguments(equations: Sequence[Equation]) -> dict[str, Any]:
    import sympy

    law, rates = _first_order(equations)
    name, space = law.variables.name, law.variables.space
    axes = dict(zip(space, space if set(space) == set("xyz"[: len(space)]) else "xyz", strict=False))
    if not space or set(axes.values()) & set(law.variables.fields):
        raise InputError("py-pde needs a law with space, and no field that is named as one of its axes. Use to_jax().")

    def spelt(text: str) -> sympy.Expr:
        if text in law.coordinates:
            return sympy.Symbol(axes.get(text, text))
        (derivative,) = parse_term(text, law.variables).derivatives()
        found = sympy.Symbol(name(state_of(derivative)))
        for axis, order in zip(axes.values(), derivative.index[1:], strict=True):
            for operator in [f"d2_d{axis}2"] * (order // 2) + [f"d_d{axis}"] * (order % 2):
                found = sympy.Function(operator)(found)
        return found

    functions: dict[str, Callable] = {}

    def right(equation: Equation, field: str) -> sympy.Expr:
        found = equation.to_sympy().rhs
        for term, letter in equation.curve_names.items():
            curve, along = equation.curves[term], sympy.symbols(list(equation.curves[term].spans))
            whole = sympy.Function(letter)(*along)
            # The slopes first, since they hold the curve.
            for order, call in reversed(list(enumerate([whole, *map(whole.diff, along)]))):
                functions[own := f"{letter}_{field}{order}"] = partial(_curve_at, curve, order)
                found = found.xreplace({call: sympy.Function(own)(*along)})
        return found.xreplace({symbol: spelt(symbol.name) for symbol in found.free_symbols})

    rhs = {name(k): str(right(v, k.field)) if isinstance(v, Equation) else name(v) for k, v in rates.items()}
    return {"rhs": rhs, "user_funcs": functions}


def _curve_at(curve: Curve, order: int, *places: np.ndarray) -> np.ndarray:
    return curve(curve.where(dict(zip(curve.spans, places, strict=True)).__getitem__), order)


def vector_field(equations: Sequence[Equation], coords: Mapping[str, ArrayLike]) -> Callable[..., dict[str, Any]]:
    import jax
    import jax.numpy as jnp

    law, rates = _first_order(equations)
    name, space = law.variables.name, law.variables.space
    if set(coords) != set(space):
        raise InputError(f"to_jax takes the points of {' and '.join(space) or 'no coordinate'}, by name.")
    axes = [read_axis(axis, coords[axis], None, 64) for axis in space]
    places = dict(zip(space, np.meshgrid(*axes, indexing="ij"), strict=True))
    waves = np.ix_(*(2j * np.pi * np.fft.fftfreq(len(points), np.diff(points).mean()) for points in axes))

    def curve_at(curve: Curve, at: Any, order: int) -> Any:
        if curve.spans.keys() <= places.keys():
            return curve(at, order)
        table = np.linspace(curve.places[0], curve.places[-1], _SAMPLES)
        beyond = 0 if order else None  # past its table, a curve keeps the value at its end
        return jnp.interp(at, table, curve(table, order), beyond, beyond)

    def rate(t: Any, y: Mapping[str, Any], args: Mapping[str, Callable] | None = None) -> dict[str, Any]:
        if set(y) != set(map(name, rates)):
            raise InputError(f"The state must be a dictionary with the keys {', '.join(map(name, rates))}.")
        for missing in {each.field for each in law.inputs} - set(args or ()):
            raise InputError(f"Give the input {missing} as a function of t, as in args={{{missing!r}: function}}.")
        shape = jnp.shape(next(iter(y.values())))

        def value_of(atom: Derivative | Coordinate) -> Any:
            if isinstance(atom, Coordinate):
                return t if atom.name == "t" else places[atom.name]
            if atom.field in law.fields:
                values = y[name(state_of(atom))]
            else:
                signal = (args or {})[atom.field]
                for _ in range(atom.index[0]):
                    signal = jax.jacfwd(signal)
                values = jnp.broadcast_to(signal(t - atom.lag.value if isinstance(atom, Delayed) else t), shape)
            for axis, (wave, order) in enumerate(zip(waves, atom.index[1:], strict=True), -len(waves)):
                values = jnp.fft.ifft(wave**order * jnp.fft.fft(values, axis=axis), axis=axis).real if order else values
            return values

        found = (
            v.right_side(value_of, jnp, curve_at) if isinstance(v, Equation) else y[name(v)] for v in rates.values()
        )
        return {name(state): jnp.broadcast_to(each, shape) for state, each in zip(rates, found, strict=True)}

    return rate
