"""Numbers inside terms, in which a law is not linear."""

from collections.abc import Sequence

import numpy as np

from pdeready.estimation.law import Ansatz, Atoms, Terms
from pdeready.estimation.objective import Estimate, Objective, Residuals


def size_of(terms: Terms, name: str, value: float) -> float:
    return abs(value) + 0.05 * (abs(dict(terms.variables.parameters)[name]) or 20)


def by_parameters(terms: Terms, ansatz: Ansatz, coefficients: np.ndarray, atoms: Atoms) -> np.ndarray:
    """The residual's derivative by each of the law's parameters, shaped (parameters, equations, nodes)."""
    slopes = []
    for name in terms.parameters(ansatz):
        value = atoms.parameters[name]
        step = 1e-6 * size_of(terms, name, value)
        above, below = (
            terms.residual(ansatz, coefficients, atoms, {**atoms.parameters, name: value + side})
            for side in (step, -step)
        )
        slopes.append((above - below) / (2 * step))
    return np.reshape(slopes, (-1, len(terms.governed), len(atoms.field.nodes)))


def widest_moves(objective: Objective, ansatz: Ansatz, estimate: Estimate) -> np.ndarray:
    """How far each parameter may go in one step. Terms are far from linear in them, and may have a pole at zero."""
    values = objective.parameters(estimate.parameters)
    return np.array([0.5 * size_of(objective.terms, name, values[name]) for name in objective.terms.parameters(ansatz)])


def advanced(
    objective: Objective,
    ansatz: Ansatz,
    estimate: Estimate,
    states: Sequence[Residuals],
    inners: Sequence[np.ndarray],
    move: np.ndarray,
) -> Estimate:
    """After a move of the coefficients and the parameters. `inners` are each state's slopes by the parameters.

    A parameter changes its term's size as well as its shape, often exponentially. So the coefficients are then set to
    give the residual that the linear model promised, as in variable projection (Golub and Pereyra, 1973).
    """
    terms, count = objective.terms, len(ansatz.columns)
    coefficients = estimate.coefficients + move[:count]
    if len(move) == count:
        return estimate._replace(coefficients=coefficients)
    own = dict(
        zip(terms.parameters(ansatz), (objective.unknowns(ansatz, estimate) + move)[count:].tolist(), strict=True)
    )
    moved, rows, gaps = objective.parameters({**estimate.parameters, **own}), [], []
    marks = np.eye(len(terms.governed))[[column.equation for column in ansatz.columns]]
    for state, inner in zip(states, inners, strict=True):
        atoms, tested = state.atoms, state.atoms.field.tested
        change = terms.residual(ansatz, coefficients, atoms, moved) - terms.residual(ansatz, coefficients, atoms)
        gaps.append((np.tensordot(move[count:], inner, 1) - tested(state.root * change)).ravel())
        values = np.array([terms.value(column, atoms, None, moved) for column in ansatz.columns])
        rows.append(tested(state.root * marks[:, :, None] * values[:, None]).reshape(count, -1))
    matrix = np.hstack(rows)
    sizes = np.linalg.norm(matrix, axis=1) + 1e-300
    correction = np.linalg.lstsq(matrix.T / sizes, np.concatenate(gaps), 1e-8)[0] / sizes
    return estimate._replace(coefficients=coefficients + correction, parameters={**estimate.parameters, **own})
