"""What is said when no law is exact, or when several are. The fields are closed forms."""

import json

import jax
import numpy as np
import pytest

import pdeready
from benchmarks.blind import draw
from pdeready import InputError, Measurements

QUICK = {"method": "quick", "progress": False}
WAVES = [(1.0, 1.0, 0.3), (2.0, 0.8, 1.1), (3.0, 0.6, 2.0), (4.0, 0.4, 0.5)]  # wavenumber, amplitude, phase


def sampled(function, noise=0.02, count=3000, seed=0):
    rng = np.random.default_rng(seed)
    t, x = rng.uniform(0, 3, count), rng.uniform(0, 2 * np.pi, count)
    return Measurements.from_points({"t": t, "x": x}, {"u": function(t, x) + rng.normal(0, noise, count)})


def modes(decay):
    return lambda t, x: sum(a * np.exp(-decay(k, t)) * np.sin(k * x + phase) for k, a, phase in WAVES)


HEAT = modes(lambda k, t: 0.1 * k**2 * t)


@pytest.fixture(scope="module")
def ageing():
    return pdeready.discover(sampled(modes(lambda k, t: (0.04 * t + 0.03 * t**2) * k**2)), varying=False, **QUICK)


def test_a_drift_that_is_ruled_out_is_named_and_its_law_is_approximate(ageing):
    assert (ageing.verdict, ageing.approximate, set(ageing.equation.coefficients)) == ("ambiguous", True, {"u_xx"})
    assert "coefficient of u_xx that changes with t" in ageing.reason and not ageing.equation.varying


def test_fit_and_discover_judge_by_the_same_rules(ageing):
    fitted = pdeready.fit(ageing.data[0], ["u_xx"], **QUICK)
    assert (fitted.verdict, fitted.approximate) == ("ambiguous", True) and "changes with t" in fitted.reason


def test_a_law_beats_its_own_consequence_in_several_experiments():
    runs = [sampled(lambda t, x, k=k: np.exp(-0.2 * k**2 * t) * np.sin(k * x), count=1200, seed=k) for k in (1, 2, 3)]
    result = pdeready.discover(runs, **QUICK)
    assert (result.equation.lhs, result.equation.coefficients) == ("u_t", {"u_xx": pytest.approx(0.2, rel=0.02)})


def test_an_overdamped_second_order_law_is_no_finding():
    assert pdeready.fit(sampled(HEAT), ["u_xx", "u_t"], time_order=2, **QUICK).verdict != "confident"


def test_the_front_shows_what_each_term_buys():
    result = pdeready.discover(sampled(lambda t, x: np.exp(-0.2 * t) * HEAT(t, x - 0.8 * t)), time_order=1, **QUICK)
    assert result.equation.coefficients == pytest.approx({"u": -0.2, "u_x": -0.8, "u_xx": 0.1}, rel=0.05)
    assert [len(each.coefficients) for each in result.front] == [1, 2, 3, 4]
    one, two, three, four = (each.unexplained["u"] for each in result.front)
    assert one > two > 1.5 * three and four == pytest.approx(three, rel=0.02)


def test_a_time_limit_returns_the_best_so_far_and_is_never_confident():
    result = pdeready.discover(sampled(HEAT), time_limit=1e-3, progress=False)
    assert result.verdict != "confident" and any("time limit" in note for note in result.notes)
    with pytest.raises(InputError, match="time_limit must be a positive number"):
        pdeready.discover(sampled(HEAT), time_limit=0)


def test_all_that_is_new_is_saved_and_in_the_json(ageing, tmp_path):
    ageing.save(tmp_path / "result.h5")
    loaded = pdeready.load_result(tmp_path / "result.h5")
    for name in ("approximate", "front", "minor", "instrument", "criterion", "unexplained"):
        assert getattr(loaded, name) == getattr(ageing, name) and name in json.loads(loaded.to_json())
    assert str(loaded) == str(ageing)


def test_the_spline_is_the_same_function_in_numpy_in_jax_and_off_the_real_line(ageing):
    points, field = np.array([[0.5, 1.0], [2.9, 6.0], [1.5, 3.3]]), ageing.field
    coords, function = {"t": points[:, 0], "x": points[:, 1]}, ageing.as_function()
    assert function(points)[:, 0] == pytest.approx(field(**coords), abs=1e-5)
    slopes = jax.vmap(jax.grad(lambda point: function(point[None])[0, 0]))(points)
    assert slopes[:, 1] == pytest.approx(field("u_x", **coords), abs=1e-3)
    exact = modes(lambda k, t: (0.04 * t + 0.03 * t**2) * k**2)(1.5, 3.3 + 0.2j)
    assert field.complex_line("u", "x", t=1.5, x=3.3 + 0.2j) == pytest.approx(exact, abs=0.03)


