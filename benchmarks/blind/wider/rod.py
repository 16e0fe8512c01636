"""Solve a law on a rod with driven ends: fine finite volumes, which cope with a jump in a coefficient, and LSODA."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.integrate import odeint

from benchmarks.blind.wider.cases import Function
from benchmarks.blind.wider.forms import FORMS
from benchmarks.blind.wider.shapes import Shape

# Positions and times are shares of what is watched. The ends and the start, with their thin layers, lie outside it.
X = np.arange(-30, 331) / 300
T = np.arange(-4, 121) / 120


@dataclass(frozen=True)
class Variation:
    """The coefficient of `term` is multiplied by `shape` along "x" or "t"."""

    term: str
    along: str
    shape: Shape
    conservative: bool = False


@dataclass(frozen=True)
class RodLaw:
    """lhs = the sum of coefficient * term. A term is "1", "u", "u_x", "u_xx" or one of FORMS, with `parameter`."""

    lhs: str
    terms: Mapping[str, float]
    variation: Variation | None = None
    parameter: float | None = None


def operator(
    term: str, width: float, variation: Variation | None = None, parameter: float | None = None, x: np.ndarray = X
) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """From u at all the nodes (its last axis) and t, to the term at the inner nodes."""
    h = width * (x[1] - x[0])

    def diffusion(u: np.ndarray, between: np.ndarray | float) -> np.ndarray:
        flux = between * (u[..., 1:] - u[..., :-1])
        return (flux[..., 1:] - flux[..., :-1]) / h**2

    if form := FORMS.get(term):
        assert parameter is not None
        if form.diffusive:
            return lambda u, t: diffusion(u, form.function((u[..., 1:] + u[..., :-1]) / 2, parameter))
        return lambda u, t: form.function(u[..., 1:-1], parameter)
    plain: Function = {
        "1": lambda u: np.ones_like(u[..., 1:-1]),
        "u": lambda u: u[..., 1:-1],
        "u_x": lambda u: (u[..., 2:] - u[..., :-2]) / (2 * h),
        "u_xx": lambda u: diffusion(u, 1.0),
    }[term]
    if variation is None or variation.term != term:
        return lambda u, t: plain(u)
    shape = variation.shape.function
    if variation.along == "t":
        return lambda u, t: shape(t) * plain(u)
    values = shape((x[1:] + x[:-1]) / 2 if variation.conservative else x[1:-1])
    return (lambda u, t: diffusion(u, values)) if variation.conservative else (lambda u, t: values * plain(u))


def solve(
    law: RodLaw, width: float, duration: float, start: Function, ends: Function, x: np.ndarray = X
) -> np.ndarray | None:
    """u at the times T and the nodes `x`, or None if the solver fails. `ends(t)` has the values at the two ends.

    A law for u_tt starts from rest.
    """
    order = law.lhs.count("t")
    parts = [(value, operator(term, width, law.variation, law.parameter, x)) for term, value in law.terms.items()]
    u = start(x)

    def rates(state: np.ndarray, t: np.ndarray) -> np.ndarray:
        u[1:-1], (u[0], u[-1]) = state[::order], ends(t)
        right = np.sum([value * part(u, t) for value, part in parts], axis=0)
        return duration * (right if order == 1 else np.column_stack([state[1::2], right]).ravel())

    first = np.zeros((len(x) - 2, order))
    first[:, 0] = u[1:-1]
    band = 2 * order - 1  # u and u_t alternate
    states, report = odeint(rates, first.ravel(), T, ml=band, mu=band, rtol=1e-6, atol=1e-7, full_output=True)
    if report["message"] != "Integration successful.":
        return None
    edges = np.array([ends(t) for t in T])
    return np.column_stack([edges[:, 0], states[:, ::order], edges[:, 1]])
