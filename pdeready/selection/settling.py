"""Bring the instrument and the field into agreement with the laws that lead."""

import functools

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


def _finer(ranking: Ranking, solution: Solution) -> Objective | None:
    """A richer field, if the law gains by it."""
    yardstick, objective = ranking.yardstick, ranking.objective
    hidden = any(piece.field.loose for piece in objective.pieces) * _remainder(ranking, solution)
    if ranking.journal.late or solution.law_cost + hidden < objective.criterion.margin / 2 * yardstick.unit:
        return None
    for group in refined(objective, solution, solution.law_cost > _remainder(ranking, solution)):
        losses = {
            each: yardstick.loss(ranking.journal.again(solution, objective, each, 3 * yardstick.unit)) for each in group
        }
        best = min(losses, key=losses.__getitem__, default=None)
        if best and losses[best] < yardstick.loss(solution) - objective.criterion.margin:
            return best
    return None


def settled(ranking: Ranking, refine: bool = True) -> Ranking:
    """Calibrate the instrument on the best-fitting law, and refine the field."""
    alone, law = ranking, strained(ranking).law
    for _ in range(2 * ROUNDS):  # the instrument and the field take turns
        before, kept = alone.yardstick.unit, dict.fromkeys([alone.reference, alone.solved.get(law, alone.reference)])
        alone = alone.under(recalibrated(alone.objective, alone.reference), kept)
        # A front that is too sharp can trap the simpler law, and then only the better fit gains by a finer field.
        laws = dict.fromkeys([alone.solved.get(law, alone.reference), alone.reference]) if refine else ()
        richer = looser(alone) or next(filter(None, map(functools.partial(_finer, alone), laws)), None)
        steady = min(abs(np.log(alone.yardstick.unit / each)) for each in (before, 1)) < np.log(STEADY)
        if richer is not None:
            alone = alone.under(richer, alone.standing())
        elif steady or ranking.journal.late:
            break
    lowest = min(ranking.champions(), key=lambda each: each.law.form)
    for each in dict.fromkeys([*ranking.champions()[:1], *ranking.contenders()]):
        start = Start(each.law, carried(each.estimate, ranking.objective, alone.objective))
        alone.attempt(start, to_the_end=not alone.champions() or each is lowest)
    return alone if alone.champions() else ranking
