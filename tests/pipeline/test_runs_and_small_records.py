"""Runs that differ, records that are short, and inputs that act late. The truth is in closed form."""

import json

import numpy as np
import pytest
from scipy.optimize import curve_fit
from scipy.special import lambertw

import pdeready
from benchmarks.blind.drawing import draw
from pdeready import InputError, Measurements

T = np.linspace(0, 3, 60)
QUIET = {"progress": False}


def _run(t, u, rng, noise=0.02, **inputs):
    fields = {"u": u + noise * rng.standard_normal(len(t))} | {name: each + 0 * t for name, each in inputs.items()}
    return Measurements.from_points({"t": t}, fields, list(inputs))


def _decays(rates, seed=0):
    rng = np.random.default_rng(seed)
    return [_run(T, 0.5 / k + (2 + n) * np.exp(-k * T), rng) for n, k in enumerate(rates)]  # u_t = 0.5 - k u


@pytest.fixture(scope="module")
def differing():
    return pdeready.discover(_decays([1.0, 1.3, 2.0]), time_order=1, **QUIET)


def test_discover_says_which_coefficient_differs_and_gives_a_table(differing):
    equation = differing.equation
    assert differing.verdict == "confident" and set(equation.coefficients) == {"1", "u"}
    assert equation.varying == {"u": "run"}
    values, errors = equation.coefficient("u", run=[0, 1, 2])
    assert np.all(np.abs(values + [1.0, 1.3, 2.0]) < 3 * errors) and errors.max() < 0.03
    assert abs(equation.coefficients["1"] - 0.5) < 3 * equation.stderr["1"]
    assert "In experiment 3 (run=2): r = -" in str(differing) and "r(run)" in str(equation.to_sympy())
    assert json.loads(differing.to_json())["equations"][0]["curves"]["u"]["by_run"]
    with pytest.raises(InputError, match="from 0 to 2"):
        equation.coefficient("u", run=0.5)


def test_each_run_is_simulated_and_validated_under_its_own_law(differing, tmp_path):
    differing.save(tmp_path / "result.h5")
    again = pdeready.load_result(tmp_path / "result.h5")
    assert again.equation == differing.equation
    run = pdeready.simulate(again, field=again.fitted[2], t=T)
    np.testing.assert_allclose(run.fields["u"], 0.25 + 4 * np.exp(-2 * T), atol=0.03)
    assert pdeready.validate(again, again.data[1], **QUIET).error < 0.06
    assert pdeready.plots.varying(again).axes[0].containers
    for use in (
        lambda: pdeready.simulate(again.equation, start=1, t=T),
        lambda: pdeready.validate(again, *_decays([1], 5)),
    ):
        with pytest.raises(InputError, match="of_run"):
            use()


def test_equal_runs_share_their_coefficients_and_fit_says_when_they_do_not():
    assert not pdeready.discover(_decays([1.3] * 3), time_order=1, **QUIET).equation.varying
    result = pdeready.fit(_decays([1.0, 1.3, 2.0]), ["1", "u"], time_order=1, **QUIET)
    assert result.approximate and "varying={'u': 'run'}" in result.reason


def test_a_diffusivity_for_each_run_on_a_line_whatever_their_order():
    rng, runs = np.random.default_rng(1), []
    for diffusivity in (0.1, 0.2, 0.15):
        t, x = rng.uniform(0, 3, 300), rng.uniform(0, 6, 300)
        u = sum(np.exp(-(diffusivity * k**2 + 0.2) * t) * np.sin(k * x + k) for k in (1, 2))
        runs.append(Measurements.from_points({"t": t, "x": x}, {"u": u + 0.02 * rng.standard_normal(300)}))
    options = {"varying": {"u_xx": "run"}, "time_order": 1, "method": "quick"} | QUIET
    values, errors = pdeready.fit(runs, ["u_xx", "u"], **options).equation.coefficient("u_xx", run=[0, 1, 2])
    assert np.all(np.abs(values - [0.1, 0.2, 0.15]) < 3 * errors) and errors.max() < 0.005
    turned = pdeready.fit(runs[1:] + runs[:1], ["u_xx", "u"], **options).equation.coefficient("u_xx", run=[2, 0, 1])
    np.testing.assert_allclose(turned[0], values, atol=errors.min() / 4)


def test_a_source_beside_a_field_far_from_zero_keeps_its_level():
    rng = np.random.default_rng(2)
    t, x = rng.uniform(0, 3, 600), rng.uniform(1, 7, 600)
    u = sum(np.exp(-(0.1 * k**2 + 0.3) * t) * np.sin(k * x + k) for k in (1, 2)) + 5 + x / 3
    data = Measurements.from_points({"t": t, "x": x}, {"u": u + 0.01 * rng.standard_normal(600)})
    result = pdeready.fit(data, ["u_xx", "u", "1"], varying={"1": "x"}, time_order=1, method="quick", **QUIET)
    assert result.equation.coefficient("1", x=3)[0] == pytest.approx(1.8, abs=0.1)


def test_arrhenius_law_across_samples():
    rng = np.random.default_rng(3)
    runs = [_run(T, 2 * np.exp(-1e7 * np.exp(-5000 / own) * T), rng, K=own) for own in (290, 300, 310, 320)]
    equation = pdeready.fit(runs, ["u*exp(-E/K)"], parameters={"E": 2000}, time_order=1, **QUIET).equation
    value, error = equation.parameters["E"]
    assert abs(value - 5000) < 3 * error < 100


