"""Find the best law of one form: race the proposals, then add, drop and exchange terms until none helps."""

from dataclasses import dataclass, replace

import numpy as np

from pdeready.refinement.arena import Arena
from pdeready.refinement.refit import Fit
from pdeready.refinement.starts import MOST_TERMS
from pdeready.refinement.subsets import Support, explore

# Each heat of the race: the equation's weight at each step, and how many laws at most go into it.
_HEATS = (((0.01, 0.01, 0.03, 0.1), 5), ((0.1, 0.1, 0.1), 4), ((0.1, 0.1, 0.3, 0.3), 3))
ROUND = (1.0,) * 4
TRIAL = (0.1, 0.3, 1.0, 1.0, 1.0, 1.0)
_POLISH = (0.1, 0.1, 0.1, 0.1, 0.3, 0.3, 1.0, 1.0, 1.0)
_MOST_ROUNDS, _MOST_POLISHES, _MOST_OVERTIME = 10, 3, 5
_TOLL_SHARE = 0.1  # of the unexplained chi-squared; on solved examples a false term gains up to 0.03 of it
_SAFE_GAIN = 40.0  # in tolls; on solved examples a group of false terms gains up to 12 each


@dataclass(frozen=True, eq=False)
class Standing:
    """The best law so far, and how the others compare.

    Attributes:
        left: The chi-squared of the best law that is not noise, shaped (experiments, equations).
        toll: What each term must gain on top of its penalty, since U's own errors can look like a small term.
        options: How far other supports are behind under the quadratic model, the closest first.
        tried: Other laws that were refitted.
    """

    arena: Arena
    best: Fit
    left: np.ndarray
    toll: float
    options: dict[Support, float]
    tried: dict[Support, Fit]

    @property
    def unexplained(self) -> float:
        return float(self.left.sum())

    @property
    def excess(self) -> float:
        """Over 1 if any field of any experiment is not explained. A clean one must not hide a noisy one."""
        return float((self.left / self.arena.tolerance).max())

    @property
    def slack(self) -> float:
        """How far the scores of two refits may differ by chance."""
        return 1.5 * self.toll

    @property
    def share(self) -> float:
        """The share of the fields' variance that is unexplained."""
        return self.unexplained / self.arena.signal

    @property
    def fails(self) -> bool:
        """Whether more is unexplained than U's own error could account for."""
        return self.excess > 0.5 and self.share > 0.03**2

    @property
    def tight(self) -> bool:
        """Whether what is unexplained is lost in the noise."""
        return bool(np.all(self.left < self.arena.noise_tolerance))

    @property
    def gains(self) -> dict[int, float]:
        """The chi-squared that each chosen term gains, by its place in the law."""
        best, required = self.best, self.arena.proposals.form.required.ravel()
        gains = (best.law.ravel()[best.estimated] / best.errors) ** 2
        return {j: float(gain) for j, gain in zip(best.support, gains, strict=True) if not required[j]}

    @property
    def suspect(self) -> bool:
        """Whether U's own error shows above the noise, and a chosen term gains so little that it may only mend that.

        Such terms come in groups, in which each looks indispensable while the others are there.
        """
        return not self.tight and any(gain < _SAFE_GAIN * self.toll for gain in self.gains.values())

    def behind(self, fit: Fit) -> float:
        return self.arena.score(fit, toll=self.toll) - self.arena.score(self.best, toll=self.toll)


def standing_of(arena: Arena, fit: Fit, tried: dict[Support, Fit], fraction: float = 1.0) -> Standing:
    form, quadratic, support = arena.proposals.form, fit.quadratic, fit.support
    most = min(
        len(support) + 4 * len(form.fixed), max(form.required.sum() + MOST_TERMS * len(form.fixed), len(support))
    )
    found = explore(quadratic, form.allowed.ravel(), form.required.ravel(), arena.penalty, most, support)
    own = found.pop(support, quadratic.value(support) + arena.penalty[list(support)].sum())
    left = arena.unexplained(fit, fraction)
    # U's errors in different windows and equations are unrelated, so one term can take up less of their sum.
    toll = _TOLL_SHARE * left.sum() / np.sqrt(len(arena.windows) * len(form.fixed))
    options = {
        other: value - own + toll * (len(other) - len(support))
        for other, value in found.items()
        if arena.plausible(other)
    }
    return Standing(arena, fit, left, toll, dict(sorted(options.items(), key=lambda item: item[1])), tried)


