"""Laws without space, and laws without time."""

import jax
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import pdeready
from pdeready import InputError, Measurements


def _noisy(values, rng):
    return values + 0.1 * values.std() * rng.standard_normal(values.shape)


def _course(rates, start, end):
    return solve_ivp(rates, (0, end), start, dense_output=True, rtol=1e-9, atol=1e-9).sol


def _assert_law(equation, truth):
    assert set(equation.coefficients) == set(truth)
    for term, value in truth.items():
        assert abs(equation.coefficients[term] - value) < 3.5 * equation.stderr[term] < 0.3 * abs(value)


def test_predators_and_prey_counted_at_different_times():
    rng, course = np.random.default_rng(0), _course(lambda t, y: y * [1 - y[1], 0.5 * y[0] - 1], [5, 1], 25)
    times = rng.uniform(0, 25, (2, 300))
    parts = [Measurements.from_points({"t": t}, {"uv"[k]: _noisy(course(t)[k], rng)}) for k, t in enumerate(times)]
    result = pdeready.discover(Measurements.merge(*parts), progress=False)
    assert result.verdict == "confident"
    _assert_law(result.equations["u"], {"u": 1, "u*v": -1})
    _assert_law(result.equations["v"], {"v": -1, "u*v": 0.5})


def test_van_der_pol_from_u_alone_with_a_field_that_differentiates_and_is_saved(tmp_path):
    rng, course = np.random.default_rng(1), _course(lambda t, y: [y[1], 2 * (1 - y[0] ** 2) * y[1] - y[0]], [1, 0], 30)
    t, inside = rng.uniform(0, 30, 600), np.linspace(2, 28, 200)
    result = pdeready.discover(Measurements.from_points({"t": t}, {"u": _noisy(course(t)[0], rng)}), progress=False)
    assert result.verdict == "confident" and result.equation.lhs == "u_tt"
    _assert_law(result.equation, {"u": -1, "u_t": 2, "u**2*u_t": -2})
    u, rate = course(inside)
    lower, upper = result.band("u", t=inside)
    assert np.mean((lower < u) & (u < upper)) > 0.8 and np.median(upper - lower) < 0.15
    result.save(tmp_path / "result.h5")
    again = pdeready.load_result(tmp_path / "result.h5")
    assert np.std(again.field("u_t", t=inside) - rate) < 0.1 * rate.std()
    slope = jax.jit(jax.grad(lambda points: again.as_function()(points).sum()))(inside[:, None])
    np.testing.assert_allclose(slope[:, 0], again.field("u_t", t=inside), atol=1e-2)


def test_helmholtz_from_scattered_points():
    rng = np.random.default_rng(2)
    x, y = rng.random((2, 2000))
    u = sum(np.cos(7 * (np.cos(a) * x + np.sin(a) * y) + p) for a, p in rng.uniform(0, 6, (6, 2)))
    data = Measurements.from_points({"x": x, "y": y}, {"u": _noisy(u, rng)})
    result = pdeready.discover(data, lhs="u_xx + u_yy", progress=False)
    assert result.verdict == "confident"
    _assert_law(result.equation, {"u": -49})


def test_laplaces_equation_has_nothing_on_the_right():
    rng, side = np.random.default_rng(4), np.linspace(0, 1, 40)
    u = np.exp(3 * side)[:, None] * np.sin(3 * side) + np.outer(side, 8 * side)
    data = Measurements.from_grid({"x": side, "y": side}, {"u": _noisy(u, rng)})
    result = pdeready.discover(data, lhs="u_xx + u_yy", progress=False)
    assert result.verdict == "confident" and not result.equation.coefficients


def test_a_hidden_variable_is_not_taken_for_correlated_noise():
    def lorenz(t, y):
        return [10 * (y[1] - y[0]), y[0] * (28 - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]]

    rng, t = np.random.default_rng(5), np.linspace(0, 6, 400)
    data = Measurements.from_points({"t": t}, {"u": _noisy(_course(lorenz, [-8, 7, 27], 6)(t)[0], rng)})
    result = pdeready.discover(data, progress=False)
    assert result.verdict == "none" or result.approximate


def test_a_steady_profile_gives_its_coefficient():
    rng, x = np.random.default_rng(3), np.linspace(0, 2, 200)
    data = Measurements.from_grid({"depth": x}, {"u": _noisy(np.cosh(3 * (x - 1.1)), rng)})
    _assert_law(pdeready.fit(data, ["u"], lhs="u_depthdepth", progress=False).equation, {"u": 9})


@pytest.mark.parametrize(
    ("names", "options", "cause"),
    [
        ("xy", {}, "no time.*lhs='u_xx \\+ u_yy'"),
        ("xy", {"lhs": "u_xx", "time_order": 1}, "no time"),
        ("xyz", {"lhs": "u_xx"}, "one or two coordinates"),
        ("t", {"method": "paper"}, "needs time and a position"),
        ("t", {"conserved": True}, "needs a space coordinate"),
    ],
)
def test_what_cannot_be_served_is_refused(names, options, cause):
    *coords, u = np.random.default_rng(0).random((len(names) + 1, 100))
    with pytest.raises(InputError, match=cause):
        pdeready.discover(Measurements.from_points(dict(zip(names, coords, strict=True)), {"u": u}), **options)


def test_an_option_of_the_networks_is_said_to_have_had_no_effect():
    t = np.linspace(0, 3, 60)
    data = Measurements.from_points({"t": t}, {"u": np.exp(-t) + np.random.default_rng(0).normal(0, 0.01, 60)})
    notes = [pdeready.fit(data, ["u"], progress=False, **options).notes for options in ({}, {"adam_steps": 5})]
    assert notes[1] == ("No networks were trained, so adam_steps had no effect.", *notes[0])