def test_seven_readings_have_students_errors_and_no_confident_verdict():
    t = np.array([0, 0.15, 0.3, 0.5, 0.8, 1.1, 1.5])
    data = _run(t, 3 * np.exp(-1.7 * t), np.random.default_rng(4))
    (_, rate), covariance = curve_fit(lambda t, a, k: a * np.exp(k * t), t, data.fields["u"], [3, -1])
    result = pdeready.fit(data, ["u"], **QUIET)
    error = np.sqrt(covariance[1, 1] * 5 / 3)
    assert result.equation.coefficients["u"] == pytest.approx(rate, abs=error / 4)
    assert result.equation.stderr["u"] == pytest.approx(error, rel=0.15)
    assert result.verdict == "ambiguous" and "cannot test the law" in result.reason


def test_short_runs_count_together_and_share_their_noise():
    rng, t = np.random.default_rng(5), np.linspace(0, 1.5, 5)
    clean = [0.4 * lambertw(u / 0.4 * np.exp((u - 1.3 * t) / 0.4)).real for u in rng.uniform(0.3, 3, 12)]
    runs = [_run(t, u, rng, 0.01) for u in clean]  # u_t = -1.3 u/(0.4 + u)
    result = pdeready.fit(runs, ["u/(K + u)"], parameters={"K": 1}, **QUIET)
    value, error = result.equation.parameters["K"]
    assert result.verdict == "confident" and abs(value - 0.4) < 3 * error < 0.05
    assert [each["u"] for each in result.noise_by_experiment] == pytest.approx([result.noise["u"]] * 12)
    assert result.noise["u"] == pytest.approx(0.01, rel=0.25)
    assert pdeready.fit(runs, ["u"], **QUIET).verdict != "confident"


def _heated(t, lag):  # u_t = -0.1 u + 0.2 Q(t - lag)
    steps = {9.5: 1.0, 49.5: -0.7, 79.5: 0.5}
    late = sum(2 * size * -np.expm1(-0.1 * np.maximum(t - when - lag, 0)) for when, size in steps.items())
    return late, sum(size * (t > when) for when, size in steps.items())


def test_discover_finds_a_dead_time_which_is_then_simulated_and_saved(tmp_path):
    t = np.arange(120.0)
    u, power = _heated(t, 7.3)
    pdeready.discover(_run(t, u, np.random.default_rng(6), Q=power), degree=1, **QUIET).save(tmp_path / "result.h5")
    result = pdeready.load_result(tmp_path / "result.h5")
    value, error = result.equation.parameters["d"]
    assert set(result.equation.coefficients) == {"u", "Q(t - d)"} and abs(value - 7.3) < error < 0.4
    assert "Q(t - d)" in result.to_latex() and "Q(t - 7." in str(result.to_sympy())
    np.testing.assert_allclose(pdeready.simulate(result, t=t).fields["u"], u, atol=0.05)
    assert pdeready.validate(result, _run(t, u, np.random.default_rng(7), Q=power), **QUIET).error < 0.12
    assert pdeready.validate(result, _run(t, 2 - 2 * np.exp(-0.1 * t), np.random.default_rng(7), Q=1.0)).error < 0.2


def test_a_wrong_law_cannot_bend_an_exact_input():
    result = pdeready.fit(draw(13, "dead-time").data, ["Q", "Q**2"], time_order=1, **QUIET)
    levels = result.field("Q", **result.data[0].coords)
    assert result.verdict != "confident" and np.abs(levels - result.data[0].fields["Q"]).max() < 0.001


def test_a_smooth_input_acts_after_a_dead_time_that_is_fitted_or_given():
    t = np.linspace(0, 40, 300)
    waves = [(w, np.exp(1j * w * np.maximum(t - 1.5, 0))) for w in (0.5, 1.3)]  # u_t = -u + Q(t - 1.5)
    u = sum(((wave - np.exp(-np.maximum(t - 1.5, 0))) / (1 + 1j * w)).imag for w, wave in waves)
    data = _run(t, u, np.random.default_rng(8), Q=np.sin(0.5 * t) + np.sin(1.3 * t))
    value, error = pdeready.fit(
        data, ["u", "Q(t - d)"], parameters={"d": 1}, time_order=1, **QUIET
    ).equation.parameters["d"]
    assert abs(value - 1.5) < 3 * error < 0.05
    assert pdeready.compare(data, ["u_t = u + Q", "u_t = u + Q(t - 1.5)"], **QUIET).best == "u_t = u + Q(t - 1.5)"


@pytest.mark.parametrize(
    ("count", "readings", "options", "cause"),
    [
        (1, 60, {"terms": ["u"], "varying": {"u": "run"}}, "needs several runs"),
        (1, 4, {"terms": ["u"]}, "4 readings for 2 unknowns"),
        (3, 6, {}, "has 18 measured values"),
        (2, 60, {"terms": ["u(t - 1)"]}, "Only a measured input"),
        (2, 60, {"terms": ["Q(t + 1)"]}, "write a dead time as"),
    ],
)
def test_what_cannot_be_served_is_refused(count, readings, options, cause):
    t, rng = T[:readings], np.random.default_rng(0)
    runs = [_run(t, np.exp(-t), rng, Q=np.sin(t)) for _ in range(count)]
    with pytest.raises(InputError, match=cause):
        (pdeready.fit if options else pdeready.discover)(runs, **options)


def test_an_input_must_differ_somewhere_and_films_share_their_coefficients():
    rng, side = np.random.default_rng(0), np.arange(20.0)
    with pytest.raises(InputError, match="it is 3 in every run"):
        pdeready.discover([_run(T, np.exp(-T), rng, K=3.0)] * 2)
    film = Measurements.from_grid({"t": side, "x": side, "y": side}, {"u": rng.random((20, 20, 20))})
    with pytest.raises(InputError, match="Films share"):
        pdeready.fit([film, film], ["u"], varying={"u": "run"})