def _promising(standing: Standing, may_add: bool = True) -> list[Support]:
    """Supports worth a real refit, the best first.

    Added terms pay only a part of the toll here. While physics is missing the toll is too high, and the quadratic
    model underrates a derivative that the present law leaves free to wiggle.
    """
    if standing.best.holding:
        return []
    size = len(standing.best.support)
    hopes = {s: behind - 0.6 * standing.toll * max(len(s) - size, 0) for s, behind in standing.options.items()}
    smaller = [s for s in hopes if hopes[s] < 0 and len(s) <= size]
    larger = [s for s in sorted(hopes, key=hopes.__getitem__) if hopes[s] < 0 and len(s) > size and may_add]
    return sorted(smaller[:1] + larger[:1], key=hopes.__getitem__)


def race(arena: Arena, starts: list[Fit], to_beat: float = np.inf) -> list[Fit]:
    """The laws left after the heats, the best first. The race is called off once `to_beat` is out of reach.

    A law of high order converges slowly, so one stays in as long as losing its residual could make it the best,
    with an extra place if need be.
    """
    runners: list[tuple[Fit, Support | None]] = [(start, None) for start in starts]
    seen: set[Support] = set()
    slow = {start.support for start in starts if start.holding}

    def ideal(fit: Fit) -> float:
        return arena.score(fit, fraction) - arena.law_cost(fit, fraction)

    for weights, places in _HEATS:
        late = [(fit, None) for fit, support in runners[places:] if seen and support is None and fit.support in slow]
        fits = arena.refit_all([(fit, weights, support) for fit, support in runners[:places] + late[:1]])
        fraction = weights[-1]
        toll = _TOLL_SHARE * min(arena.law_cost(fit, fraction) for fit in fits)
        fits.sort(key=lambda fit: arena.score(fit, fraction, toll))
        hopes = [arena.score(fit, fraction, toll) - 1.5 * arena.law_cost(fit, fraction) for fit in fits]
        if min(ideal(fit) for fit in fits) > to_beat + 2 * arena.law_cost(fits[0], fraction):
            break
        seen |= {fit.support for fit in fits}
        fits = [fit for fit, hope in zip(fits, hopes, strict=True) if hope < arena.score(fits[0], fraction, toll) + 10]
        # A larger law adds nothing to the race while one within it is ahead, or while it is about to shed terms.
        # One that still holds its coefficients has yet to show what it can do, and keeps a place.
        fits = [
            fit
            for k, fit in enumerate(fits)
            if fit.holding or not any(set(ahead.support) < set(fit.support) for ahead in fits[:k])
        ]
        fits[1:] = sorted(fits[1:], key=lambda fit: not fit.holding)
        runners = []
        for place, fit in enumerate(fits):
            runners.append((fit, None))
            for support in _promising(standing_of(arena, fit, {}, fraction))[:1] if place < 2 else ():
                if support not in seen:
                    runners.append((fit, support))
                    seen.add(support)
    else:
        lead = arena.score(fits[0], fraction)
        fits[1:] = [caught_up(arena, fit, fraction, lead) if fit.support in slow else fit for fit in fits[1:]]
        fits.sort(key=lambda fit: arena.score(fit, fraction, toll))
    return [fit for fit in fits if ideal(fit) < arena.score(fits[0], fraction) + 10]


def caught_up(arena: Arena, fit: Fit, fraction: float, target: float) -> Fit:
    """Go on refitting a law that is behind the target score, while it gains fast and losing its residual would do."""
    for _ in range(_MOST_OVERTIME):
        before, cost = arena.score(fit, fraction), arena.law_cost(fit, fraction)
        if not before - 1.5 * cost < target < before:
            break
        fit = arena.refit(fit, (fraction,) * 4)
        if not fit.holding and before - arena.score(fit, fraction) < 0.2 * cost:
            break
    return fit


