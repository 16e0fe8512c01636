"""Choose the time order, grow U as far as that helps, and report."""

import jax
import numpy as np

from pdeready.extraction import Extracted
from pdeready.learning import Learned
from pdeready.learning.outcome import fitted_fields, misfits, result_of
from pdeready.refinement.arena import Arena, Bench, bench_of
from pdeready.refinement.refit import Fit
from pdeready.refinement.rivals import challenged
from pdeready.refinement.search import Standing, race, settle
from pdeready.refinement.starts import first_starts, wider_starts
from pdeready.refinement.verdict import candidates_of, has_signal, tolerance, verdict_of
from pdeready.results import Result
from pdeready.terms.library import complexity
from pdeready.watching import Checkpoints, Report, Watcher

_SEARCH_ROWS = 40_000  # of each experiment; the rest join once the terms are chosen
_MOST_GROWTH = 4
_CONTRIVED = 6  # the complexity of u_x*u_xx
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
    first, (winner, *earlier) = _lowest_order(
        _arenas(bench_of(key, learned, extracted.columns, watcher), learned, extracted)
    )
    standing = settle(*first.renewed(winner, _SEARCH_ROWS))
    if has_signal(standing):
        standing, *losers = _second_chance(first, standing)
        grown, earlier = _grown(standing), earlier + [each.best for each in losers]
        if any(len(experiment.values) > _SEARCH_ROWS for experiment in learned.experiments):
            grown = settle(*grown.arena.renewed(grown.best, None), _WARM_UP[1:3])
        if grown.unexplained < tolerance(grown):
            grown = challenged(grown, earlier if grown is standing else [])
        standing = grown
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


def _lowest_order(arenas: list[Arena]) -> tuple[Arena, list[Fit]]:
    """The finishers of the lowest time order's race, unless a higher order is clearly better.

    A law's own consequences, such as u_tt = D² u_xxxx for heat, fit no better than it does, and so never win.
    """
    raced: list[tuple[Arena, list[Fit]]] = []
    for arena in arenas:
        raced.append(
            (
                arena,
                race(arena, first_starts(arena), min((each.score(fits[0]) for each, fits in raced), default=np.inf)),
            )
        )
    arena, fits = raced[0]
    for other, theirs in raced[1:]:
        ours, best = fits[0], theirs[0]
        longer = arena.penalty[ours.estimated].sum() - other.penalty[best.estimated].sum()
        if arena.discord(ours, 0.3) + longer - other.discord(best, 0.3) > 20 + other.law_cost(best, 0.3):
            arena, fits = other, theirs
    return arena, fits


def _second_chance(first: Arena, standing: Standing) -> list[Standing]:
    """Race larger laws from the start when the winner fails, or is as contrived as a mimic of the true law would be.

    Returns the winners, the better first.
    """
    terms, form = first.bench.columns.library.terms, first.proposals.form
    chosen = (standing.best.estimated.reshape(form.fixed.shape) & ~form.required).any(0)
    contrived = any(complexity(terms[j]) >= _CONTRIVED for j in np.flatnonzero(chosen))
    fails = standing.unexplained > tolerance(standing) / 2 and standing.share > 0.03**2
    starts = wider_starts(first, standing.best.support) if fails or contrived else []
    if not starts:
        return [standing]

    def cost(each: Standing) -> float:  # the two arenas differ a little in their noise
        price = (first.penalty + standing.toll)[each.best.estimated].sum()
        return each.share * standing.arena.signal + price + each.best.effective.sum()

    return sorted([standing, settle(*first.renewed(race(first, starts)[0], _SEARCH_ROWS))], key=cost)


def _wants_growth(standing: Standing) -> bool:
    """Whether U's own error is near the limit for a verdict, or large enough to have decided a term."""
    closest = next(iter(standing.options.values()), np.inf)
    return standing.unexplained > tolerance(standing) / 2 or (standing.toll > 20 and closest < 0.5 * standing.toll)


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
