"""Solve laws, move from the best to others, and calibrate the instrument anew, until nothing changes."""

from collections.abc import Iterable, Sequence

import numpy as np

from pdeready.estimation.calibration import carried, recalibrated, refined
from pdeready.estimation.law import Law
from pdeready.estimation.objective import Objective
from pdeready.estimation.solver import Solution, Start
from pdeready.selection.closing import closed
from pdeready.selection.journal import Journal
from pdeready.selection.moves import FIRST, MOST, afresh, nearby, significant, smaller, steeper, widest
from pdeready.selection.ranking import Ranking
from pdeready.selection.variations import beyond, varied

_ROUNDS = 5
_ADRIFT = 10.0  # beyond this unit, effects come so cheap that they would take up what a law misses
_STEADY = 1.25  # the change of the score's unit under which a calibration is left alone


def _is_expanded(ranking: Ranking) -> bool:
    return ranking.objective.pieces[0].field.expanded


def _strained(ranking: Ranking) -> Solution:
    """The cheapest law that might lead if the field could obey it exactly. Dearer ones may only ease that strain."""
    if _is_expanded(ranking):  # there, every wrong law seems strained
        return ranking.reference
    scores, unit = ranking.scores(), ranking.yardstick.unit
    reach = min(scores.values()) + ranking.objective.criterion.margin
    hopeful = [each for each, score in scores.items() if score - 2 * each.law_cost / unit < reach and each.converged]
    strained = [each for each in hopeful if each.law_cost > ranking.objective.criterion.margin * unit]
    return min(strained, key=lambda each: ranking.prices(each.law), default=ranking.reference)


def _remainder(ranking: Ranking, solution: Solution) -> float:
    return float(sum(piece.signals for piece in ranking.objective.pieces) @ ranking.measure(solution).remainder)


def _finer(ranking: Ranking, solution: Solution) -> Objective | None:
    """A richer field, if the law gains by it."""
    yardstick, objective = ranking.yardstick, ranking.objective
    least = objective.criterion.margin * (3 if _is_expanded(ranking) else 0.5)  # moving a network takes far longer
    if ranking.journal.late or solution.law_cost < least * yardstick.unit:
        return None
    for group in refined(objective, solution, solution.law_cost > _remainder(ranking, solution)):
        losses = {}
        for richer in group:
            start = Start(solution.law, carried(solution.estimate, objective, richer))
            losses[richer] = yardstick.loss(ranking.journal.solve(richer, start, np.inf, 3 * yardstick.unit))
        best = min(losses, key=losses.__getitem__, default=None)
        if best and losses[best] < yardstick.loss(solution) - objective.criterion.margin:
            return best
    return None


def _settled(ranking: Ranking, refine: bool = True) -> Ranking:
    """Calibrate the instrument on the best-fitting law, and refine the field."""
    alone, law = ranking, _strained(ranking).law
    for _ in range(2 * _ROUNDS):
        before, kept = alone.yardstick.unit, dict.fromkeys([alone.reference, alone.solved.get(law, alone.reference)])
        alone = alone.under(recalibrated(alone.objective, alone.reference), kept)
        richer = _finer(alone, alone.solved.get(law, alone.reference)) if refine else None
        steady = min(abs(np.log(alone.yardstick.unit / each)) for each in (before, 1)) < np.log(_STEADY)
        strain = alone.solved.get(law, alone.reference).law_cost
        if richer is not None:
            alone = alone.under(richer, alone.standing())
        elif steady or ranking.journal.late:
            break
        if _is_expanded(ranking):  # a network that has gained little will gain less
            refine = refine and alone.solved.get(law, alone.reference).law_cost < strain / 2
    lowest = min(ranking.champions(), key=lambda each: each.law.form)
    for each in dict.fromkeys([*ranking.champions()[:1], *ranking.contenders()]):
        start = Start(each.law, carried(each.estimate, ranking.objective, alone.objective))
        alone.attempt(start, to_the_end=not alone.champions() or each is lowest)
    return alone if alone.champions() else ranking


def _widened(ranking: Ranking, spare: Iterable[Start]) -> None:
    """Until a law satisfies, prune the widest laws, and then try the less likely proposals."""
    for start in (
        widest(ranking.position, ranking.reference) if not (ranking.satisfied or _is_expanded(ranking)) else ()
    ):
        if not (ranking.satisfied or ranking.journal.late or start.law in ranking.solved):
            wide = ranking.journal.solve(ranking.objective, start, np.inf, 3 * ranking.yardstick.unit)
            if wide.stop != "failed":
                ranking.move(nearby, wide)
                ranking.climb([nearby])
    for start in spare:
        if not ranking.satisfied:
            ranking.attempt(start)


