"""Everyday kinds of data, each against a closed form or SciPy's integrator."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import pdeready
from pdeready import Measurements
from pdeready.pipeline import stages

QUICK = {"method": "quick", "progress": False}
T, X = np.linspace(0, 12, 120), np.linspace(0, 2.2, 10)


def course(rates, start, t):
    return solve_ivp(rates, t[[0, -1]], start, "LSODA", t, rtol=1e-10, atol=1e-13).y


def rod(t, x, frequencies=(1.0, 2.3)):
    """u_t = 0.4 u_xx"""
    return sum(np.exp(1j * w * t - np.sqrt(1j * w / 0.4) * x).real for w in frequencies)


def on_rod(u, noise=0.01, **options):
    u = u + np.random.default_rng(0).normal(0, noise, u.shape)
    return pdeready.discover(Measurements.from_grid({"t": T, "x": X}, {"u": u}), **options, **QUICK)


def standing(result):
    return [set(each.coefficients) for each in result.candidates if each is result.candidates[0] or each.rival]


def assert_law(equation, truth, share=0.1):
    assert set(equation.coefficients) == set(truth)
    for term, value in truth.items():
        assert abs(equation.coefficients[term] - value) < 3.5 * equation.stderr[term] < share * abs(value)


def test_the_intervals_of_counts_hold_as_often_as_they_should_and_a_tail_of_zeros_is_no_fault():
    t, errors = np.linspace(0, 10, 200), []
    for seed in range(40):
        counts = np.random.default_rng(seed).poisson(30 * np.exp(-t))
        result = pdeready.fit(Measurements.from_points({"t": t}, {"u": counts}), ["u"], time_order=1, **QUICK)
        errors.append((result.equation.coefficients["u"] + 1) / result.equation.stderr["u"])
        assert result.instrument["u"].counts and not result.outliers
    assert abs(np.mean(errors)) < 0.5 and 0.7 < np.std(errors) < 1.3


def test_a_spike_among_counts_is_set_aside():
    t = np.linspace(0, 6, 300)
    counts = np.random.default_rng(0).poisson(200 * np.exp(-t)) + 400 * (np.arange(300) == 200)
    result = pdeready.discover(Measurements.from_points({"t": t}, {"u": counts}), **QUICK)
    assert result.instrument["u"].counts and result.outliers == 1
    assert_law(result.equation, {"u": -1})


def test_the_intervals_on_a_line_hold_as_often_as_they_should():
    errors = []
    for rng in map(np.random.default_rng, range(30)):
        t, x = rng.uniform(0, 4, 400), rng.uniform(0, 1.5, 400)
        data = Measurements.from_points({"t": t, "x": x}, {"u": rod(t, x) + rng.normal(0, 0.03, 400)})
        equation = pdeready.fit(data, ["u_xx"], time_order=1, **QUICK).equation
        errors.append((equation.coefficients["u_xx"] - 0.4) / equation.stderr["u_xx"])
    assert abs(np.mean(errors)) < 0.6 and 0.65 < np.std(errors) < 1.35


def test_whole_numbers_with_an_even_noise_are_not_counts():
    t = np.linspace(0, 3, 300)
    u = np.round(40 + 900 * np.exp(-t) + np.random.default_rng(0).normal(0, 8, 300))
    assert not pdeready.fit(Measurements.from_points({"t": t}, {"u": u}), ["1", "u"], **QUICK).instrument["u"].counts


@pytest.mark.parametrize("offset", [3, -40, 1000])
def test_an_offset_changes_neither_the_law_nor_the_verdict(offset):
    t = np.linspace(0, 10, 300)
    v = 1 / (1 + 50 * np.exp(-t)) + np.random.default_rng(0).normal(0, 0.005, 300)
    result = pdeready.discover(Measurements.from_points({"t": t}, {"u": v + offset}), **QUICK)
    assert result.verdict == "confident"
    assert_law(result.equation, {"1": -offset - offset**2, "u": 1 + 2 * offset, "u**2": -1})
    root, error = result.derived(lambda c: -c["u"] / c["u**2"] / 2)  # the correlations carry over to the monomials
    assert abs(root - offset - 0.5) < 3.5 * error < 0.02


@pytest.mark.parametrize("seed", range(4))
def test_units_order_repeats_and_rounding_leave_the_law_as_it_is(seed):
    rng = np.random.default_rng(seed)
    count, (a, b, c), level = rng.integers(500, 1500), 10 ** rng.uniform(-3, 3, 3), rng.choice([0, 300])
    t, x = rng.uniform(0, 8, count), rng.uniform(0, 2, count)
    u = np.array([float(f"{each:.6g}") for each in c * (level + rod(t, x) + rng.normal(0, 0.03, count))])
    rows = rng.permutation(np.r_[np.arange(count), np.arange(count // 20)])
    result = pdeready.discover(Measurements.from_points({"t": a * t[rows], "x": b * x[rows]}, {"u": u[rows]}), **QUICK)
    assert result.verdict == "confident" and result.probability > 0.9 and result.inclusion["u"]["u_xx"] > 0.95
    assert_law(result.equation, {"u_xx": 0.4 * b**2 / a}, 0.2)
    assert sum(each.probability for each in result.candidates) <= 1


def test_one_frequency_cannot_tell_diffusion_from_transport():
    result = on_rod(rod(T[:, None], X, [1.0]))
    assert result.verdict == "ambiguous" and {"u_xx"} in standing(result) and {"u", "u_x"} in standing(result)


def test_a_small_wave_on_a_steep_gradient_is_found():
    result = on_rod(0.05 * rod(T[:, None], X) + 20 - 3 * X, 0.001)
    assert result.verdict != "none" and not result.approximate
    assert_law(result.equation, {"u_xx": 0.4})


def test_channels_that_are_read_in_turn_are_no_flow():
    result = on_rod(rod(T[:, None] + 0.009 * np.arange(10), X), 0.003)
    assert_law(result.equation, {"u_xx": 0.4})
    assert result.instrument["u"].lag == pytest.approx(0.009, rel=0.25)


@pytest.mark.parametrize("normalised", [False, True])
def test_frames_may_have_a_gain(normalised):
    rng, t, x = np.random.default_rng(0), np.linspace(0, 6, 25)[:, None], np.linspace(-5, 5, 50)
    u = np.exp(-(x**2) / (1 + 0.4 * t)) / np.sqrt(1 + 0.4 * t) + rng.normal(0, 0.003, (25, 50))
    u = u / u.max(1, keepdims=True) if normalised else u * rng.normal(1, 0.05, (25, 1))
    result = pdeready.discover(Measurements.from_grid({"t": t.ravel(), "x": x}, {"u": u}), **QUICK)
    assert_law(result.equation, {"u_xx": 0.1})
    assert result.instrument["u"].frame_gains > 0.03


def test_offsets_that_three_sensors_cannot_show_still_widen_the_error_of_a_source():
    x, rng = np.array([0.2, 0.6, 1.2]), np.random.default_rng(0)
    u = rod(T[:, None], x) + np.array([0.02, -0.03, 0.02]) + rng.normal(0, 0.003, (len(T), 3))
    data = Measurements.from_grid({"t": T, "x": x}, {"u": u})
    equation = pdeready.fit(data, ["u_xx", "1"], time_order=1, **QUICK).equation
    assert abs(equation.coefficients["1"]) < 3 * equation.stderr["1"]


def test_an_exact_input_may_jump_between_readings_and_its_powers_are_itself():
    t, edges = np.linspace(0, 40, 300), np.array([5.03, 13.5, 21.77, 30.1])
    signs = (-1.0) ** np.arange(4)
    level = -np.expm1(-0.4 * np.maximum(t[:, None] - edges, 0)) @ signs + np.random.default_rng(0).normal(0, 0.003, 300)
    data = Measurements.from_points({"t": t}, {"level": level, "valve": (t[:, None] > edges) @ signs}, inputs=["valve"])
    result = pdeready.discover(data, **QUICK)
    assert_law(result.equation, {"level": -0.4, "valve": 0.4})
    assert result.noise["valve"] < 1e-3 and "valve**3" not in result.inclusion["level"]


def test_a_closed_form_may_be_in_another_field():
    t = np.linspace(0, 10, 150)
    angle, rate = course(lambda t, y: [y[1], -8 * np.sin(y[0]) - 0.2 * y[1]], [1.0, 0], t)
    equation = pdeready.discover(Measurements.from_points({"t": t}, {"a": angle, "w": rate}), **QUICK).equations["w"]
    ((name, (k, _)),) = equation.parameters.items()
    assert equation.coefficients == pytest.approx({"w": -0.2, f"sin(a*{name})": -8}, rel=0.01)
    assert k == pytest.approx(1, rel=0.01)


def test_quadratic_drag_is_not_taken_for_a_cubic():
    t = np.linspace(0, 30, 500)
    u = course(lambda t, y: [y[1], -y[0] - 0.25 * y[1] * abs(y[1])], [2, 0], t)[0]
    data = Measurements.from_points({"t": t}, {"u": u + np.random.default_rng(0).normal(0, 0.01, 500)})
    assert_law(pdeready.discover(data, **QUICK).equation, {"u": -1, "u_t*Abs(u_t)": -0.25})


def test_robertsons_kinetics_over_nine_decades():
    def rates(t, y):
        a, b, c = 0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return [b - a, a - b - c, c]

    t = np.r_[0, np.logspace(-5, 4, 150)]
    clean, rng = course(rates, [1, 0, 0], t)[:, 1:], np.random.default_rng(0)
    fields = {name: each + rng.normal(0, 0.003 * each.max(), 150) for name, each in zip("ABC", clean, strict=True)}
    terms = {"A": ["A", "B*C"], "B": ["A", "B*C", "B**2"], "C": ["B**2"]}
    result = pdeready.fit(Measurements.from_points({"t": t[1:]}, fields), terms, time_order=1, **QUICK)
    assert_law(result.equations["A"], {"A": -0.04, "B*C": 1e4})
    assert_law(result.equations["B"], {"A": 0.04, "B*C": -1e4, "B**2": -3e7}, 0.2)


def test_a_law_that_fails_does_not_blame_the_sensors():
    data = Measurements.from_grid(
        {"t": T, "x": X}, {"u": rod(T[:, None], X) + np.random.default_rng(0).normal(0, 0.01, (120, 10))}
    )
    result = pdeready.fit(data, ["u_x"], time_order=1, **QUICK)
    instrument = result.instrument["u"]
    assert result.verdict == "none" or result.approximate
    assert all(each.noise == each.gain == 1 and not each.shift for each in instrument.sensors)
    assert (instrument.growth, instrument.tails, instrument.lag) == (1, None, 0)


def test_the_moments_answer_where_no_spline_can_afford_the_field(monkeypatch, tmp_path):
    on_splines = stages.on_splines

    def coarse(*task):
        opening = on_splines(*task)
        return opening._replace(pilots=[each._replace(coarse=True) for each in opening.pilots])

    monkeypatch.setattr(stages, "on_splines", coarse)
    t, x, k = np.linspace(0, 3, 64), np.linspace(0, 12, 96), np.array([[[1.0]], [[1.7]], [[2.9]]])
    u = np.sum(np.exp(-0.1 * k**2 * t[:, None]) * np.sin(k * (x - 0.8 * t[:, None]) + k), 0)
    data = Measurements.from_grid({"t": t, "x": x}, {"u": u + np.random.default_rng(0).normal(0, 0.05, u.shape)})
    result = pdeready.discover(data, progress=False)
    assert result.goodness.noise == "moments" and "weak form" in pdeready.plots.methods(result)
    assert_law(result.equation, {"u_x": -0.8, "u_xx": 0.1})
    result.save(tmp_path / "line.h5")
    assert pdeready.load_result(tmp_path / "line.h5").field(t=t[30], x=x) == pytest.approx(u[30], abs=0.05)


def test_a_spent_reactant_is_not_hidden_inside_a_product():
    t, slow = np.geomspace(0.03, 3e5, 200), 1e-5
    u, v = np.exp(-t), (np.exp(-slow * t) - np.exp(-t)) / (1 - slow)
    noise = np.random.default_rng(0).normal(0, 0.005, (3, len(t)))
    data = Measurements.from_points({"t": t}, dict(zip("uvw", np.array([u, v, 1 - u - v]) + noise, strict=True)))
    assert pdeready.discover(data, **QUICK).equations["u"].coefficients == pytest.approx({"u": -1}, rel=0.03)


def test_predator_and_prey_far_from_zero_keep_their_product():
    t = np.linspace(0, 20, 400)
    course = solve_ivp(lambda _, z: [z[0] * (1 - z[1]), z[1] * (z[0] - 1)], (0, 20), [2, 1], t_eval=t, rtol=1e-9).y
    course = course + np.random.default_rng(0).normal(0, 0.005, course.shape) + [[30], [40]]
    result = pdeready.discover(Measurements.from_points({"t": t}, dict(zip("uv", course, strict=True))), **QUICK)
    assert result.equations["u"].coefficients == pytest.approx({"1": -1230, "u": 41, "v": 30, "u*v": -1}, rel=0.02)


@pytest.mark.parametrize("shift", [0, 0.03])
def test_a_misplaced_sensor_is_named_however_clean_the_readings(shift):
    sensors = on_rod(rod(T[:, None], X + shift * (np.arange(10) == 3)), noise=1e-4).instrument["u"].sensors
    assert [each.shift for each in sensors] == pytest.approx(shift * (np.arange(10) == 3), abs=0.3 * shift)