def test_the_quick_method_refuses_a_plane():
    t, x, y = np.random.default_rng(0).uniform(size=(3, 500))
    with pytest.raises(InputError, match="one space dimension"):
        pdeready.discover(Measurements.from_points({"t": t, "x": x, "y": y}, {"u": t * x * y}), method="quick")


@pytest.mark.parametrize("alike", [False, True])
def test_sensors_that_must_err_alike_cast_doubt(alike):
    rng, t, x = np.random.default_rng(0), np.linspace(0, 3, 120), np.linspace(0, 2 * np.pi, 30)
    offsets = 0.15 * (np.sin(1.5 * x) if alike else rng.standard_normal(len(x)))
    u = HEAT(t[:, None], x - 0.8 * t[:, None]) + offsets + rng.normal(0, 0.02, (len(t), len(x)))
    data = Measurements.from_grid({"t": t, "x": x}, {"u": u})
    result = pdeready.fit(data, ["u_x", "u_xx"], time_order=1, **QUICK)
    assert result.equation.coefficients == pytest.approx({"u_x": -0.8, "u_xx": 0.1}, rel=0.1)
    assert (result.verdict == "confident") != alike


@pytest.mark.parametrize("offset", [0, 0.1])
def test_a_fourth_derivative_is_found_by_few_sensors_with_or_without_offsets(offset):
    rng, t, x = np.random.default_rng(0), np.linspace(0, 3, 200), np.linspace(0, 2 * np.pi, 20)
    u = modes(lambda k, t: 0.01 * k**4 * t)(t[:, None], x - 2 * t[:, None])
    u = u + offset * rng.standard_normal(len(x)) + rng.normal(0, 0.02, u.shape)
    result = pdeready.discover(Measurements.from_grid({"t": t, "x": x}, {"u": u}), time_order=1, degree=1, **QUICK)
    assert result.equation.coefficients == pytest.approx({"u_x": -2, "u_xxxx": -0.01}, rel=0.1)
    assert abs(result.equation.coefficients["u_xxxx"] + 0.01) < 3 * result.equation.stderr["u_xxxx"]


def test_a_term_that_only_rounds_off_a_step_is_dropped():
    data = pdeready.examples.load("step-diffusion").sample(5000, noise=0.05, seed=0)
    result = pdeready.discover(data, time_order=1, degree=1, **QUICK)
    assert result.equation.coefficients == {"u_xx": pytest.approx(2e-6, rel=0.03)}


def test_heavy_noise_does_not_take_the_viscosity_from_a_shock():
    data = pdeready.examples.load("burgers").sample(2000, noise=0.6, seed=3)
    result = pdeready.discover(data, time_order=1, space_order=2, degree=2, **QUICK)
    assert result.equation.coefficients == pytest.approx({"u_xx": 0.1, "u*u_x": -1}, rel=0.3)


def test_a_product_that_stands_for_viscosity_at_a_front_is_never_confident():
    data = pdeready.examples.load("burgers").sample(2000, noise=0.6, seed=1502)
    result = pdeready.discover(data, time_order=1, space_order=2, degree=2, **QUICK)
    assert set(result.equation.coefficients) == {"u_xx", "u*u_x"} or result.verdict == "ambiguous"


def test_a_curve_is_not_confident_beside_a_rare_term_that_fits_as_well():
    result = pdeready.discover(draw(14, "white").data, **QUICK)  # a nonlinear string, at a few sensors
    standing = [set(each.coefficients) for each in result.candidates if each is result.candidates[0] or each.rival]
    assert {"u_xx", "u_x*u_xx"} in standing
    assert result.verdict == "ambiguous" or not result.equation.varying


def test_a_contrived_term_that_takes_up_part_of_a_remainder_is_not_reported():
    rng = np.random.default_rng(1)
    t, x = rng.uniform(0, 3, 3000), rng.uniform(0, 6, 3000)
    (k, phase), detuning = rng.uniform(1, 12, (2, 40)), rng.normal(0, 1, 40)  # each wave has a speed of its own
    u = np.sum(np.sin(np.outer(x - t, k) + np.outer(t, detuning) + phase) / k**0.5, 1) + rng.normal(0, 0.2, 3000)
    data = Measurements.from_points({"t": t, "x": x}, {"u": u})
    result = pdeready.discover(data, terms=["u_x", "u_x*u_xxx**2"], time_order=1, varying=False, **QUICK)
    assert result.approximate and result.equation.coefficients == {"u_x": pytest.approx(-1, rel=0.15)}


def test_a_wave_is_confident_within_its_first_period():
    data = sampled(lambda t, x: sum(a * np.cos(0.6 * k * t) * np.sin(k * x + phase) for k, a, phase in WAVES))
    result = pdeready.discover(data, time_order=2, space_order=2, degree=1, **QUICK)
    assert result.verdict == "confident" and result.equation.coefficients == {"u_xx": pytest.approx(0.36, rel=0.02)}
