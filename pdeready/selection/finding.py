"""From a finished search to what is reported: the main law, its rivals, its minor terms and the front."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from pdeready.estimation.calibration import recalibrated, refined
from pdeready.estimation.objective import Objective
from pdeready.estimation.solver import Solution
from pdeready.estimation.uncertainty import jackknifed
from pdeready.selection.choice import better_curve, main_law, trimmed
from pdeready.selection.journal import Journal
from pdeready.selection.moves import larger, smaller
from pdeready.selection.ranking import ROUNDS, Ranking
from pdeready.selection.rivals import rivals_of
from pdeready.selection.yardstick import Yardstick, yardstick_of

_FRONT = 6  # laws on the front that are smaller than the main one, at most


@dataclass(frozen=True, eq=False)
class Finding:
    """Solutions belong to the `ranking`, except `final` and `minor`.

    Attributes:
        main: The law that is reported.
        beyond: A law with a curve that surely fits better, but cannot be the main one.
        minor: The main law with a further term that is detectable, but changes little.
        final: The main law under `objective`, whose instrument is calibrated on it alone.
        yardstick: Of the final solution.
    """

    ranking: Ranking
    main: Solution
    rivals: tuple[Solution, ...]
    beyond: Solution | None
    minor: Solution | None
    objective: Objective
    final: Solution
    yardstick: Yardstick


def _minor(ranking: Ranking, main: Solution, objective: Objective, final: Solution) -> Solution | None:
    """The best larger law, if it pays its price against the noise alone."""
    for each in ranking.scores():
        if each.law.plain and each.law.form == main.law.form and set(main.law.columns) < set(each.law.columns):
            price = ranking.prices(each.law) - ranking.prices(main.law)
            if (main.value - each.value) / ranking.yardstick.inflation < price:
                return None
            larger = ranking.journal.again(each, ranking.objective, objective, 1.0)
            gain, signal = final.value - larger.value, sum(piece.signals.sum() for piece in objective.pieces)
            slight = gain < (2 * objective.criterion.minor) ** 2 * signal
            return larger if slight and gain > price * yardstick_of(objective, final).unit else None
    return None


def _complete_front(ranking: Ranking, main: Solution) -> None:
    for start in larger(ranking.position, main):
        ranking.attempt(start, to_the_end=True)
    above, equations = main, len(ranking.objective.governed)
    for size in range(len(main.law.columns) - 1, equations - 1, -1)[:_FRONT]:
        known = [each for each in ranking.standing() if each.law.plain and len(each.law.columns) == size]
        for start in smaller(ranking.position, above) if not known else ():
            ranking.attempt(start, to_the_end=True)
        above = next((each for each in ranking.front() if len(each.law.columns) == size), above)


def _resolved(journal: Journal, objective: Objective, solution: Solution) -> tuple[Objective, Solution]:
    """A coarse field favours laws with smooth solutions. It is refined while that moves a coefficient noticeably."""
    for _ in range(ROUNDS):
        if solution.law_cost < 1 or journal.late or any(piece.field.costly for piece in objective.pieces):
            break
        fields = itertools.chain(*refined(objective, solution, strained=False))
        finer = {each: journal.again(solution, objective, each, 0.3) for each in fields}
        losses = {each: own.value + 2 * own.freedom.sum() for each, own in finer.items() if own.converged}
        best = min(losses, key=losses.__getitem__, default=None)
        if best is None or losses[best] > solution.value + 2 * solution.freedom.sum():
            break
        moves = np.abs(finer[best].estimate.coefficients - solution.estimate.coefficients)
        if np.all(moves < solution.errors / 2):
            break
        objective, solution = best, finer[best]
    return objective, solution


def _final(ranking: Ranking, main: Solution) -> tuple[Objective, Solution]:
    """The search doubts the field's last digits, so that no term is bought with them. An error bar need not."""
    objective, solution, journal = ranking.objective, main, ranking.journal
    exact = replace(objective.criterion, accuracy=0.0)
    for _ in range(2):
        calibrated = recalibrated(replace(objective, criterion=exact), solution)
        if (solved := journal.again(solution, objective, calibrated, 0.3)).stop == "failed":
            break
        objective, solution = calibrated, solved
    objective, solution = _resolved(journal, objective, solution)
    flawless = all(p.instrument.unit.max() < 1.5 for p in objective.pieces) and not any(map(np.any, solution.variance))
    covariance = solution.covariance
    if not flawless and not journal.late and main.law.columns:
        covariance = jackknifed(objective, solution, lambda part, start: journal.solve(part, start, np.inf, np.inf))
    # What the field cannot obey of the law biases the coefficients, and does not average out as noise does.
    factor = max(1 + solution.law_cost / exact.remainder_worth, exact.overdispersion)
    least = factor * np.abs(np.diag(solution.covariance))
    wider = np.sqrt(np.maximum(least / (np.abs(np.diag(covariance)) + 1e-300), 1))
    return objective, replace(solution, covariance=covariance * np.outer(wider, wider))


def finding_of(ranking: Ranking) -> Finding:
    if not ranking.journal.late:
        main = main_law(ranking)
        _complete_front(ranking, main if main.law.plain else ranking.champions()[0])
    main = trimmed(ranking, main_law(ranking))
    rivals, (objective, final) = rivals_of(ranking, main), _final(ranking, main)
    beyond, minor = better_curve(ranking, main), _minor(ranking, main, objective, final)
    return Finding(ranking, main, rivals, beyond, minor, objective, final, yardstick_of(objective, final))
