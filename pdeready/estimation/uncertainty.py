"""The covariance of a law's coefficients, checked by leaving out parts of the data."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pdeready.estimation.linear import Linearised, inverse, joined, reduced
from pdeready.estimation.objective import Objective
from pdeready.estimation.solver import Solution, Start
from pdeready.noise.effects import undetected
from pdeready.terms.algebra import Delayed

_PARTS = 6  # along each coordinate, unless there are few enough sensors to leave out each alone
_UNIFORM = 12  # a place that lies anywhere within a step has the variance of the squared step over this


def freedom_by_field(objective: Objective, solution: Solution) -> np.ndarray:
    """By experiment and field, the readings that a fit uses up. Along one coordinate, only the start is free."""
    terms, law = objective.terms, len(solution.covariance) / len(objective.pieces)
    used = (solution.freedom + law)[:, None] * [piece.experiment.shares for piece in objective.pieces]
    if len(terms.variables.coordinates) == 1:
        used[:, terms.observed] = (law + terms.columns.library.starts(solution.ansatz.form)) / len(terms.observed)
    return used


def spare_readings(objective: Objective, solution: Solution) -> float:
    """The fewest that are left to show a field's noise. Infinite unless some run has few."""
    experiments = [piece.experiment for piece in objective.pieces]
    spare = sum(np.bincount(each.field) for each in experiments) - freedom_by_field(objective, solution).sum(0)
    are_few = np.any([each.few for each in experiments], 0)
    return float(min((spare[f] for f in objective.terms.observed if are_few[f]), default=np.inf))


def with_few_readings(objective: Objective, solution: Solution) -> np.ndarray:
    """The covariance, as that of Student's t. And no reading says just when an input stepped, nor so its dead time."""
    terms, count = objective.terms, len(solution.ansatz.columns)
    covariance = solution.covariance * (1 + 2 / max(spare_readings(objective, solution) - 2, 1 / 2))
    delayed = [each for term in terms.columns.library.terms for each in term.derivatives() if isinstance(each, Delayed)]
    for k, name in enumerate(terms.parameters(solution.ansatz), count):
        steps = [
            piece.instrument.samplings[f].gaps[0] * (piece.experiment.upper - piece.experiment.lower)[0] / 2
            for f in (terms.variables.fields.index(each.field) for each in delayed if each.lag.name == name)
            for piece in objective.pieces
            if piece.experiment.exact[f] and len(piece.experiment.jumps)
        ]
        covariance[k, k] += max(steps, default=0) ** 2 / _UNIFORM
    return covariance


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
        gradient = information @ effects - part.slope[: len(effects)] + across @ rest @ part.slope[len(effects) :]
        wider.append(
            undetected(piece.instrument.effects, information, gradient, variance, objective.criterion.detection)
        )
    wide, narrow = (
        inverse(joined(objective, parts, estimate, each, False).information) for each in (wider, solution.variance)
    )
    return solution.covariance + wide - narrow
