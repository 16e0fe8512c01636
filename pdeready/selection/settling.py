"""Bring the instrument and the field into agreement with the laws that lead."""

from collections.abc import Sequence

import numpy as np

from pdeready.estimation.calibration import carried, recalibrated, refined, unlocked
from pdeready.estimation.effects import FEW
from pdeready.estimation.objective import Objective
from pdeready.estimation.solver import Solution, Start
from pdeready.selection.ranking import ROUNDS, Ranking

STEADY = 1.25  # the change of the score's unit under which a calibration is left alone


def strained(ranking: Ranking) -> Solution:
    """The cheapest law that might lead if the field could obey it exactly. Dearer ones may only ease that strain."""
    scores, yardstick = ranking.scores(), ranking.yardstick
    reach = min(scores.values()) + ranking.objective.criterion.margin
    hopeful = [each for each, score in scores.items() if score - yardstick.hope(each) < reach and each.converged]
    leader = ranking.leader
    if ranking.flaw(leader) or ranking.prices.is_contrived(leader.law):
        # An odd term may only round off a front, however much it gains.
        hopeful += [each for each in scores if each.law.outline < leader.law.outline and ranking.is_exact(each)][:1]
    held_back = [each for each in hopeful if each.law_cost > ranking.objective.criterion.margin * yardstick.unit]
    return min(held_back, key=lambda each: ranking.prices(each.law), default=ranking.reference)


def _remainder(ranking: Ranking, solution: Solution) -> float:
    return float(sum(piece.signals for piece in ranking.objective.pieces) @ ranking.measure(solution).remainder)


def is_held_back(ranking: Ranking, solution: Solution) -> bool:
    """Whether the field cannot obey the law. A law that is merely wrong shows in the misfit instead."""
    least = max(ranking.objective.criterion.margin * ranking.yardstick.unit, _remainder(ranking, solution) / 3)
    return solution.law_cost > least


def looser(ranking: Ranking) -> Objective | None:
    """Unlocked fields, if they hold the best-fitting law back."""
    return unlocked(ranking.objective, ranking.reference) if is_held_back(ranking, ranking.reference) else None


def has_idle_effects(ranking: Ranking) -> bool:
    """Whether the best-fitting law is exact without effects that slow every solve."""
    pairs = zip(ranking.objective.pieces, ranking.reference.variance, strict=True)
    idle = any(e.count > FEW and not own.any() for piece, each in pairs for e, own in piece.instrument.by_effect(each))
    return idle and ranking.is_exact(ranking.reference)


def _finer(ranking: Ranking, solution: Solution) -> Ranking | None:
    """The law on a richer field, if it gains by that."""
    yardstick, objective = ranking.yardstick, ranking.objective
    hidden = any(piece.field.loose for piece in objective.pieces) * _remainder(ranking, solution)
    slight = solution.law_cost + hidden < objective.criterion.margin / 2 * yardstick.unit
    if slight or solution.law in ranking.resolved or ranking.journal.late:
        return None
    for group in refined(objective, solution, solution.law_cost > _remainder(ranking, solution)):
        gains, solved = dict[Objective, float](), {}
        for each in group:
            solved[each] = ranking.journal.again(solution, objective, each, 3 * yardstick.unit)
            gains[each] = yardstick.loss(solution) - yardstick.loss(solved[each])
            if gains[each] > objective.criterion.margin and solved[each].law_cost + hidden < solution.law_cost / 2:
                break  # most of the strain is gone, and the others could remove only the rest
        best = max(gains, key=gains.__getitem__, default=None)
        if best and gains[best] > objective.criterion.margin:
            return Ranking(best, ranking.journal, solved[best])
    ranking.resolved.add(solution.law)
    return None


def _is_calibrated(ranking: Ranking) -> bool:
    """Whether no law has fitted noticeably better since the instrument came to rest."""
    loss, margin = ranking.yardstick.loss, ranking.objective.criterion.margin
    return ranking.basis is not None and loss(ranking.basis) < loss(ranking.reference) + margin


def _enriched(ranking: Ranking, laws: Sequence[Solution]) -> Ranking | None:
    """With the fields unlocked, or refined for the first of these laws that gains by it."""
    if objective := looser(ranking):
        return Ranking(objective, ranking.journal)
    return next(filter(None, (_finer(ranking, each) for each in laws)), None)


def settled(ranking: Ranking, refine: bool = True) -> Ranking:
    """Calibrate the instrument on the best-fitting law, and refine the field. The same ranking, if both are done."""
    alone, law = ranking, strained(ranking).law

    def kept() -> list[Solution]:
        return list(dict.fromkeys([alone.reference, alone.solved.get(law, alone.reference)]))

    for _ in range(2 * ROUNDS):  # the instrument and the field take turns
        before = alone.yardstick.unit
        if not _is_calibrated(alone):
            alone = alone.moved_to(Ranking(recalibrated(alone.objective, alone.reference), alone.journal), kept())
        steady = min(abs(np.log(alone.yardstick.unit / each)) for each in (before, 1)) < np.log(STEADY)
        # A front that is too sharp can trap the simpler law, and then only the better fit gains by a finer field.
        if richer := _enriched(alone, kept()[::-1] if refine else ()):
            alone = alone.moved_to(richer, kept())
        elif steady or ranking.journal.late:
            alone.basis = alone.reference
            break
    if alone is ranking:
        return ranking
    lowest = min(ranking.champions(), key=lambda each: each.law.form)
    for each in dict.fromkeys([*ranking.champions()[:1], *ranking.contenders()]):
        start = Start(each.law, carried(each.estimate, ranking.objective, alone.objective))
        alone.attempt(start, to_the_end=not alone.champions() or each is lowest)
    return alone if alone.champions() else ranking
