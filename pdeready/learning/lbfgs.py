"""One guarded iteration of L-BFGS. jaxopt is unmaintained, so this is the only module that imports it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from pdeready.runtime.threads import ignoring

with ignoring(DeprecationWarning):
    import jaxopt

_TRIALS = 12

# From weights to ((loss, the loss's two parts), gradient).
Objective = Callable[[jax.Array], tuple[tuple[jax.Array, jax.Array], jax.Array]]


class Memory(NamedTuple):
    """What L-BFGS carries from one iteration to the next."""

    iter_num: Any
    value: Any
    grad: Any
    s_history: Any
    y_history: Any
    rho_history: Any
    gamma: Any
    aux: Any


def empty_memory(size: int, history: int) -> Memory:
    pairs = np.zeros((history, size))
    # With no curvature known yet, a short first step spares the line search.
    return Memory(0, np.inf, np.zeros(size), pairs, pairs, np.zeros(history), 1e-2, np.zeros(2))


def forgetting(memory: Memory, now: jax.Array) -> Memory:
    """If `now`, the memory without its curvature, so that the next step is a short one down the gradient."""
    empty = empty_memory(len(memory.grad), len(memory.rho_history))
    empty = empty._replace(value=memory.value, grad=memory.grad, aux=memory.aux)
    return jax.tree.map(lambda new, old: jnp.where(now, jnp.asarray(new, old.dtype), old), empty, memory)


class _Backtracking(jaxopt.BacktrackingLineSearch):
    def run(self, init_stepsize: float, *args: Any, **kwargs: Any) -> Any:
        """As jaxopt's, which peels off the first trial and so compiles the objective twice."""
        state = self.init_state(init_stepsize, *args, **kwargs)
        state = state._replace(aux=jnp.zeros(2, state.value.dtype), error=state.value)
        return jax.lax.while_loop(
            lambda trial: ~(trial[1].done | trial[1].failed),
            lambda trial: tuple(self.update(*trial, *args, **kwargs)),
            (jnp.asarray(init_stepsize, state.value.dtype), state),
        )


def iterate(
    objective: Objective, vector: jax.Array, memory: Memory, hold: jax.Array
) -> tuple[jax.Array, Memory, jax.Array]:
    """The next weights and memory, and whether the line search failed, in which case the weights stay.

    With `hold`, the weights stay and only the memory's value, gradient and parts are refreshed, as they must be
    whenever the objective changes. A zero gradient makes the line search do just that, so the objective, which is
    most of the time spent compiling, appears in the program once.
    """
    history = len(memory.rho_history)
    # An enormous c2 leaves Armijo's test alone, with the gradient from the same evaluation.
    search = _Backtracking(
        objective,
        value_and_grad=True,
        has_aux=True,
        condition="wolfe",
        c2=1e20,
        decrease_factor=0.4,
        maxiter=_TRIALS,
        jit=False,
    )
    solver = jaxopt.LBFGS(
        objective,
        value_and_grad=True,
        has_aux=True,
        linesearch=search,
        linesearch_init="max",
        history_size=history,
        unroll=False,
    )
    memory = memory._replace(value=jnp.where(hold, jnp.inf, memory.value), grad=jnp.where(hold, 0, memory.grad))
    blank = jax.eval_shape(jaxopt.LBFGS(jnp.sum, history_size=history).init_state, vector)
    start = jax.tree.map(jnp.zeros_like, blank)._replace(**memory._asdict())
    with jax.default_matmul_precision("highest"):
        moved, state = solver.update(vector, start)
    # jaxopt takes the last trial even when it is uphill, and keeps pairs of negative curvature.
    failed = state.failed_linesearch | ~(state.value <= memory.value) | ~jnp.isfinite(state.error)
    curved = state.rho_history[memory.iter_num % history] > 0
    fresh = {"value": hold | ~failed, "grad": hold | ~failed, "aux": hold | ~failed}
    kept = (
        jnp.where(fresh.get(name, curved & ~failed), getattr(state, name), old)
        for name, old in memory._asdict().items()
    )
    return jnp.where(failed, vector, moved), Memory(*kept), failed & ~hold
