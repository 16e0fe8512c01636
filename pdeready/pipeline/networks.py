"""The stages that need networks, and so JAX."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdeready.estimation.search.ledger import Ledger
from pdeready.extraction.leading import precise_eliminations
from pdeready.extraction.stage import Extracted, extract_library
from pdeready.fields.patch import compile_features
from pdeready.learning.stage import Learned, learn_library
from pdeready.learning.task import program_for
from pdeready.measurements import Measurements
from pdeready.networks.derivatives import evaluate_in_chunks
from pdeready.pipeline.points import suits_splines
from pdeready.pipeline.refinement import refine_watched
from pdeready.pipeline.trained import unrefined_result
from pdeready.problem.columns import Columns
from pdeready.problem.experiment import Experiment
from pdeready.problem.laws import form_of
from pdeready.results import Result
from pdeready.runtime.devices import key_for, suited_to
from pdeready.runtime.threads import meanwhile
from pdeready.runtime.watching import Watcher
from pdeready.settings import Settings
from pdeready.terms.library import Library

Problem = tuple[tuple[Measurements, ...], tuple[Experiment, ...], Settings, Library]


@suited_to(0)
def compile_ahead(experiment: Experiment, settings: Settings, library: Library) -> None:
    """What will be asked of the trained U, for a core that training leaves idle."""
    columns = Columns.of(library, experiment)
    networks = program_for(columns, settings).networks
    field = networks.field.start(np.random.default_rng(0))
    evaluate_in_chunks(field, networks.jets, np.zeros((1, field["first"].shape[1])))
    precise_eliminations(settings.importance, np.eye(len(library.terms)), form_of(columns, library.forms[0]))
    if settings.method != "paper" and not suits_splines(library):
        compile_features(networks.jets, field)


def with_networks(problem: Problem, watcher: Watcher) -> Result:
    """Where no spline can carry the field, and for the paper's method."""
    _, experiments, settings, library = problem
    training = watcher.triggering(lambda: meanwhile(lambda: compile_ahead(experiments[0], settings, library)))
    (learned,) = learn_library([key_for(0, settings.seed)], *problem, training.hurried())
    extracted = extract_library(key_for(1, settings.seed), learned, settings, library)
    if settings.method == "paper":
        return unrefined_result(learned, settings, extracted.candidates, extracted.reason)
    return refine_watched(key_for(2, settings.seed), [(learned, extracted)], watcher)


def proposer(problem: Problem, form: int, watcher: Watcher) -> tuple[Learned, Extracted]:
    """The networks of one form, in one window. That proposes enough where splines carry the fit."""
    data, experiments, settings, library = problem
    own, watcher = replace(library, forms=(library.forms[form],)), watcher.within(f"form{form}").hurried()
    (learned,) = learn_library([key_for(0, settings.seed)], data, experiments, settings, own, watcher, 1)
    _ = learned.proposals  # while this may still be on a spare core
    return learned, extract_library(key_for(1, settings.seed), learned, settings, own)


def with_proposers(
    problem: Problem, parts: Sequence[tuple[Learned, Extracted]], watcher: Watcher, ledger: Ledger
) -> Result:
    """`ledger` is that of the search on splines."""
    return refine_watched(key_for(2, problem[2].seed), parts, watcher, ledger)
