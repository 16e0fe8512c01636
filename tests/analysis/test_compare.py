"""The fields are closed forms."""

import json

import numpy as np
import pytest

import pdeready
from pdeready import Equation, InputError, Measurements
from pdeready.analysis.written import written
from pdeready.estimation.pivot import solved_for
from pdeready.results.curve import Curve
from pdeready.terms.algebra import Variables

K = np.array([1.0, 2.0, 3.0])
FOURIER, CATTANEO = "u_t = u_xx", "u_tt = u_xx + u_t"


def measured(rates, count=1500):
    """Three modes, each with its own complex rate."""
    rng = np.random.default_rng(0)
    t, x = rng.uniform(0, 4, (count, 1)), rng.uniform(0, 6, (count, 1))
    u = np.sum(np.exp(rates * t).real * np.sin(K * x + K), 1) + rng.normal(0, 0.03, count)
    return Measurements.from_points({"t": t, "x": x}, {"u": u})


@pytest.fixture(scope="module")
def waves():
    """u_tt = 0.8 u_xx - 0.3 u_t"""
    laws = {"plain": "u_tt = u_xx", "damped": CATTANEO, "<b>wrong": "u_tt = 0.7*u_xx + u_t"}
    return pdeready.compare(measured(-0.15 + 1j * np.sqrt(0.8 * K**2 - 0.15**2)), laws, progress=False)


def test_a_damped_wave_shows_its_damping_and_refutes_a_wrong_speed(waves):
    assert waves.best == "damped" and waves.decisive and "prefer damped" in waves.conclusion
    assert waves["damped"].equation.coefficients == pytest.approx({"u_xx": 0.8, "u_t": -0.3}, rel=0.03)
    assert waves["<b>wrong"].equation.coefficients["u_xx"] == 0.7 and waves["<b>wrong"].equation.stderr["u_xx"] == 0
    assert waves["damped"].goodness.reduced < 1.1 < 2 < waves["plain"].goodness.reduced


def test_the_table_is_the_same_in_every_form(waves):
    document, frame = json.loads(waves.to_json()), waves.to_frame()
    assert document["best"] == frame.index[0] == "damped" and list(document["laws"]) == list(waves)
    assert document["laws"]["plain"]["behind"] == frame.loc["plain", "behind"] > 5 * frame.loc["plain", "error"] > 0
    assert waves["plain"].gap in str(waves) and "<b>" not in waves._repr_html_()


def test_heat_gives_no_second_time_derivative_and_that_law_gets_a_fair_fit():
    table = pdeready.compare(measured(-0.1 * K**2), {"cattaneo": CATTANEO, "fourier": FOURIER}, progress=False)
    assert table.best == "fourier" and "no reason to go beyond" in table.conclusion
    rival = table["cattaneo"]
    assert rival.equation.lhs == "u_tt" and "overdamped" in rival.note
    assert rival.unexplained == pytest.approx(table["fourier"].unexplained, rel=0.01)
    assert rival.equation.derived(lambda c: -c["u_xx"] / c["u_t"])[0] == pytest.approx(0.1, rel=0.05)


def test_one_mode_cannot_tell_diffusion_from_decay():
    rng = np.random.default_rng(0)
    t, x = rng.uniform(0, 3, (2, 600))
    data = Measurements.from_points({"t": t, "x": x}, {"u": np.exp(-t / 2) * np.sin(x) + rng.normal(0, 0.03, 600)})
    table = pdeready.compare(data, ["u_t = 0.5 u_xx", "u_t = -0.5 u"], progress=False)
    assert not table.decisive and "cannot tell" in table.conclusion


def test_an_ordinary_law_with_a_parameter():
    u = np.linspace(5, 0.1, 200)  # u_t = -u/(2 + u), solved for the time
    noise = np.random.default_rng(0).normal(0, 0.03, 200)
    data = Measurements.from_points({"t": 5 - u + 2 * np.log(5 / u)}, {"u": u + noise})
    laws = {"linear": "u_t = u", "saturating": "u_t = u/(K + u)"}
    table = pdeready.compare(data, laws, parameters={"K": 0.7}, progress=False)
    value, error = table["saturating"].equation.parameters["K"]
    assert table.best == "saturating" and table.decisive and abs(value - 2) < 3 * error < 0.5
    given = {
        str(k): Equation("u_t", {"u/(K + u)": -1}, {}, Variables(("t",), ("u",)), parameters={"K": (k, 0)})
        for k in (2.2, 2)
    }
    table = pdeready.compare(data, given, progress=False)
    assert table.best == "2" and table.decisive


