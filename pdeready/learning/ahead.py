"""Run blocks of steps ahead of the host, so that it seldom waits for the device."""

from typing import Any, NamedTuple

import jax
import numpy as np

from pdeready.devices import place
from pdeready.learning.schedule import plan_for
from pdeready.learning.step import BLOCK, Outcome, Plan, Program, State, Task, run_block
from pdeready.settings import Settings

_AHEAD = 5  # blocks


class Block(NamedTuple):
    """The key and the state stay on the device. `read` is the outcome, the step and the leader, on the host."""

    plan: Plan
    key: jax.Array
    state: State
    read: tuple[Outcome, Any, Any]


class Blocks:
    """Blocks are run on the guess that each goes on from the one before. If the host intervenes, they are dropped."""

    def __init__(self, program: Program, task: Task, settings: Settings) -> None:
        self.program, self.task, self.settings = program, task, settings
        self.ready: list[Block] = []
        self.latest: State | None = None

    def after(self, key: jax.Array, state: State, phase: int, done: int, slowing: float) -> Block:
        """The block that follows `done` steps of a phase, at the rate divided by `slowing`."""
        if state is not self.latest or not self.ready:
            self.ready = self._run(key, state, phase, done, slowing)
        self.latest = self.ready[0].state
        return self.ready.pop(0)

    def _run(self, key: jax.Array, state: State, phase: int, done: int, slowing: float) -> list[Block]:
        total, started = self.settings.adam_steps if phase == 1 else self.settings.lbfgs_steps, []
        # Other blocks are so slow that a wait costs nothing, and an interruption must not have to sit out several.
        count = _AHEAD if phase == 1 and self.settings.batch is not None else 1
        for first in range(done, total, BLOCK)[:count]:
            steps = first + np.arange(BLOCK)
            plan = plan_for(self.settings, phase, steps)._replace(phase=phase * (steps < total))
            slowed = place(plan._replace(rate=plan.rate / slowing))
            key, state, outcome = run_block(self.program, self.task, key, state, slowed)
            started.append(Block(plan, key, state, (outcome, state.step, state.leader)))
        reads = jax.device_get([each.read for each in started])
        return [each._replace(read=read) for each, read in zip(started, reads, strict=True)]
