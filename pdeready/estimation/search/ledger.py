"""The laws that have been solved under one objective, and their evidence."""

import functools
import math
from collections.abc import Callable

import numpy as np

from pdeready.estimation.calibration import carried
from pdeready.estimation.evidence import flaw_of, further_rates, has_penalty, log_anchor, occam_of
from pdeready.estimation.law import Ansatz
from pdeready.estimation.objective import Objective
from pdeready.estimation.search.cache import Cache
from pdeready.estimation.search.dispersion import Dispersion, dispersion_of, reference
from pdeready.estimation.search.moves import Move
from pdeready.estimation.solver import Solution, Start
from pdeready.problem.estimator import HORIZON, Law

_PURSUED = 10.0  # horizons: a curve may yet gain modes, and a closed form a finer field


class Ledger:
    """Each law's best solution. The one that fits best sets the units in which all are compared.

    Attributes:
        tried: The laws that have been started, each with whether that was from a neighbour.
        moves: Those from each solution, without and with wider laws. Each has the change that it promises.
        credit: Log evidence that a law has won back, since the terms that it lacks were less sure than they seemed.
        resolved: The laws that gain nothing by a richer field.
        twins: By form of law, two solutions that are far apart and fit alike. They stay when the objective changes.
        basis: The best fit when the instrument's calibration came to rest, if it has.
    """

    def __init__(self, objective: Objective, cache: Cache, log_prior: Callable[[Law], float]) -> None:
        self.objective, self.cache, self.log_prior = objective, cache, log_prior
        self.solutions: dict[Law, Solution] = {}
        self.tried: set[tuple[Ansatz, bool]] = set()
        self.moves: dict[tuple[Solution, bool], list[tuple[float, Move]]] = {}
        self.credit: dict[Law, float] = {}
        self.resolved: set[Law] = set()
        self.twins: dict[int, tuple[Solution, Solution]] = {}
        self.basis: Solution | None = None
        # No cache refers to the ledger itself, so its fields are freed as soon as it is dropped.
        self.measure = measure = functools.cache(functools.partial(dispersion_of, objective))
        self.occam = functools.cache(functools.partial(occam_of, objective))
        self.flaw = functools.cache(functools.partial(flaw_of, objective, self.occam))
        self._reference = functools.lru_cache(1)(lambda solutions: reference(solutions, measure))

    @property
    def reference(self) -> Solution:
        return self._reference(tuple(self.solutions.values()))

    @property
    def dispersion(self) -> Dispersion:
        return self.measure(self.reference)

    @functools.cached_property
    def log_term(self) -> float:
        """About what a coefficient pays in evidence, before it is known."""
        return (
            -math.log1p(sum(piece.signals[self.objective.terms.observed].mean() for piece in self.objective.pieces)) / 2
        )

    def log_penalty(self, ansatz: Ansatz) -> float:
        """About what all of a law's unknowns pay."""
        terms = self.objective.terms
        penalised = sum(has_penalty(terms, column) for column in ansatz.columns)
        unknowns = penalised + len(terms.parameters(ansatz))
        return unknowns * self.log_term - (len(ansatz.columns) - penalised) + log_anchor(terms, ansatz)

    def log_likelihood(self, loss: float, best: Solution) -> float:
        """Against the reference `best`. The size of a remainder is unknown, so a larger one counts by its logarithm."""
        own = self.measure(best)
        behind, worth = loss - own.loss(best), self.objective.criterion.remainder_worth / (own.inexact + 1e-9)
        worth = min(worth, own.floor / own.inflation)  # nor do few readings fix the size of their noise
        return -(worth * math.log1p(behind / worth) if behind > 0 else behind) / 2

    def log_evidence(self, solution: Solution, best: Solution, forgiven: float = 0.0) -> float:
        """`forgiven` is taken off the loss."""
        own, terms, criterion = self.measure(best), self.objective.terms, self.objective.criterion
        factors = self.occam(solution).log(own.unit) - HORIZON**2 * bool(self.flaw(solution))
        # Every law implies one of a higher order in time, whose further start stands for a term, and so pays for one.
        # So does the start of a hidden field.
        rates, hidden = further_rates(terms, solution.ansatz), len(terms.inferred(solution.ansatz.form))
        factors += 2 * self.log_term * (rates * len(terms.observed) + hidden)
        # A higher order frees values at the start or at the ends, which soak up a misfit that is more than noise.
        orders = (rates + hidden) / 2 + max(terms.order(solution.ansatz) - 2 * (1 + rates), 0)
        noise = own.inflation * criterion.overdispersion
        factors -= orders * max(1 - noise / own.unit, 0) * criterion.remainder_worth
        # Any term takes up a part of a remainder. So beside one the prior counts twice, and modes pay as terms do.
        modes = sum(not has_penalty(terms, column) for column in solution.ansatz.columns)
        soaking = modes * self.log_term + self.log_prior(terms.law(solution.ansatz))
        soaking -= criterion.remainder_worth * terms.contrived[[c.term for c in solution.ansatz.levels]].sum()
        factors += self.measure(solution).inexact * soaking
        factors += self.credit.get(terms.law(solution.ansatz), 0.0)
        return float(self.log_likelihood(own.loss(solution) - forgiven, best) + factors)

    def logs(self) -> dict[Law, float]:
        """Of evidence times prior, the largest first."""
        best = self.reference
        logs = {law: self.log_evidence(each, best) + self.log_prior(law) for law, each in self.solutions.items()}
        return dict(sorted(logs.items(), key=lambda item: -item[1]))

    @property
    def leader(self) -> Solution:
        return self.solutions[next(iter(self.logs()))]

    def best_by_form(self) -> list[Solution]:
        """The best law of each form, the best first."""
        best: dict[int, Solution] = {}
        for law in self.logs():
            best.setdefault(law.form, self.solutions[law])
        return list(best.values())

    def has_hope(self, solution: Solution) -> bool:
        """The model around a law that misses most of the field is no guide to a better one."""
        return (
            solution is self.leader or self.measure(solution).remainder.max() < self.objective.criterion.approximate**2
        )

    def _bound(self, law: Law, other: Solution) -> float:
        """The objective beyond which a law cannot come close to another, even if it leaves the field no freedom."""
        own, theirs = self.measure(other), self.objective.terms.law(other.ansatz)
        cheaper = self.log_prior(law) - self.log_prior(theirs) + 2 * self.log_term * (law.size - theirs.size)
        reach = max(cheaper, 0) + HORIZON * (_PURSUED if law.curves or law.parameters and cheaper > 0 else 1)
        return own.unit * (own.loss(other) - own.freedom(other) + 2 * reach * (1 + own.inexact))

    def attempt(self, start: Start, to_the_end: bool = False) -> None:
        """Solve a law. It is given up once it cannot come close to the best of its order in time, or of a lower one."""
        law, bound, unit, lead = self.objective.terms.law(start.ansatz), np.inf, 1.0, np.inf
        if self.solutions:
            if not to_the_end and (self.cache.is_spent if self.objective.terms.selects else self.cache.late):
                return
            best_by_form, unit = self.best_by_form(), self.dispersion.unit
            other = next((each for each in best_by_form if each.ansatz.form <= law.form), None)
            other = other if other is None or self.has_hope(other) else best_by_form[0]
            lead = best_by_form[0].value if self.objective.terms.selects else np.inf
            if other and self.objective.terms.selects and not to_the_end:
                bound = self._bound(law, other)
        self.enter(self.cache.solve(self.objective, start, bound, unit, lead))

    def enter(self, solution: Solution) -> None:
        if solution.stop in ("pruned", "failed"):
            return
        law = self.objective.terms.law(solution.ansatz)
        known = self.solutions.setdefault(law, solution)
        self.solutions[law] = max(known, solution, key=lambda each: self.log_evidence(each, self.reference))
        self.cache.tell(self.objective, self.leader)

    def is_settled(self, law: Law) -> bool:
        """Whether another start could hardly do better. A flaw may come from a poor one."""
        return law in self.solutions and self.solutions[law].converged and not self.flaw(self.solutions[law])

    def propose(self, start: Start) -> None:
        """Try it, unless that has been done."""
        if (start.ansatz, False) not in self.tried and not self.is_settled(self.objective.terms.law(start.ansatz)):
            self.tried.add((start.ansatz, False))
            self.attempt(start)

    def under(self, objective: Objective) -> "Ledger":
        """An empty one."""
        ledger = Ledger(objective, self.cache, self.log_prior)
        ledger.twins = self.twins
        return ledger

    def carried(self, solution: Solution, other: "Ledger") -> Start:
        return Start(solution.ansatz, carried(solution.estimate, self.objective, other.objective))
