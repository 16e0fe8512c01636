"""Tangent features against finite differences of the network itself."""

import numpy as np
import pytest

from pdeready import Measurements, RatNN
from pdeready.fields.patch import Patch
from pdeready.networks.derivatives import Jets
from pdeready.networks.mlp import continued
from pdeready.problem.experiment import scaled, whole
from pdeready.terms.algebra import Variables

INDICES = ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1))


@pytest.fixture(scope="module")
def patch():
    rng = np.random.default_rng(0)
    t, x, y, u = rng.uniform(0, 1, (4, 500))
    data = Measurements.from_points({"t": t, "x": x, "y": y}, {"u": u})
    experiment = scaled(data, Variables(("t", "x", "y"), ("u",)), False)
    network = RatNN(6, 2, 1, inputs=3).start(rng)
    return Patch(experiment, whole(0, experiment), network, Jets(INDICES, "rational", True), rng)


def test_the_features_are_what_a_change_of_the_weights_adds(patch):
    weights = 1e-3 * np.random.default_rng(1).normal(size=patch.size)
    above, below = (
        continued(
            {name: each + side * patch.direction(weights)[name] for name, each in patch.network.items()},
            "rational",
            patch.experiment.points,
        )[:, 0]
        for side in (1, -1)
    )
    assert patch.values(weights) - patch.values(0 * weights) == pytest.approx((above - below) / 2, abs=1e-5)


def test_a_half_of_a_window_holds_the_same_field(patch):
    for half in patch.window.halves(patch.experiment, 1):
        part = patch.within(half, np.random.default_rng(2))
        assert part.values(np.zeros(part.size)) == pytest.approx(patch.values(np.zeros(patch.size))[half.rows])


@pytest.mark.parametrize("variation", [0, 1])
def test_the_jacobian_is_that_of_the_tested_residual(patch, variation):
    slopes = {(0, (1, 0, 0)): np.ones(len(patch.nodes)), (0, (0, 1, 0)): 2 + variation * patch.nodes[:, 2]}
    weights = np.random.default_rng(3).normal(size=patch.size)
    change = sum(slope * (patch.jet(weights, jet) - patch.jet(0 * weights, jet)) for jet, slope in slopes.items())
    assert weights @ patch.jacobian(slopes) == pytest.approx(change @ patch.tests, abs=1e-4 * np.linalg.norm(change))
    assert patch.tests.T @ patch.tests == pytest.approx(np.eye(patch.tests.shape[1]), abs=1e-3)


@pytest.mark.parametrize("changed", [0, 0.2, 1])
def test_the_curvature_of_the_data_is_the_same_however_it_is_reached(patch, changed):
    rng, design = np.random.default_rng(4), patch.vjp_values(np.eye(500)).T
    for factor in (3.0, 0.01):
        precision = factor * np.where(rng.random(500) < changed, rng.choice([0, 0.3, 1.7, 4], 500), 1)
        expected = design.T @ (precision[patch.window.rows, None] * design)
        sizes = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
        assert np.all(np.abs(patch.data_hessian(precision) - expected) <= 1e-5 * sizes)
