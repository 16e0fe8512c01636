"""Many laws to their probabilities: one best-first queue over evidence and prior."""

import heapq
import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pdeready.problem.estimator import HORIZON, Estimator, Fit, Law

_BUDGET = 60  # fits beyond the proposals
_FEWEST = 6  # of those, so that even a clear winner has its runners-up
_NONE = -6.0  # the prior log odds of "none of these": the best law with a free remainder
_UNLISTED = -23.0  # the log prior, for one equation, at which a law is as likely to be a mimic


@dataclass(frozen=True)
class Posterior:
    """The fits, the most probable first, and the log of each one's evidence times its prior.

    `unlisted` is the log odds, against the best, of a law that was not on offer and fits as well.
    """

    fits: tuple[Fit, ...]
    logs: tuple[float, ...]
    unlisted: float = -math.inf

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
        return self.odds * np.exp(-np.logaddexp.reduce([math.log(self.odds.sum()), self.misfit, self.unlisted]))

    @property
    def misfit(self) -> float:
        """The log odds of the best law with a free remainder."""
        return self.fits[0].lack_of_fit + _NONE

    @property
    def is_approximate(self) -> bool:
        return self.misfit > math.log(self.odds.sum())

    @property
    def none(self) -> float:
        return max(1 - float(self.probabilities.sum()), 0.0)


class Trial(NamedTuple):
    """All that a search has learned from the data. With a prior it gives the posterior, so it can be replayed.

    Attributes:
        fits: The first has been tested for lack of fit, and speaks for any law that may overtake it.
        aliases: Other fits of some laws, under which the data cannot tell them from the first. None overtakes it.
        log_odds: Against the first, of the best law that may not be reported, and so is "none of these".
        caveat: Why the posterior cannot be taken at its word.
        dimensions: In space, or 1. A law has as many terms for each.
    """

    fits: tuple[Fit, ...]
    aliases: tuple[Fit, ...] = ()
    log_odds: float = 0.0
    caveat: str = ""
    dimensions: int = 1

    def posterior(self, log_prior: Callable[[Law], float]) -> Posterior:
        lack = max(self.fits[0].lack_of_fit, (self.log_odds - _NONE) * (self.log_odds > 0))
        found = {fit.law: (fit.log_evidence, fit.log_evidence + log_prior(fit.law)) for fit in self.fits}
        best = max(found, key=lambda law: found[law][1])
        for law, evidence, *_ in (fit for fit in self.aliases if fit.law != best):
            evidence = max(evidence, found.get(law, (evidence,))[0])
            found[law] = evidence, min(evidence + log_prior(law), np.nextafter(found[best][1], -np.inf))
        tested = self.fits[0]._replace(lack_of_fit=lack)
        posterior = Posterior.of((tested._replace(law=law, log_evidence=e), log) for law, (e, log) in found.items())
        return replace(posterior, unlisted=_UNLISTED - log_prior(best) / len(best.terms) / self.dimensions)


def search(
    estimator: Estimator,
    log_prior: Callable[[Law], float],
    budget: int = _BUDGET,
    fewest: int = _FEWEST,
    horizon: float = HORIZON,
) -> Posterior:
    """Fit every proposal, and then from `fewest` to `budget` neighbours, the most promising first.

    The search ends at those that seem to be `horizon` behind the best in log odds.
    """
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
        if -cost < best - horizon and len(found) >= limit - budget + fewest:
            break
        if is_new and law not in found:
            fitted(law)
            best = max(best, found[law][1])
        elif not is_new and -cost > best - horizon / 2:
            for evidence, other in estimator.neighbours(found[law][0]):
                if other not in found:
                    heapq.heappush(queue, (-evidence - log_prior(other), True, other))
    return Posterior.of(found.values())
