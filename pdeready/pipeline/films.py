"""Films go by their moments: compress, weigh, and search until the weights suit the leading law."""

from collections.abc import Sequence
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
    """`estimators` has one for each form that was searched."""

    posterior: Posterior
    estimators: dict[int, Moments]
    is_late: bool

    def estimator(self, law: Law) -> Moments:
        return self.estimators[law.form]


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


def searched(windows: tuple[Window, ...], library: Library, watcher: Watcher) -> Searched:
    """Forms with the same left sides are weighed alike."""
    log_prior, sides = log_prior_of(library), [tuple(each.lhs for each in form) for form in library.forms]
    estimators, pairs, done, is_late = dict[int, Moments](), [], 0, False
    for side in dict.fromkeys(sides):
        forms = tuple(k for k, each in enumerate(sides) if each == side)
        estimator = Moments(library, forms, windows).started()
        for round_ in range(_ROUNDS):
            posterior = search(estimator, log_prior, _BUDGET)
            best = posterior.fits[0]
            watcher.tell("search", done := done + len(posterior.fits), 0, "")
            is_late = anywhere(watcher.late)
            if estimator.suits(best) or round_ == _ROUNDS - 1 or is_late and round_:
                break
            estimator = estimator.recalibrated(best)
        estimators |= dict.fromkeys(forms, estimator)
        pairs += zip(posterior.fits, posterior.logs, strict=True)
    return Searched(Posterior.of(pairs), estimators, is_late)
