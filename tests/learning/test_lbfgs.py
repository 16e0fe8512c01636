import jax
import jax.numpy as jnp
import numpy as np

from pdeready.learning.lbfgs import empty_memory, iterate
from pdeready.runtime.devices import place


def descend(loss_and_gradient, steps):
    def objective(vector):
        loss, gradient = loss_and_gradient(vector)
        return (loss, jnp.zeros(2)), gradient

    step = jax.jit(lambda vector, memory, hold: iterate(objective, vector, memory, hold))
    vector, memory, failures = jnp.array([-1.2, 1.0]), place(empty_memory(2, 5)), []
    for number in range(steps):
        vector, memory, failed = step(vector, memory, jnp.bool(number == 0))
        failures.append(bool(failed))
    return np.asarray(vector), failures


def test_it_finds_the_minimum_of_a_narrow_valley():
    vector, _ = descend(jax.value_and_grad(lambda v: 100 * (v[0] - v[1]) ** 2 + jnp.cosh(v[0] + v[1] - 2)), 40)
    np.testing.assert_allclose(vector, [1, 1], atol=5e-3)


def test_a_failed_line_search_is_reported_and_moves_nothing():
    def cliff(vector):
        return jnp.where((vector == jnp.array([-1.2, 1.0])).all(), 1.0, jnp.nan), jnp.full(2, 1e4)

    vector, failures = descend(cliff, 3)
    assert failures == [False, True, True]
    np.testing.assert_array_equal(vector, np.float32([-1.2, 1.0]))
