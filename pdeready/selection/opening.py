"""What a search opens with: a first fit of each experiment, and the laws that it suggests."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pdeready.criterion import Criterion
from pdeready.errors import InputError
from pdeready.estimation.field import Pilot
from pdeready.estimation.law import Law
from pdeready.estimation.objective import Estimate
from pdeready.estimation.smoothing import spline_pilot
from pdeready.estimation.solver import Start
from pdeready.problem.columns import Columns
from pdeready.problem.experiment import Experiment
from pdeready.selection.journal import Journal
from pdeready.selection.moves import regressions, started
from pdeready.selection.prices import Prices
from pdeready.selection.ranking import Ranking
from pdeready.selection.search import search
from pdeready.selection.setting import posed
from pdeready.selection.weak_form import grams
from pdeready.settings import Settings
from pdeready.terms.library import Library
from pdeready.watching import Watcher


class Opening(NamedTuple):
    """The criterion is the one that suits the pilots' kind of field."""

    columns: Columns
    pilots: Sequence[Pilot]
    criterion: Criterion


def suits_splines(library: Library) -> bool:
    """Up to two coordinates, the search needs no network: a smoothing spline gives its first proposals."""
    return len(library.variables.coordinates) <= 2


def on_splines(experiments: Sequence[Experiment], library: Library) -> Opening:
    columns, criterion = Columns.of(library, experiments[0]), Criterion()
    orders = np.max(columns.layout.indices, 0)
    return Opening(columns, [spline_pilot(each, orders, criterion.least_noise) for each in experiments], criterion)


def searched(
    opening: Opening,
    settings: Settings,
    watcher: Watcher,
    further: Callable[[Prices, Estimate], Sequence[Start]] = lambda prices, estimate: (),
) -> Ranking:
    """`further` gives starts to try beside the regressions on the pilots."""
    objective, estimate = posed(opening.columns, opening.pilots, settings, opening.criterion)
    prices = Prices.of(objective)
    starts = started(regressions(prices, grams(objective, estimate.weights)), estimate)
    distinct: dict[Law, Start] = {}
    for start in (*starts[:2], *further(prices, estimate), *starts[2:]):
        distinct.setdefault(start.law, start)
    ranking = search(objective, list(distinct.values()), Journal(watcher))
    if not ranking.standing():
        raise InputError(
            "No equation could be fitted to these data. Check them for extreme values, or give other terms."
        )
    return ranking