def search(objective: Objective, starts: Sequence[Start], journal: Journal) -> Ranking:
    """The starts come likeliest first. If none can be solved, nothing stands in the ranking."""
    ranking = Ranking(objective, journal)
    for number, start in enumerate(starts):
        if number < FIRST or not ranking.standing():
            ranking.attempt(start)
    if not ranking.standing():
        return ranking
    if ranking.yardstick.unit > _ADRIFT and not journal.late:
        ranking = _settled(ranking, refine=False)
    ranking.climb([nearby, smaller])
    if not ranking.satisfied and not _is_expanded(ranking):
        _wider(ranking)
    _widened(
        ranking,
        (each._replace(estimate=carried(each.estimate, objective, ranking.objective)) for each in starts[FIRST:MOST]),
    )
    return _rounds(_unbent(ranking) if _is_expanded(ranking) else ranking)


def _followed(ranking: Ranking, solution: Solution) -> Ranking:
    """The search again, with the network moved towards one law."""
    moved = _settled(ranking.under(ranking.objective, [solution]))
    moved.move(significant, moved.reference)
    if sum(each.converged for each in moved.solved.values()) > 1 and solution.law not in ranking.solved:
        del moved.solved[solution.law]  # the widest law has done its work
    for each in ranking.contenders():
        moved.attempt(Start(each.law, carried(each.estimate, ranking.objective, moved.objective)))
    moved.climb([nearby, smaller])
    return moved


def _unbent(ranking: Ranking) -> Ranking:
    """A network's features follow only the laws near it, so the true law may never show what it would gain.

    The widest law holds most others. A law of higher order than the leader is held back by the network's ripples.
    """
    unit, order = ranking.yardstick.unit, ranking.prices.order(ranking.leader.law)
    higher = [each for each in ranking.solved.values() if each.stop != "failed" and each.law.plain]
    higher = [each for each in higher if ranking.prices.order(each.law) > max(order, 2)]
    hopes = {
        each: (each.value - 2 * each.law_cost) / unit + ranking.prices(each.law) for each in (*higher, ranking.leader)
    }
    if ranking.satisfied or ranking.journal.late:
        return ranking
    if (hopeful := min(hopes, key=hopes.__getitem__)) is not ranking.leader:
        moved = _followed(ranking, hopeful)
        if moved.satisfied:
            return moved
    wide = ranking.journal.solve(ranking.objective, widest(ranking.position, ranking.reference)[0], np.inf, 3 * unit)
    return ranking if wide.stop == "failed" else _followed(ranking, wide)


def resumed(ranking: Ranking, starts: Sequence[Start]) -> Ranking:
    """Try further starts, and search on if one of them leads."""
    before = ranking.leader, ranking.reference
    for start in starts:
        ranking.attempt(start)
    return ranking if (ranking.leader, ranking.reference) == before else _rounds(ranking)


def _climb_curves(ranking: Ranking) -> None:
    """The best law with a curve moves as the others do, in each form. The best of the short ones gains modes."""
    for _ in range(_ROUNDS):
        scores, leader, count = ranking.scores(), ranking.leader, ranking.journal.count
        near = [each for each in scores if scores[each] < scores[leader] + ranking.reach(each.law, leader.law)]
        curved = [each for each in near if not each.law.plain]
        for each in [each for each in curved if 2 * len(each.law.levels) <= len(leader.law.levels)][:1]:
            ranking.move(beyond, each)
        for each in {each.law.form: each for each in reversed(curved)}.values():
            for move in (beyond, nearby, smaller, closed):
                ranking.move(move, each)
        if ranking.journal.count == count:
            break


def _wider(ranking: Ranking) -> None:
    """Try curves and closed forms."""
    leader = ranking.champions()[0]
    smallest = [each for each in ranking.front() if len(each.law.columns) < len(leader.law.columns)]
    for each in (*smallest, *ranking.champions()):
        if ranking.leader.law.plain or len(each.law.columns) <= len(ranking.leader.law.levels):
            ranking.move(beyond, each)
    if len(leader.law.columns) > 1 or not ranking.satisfied:  # one exact term mimics nothing
        ranking.move(varied, ranking.reference)
    ranking.move(closed, leader)
    _climb_curves(ranking)
    if any(column.term in ranking.objective.terms.closed for column in ranking.leader.law.columns):
        ranking.climb([nearby, closed])


def _rounds(ranking: Ranking) -> Ranking:
    tried: set[Law] = set()
    for _ in range(_ROUNDS):
        if ranking.journal.late:
            break
        tried.add(_strained(ranking).law)
        ranking = _settled(ranking)
        best = ranking.reference
        # Behind an exact law with a curve, the laws without one are mere mimics.
        ranking.climb([nearby, smaller, afresh, steeper] if ranking.leader.law.plain or not ranking.satisfied else [])
        _wider(ranking)
        strained = _strained(ranking)
        if (strained is ranking.reference or strained.law in tried) and ranking.measure(
            best
        ).unit < _STEADY * ranking.yardstick.unit:
            break
    return ranking
