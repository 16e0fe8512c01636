"""Fields that were not measured. The truth comes from SciPy's integrator and from matrix exponentials."""

import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import pdeready
from pdeready import InputError, Measurements
from pdeready.cli import main

PREY = {"u": ["u", "u*v"], "v": ["u*v", "v"]}
SCALED = {"hidden": ["v"], "known": {"u": {"u*v": -1}}, "progress": False}


def _first_of(rates, start, end, noise=0.05):
    """Readings of the first state, and the course of all."""
    t, rng = np.linspace(0, end, 150), np.random.default_rng(0)
    course = solve_ivp(lambda _, y: rates(*y), (0, end), start, t_eval=t, rtol=1e-9, atol=1e-9).y
    return Measurements.from_points(
        {"t": t}, {"u": course[0] + noise * course[0].std() * rng.standard_normal(150)}
    ), course


def _prey(start=(5, 1)):
    return _first_of(lambda u, v: [u - u * v, 0.5 * u * v - v], start, 20)


def _assert_law(equation, truth, share=0.15):
    for term, value in truth.items():
        assert abs(equation.coefficients[term] - value) < 3 * equation.stderr[term] < share * abs(value)


def test_predators_come_back_from_their_prey_and_are_saved_simulated_and_drawn(tmp_path):
    data, (_, predators) = _prey()
    pdeready.fit(data, PREY, **SCALED).save(tmp_path / "result.h5")
    result, t = pdeready.load_result(tmp_path / "result.h5"), data.coords["t"]
    assert result.verdict == "confident" and "Not measured: v" in str(result)
    _assert_law(result.equations["u"], {"u": 1})
    _assert_law(result.equations["v"], {"u*v": 0.5, "v": -1})
    lower, upper = result.band("v", t=t)
    assert np.mean((lower < predators) & (predators < upper)) > 0.85 and np.median(upper - lower) < 0.15
    assert np.std(pdeready.simulate(result, t=t).fields["v"] - predators) < 0.1 * predators.std()
    (line,) = pdeready.plots.fit(result, "v").axes[0].lines
    np.testing.assert_allclose(np.interp(t, *line.get_data()), predators, atol=0.15)
    with pytest.raises(InputError, match="needs the start of v"):
        pdeready.validate(result)
    laws = {"same": result, "free": "u_t = u - 1*u*v; v_t = u*v + v"}
    assert pdeready.compare(_prey((3, 0.5))[0], laws, hidden="v", progress=False)["same"].standing


def test_the_command_takes_another_scale_in_the_other_equation(tmp_path, capsys):
    _first_of(lambda i, s: [3e-4 * s * i - i, -3e-4 * s * i], [30, 1e4], 9)[0].save(tmp_path / "cases.csv")
    terms = ["--terms", "u: b*S*u, u", "S: b*S*u", "--known", "u: b*S*u=1", "S: b*S*u=-1", "--parameters", "b=0.001"]
    assert main(["fit", str(tmp_path / "cases.csv"), *terms, "--hidden", "S", "--json", "--quiet", "--no-cache"]) == 0
    document = json.loads(capsys.readouterr().out)
    value, error = document["equations"][1]["parameters"]["b"]
    assert document["hidden"] == ["S"] and abs(value - 3e-4) < 3 * error < 4e-5


def test_a_bound_species_on_a_line():
    rng = np.random.default_rng(1)
    t, x = rng.uniform(0, 4, 1500), rng.uniform(0, 2 * np.pi, 1500)
    modes = (
        expm(t[:, None, None] * [[-0.3 * k**2 - 1, 0.5], [1, -0.5]])[..., 0].T * np.sin(k * x + k) for k in (1, 2, 3)
    )
    free, bound = sum(modes)
    data = Measurements.from_points({"t": t, "x": x}, {"u": free + 0.005 * rng.standard_normal(1500)})
    result = pdeready.fit(
        data, {"u": ["u_xx", "u", "b"], "b": ["u", "b"]}, hidden="b", known={"b": {"u": 1}}, progress=False
    )
    assert result.verdict == "confident"
    _assert_law(result.equations["u"], {"u_xx": 0.3, "u": -1, "b": 0.5})
    _assert_law(result.equations["b"], {"b": -0.5})
    lower, upper = result.band("b", t=t, x=x)
    assert np.mean((lower < bound) & (bound < upper)) > 0.85 and np.median(upper - lower) < 0.2 * bound.std()
    assert len(pdeready.plots.fit(result, "b", times=[1, 2]).axes[0].lines) == 2


