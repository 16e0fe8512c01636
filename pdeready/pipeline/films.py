"""Films go by their moments: compress, weigh, and search until the weights suit the leading law."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pdeready.measurements.grid import Grid
from pdeready.moments.calibration import CHECKS, ROUNDS, is_settled, rebased, recalibrated, started
from pdeready.moments.catalogue import Catalogue
from pdeready.moments.compression.film import Film, compressed
from pdeready.moments.equations import Readout
from pdeready.moments.estimator import Moments
from pdeready.moments.expansion import Expansion, Varying, expanded, patch_of
from pdeready.moments.layout import Products
from pdeready.moments.regression import ACCURACY
from pdeready.moments.window import Stretch, stretches, window_of
from pdeready.pipeline.film_maps import best_maps
from pdeready.problem.estimator import Fit, Law
from pdeready.results.format.momentum import as_printed
from pdeready.runtime.devices import suited_to
from pdeready.runtime.watching import Watcher
from pdeready.selection.posterior import Posterior, search
from pdeready.selection.prior import log_prior_of
from pdeready.settings import Settings
from pdeready.terms.library import Library
from pdeready.terms.varying import Curves, is_map

_PER_VALUE = 2000  # operations, in the pass over the frames


@dataclass(frozen=True, eq=False)
class Side:
    """The search among the forms that have the same left sides, and the numbers inside their terms."""

    expansion: Expansion
    estimator: Moments
    posterior: Posterior
    parameters: dict[str, float]
    covariances: dict[Law, np.ndarray] = field(default_factory=dict)

    def measured(self, law: Law) -> np.ndarray:
        if law not in self.covariances:
            self.covariances[law] = self.estimator.covariance(law, measured=True)
        return self.covariances[law]

    def estimate(self, law: Law, measured: bool = False) -> Readout:
        covariance = self.measured(law) if measured else self.estimator.covariance(law, measured=False)
        return Readout(self.expansion, self.estimator, law, covariance, self.parameters)


@dataclass(frozen=True, eq=False)
class Searched:
    """Laws that differ only in the degree of their curves are one in the posterior.

    Attributes:
        constant: If a map was found unasked, the best fit without it.
        hint: The terms whose maps would help, though they are not reported.
    """

    posterior: Posterior
    sides: tuple[Side, ...]
    is_late: bool
    constant: Fit | None = None
    hint: tuple[str, ...] = ()

    def side(self, law: Law) -> Side:
        return next(each for each in self.sides if any(fit.law == law for fit in each.posterior.fits))


def searched(grids: Sequence[Grid], library: Library, curves: Curves, settings: Settings, watcher: Watcher) -> Searched:
    values = sum(math.prod(map(len, grid.axes.values())) for grid in grids)
    with suited_to(_PER_VALUE * values, settings.devices):
        films = [_compressed(grid, library, watcher.part(k, len(grids))) for k, grid in enumerate(grids)]
        asked = {(e, j): inside or settings.conservative for own in curves for e, j, x, inside in own if is_map(x)}
        lines = [[Varying(*each, *_range(films, each[2])) for each in own if not is_map(each[2])] for own in curves]
        patches = [patch_of(*pair, library, inside) for pair, inside in asked.items()]
        found = _all_sides(films, expanded(library, lines, patches), settings.seed, watcher)
        is_open = settings.varying is None and settings.select_terms and len(library.variables.space) == 2
        if is_open and found.posterior.is_approximate and not watcher.late:
            return _mapped(found, films, settings.seed, watcher)
        return found


def _mapped(found: Searched, films: Sequence[Film], seed: int, watcher: Watcher) -> Searched:
    """A map can absorb much. So it is only a hint unless its law leaves nothing, and no pixel has a lasting fault.

    It is tried under the lowest order in time that comes close, since the noise of a higher one hides a remainder.
    """
    close = found.posterior.logs[0] - found.posterior.fits[0].error
    side = min((each for each in found.sides if each.posterior.logs[0] >= close), key=lambda each: each.estimator.forms)
    law, given = side.posterior.fits[0].law, side.expansion.given
    if side.parameters or not (maps := best_maps(side.estimator, side.posterior)):
        return found
    patches = [each._replace(forms=maps.forms if len(each.forms) > 1 else each.forms) for each in maps.patches]
    hinted = replace(found, hint=tuple(given.terms[each.term].name for each in patches))
    if any(each.has_faults for film in films for each in film.channels.values()):
        return hinted
    library = replace(given, forms=(given.forms[side.expansion.origins[law.form]],))
    again = _all_sides(films, expanded(library, [[]], patches), seed, watcher)
    if not again.posterior.is_approximate:
        return replace(again, constant=side.posterior.fits[0])
    return hinted if 2 * again.posterior.fits[0].remainder < side.posterior.fits[0].remainder else found


def _all_sides(films: Sequence[Film], expansion: Expansion, seed: int, watcher: Watcher) -> Searched:
    means = {name: each.level * each.spread for name, each in films[0].channels.items()}
    spreads = {name: each.spread for name, each in films[0].channels.items()}
    pixel = [float(np.mean(np.diff(films[0].grid.axes[name]))) for name in expansion.given.variables.space]
    catalogue = Catalogue(expansion.library, means, spreads, pixel, expansion.patches)
    windows = tuple(_windows(films, catalogue, expansion.values(expansion.guesses), seed, watcher))
    best, *others = sorted(_sides(expansion, catalogue, windows, watcher), key=lambda each: -each.posterior.logs[0])

    def shown(law: Law) -> tuple:
        return expansion.origins[law.form], *map(expansion.shown, law.terms)

    sides = (*_with_aliases(_checked(best)), *others)
    return Searched(Posterior.pooled([each.posterior for each in sides], shown), sides, watcher.late)


def _compressed(grid: Grid, library: Library, watcher: Watcher) -> Film:
    reading = watcher.hurried()

    def progress(done: int, total: int) -> bool:
        watcher.tell("read", done, total, "")
        return not reading.late

    return compressed(grid, [each.field for each in library.forms[0]], progress)


def _range(films: Sequence[Film], name: str) -> tuple[float, float]:
    ends = [each.channels[name].ends if name in each.channels else each.axes()[name] for each in films]
    return float(min(map(min, ends))), float(max(map(max, ends)))


def _windows(
    films: Sequence[Film], catalogue: Catalogue, parameters: dict[str, float], seed: int, watcher: Watcher
) -> Iterator[Stretch]:
    rng, hurried = np.random.default_rng(seed), watcher.hurried()
    for number, film in enumerate(films):
        layout, (spans, count) = (
            Products.of(list(film.grid.axes), catalogue.library.variables, catalogue.products),
            stretches(film),
        )
        layout = replace(layout, is_lit=layout.is_lit and not catalogue.patches)
        for k, frames in enumerate(spans):
            if k and hurried.late:
                break
            watcher.part(number, len(films)).tell("moments", k, len(spans), "")
            yield window_of(film, frames, count, layout, parameters, rng)


def _sides(
    expansion: Expansion, catalogue: Catalogue, windows: tuple[Stretch, ...], watcher: Watcher
) -> Iterator[Side]:
    """A steady background can hide the law. So where none fits, the search starts again and allows for one."""
    lefts, to_beat = [[each.lhs for each in form] for form in catalogue.library.forms], -math.inf
    for forms in dict.fromkeys(tuple(k for k, other in enumerate(lefts) if other == each) for each in lefts):
        is_flow = bool(catalogue.library.variables.flow)  # most flows are driven, and so begin with that allowance
        side = _settled(_opened(expansion, catalogue, forms, windows, steady=is_flow), to_beat, watcher)
        side = _unforced(side, watcher) if side.estimator.is_forced else side
        to_beat = max(to_beat, side.posterior.logs[0])
        if side.posterior.is_approximate and not (is_flow or _is_lost(side, to_beat) or watcher.late):
            again = _settled(_opened(expansion, catalogue, forms, windows, steady=True), to_beat, watcher)
            side = max(side, again, key=lambda each: each.posterior.logs[0])
            to_beat = max(to_beat, side.posterior.logs[0])
        yield side


def _unforced(side: Side, watcher: Watcher) -> Side:
    """A forcing could stand in for a term that mostly the mean flow shows. So a law that needs none is tried too."""
    values, estimator = side.expansion.values(side.parameters), replace(side.estimator, allows_steady=False)
    free = _searched(side.expansion, recalibrated(estimator, side.posterior.fits[0].law, values), side.parameters)
    if free.posterior.is_approximate:
        return side
    estimator = recalibrated(replace(free.estimator, allows_steady=True), free.posterior.fits[0].law, values)
    if estimator.is_forced:
        return side
    return _settled(_searched(side.expansion, estimator, side.parameters), -math.inf, watcher)


def _searched(expansion: Expansion, estimator: Moments, parameters: dict[str, float]) -> Side:
    """A map could do some of a term's work, so a term has only the evidence that is left beside the maps."""
    law = estimator.reference[0]
    held = estimator.held_to(law, estimator.covariance(law, measured=False)) if estimator.maps else estimator
    return Side(expansion, estimator, search(held, log_prior_of(estimator.library)), parameters)


