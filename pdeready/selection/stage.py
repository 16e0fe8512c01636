"""The third stage: solve rival laws on the raw data, choose among them, and say how sure the choice is."""

from collections.abc import Sequence

import jax
import numpy as np
from threadpoolctl import threadpool_limits

from pdeready.criterion import Criterion
from pdeready.devices import generator
from pdeready.errors import InputError
from pdeready.estimation.field import Pilot
from pdeready.estimation.law import Column, Law
from pdeready.estimation.objective import Estimate
from pdeready.estimation.smoothing import spline_pilot
from pdeready.estimation.solver import Start
from pdeready.estimation.tangent import TangentField, tangent_pilot
from pdeready.extraction import Extracted
from pdeready.learning import Learned
from pdeready.learning.stage import misfit_of
from pdeready.networks.derivatives import Jets
from pdeready.problem.columns import Columns
from pdeready.problem.experiment import Experiment, thinned
from pdeready.results import Result
from pdeready.selection.finding import finding_of
from pdeready.selection.journal import Journal
from pdeready.selection.moves import FIRST, regressions, started
from pdeready.selection.prices import Prices
from pdeready.selection.ranking import Ranking
from pdeready.selection.report import reported
from pdeready.selection.search import resumed, search
from pdeready.selection.setting import posed
from pdeready.selection.weak_form import MOST_TERMS, grams, regression
from pdeready.settings import Settings
from pdeready.watching import Checkpoints, Report, Watcher

# Tangent features follow a law less exactly than splines do.
TANGENT = Criterion(stiffness=2.0, accuracy=0.01)
_TANGENT_ROWS = 80_000  # of one experiment; each holds all the features in memory


def refine(
    key: jax.Array,
    learned: Learned,
    extracted: Extracted,
    report: Report | None = None,
    checkpoints: Checkpoints | None = None,
) -> Result:
    """Refit the extracted proposals on the raw data, and give the best law with standard errors and a verdict."""
    with threadpool_limits(1, "blas"):
        return refine_watched(key, learned, extracted, Watcher(report, checkpoints))


def refine_watched(
    key: jax.Array, learned: Learned, extracted: Extracted, watcher: Watcher, ranking: Ranking | None = None
) -> Result:
    """`ranking` is that of `search_on_splines`, if it has been run already."""
    settings, columns, experiments = extracted.settings, extracted.columns, learned.experiments
    if len(experiments[0].lower) > 2:
        pilots = tangent_pilots(key, learned, columns)
        ranking = _searched(columns, pilots, settings, TANGENT, watcher, (learned, extracted))
    else:
        ranking = ranking or search_on_splines(experiments, columns, settings, watcher)
        ranking = resumed(ranking, _from_networks(ranking.prices, ranking.reference.estimate, learned, extracted))
    finding = finding_of(ranking)
    forms = {
        ranking.objective.terms.columns.library.forms.index(each.templates): each.learned_form
        for each in extracted.proposals
    }
    return reported(finding, learned.data, settings, learned.trained[forms.get(finding.main.law.form, 0)])


def search_on_splines(
    experiments: Sequence[Experiment], columns: Columns, settings: Settings, watcher: Watcher
) -> Ranking:
    """On a line the search needs no network: a smoothing spline gives its first proposals."""
    criterion, orders = Criterion(), np.max(columns.layout.indices, 0)
    pilots = [spline_pilot(each, orders, criterion.least_noise) for each in experiments]
    return _searched(columns, pilots, settings, criterion, watcher)


def tangent_pilots(key: jax.Array, learned: Learned, columns: Columns) -> list[Pilot]:
    """From the networks that follow the data best, whichever form they were trained with."""
    activation, pilots = learned.settings.activation, []
    jets = Jets(columns.layout.indices, activation, learned.settings.taylor)
    for number, experiment in enumerate(learned.experiments):
        own = [w for w, window in enumerate(learned.windows) if window.experiment == number]
        windows, rng, networks = [learned.windows[w] for w in own], generator(key, number), []
        if len(experiment.values) > _TANGENT_ROWS:
            experiment, windows = thinned(experiment, windows, _TANGENT_ROWS, rng)
        for w, window in zip(own, windows, strict=True):
            fields = [form[w].field for form in learned.trained]
            misfits = [np.abs(misfit_of(experiment, [window], [each], activation)).sum() for each in fields]
            networks.append((window, fields[int(np.argmin(misfits))]))
        pilots.append(tangent_pilot(TangentField(experiment, networks, jets, int(rng.integers(2**31)))))
    return pilots


def _from_networks(prices: Prices, estimate: Estimate, learned: Learned, extracted: Extracted) -> list[Start]:
    """What elimination ranks first on the trained U, and what it ranked first most often during training."""
    library, found = extracted.columns.library, []
    further = len(prices.terms) - len(library.terms)  # the closed forms, which the networks never see
    for proposals in extracted.proposals:
        form, path = library.forms.index(proposals.templates), proposals.path
        masks = list(np.take_along_axis(path.coefficients, path.ratio.argmax(-1)[..., None, None], 2)[:2, :, 0] != 0)
        if learned.columns.library.terms == library.terms:
            masks += list(learned.proposals[proposals.learned_form][:1])
        gram = np.pad(proposals.triangles[0].T @ proposals.triangles[0], (0, further))
        for mask in (np.pad(each, ((0, 0), (0, further))) for each in masks):
            if (
                mask.any(1).all()
                and mask.sum(1).max() <= MOST_TERMS
                and prices.objective.terms.forms[form].allowed[mask].all()
            ):
                found.append(
                    regression(prices, gram, Law.of(form, [Column(e, j) for e, j in np.argwhere(mask).tolist()]))
                )
    products = {
        library.forms.index(each.templates): each.triangles[:2].mT @ each.triangles[:2] for each in extracted.proposals
    }
    for form, own in products.items():
        found += regressions(prices, np.pad(own, ((0, 0), (0, further), (0, further))), [form])[: FIRST // 2]
    return started(sorted(found, key=lambda each: prices(each.law)), estimate)


def _searched(
    columns: Columns,
    pilots: Sequence[Pilot],
    settings: Settings,
    criterion: Criterion,
    watcher: Watcher,
    networks: tuple[Learned, Extracted] | None = None,
) -> Ranking:
    objective, estimate = posed(columns, pilots, settings, criterion)
    prices = Prices.of(objective)
    starts = started(regressions(prices, grams(objective, estimate.weights)), estimate)
    if networks:
        starts = [*starts[:2], *_from_networks(prices, estimate, *networks), *starts[2:]]
    ranking = search(objective, starts, Journal(watcher))
    if not ranking.standing():
        raise InputError(
            "No equation could be fitted to these data. Check them for extreme values, or give other terms."
        )
    return ranking