def test_steady_laws():
    x = np.linspace(0, 1, 200)
    u = np.exp(-3 * x) + np.exp(x - 1) + np.random.default_rng(0).normal(0, 0.003, 200)
    table = pdeready.compare(
        Measurements.from_points({"x": x}, {"u": u}), ["u_xx = u", "u_xx = u + u_x"], progress=False
    )
    assert table.decisive and table[table.best].equation.coefficients == pytest.approx({"u": 3, "u_x": -2}, rel=0.05)


def test_a_diffusivity_that_ages_is_not_taken_for_its_mean():
    rng = np.random.default_rng(0)
    t, x = rng.uniform(0, 2, (600, 1)), rng.uniform(0, 4, (600, 1))
    u = np.sum(np.exp(-(K**2) * (0.05 * t + 0.1 * t**2)) * np.sin(K * x + K), 1) + rng.normal(0, 0.03, 600)
    data, drawn = Measurements.from_points({"t": t, "x": x}, {"u": u}), Curve("t", (0, 2), (0.1, 0.4), (0, 0))
    laws = {"constant": FOURIER, "asked": FOURIER, "found": Equation("u_t", {"u_xx": 0.25}, curves={"u_xx": drawn})}
    table = pdeready.compare(data, laws, varying={"asked": {"u_xx": "t"}}, progress=False)
    assert not table["constant"].standing
    for name in ("asked", "found"):
        assert table[name].equation.coefficient("u_xx", t=[0.5, 1.5])[0] == pytest.approx([0.15, 0.35], rel=0.1)


def test_a_pivoted_law_is_turned_back_with_its_errors():
    values, errors = {"u_xx": 3.0, "u_tt": -0.5}, {"u_xx": 0.01, "u_tt": 0.002}
    pivoted = Equation("u_t", values, errors, correlation=((1, 0.6), (0.6, 1)))
    d, tau = np.random.default_rng(0).multivariate_normal([3, -0.5], pivoted.covariance, 50000).T
    turned = solved_for("u_tt", pivoted)
    assert (turned.lhs, turned.coefficients) == ("u_tt", {"u_xx": 6, "u_t": -2})
    assert turned.covariance.to_numpy() == pytest.approx(np.cov([-d / tau, 1 / tau]), rel=0.03)


@pytest.mark.parametrize(
    ("right", "expected"),
    [
        ("-u_xx - u*u_x + 1", {"u_xx": None, "u*u_x": None, "1": None}),
        ("1e-3*u_xx - 2 u^2 + -1.0", {"u_xx": 1e-3, "u**2": -2, "1": -1}),
        ("(u_xx + u) + 1*u_x + 1/x + u^-2", {"u + u_xx": None, "u_x": 1, "1/x": None, "u**(-2)": None}),
    ],
)
def test_a_number_in_front_gives_a_coefficient(right, expected):
    law = written(f"u_t = {right}", Variables(("t", "x"), ("u",)))["u"]
    assert {term.name: value for term, value in law.coefficients.items()} == expected


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ("u_xx", "Write a law as"),
        (None, "Write a law as"),
        ("u_t = u +", "missing"),
        ("u_t = w", "In the law 'other'"),
        ("u_t = u_t", "cannot be on the right"),
        ("u*u_t = u", "left-hand side"),
        ("u_t = u + 2*u", "twice"),
        ("u_t = u_xx*0.1", "first"),
        ("u_t = 1e999*u", "finite"),
        ("u_t = u; u_tt = u", "two equations"),
    ],
)
def test_a_bad_law_is_named(law, message):
    with pytest.raises(InputError, match=message):
        pdeready.compare(measured(-K, 200), {"heat": FOURIER, "other": law})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": {"K": 1.0}}, "No term holds the parameter K"),
        ({"varying": {"u_xx": "x"}}, "by the name of the law"),
        ({"varying": {"heat": {"u_x": "x"}}}, "In the law 'heat': varying names u_x"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        pdeready.compare(measured(-K, 200), {"heat": FOURIER, "other": CATTANEO}, **options)


def test_one_law_is_no_comparison():
    with pytest.raises(InputError, match="2 to 20 laws"):
        pdeready.compare(measured(-K, 200), {"heat": FOURIER})
