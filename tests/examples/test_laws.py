"""Every example obeys the equation that `truth` states, by finite differences that share nothing with the solvers."""

import numpy as np
import pytest
from scipy.ndimage import correlate1d

from pdeready import examples
from pdeready.terms.algebra import evaluate
from pdeready.terms.parse import parse_term

REACH = 5
GRIDDED = [name for name in examples.names() if name != "advection-diffusion-hole"]
# Both change faster than differences in time can follow: the step at first, and the beam in its highest modes.
TOLERANCE = {"beam": 2e-2, "step-diffusion": 5e-3}


def on_grid(data):
    axes = {name: np.unique(values) for name, values in data.coords.items()}
    shape = [len(axis) for axis in axes.values()]
    return axes, {name: values.reshape(shape) for name, values in data.fields.items()}


def column(text, variables, axes, fields):
    def difference(derivative):
        values = fields[derivative.field]
        for number, (order, axis) in enumerate(zip(derivative.index, axes.values(), strict=True)):
            if order:
                moments = np.eye(2 * REACH + 1)[order] * np.prod(np.arange(1, order + 1))
                weights = np.linalg.solve(np.vander(np.arange(-REACH, REACH + 1.0), increasing=True).T, moments)
                values = correlate1d(values, weights, number) / (axis[1] - axis[0]) ** order
        return values[(slice(REACH, -REACH),) * len(axes)].ravel()

    return evaluate(parse_term(text, variables).summands, difference)


@pytest.mark.parametrize("name", GRIDDED)
def test_the_true_equation_holds_and_needs_each_of_its_terms(name):
    axes, fields = on_grid(examples.load(name))
    for equation in examples.truth(name).values():
        lhs = column(equation.lhs, equation.variables, axes, fields)
        terms = np.stack([column(term, equation.variables, axes, fields) for term in equation.coefficients], 1)
        residual = lhs - terms @ list(equation.coefficients.values())
        assert np.linalg.norm(residual) < TOLERANCE.get(name, 1e-3) * np.linalg.norm(lhs)
        for dropped in range(terms.shape[1]):
            others = np.delete(terms, dropped, 1)
            misfit = lhs - others @ np.linalg.lstsq(others, lhs)[0]
            assert np.linalg.norm(misfit) > 0.04 * np.linalg.norm(lhs)


@pytest.mark.parametrize("name", examples.names())
def test_truth_names_its_terms_as_a_discovery_would(name):
    for equation in examples.truth(name).values():
        for term in [equation.lhs, *equation.coefficients]:
            assert parse_term(term, equation.variables).name == term
