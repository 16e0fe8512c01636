"""A damped law, solved for its damping term and turned back.

Where the damping dominates, u_tt = a u_xx + b u_t has huge coefficients that the solver cannot find, and is held far
more stiffly than its rival u_t = D u_xx. Written as u_t = D u_xx - τ u_tt, it holds that rival at τ = 0.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from pdeready.results import Equation
from pdeready.terms.algebra import Derivative
from pdeready.terms.library import Library, Template


def pivoted(template: Template, library: Library) -> Template:
    """With the next lower time derivative on the left, if there is one and the given coefficients allow it."""
    (_, (highest, *_)), *others = library.terms[template.lhs].summands
    if others or not isinstance(highest, Derivative) or library.variables.time_order(highest) < 2:
        return template
    lower = library.variables.monomial([replace(highest, index=(highest.index[0] - 1, *highest.index[1:]))])
    new, known = library.terms.index(lower) if lower in library.terms else -1, dict(template.known)
    if new in template.allowed and not known:
        swapped = tuple(template.lhs if j == new else j for j in template.allowed)
        return replace(template, lhs=new, allowed=swapped, required=swapped)
    if damping := known.pop(new, 0):
        given = ((template.lhs, 1 / damping), *((j, -value / damping) for j, value in known.items()))
        return replace(template, lhs=new, known=given)
    return template


def solved_for(lhs: str, equation: Equation) -> Equation:
    """The same law with one of its terms on the left, and its errors carried over."""
    if lhs == equation.lhs:
        return equation
    terms = [equation.lhs if term == lhs else term for term in equation.coefficients]
    old, pivot = np.array(list(equation.coefficients.values())), terms.index(equation.lhs)
    own = np.arange(len(terms)) == pivot
    values = np.where(own, 1, -old) / old[pivot]
    slopes = -(np.diag(~own) + np.outer(values, own)) / old[pivot]
    slopes = block_diag(slopes, np.eye(len(equation.parameters)))
    covariance = slopes @ equation.covariance.to_numpy() @ slopes.T
    errors = np.sqrt(np.abs(np.diag(covariance)))
    correlation = covariance / (np.outer(errors, errors) + 1e-300)
    np.fill_diagonal(correlation, 1)
    coefficients, stderr = (dict(zip(terms, each, strict=True)) for each in (values, errors[: len(terms)]))
    return Equation(
        lhs,
        coefficients,
        stderr,
        equation.variables,
        tuple(map(tuple, correlation.tolist())),
        parameters=equation.parameters,
    )