def _opened(
    expansion: Expansion, catalogue: Catalogue, forms: tuple[int, ...], windows: Sequence[Stretch], steady: bool
) -> Side:
    """Under the first weights, which follow no law and so stay the same while the parameters find their way."""
    parameters = expansion.guesses
    for _ in range(ROUNDS):
        side = _searched(expansion, started(catalogue, forms, windows, steady), parameters)
        parameters, is_still = _stepped(side)
        if is_still:
            break
        windows = [each.at(expansion.values(parameters), {}) for each in windows]
    return side


def _settled(side: Side, to_beat: float, watcher: Watcher) -> Side:
    was_settled = False
    for _ in range(ROUNDS):
        law, parameters = side.posterior.fits[0].law, _stepped(side)[0]
        if side.posterior.logs[0] > to_beat:
            watcher.tell("search", 0, 0, "; ".join(map(str, as_printed(side.estimate(law).equations()[0].values()))))
        estimator = recalibrated(side.estimator, law, side.expansion.values(parameters))
        side = _searched(side.expansion, estimator, parameters)
        is_still = is_settled(estimator, side.posterior.fits[0].law) and _stepped(side)[1]
        if is_still and (was_settled or not estimator.maps) or _is_lost(side, to_beat):
            return side
        was_settled = is_still  # the maps were fitted under the weights before these
        if watcher.late:
            break
    return _searched(side.expansion, rebased(side.estimator, side.posterior.fits[0].law), side.parameters)


