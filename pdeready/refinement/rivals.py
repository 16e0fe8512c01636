"""Try hard to find another law that explains the data as well as the best one does."""

from collections.abc import Sequence

import numpy as np

from pdeready.extraction.regression import widest_average
from pdeready.refinement.refit import Fit
from pdeready.refinement.search import TRIAL, Standing, caught_up, polished, settle, standing_of
from pdeready.refinement.steep import space_orders, steep_starts
from pdeready.refinement.subsets import Quadratic, Support, explore

_MARGIN = 6.0  # in chi-squared: odds of twenty to one
_LOOKALIKE = 0.15**2  # of the left-hand side, in the weak form
_SURE_GAIN = 200.0  # in tolls; on a diffusing step a false term seems to gain up to 90
_CORNER_TOLLS = 5.0  # half of the unexplained chi-squared
_LUCK = 2.0  # in unexplained chi-squared: how far apart refits of two true laws can land, each with its own U
_FRESH_START = (0.01, 0.03, 0.1, 0.1, 0.3, 0.3, 1.0, 1.0, 1.0)


def _steeper(standing: Standing, triangle: np.ndarray) -> list[Fit]:
    """Laws with a higher derivative than any in the best one, which leaves that derivative free to wiggle."""
    arena, best = standing.arena, standing.best
    if arena.contrived.ravel()[best.estimated].any():  # a mimic's field is full of wiggles
        return steep_starts(arena, triangle, best)
    # The noisier the data, the further the true field may be from the fitted one.
    return steep_starts(arena, triangle, best, _LOOKALIKE + 60 * best.effective.sum() / arena.explained(best).sum())


def _strangers(standing: Standing, triangle: np.ndarray) -> list[Fit]:
    """Laws that share no term with one of the best law's equations, and still describe its fitted field.

    A single mode or a travelling wave obeys several such laws. The quadratic model misses them, since it takes
    the wiggles that the best law allows in U for evidence against them.
    """
    arena, best, form = standing.arena, standing.best, standing.arena.proposals.form
    gram, estimated, found = triangle.T @ triangle, best.estimated.reshape(form.fixed.shape), []
    for e, used in enumerate(estimated & ~form.required):
        quadratic, whole = Quadratic(gram, -gram @ form.fixed[e]), form.fixed[e] @ gram @ form.fixed[e]
        allowed, required = form.allowed[e] & ~used & ~arena.contrived[e], form.required[e]
        penalty = arena.penalty.reshape(form.fixed.shape)[e]
        supports = explore(quadratic, allowed, required, 0 * penalty, min(used.sum() + 2, 4) + required.sum())
        alike = [s for s in supports if used.any() and whole + quadratic.value(s) < _LOOKALIKE * whole]
        for support in sorted(alike, key=lambda s: penalty[list(s)].sum())[:2]:  # the simplest
            law, chosen = best.law.copy(), estimated.copy()
            law[e], chosen[e] = form.fixed[e] + quadratic.best(support), np.isin(range(len(used)), support)
            found.append(Fit(law, chosen.ravel(), best.vectors, best.damping))
    return found[:2]


def _plainer(standing: Standing) -> list[Support]:
    """If the best law has a contrived term, the two best laws that have none, however far behind they seem."""
    arena, best, form = standing.arena, standing.best, standing.arena.proposals.form
    if not arena.contrived.ravel()[best.estimated].any():
        return []
    allowed = (form.allowed & ~arena.contrived).ravel()
    seed = tuple(j for j in best.support if allowed[j])
    return list(explore(best.quadratic, allowed, form.required.ravel(), arena.penalty, len(best.support), seed))[:2]


def _overtakes(standing: Standing, rival: Fit) -> bool:
    """A rival must lead by more than chance, unless it is the best law with some of its terms made simpler."""
    own, other, penalty = standing.best.support, rival.support, standing.arena.penalty
    related = len(other) == len(own) and bool(set(other) & set(own))
    simpler = related and penalty[list(other)].sum() < penalty[list(own)].sum()
    return standing.behind(rival) < (0 if simpler else -3 - standing.slack)


