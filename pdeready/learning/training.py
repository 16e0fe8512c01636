"""Train pairs of networks together: Adam, then L-BFGS. The host only plans the blocks and reads their losses."""

import functools
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np

from pdeready.learning.block import Course, run_block
from pdeready.learning.job import Job
from pdeready.learning.loss import Units
from pdeready.learning.schedule import history_for, is_due, plan_for
from pdeready.learning.step import BLOCK, Program, Task, first_state
from pdeready.learning.units import law_units
from pdeready.networks.mlp import Weights
from pdeready.results.result import History
from pdeready.runtime.devices import on_cpu, place
from pdeready.runtime.watching import Watcher
from pdeready.settings import Settings

_PHASES = {1: "adam", 2: "lbfgs"}
_AHEAD = 5  # quick blocks between the host's waits
_SECONDS_BETWEEN_CHECKPOINTS = 5.0


@dataclass(frozen=True, eq=False)
class Trained:
    """A job's best weights.

    Attributes:
        log: For each block, the step, the phase and the three losses.
        snapshots: By step, the weights where an elimination was due.
    """

    job: Job
    vector: np.ndarray
    log: np.ndarray
    snapshots: dict[int, np.ndarray]
    notes: tuple[str, ...]

    @property
    def units(self) -> Units:
        return self.job.task.units

    @functools.cached_property
    def field(self) -> Weights:
        """U, from the window's coordinates to the scaled fields."""
        return self.job.program.networks.weights(self.vector, self.units)[0]

    @functools.cached_property
    def law(self) -> Weights:
        """N, with the units that it works in."""
        job, task = self.job, self.job.task
        raw = job.columns.layout.raw_atoms(job.table(self.vector), task.watched, np)
        units = law_units(job.columns, task.frame, task.form, task.units, job.program.networks.balanced, raw)
        return job.program.networks.weights(self.vector, self.units)[1] | {"units": units}

    @property
    def leaders(self) -> np.ndarray:
        """The right-hand sides that led the eliminations, the earliest first, shaped (laws, equations, terms)."""
        laws = np.reshape([*map(self.job.leader, self.snapshots.values())], (-1, *self.job.task.form.fixed.shape))
        return laws[np.isfinite(laws).all((1, 2)) & laws.any((1, 2))]

    @property
    def history(self) -> History:
        steps, phases, *losses = self.log.T
        texts = ["", *map(self.job.text, self.snapshots.values())]
        leading = tuple(texts[sum(due <= step for due in self.snapshots)] for step in steps)
        return History(steps.astype(int), tuple(_PHASES[int(each)] for each in phases), *losses, leading)  # type: ignore


class _Progress(NamedTuple):
    """`log` and `snapshots` have an axis of blocks, and then one of lanes."""

    courses: Course
    log: np.ndarray
    snapshots: np.ndarray


def blocks_of(settings: Settings) -> Iterator[tuple[int, np.ndarray, np.ndarray, bool]]:
    """For each, its phase, the steps of that phase that it holds, which of them count, and whether it extracts."""
    for phase, before, total in ((1, 0, settings.adam_steps), (2, settings.adam_steps, settings.lbfgs_steps)):
        for first in range(0, total, BLOCK):
            steps, count = first + np.arange(BLOCK), min(total - first, BLOCK)
            yield phase, steps, steps < total, bool(is_due(settings, before + first + count, count))


def in_lanes(jobs: Sequence[Job], lanes: int) -> tuple[Task, Course]:
    """Spare lanes repeat the last job. Tasks are padded to one size."""

    def stacked(*leaves: Any) -> np.ndarray:
        arrays = [np.asarray(each) for each in (*leaves, *leaves[-1:] * (lanes - len(leaves)))]
        whole = np.zeros((lanes, *np.max([each.shape for each in arrays], 0).astype(int)), arrays[0].dtype)
        for lane, each in enumerate(arrays):
            whole[tuple(map(slice, (lane, *[0] * each.ndim), (lane + 1, *each.shape)))] = each
        return whole

    def started(job: Job) -> Course:
        state = first_state(
            job.program.networks, job.program.networks.start(job.rng), job.task.form, history_for(job.settings)
        )
        return Course(job.rng.integers(2**32, size=2, dtype=np.uint32), state, state.vector)

    return jax.tree.map(stacked, *((job.task, started(job)) for job in jobs))


