"""Whether an equation has the true form, judged by what it computes and not by how it is spelt."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import minimize_scalar

from benchmarks.blind import fairness
from benchmarks.blind.wider.cases import Truth
from benchmarks.blind.wider.forms import FORMS
from pdeready import Equation

_NEAR = 2.0  # the factor within which the parameter must lie: far off, a sine is a line and a saturation a constant
_EXACT = 1e-5


def has_form(found: Equation, truth: Truth) -> bool:
    """Whether the right-hand side is exactly a sum of all the true terms, for some estimate of their parameter."""
    if found.lhs != truth.lhs or found.curves or not found.parameters:
        return False
    (true,) = truth.parameters.values()
    (form,) = (FORMS[term] for term in truth.coefficients if term in FORMS)
    # Any values will do for an identity. These make the terms alike in size, so that none hides in the tolerance.
    u, slope, curvature = np.random.default_rng(0).uniform(0.2, 2, (3, 60))
    u *= true**form.unit
    sizes = truth.coefficients
    if not form.diffusive:
        curvature *= max(abs(value) for term, value in sizes.items() if term in FORMS) / sizes["u_xx"]
    state = {"u": u, "u_x": slope, "u_xx": curvature}
    right = _right_hand_side(found, state)
    if right is None:
        return False

    def columns(parameter: float) -> list[np.ndarray]:
        values = form.function(u, parameter)
        if form.diffusive:
            rise = (form.function(u * (1 + 1e-6), parameter) - form.function(u * (1 - 1e-6), parameter)) / (2e-6 * u)
            values = values * curvature + rise * slope**2
        return [values if term in FORMS else state[term] for term in sizes]

    def left(exponent: float) -> float:
        return fairness.left_by(np.array([*columns(true * _NEAR**exponent), right]))

    begin = min(np.linspace(-0.95, 0.95, 39), key=left)
    best = minimize_scalar(lambda e: left(e) ** 2, bounds=(begin - 0.05, begin + 0.05), options={"xatol": 1e-9}).x
    fitted = columns(true * _NEAR**best)
    fewer = (fairness.left_by(np.array([*fitted[:n], *fitted[n + 1 :], right])) for n in range(len(fitted)))
    return left(best) < _EXACT < min(fewer)


def _right_hand_side(equation: Equation, state: Mapping[str, np.ndarray]) -> np.ndarray | None:
    """Its values, or None if it uses anything beyond the state or is not finite."""
    import sympy

    expression = equation.to_sympy().rhs
    symbols = list(expression.free_symbols)
    if not symbols or any(symbol.name not in state for symbol in symbols):
        return None
    with np.errstate(all="ignore"):
        values = sympy.lambdify(symbols, expression, "numpy")(*(state[symbol.name] for symbol in symbols))
    return values if np.ndim(values) and np.isfinite(values).all() and values.any() else None
