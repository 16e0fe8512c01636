"""Find the best law of one form: race the proposals, then add, drop and exchange terms until none helps."""

from dataclasses import dataclass

import numpy as np

from pdeready.refinement.arena import Arena
from pdeready.refinement.refit import Fit, unfitted
from pdeready.refinement.subsets import Quadratic, Support, explore

MOST_TERMS = 10  # in one equation, beyond the required ones
# Each heat of the race: the equation's weight at each step, and how many laws at most go into it.
_HEATS = (((0.01, 0.01, 0.03, 0.1), 5), ((0.1, 0.1, 0.1), 4), ((0.1, 0.1, 0.3, 0.3), 3))
ROUND = (1.0,) * 4
TRIAL = (0.1, 0.3, 1.0, 1.0, 1.0, 1.0)
_MOST_ROUNDS = 10
_TOLL_SHARE = 0.5
LOG=lambda *a:None
def nm(arena,s): return [arena.bench.columns.library.terms[j%len(arena.bench.columns.unit)].name for j in s]


@dataclass(frozen=True, eq=False)
class Standing:
    """The best law so far, and how the others compare.

    Attributes:
        unexplained: The chi-squared of the best law that is not noise.
        toll: What each term must gain on top of its penalty, since U's own errors can look like a small term.
        options: How far other supports are behind under the quadratic model, the closest first.
        tried: Other laws that were refitted.
    """

    arena: Arena
    best: Fit
    unexplained: float
    toll: float
    options: dict[Support, float]
    tried: dict[Support, Fit]

    def behind(self, fit: Fit) -> float:
        return self.arena.score(fit, toll=self.toll) - self.arena.score(self.best, toll=self.toll)


def standing_of(arena: Arena, fit: Fit, tried: dict[Support, Fit], fraction: float = 1.0) -> Standing:
    form, quadratic, support = arena.proposals.form, fit.quadratic, fit.support
    most = min(len(support) + 3 * len(form.fixed), form.required.sum() + MOST_TERMS * len(form.fixed))
    found = explore(quadratic, form.allowed.ravel(), form.required.ravel(), arena.penalty, most, support)
    own = found.get(support, quadratic.value(support) + arena.penalty[list(support)].sum())
    # What more terms could not remove is U's error. What they could may be physics, and must not raise their toll.
    unexplained = arena.unexplained(fit, fraction)
    toll = _TOLL_SHARE * max(unexplained + min(found.values()) - own, unexplained / 8)
    options = {other: value - own + toll * (len(other) - len(support)) for other, value in found.items() if other != support}
    return Standing(arena, fit, unexplained, toll, dict(sorted(options.items(), key=lambda item: item[1])), tried)


def _starts(arena: Arena) -> list[Fit]:
    """Laws to race: the winners of elimination, and the best small subsets of the same regressions."""
    form, path, blank = arena.proposals.form, arena.proposals.path, unfitted(arena.objective)
    votes: dict[Support, float] = {}
    for r, triangle in enumerate(arena.proposals.triangles):
        gram = triangle.T @ triangle
        ranked = [_ranked_supports(gram, form.fixed[e], form.allowed[e], form.required[e], path.coefficients[r, e], path.ratio[r, e]) for e in range(len(form.fixed))]
        for rank in range(max(map(len, ranked))):
            rows = [each[min(rank, len(each) - 1)] for each in ranked]
            coefficients = np.concatenate(rows)
            support = tuple(np.flatnonzero((coefficients != 0) | form.required.ravel()).tolist())
            votes[support] = votes.get(support, 0) + (2 if r == 0 else 1) / (1 + rank)
    # The widest averaging leaves the coefficients least shrunk.
    gram = arena.proposals.triangles[0].T @ arena.proposals.triangles[0]
    widest = Quadratic(np.kron(np.eye(len(form.fixed)), gram), -(form.fixed @ gram).ravel())
    return [blank.with_law(form, support, widest.best(support)) for support in sorted(votes, key=lambda s: -votes[s])]


def _ranked_supports(
    gram: np.ndarray, fixed: np.ndarray, allowed: np.ndarray, required: np.ndarray, eliminated: np.ndarray, ratio: np.ndarray
) -> list[np.ndarray]:
    """For one equation, the best coefficients of each size, ranked as the paper ranks them."""
    quadratic, whole, least = Quadratic(gram, -gram @ fixed), float(fixed @ gram @ fixed), int(required.sum())
    found = explore(quadratic, allowed, required, np.zeros(len(fixed)), least + 4)
    for row in eliminated[(ratio > 0) & (np.count_nonzero(eliminated, axis=1) <= least + MOST_TERMS)]:
        support = tuple(np.flatnonzero(row).tolist())
        found[support] = quadratic.value(support)
    by_size = {len(support): support for support in sorted(found, key=lambda s: -found[s])}
    residual = {size: max(whole + found[support], 1e-12 * whole) for size, support in by_size.items()}
    sizes = sorted((size for size in by_size if size), key=lambda size: residual[size] / residual.get(size - 1, whole))
    return [quadratic.best(by_size[size]) for size in sizes[:4]]