def settle(arena: Arena, fit: Fit, warm_up: tuple[float, ...] = ()) -> Standing:
    """Refit until the score stops falling and no promising change of terms survives a real refit."""
    standing = standing_of(arena, arena.refit(fit, warm_up + ROUND), {})
    moves: set[tuple[Support, Support]] = set()
    refused: set[Support] = set()  # laws that a larger one has failed to beat

    def untried(standing: Standing) -> list[Support]:
        here = standing.best.support
        return [support for support in _promising(standing, here not in refused) if (here, support) not in moves]

    for _ in range(_MOST_ROUNDS):
        before, fresh = standing.best, untried(standing)
        if fresh:
            moves.add((before.support, fresh[0]))
            rival = standing_of(arena, arena.refit(before, TRIAL, fresh[0]), standing.tried)
            # The rival has had more steps, so a close contest waits until the holder has had them too.
            if not prevails(
                rival, standing, allowance=0.5 * arena.law_cost(before) * (len(fresh[0]) >= len(before.support))
            ):
                standing = standing_of(arena, arena.refit(before, ROUND), standing.tried)
            if prevails(rival, standing):
                standing, rival = rival, standing
            elif len(fresh[0]) > len(before.support):
                refused.add(before.support)
            standing.tried[rival.best.support] = rival.best
        else:
            standing = standing_of(arena, arena.refit(before, ROUND), standing.tried)
        if standing.best.support == before.support and not untried(standing) and _converged(standing, before):
            break
    return standing


def prevails(rival: Standing, holder: Standing, allowance: float = 0.0) -> bool:
    """Whether a refitted rival is better by more than the allowance, with the toll of the one that explains more."""
    toll, added = min(rival.toll, holder.toll), len(rival.best.support) - len(holder.best.support)
    # Scores of refits are noisy, so a drop that the quadratic model promised gets some leeway. A large addition
    # pays the toll twice at most: its idle terms are dropped next.
    price = toll * min(added, 2) - (holder.toll + 5) * (added < 0)
    return holder.arena.score(rival.best) + price + allowance < holder.arena.score(holder.best)


def _drift(standing: Standing, before: Fit) -> float:
    """How far the coefficients have moved, in standard errors."""
    best = standing.best
    errors = inflation(standing) * best.errors
    return float(np.max(np.abs(best.law - before.law).ravel()[best.estimated] / errors, initial=0))


def _converged(standing: Standing, before: Fit) -> bool:
    return standing.behind(before) < 8 + 0.3 * standing.unexplained and _drift(standing, before) < 0.5


def polished(standing: Standing) -> Standing:
    """At the full weight the coefficients creep, and can look settled when they are not. A softer law lets them run."""
    for _ in range(_MOST_POLISHES):
        before = standing.best
        after = standing.arena.refit(before, _POLISH)
        if np.any(after.errors < 0.5 * before.errors):  # the data are the same: a spike in U is posing as evidence
            continue
        standing = standing_of(standing.arena, after, standing.tried)
        if _drift(standing, before) < 0.3:
            break
    return standing


def persevered(standing: Standing) -> Standing:
    """A true law of high order can stall at the full weight and seem to fail. Unlike a false one, it soon recovers."""
    arena, stalled = standing.arena, standing
    for _ in range(_MOST_POLISHES):
        if not standing.fails:
            break
        after = standing_of(arena, arena.refit(standing.best, _POLISH + ROUND[:2]), standing.tried)
        if after.unexplained > 0.75 * standing.unexplained:
            break
        standing = after
    if standing is stalled:
        return standing
    standing = settle(arena, standing.best)
    return replace(standing, tried=stalled.tried | standing.tried)


def inflation(standing: Standing) -> float:
    """By how much U's own error widens the standard errors.

    An unexplained chi-squared of A can move a coefficient by up to sqrt(A) standard errors. On solved examples it
    acts as if spread over some 150 directions, and a soft law biases coefficients by about half a standard error.
    """
    return 1.1 * float(np.sqrt(1 + standing.unexplained / 150))
