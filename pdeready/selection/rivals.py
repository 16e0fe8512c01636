"""Which laws the data leave standing beside the main one."""

from typing import NamedTuple

import numpy as np

from pdeready.estimation.solver import Solution
from pdeready.selection.ranking import Ranking


class _Pair(NamedTuple):
    """The main law and another, which is `behind` it in the score."""

    ranking: Ranking
    main: Solution
    other: Solution
    behind: float

    @property
    def margin(self) -> float:
        return self.ranking.objective.criterion.margin

    @property
    def added(self) -> int:
        return len(self.other.law.outline) - len(self.main.law.outline)

    @property
    def gain(self) -> float:
        """How much better the other law fits, prices aside."""
        return self.ranking.yardstick.loss(self.main) - self.ranking.yardstick.loss(self.other)

    @property
    def extends(self) -> bool:
        return self.other.law.form == self.main.law.form and self.main.law.outline < self.other.law.outline

    @property
    def beyond_library(self) -> bool:
        """Whether a curve or a closed form sets the two apart."""
        apart = {column.term for column in self.main.law.outline ^ self.other.law.outline}
        return not (self.main.law.plain and self.other.law.plain) or bool(
            apart & set(self.ranking.objective.terms.closed)
        )


def _hangs_on_a_position(pair: _Pair) -> bool:
    """With a handful of sensors, a slight error in one position would reorder the laws."""
    objective = pair.ranking.objective
    close = pair.behind < 2.5 * pair.margin and pair.added <= 1 and pair.gain > -pair.margin
    return objective.places < objective.criterion.sensors_to_resolve and close


def _is_only_rare(pair: _Pair) -> bool:
    """It surely fits better, and only its price speaks against it. Where no law is exact, many fit a little better."""
    ranking = pair.ranking
    sure = pair.gain > ranking.objective.criterion.detection + ranking.prices.unknown * pair.added
    return pair.behind >= 0 and sure and ranking.yardstick.inexact < 0.5


def _holds_too(pair: _Pair) -> bool:
    """A law that holds scores worse if it leaves the field more freedom, or if the field cannot quite follow it."""
    (ranking, main, other, _), yardstick, prices = pair, pair.ranking.yardstick, pair.ranking.prices
    # Where neighbours share their noise, that freedom may gain no more than it would in white noise.
    charge = 1 / max(piece.instrument.inflation.max() for piece in ranking.objective.pieces)
    worse = min(yardstick.loss(other, each) - yardstick.loss(main, each) for each in (1, charge))
    worse -= max(yardstick.strain(other) - yardstick.strain(main), 0)
    lone = len(ranking.objective.terms.variables.coordinates) == 1  # enough terms of any kind follow a single curve
    odd = (prices.contrived | prices.disguised)[[column.term for column in other.law.columns]].any()
    if lone or odd or main.law.outline & other.law.outline:
        return bool(worse + max(prices(other.law) - prices(main.law), 0) < pair.margin)
    chance = 2 * np.sqrt(2 * abs(other.freedom.sum() - main.freedom.sum())) * yardstick.inflation / yardstick.unit
    return bool(worse < pair.margin + chance)


def _needs_a_finer_field(pair: _Pair) -> bool:
    """What the main law adds may only ease what the field cannot follow, such as the front of u**m."""
    hope = pair.ranking.yardstick.hope(pair.other) - pair.ranking.yardstick.hope(pair.main)
    lesser = pair.ranking.prices(pair.other.law) < pair.ranking.prices(pair.main.law)
    closed = any(column.term in pair.ranking.objective.terms.closed for column in pair.other.law.columns)
    return lesser and closed and pair.behind < hope + pair.margin


def _eases(pair: _Pair) -> bool:
    """No smooth field obeys a law that forms a shock, and its score still leaves out much of what that would cost."""
    yardstick, prices = pair.ranking.yardstick, pair.ranking.prices
    strain = (pair.main.law_cost - pair.other.law_cost) / yardstick.unit
    steeper = prices.order(pair.other.law) > prices.order(pair.main.law)
    return steeper and yardstick.inexact < 0.5 and pair.behind < pair.margin + strain


def _needs_no_curve(pair: _Pair) -> bool:
    """Along one solution a curve can stand for any one term, so it is no evidence that the curve costs less."""
    main, other = pair.main.law, pair.other.law
    found = bool(main.curves) and not pair.ranking.objective.terms.asked
    short = len(other.levels) <= len(main.levels) + len(main.curves)
    return found and other.plain and short and pair.gain > -pair.margin


def _is_rival(pair: _Pair) -> bool:
    behind, margin = pair.behind, pair.margin
    if pair.other.law.form > pair.main.law.form:  # the main law's own consequences are among these
        return behind < margin / 3
    if pair.other.law.form < pair.main.law.form and behind < 3 * margin:  # a second order can take up a sensor's drift
        return True
    if pair.beyond_library:
        return behind < margin / (3 if pair.extends else 1) or _needs_a_finer_field(pair) or _needs_no_curve(pair)
    if _hangs_on_a_position(pair) or _is_only_rare(pair) or _eases(pair):
        return True
    if pair.extends:  # one more term always fits a little better
        long = len(pair.main.law.columns) > 2 * len(pair.ranking.objective.governed)
        sure = pair.gain > pair.ranking.objective.criterion.detection
        return 0 <= behind < (margin if sure else margin / 3 * (1 + long))
    return behind < margin or _holds_too(pair)


def rivals_of(ranking: Ranking, main: Solution) -> tuple[Solution, ...]:
    scores = ranking.scores()
    pairs = (_Pair(ranking, main, each, scores[each] - scores[main]) for each in ranking.alternatives(main))
    rivals = [pair.other for pair in pairs if _is_rival(pair)]
    # A rival with one more term says nothing new.
    bases = [each.law.outline for each in rivals if not each.law.outline < main.law.outline]
    return tuple(each for each in rivals if not any(base < each.law.outline for base in bases))
