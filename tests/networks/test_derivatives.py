import jax
import jax.numpy as jnp
import numpy as np
import pytest

from pdeready.networks.derivatives import Jets, evaluate_in_chunks
from pdeready.networks.first_order import changed_table
from pdeready.networks.jacobian import flatten, linearised, unflatten
from pdeready.networks.mlp import continued, folded
from pdeready.networks.rational import RELU_DENOMINATOR, RELU_NUMERATOR, rational, relu_start
from pdeready.networks.ratnn import RatNN
from pdeready.terms.indices import closure


def network(inputs=2, width=5, outputs=2, activation="rational"):
    rng = np.random.default_rng(0)
    weights = RatNN(width, 2, outputs, activation, gain=0.8, inputs=inputs).start(rng)
    return {name: value + 0.1 * rng.standard_normal(value.shape) for name, value in weights.items()}


POINTS = np.random.default_rng(1).uniform(-1, 1, (7, 2))


def test_the_activation_starts_at_the_papers_fraction():
    z, start = np.linspace(-3, 3, 61), relu_start()
    expected = np.polyval(RELU_NUMERATOR[::-1], z) / np.polyval(RELU_DENOMINATOR[::-1], z)
    np.testing.assert_allclose(rational(start, start[4] * z + start[5]), expected, atol=1e-12)


def test_no_weights_put_a_pole_on_the_real_axis():
    rng = np.random.default_rng(0)
    for size in (0.0, 1e-6, 1.0, 1e3):
        weights = network() | {"rational": size * rng.standard_normal((2, 6))}
        assert np.isfinite(evaluate_in_chunks(weights, Jets(closure([(0, 2)], 2)), POINTS)).all()


def test_the_flax_module_is_the_same_function():
    weights = network()
    applied = RatNN(5, 2, 2).apply({"params": weights}, POINTS)
    np.testing.assert_allclose(applied, continued(weights, "rational", POINTS), atol=1e-5)


@pytest.mark.parametrize("activation", ["rational", "tanh", "sine"])
def test_derivatives_match_finite_differences(activation):
    weights, step = network(activation=activation), 1e-3
    jets = Jets(closure([(1, 1), (0, 2)], 2), activation, taylor=activation == "rational")
    table = evaluate_in_chunks(weights, jets, POINTS)

    def at(dt, dx):
        return continued(weights, activation, POINTS + step * np.array([dt, dx])).T

    expected = {
        (0, 0): at(0, 0),
        (1, 0): (at(1, 0) - at(-1, 0)) / (2 * step),
        (0, 2): (at(0, 1) - 2 * at(0, 0) + at(0, -1)) / step**2,
        (1, 1): (at(1, 1) - at(1, -1) - at(-1, 1) + at(-1, -1)) / (4 * step**2),
    }
    for index, values in expected.items():
        np.testing.assert_allclose(table[jets.indices.index(index)], values, atol=2e-4)


def test_high_orders_match_cauchys_integral():
    weights, angles, radius = network(), np.arange(64) * 2 * np.pi / 64, 0.05
    jets = Jets(closure([(0, 6)], 2))
    circle = POINTS[0] + radius * np.exp(1j * angles)[:, None] * [0, 1]
    expected = 720 * np.fft.fft(continued(weights, "rational", circle), axis=0)[6].real / 64 / radius**6
    np.testing.assert_allclose(evaluate_in_chunks(weights, jets, POINTS)[-1, :, 0], expected, rtol=2e-3)


@pytest.mark.parametrize(("width", "wanted"), [(5, [(1, 1), (0, 3)]), (40, [(2, 0)])], ids=["looped", "unrolled"])
def test_the_tuned_path_and_its_gradients_match_the_nested_path(width, wanted, float64):
    def outcome(taylor):
        def loss(weights):
            table = Jets(closure(wanted, 2), taylor=taylor)(weights, jnp.asarray(POINTS.T))
            return jnp.sum(jnp.sin(table)), table

        return jax.device_get(jax.jit(jax.grad(loss, has_aux=True))(network(width=width)))

    tuned, nested = outcome(True), outcome(False)
    for a, b in zip(jax.tree.leaves(tuned), jax.tree.leaves(nested), strict=True):
        np.testing.assert_allclose(a, b, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("activation", ["rational", "tanh"])
def test_the_jacobian_matches_finite_differences(activation, float64):
    weights, rng = folded(network(activation=activation)), np.random.default_rng(2)
    jets = Jets(closure([(1, 0), (0, 2)], 2), activation, taylor=activation == "rational")
    slopes, vector = rng.standard_normal((4, 2, len(POINTS))), flatten(weights)
    jacobian = np.asarray(jax.jit(lambda w: linearised(jets, w, jnp.asarray(POINTS.T))[1](slopes))(weights))
    combined = jax.jit(lambda v: jnp.sum(slopes * jets(unflatten(v, weights), jnp.asarray(POINTS.T)), (0, 1)))
    expected = np.array([(combined(vector + h) - combined(vector - h)) / 2e-6 for h in 1e-6 * np.eye(len(vector))])
    np.testing.assert_allclose(jacobian, expected, atol=1e-6)


def test_a_first_order_change_is_tabulated_over_several_chunks():
    weights, jets = network(), Jets(closure([(0, 1)], 2))
    change = {name: 1e-3 * value for name, value in weights.items()}
    points = np.random.default_rng(2).uniform(-1, 1, (1100, 2))
    moved = evaluate_in_chunks({name: 1.001 * value for name, value in weights.items()}, jets, points)
    np.testing.assert_allclose(changed_table((weights, change), jets, points), moved, atol=2e-4)
    assert np.abs(moved - evaluate_in_chunks(weights, jets, points)).max() > 2e-3
