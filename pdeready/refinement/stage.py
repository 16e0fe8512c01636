"""Choose the time order, grow U as far as that helps, and report."""

import jax
import numpy as np

from pdeready.extraction import Extracted
from pdeready.learning import Learned
from pdeready.learning.outcome import fitted_fields, misfits, result_of
from pdeready.refinement.arena import Arena, Bench, bench_of
from pdeready.refinement.refit import Fit
from pdeready.refinement.rivals import challenged
from pdeready.refinement.search import Standing, polished, race, settle
from pdeready.refinement.starts import first_starts, wider_starts
from pdeready.refinement.verdict import candidates_of, has_signal, verdict_of
from pdeready.results import Result
from pdeready.watching import Checkpoints, Report, Watcher

_SEARCH_ROWS = 40_000  # of each field in each experiment; the rest join once the terms are chosen
_MOST_GROWTH = 4
_WARM_UP = (0.1, 0.1, 0.3, 0.3)


def refine(
    key: jax.Array,
    learned: Learned,
    extracted: Extracted,
    report: Report | None = None,
    checkpoints: Checkpoints | None = None,
) -> Result:
    """Refit the extracted proposals on the raw data, and give the best law with standard errors and a verdict."""
    return refine_watched(key, learned, extracted, Watcher(report, checkpoints))


def refine_watched(key: jax.Array, learned: Learned, extracted: Extracted, watcher: Watcher) -> Result:
    standing, earlier = _best(_raced(_arenas(bench_of(key, learned, extracted.columns, watcher), learned, extracted)))
    if has_signal(standing):
        windows, standing = len(standing.arena.windows), _grown(standing)
        if any(np.bincount(experiment.field).max() > _SEARCH_ROWS for experiment in learned.experiments):
            standing = settle(*standing.arena.renewed(standing.best, None), _WARM_UP[1:3])
        if len(standing.arena.windows) > windows:  # the outrun laws start again from the grown fields
            earlier = [Fit(fit.law, fit.estimated, standing.best.vectors, standing.best.damping) for fit in earlier[:2]]
        if standing.excess < 1:
            standing = challenged(polished(standing), earlier)
    arena, candidates = standing.arena, candidates_of(standing)
    return result_of(
        learned,
        arena.proposals.learned_form,
        extracted.settings,
        candidates,
        *verdict_of(standing, candidates),
        fitted_fields(learned, arena.windows, arena.fields(standing.best)),
        arena.noise(standing.best),
        sum(int((~experiment.kept).sum()) for experiment in arena.learned.experiments),
    )


def _arenas(bench: Bench, learned: Learned, extracted: Extracted) -> list[Arena]:
    """One for each form, each on its own U but all with the noise that the best U leaves."""
    fields = [[each.field for each in learned.trained[proposals.learned_form]] for proposals in extracted.proposals]
    noises = [
        [
            [found.noise for found in experiment.patterns(misfit)]
            for experiment, misfit in zip(learned.experiments, misfits(learned, learned.windows, own), strict=True)
        ]
        for own in fields
    ]
    return [
        Arena.of(bench, learned, proposals, learned.windows, own, np.min(noises, 0), _SEARCH_ROWS)
        for proposals, own in zip(extracted.proposals, fields, strict=True)
    ]


def _raced(arenas: list[Arena]) -> list[tuple[Arena, list[Fit]]]:
    """The finishers of each form's race. The lowest time order comes first, unless a higher one is clearly better.

    A law's own consequences, such as u_tt = D² u_xxxx for heat, fit no better than it does, and so never win.
    """
    raced: list[tuple[Arena, list[Fit]]] = []
    for arena in arenas:
        fits = race(arena, first_starts(arena), raced[0][0].score(raced[0][1][0]) if raced else np.inf)
        place = len(raced)
        if raced:
            lower, (theirs, *_) = raced[0]
            longer = lower.penalty[theirs.estimated].sum() - arena.penalty[fits[0].estimated].sum()
            if lower.discord(theirs, 0.3) + longer - arena.discord(fits[0], 0.3) > 20 + arena.law_cost(fits[0], 0.3):
                place = 0
        raced.insert(place, (arena, fits))
    return raced


def _fails(standing: Standing) -> bool:
    """Whether more is unexplained than U's own error could account for."""
    return standing.excess > 0.5 and standing.share > 0.03**2


def _best(raced: list[tuple[Arena, list[Fit]]]) -> tuple[Standing, list[Fit]]:
    """Settle the first form, and the next only if that fails. Returns the best law and those that it outran."""
    found = []
    for arena, (winner, *earlier) in raced:
        standing = settle(*arena.renewed(winner, _SEARCH_ROWS))
        standing, *losers = _second_chance(arena, standing) if has_signal(standing) else [standing]
        found.append((standing, [each.best for each in losers] + earlier))
        if standing.excess < 1 or not _fails(standing):
            break
    return found[-1] if found[-1][0].share < 0.5 * found[0][0].share else found[0]


def _second_chance(first: Arena, standing: Standing) -> list[Standing]:
    """Race larger laws from the start when the winner fails, or is as contrived as a mimic of the true law would be.

    Returns the winners, the better first.
    """
    contrived = first.contrived.ravel()[standing.best.estimated].any()
    starts = wider_starts(first, standing.best.support) if _fails(standing) or contrived else []
    if not starts:
        return [standing]

    def cost(each: Standing) -> float:  # the two arenas differ a little in their noise
        price = (first.penalty + standing.toll)[each.best.estimated].sum()
        return each.share * standing.arena.signal + price + each.best.effective.sum()

    return sorted([standing, settle(*first.renewed(race(first, starts)[0], _SEARCH_ROWS))], key=cost)


def _wants_growth(standing: Standing) -> bool:
    """Whether U's own error is near the limit for a verdict, or large enough to have decided a term."""
    closest = next(iter(standing.options.values()), np.inf)
    return standing.excess > 0.5 or (standing.toll > 20 and closest < 0.5 * standing.toll)


def _grown(standing: Standing) -> Standing:
    """More windows shrink the error of U, but not that of a wrong law."""
    for _ in range(_MOST_GROWTH):
        if not _wants_growth(standing):
            break
        arena, start = standing.arena.renewed(standing.best, _SEARCH_ROWS, grow=True)
        if len(arena.windows) == len(standing.arena.windows):
            break
        before, standing = standing, settle(arena, start, _WARM_UP)
        if standing.share > 0.7 * before.share:
            break
    return standing
