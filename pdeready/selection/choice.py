"""Which law of a ranking is the main one."""

import numpy as np

from pdeready.estimation.law import Law
from pdeready.estimation.solver import Solution, Start
from pdeready.selection.moves import WARM_UP, pruned
from pdeready.selection.ranking import Ranking


def _stands(ranking: Ranking, curved: Solution, champion: Solution) -> bool:
    """Whether a law with a curve is a finding. Where no law is exact, some curve always takes up a part of that."""
    scores, criterion = ranking.scores(), ranking.objective.criterion
    ours, theirs = (ranking.measure(each).remainder.max() for each in (curved, champion))
    explains = ours < max(criterion.accuracy**2, criterion.cured * theirs)
    return explains and scores[curved] < scores[champion] - max(criterion.margin, _slight(ranking, champion))


def main_law(ranking: Ranking) -> Solution:
    """If a law leads whose curve is no finding, its constant part is the main law, however poorly that fits alone."""
    terms, scores, champion = ranking.objective.terms, ranking.scores(), ranking.champions()[0]
    leader, offered = ranking.leader, next(filter(ranking.reportable, scores))
    if terms.asked or not offered.law.plain and _stands(ranking, offered, champion):
        return offered
    # Along a single coordinate or along a field, a curve stands for other terms, so its constant part says nothing.
    if len(terms.variables.coordinates) == 1 or any(map(terms.along_field, leader.law.curves)):
        return champion
    if scores[champion] < scores[leader] + ranking.objective.criterion.margin:
        return champion
    allowed = terms.forms[leader.law.form].allowed
    # Without its curve, the level of a source says nothing.
    sources = [curve.level for curve in leader.law.curves if curve.term == terms.constant]
    levels = [c for c in leader.law.levels if c not in sources and (allowed[c[:2]] or c.term in terms.closed)]
    kept = np.array([column in levels for column in leader.law.columns], bool)
    law = Law.of(leader.law.form, levels)
    estimate = leader.estimate._replace(coefficients=leader.estimate.coefficients[kept])
    ranking.attempt(Start(law, estimate, WARM_UP[1:]), to_the_end=True)
    return ranking.solved[law] if ranking.solved.get(law) in ranking.standing() else ranking.champions()[0]


def better_curve(ranking: Ranking, main: Solution) -> Solution | None:
    scores = ranking.scores()
    limit = scores[main] - _slight(ranking, main)
    if len(ranking.objective.terms.variables.coordinates) == 1:
        # Some other law with a curve nearly always fits as well, so it must be far ahead.
        far, own = limit - 3 * ranking.objective.criterion.margin, set(main.law.levels)
        scores = {each: score for each, score in scores.items() if score < far or own <= set(each.law.levels)}
    return next((each for each in scores if set(each.law.curves) - set(main.law.curves) and scores[each] < limit), None)


def _slight(ranking: Ranking, main: Solution) -> float:
    """The gain under which a term may be the instrument's: where no law is exact, or sensors err in several ways."""
    yardstick, criterion, pieces = ranking.yardstick, ranking.objective.criterion, ranking.objective.pieces
    signal = sum(piece.signals.sum() for piece in pieces)
    remainder = float(yardstick.remainder.mean()) * signal
    inexact = remainder > criterion.remainder_worth * yardstick.inflation
    faulty = any(map(np.any, main.variance)) and ranking.objective.correlated
    beside_remainder = inexact * min(25 * remainder, criterion.minor**2 * signal)
    return float(max(beside_remainder, faulty * criterion.accuracy**2 * signal) / yardstick.unit)


def _only_patches(ranking: Ranking, main: Solution, lean: Solution) -> bool:
    """Slight ripples can give a contrived term any value. So like a curve, it takes up a part of any remainder."""
    gone = [column.term for column in set(main.law.columns) - set(lean.law.columns)]
    ours, theirs = (ranking.measure(each).remainder.max() for each in (main, lean))
    cures = ranking.is_exact(main) or ours < ranking.objective.criterion.cured * theirs
    return bool(ranking.prices.contrived[gone].all() and not cures)


def trimmed(ranking: Ranking, main: Solution) -> Solution:
    """Without the terms that hardly change the field, or only patch a remainder."""
    yardstick, allowed = ranking.yardstick, _slight(ranking, main)
    if not allowed:
        return main
    whole = yardstick.loss(main)
    for start in pruned(ranking.position, main):
        ranking.attempt(start, to_the_end=True)
    lean = [
        each
        for each in ranking.standing()
        if each.law.form == main.law.form and set(each.law.columns) < set(main.law.columns)
    ]
    lean = [
        each
        for each in lean
        if each.law.columns and (yardstick.loss(each) - whole < allowed or _only_patches(ranking, main, each))
    ]
    return trimmed(ranking, min(lean, key=yardstick.loss)) if lean else main
