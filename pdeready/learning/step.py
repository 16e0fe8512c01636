"""The training step, and the compiled block that runs many of them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import lax

from pdeready.devices import gathered, matmul, specialised
from pdeready.learning import lbfgs
from pdeready.learning.loss import LossWeights, Networks, Units, losses_and_gradient, misfit
from pdeready.problem.columns import Frame
from pdeready.problem.elimination import compressed, eliminate
from pdeready.problem.laws import Form
from pdeready.problem.products import products

BLOCK = 20  # steps between checks on held-out points; the paper's L-BFGS epoch
DRAWS = 8  # L-BFGS keeps its points for a whole epoch, so it needs several of Adam's batches


@dataclass(frozen=True)
class Program:
    """All that shapes the compiled code. A batch of None is all the data."""

    networks: Networks
    batch: int | None
    collocation: int
    importance: str


class Task(NamedTuple):
    """One window's data and options. The arrays are padded, so that tasks of similar size share compiled code."""

    data: Any
    data_count: Any
    held_out: Any
    corners: Any
    corner_count: Any
    spacing: Any
    watched: Any
    units: Units
    frame: Frame
    mix: Any
    form: Form
    resample_every: Any
    extract_every: Any


class Plan(NamedTuple):
    """What a step is to do, or each step of a block.

    Attributes:
        phase: 0 for nothing, 1 for Adam and 2 for L-BFGS.
        rate: Adam's.
        loss: The weights of the loss's terms.
        opens_epoch: Whether L-BFGS takes new points.
        closes_phase: Whether it is the last step of its optimiser, which always extracts.
    """

    phase: Any
    rate: Any
    loss: LossWeights
    opens_epoch: Any
    closes_phase: Any


class State(NamedTuple):
    """What one step hands to the next.

    Attributes:
        vector: The weights of U and N.
        points_keys: What the present points are drawn from, as the data of Threefry keys.
        step: The steps taken.
        leader: The right-hand sides that led the latest elimination, in the columns' units.
    """

    vector: Any
    points_keys: Any
    step: Any
    adam: Any
    memory: lbfgs.Memory
    leader: Any


class Outcome(NamedTuple):
    """A block's mean losses, the misfit on held-out points at its end, and whether a line search failed."""

    data_loss: Any
    equation_loss: Any
    held_out_loss: Any
    failed: Any


def _adam(balanced: bool) -> optax.GradientTransformation:
    return (
        optax.chain(optax.clip_by_global_norm(1.0), optax.scale_by_adam(b2=0.99)) if balanced else optax.scale_by_adam()
    )


def first_state(networks: Networks, vector: Any, form: Form, history: int) -> State:
    adam = jax.tree.map(lambda s: np.zeros(s.shape, s.dtype), jax.eval_shape(_adam(networks.balanced).init, vector))
    keys = np.zeros((DRAWS, 2), np.uint32)
    return State(vector, keys, 0, adam, lbfgs.empty_memory(len(vector), history), np.zeros_like(form.fixed))


def _threefry(data: jax.Array) -> jax.Array:
    """Named, because the user may have made another generator the default."""
    return jax.random.wrap_key_data(data, impl="threefry2x32")


def _draw(task: Task, key: jax.Array, collocation: int, batch: int | None) -> tuple[jax.Array, jax.Array]:
    """Uniform points in the domain, and a batch of the data."""
    dimensions = len(task.corners)
    uniform = jax.random.uniform(key, ((dimensions + 1) * collocation + (batch or 0),), jnp.float32)
    where, rows = (
        uniform[: (dimensions + 1) * collocation].reshape(-1, collocation),
        uniform[(dimensions + 1) * collocation :],
    )
    points = task.corners[:, (where[0] * task.corner_count).astype(jnp.int32)] + task.spacing * where[1:]
    return points, task.data if batch is None else task.data[:, (rows * task.data_count).astype(jnp.int32)]


def watched_atoms(networks: Networks, task: Task, vector: jax.Array) -> jax.Array:
    table = networks.jets(networks.weights(vector, task.units)[0], task.watched)
    return networks.layout.raw_atoms(table, task.watched, jnp)


