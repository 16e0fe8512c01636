"""The public training step, on a wave that obeys u_t = -2 u_x. Its units are far from those that training uses."""

import re

import jax
import numpy as np
import pytest

import pdeready
from pdeready import InputError, Measurements, Settings

ADAM, LBFGS = 400, 40
SMALL = {"field_width": 8, "field_depth": 2, "law_width": 8, "law_depth": 1, "collocation": 64, "time_order": 1}
OPTIONS = SMALL | {"terms": ["u", "u_x"], "adam_steps": ADAM, "lbfgs_steps": LBFGS, "extract_every": 150}

t, x, noise = np.random.default_rng(0).uniform([[10], [-3], [-1]], [[12], [5], [1]], (3, 600))
U, U_X = 50 + 20 * np.sin((x - 2 * t) / 2), 10 * np.cos((x - 2 * t) / 2)
DATA = Measurements.from_points({"t": t, "x": x}, {"u": U + 0.2 * noise})


def error(found, truth):
    return np.sqrt(np.mean((np.ravel(found) - truth) ** 2)) / truth.std()


@pytest.fixture(scope="module")
def trainer():
    return pdeready.trainer(DATA, Settings.of(batch=128, **OPTIONS))


@pytest.fixture(scope="module")
def ensemble(trainer):
    """Two seeds through the whole schedule, in one program."""
    init, step = trainer

    def run(key):
        start, rest = jax.random.split(key)
        return jax.lax.scan(lambda state, key: step(key, state), init(start), jax.random.split(rest, ADAM + LBFGS))

    return jax.device_get(jax.jit(jax.vmap(run))(jax.random.split(jax.random.key(0))))


def test_every_seed_finds_the_law_in_the_users_units(trainer, ensemble):
    _, info = ensemble
    assert trainer.terms == ("u", "u_x") and info.data_loss[0, 0] != info.data_loss[1, 0]
    assert not info.coefficients[:, :149].any() and info.coefficients[:, 149].any()
    assert (info.coefficients[:, -1] != info.coefficients[:, -2]).any()
    for coefficients in info.coefficients[:, -1]:
        equation = trainer.equations(coefficients)["u"]
        assert (equation.lhs, equation.coefficients) == ("u_t", {"u_x": pytest.approx(-2, rel=0.03)})


def test_lbfgs_follows_adam_and_descends_on_one_set_of_points(ensemble):
    _, info = ensemble
    loss = info.data_loss + 0.3 * info.equation_loss
    assert (np.diff(loss[:, ADAM - 20 : ADAM]) > 0).any(1).all()
    assert (np.diff(loss[:, ADAM : ADAM + 20]) <= 0).all() and (loss[:, ADAM + 19] < loss[:, ADAM]).all()


def test_u_and_n_come_out_in_the_users_units(trainer, ensemble):
    def read(state):
        law = trainer.learned_law(state)
        assert (law.inputs, law.outputs) == (("u", "u_x"), ("u_t",))
        slope = jax.vmap(jax.grad(lambda row: law(row)[0]))(np.c_[U, U_X])[:, 1]
        difference = (law(np.c_[U, U_X + 0.05]) - law(np.c_[U, U_X - 0.05]))[:, 0] / 0.1
        field = trainer.field(state)(np.c_[t, x])
        return field, law(np.c_[U, U_X]), slope - difference, trainer.held_out_loss(state)

    for field, u_t, slip, held_out in zip(*jax.device_get(jax.jit(jax.vmap(read))(ensemble[0])), strict=True):
        assert error(field, U) < 0.05 and error(u_t, -2 * U_X) < 0.15
        assert np.abs(slip).max() < 0.01 and 0 < held_out < 0.05**2


def test_a_loop_compiles_once_and_depends_only_on_its_keys(trainer, ensemble):
    events, state = [], jax.tree.map(lambda leaf: leaf[0], ensemble[0])
    state = state._replace(step=np.int32(ADAM - 2))  # so that the loop crosses from Adam to L-BFGS
    keys, other = np.array([[0, 1], [0, 2], [0, 3], [0, 4]], np.uint32), np.array([0, 5], np.uint32)
    jax.monitoring.register_event_duration_secs_listener(lambda event, *_, **__: events.append(event))
    later = state
    for key in keys:
        later, _ = trainer.step(key, later)
    first, again, different = (trainer.step(key, state)[0].vector for key in (keys[0], keys[0], other))
    assert sum("backend_compile" in event for event in events) == 1
    assert np.array_equal(first, again) and not np.array_equal(first, different) and int(later.step) == ADAM + 2


@pytest.mark.parametrize("generator", ["threefry2x32", "rbg"])
def test_any_key_and_float64_leave_the_states_type_as_it_is(generator, trainer, float64):
    with jax.default_prng_impl(generator):
        key = jax.random.key(0) if generator == "rbg" else jax.random.PRNGKey(0)
        first = trainer.init.eval_shape(key)
        second, _ = trainer.step.eval_shape(key, first)
    before, after = ([(a.shape, a.dtype, a.weak_type) for a in jax.tree.leaves(s)] for s in (first, second))
    assert before == after and first.vector.dtype == np.float32


@pytest.mark.parametrize("platform", ["cuda", "tpu"])
def test_the_step_lowers_for_accelerators(platform, trainer):
    key = jax.random.key(0)
    text = trainer.step.trace(key, trainer.init.eval_shape(key)).lower(lowering_platforms=(platform,)).as_text()
    products = re.findall(r"stablehlo\.dot_general.*", text)
    assert len(products) > 20 and "f64" not in text and "callback" not in text and "lapack" not in text
    assert [line for line in products if "precision = [HIGHEST, HIGHEST]" not in line] == []


def test_learn_proposes_its_leaders_and_the_result_keeps_u_and_n(tmp_path):
    options = OPTIONS | {"learning_rate": 0.01, "extraction_points": 256, "resamples": 1}
    settings, key = Settings.of("paper", **options), jax.random.key(0)
    learned = pdeready.learn(key, DATA, settings)
    (masks,), names = learned.proposals, np.array([term.name for term in learned.columns.library.terms])
    assert names[masks[0, 0]].tolist() == ["u_x"] and len(np.unique(masks, axis=0)) == len(masks)

    pdeready.discover(DATA, method="paper", progress=False, **options).save(tmp_path / "run.h5")
    result = pdeready.load_result(tmp_path / "run.h5")
    assert error(jax.jit(result.as_function())(np.c_[t, x]), U) < 0.05
    assert error(jax.jit(result.learned_law())(np.c_[U, U_X]), -2 * U_X) < 0.15
    with pytest.raises(InputError, match="window must be from 0 to 0"):
        result.learned_law(1)


def test_mistakes_are_named(trainer, ensemble):
    with pytest.raises(InputError, match="pdeready.trainer instead"):
        jax.jit(lambda key: pdeready.learn(key, DATA))(jax.random.key(0))
    with pytest.raises(InputError, match="one experiment"):
        pdeready.trainer([DATA, DATA])
    with pytest.raises(InputError, match="Settings.of"):
        pdeready.trainer(DATA, {"degree": 2})
    with pytest.raises(InputError, match="a batch of 2 states"):
        trainer.field(ensemble[0])
    with pytest.raises(InputError, match="one step's coefficients"):
        trainer.equations(ensemble[1].coefficients[0])