def race(arena: Arena, to_beat: float = np.inf) -> list[Fit]:
    """The laws left after the heats, the best first. The race is called off once `to_beat` is out of reach.

    A law of high order converges slowly, so one stays in as long as losing its residual could make it the best.
    """
    runners: list[tuple[Fit, Support | None]] = [(start, None) for start in _starts(arena)]
    seen: set[Support] = set()
    for weights, places in _HEATS:
        fits, fraction = [arena.refit(fit, weights, support) for fit, support in runners[:places]], weights[-1]
        toll = _TOLL_SHARE / 4 * min(arena.law_cost(fit, fraction) for fit in fits)
        fits.sort(key=lambda fit: arena.score(fit, fraction, toll))
        for f in fits: LOG('  heat',fraction,nm(arena,f.support),'%.0f law %.0f edf %.0f'%(arena.score(f,fraction,toll),arena.law_cost(f,fraction),f.effective.sum()),f.law.ravel()[f.estimated])
        hopes = [arena.score(fit, fraction, toll) - 1.5 * arena.law_cost(fit, fraction) for fit in fits]
        if min(arena.score(fit, fraction) - arena.law_cost(fit, fraction) for fit in fits) > to_beat + 2 * arena.law_cost(fits[0], fraction):
            break
        seen |= {fit.support for fit in fits}
        fits = [fit for fit, hope in zip(fits, hopes, strict=True) if hope < arena.score(fits[0], fraction, toll) + 10]
        # A larger law adds nothing to the race while one within it is ahead, or while it is about to shed terms.
        fits = [fit for k, fit in enumerate(fits) if not any(set(ahead.support) < set(fit.support) for ahead in fits[:k])]
        runners = []
        for place, fit in enumerate(fits):
            runners.append((fit, None))
            for support, behind in list(standing_of(arena, fit, {}, fraction).options.items())[:1] if place < 2 else ():
                if behind < 0 and support not in seen:
                    runners.append((fit, support))
                    seen.add(support)
    reach = arena.score(fits[0], fraction) + 10
    return [fit for fit in fits if arena.score(fit, fraction) - arena.law_cost(fit, fraction) < reach]


def settle(arena: Arena, fit: Fit, warm_up: tuple[float, ...] = ()) -> Standing:
    """Refit until the score stops falling and no promising change of terms survives a real refit."""
    tried: dict[Support, Fit] = {}
    standing = standing_of(arena, arena.refit(fit, warm_up + ROUND), tried)
    for _ in range(_MOST_ROUNDS):
        before = standing.best
        fresh = [support for support, behind in standing.options.items() if behind < 0 and support not in tried]
        best = arena.refit(before, ROUND)
        LOG('  settle',nm(arena,best.support),'%.0f -> %.0f unexpl %.0f toll %.0f edf %.0f'%(arena.score(before),arena.score(best),standing.unexplained,standing.toll,best.effective.sum()),best.law.ravel()[best.estimated])
        if fresh:
            rival = arena.refit(before, TRIAL, fresh[0])
            LOG('    rival',nm(arena,rival.support),'%.0f promised %.0f'%(arena.score(rival),standing.options[fresh[0]]))
            # Scores of refits are noisy. For a drop, the quadratic model's word counts too.
            leeway = standing.toll + 5 if len(rival.support) < len(best.support) else 0
            if arena.score(rival, toll=standing.toll) - leeway < arena.score(best, toll=standing.toll):
                best, rival = rival, best
            tried[rival.support] = rival
        standing = standing_of(arena, best, tried)
        promising = any(behind < 0 and support not in tried for support, behind in standing.options.items())
        if best.support == before.support and not promising and _converged(standing, before):
            break
    return standing


def _converged(standing: Standing, before: Fit) -> bool:
    best = standing.best
    drift = np.abs(best.law - before.law).ravel()[best.estimated] / np.sqrt(np.abs(np.diag(best.quadratic.inverse(best.support))))
    return standing.behind(before) < 8 + 0.3 * standing.unexplained and bool(np.all(drift < 0.5 * inflation(standing)))


def inflation(standing: Standing) -> float:
    """By how much U's own error widens the standard errors.

    An unexplained chi-squared of A can move a coefficient by up to sqrt(A) standard errors. On solved examples it
    acts as if spread over some 150 directions.
    """
    return float(np.sqrt(1 + standing.unexplained / 150))