def held_out_loss(networks: Networks, task: Task, vector: jax.Array) -> jax.Array:
    field, weight = networks.weights(vector, task.units)[0], task.held_out[-1]
    return jnp.sum(weight * misfit(networks.jets, field, task.held_out) ** 2) / weight.sum()


def _leader(program: Program, task: Task, vector: jax.Array) -> jax.Array:
    """The top-ranked law of an elimination on the networks as they stand."""
    networks, raw = program.networks, watched_atoms(program.networks, task, vector)
    columns = matmul(task.mix, products(networks.layout, task.frame, raw))
    triangle, size = compressed(columns.T)

    def best(form: Form) -> jax.Array:
        target = -matmul(triangle, form.fixed * size)
        path = eliminate(triangle, target, form.allowed, form.required, program.importance)
        return path.coefficients[jnp.argmax(path.ratio)] / size

    return jax.vmap(best)(task.form)


def step(program: Program, task: Task, keys: jax.Array, state: State, plan: Plan) -> tuple[State, jax.Array]:
    """Draw points, update both networks and, when it is due, extract the leading law.

    `keys` are shaped like the state's. Returns the next state, and whether the line search failed.
    """
    with_lbfgs = plan.phase == 2
    resample = jnp.where(with_lbfgs, plan.opens_epoch, state.step % task.resample_every == 0)
    keys = jnp.where(resample, keys, state.points_keys)
    draws = jnp.where(with_lbfgs & (program.batch is not None), DRAWS, 1)

    def objective(vector: jax.Array) -> tuple[tuple[jax.Array, jax.Array], jax.Array]:
        def add(draw: jax.Array, sums: tuple) -> tuple:
            points, data = _draw(task, _threefry(keys[draw]), program.collocation, program.batch)
            found = losses_and_gradient(program.networks, vector, task.units, data, points, plan.loss)
            return jax.tree.map(lambda total, part: total + part / draws, sums, found)

        zeros = jnp.zeros((), vector.dtype), jnp.zeros(2, vector.dtype), jnp.zeros_like(vector)
        value, parts, gradient = lax.fori_loop(0, draws, add, zeros)
        return (value, parts), gradient

    moved, memory, failed = lbfgs.iterate(objective, state.vector, state.memory, hold=resample | ~with_lbfgs)
    direction, adam = _adam(program.networks.balanced).update(memory.grad, state.adam)
    vector = jnp.where(with_lbfgs, moved, state.vector - plan.rate * direction)
    due = ((state.step + 1) % task.extract_every == 0) | plan.closes_phase
    # A loop of at most one turn: under vmap, lax.cond would eliminate at every step and discard the result.
    # The weights are part of what it carries, so that XLA cannot hoist the elimination out of it.
    *_, leader = lax.while_loop(
        lambda turn: turn[0],
        lambda turn: (False, jnp.zeros_like(vector), _leader(program, task, turn[1])),
        (due, vector, state.leader),
    )
    return State(vector, keys, state.step + 1, adam, memory, leader), failed


@specialised
def run_block(
    program: Program, task: Task, key: jax.Array, state: State, plan: Plan
) -> tuple[jax.Array, State, Outcome]:
    def taken(key: jax.Array, state: State, plan: Plan) -> tuple[tuple, tuple]:
        split = jax.random.key_data(jax.random.split(_threefry(key), 1 + DRAWS))
        state, failed = step(program, task, split[1:], state, plan)
        return (split[0], state), (state.memory.aux, failed)

    def body(carried: tuple, plan: Plan) -> tuple[tuple, tuple]:
        idle = (jnp.zeros(2, jnp.float32), jnp.bool(False))
        return lax.cond(plan.phase > 0, lambda: taken(carried[0], carried[1], plan), lambda: (carried, idle))

    (key, state), (parts, failed) = lax.scan(body, (key, state), plan)
    data_loss, equation_loss = parts.sum(0) / (plan.phase > 0).sum()
    held_out = held_out_loss(program.networks, task, state.vector)
    return gathered((key, state, Outcome(data_loss, equation_loss, held_out, failed.any())))
