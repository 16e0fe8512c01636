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
from pdeready.learning.loss import Networks, Units, losses_and_gradient, misfit
from pdeready.problem.columns import Frame
from pdeready.problem.elimination import eliminate
from pdeready.problem.laws import Form

BLOCK = 20  # steps between checks on held-out points; the paper's L-BFGS epoch
_LBFGS_DRAWS = 8  # L-BFGS keeps its points for a whole epoch, so it needs several of Adam's batches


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
    """For each step of a block: its phase, rate, weight of the equation and price of roughness.

    The phase is 0 for none, 1 for Adam and 2 for L-BFGS.
    """

    phase: Any
    rate: Any
    weight: Any
    price: Any


class State(NamedTuple):
    vector: Any
    key: Any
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


def first_state(networks: Networks, rng: np.random.Generator, form: Form, history: int) -> State:
    vector, key = networks.start(rng), rng.integers(2**32, size=2, dtype=np.uint32)
    adam = jax.tree.map(lambda s: np.zeros(s.shape, s.dtype), jax.eval_shape(_adam(networks.balanced).init, vector))
    return State(
        vector,
        key,
        np.tile(key, (_LBFGS_DRAWS, 1)),
        0,
        adam,
        lbfgs.empty_memory(len(vector), history),
        np.zeros_like(form.fixed),
    )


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


def _leader(program: Program, task: Task, vector: jax.Array) -> jax.Array:
    """The top-ranked law of an elimination on the networks as they stand."""
    networks, points = program.networks, task.watched
    raw = networks.layout.raw_atoms(networks.jets(networks.weights(vector, task.units)[0], points), points)
    columns = matmul(task.mix, networks.layout.evaluate(task.frame, raw))
    size = jnp.abs(columns).max(1) + 1e-30
    triangle = jnp.linalg.qr(columns.T / size, mode="r")

    def best(form: Form) -> jax.Array:
        target = -matmul(triangle, form.fixed * size)
        path = eliminate(triangle, target, form.allowed, form.required, program.importance)
        return path.coefficients[jnp.argmax(path.ratio)] / size

    return jax.vmap(best)(task.form)


def step(program: Program, task: Task, state: State, plan: Plan, first: jax.Array) -> tuple[State, tuple]:
    """Split the key, draw points, update both networks and, when it is due, extract the leading law."""
    split = jax.random.split(state.key, 1 + _LBFGS_DRAWS)
    with_lbfgs = plan.phase == 2
    resample = jnp.where(with_lbfgs, first, state.step % task.resample_every == 0)
    keys = jnp.where(resample, split[1:], state.points_keys)
    draws = jnp.where(with_lbfgs & (program.batch is not None), _LBFGS_DRAWS, 1)

    def objective(vector: jax.Array) -> tuple[tuple[jax.Array, jax.Array], jax.Array]:
        def add(draw: jax.Array, sums: tuple) -> tuple:
            points, data = _draw(task, keys[draw], program.collocation, program.batch)
            found = losses_and_gradient(program.networks, vector, task.units, data, points, plan.weight, plan.price)
            return jax.tree.map(lambda total, part: total + part / draws, sums, found)

        zeros = jnp.zeros((), vector.dtype), jnp.zeros(2, vector.dtype), jnp.zeros_like(vector)
        value, parts, gradient = lax.fori_loop(0, draws, add, zeros)
        return (value, parts), gradient

    moved, memory, failed = lbfgs.iterate(objective, state.vector, state.memory, hold=resample | ~with_lbfgs)
    direction, adam = _adam(program.networks.balanced).update(memory.grad, state.adam)
    vector = jnp.where(with_lbfgs, moved, state.vector - plan.rate * direction)
    due = (state.step + 1) % task.extract_every == 0
    leader = lax.cond(due, lambda: _leader(program, task, vector), lambda: state.leader)
    return State(vector, split[0], keys, state.step + 1, adam, memory, leader), (memory.aux, failed)


@specialised
def run_block(program: Program, task: Task, state: State, plan: Plan) -> tuple[State, Outcome]:
    def body(state: State, inputs: tuple[Plan, jax.Array]) -> tuple[State, tuple]:
        idle = (jnp.zeros(2, jnp.float32), jnp.bool(False))
        return lax.cond(inputs[0].phase > 0, lambda: step(program, task, state, *inputs), lambda: (state, idle))

    state, (parts, failed) = lax.scan(body, state, (plan, jnp.arange(BLOCK) == 0))
    field, weight = program.networks.weights(state.vector, task.units)[0], task.held_out[-1]
    held_out = jnp.sum(weight * misfit(program.networks.jets, field, task.held_out) ** 2) / weight.sum()
    data_loss, equation_loss = parts.sum(0) / (plan.phase > 0).sum()
    return gathered((state, Outcome(data_loss, equation_loss, held_out, failed.any())))
