"""Coefficients that vary, parameters inside terms, closed forms and round geometry. The fields are closed forms."""

import numpy as np
import pytest
from scipy.special import j0

import pdeready
from benchmarks.blind.drawing import draw
from pdeready import InputError, Measurements

QUICK = {"method": "quick", "progress": False}
WAVES = [(1.0, 1.0, 0.3), (2.0, 0.8, 1.1), (3.0, 0.6, 2.0), (4.0, 0.4, 0.5)]  # wavenumber, amplitude, phase
X = np.linspace(1.3, 6.7, 50)


def sampled(function, noise=0.02, count=2500):
    rng = np.random.default_rng(0)
    t, x = rng.uniform(0, 3, count), rng.uniform(1, 7, count)
    return Measurements.from_points({"t": t, "x": x}, {"u": function(t, x) + rng.normal(0, noise, count)})


def heat(t, x):
    return sum(a * np.exp(-0.1 * k**2 * t) * np.sin(k * x + phase) for k, a, phase in WAVES)


def holds(equation, term, truth, **places):
    values, errors = equation.coefficient(term, **places)
    close = np.linalg.norm(values - truth) < 0.1 * np.linalg.norm(truth)
    return close and np.mean(np.abs(values - truth) < 3 * errors) > 0.9 and errors.mean() < 0.1 * np.abs(truth).max()


def test_two_layers_are_not_taken_for_a_diffusivity_outside_the_flux():
    case = draw(261, "varying")
    curves = pdeready.discover(case.data, **QUICK).equation.curves
    assert case.family == "two-layers" and list(curves) == ["u_xx"] and curves["u_xx"].conservative


def test_a_rod_with_loss_stays_a_rival_when_the_instrument_is_calibrated_again():
    case = draw(5073, "bench")  # one frequency, which any two of u, u_x and u_xx fit
    result = pdeready.discover(case.data, **QUICK)
    standing = [set(each.equation.coefficients) for k, each in enumerate(result.candidates) if each.rival or not k]
    assert result.verdict == "ambiguous" and set(case.truth["u"].coefficients) == {"u", "u_xx"} in standing


def test_an_ageing_diffusivity_is_found_with_its_form():
    result = pdeready.discover(sampled(lambda t, x: heat(0.4 * t + 0.3 * t**2, x)), **QUICK)
    equation, t = result.equation, np.linspace(0.1, 2.9, 20)
    assert (result.verdict, equation.varying, set(equation.coefficients)) == ("confident", {"u_xx": "t"}, {"u_xx"})
    assert holds(equation, "u_xx", 0.04 + 0.06 * t, t=t)
    assert equation.coefficients["u_xx"] == pytest.approx(0.13, rel=0.03)
    curve = equation.curves["u_xx"]
    assert curve.shape == "linear" and abs(curve.parameters["b"][0] - 0.06) < 3 * curve.parameters["b"][1] < 0.006


def test_an_ageing_diffusivity_is_told_from_frames_that_are_off():
    rng, t = np.random.default_rng(0), np.linspace(0, 3, 30)[:, None]
    u = heat(0.4 * t + 0.3 * t**2, X) + rng.normal(0, 0.02, (30, 50)) + rng.normal(0, 0.1, (30, 1))
    result = pdeready.discover(Measurements.from_grid({"t": t.ravel(), "x": X}, {"u": u}), time_order=1, **QUICK)
    assert result.equation.varying == {"u_xx": "t"}
    assert result.instrument["u"].frame_offsets == pytest.approx(0.1, rel=0.3)


def test_a_steady_source_is_found():
    result = pdeready.discover(sampled(lambda t, x: heat(t, x) + 2 * np.exp(-((x - 4) ** 2))), **QUICK)
    assert (result.equation.varying, set(result.equation.coefficients)) == ({"1": "x"}, {"1", "u_xx"})
    source = -0.1 * 2 * (4 * (X - 4) ** 2 - 2) * np.exp(-((X - 4) ** 2))
    assert holds(result.equation, "1", source, x=X)


def test_conservative_diffusion_is_told_from_the_plain_kind():
    def tapered(t, x):  # u_t = (0.01 x^2 u_x)_x
        waves = [(3 * k, a, phase) for k, a, phase in WAVES]
        return sum(a * np.exp(-0.01 * (k**2 + 0.25) * t) * np.sin(k * np.log(x) + p) for k, a, p in waves) / np.sqrt(x)

    data = sampled(tapered, 0.01)
    inside = pdeready.fit(data, ["u_xx"], varying={"u_xx": "x"}, conservative=True, **QUICK)
    assert inside.equation.curves["u_xx"].conservative and holds(inside.equation, "u_xx", 0.01 * X**2, x=X)
    assert inside.verdict == "confident" != pdeready.fit(data, ["u_xx"], varying={"u_xx": "x"}, **QUICK).verdict


