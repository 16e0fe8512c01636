"""Many laws to their probabilities: one best-first queue over evidence and prior."""

import heapq
import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from pdeready.problem.estimator import Estimator, Fit, Law

_HORIZON = 12.0  # log odds behind the best, beyond which a law changes no probability
_BUDGET = 60  # fits beyond the proposals
_FEWEST = 5  # of those, so that even a clear winner has its runners-up
_NONE = -6.0  # the prior log odds of "none of these": the best law with a free remainder


@dataclass(frozen=True)
class Posterior:
    """The fits, the most probable first, and the log of each one's evidence times its prior."""

    fits: tuple[Fit, ...]
    logs: tuple[float, ...]

    @classmethod
    def of(cls, pairs: Iterable[tuple[Fit, float]]) -> "Posterior":
        fits, logs = zip(*sorted(pairs, key=lambda pair: -pair[1]), strict=True)
        return cls(fits, logs)

    @classmethod
    def pooled(cls, parts: Iterable["Posterior"], name: Callable[[Law], Hashable]) -> "Posterior":
        """Laws of one name are one, and the most probable of them speaks for it."""
        whole = cls.of(pair for each in parts for pair in zip(each.fits, each.logs, strict=True))
        found: dict[Hashable, tuple[Fit, float]] = {}
        for fit, log in zip(whole.fits, whole.logs, strict=True):
            first, total = found.get(name(fit.law), (fit, -math.inf))
            found[name(fit.law)] = first, float(np.logaddexp(total, log))
        return cls.of(found.values())

    @property
    def odds(self) -> np.ndarray:
        """Of each law against the best."""
        return np.exp(np.subtract(self.logs, self.logs[0]))

    @property
    def probabilities(self) -> np.ndarray:
        """They sum to 1 with that of "none of these"."""
        return self.odds * np.exp(-np.logaddexp(math.log(self.odds.sum()), self.fits[0].lack_of_fit + _NONE))

    @property
    def none(self) -> float:
        return max(1 - float(self.probabilities.sum()), 0.0)


def search(estimator: Estimator, log_prior: Callable[[Law], float], budget: int = _BUDGET) -> Posterior:
    """Fit every proposal, and then up to `budget` neighbours, the most promising first."""
    found: dict[Law, tuple[Fit, float]] = {}
    queue: list[tuple[float, bool, Law]] = []  # minus the log odds, and whether the law is still to be fitted

    def fitted(law: Law) -> None:
        fit = estimator.fit(law)
        found[law] = fit, fit.log_evidence + log_prior(law)
        heapq.heappush(queue, (-found[law][1], False, law))

    for law in dict.fromkeys(estimator.proposals()):
        fitted(law)
    best, limit = -queue[0][0], len(found) + budget
    while queue and len(found) < limit:
        cost, is_new, law = heapq.heappop(queue)
        if -cost < best - _HORIZON and len(found) > limit - budget + _FEWEST:
            break
        if is_new and law not in found:
            fitted(law)
            best = max(best, found[law][1])
        elif not is_new and -cost > best - _HORIZON / 2:
            for evidence, other in estimator.neighbours(found[law][0]):
                if other not in found:
                    heapq.heappush(queue, (-evidence - log_prior(other), True, other))
    return Posterior.of(found.values())
