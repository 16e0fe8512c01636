"""The covariance of a law's coefficients, checked by leaving out parts of the data."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pdeready.estimation.linear import Linearised, inverse, joined, reduced
from pdeready.estimation.objective import Objective
from pdeready.estimation.solver import Solution, Start
from pdeready.noise.effects import undetected

_PARTS = 6  # along each coordinate, unless there are few enough sensors to leave out each alone


def _without_parts(objective: Objective, axis: int) -> Iterator[Objective]:
    ranks = [np.unique(piece.experiment.points[:, axis], return_inverse=True)[1] for piece in objective.pieces]
    levels = max(int(rank.max()) + 1 for rank in ranks)
    count = levels if levels < objective.criterion.sensors_for_high_order else _PARTS
    for part in range(count):
        pieces = []
        for piece, rank in zip(objective.pieces, ranks, strict=True):
            precision = piece.instrument.precision * (rank * count // (rank.max() + 1) != part)
            pieces.append(replace(piece, instrument=replace(piece.instrument, precision=precision), whole=piece))
        yield replace(objective, pieces=tuple(pieces))


def jackknifed(objective: Objective, solution: Solution, solve: Callable[[Objective, Start], Solution]) -> np.ndarray:
    """The covariance, widened where a sensor or a stretch of time moves a coefficient by more than it predicts.

    Leaving out a part should move an estimate by the root of the variance that is lost with it (Hausman, 1978).
    """
    coefficients, variance = objective.unknowns(solution.ansatz, solution.estimate), np.diag(solution.covariance)
    excess = np.ones(len(coefficients))
    for axis in range(objective.pieces[0].experiment.points.shape[1]):
        refits = [solve(each, Start(solution.ansatz, solution.estimate)) for each in _without_parts(objective, axis)]
        refits = [each for each in refits if np.isfinite(each.covariance).all()]
        lost = np.array([np.maximum(np.diag(each.covariance) - variance, variance / 50) for each in refits])
        moves = np.array([objective.unknowns(each.ansatz, each.estimate) - coefficients for each in refits])
        if refits:
            # No part counts for more than the whole, or one that the law cannot do without would hide all others.
            weights = np.minimum(lost, variance)
            excess = np.maximum(excess, np.sum(weights * moves**2 / lost, 0) / weights.sum(0))
    return solution.covariance * np.sqrt(np.outer(excess, excess))


def widened(objective: Objective, solution: Solution) -> np.ndarray:
    """The covariance, with the errors of the instrument that were not detected and cannot be ruled out."""
    if not any(map(len, solution.variance)):
        return solution.covariance
    ansatz, estimate, wider = solution.ansatz, solution.estimate, []
    parts = [
        reduced(objective, Linearised.at(objective, piece, ansatz, estimate.coefficients, state), state, ansatz.columns)
        for piece, state in zip(objective.pieces, objective.states(ansatz, estimate), strict=True)
    ]
    rest = inverse(np.sum([p.information[len(b) :, len(b) :] for p, b in zip(parts, estimate.effects, strict=True)], 0))
    for piece, part, effects, variance in zip(
        objective.pieces, parts, estimate.effects, solution.variance, strict=True
    ):
        own, across = np.split(part.information[: len(effects)], [len(effects)], 1)
        sizes, axes = np.linalg.eigh(own - across @ rest @ across.T)  # the coefficients follow
        information = axes * np.maximum(sizes, 0) @ axes.T
        pull = information @ effects - part.slope[: len(effects)] + across @ rest @ part.slope[len(effects) :]
        wider.append(undetected(piece.instrument.effects, information, pull, variance, objective.criterion.detection))
    wide, narrow = (
        inverse(joined(objective, parts, estimate, each, False).information) for each in (wider, solution.variance)
    )
    return solution.covariance + wide - narrow
