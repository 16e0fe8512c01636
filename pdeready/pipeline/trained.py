"""What the networks give to a Result."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdeready.learning.stage import Learned, misfit_of
from pdeready.learning.training import Trained
from pdeready.networks.fitted import FittedField
from pdeready.networks.mlp import Weights
from pdeready.problem.experiment import Experiment, Window
from pdeready.results import Candidate, Result
from pdeready.results.assembly import result_of
from pdeready.results.format.units import labelled
from pdeready.settings import Settings


def fitted_fields(learned: Learned, windows: Sequence[Window], fields: Sequence[Weights]) -> tuple[FittedField, ...]:
    def one(index: int, experiment: Experiment) -> FittedField:
        own = [w for w, window in enumerate(windows) if window.experiment == index]
        span = (experiment.upper - experiment.lower) / 2
        return FittedField(
            learned.columns.library.variables,
            lower=experiment.lower + span * (np.array([windows[w].lower for w in own]) + 1),
            upper=experiment.lower + span * (np.array([windows[w].upper for w in own]) + 1),
            offset=np.tile(experiment.offset, (len(own), 1)),
            scale=np.tile(experiment.scale, (len(own), 1)),
            weights=tuple(fields[w] for w in own),
            activation=learned.settings.activation,
        )

    return tuple(one(index, experiment) for index, experiment in enumerate(learned.experiments))


def misfits(learned: Learned, windows: Sequence[Window], fields: Sequence[Weights]) -> list[np.ndarray]:
    """For each experiment, U less the measured values."""
    groups = [
        [w for w, window in enumerate(windows) if window.experiment == i] for i in range(len(learned.experiments))
    ]
    return [
        misfit_of(experiment, [windows[w] for w in own], [fields[w] for w in own], learned.settings.activation)
        for experiment, own in zip(learned.experiments, groups, strict=True)
    ]


def noise_left(learned: Learned, fields: Sequence[Weights]) -> np.ndarray:
    """The variance of the white part of U's misfit, shaped (experiments, fields)."""
    pairs = zip(learned.experiments, misfits(learned, learned.windows, fields), strict=True)
    return np.array([[found.noise for found in experiment.patterns(misfit)] for experiment, misfit in pairs])


def unrefined_result(learned: Learned, settings: Settings, candidates: Sequence[Candidate], reason: str) -> Result:
    """The paper's method ends with a ranking: no errors and no verdict."""
    fields = [each.field for each in learned.trained[0]]
    levels = np.sqrt(noise_left(learned, fields)) * [experiment.scale for experiment in learned.experiments]
    noise = [dict(zip(learned.columns.library.variables.fields, row.tolist(), strict=True)) for row in levels]
    fitted = fitted_fields(learned, learned.windows, fields)
    result = result_of(learned.data, settings, candidates, reason, fitted, noise, learned.columns.library)
    return labelled(with_training(result, learned.trained[0]))


def with_training(result: Result, trained: Sequence[Trained]) -> Result:
    """`trained` has an entry for each window."""
    return replace(
        result,
        history=trained[0].history,
        networks={f"window_{w}": {"U": each.field, "N": each.law} for w, each in enumerate(trained)},
        notes=(*dict.fromkeys(note for each in trained for note in each.notes), *result.notes),
    )
