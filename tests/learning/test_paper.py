"""The paper's preset: its loss, its schedule, its units and its ranking."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import pdeready
from pdeready import Measurements, Settings
from pdeready.learning.loss import LossWeights, losses_and_gradient
from pdeready.learning.schedule import plan_for
from pdeready.learning.step import BLOCK
from pdeready.learning.task import program_for, task_for
from pdeready.problem.columns import Columns
from pdeready.problem.experiment import scaled, whole
from pdeready.problem.laws import form_of
from pdeready.problem.prepare import libraries

SETTINGS = Settings.of("paper", field_width=4, field_depth=1, law_width=3, law_depth=1, terms=["u_x"])
SMALL = {"field_width": 12, "field_depth": 2, "law_width": 6, "collocation": 128, "extraction_points": 1024}
SMALL |= {"adam_steps": 3000, "lbfgs_steps": 100, "learning_rate": 0.01}


def wave(length=1.0):
    t, x = np.random.default_rng(0).uniform(0, 10, (2, 400))
    return Measurements.from_points({"t": t, "x": length * x}, {"u": 2 * np.sin((x - t) / 2)})


def prepared(data):
    library = libraries([data], SETTINGS)[0]
    experiment = scaled(data, library.variables, False)
    columns = Columns.of(library, experiment)
    form, rng = form_of(columns, library.forms[0]), np.random.default_rng(0)
    return program_for(columns, SETTINGS).networks, task_for(
        columns, experiment, whole(0, experiment), form, SETTINGS, rng
    )


def test_the_decay_charges_the_layers_of_n_alone_and_the_gradient_is_that_of_the_loss():
    networks, task = prepared(wave())
    vector = networks.start(np.random.default_rng(1))
    vector[-networks.law.inputs :] = 0.3  # the shortcut

    @jax.jit
    def loss(vector):
        counts = LossWeights(3.0, 0.0, 0.5)
        return losses_and_gradient(networks, vector, task.units, jnp.array(task.data), task.watched[:, :32], counts)

    rng = np.random.default_rng(1)
    _, law = networks.field.start(rng), networks.law.start(rng)
    value, (data_loss, equation_loss), gradient = jax.device_get(loss(vector))
    size = np.sum(law["first"] ** 2) + np.sum(law["last"] ** 2)
    assert value == pytest.approx(data_loss + 3 * equation_loss + 0.5 * wave().fields["u"].var() * size, rel=1e-4)
    nudges = 0.01 * np.eye(len(vector), dtype=np.float32)
    differences = [float(loss(vector + h)[0]) - float(loss(vector - h)[0]) for h in nudges]
    np.testing.assert_allclose(gradient, np.array(differences) / 0.02, rtol=0.01, atol=0.01)


def test_the_loss_never_changes_within_an_epoch_of_lbfgs():
    """The line search would compare with a stale value, and fail."""
    plan = plan_for(SETTINGS, 2, np.arange(SETTINGS.lbfgs_steps))
    assert plan.loss.equation[-1] > plan.loss.equation[0]
    for weight in plan.loss:
        assert not np.ptp(weight.reshape(-1, BLOCK), axis=1).any()


def test_a_narrow_domain_gives_n_the_inputs_of_a_wide_one():
    np.testing.assert_allclose(prepared(wave(0.1))[1].units.gain, prepared(wave())[1].units.gain)


def test_a_linear_law_leaves_n_linear_and_is_ranked_by_its_own_terms(tmp_path):
    """N's layers fade, so that all the linear terms together fit N exactly. They must not win by that."""
    pdeready.discover(wave(), method="paper", progress=False, space_order=1, **SMALL).save(tmp_path / "run.h5")
    result = pdeready.load_result(tmp_path / "run.h5")
    assert result.equations["u"].coefficients == pytest.approx({"u_x": -1}, rel=0.03)
    law = result.learned_law()
    assert law.inputs == ("u", "u_x")
    np.testing.assert_allclose(law(np.array([[0.0, 0.5], [1.0, -5.0]]))[:, 0], [-0.5, 5.0], rtol=0.05)


def test_it_finds_the_diffusivity_of_two_modes():
    t, x = np.random.default_rng(0).uniform(0, [[6], [8]], (2, 600))
    u = np.exp(-0.075 * t) * np.sin(x / 2) + np.exp(-0.3 * 1.5**2 * t) * np.sin(1.5 * x)
    data = Measurements.from_points({"t": t, "x": x}, {"u": u})
    result = pdeready.discover(data, method="paper", progress=False, **SMALL)
    assert result.equations["u"].coefficients == pytest.approx({"u_xx": 0.3}, rel=0.1)
