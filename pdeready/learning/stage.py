"""Learn every experiment, cutting its domain into windows where one U cannot follow the data."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import jax
import numpy as np

from pdeready.devices import generator
from pdeready.errors import InputError
from pdeready.learning.loss import Networks
from pdeready.learning.task import program_for, task_for
from pdeready.learning.training import Trained, train
from pdeready.learning.units import law_units
from pdeready.measurements import Measurements
from pdeready.networks.derivatives import Jets, evaluate_in_chunks
from pdeready.networks.mlp import Weights, continued
from pdeready.problem.columns import Columns
from pdeready.problem.experiment import Experiment, Window, scaled_all, whole
from pdeready.problem.laws import form_of, headline
from pdeready.problem.prepare import Data, as_experiments, libraries
from pdeready.settings import Settings
from pdeready.terms.library import Library
from pdeready.watching import Checkpoints, Report, Watcher

MOST_WINDOWS = 32  # in one experiment
LEAST_WINDOW_POINTS = 400
_MISSED = 0.015  # the share of the variance that U may leave as a pattern; refinement recovers that much


@dataclass(frozen=True, eq=False)
class Learned:
    """Trained networks, with the problem that they were trained on.

    `trained[k][w]` belongs to the library's form k and to window w.
    """

    data: tuple[Measurements, ...]
    settings: Settings
    experiments: tuple[Experiment, ...]
    columns: Columns
    networks: Networks
    windows: tuple[Window, ...]
    trained: tuple[tuple[Trained, ...], ...]

    @property
    def proposals(self) -> tuple[np.ndarray, ...]:
        """For each form, the distinct sets of terms that led an elimination inside the training step.

        Each is a mask shaped (laws, equations, terms), over `columns.library.terms`, without the left-hand sides and
        the known terms. Those that led in the most windows and steps come first, and of those the latest.
        """
        return tuple(_commonest_first([each.leaders != 0 for each in form]) for form in self.trained)


def _commonest_first(histories: list[np.ndarray]) -> np.ndarray:
    age = np.concatenate([np.arange(len(history))[::-1] for history in histories])
    masks = np.concatenate(histories)[np.argsort(age, kind="stable")]
    distinct, first, counts = np.unique(masks, axis=0, return_index=True, return_counts=True)
    return distinct[np.lexsort((first, -counts))]


def learn(
    key: jax.Array,
    data: Data,
    settings: Settings | None = None,
    report: Report | None = None,
    checkpoints: Checkpoints | None = None,
) -> Learned:
    """Train U and N on measurements, or on a list of experiments.

    The same arguments give the same result, but this is a loop on the host. `trainer` gives its step for JAX to trace.

    Args:
        key: A JAX PRNG key, the source of all randomness.
        settings: From `Settings.of`. The default preset if None.
        report: Called as `report(stage, done, total, text)` after each block of steps.
        checkpoints: Where finished work is kept, and found again after an interruption.
    """
    if isinstance(key, jax.core.Tracer):
        raise InputError(
            "learn decides on the host when to stop and where to cut windows, so jit and vmap cannot trace it. "
            "Transform the init and step of pdeready.trainer instead."
        )
    settings, measured = settings or Settings.of(), as_experiments(data)
    library = libraries(measured, settings)[0]
    experiments = scaled_all(measured, library.variables, settings)
    return learn_library(key, measured, experiments, settings, library, Watcher(report, checkpoints))


def learn_library(
    key: jax.Array,
    data: tuple[Measurements, ...],
    experiments: tuple[Experiment, ...],
    settings: Settings,
    library: Library,
    watcher: Watcher,
    most_windows: int = MOST_WINDOWS,
) -> Learned:
    columns, serial = Columns.of(library, experiments[0]), itertools.count()
    program, planned = program_for(columns, settings), len(experiments)  # windows, which grow in number when one is cut

    def train_form(window: Window, number: int, k: int) -> Trained:
        rng, templates = generator(key, number), library.forms[k]
        forms = len(library.forms)
        task = task_for(columns, experiments[window.experiment], window, form_of(columns, templates), settings, rng)
        own = watcher.within(f"window{number}-form{k}").part(number * forms + k, planned * forms)
        trained = train(rng, program, task, settings, own, functools.partial(headline, columns, templates))
        table = evaluate_in_chunks(trained.field, program.networks.jets, task.watched.T)
        raw = columns.layout.raw_atoms(table, task.watched, np)
        units = law_units(columns, task.frame, task.form, task.units, settings.balanced, raw)
        return replace(trained, law=trained.law | {"units": units})

    def train_forms(window: Window) -> list[Trained]:
        number = next(serial)
        return [train_form(window, number, k) for k in range(len(library.forms))]

    def grown(window: Window, allowance: int) -> list[tuple[Window, list[Trained]]]:
        nonlocal planned
        experiment, forms = experiments[window.experiment], train_forms(window)
        missed, field = min(
            ((_missed(experiment, window, t.field, settings), t.field) for t in forms), key=lambda pair: pair[0]
        )
        if settings.method == "paper" or missed < _MISSED or allowance < 2 or watcher.late:
            return [(window, forms)]
        parts = divided(
            experiment, window, program.networks.jets, field, 2 if missed > 5 * _MISSED and allowance >= 4 else 1
        )
        if len(parts) == 1:
            return [(window, forms)]
        planned += len(parts)
        return [leaf for part in parts for leaf in grown(part, allowance // len(parts))]

    leaves = [leaf for index, each in enumerate(experiments) for leaf in grown(whole(index, each), most_windows)]
    windows, forms = zip(*leaves, strict=True)
    return Learned(data, settings, experiments, columns, program.networks, windows, tuple(zip(*forms, strict=True)))


def misfit_of(
    experiment: Experiment, windows: Sequence[Window], fields: Sequence[Weights], activation: str
) -> np.ndarray:
    """U less the measured value for each row of an experiment, and zero outside the given windows of it."""
    misfit = np.zeros(len(experiment.values))
    for window, field in zip(windows, fields, strict=True):
        for rows in np.array_split(window.rows, len(window.rows) // 4096 + 1):
            outputs = continued(field, activation, window.inside(experiment.points[rows]))
            misfit[rows] = outputs[np.arange(len(rows)), experiment.field[rows]] - experiment.values[rows]
    return misfit


def _missed(experiment: Experiment, window: Window, field: Weights, settings: Settings) -> float:
    """The share of a field's variance that U surely leaves as a pattern in the misfit, for the worst field."""
    patterns = experiment.patterns(misfit_of(experiment, [window], [field], settings.activation), window.rows)
    return max(found.variance - 3 * found.error for found in patterns)


def divided(experiment: Experiment, window: Window, jets: Jets, field: Weights, cuts: int) -> list[Window]:
    """Halve a window `cuts` times across the directions in which U changes most, if each part keeps enough data."""
    table = evaluate_in_chunks(field, jets, window.domain.draw(1024, np.random.default_rng(0)))
    axes = map(tuple, np.eye(len(window.half), dtype=int))
    change = np.array([np.abs(table[jets.indices.index(axis)]).mean() for axis in axes])
    parts = [window]
    for _ in range(cuts):
        for axis in np.argsort(-change):
            halves = [half for part in parts for half in part.halves(experiment, axis)]
            if all(_enough(experiment, half, axis) for half in halves):
                parts, change[axis] = halves, change[axis] / 2
                break
    return parts


def _enough(experiment: Experiment, window: Window, axis: int) -> bool:
    counts = np.bincount(experiment.field[window.rows], minlength=len(experiment.scale))
    places = np.unique(experiment.points[window.rows, axis])
    return len(window.rows) >= LEAST_WINDOW_POINTS and counts.min() >= LEAST_WINDOW_POINTS // 8 and len(places) >= 6
