"""The third stage after the networks: their proposals join the search, and beyond a line U carries the field."""

import functools

import jax
import numpy as np
from threadpoolctl import threadpool_limits

from pdeready.criterion import Criterion
from pdeready.devices import generator, key_for
from pdeready.estimation.law import Column, Law
from pdeready.estimation.objective import Estimate
from pdeready.estimation.patch import Patch
from pdeready.estimation.solver import Start
from pdeready.estimation.tangent_pilot import tangent_pilot
from pdeready.extraction import Extracted
from pdeready.learning import Learned
from pdeready.learning.outcome import with_training
from pdeready.learning.stage import learn_library, misfit_of
from pdeready.measurements import Measurements
from pdeready.networks.derivatives import Jets
from pdeready.problem.columns import Columns
from pdeready.problem.experiment import Experiment, thinned
from pdeready.results import Result
from pdeready.selection.finding import finding_of
from pdeready.selection.moves import FIRST, regressions, started
from pdeready.selection.opening import Opening, on_splines, searched, suits_splines
from pdeready.selection.prices import Prices
from pdeready.selection.ranking import Ranking
from pdeready.selection.report import reported
from pdeready.selection.search import resumed
from pdeready.selection.weak_form import MOST_TERMS, regression
from pdeready.settings import Settings
from pdeready.terms.library import Library
from pdeready.watching import Checkpoints, Report, Watcher

# Tangent features follow a law less exactly than splines do.
TANGENT = Criterion(stiffness=5.0, overdispersion=2.0, accuracy=0.01)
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
    """`ranking` is that of the search on splines, if it has been run already."""
    settings, columns = extracted.settings, extracted.columns
    proposed = functools.partial(_from_networks, learned, extracted)
    if suits_splines(columns.library):
        ranking = ranking or searched(on_splines(learned.experiments, columns.library), settings, watcher)
        ranking = resumed(ranking, proposed(ranking.prices, ranking.reference.estimate))
    else:
        ranking = searched(on_tangents(key, learned, columns), settings, watcher, proposed)
    finding = finding_of(ranking)
    forms = {
        ranking.objective.terms.columns.library.forms.index(each.templates): each.learned_form
        for each in extracted.proposals
    }
    return with_training(
        reported(finding, learned.data, settings), learned.trained[forms.get(finding.main.law.form, 0)]
    )


def on_tangents(key: jax.Array, learned: Learned, columns: Columns) -> Opening:
    """From the networks that follow the data best, whichever form they were trained with."""
    activation, pilots = learned.settings.activation, []
    jets = Jets(columns.layout.indices, activation, learned.settings.taylor)
    for number, experiment in enumerate(learned.experiments):
        own = [w for w, window in enumerate(learned.windows) if window.experiment == number]
        windows, rng, patches = [learned.windows[w] for w in own], generator(key, number), []
        if len(experiment.values) > _TANGENT_ROWS:
            experiment, windows = thinned(experiment, windows, _TANGENT_ROWS, rng)
        for w, window in zip(own, windows, strict=True):
            fields = [form[w].field for form in learned.trained]
            misfits = [np.abs(misfit_of(experiment, [window], [each], activation)).sum() for each in fields]
            patches.append(Patch(experiment, window, fields[int(np.argmin(misfits))], jets, rng))
        pilots.append(tangent_pilot(patches, TANGENT.accuracy, rng))
    return Opening(columns, pilots, TANGENT)


def learned_opening(
    data: tuple[Measurements, ...],
    experiments: tuple[Experiment, ...],
    settings: Settings,
    library: Library,
    watcher: Watcher,
) -> Opening:
    """For laws that are given, so that the networks only carry the field."""
    learned = learn_library(key_for(0, settings.seed), data, experiments, settings, library, watcher)
    return on_tangents(key_for(1, settings.seed), learned, learned.columns)


def _from_networks(learned: Learned, extracted: Extracted, prices: Prices, estimate: Estimate) -> list[Start]:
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
