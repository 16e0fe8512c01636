"""A compiled block of steps, which judges itself on held-out points. So several trainings can run in its lanes."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from pdeready.learning.lbfgs import forgetting
from pdeready.learning.step import DRAWS, Plan, Program, State, Task, adam_step, held_out_loss, lbfgs_step, threefry
from pdeready.runtime.devices import Compiled, gathered

_PATIENCE = 10  # epochs of L-BFGS, as in the paper
# Held-out scores this close differ by chance. The later state then wins: its high derivatives are better.
_TIE = 0.0075
_MOST_FALLBACKS = 3


class Course(NamedTuple):
    """Everything that the next block depends on, so that a checkpoint of it resumes to the same result."""

    key: Any
    state: State
    best: Any
    lowest: Any = np.inf
    waited: Any = 0
    fallbacks: Any = 0
    failed_searches: Any = 0

    @property
    def is_over(self) -> Any:
        return (self.waited >= _PATIENCE) | (self.fallbacks > _MOST_FALLBACKS)


def _chosen(first: Any, one: Any, other: Any) -> Any:
    return jax.tree.map(lambda a, b: jnp.where(first, a, b), one, other)


def _block(program: Program, phase: int, task: Task, course: Course, plan: Plan, taken: Any) -> tuple[Course, Any]:
    key, keys = jnp.split(jax.random.key_data(jax.random.split(threefry(course.key), 1 + len(taken) * DRAWS)), [1])

    def body(state: State, each: tuple) -> tuple[State, tuple]:
        keys, plan, is_taken = each
        moved = (adam_step if phase == 1 else lbfgs_step)(program, task, keys, state, plan)
        # Where the schedule ends within a block, only what outlasts it need be held.
        moved = moved._replace(vector=jnp.where(is_taken, moved.vector, state.vector), step=state.step + is_taken)
        return moved, (jnp.where(is_taken, moved.losses, 0), moved.failed & is_taken)

    slowed = plan._replace(rate=plan.rate / 3 ** course.fallbacks.astype(plan.rate.dtype))
    state, (losses, failed) = lax.scan(body, course.state, (keys.reshape(-1, DRAWS, 2), slowed, taken))
    data_loss, equation_loss = losses.sum(0) / taken.sum()
    held_out, variance = held_out_loss(program.networks, task, state.vector), jnp.mean(task.units.amplitude**2)
    is_finite = jnp.isfinite(data_loss + equation_loss + held_out)
    score = jnp.where(is_finite, held_out + plan.loss.equation[-1] * equation_loss / variance, jnp.inf)
    # Under Adam the equation's weight rises, so scores cannot be compared and the latest state is the best.
    is_kept = is_finite & ((phase == 1) | (score < (1 + _TIE) * course.lowest))
    state = state._replace(
        vector=jnp.where(is_finite, state.vector, course.best),
        adam=_chosen(is_finite, state.adam, jax.tree.map(jnp.zeros_like, state.adam)),
        memory=state.memory if phase == 1 else forgetting(state.memory, failed.any() | ~is_finite),
    )
    after = Course(
        key[0],
        state,
        jnp.where(is_kept, state.vector, course.best),
        jnp.where(is_kept & (phase == 1), score, jnp.minimum(course.lowest, score)),
        jnp.where(is_kept, 0, course.waited + is_finite),
        course.fallbacks + ~is_finite,
        course.failed_searches + (failed.any() & is_finite),
    )
    row = jnp.stack([state.step, phase, data_loss / variance, equation_loss, held_out]).astype(jnp.float32)
    return _chosen(course.is_over, course, after), jnp.where(course.is_over | ~is_finite, jnp.nan, row)


@functools.partial(Compiled, static=(0, 1))
def run_block(program: Program, phase: int, tasks: Task, courses: Course, plan: Plan, taken: Any) -> tuple:
    """By Adam in phase 1, and by L-BFGS in phase 2. Tasks and courses have a leading axis of lanes.

    Returns the next courses, and for each lane the step, the phase and the three losses, or NaN if it has none.
    """

    def lane(task: Task, course: Course) -> tuple:
        return _block(program, phase, task, course, plan, taken)

    if len(courses.key) > 1:
        return gathered(jax.vmap(lane)(tasks, courses))
    # A CPU multiplies a batch of one matrix more slowly than the matrix.
    return gathered(jax.tree.map(lambda leaf: leaf[None], lane(*jax.tree.map(lambda leaf: leaf[0], (tasks, courses)))))
