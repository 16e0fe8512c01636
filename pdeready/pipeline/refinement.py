"""The third stage after the networks: their proposals join the search, and beyond a line U carries the field."""

from collections.abc import Sequence

import jax
import numpy as np

from pdeready.criterion import TANGENT
from pdeready.estimation.law import Column
from pdeready.estimation.objective import Estimate
from pdeready.estimation.search.ledger import Ledger
from pdeready.estimation.search.moves import NEAREST, with_centred
from pdeready.estimation.search.proposals import proposed
from pdeready.estimation.search.weak_form import MOST_TERMS, WeakForm
from pdeready.estimation.solver import Start
from pdeready.extraction.leading import winners
from pdeready.extraction.stage import Extracted
from pdeready.fields.patch import Patch, operations_for
from pdeready.fields.tangent_pilot import tangent_pilot
from pdeready.learning import Learned
from pdeready.learning.stage import learn_library, misfit_of
from pdeready.measurements import Measurements
from pdeready.networks.derivatives import Jets
from pdeready.pipeline.conclusion import concluded
from pdeready.pipeline.point_result import reported
from pdeready.pipeline.points import Initialisation, on_splines, resumed, searched, suits_splines
from pdeready.pipeline.trained import with_training
from pdeready.problem.columns import Columns
from pdeready.problem.experiment import Experiment
from pdeready.problem.pooling import pooled
from pdeready.results import Result
from pdeready.runtime.devices import generator, key_for, suited_to
from pdeready.runtime.threads import serial_blas
from pdeready.runtime.watching import Checkpoints, Report, Watcher
from pdeready.settings import Settings
from pdeready.terms.library import Library
from pdeready.terms.varying import curves_by_form


def refine(
    key: jax.Array,
    learned: Learned,
    extracted: Extracted,
    report: Report | None = None,
    checkpoints: Checkpoints | None = None,
) -> Result:
    """Refit the extracted proposals on the raw data, and give the best law with standard errors and a verdict."""
    with serial_blas():
        return refine_watched(key, [(learned, extracted)], Watcher(report, checkpoints))


def refine_watched(
    key: jax.Array, parts: Sequence[tuple[Learned, Extracted]], watcher: Watcher, ledger: Ledger | None = None
) -> Result:
    """Where the search on splines has been run already, `ledger` is its own, and each form may be a part."""
    (learned, extracted), *_ = parts
    settings, library = extracted.settings, extracted.columns.library

    def further(ledger: Ledger, estimate: Estimate) -> list[Start]:
        starts, law_of = (
            [start for part in parts for start in _from_networks(*part, ledger, estimate)],
            ledger.objective.terms.law,
        )
        return sorted(starts, key=lambda start: -ledger.log_prior(law_of(start.ansatz)))

    task = library, curves_by_form(library, settings), settings, watcher
    if suits_splines(library):
        ledger = ledger or searched(on_splines(learned.experiments, library), *task)
        ledger = resumed(ledger, further(ledger, ledger.reference.estimate))
        result = reported(concluded(ledger, learned.data), learned.data, settings)
    else:
        with suited_to(operations_for(learned.experiments), settings.devices):
            ledger = searched(on_tangents(key, learned, extracted.columns), *task, further)
            result = reported(concluded(ledger, learned.data), learned.data, settings)
    trained = {
        tuple(template.lhs for template in each.templates): own.trained[each.learned_form]
        for own, found in parts
        for each in found.proposals
    }
    sides = _sides(ledger.objective.terms.columns.library)[ledger.leader.ansatz.form]
    return with_training(result, trained.get(sides, learned.trained[0]))


def _sides(library: Library) -> list[tuple[int, ...]]:
    return [tuple(template.lhs for template in form) for form in library.forms]


def on_tangents(key: jax.Array, learned: Learned, columns: Columns) -> Initialisation:
    """From the networks that follow the data best, whichever form they were trained with."""
    activation, pilots = learned.settings.activation, []
    jets = Jets(columns.layout.indices, activation, learned.settings.taylor)
    for number, experiment in enumerate(learned.experiments):
        own = [w for w, window in enumerate(learned.windows) if window.experiment == number]
        windows, rng, patches = [learned.windows[w] for w in own], generator(key, number), []
        experiment, windows = pooled(experiment, windows)
        for w, window in zip(own, windows, strict=True):
            fields = [form[w].field for form in learned.trained]
            misfits = [np.abs(misfit_of(experiment, [window], [each], activation)).sum() for each in fields]
            patches.append(Patch(experiment, window, fields[int(np.argmin(misfits))], jets, rng))
        pilots.append(tangent_pilot(patches, TANGENT.accuracy, rng))
    return Initialisation(pilots, TANGENT)


def initialised_by_networks(
    data: tuple[Measurements, ...],
    experiments: tuple[Experiment, ...],
    settings: Settings,
    library: Library,
    watcher: Watcher,
) -> Initialisation:
    """For laws that are given, so that the networks only carry the field."""
    (learned,) = learn_library([key_for(0, settings.seed)], data, experiments, settings, library, watcher)
    with suited_to(operations_for(experiments), settings.devices):
        return on_tangents(key_for(1, settings.seed), learned, learned.columns)


def _from_networks(learned: Learned, extracted: Extracted, ledger: Ledger, estimate: Estimate) -> list[Start]:
    """What elimination ranks first on the trained U, and what it ranked first most often during training."""
    terms, library, found = ledger.objective.terms, extracted.columns.library, []
    # The networks never see the constant that the search adds, nor its closed forms.
    columns, size = (
        with_centred(terms, [Column(0, j) for j in range(len(terms.orders)) if j not in terms.closed]),
        len(library.terms),
    )
    mix = np.zeros((len(columns), len(terms.orders)))
    for row, column in zip(mix, columns, strict=True):
        parts = terms.expansions[column.term] if column.centred else {column.term: 1.0}
        row[list(parts)] = list(parts.values())
    for proposals in extracted.proposals:
        form, path = _sides(terms.columns.library).index(tuple(t.lhs for t in proposals.templates)), proposals.path
        masks = list(winners(path)[:2] != 0)
        if learned.columns.library.terms == library.terms:
            masks += list(learned.proposals[proposals.learned_form][:1])
        roots = proposals.triangles[:2] @ mix[:, :size].T
        regressions = [WeakForm(ledger, columns, root.T @ root) for root in roots]
        for mask in masks:
            if (
                mask.any(1).all()
                and mask.sum(1).max() <= MOST_TERMS
                and terms.forms[form].allowed[:, :size][mask].all()
            ):
                held = np.argwhere(mask | terms.forms[form].required[:, :size]).tolist()
                found.append(regressions[0].proposal(form, [Column(e, j) for e, j in held]))
        found += proposed(regressions, [form])[:NEAREST]
    return [each.start(estimate) for each in found]