def test_a_field_whose_scale_is_only_weakly_fixed_does_not_shrink_away():
    rng, t = np.random.default_rng(2), np.linspace(0, 4, 300)
    a, b, c = solve_ivp(
        lambda _, y: [10 * (y[1] - y[0]), y[0] * (28 - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]],
        (0, 4),
        [-8, 7, 27],
        t_eval=t,
        rtol=1e-9,
    ).y
    data = Measurements.from_points({"t": t}, {"b": b + rng.normal(0, 0.8, 300), "c": c + rng.normal(0, 0.8, 300)})
    terms = {"a": ["a", "b"], "b": ["a", "b", "a*c"], "c": ["a*b", "c"]}
    result = pdeready.fit(data, terms, hidden="a", known={"b": {"a": 28}}, progress=False)
    _assert_law(result.equations["c"], {"a*b": 1, "c": -8 / 3})
    assert np.std(result.field("a", t=t) - a) < 0.1 * a.std()


def test_two_rates_that_can_be_exchanged_are_not_confident():
    data, _ = _first_of(lambda u, a: [2 * a - 0.5 * u, -2 * a], [0, 1], 8)
    result = pdeready.fit(data, {"u": ["a", "u"], "a": ["a"]}, hidden="a", known={"u": {"a": 1}}, progress=False)
    assert result.verdict == "ambiguous" and "Other coefficients fit as well" in result.reason
    rates = sorted(each.coefficients[name] for name, each in result.equations.items())
    assert rates == pytest.approx([-2, -0.5], rel=0.1)


def test_a_coefficient_that_small_swings_cannot_show_is_named():
    result = pdeready.fit(_prey((2.02, 1))[0], PREY, **SCALED)
    assert result.verdict == "ambiguous" and "Fix that of" in result.reason


def test_compare_asks_for_a_hidden_field_only_where_the_data_do():
    laws = {"alone": "u_t = u", "fed": "u_t = u + 1*v; v_t = v"}
    for feed, best in ((0, "alone"), (1, "fed")):
        data, _ = _first_of(lambda u, v: [v - u, -4 * v], [1, 4 * feed], 4)
        table = pdeready.compare(data, laws, hidden="v", progress=False)
        assert table.best == best and table.decisive and list(table["alone"].equations) == ["u"]


@pytest.mark.parametrize(
    ("terms", "options", "cause"),
    [
        (PREY, {}, r"the scale of v.*known=\{'u': \{'u\*v': 1\}\}"),
        ({"u": ["u**3", "v", "1"], "v": ["u", "v", "1"]}, {"known": {"u": {"v": -1}}}, "show the zero of v,.*of 1 in"),
        ({"u": ["u", "v"], "v": ["u", "v"]}, {"known": {"u": {"v": 1}}}, "how much of u is in v"),
        ({"u": ["u"], "v": ["u", "v"]}, {}, "say nothing of it"),
        (PREY, {"hidden": "u"}, "nothing else has"),
        (PREY, {"method": "networks"}, "over time alone or on a line"),
        (PREY, {"varying": {"u": {"u": "v"}}}, "could undo"),
        (None, {}, "Give its terms to fit"),
    ],
)
def test_what_cannot_be_known_is_refused_with_the_number_to_fix(terms, options, cause):
    data, options = _prey()[0], {"hidden": "v"} | options
    with pytest.raises(InputError, match=cause):
        pdeready.fit(data, terms, **options) if terms else pdeready.discover(data, **options)
