"""Films go by their moments: compress, weigh, and search until the weights suit the leading law."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pdeready.devices import anywhere
from pdeready.measurements.grid import Grid
from pdeready.moments.estimator import Moments, products_of
from pdeready.moments.film import compressed
from pdeready.moments.window import Window, layout_of, stretches, window_of
from pdeready.problem.estimator import Law
from pdeready.selection.posterior import Posterior, search
from pdeready.selection.prior import log_prior_of
from pdeready.terms.library import Library
from pdeready.watching import Watcher

_ROUNDS, _BUDGET = 6, 40  # of weighing, and of fits in each beyond the proposals


class Searched(NamedTuple):
    """`estimators` has one for each form that was searched, and `covariances` those that were measured."""

    posterior: Posterior
    estimators: dict[int, Moments]
    covariances: dict[Law, np.ndarray]
    is_late: bool

    def estimator(self, law: Law) -> Moments:
        return self.estimators[law.form]

    def covariance(self, law: Law) -> np.ndarray:
        if law in self.covariances:
            return self.covariances[law]
        return self.estimator(law).covariance(law, measured=law == self.posterior.fits[0].law)


def windows_of(grids: Sequence[Grid], library: Library, seed: int, watcher: Watcher) -> tuple[Window, ...]:
    rng, variables, windows = np.random.default_rng(seed), library.variables, list[Window]()
    for number, grid in enumerate(grids):

        def progress(done: int, total: int, own: Watcher = watcher.part(number, len(grids))) -> bool:  # noqa: B008
            own.tell("read", done, total, "")
            return not anywhere(watcher.hurried().late)

        film = compressed(grid, [each.field for each in library.forms[0]], progress)
        layout, (spans, count) = layout_of(film, variables, products_of(library)), stretches(film)
        for k, frames in enumerate(spans):
            if k and anywhere(watcher.late):
                break
            watcher.tell("moments", k, len(spans), "")
            windows.append(window_of(film, frames, count, layout, dict(variables.parameters), rng))
    return tuple(windows)


def calibrated(windows: tuple[Window, ...], library: Library, watcher: Watcher) -> Iterator[tuple[Moments, Posterior]]:
    """For each choice of left sides. Forms that share them are weighed alike."""
    log_prior, sides = log_prior_of(library), [tuple(each.lhs for each in form) for form in library.forms]
    done, to_beat = 0, -math.inf
    for side in dict.fromkeys(sides):
        estimator = Moments(library, tuple(k for k, each in enumerate(sides) if each == side), windows).started()
        for round_ in range(_ROUNDS):
            posterior = search(estimator, log_prior, _BUDGET)
            best = posterior.fits[0]
            watcher.tell("search", done := done + len(posterior.fits), 0, "")
            is_lost = posterior.logs[0] + best.lack_of_fit + best.error < to_beat
            if round_ and (round_ == _ROUNDS - 1 or is_lost or estimator.suits(best) or anywhere(watcher.late)):
                break
            estimator = estimator.recalibrated(best)
        to_beat = max(to_beat, posterior.logs[0])
        yield estimator, posterior


def searched(windows: tuple[Window, ...], library: Library, watcher: Watcher) -> Searched:
    """The winner's errors are measured, and it must then win again with no more evidence than they allow."""
    (estimator, posterior), *others = sorted(calibrated(windows, library, watcher), key=lambda pair: -pair[1].logs[0])
    checked, covariances = estimator, {}
    while (law := posterior.fits[0].law) not in covariances:
        covariances[law] = estimator.covariance(law, measured=True)
        if len(covariances) < _ROUNDS // 2:
            checked = checked.checked(law, covariances[law])
            posterior = search(checked, log_prior_of(library), _BUDGET)
    pairs = [pair for _, each in [(estimator, posterior), *others] for pair in zip(each.fits, each.logs, strict=True)]
    estimators = {form: each for each in (estimator, *(each for each, _ in others)) for form in each.forms}
    return Searched(Posterior.of(pairs), estimators, covariances, anywhere(watcher.late))
