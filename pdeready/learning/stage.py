"""Learn every experiment, cutting its domain into windows where one U cannot follow the data."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np

from pdeready.errors import InputError
from pdeready.learning.job import Job
from pdeready.learning.loss import Networks
from pdeready.learning.task import operations, program_for
from pdeready.learning.training import Trained, train
from pdeready.measurements import Measurements
from pdeready.networks.derivatives import Jets, evaluate_in_chunks
from pdeready.networks.mlp import Weights, continued
from pdeready.problem.columns import Columns
from pdeready.problem.experiment import Experiment, Window, scaled_all, whole
from pdeready.problem.prepare import Data, as_experiments, libraries
from pdeready.runtime.devices import generator, on_cpu, suited_to
from pdeready.runtime.threads import serial_blas
from pdeready.runtime.watching import Checkpoints, Report, Watcher
from pdeready.settings import Settings
from pdeready.terms.library import Library, Template

MOST_WINDOWS = 32  # in one experiment
LEAST_WINDOW_POINTS = 400
_SPARE, _MOST_LANES = 4, 64  # lanes for each window that may be cut, and in all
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


@serial_blas()
def learn(
    key: jax.Array,
    data: Data,
    settings: Settings | None = None,
    report: Report | None = None,
    checkpoints: Checkpoints | None = None,
) -> Any:
    """Train U and N on measurements, or on a list of experiments.

    The same arguments give the same result, but this is a loop on the host. `trainer` gives its step for JAX to trace.

    Args:
        key: A JAX PRNG key, the source of all randomness. An array of keys gives a list, with a `Learned` for each.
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
    words = np.asarray(jax.random.key_data(key))
    found = learn_library(np.atleast_2d(words), measured, experiments, settings, library, Watcher(report, checkpoints))
    return found if words.ndim > 1 else found[0]


class _Part(NamedTuple):
    """A window of one seed, which may be cut into as many as its `allowance`. `path` numbers it among its parents."""

    seed: int
    path: tuple[int, ...]
    window: Window
    allowance: int


def learn_library(
    keys: Any,
    data: tuple[Measurements, ...],
    experiments: tuple[Experiment, ...],
    settings: Settings,
    library: Library,
    watcher: Watcher,
    most_windows: int = MOST_WINDOWS,
) -> list[Learned]:
    """For each key. On an accelerator, seeds, windows and time orders train together."""
    columns, most_windows = Columns.of(library, experiments[0]), 1 if settings.method == "paper" else most_windows
    program, forms, done = program_for(columns, settings), library.forms, 0
    leaves: list[tuple[_Part, list[Trained]]] = []
    level = [
        _Part(seed, (number,), whole(number, each), most_windows)
        for seed in range(len(keys))
        for number, each in enumerate(experiments)
    ]

    def job(part: _Part, templates: tuple[Template, ...]) -> Job:
        rng, experiment = generator(keys[part.seed], *part.path, len(part.path)), experiments[part.window.experiment]
        return Job.of(columns, templates, experiment, part.window, settings, rng)

    count, values = len(level) * len(forms), max(len(each.values) for each in experiments)
    with suited_to(count * operations(program, settings, values), settings.devices):
        # One number of lanes serves all levels, since another would take longer to compile than to train.
        lanes = 1 if on_cpu() else min(count * min(most_windows, _SPARE), _MOST_LANES)
        while level:
            wanted, trained = list(itertools.product(level, forms)), []
            for start in range(0, len(wanted), lanes):
                own = watcher.within(f"group{done}").part(done, done - (start - len(wanted)) // lanes)
                trained += train([job(*each) for each in wanted[start : start + lanes]], lanes, own)
                done += 1
            parents, level = level, []
            for number, part in enumerate(parents):
                pairs = trained[number * len(forms) : (number + 1) * len(forms)]
                parts = [] if watcher.late else _cut(experiments[part.window.experiment], part, pairs)
                level, leaves = level + parts, leaves + [(part, pairs)] * (not parts)

    def learned(seed: int) -> Learned:
        own = sorted((leaf for leaf in leaves if leaf[0].seed == seed), key=lambda leaf: leaf[0].path)
        windows, trained = tuple(part.window for part, _ in own), tuple(zip(*(pairs for _, pairs in own), strict=True))
        return Learned(data, settings, experiments, columns, program.networks, windows, trained)

    return [learned(seed) for seed in range(len(keys))]


def _cut(experiment: Experiment, part: _Part, trained: Sequence[Trained]) -> list[_Part]:
    """None if U follows the data under any form."""
    if part.allowance < 2:
        return []
    window, jets = part.window, trained[0].job.program.networks.jets
    misses = [_missed(experiment, window, each.field, jets.activation) for each in trained]
    if min(misses) < _MISSED:
        return []
    cuts = 2 if min(misses) > 5 * _MISSED and part.allowance >= 4 else 1
    windows = divided(experiment, window, jets, trained[int(np.argmin(misses))].field, cuts)
    allowance = part.allowance // len(windows)
    return [_Part(part.seed, (*part.path, k), each, allowance) for k, each in enumerate(windows) if len(windows) > 1]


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


def _missed(experiment: Experiment, window: Window, field: Weights, activation: str) -> float:
    """The share of a field's variance that U surely leaves as a pattern in the misfit, for the worst field."""
    patterns = experiment.patterns(misfit_of(experiment, [window], [field], activation), window.rows)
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