def test_a_constant_that_is_let_vary_stays_within_its_band():
    result = pdeready.fit(sampled(heat), ["u_xx"], varying={"u_xx": "x"}, **QUICK)
    assert result.equation.varying == {"u_xx": "x"} and holds(result.equation, "u_xx", np.full(len(X), 0.1), x=X)


def pendulous(t, x):
    """u_t = -0.5 u_x - 0.4 sin(2 u)."""
    start = 1.2 * heat(0, x - 0.5 * t)
    turns = np.pi * np.round(start / np.pi)
    return turns + np.arctan(np.tan(start - turns) * np.exp(-0.8 * t))


@pytest.mark.parametrize("guess", [0.67, 6.0])
def test_a_wavenumber_is_found_from_a_guess_that_is_three_times_off(guess):
    result = pdeready.fit(sampled(pendulous), ["u_x", "sin(w*u)"], parameters={"w": guess}, **QUICK)
    (value, error), equation = result.equation.parameters["w"], result.equation
    assert abs(value - 2) < 3 * error < 0.05 and equation.coefficients["sin(w*u)"] == pytest.approx(-0.4, rel=0.05)


def test_a_saturating_rate_is_found_without_being_named():
    from scipy.special import lambertw

    def consumed(t, x):  # u_t = -0.5 u_x - 0.6 u/(0.3 + u)
        start = (1.2 + np.sin(1.5 * (x - 0.5 * t))) / 0.3
        return 0.3 * lambertw(start * np.exp(start - 2 * t)).real

    equation = pdeready.discover(sampled(consumed, 0.01), **QUICK).equation
    assert equation.coefficients == pytest.approx({"u_x": -0.5, "u/(K + u)": -0.6}, rel=0.05)
    assert equation.parameters["K"][0] == pytest.approx(0.3, rel=0.1)


@pytest.mark.parametrize(
    ("geometry", "mode", "laplacian"),
    [("cylinder", j0, "u_xx + u_x/x"), ("sphere", lambda z: np.sin(z) / z, "u_xx + 2*u_x/x")],
)
def test_round_geometry_brings_its_laplacian(geometry, mode, laplacian):
    data = sampled(lambda t, x: sum(3 * a * np.exp(-0.1 * k**2 * t) * mode(k * x) for k, a, _ in WAVES), 0.005)
    result = pdeready.fit(data, ["u_xx"], geometry=geometry, **QUICK)
    assert result.verdict == "confident" and result.equation.coefficients[laplacian] == pytest.approx(0.1, rel=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"varying": {"u_xx": "y"}}, "cannot vary along 'y'"),
        ({"varying": {"u_x": "x"}}, "not among the terms"),
        ({"varying": ["u_xx"]}, "varying maps terms"),
        ({"parameters": {"K": 1.0}}, "No term holds the parameter K"),
        ({"parameters": {"x": 1.0}}, "already has a meaning"),
        ({"parameters": {"K": float("nan")}}, "finite number"),
        ({"extra_terms": ["u/(K+u)"]}, "give a first guess"),
        ({"geometry": "polar"}, "a radius and an angle"),
        ({"geometry": "ball"}, "geometry must be one of"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(InputError, match=message):
        pdeready.fit(sampled(heat, count=100), ["u_xx"], **options, **QUICK)


def test_a_diffusivity_that_is_asked_for_as_a_curve_shows_its_power():
    def barenblatt(t, x):  # u_t = (u^1.5 u_x)_x, inside its front
        return (t + 1) ** (-2 / 7) * (2.2 - 3 / 14 * (x - 4) ** 2 * (t + 1) ** (-4 / 7)) ** (2 / 3)

    equation = pdeready.fit(sampled(barenblatt, 0.002), ["u_xx"], varying={"u_xx": "u"}, time_order=1, **QUICK).equation
    u = np.linspace(0.8, 1.5, 20)
    assert equation.curves["u_xx"].conservative and holds(equation, "u_xx", u**1.5, u=u)
    assert equation.curves["u_xx"].parameters["m"][0] == pytest.approx(1.5, rel=0.1)