def _is_lost(side: Side, to_beat: float) -> bool:
    """Whether even a law with no remainder would not come close."""
    return side.posterior.logs[0] + side.posterior.fits[0].lack_of_fit + side.posterior.fits[0].error < to_beat


def _stepped(side: Side) -> tuple[dict[str, float], bool]:
    """Each form's parameters after a step, and whether all have settled.

    The step is under the shortest law that comes close. Further terms would mimic it, and send it astray.
    """
    found, is_still, fits = dict[str, float](), True, side.posterior.fits
    ranked = sorted(fits, key=lambda fit: fit.law.size if fit.remainder < fits[0].remainder + ACCURACY else math.inf)
    for fit in ranked if side.parameters else ():
        steps, is_own_still = side.estimate(fit.law).stepped()
        if steps.keys() - found.keys():
            found, is_still = steps | found, is_still and is_own_still
    return side.parameters | found, is_still


def _checked(side: Side) -> Side:
    """The winner's errors are measured, and it must then win again with no more evidence than they allow."""
    estimator, posterior = side.estimator, side.posterior
    for _ in range(CHECKS):
        law = posterior.fits[0].law
        estimator = estimator.held_to(law, side.measured(law))
        posterior = search(estimator, log_prior_of(estimator.library))
        if posterior.fits[0].law == law:
            break
    return replace(side, posterior=posterior)


def _with_aliases(side: Side) -> list[Side]:
    """The winner's aliases get as much evidence as it has, and are fitted under its camera."""
    best, log_prior = side.posterior.fits[0], log_prior_of(side.estimator.library)
    aliases = {fit.law: fit for fit in side.estimator.aliases(best)}
    if not aliases:
        return [side]
    kept = [pair for pair in zip(side.posterior.fits, side.posterior.logs, strict=True) if pair[0].law not in aliases]
    pairs = [(fit, min(fit.log_evidence + log_prior(law), side.posterior.logs[0])) for law, fit in aliases.items()]
    theirs = Side(side.expansion, side.estimator.under_camera_of(best.law), Posterior.of(pairs), side.parameters)
    return [replace(side, posterior=Posterior.of(kept)), theirs]