def challenged(standing: Standing, earlier: list[Fit]) -> Standing:
    """Give the closest rivals a real refit, and settle again if one of them wins."""
    for _ in range(2):
        arena, best, tried = standing.arena, standing.best, standing.tried
        reach = 20 + 3 * standing.slack
        close = [s for s, behind in standing.options.items() if behind < reach and len(s) <= len(best.support)]
        jobs: dict[Support, tuple[Fit, Sequence[float], Support | None]] = {
            s: (best, TRIAL, s) for s in close[:2] + _plainer(standing)
        }
        triangle = widest_average(arena.learned, arena.bench.columns, arena.windows, arena.fields(best))
        for fit in [*_steeper(standing, triangle), *earlier, *_strangers(standing, triangle)]:
            if fit.support not in (*tried, best.support) and not set(best.support) < set(fit.support):
                jobs.setdefault(fit.support, (fit, TRIAL[1:] if fit.residual.size else _FRESH_START, None))
        tried.update(zip(jobs, arena.refit_all(list(jobs.values())), strict=True))
        # One trial seldom converges, so those that come close, in it or in the quadratic model, get another.
        near = [
            s
            for s in jobs
            if s in close or standing.behind(tried[s]) < reach + arena.law_cost(tried[s]) - arena.law_cost(best)
        ]
        tried.update(zip(near, arena.refit_all([(tried[s], TRIAL, None) for s in near]), strict=True))
        for s in near:  # a law of higher order is slower still
            if space_orders(arena)[tried[s].law.any(0)].max() > space_orders(arena)[best.law.any(0)].max():
                tried[s] = caught_up(arena, tried[s], 1.0, arena.score(best) - 3 - standing.slack)
        winners = [fit for fit in tried.values() if fit.support != best.support and _overtakes(standing, fit)]
        if not winners:
            break
        winner, earlier = polished(settle(arena, min(winners, key=standing.behind))), []
        winner.tried.update(tried | {best.support: best} | winner.tried)
        standing = winner
    return standing


def _doubtful(standing: Standing) -> int | None:
    """A weak term that alone gives its equation its order in space."""
    orders = space_orders(standing.arena)
    for j, gain in sorted(standing.gains.items(), key=lambda item: item[1]):
        equation, term = divmod(j, len(orders))
        others = [orders[k % len(orders)] for k in standing.best.support if k != j and k // len(orders) == equation]
        if gain < _SURE_GAIN * standing.toll and others and orders[term] > max(others):
            return j
    return None


def pruned(standing: Standing) -> Standing:
    """Drop a weak highest derivative unless a real refit misses it by more than U's own error could explain.

    Such a term can round off one feature that U cannot follow, such as the corner of a step. That error lies in one
    place, so the term takes up far more of it than the toll allows for, and the quadratic model overrates it.
    """
    while (doubtful := _doubtful(standing)) is not None:
        arena, best, tried = standing.arena, standing.best, standing.tried
        support = tuple(j for j in best.support if j != doubtful)
        lean = arena.refit(best, TRIAL, support)
        if standing.behind(lean) < _MARGIN + 3 * _CORNER_TOLLS * standing.toll:
            lean = arena.refit(lean, TRIAL)
        tried[support] = min(lean, tried.get(support, lean), key=standing.behind)
        if standing.behind(tried[support]) > max(_CORNER_TOLLS * standing.toll - _MARGIN, 0):
            break
        standing = polished(standing_of(arena, tried[support], tried | {best.support: best}))
    return standing


def ranked_rivals(standing: Standing) -> dict[Support, tuple[float, bool]]:
    """How far each other law is behind and whether it is left standing, those that are first."""
    arena, best = standing.arena, standing.best
    margin, own, found = _MARGIN + standing.slack, set(best.support), {}
    for support in dict.fromkeys([*standing.tried, *list(standing.options)[:10]]):
        modelled, fit = standing.options.get(support, np.inf), standing.tried.get(support)
        behind = modelled if fit is None else standing.behind(fit)
        if own < set(support):  # one more term always fits a little better
            stands = max(behind, modelled) < _MARGIN / 3 or behind < 0
        else:
            stands = min(behind, modelled) < (margin if own & set(support) else 2 * margin)
            if fit is not None and (len(support) <= len(own) or not own & set(support)):
                doubt = 0.3 * abs(fit.effective.sum() - best.effective.sum())
                if not own & set(support):
                    doubt += max(arena.law_cost(fit) - arena.law_cost(best), 0) / 2 + _LUCK * standing.unexplained
                stands |= arena.discord(fit) - arena.discord(best) < margin + doubt
        found[support] = (max(behind, 0.0), bool(stands))
    found.pop(best.support, None)
    standers = [set(support) for support, (_, stands) in found.items() if stands]
    found = {s: pair for s, pair in found.items() if not any(other < set(s) and not other < own for other in standers)}
    return dict(sorted(found.items(), key=lambda item: (not item[1][1], item[1][0])))
