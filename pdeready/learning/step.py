"""The training step: draw points, update both networks, and extract the leading law."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import lax

from pdeready.extraction.leading import eliminations, winners
from pdeready.learning import lbfgs
from pdeready.learning.loss import LossWeights, Networks, Units, losses_and_gradient
from pdeready.problem.columns import Gauge
from pdeready.problem.laws import Form
from pdeready.problem.products import products
from pdeready.runtime.devices import matmul

BLOCK = 20  # steps between checks on held-out points; the paper's L-BFGS epoch
DRAWS = 8  # L-BFGS keeps its points for a whole epoch, so it needs several of Adam's batches


@dataclass(frozen=True)
class Program:
    """All that shapes the compiled code. A batch of None is all the data."""

    networks: Networks
    batch: int | None
    collocation: int


class Task(NamedTuple):
    """One window's data and options. The arrays are padded, so that tasks of similar size share compiled code.

    `noise` is the share of the variance that neighbouring values do not have in common.
    """

    data: Any
    data_count: Any
    held_out: Any
    corners: Any
    corner_count: Any
    spacing: Any
    watched: Any
    noise: Any
    units: Units
    frame: Gauge
    mix: Any
    form: Form
    resample_every: Any


class Plan(NamedTuple):
    """What a step is to do, or each step of a block.

    Attributes:
        rate: Adam's.
        loss: The weights of the loss's terms.
        opens_epoch: Whether L-BFGS takes new points.
    """

    rate: Any
    loss: LossWeights
    opens_epoch: Any


class State(NamedTuple):
    """What one step hands to the next.

    Attributes:
        vector: The weights of U and N.
        points_keys: What the present points are drawn from, as the data of Threefry keys.
        step: The steps taken.
        losses: The data's and the equation's, in the latest step.
        failed: Whether its line search failed.
        leader: The right-hand sides that led the latest elimination, in the columns' units.
    """

    vector: Any
    points_keys: Any
    step: Any
    adam: Any
    memory: lbfgs.Memory
    losses: Any
    failed: Any
    leader: Any


def _adam(balanced: bool) -> optax.GradientTransformation:
    return (
        optax.chain(optax.clip_by_global_norm(1.0), optax.scale_by_adam(b2=0.99)) if balanced else optax.scale_by_adam()
    )


def first_state(networks: Networks, vector: Any, form: Form, history: int) -> State:
    adam = jax.tree.map(lambda s: np.zeros(s.shape, s.dtype), jax.eval_shape(_adam(networks.balanced).init, vector))
    keys, memory = np.zeros((DRAWS, 2), np.uint32), lbfgs.empty_memory(len(vector), history)
    return State(vector, keys, 0, adam, memory, np.zeros(2), False, np.zeros_like(form.fixed))


def threefry(data: jax.Array) -> jax.Array:
    """Named, because the user may have made another generator the default."""
    return jax.random.wrap_key_data(data, impl="threefry2x32")


def _loss(program: Program, task: Task, plan: Plan, vector: jax.Array, key: jax.Array) -> tuple[Any, Any, Any]:
    """With its parts and its gradient, at uniform points in the domain and on a batch of the data."""
    size = (len(task.corners) + 1) * program.collocation
    uniform = jax.random.uniform(threefry(key), (size + (program.batch or 0),), jnp.float32)
    where, rows = uniform[:size].reshape(-1, program.collocation), uniform[size:]
    points = task.corners[:, (where[0] * task.corner_count).astype(jnp.int32)] + task.spacing * where[1:]
    data = task.data if program.batch is None else task.data[:, (rows * task.data_count).astype(jnp.int32)]
    counts = plan.loss._replace(decay=plan.loss.decay * task.noise)
    return losses_and_gradient(program.networks, vector, task.units, data, points, counts)


def adam_step(program: Program, task: Task, keys: jax.Array, state: State, plan: Plan) -> State:
    """It has no branch and no loop of unknown length, at which a host would wait. `keys` are shaped as the state's."""
    keys = jnp.where(state.step % task.resample_every == 0, keys, state.points_keys)
    _, losses, gradient = _loss(program, task, plan, state.vector, keys[0])
    direction, adam = _adam(program.networks.balanced).update(gradient, state.adam)
    vector = state.vector - plan.rate * direction
    return state._replace(vector=vector, points_keys=keys, step=state.step + 1, adam=adam, losses=losses)


def lbfgs_step(program: Program, task: Task, keys: jax.Array, state: State, plan: Plan) -> State:
    keys = jnp.where(plan.opens_epoch, keys, state.points_keys)

    def objective(vector: jax.Array) -> tuple[tuple[jax.Array, jax.Array], jax.Array]:
        found = lax.map(lambda key: _loss(program, task, plan, vector, key), keys[: DRAWS if program.batch else 1])
        value, losses, gradient = (each.mean(0) for each in found)
        return (value, losses), gradient

    vector, memory, failed = lbfgs.iterate(objective, state.vector, state.memory, hold=plan.opens_epoch)
    return State(vector, keys, state.step + 1, state.adam, memory, memory.aux, failed, state.leader)


def watched_atoms(networks: Networks, task: Task, vector: jax.Array) -> jax.Array:
    return networks.atoms(networks.params(vector, task.units)[0], task.watched)


def held_out_loss(networks: Networks, task: Task, vector: jax.Array) -> jax.Array:
    field, weight = networks.params(vector, task.units)[0], task.held_out[-1]
    return jnp.sum(weight * networks.misfit(field, task.held_out) ** 2) / weight.sum()


def with_leader(networks: Networks, task: Task, importance: str, state: State) -> State:
    """The top-ranked law of an elimination on the networks as they stand."""
    columns = matmul(task.mix, products(networks.layout, task.frame, watched_atoms(networks, task, state.vector)))
    return state._replace(leader=winners(eliminations(importance, columns.T, task.form), jnp))
