"""From a finished search to what is reported: the main law, its rivals, its minor terms and the front."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from pdeready.estimation.calibration import carried, recalibrated
from pdeready.estimation.law import Law
from pdeready.estimation.objective import Objective
from pdeready.estimation.solver import Solution, Start
from pdeready.estimation.uncertainty import jackknifed
from pdeready.selection.moves import WARM_UP, larger, pruned, smaller
from pdeready.selection.ranking import Ranking
from pdeready.selection.yardstick import Yardstick, yardstick_of

_FRONT = 6  # laws on the front that are smaller than the main one, at most
_CURED = 0.1  # of the variance that constant coefficients leave unexplained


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


def _stands(ranking: Ranking, curved: Solution, champion: Solution) -> bool:
    """Whether a law with a curve is a finding. Where no law is exact, some curve always takes up a part of that."""
    scores, criterion = ranking.scores(), ranking.objective.criterion
    ours, theirs = (ranking.measure(each).remainder.max() for each in (curved, champion))
    explains = ours < max(criterion.accuracy**2, _CURED * theirs)
    return explains and scores[curved] < scores[champion] - max(criterion.margin, _slight(ranking, champion))


def _main(ranking: Ranking) -> Solution:
    """If a law leads whose curve is no finding, its constant part is the main law, however poorly that fits alone."""
    terms, scores, champion = ranking.objective.terms, ranking.scores(), ranking.champions()[0]
    leader, offered = ranking.leader, next(filter(ranking.reportable, scores))
    if terms.asked or not offered.law.plain and _stands(ranking, offered, champion):
        return offered
    # Along a single coordinate a curve can stand for all the other terms, so its constant part says nothing.
    if len(terms.variables.coordinates) == 1 or scores[champion] < scores[leader] + ranking.objective.criterion.margin:
        return champion
    allowed = terms.forms[leader.law.form].allowed
    kept = np.array([c.plain and (allowed[c[:2]] or c.term in terms.closed) for c in leader.law.columns], bool)
    # Without its curve, the level of a source says nothing.
    kept &= [
        c not in [curve.level for curve in leader.law.curves] or c.term != terms.constant for c in leader.law.columns
    ]
    law = Law.of(leader.law.form, list(itertools.compress(leader.law.columns, kept)))
    estimate = leader.estimate._replace(coefficients=leader.estimate.coefficients[kept])
    ranking.attempt(Start(law, estimate, WARM_UP[1:]), to_the_end=True)
    return ranking.solved[law] if ranking.solved.get(law) in ranking.standing() else ranking.champions()[0]


def _is_rival(ranking: Ranking, main: Solution, other: Solution, behind: float) -> bool:
    yardstick, prices, objective = ranking.yardstick, ranking.prices, ranking.objective
    ours, theirs, margin = main.law.outline, other.law.outline, objective.criterion.margin
    added, gain = len(theirs) - len(ours), yardstick.loss(main) - yardstick.loss(other)
    if other.law.form > main.law.form:  # the main law's own consequences are among these
        return behind < margin / 3
    if not (main.law.plain and other.law.plain) or {column.term for column in ours ^ theirs} & set(
        objective.terms.closed
    ):
        return bool(behind < margin / (3 if ours < theirs else 1))
    # With a handful of sensors, a slight error in one position would reorder the laws.
    experiments = [piece.experiment for piece in objective.pieces]
    places = max((len(levels) for each in experiments for levels, _ in each.levels[each.timed :]), default=np.inf)
    if places < objective.criterion.sensors_to_resolve and behind < 2.5 * margin and added <= 1 and gain > -margin:
        return True
    # Only the rarity of its terms speaks against such a law. Where no law is exact, many fit a little better.
    if behind >= 0 and gain > objective.criterion.detection + prices.unknown * added and yardstick.inexact < 0.5:
        return True
    if other.law.form == main.law.form and ours < theirs:  # one more term always fits a little better
        return 0 <= behind < margin / 3 * (1 + (len(ours) > 2 * len(objective.governed)))
    if behind < margin:
        return True
    # A law that holds too scores worse if it leaves the field more freedom, or if the field cannot quite follow it.
    # Where neighbours share their noise, that freedom may gain no more than it would in white noise.
    charge = 1 / max(piece.instrument.inflation.max() for piece in ranking.objective.pieces)
    worse = min(yardstick.loss(other, each) - yardstick.loss(main, each) for each in (1, charge))
    worse -= max(other.law_cost - main.law_cost, 0) / yardstick.unit
    lone = len(objective.pieces[0].frequency) == 1  # enough terms of any kind can follow a single curve
    if lone or ours & theirs or (prices.contrived | prices.disguised)[[column.term for column in theirs]].any():
        return bool(worse + max(prices(other.law) - prices(main.law), 0) < margin)
    chance = 2 * np.sqrt(2 * abs(other.freedom.sum() - main.freedom.sum())) * yardstick.inflation / yardstick.unit
    return bool(worse < margin + chance)


def _beyond(ranking: Ranking, main: Solution) -> Solution | None:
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
    faulty = any(map(np.any, main.variance)) and max(piece.instrument.inflation.max() for piece in pieces) > 2
    beside_remainder = inexact * min(25 * remainder, criterion.minor**2 * signal)
    return float(max(beside_remainder, faulty * criterion.accuracy**2 * signal) / yardstick.unit)


def _trimmed(ranking: Ranking, main: Solution) -> Solution:
    """Without the terms that hardly change the field."""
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
    lean = [each for each in lean if each.law.columns and yardstick.loss(each) - whole < allowed]
    return _trimmed(ranking, min(lean, key=yardstick.loss)) if lean else main


def _minor(ranking: Ranking, main: Solution, objective: Objective, final: Solution) -> Solution | None:
    """The best larger law, if it pays its price against the noise alone."""
    for each in ranking.scores():
        if each.law.plain and each.law.form == main.law.form and set(main.law.columns) < set(each.law.columns):
            price = ranking.prices(each.law) - ranking.prices(main.law)
            if (main.value - each.value) / ranking.yardstick.inflation < price:
                return None
            start = Start(each.law, carried(each.estimate, ranking.objective, objective))
            larger = ranking.journal.solve(objective, start, np.inf, 1.0)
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


def _final(ranking: Ranking, main: Solution) -> tuple[Objective, Solution]:
    """The search doubts the field's last digits, so that no term is bought with them. An error bar need not."""
    objective, solution, journal = ranking.objective, main, ranking.journal
    exact = replace(objective.criterion, accuracy=0.0)
    for _ in range(2):
        calibrated = recalibrated(replace(objective, criterion=exact), solution)
        start = Start(main.law, carried(solution.estimate, objective, calibrated))
        if (solved := journal.solve(calibrated, start, np.inf, 0.3)).stop == "failed":
            break
        objective, solution = calibrated, solved
    flawless = all(p.instrument.unit.max() < 1.5 for p in objective.pieces) and not any(map(np.any, solution.variance))
    if not flawless and not journal.late and main.law.columns:
        covariance = jackknifed(objective, solution, lambda part, start: journal.solve(part, start, np.inf, np.inf))
        solution = replace(solution, covariance=covariance)
    return objective, solution


def finding_of(ranking: Ranking) -> Finding:
    if not ranking.journal.late:
        main = _main(ranking)
        _complete_front(ranking, main if main.law.plain else ranking.champions()[0])
    main = _trimmed(ranking, _main(ranking))
    scores = ranking.scores()
    others = ranking.alternatives(main)
    rivals = [each for each in others if _is_rival(ranking, main, each, scores[each] - scores[main])]
    # A rival with one more term says nothing new.
    bases = [each.law.outline for each in rivals if not each.law.outline < main.law.outline]
    rivals = [each for each in rivals if not any(base < each.law.outline for base in bases)]
    objective, final = _final(ranking, main)
    beyond, minor = _beyond(ranking, main), _minor(ranking, main, objective, final)
    return Finding(ranking, main, tuple(rivals), beyond, minor, objective, final, yardstick_of(objective, final))
