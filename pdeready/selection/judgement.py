"""How far a posterior can be trusted. It is a pure function of a few numbers, so records can be replayed."""

import math
from typing import NamedTuple

from pdeready.criterion import Criterion
from pdeready.problem.estimator import Fit
from pdeready.results.result import Verdict
from pdeready.selection.posterior import Posterior

_ADVICE = "Try other terms or a coefficient that varies, and check for a forcing or a hidden field."


class Judgement(NamedTuple):
    """`rivals` are positions in the posterior."""

    verdict: Verdict
    reason: str
    approximate: bool = False
    rivals: tuple[int, ...] = ()


def gap_error(fit: Fit, other: Fit) -> float:
    """In the log odds of two laws. Those with the same left sides are judged on the very same moments."""
    return max(fit.error, other.error) * (fit.side != other.side)


def rivals_in(posterior: Posterior, criterion: Criterion) -> tuple[int, ...]:
    """The laws that are nearly as probable as the best, or that have no more terms and as much evidence.

    Of those with other left sides, the first with no more terms gets the benefit of the gap's error. Where the best
    is in doubt anyway, one of those two is enough for a law that is twice as far behind.
    """
    best, found, sides, others = posterior.fits[0], [], {posterior.fits[0].side}, []
    for k, (fit, log) in list(enumerate(zip(posterior.fits, posterior.logs, strict=True)))[1:]:
        is_other = fit.side not in sides and fit.law.size <= best.law.size
        is_short = fit.law.size <= best.law.size and len(fit.law.curves) <= len(best.law.curves)
        gap, lag = posterior.logs[0] - log, best.log_evidence - fit.log_evidence
        if (min(gap, lag) if is_short else gap) < criterion.margin / 2 + is_other * gap_error(fit, best):
            found.append(k)
        elif gap < criterion.margin and (is_short or lag < criterion.margin / 2):
            others.append(k)
        sides |= {fit.side} if is_other else set()
    return tuple(sorted(found + others * bool(found or posterior.probabilities[0] < criterion.confident)))


def shortcoming(fit: Fit) -> str:
    if fit.steady > fit.remainder:
        return f"it misses a steady pattern, about {100 * fit.steady:.2g}% as large as the change in the data"
    if fit.remainder:
        return f"it misses about {100 * fit.remainder:.2g}% of the change in the data, beyond the noise"
    return "its misfit is more than noise"


def verdict(posterior: Posterior, criterion: Criterion, caveat: str = "") -> Judgement:
    """A `caveat` says why the posterior cannot be taken at its word."""
    best, rivals = posterior.fits[0], rivals_in(posterior, criterion)
    if not (best.hidden < criterion.approximate and math.isfinite(best.log_evidence)):
        return Judgement("none", "The data show no change above their noise. Measure for longer, or with less noise.")
    if best.remainder > criterion.approximate:
        return Judgement(
            "none", f"No equation tried explains the data: at best {shortcoming(best)}. {_ADVICE}", rivals=rivals
        )
    if posterior.is_approximate:
        return Judgement(
            "ambiguous", f"This equation is only approximate: {shortcoming(best)}. {_ADVICE}", True, rivals
        )
    if caveat:
        return Judgement("ambiguous", caveat, rivals=rivals)
    probability = float(posterior.probabilities[0])
    chance = f"a probability of {min(probability, 0.99):.0%}{' or more' * (probability > 0.99)} among the laws tried"
    if rivals or probability < criterion.confident:
        doubt = "The data cannot tell it from other laws" if rivals else "That is too little to rely on"
        if posterior.none > 1 - criterion.confident and not rivals:
            doubt = "It may only mimic a law of another kind"
        remedy = "Add an experiment from a different start, or more or cleaner data."
        return Judgement("ambiguous", f"This equation has {chance}. {doubt}. {remedy}", rivals=rivals)
    reason = f"This equation explains the data down to the noise, with {chance}."
    return Judgement("confident", f"{reason} To test it further, validate it on another run.")
