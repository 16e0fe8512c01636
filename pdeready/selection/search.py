"""Solve laws, move from the best to others, and calibrate the instrument anew, until nothing changes."""

from collections.abc import Iterable, Sequence

import numpy as np

from pdeready.estimation.calibration import carried
from pdeready.estimation.law import Law
from pdeready.estimation.objective import Objective
from pdeready.estimation.solver import Start
from pdeready.selection.journal import Journal
from pdeready.selection.moves import FIRST, MOST, afresh, nearby, smaller, spreading, steeper, turned, widest
from pdeready.selection.ranking import ROUNDS, Ranking
from pdeready.selection.settling import STEADY, has_idle_effects, is_held_back, looser, settled, strained
from pdeready.selection.widening import try_wider_laws

_ADRIFT = 10.0  # beyond this unit, effects come so cheap that they would take up what a law misses


def _widened(ranking: Ranking, spare: Iterable[Start]) -> None:
    """Until a law satisfies, prune the widest laws, and then try the less likely proposals."""
    for start in widest(ranking.position, ranking.reference) if not ranking.satisfied else ():
        if not (ranking.satisfied or ranking.journal.late or start.law in ranking.solved):
            wide = ranking.journal.solve(ranking.objective, start, np.inf, 3 * ranking.yardstick.unit)
            if wide.stop != "failed":
                ranking.move(nearby, wide)
                ranking.climb([nearby, turned])
    for start in spare:
        if not ranking.satisfied:
            ranking.attempt(start)


def search(objective: Objective, starts: Sequence[Start], journal: Journal) -> Ranking:
    """The starts come likeliest first. If none can be solved, nothing stands in the ranking."""
    ranking = Ranking(objective, journal)

    def current(start: Start) -> Start:
        return start._replace(estimate=carried(start.estimate, objective, ranking.objective))

    for number, start in enumerate(starts):
        if number < FIRST or not ranking.standing():
            ranking.attempt(current(start))
            if ranking.standing() and has_idle_effects(ranking) and not journal.late:
                ranking = settled(ranking, refine=False)
    if not ranking.standing():
        return ranking
    if (ranking.yardstick.unit > _ADRIFT or looser(ranking)) and not journal.late:
        ranking = settled(ranking, refine=False)
    if not (ranking.satisfied and objective.terms.resolved):
        ranking.move(spreading, ranking.reference)
    ranking.climb([nearby, smaller])
    if not ranking.satisfied and is_held_back(ranking, strained(ranking)) and not journal.late:
        ranking = settled(ranking)  # else the search would go on to buy terms that only ease the field
        ranking.climb([nearby, smaller])
    if not ranking.satisfied and objective.terms.resolved:
        try_wider_laws(ranking)
    _widened(ranking, map(current, starts[FIRST:MOST]))
    return _rounds(ranking)


def resumed(ranking: Ranking, starts: Sequence[Start]) -> Ranking:
    """Try further starts, and search on if one of them leads."""
    before = ranking.leader, ranking.reference
    for start in starts:
        ranking.attempt(start)
    return ranking if (ranking.leader, ranking.reference) == before else _rounds(ranking)


def _rounds(ranking: Ranking) -> Ranking:
    tried: set[Law] = set()
    for _ in range(ROUNDS):
        if ranking.journal.late:
            break
        tried.add(strained(ranking).law)
        ranking = settled(ranking)
        best = ranking.reference
        # Behind an exact law with a curve, the laws without one are mere mimics, unless they lack a derivative.
        mimics = ranking.satisfied and not ranking.leader.law.plain
        ranking.climb([steeper] if mimics else [nearby, smaller, afresh, steeper, turned])
        try_wider_laws(ranking)
        hopeful, steady = strained(ranking), ranking.measure(best).unit < STEADY * ranking.yardstick.unit
        if steady and (hopeful is ranking.reference or hopeful.law in tried):
            break
    return ranking
