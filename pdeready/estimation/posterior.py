"""How far a solved field may be from the truth, by the objective's quadratic model."""

from typing import NamedTuple

import numpy as np

from pdeready.estimation.linear import Linearised, joined, reduced
from pdeready.estimation.objective import Objective
from pdeready.estimation.solver import Solution


def _root(covariance: np.ndarray) -> np.ndarray:
    """R with R R' = covariance, which may be singular and whose scales may differ widely."""
    scale = np.sqrt(np.abs(np.diag(covariance))) + 1e-150
    sizes, axes = np.linalg.eigh(covariance / scale / scale[:, None])
    return scale[:, None] * axes * np.sqrt(np.maximum(sizes, 0))


class FieldPosterior(NamedTuple):
    """One experiment's weights deviate by L⁻ᵀ (z + by_effects a + by_law b), for independent standard normal z, a, b.

    L is the factor of `linear`. All experiments share b, and the coefficients deviate by `root` b.
    """

    linear: Linearised
    by_effects: np.ndarray
    by_law: np.ndarray
    root: np.ndarray

    def modes(self, rng: np.random.Generator, draws: int) -> np.ndarray:
        """Changes of the weights, shaped (modes, weights), whose outer products add up to the covariance.

        The coefficients' part is exact. The rest has too many directions to keep, so it is drawn.
        """
        weights, effects = self.by_effects.shape
        drawn = rng.standard_normal((weights, draws)) + self.by_effects @ rng.standard_normal((effects, draws))
        return self.linear.factor.backward(np.hstack([self.by_law, drawn / np.sqrt(draws)])).T


def posteriors(objective: Objective, solution: Solution) -> list[FieldPosterior]:
    """For each experiment. The coefficients have the solution's own covariance, which a jackknife may have widened."""
    ansatz, estimate, root = solution.ansatz, solution.estimate, _root(solution.covariance)
    states = objective.states(ansatz, estimate)
    pairs = zip(objective.pieces, states, strict=True)
    linears = [Linearised.at(objective, piece, ansatz, estimate.coefficients, state) for piece, state in pairs]
    parts = [reduced(objective, *pair, ansatz.columns) for pair in zip(linears, states, strict=True)]
    model, found = joined(objective, parts, estimate, solution.variance, anchored=False), []
    for linear, part, follow, effects in zip(linears, parts, model.follow, model.posterior, strict=True):
        by_law = -part.response[:, :-1] @ np.vstack([follow[:, :-1] @ root, root])
        found.append(FieldPosterior(linear, -part.response[:, : len(effects)] @ _root(effects), by_law, root))
    return found
