"""The order in which curves and closed forms are tried."""

import functools

from pdeready.estimation.solver import Solution
from pdeready.selection.closing import any_closed, closed
from pdeready.selection.moves import nearby, smaller
from pdeready.selection.ranking import ROUNDS, Ranking
from pdeready.selection.variations import beyond, varied


def _climb_curves(ranking: Ranking) -> None:
    """The best law with a curve moves as the others do, in each form. The best of the short ones gains modes."""
    for _ in range(ROUNDS):
        scores, leader, count = ranking.scores(), ranking.leader, ranking.journal.count
        near = [each for each in scores if scores[each] < scores[leader] + ranking.reach(each.law, leader.law)]
        curved = [each for each in near if not each.law.plain and ranking.reportable(each)]
        for each in [each for each in curved if 2 * len(each.law.levels) <= len(leader.law.levels)][:1]:
            ranking.move(beyond, each)
        for each in {each.law.form: each for each in reversed(curved)}.values():
            for move in (beyond, nearby, smaller, closed):
                ranking.move(move, each)
        if ranking.journal.count == count:
            break


def _explains_much(ranking: Ranking, solution: Solution) -> bool:
    """The quadratic model around a law that misses most of the field is no guide."""
    ours, least = (ranking.measure(each).remainder.max() for each in (solution, ranking.reference))
    return bool(ours < max(ranking.objective.criterion.approximate**2, 4 * least))


def try_wider_laws(ranking: Ranking) -> None:
    leader = ranking.champions()[0]
    smallest = [each for each in ranking.front() if len(each.law.columns) < len(leader.law.columns)]
    champions = [each for each in ranking.champions() if each is leader or _explains_much(ranking, each)]
    for each in (*filter(functools.partial(_explains_much, ranking), smallest), *champions):
        if ranking.leader.law.plain or len(each.law.columns) <= len(ranking.leader.law.levels):
            ranking.move(beyond, each)
    if len(leader.law.columns) > 1 or not ranking.satisfied:  # one exact term mimics nothing
        ranking.move(varied, ranking.reference)
    ranking.move(closed, leader)
    for each in champions if not ranking.is_exact(ranking.leader) else ():
        ranking.move(any_closed, each)
    _climb_curves(ranking)
    # A closed form comes with what its mimic needed, and may beat a curve only once it has shed that.
    columns = (*ranking.leader.law.columns, *ranking.champions()[0].law.columns)
    if any(column.term in ranking.objective.terms.closed for column in columns):
        ranking.climb([nearby, closed])
