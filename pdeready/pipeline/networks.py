"""The stages that need networks, and so JAX."""

import functools
from dataclasses import replace

import numpy as np

from pdeready.devices import key_for
from pdeready.estimation.journal import text_of
from pdeready.estimation.ledger import Ledger
from pdeready.extraction.stage import extract_library
from pdeready.fields.patch import compile_features
from pdeready.learning.outcome import unrefined_result
from pdeready.learning.stage import MOST_WINDOWS, learn_library
from pdeready.learning.task import program_for
from pdeready.measurements import Measurements
from pdeready.networks.derivatives import evaluate_in_chunks
from pdeready.pipeline.points import is_exact, suits_splines
from pdeready.pipeline.refinement import refine_watched
from pdeready.problem.columns import Columns
from pdeready.problem.experiment import Experiment
from pdeready.results import Result
from pdeready.settings import Settings
from pdeready.terms.library import Library
from pdeready.threads import meanwhile
from pdeready.watching import Watcher


def _compile_ahead(columns: Columns, settings: Settings) -> None:
    """What will be asked of the trained U. Once its own step is compiled, training leaves a core idle."""
    networks = program_for(columns, settings).networks
    field = networks.field.start(np.random.default_rng(0))
    evaluate_in_chunks(field, networks.jets, np.zeros((1, field["first"].shape[1])))
    if settings.method != "paper" and not suits_splines(columns.library):
        compile_features(networks.jets, field)


def with_networks(
    data: tuple[Measurements, ...],
    experiments: tuple[Experiment, ...],
    settings: Settings,
    library: Library,
    watcher: Watcher,
    ledger: Ledger | None,
) -> Result:
    """`ledger` is that of the search on splines, where there is one."""
    if ledger is not None and is_exact(ledger):  # then the networks need not try another order in time
        library = replace(library, forms=(library.forms[ledger.leader.ansatz.form],))
    keys = [key_for(stage, settings.seed) for stage in range(3)]
    most_windows = MOST_WINDOWS if ledger is None else 1  # where splines carry the fit, one network proposes enough
    training = watcher if ledger is None else watcher.showing(text_of(ledger.objective, ledger.leader))
    ahead = functools.partial(_compile_ahead, Columns.of(library, experiments[0]), settings)
    training = training.triggering(lambda: meanwhile(ahead))
    learned = learn_library(keys[0], data, experiments, settings, library, training.hurried(), most_windows)
    extracted = extract_library(keys[1], learned, settings, library)
    if settings.method == "paper":
        return unrefined_result(learned, settings, extracted.candidates, extracted.reason)
    return refine_watched(keys[2], learned, extracted, watcher, ledger)
