"""Choose the time order, grow U as far as that helps, and report."""

import jax
import numpy as np

from pdeready.extraction import Extracted
from pdeready.extraction.regression import widest_average
from pdeready.learning import Learned
from pdeready.learning.outcome import fitted_fields, noise_left, result_of
from pdeready.refinement.arena import Arena, Bench, bench_of
from pdeready.refinement.refit import Fit
from pdeready.refinement.rivals import challenged, pruned
from pdeready.refinement.search import Standing, persevered, polished, race, settle
from pdeready.refinement.starts import first_starts, wider_starts
from pdeready.refinement.steep import steep_starts
from pdeready.refinement.verdict import candidates_of, has_signal, verdict_of
from pdeready.results import Result
from pdeready.watching import Checkpoints, Report, Watcher

_SEARCH_ROWS = 40_000  # of each field in each experiment; the rest join once the terms are chosen
_MOST_GROWTH = 4
_WARM_UP = (0.1, 0.1, 0.3, 0.3)

Entry = tuple[Arena, list[Fit]]  # a form's arena and its laws, the best first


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
        if standing.excess > 1 or standing.fails:
            standing = _last_chance(standing)
        if standing.excess < 1:
            standing = pruned(challenged(polished(standing), earlier))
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
    noise = np.min([noise_left(learned, own) for own in fields], 0)
    return [
        Arena.of(bench, learned, proposals, learned.windows, own, noise, _SEARCH_ROWS)
        for proposals, own in zip(extracted.proposals, fields, strict=True)
    ]


def _raced(arenas: list[Arena]) -> list[Entry]:
    raced: list[Entry] = []
    for arena in arenas:
        raced.append((arena, race(arena, first_starts(arena), raced[0][0].score(raced[0][1][0]) if raced else np.inf)))
    return raced


def _lead(higher: tuple[Arena, Fit], lower: tuple[Arena, Fit], fraction: float) -> float:
    """How much more the data contradict a law of the lower time order than one of the higher, beyond chance.

    A law's own consequences, such as u_tt = D² u_xxxx for heat, fit no better than it does, and so never lead.
    """
    precision = lower[0].objective.precision  # the two arenas may differ a little in their noise
    ours, theirs = (
        arena.discord(fit, fraction)
        + np.sum(fit.squares * (precision - arena.objective.precision))
        + arena.penalty[fit.estimated].sum()
        for arena, fit in (higher, lower)
    )
    return float(theirs - ours) - 20 - higher[0].law_cost(higher[1], fraction)


def _settled(arena: Arena, fits: list[Fit]) -> tuple[Standing, list[Fit]]:
    """The best law of one form, and those that it outran."""
    standing = settle(*arena.renewed(fits[0], _SEARCH_ROWS))
    standing, *losers = _second_chance(arena, persevered(standing)) if has_signal(standing) else [standing]
    return standing, [each.best for each in losers] + fits[1:]


def _best(raced: list[Entry]) -> tuple[Standing, list[Fit]]:
    """The lowest time order wins unless the higher is clearly better. An order is settled only if it has a chance."""
    if len(raced) == 1:
        return _settled(*raced[0])
    lower, higher = ((arena, fits[0]) for arena, fits in raced)
    lead = _lead(higher, lower, 0.3)
    first = _settled(*raced[int(lead > 0)])
    if first[0].excess > 1 and first[0].fails:
        second = _settled(*raced[int(lead <= 0)])
        return second if second[0].share < 0.5 * first[0].share else first
    winner = first[0].arena, first[0].best
    # A short race can be lost by a law that was slow to converge.
    if lead > 0 and max(lead, _lead(winner, lower, 0.3)) < 4 * lower[0].noise_tolerance.sum():
        second = _settled(*raced[0])
        if _lead(winner, (second[0].arena, second[0].best), 1.0) <= 0:
            return second
    return first


def _second_chance(first: Arena, standing: Standing) -> list[Standing]:
    """Race larger laws from the start when the winner fails, or is as contrived as a mimic of the true law would be.

    Returns the winners, the better first.
    """
    contrived = first.contrived.ravel()[standing.best.estimated].any()
    starts = wider_starts(first, standing.best.support) if standing.fails or contrived else []
    if not starts:
        return [standing]

    def cost(each: Standing) -> float:  # the two arenas differ a little in their noise
        price = (first.penalty + standing.toll)[each.best.estimated].sum()
        return each.share * standing.arena.signal + price + each.best.effective.sum()

    return sorted([standing, settle(*first.renewed(race(first, starts)[0], _SEARCH_ROWS))], key=cost)


def _last_chance(standing: Standing) -> Standing:
    """Before giving up, seek steeper laws in the refitted field. The learned one may have been too rough for them."""
    arena, best = standing.arena, standing.best
    triangle = widest_average(arena.learned, arena.bench.columns, arena.windows, arena.fields(best))
    if not (starts := steep_starts(arena, triangle, best)):
        return standing
    rival = settle(arena, race(arena, starts)[0])
    return rival if rival.share < 0.5 * standing.share else standing


def _wants_growth(standing: Standing) -> bool:
    """Whether U's own error is near the limit for a verdict, or large enough to have decided a term."""
    closest = next(iter(standing.options.values()), np.inf)
    return standing.excess > 0.5 or standing.suspect or (standing.toll > 20 and closest < 0.5 * standing.toll)


def _fades(before: Standing, after: Standing) -> bool:
    """Whether the weakest term has lost much of its gain, as one that mends U's error does when U grows."""
    weakest = min(before.gains, key=before.gains.__getitem__)
    return after.gains.get(weakest, np.inf) < 0.7 * before.gains[weakest]


def _grown(standing: Standing) -> Standing:
    """More windows shrink the error of U, but not that of a wrong law."""
    fading = False
    for _ in range(_MOST_GROWTH):
        if not (fading or _wants_growth(standing)):
            break
        arena, start = standing.arena.renewed(standing.best, _SEARCH_ROWS, grow=True)
        if len(arena.windows) == len(standing.arena.windows):
            break
        before, standing = standing, settle(arena, start, _WARM_UP)
        fading = (fading or before.suspect) and _fades(before, standing)
        if standing.share > 0.7 * before.share:
            break
    return standing
