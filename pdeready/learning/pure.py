"""The training step as a pair of pure functions, for the caller to jit, scan and vmap."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from numpy.typing import ArrayLike

from pdeready.errors import InputError
from pdeready.learning.job import job_of
from pdeready.learning.lbfgs import forgetting
from pdeready.learning.schedule import history_for, is_due, plan_for
from pdeready.learning.step import (
    DRAWS,
    State,
    adam_step,
    first_state,
    held_out_loss,
    lbfgs_step,
    watched_atoms,
    with_leader,
)
from pdeready.learning.units import law_units
from pdeready.measurements import Measurements
from pdeready.networks.fitted import FittedField
from pdeready.networks.functions import LearnedLaw
from pdeready.problem.prepare import as_experiments
from pdeready.results import Equation
from pdeready.settings import Settings


class Info(NamedTuple):
    """What a step saw.

    Attributes:
        data_loss: The mean squared misfit on the step's data, over the field's variance.
        equation_loss: The mean squared difference between the left-hand side and N on the step's collocation points.
        coefficients: The law that led the latest elimination, in the user's units, shaped (equations, terms).
            Before the first elimination only the known ones are not zero.
        failed: Whether the line search of L-BFGS failed. The weights then stay, and L-BFGS starts afresh.
    """

    data_loss: jax.Array
    equation_loss: jax.Array
    coefficients: jax.Array
    failed: jax.Array


def trainer(data: Measurements, settings: Settings | None = None) -> "Trainer":
    """PDE-READ's training as pure functions: `init, step = trainer(data)`, then `state, info = step(key, init(key))`.

    It is the step that `learn` runs, without the host's decisions: no early stop, no fall-back and no windows.

    Args:
        data: One experiment.
        settings: From `Settings.of`. The default preset if None. With no `time_order`, the lowest is taken.
    """
    if not isinstance(settings, Settings | None):
        raise InputError(f"settings must come from pdeready.Settings.of, not be a {type(settings).__name__}.")
    first, *others = as_experiments(data)
    if others:
        raise InputError("A trainer fits one experiment. Make one for each, or give the list to pdeready.learn.")
    return Trainer(first, settings or Settings.of())


class Trainer:
    """Unpacks to `init, step`. Its other methods read a state, and all but `equations` can be transformed too.

    Attributes:
        init: From a PRNG key to the first state.
        step: From a key and a state to the next state and an `Info`.
        terms: The names along the last axis of `Info.coefficients`.
    """

    def __init__(self, data: Measurements, settings: Settings) -> None:
        job = job_of(data, settings)
        self._settings, self._templates, self._experiment = settings, job.templates, job.experiment
        self._columns, self._program, self._host_task = job.columns, job.program, job.task
        library, columns, form = job.columns.library, job.columns, job.task.form
        # Constants of the program, not arrays on a device, so that the caller decides where it runs.
        self._task = jax.tree.map(_narrowed, self._host_task)

        right = sorted({j for each in self._templates for j in (*each.allowed, *dict(each.known))})
        self.terms = tuple(library.terms[j].name for j in right)
        self._right = np.array(right, np.int32)
        self._to_user = ((form.left @ columns.unit)[:, None] / columns.unit)[:, right]
        self._known = np.where(form.left, 0, form.fixed)[:, right]
        # Compiled here as well, so that a plain Python loop does not compile at every step.
        self.init: Callable[[jax.Array], State] = jax.jit(self._init)
        self.step: Callable[[jax.Array, State], tuple[State, Info]] = jax.jit(self._step)

    def __iter__(self) -> Iterator[Callable]:
        return iter((self.init, self.step))

    def _init(self, key: jax.Array) -> State:
        networks = self._program.networks
        state = first_state(networks, networks.init(key), self._task.form, history_for(self._settings))
        return jax.tree.map(_narrowed, state)

    def _step(self, key: jax.Array, state: State) -> tuple[State, Info]:
        settings, task = self._settings, jax.tree.map(jnp.asarray, self._task)
        # Past the end of the schedule, the last optimiser goes on.
        late = (state.step >= settings.adam_steps) & (settings.lbfgs_steps > 0)
        plan = jax.tree.map(_narrowed, plan_for(settings, 1 + late, state.step - late * settings.adam_steps, jnp))
        program, keys = self._program, jax.random.bits(key, (DRAWS, 2), jnp.uint32)
        if settings.lbfgs_steps:
            state = _when(~late, lambda each: adam_step(program, task, keys, each, plan), state)
            state = _when(late, lambda each: lbfgs_step(program, task, keys, each, plan), state)
            state = state._replace(memory=forgetting(state.memory, state.failed))
        else:
            state = adam_step(program, task, keys, state, plan)
        extract = functools.partial(with_leader, program.networks, task, settings.importance)
        state = _when(is_due(settings, state.step), extract, state)
        (data_loss, equation_loss), failed = state.losses, state.failed
        coefficients = (state.leader[:, self._right] + self._known) * self._to_user
        return state, Info(data_loss / jnp.mean(task.units.amplitude**2), equation_loss, coefficients, failed)

    def held_out_loss(self, state: State) -> jax.Array:
        """As `Info.data_loss`, on the values that are kept out of training. `settings.seed` chooses those."""
        return held_out_loss(self._program.networks, jax.tree.map(jnp.asarray, self._task), _vector(state))

    def field(self, state: State) -> Callable[[Any], jax.Array]:
        """U, as `Result.as_function` gives it."""
        each, weights = self._experiment, self._program.networks.weights(_vector(state), self._task.units)[0]
        box = each.lower[None], each.upper[None], each.offset[None], each.scale[None]
        return FittedField(self._columns.library.variables, *box, (weights,), self._settings.activation).as_function()

    def learned_law(self, state: State) -> LearnedLaw:
        """N, as `Result.learned_law` gives it."""
        networks, task, vector = self._program.networks, self._host_task, _vector(state)
        raw = watched_atoms(networks, self._task, vector)
        units = law_units(self._columns, task.frame, task.form, task.units, networks.balanced, raw)
        return LearnedLaw.of(networks.weights(vector, task.units)[1] | {"units": units}, self._settings.activation)

    def equations(self, coefficients: ArrayLike) -> dict[str, Equation]:
        """One step's `Info.coefficients` as an equation for each field."""
        rows, library = np.asarray(coefficients, float), self._columns.library
        if rows.shape != self._known.shape:
            raise InputError(f"Give one step's coefficients, shaped {self._known.shape}, not {rows.shape}.")
        found = ({name: c for name, c in zip(self.terms, row, strict=True) if c} for row in rows.tolist())
        return {
            each.field: Equation(library.terms[each.lhs].name, terms, {}, library.variables)
            for each, terms in zip(self._templates, found, strict=True)
        }


def _when(due: jax.Array, change: Callable[[State], State], state: State) -> State:
    """A loop of at most one turn: under vmap, `lax.cond` would do the work at every step and discard the result."""

    def turn(carried: tuple) -> tuple:
        # The barrier makes the state depend on the turn, so that XLA cannot hoist the work out of the loop.
        return False, change(lax.optimization_barrier(carried)[1])

    return lax.while_loop(lambda carried: carried[0], turn, (due, state))[1]


def _vector(state: State) -> jax.Array:
    if state.vector.ndim != 1:
        raise InputError(
            f"This is a batch of {len(state.vector)} states. Use jax.vmap, or take one: "
            "jax.tree.map(lambda leaf: leaf[0], states)."
        )
    return state.vector


def _narrowed(value: Any) -> Any:
    """Float32 and int32, never weakly typed, so that a state keeps one type from step to step under any setting."""
    array = value if isinstance(value, jax.Array) else np.asarray(value)
    return array.astype({"f": np.float32, "i": np.int32}.get(array.dtype.kind, array.dtype))
