"""The covariance of coefficients and parameters, and its way through a user's function, to first order."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pdeready.errors import InputError
from pdeready.results.by_term import ByTerm

if TYPE_CHECKING:
    from pdeready.results.equation import Equation

Correlation = tuple[tuple[float, ...], ...]
Derived = Callable[[Any], Any]

_STEP = 1e-3  # in standard errors


class _Coefficients(ByTerm):
    """What `derived` hands to a function: the first equation's by term, and any equation's by (field, term).

    Parameters go by their names.
    """

    def __init__(self, equations: Mapping[str, "Equation"], values: np.ndarray) -> None:
        numbers = iter(values.tolist())
        self.by_field = {
            name: replace(each, coefficients={term: next(numbers) for term in each.coefficients}).coefficients
            for name, each in equations.items()
        }
        self.parameters = dict(zip(_parameters(equations), numbers, strict=True))
        super().__init__(next(iter(self.by_field.values())) | self.parameters)
        self.variables, self.terms = next(iter(equations.values())).variables, tuple(self)

    def __missing__(self, key: Any) -> float:
        name, term = key if isinstance(key, tuple) and len(key) == 2 else (next(iter(self.by_field)), key)
        if name not in self.by_field:
            raise InputError(f"{name!r} has no equation. The fields that have one are {', '.join(self.by_field)}.")
        if term in self.parameters:
            return self.parameters[term]
        if self.by_field[name].get(term) is None:
            also = f" Its parameters are {', '.join(self.parameters)}." * bool(self.parameters)
            raise InputError(
                f"The equation has no term {term!r}. Its terms are {', '.join(self.by_field[name])}.{also}"
            )
        return self.by_field[name][term]


def _parameters(equations: Mapping[str, "Equation"]) -> dict[str, tuple[float, float]]:
    return {name: pair for each in equations.values() for name, pair in each.parameters.items()}


def covariance_of(equations: Mapping[str, "Equation"], correlation: Correlation) -> np.ndarray:
    """Of all the equations' coefficients, in their order, and then of the parameters."""
    errors = [each.stderr.get(term) for each in equations.values() for term in each.coefficients]
    errors += [error for _, error in _parameters(equations).values()]
    if None in errors:
        raise InputError("This equation has no standard errors. Take it from a fit by the default or the quick method.")
    if len(correlation) != len(errors) and np.count_nonzero(np.array(errors)) > 1:
        raise InputError(
            "The correlations of these coefficients are unknown, as in files that earlier releases saved. Fit again."
        )
    matrix = np.array(correlation) if len(correlation) == len(errors) else np.eye(len(errors))
    return matrix.reshape(len(errors), len(errors)) * np.outer(np.array(errors), np.array(errors))


def derived(equations: Mapping[str, "Equation"], correlation: Correlation, function: Derived) -> tuple[Any, Any]:
    if not callable(function):
        raise InputError(f"derived takes a function, as in derived(lambda c: 2 * c['u_xx']), not {function!r}.")
    values = [value for each in equations.values() for value in each.coefficients.values()]
    values += [value for value, _ in _parameters(equations).values()]
    covariance = covariance_of(equations, correlation)
    return _propagated(lambda point: function(_Coefficients(equations, point)), np.array(values), covariance)


def _propagated(function: Callable[[np.ndarray], Any], values: np.ndarray, covariance: np.ndarray) -> tuple[Any, Any]:
    """The function's value and its standard error: floats, or arrays if it returns an array."""

    def at(point: np.ndarray) -> np.ndarray:
        returned = function(point)
        if np.asarray(returned).dtype.kind not in "iuf":
            raise InputError(f"The function must return a real number or an array of them, not {returned!r}.")
        return np.asarray(returned, float)

    value, errors = at(values), np.sqrt(np.diag(covariance))
    slopes = np.zeros((*value.shape, len(values)))
    for k in np.flatnonzero(errors):
        # No step may cross zero, where a root or a quotient would break, nor drown in rounding.
        size = max(min(_STEP * errors[k], _STEP * abs(values[k]) or np.inf), 1e-7 * abs(values[k]))
        step = size * (np.arange(len(values)) == k)
        slopes[..., k] = (at(values + step) - at(values - step)) / (2 * size)
    error = np.sqrt(np.maximum(np.sum(slopes @ covariance * slopes, -1), 0))
    return (value, error) if value.ndim else (float(value), float(error))
