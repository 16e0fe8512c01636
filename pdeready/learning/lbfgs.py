"""One guarded iteration of L-BFGS. jaxopt is unmaintained, so this is the only module that imports it."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

with warnings.catch_warnings():
    warnings.simplefilter("ignore", DeprecationWarning)
    import jaxopt
    from jaxopt._src.lbfgs import LbfgsState

_HISTORY = 10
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


def empty_memory(size: int) -> Memory:
    pairs = np.zeros((_HISTORY, size))
    # With no curvature known yet, a short first step spares the line search.
    return Memory(0, np.inf, np.zeros(size), pairs, pairs, np.zeros(_HISTORY), 1e-2, np.zeros(2))


def iterate(objective: Objective, vector: jax.Array, memory: Memory, stale: jax.Array) -> tuple[jax.Array, Memory, jax.Array]:
    """The next weights and memory, and whether the line search failed, in which case the weights stay.

    When the objective has changed (`stale`), the iteration only refreshes the cached value and gradient. A zero
    gradient makes the line search do that, so the objective is compiled once.
    """
    # An enormous c2 leaves Armijo's test alone, with the gradient from the same evaluation.
    search = jaxopt.BacktrackingLineSearch(
        objective, value_and_grad=True, has_aux=True, condition="wolfe", c2=1e20, decrease_factor=0.4, maxiter=_TRIALS, unroll=False
    )
    solver = jaxopt.LBFGS(
        objective, value_and_grad=True, has_aux=True, linesearch=search, linesearch_init="max", history_size=_HISTORY, unroll=False
    )
    memory = memory._replace(value=jnp.where(stale, jnp.inf, memory.value), grad=jnp.where(stale, 0, memory.grad))
    one = jnp.ones((), vector.dtype)
    with jax.default_matmul_precision("highest"):
        moved, state = solver.update(vector, LbfgsState(stepsize=one, error=one, **memory._asdict()))
    # jaxopt takes the last trial even when it is uphill, and keeps pairs of negative curvature.
    failed = state.failed_linesearch | ~(state.value <= memory.value) | ~jnp.isfinite(state.grad).all()
    curved = state.rho_history[memory.iter_num % _HISTORY] > 0
    updated = Memory(*(getattr(state, name) for name in Memory._fields))
    unlearned = memory._replace(value=state.value, grad=state.grad, aux=state.aux)
    updated = jax.tree.map(lambda a, b, c: jnp.where(failed, c, jnp.where(curved, a, b)), updated, unlearned, memory)
    return jnp.where(failed, vector, moved), updated, failed
