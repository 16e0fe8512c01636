"""Train one window's networks: Adam, then L-BFGS, stopping on held-out points and keeping the best state."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np

from pdeready.devices import place
from pdeready.learning.ahead import Blocks
from pdeready.learning.lbfgs import empty_memory
from pdeready.learning.loss import Units
from pdeready.learning.schedule import history_for
from pdeready.learning.step import BLOCK, Program, State, Task, first_state
from pdeready.networks.mlp import Weights
from pdeready.results.result import History
from pdeready.settings import Settings
from pdeready.watching import Watcher

_PHASES = {1: "adam", 2: "lbfgs"}
_PATIENCE = 10  # epochs of L-BFGS, as in the paper
# Held-out scores this close differ by chance. The later state then wins: its high derivatives are better.
_TIE = 0.0075
_MOST_FALLBACKS = 3
_SECONDS_BETWEEN_CHECKPOINTS = 5.0


@dataclass(frozen=True, eq=False)
class Trained:
    """U, from the window's coordinates to the scaled fields, and N with the units that it works in.

    `leaders` are the right-hand sides that led the step's eliminations, the earliest first, in the columns' units.
    They are shaped (laws, equations, terms).
    """

    field: Weights
    law: Weights
    units: Units
    history: History
    notes: tuple[str, ...]
    leaders: np.ndarray


class _Course(NamedTuple):
    """Everything that the next block depends on, so that a checkpoint of it resumes to the same result."""

    key: Any
    state: State
    best: Any
    best_score: Any = np.inf
    phase: Any = 1
    done: Any = 0
    lowest: Any = np.inf
    waited: Any = 0
    fallbacks: Any = 0
    failed_searches: Any = 0
    log: Any = np.zeros((0, 5))  # step, phase and the three losses
    leaders: Any = None

    def next_phase(self, history: int) -> "_Course":
        state = self.state._replace(vector=self.best, memory=place(empty_memory(len(self.best), history)))
        return self._replace(state=state, phase=self.phase + 1, done=0, lowest=self.best_score, waited=0)


def _advance(course: _Course, blocks: Blocks, settings: Settings, variance: float) -> _Course:
    phase, total = int(course.phase), settings.adam_steps if course.phase == 1 else settings.lbfgs_steps
    if course.done >= total or course.waited >= _PATIENCE or course.fallbacks > _MOST_FALLBACKS:
        return course.next_phase(history_for(settings, 2))
    plan, key, state, read = blocks.after(course.key, course.state, phase, int(course.done), 3.0**course.fallbacks)
    (data_loss, equation_loss, held_out, failed), step, leader = read
    course = course._replace(key=key, state=state, done=course.done + BLOCK)
    if failed or not np.isfinite(data_loss + equation_loss + held_out):
        zeros = jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), state.adam)
        memory = empty_memory(len(state.vector), history_for(settings, phase))
        course = course._replace(state=place(state._replace(adam=zeros, memory=memory)))
    if not np.isfinite(data_loss + equation_loss + held_out):
        return course._replace(state=course.state._replace(vector=course.best), fallbacks=course.fallbacks + 1)

    score = float(held_out) + float(plan.loss.equation[-1] * equation_loss) / variance
    # Under Adam the equation's weight rises, so scores cannot be compared and the latest state is the best.
    kept = phase == 1 or score < (1 + _TIE) * course.lowest
    if kept:
        course = course._replace(best=state.vector, best_score=score)
    return course._replace(
        lowest=min(course.lowest, score),
        waited=0 if kept else course.waited + 1,
        failed_searches=course.failed_searches + int(failed),
        log=np.vstack([course.log, [step, phase, data_loss / variance, equation_loss, held_out]]),
        leaders=np.concatenate([course.leaders, leader[None]]),
    )


def train(
    rng: np.random.Generator,
    program: Program,
    task: Task,
    settings: Settings,
    watcher: Watcher,
    describe: Callable[[np.ndarray], str],
) -> Trained:
    state = place(first_state(program.networks, program.networks.start(rng), task.form, history_for(settings, 1)))
    key = place(rng.integers(2**32, size=2, dtype=np.uint32))
    course = _Course(key, state, state.vector, leaders=np.zeros((0, *task.form.fixed.shape)))
    if (saved := watcher.recall("training")) is not None:
        course = jax.tree.unflatten(jax.tree.structure(course), [saved[str(i)] for i in range(len(saved))])
        course = course._replace(key=place(course.key), state=place(course.state), best=place(course.best))
    blocks = Blocks(program, place(task), settings)
    variance, kept_at = float(np.mean(task.units.amplitude**2)), time.monotonic()

    def keep() -> None:
        watcher.keep(
            "training", {str(i): np.asarray(leaf) for i, leaf in enumerate(jax.device_get(jax.tree.leaves(course)))}
        )

    texts: dict[bytes, str] = {}

    def text(law: np.ndarray) -> str:
        if law.tobytes() not in texts:
            texts[law.tobytes()] = describe(law) if law.any() and np.isfinite(law).all() else ""
        return texts[law.tobytes()]

    try:
        while course.phase in (1, 2) and not (watcher.late and len(course.log)):
            before, course = len(course.log), _advance(course, blocks, settings, variance)
            if len(course.log) > before:
                total = settings.adam_steps + settings.lbfgs_steps
                watcher.tell("learn", int(course.log[-1, 0]), total, text(course.leaders[-1]))
            if time.monotonic() - kept_at > _SECONDS_BETWEEN_CHECKPOINTS:
                keep()
                kept_at = time.monotonic()
    finally:
        keep()

    field, law = program.networks.weights(jax.device_get(course.best).astype(float), task.units)
    steps, phases, data_loss, equation_loss, held_out_loss = course.log.T
    history = History(
        steps.astype(int),
        tuple(_PHASES[int(p)] for p in phases),
        data_loss,
        equation_loss,
        held_out_loss,
        tuple(map(text, course.leaders)),
    )
    events = {"The line search of L-BFGS failed": course.failed_searches, "The loss was not finite": course.fallbacks}
    notes = tuple(
        f"{what} in {n} block(s) of steps; training fell back to the last good state."
        for what, n in events.items()
        if n
    )
    notes += ("The time limit ended the training early.",) * bool(course.phase in (1, 2))
    changed = np.diff(course.leaders, axis=0, prepend=0).any((1, 2))
    leaders = course.leaders[changed & np.isfinite(course.leaders).all((1, 2)) & course.leaders.any((1, 2))]
    return Trained(field, law, task.units, history, notes, leaders)