def train(jobs: Sequence[Job], lanes: int, watcher: Watcher) -> list[Trained]:
    settings, (tasks, courses) = jobs[0].settings, in_lanes(jobs, lanes)
    progress = _Progress(courses, np.zeros((0, lanes, 5)), np.zeros((0, *courses.best.shape), np.float32))
    if (saved := watcher.recall("training")) is not None and saved["0"].shape == courses.key.shape:
        progress = jax.tree.unflatten(jax.tree.structure(progress), [saved[str(i)] for i in range(len(saved))])
    progress, tasks, blocks = progress._replace(courses=place(progress.courses)), place(tasks), [*blocks_of(settings)]
    # A CPU's full batches are so slow that a wait costs nothing, and an interruption must not sit out several.
    ahead, kept_at = 1 if on_cpu() and settings.batch is None else _AHEAD, time.monotonic()

    def keep() -> None:
        if watcher.checkpoints:
            leaves = jax.device_get(jax.tree.leaves(progress))
            watcher.keep("training", {str(i): np.asarray(leaf) for i, leaf in enumerate(leaves)})

    is_over = False
    try:
        while (done := len(progress.log)) < len(blocks) and not is_over and not (done and watcher.late):
            progress, is_over = _advanced(jobs[0].program, settings, tasks, progress, blocks[done : done + ahead])
            _tell(watcher, jobs[0], progress, done)
            if time.monotonic() - kept_at > _SECONDS_BETWEEN_CHECKPOINTS:
                keep()
                kept_at = time.monotonic()
    finally:
        keep()
    progress, is_cut = jax.device_get(progress), len(progress.log) < len(blocks) and not is_over
    due = np.array([each[-1] for each in blocks[: len(progress.log)]], bool)
    return [_trained(job, lane, progress, due, is_cut) for lane, job in enumerate(jobs)]


def _advanced(
    program: Program, settings: Settings, tasks: Task, progress: _Progress, blocks: Sequence[tuple]
) -> tuple[_Progress, bool]:
    """After some blocks and one wait, and whether every lane has stopped."""
    courses, rows, snapshots = progress.courses, [], []
    for phase, steps, taken, extracts in blocks:
        courses, row = run_block(program, phase, tasks, courses, *place((plan_for(settings, phase, steps), taken)))
        rows.append(row)
        snapshots += [courses.state.vector] * extracts
    rows, snapshots, waited, fallbacks = jax.device_get((rows, snapshots, courses.waited, courses.fallbacks))
    log, kept = (
        np.array([*progress.log, *rows]),
        np.reshape([*progress.snapshots, *snapshots], (-1, *courses.best.shape)),
    )
    return _Progress(courses, log, kept), bool(courses._replace(waited=waited, fallbacks=fallbacks).is_over.all())


def _tell(watcher: Watcher, job: Job, progress: _Progress, first: int) -> None:
    if watcher.report:
        text = job.text(progress.snapshots[-1, 0]) if len(progress.snapshots) and not watcher.law else ""
        for steps in (each for each in progress.log[first:, :, 0] if np.isfinite(each).any()):
            watcher.tell("learn", int(np.nanmax(steps)), job.settings.adam_steps + job.settings.lbfgs_steps, text)


def _trained(job: Job, lane: int, progress: _Progress, due: np.ndarray, is_cut: bool) -> Trained:
    course, log = jax.tree.map(lambda leaf: leaf[lane], progress.courses), progress.log[:, lane]
    events = {"The line search of L-BFGS failed": course.failed_searches, "The loss was not finite": course.fallbacks}
    notes = [
        f"{what} in {n} block(s) of steps; training fell back to the last good state."
        for what, n in events.items()
        if n
    ]
    pairs = zip(log[due, 0], progress.snapshots[:, lane], strict=True)
    snapshots = {int(step): vector for step, vector in pairs if np.isfinite(step)}
    notes += ["The time limit ended the training early."] * is_cut
    return Trained(job, course.best.astype(float), log[np.isfinite(log[:, 0])].astype(float), snapshots, tuple(notes))
