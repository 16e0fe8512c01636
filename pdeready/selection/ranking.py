"""The laws solved under one objective: their scores, and the moves from the best of them."""

import functools
from collections.abc import Iterable, Sequence

import numpy as np

from pdeready.estimation.calibration import carried
from pdeready.estimation.law import Law
from pdeready.estimation.objective import Objective
from pdeready.estimation.solver import Solution, Start
from pdeready.selection.journal import Journal
from pdeready.selection.moves import WARM_UP, Move, Position
from pdeready.selection.prices import Prices, flaw
from pdeready.selection.yardstick import Yardstick, reference, yardstick_of

ROUNDS = 5  # at most, in each loop of the search that goes on until nothing changes
_CARRIED = 5  # laws that are solved again under a new objective
_REACH = 3.0  # margins: how far behind a law may fall before its solve is given up


class Ranking:
    """The laws solved under one objective, and their scores.

    Attributes:
        moved: The moves that have been made, each with the law that it was made from.
        resolved: The laws that gain nothing by a richer field.
        basis: The best fit when the instrument's calibration came to rest, if it has.
    """

    def __init__(self, objective: Objective, journal: Journal, *solved: Solution) -> None:
        self.objective, self.journal, self.prices = objective, journal, Prices.of(objective)
        self.solved = {each.law: each for each in solved}
        self.measure = measure = functools.cache(functools.partial(yardstick_of, objective))
        self.flaw = functools.cache(functools.partial(flaw, objective))
        # No cache refers to the ranking itself, so its fields are freed as soon as it is dropped.
        self._reference = functools.lru_cache(1)(lambda standing: reference(standing, measure))
        self.moved: set[tuple[Move, Law]] = set()
        self.resolved: set[Law] = set()
        self.basis: Solution | None = None

    def standing(self) -> list[Solution]:
        """Those that were solved to the end. A second-order law that is none counts only if no other is offered."""
        finished = [each for each in self.solved.values() if each.stop not in ("outrun", "failed")]
        sound = [each for each in finished if not each.law.form or self.flaw(each) not in ("overdamped", "uncoupled")]
        return sound or finished

    @property
    def reference(self) -> Solution:
        return self._reference(tuple(self.standing()))

    @property
    def yardstick(self) -> Yardstick:
        return self.measure(self.reference)

    @property
    def position(self) -> Position:
        return Position(self.objective, self.prices, self.yardstick.unit, _REACH * self.objective.criterion.margin)

    def price(self, law: Law, flaw: str = "") -> float:
        """A higher order in time allows all that a lower one does and more. So it must halve a remainder."""
        yardstick = self.yardstick
        doubt = self.objective.criterion.remainder_worth * (1 - yardstick.inflation / yardstick.unit)
        return self.prices(law, flaw) + law.form * doubt

    def scores(self) -> dict[Solution, float]:
        """The best first."""
        yardstick = self.yardstick
        scores = {each: yardstick.loss(each) + self.price(each.law, self.flaw(each)) for each in self.standing()}
        return dict(sorted(scores.items(), key=lambda item: item[1]))

    @property
    def leader(self) -> Solution:
        return next(iter(self.scores()))

    def champions(self) -> list[Solution]:
        """The best law of each form that the library can write, the best first."""
        best: dict[int, Solution] = {}
        for each in self.scores():
            if each.law.plain:
                best.setdefault(each.law.form, each)
        return list(best.values())

    def reportable(self, solution: Solution) -> bool:
        return set(solution.law.curves) <= set(self.objective.terms.curves)

    def alternatives(self, main: Solution) -> list[Solution]:
        """The best of each other outline. Curves count beside a main law that has one, unless they were asked for."""
        asked, best = self.objective.terms.asked, dict[tuple[int, frozenset], Solution]()
        for each in (main, *filter(self.reportable, self.scores())):
            if each.law.plain or asked or not main.law.plain:
                best.setdefault((each.law.form, frozenset(each.law.levels if asked else each.law.outline)), each)
        return list(best.values())[1:]

    def reach(self, law: Law, leader: Law) -> float:
        """How far behind a law is still pursued.

        A curve may gain modes, and then replace an order or some terms. A closed form may need a finer field.
        """
        criterion, closed = (
            self.objective.criterion,
            any(each.term in self.objective.terms.closed for each in law.columns),
        )
        simpler = law.form < leader.form or 2 * len(law.levels) <= len(leader.levels)
        hopeful = simpler and not law.plain or closed and self.prices(law) < self.prices(leader)
        return _REACH * (criterion.remainder_worth * 2 if hopeful else criterion.margin)

    def _extends(self, law: Law, other: Law) -> bool:
        """Whether the quadratic model around the other law can judge this one."""
        within = law.curves == other.curves and law.form == other.form and set(other.columns) < set(law.columns)
        close = self.yardstick.unit < 2 or self.satisfied
        return within and self.prices.order(law) == self.prices.order(other) and close

    def attempt(self, start: Start, to_the_end: bool = False) -> None:
        """Solve a law unless that is done already. It is given up once it cannot come close, unless `to_the_end`."""
        known = self.solved.get(start.law)
        if known is not None and (known.converged or not (to_the_end or start.held or start.warm_up == ())):
            return
        bound, unit, lead = np.inf, 1.0, np.inf
        if self.standing():
            if not to_the_end and self.journal.late:
                return
            (leader, score), yardstick = next(iter(self.scores().items())), self.yardstick
            if start.warm_up == WARM_UP and not to_the_end and self._extends(start.law, leader.law):
                return
            unit, reach, lead = yardstick.unit, self.reach(start.law, leader.law), leader.value
            # The price is forgiven, so that a law that fits as well is known, however costly.
            bound = (max(score - self.price(start.law), yardstick.loss(leader)) + reach) * unit
            bound = np.inf if to_the_end else bound - yardstick.inflation * leader.freedom.sum()
        solution = self.journal.solve(self.objective, start, bound, unit, lead)
        if known is None or known.stop == "outrun" or (solution.stop != "outrun" and solution.value < known.value):
            self.solved[start.law] = solution
        if self.standing():
            self.journal.tell(self.objective, self.leader)

    def move(self, move: Move, solution: Solution) -> None:
        if (move, solution.law) in self.moved or self.journal.late:
            return
        self.moved.add((move, solution.law))
        try:
            # A law that is not in the ranking may fit more closely than any that is.
            position = self.position._replace(unit=min(self.yardstick.unit, self.measure(solution).unit))
            starts = list(move(position, solution))
        except np.linalg.LinAlgError:
            return
        for start in starts:
            self.attempt(start)

    def climb(self, moves: Sequence[Move]) -> None:
        """A higher order in time must beat the best of the lower, which therefore climbs however far behind it is.

        One that is behind gets the first move alone.
        """
        reach = _REACH * self.objective.criterion.remainder_worth
        for _ in range(ROUNDS):
            before = self.champions()
            for move in moves:
                champions, scores = self.champions(), self.scores()
                for each in champions:
                    near = move is moves[0] and scores[each] < scores[champions[0]] + reach
                    if near or each.law.form <= champions[0].law.form:
                        self.move(move, each)
            if self.champions() == before:
                return

    def is_exact(self, solution: Solution) -> bool:
        return bool(self.measure(solution).remainder.max() < self.objective.criterion.minor**2)

    def is_loosely_held(self, solution: Solution) -> bool:
        """Twice the order needs twice the sensors, unless their readings can be taken as they are."""
        objective = self.objective
        imperfect = any(map(np.any, solution.variance)) or objective.correlated
        few = objective.places < 2 * objective.criterion.sensors_for_high_order
        return objective.terms.selects and self.prices.order(solution.law) >= 4 and imperfect and few

    @property
    def satisfied(self) -> bool:
        """Whether the leader leaves no remainder, and does not look like a mimic."""
        law, objective = self.leader.law, self.objective
        long = len(law.outline) > (1 + max(len(objective.pieces[0].frequency), 2)) * len(objective.governed)
        contrived = self.prices.is_contrived(law)
        suspect = long or contrived or (law.form and self.prices.stillness > 1) or self.is_loosely_held(self.leader)
        return self.is_exact(self.leader) and self.reportable(self.leader) and not suspect

    def moved_to(self, other: "Ranking", solutions: Iterable[Solution]) -> "Ranking":
        """The other ranking with these laws solved in it, unless none can be."""
        for each in solutions:
            other.attempt(Start(each.law, carried(each.estimate, self.objective, other.objective)), to_the_end=True)
        return other if other.standing() else self

    def contenders(self) -> list[Solution]:
        """Those worth solving again under another objective."""
        simplest = [min(self.front(), key=lambda each: len(each.law.columns))] if self.front() else []
        best = list(self.scores())[:_CARRIED]
        return list(dict.fromkeys([self.leader, self.reference, *self.champions(), *best, *simplest]))

    def front(self) -> list[Solution]:
        """The best law that the library can write for each number of terms."""
        best: dict[int, Solution] = {}
        for each in self.scores():
            if each.law.plain:
                best.setdefault(len(each.law.columns), each)
        return [best[size] for size in sorted(best)]
