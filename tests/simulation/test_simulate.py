from dataclasses import replace

import numpy as np
import pytest

import pdeready
from pdeready import Candidate, Equation, InputError, Result, simulate
from pdeready.terms.algebra import Variables

X = np.linspace(0, 2 * np.pi, 64, endpoint=False)
T = np.linspace(0, 1, 11)
HEAT = Equation("u_t", {"u_xx": 0.1})
PLANE = Variables(("t", "x", "y"), ("u",))
PAIR = Variables(("t", "x"), ("u", "v"))


def error(run, expected, field="u"):
    return np.linalg.norm(run.fields[field] - expected) / np.linalg.norm(expected)


def result_of(equations, field):
    return Result((Candidate(equations, 0.0),), None, "", (), (field,), (), 0, None, pdeready.Settings())


@pytest.mark.parametrize(
    ("lhs", "terms", "exact"),
    [
        ("u_t", {"u_xx": 0.1}, lambda t, x: np.exp(-0.4 * t) * np.sin(2 * x)),
        ("u_t", {"u_x": -1.0, "u_xxx": -0.5}, lambda t, x: np.sin(2 * x + 2 * t)),
        ("u_t", {"u_xxxxxx": 0.01}, lambda t, x: np.exp(-0.64 * t) * np.sin(2 * x)),
        ("u_t", {"u**2": -1.0}, lambda t, x: 1 / (t + 1 / (2 + np.sin(x)))),
        ("u_t", {"u_xx": 1.0, "sin(x)": 1.0}, lambda t, x: (1 - np.exp(-t)) * np.sin(x)),
        ("u_t", {"1": 2.0, "t": 2.0}, lambda t, x: np.sin(x) + 2 * t + t**2),
        ("u_tt", {"u_xx": 4.0}, lambda t, x: np.cos(4 * t) * np.sin(2 * x)),
        ("u_tt", {"u_xxxx": -1.0}, lambda t, x: np.cos(4 * t) * np.sin(2 * x)),
        ("u_tt", {"u_xx": 1.0, "u_xxt": 2.0}, lambda t, x: (1 + t) * np.exp(-t) * np.sin(x)),
    ],
)
def test_closed_forms_on_a_ring(lhs, terms, exact):
    run = simulate(Equation(lhs, terms), start=lambda x: exact(0, x), t=T, x=X)
    assert error(run, exact(**run.coords)) < 1e-4


def test_a_wave_can_start_with_a_velocity():
    run = simulate(Equation("u_tt", {"u_xx": 1.0}), start={"u": np.sin(X), "u_t": -np.cos(X)}, t=T, x=X)
    assert error(run, np.sin(run.coords["x"] - run.coords["t"])) < 1e-4


@pytest.mark.parametrize(
    ("clock", "second", "metre", "level", "unit"), [(1.7e9, 1e3, 1e-6, 0, 1e-9), (0, 1e-6, 1e6, 300, 0.01)]
)
def test_units_and_offsets_cost_no_accuracy(clock, second, metre, level, unit):
    equation = Equation("u_t", {"u_xx": metre**2 / second})
    run = simulate(equation, start=level + unit * np.sin(X), t=clock + second * T, x=metre * X)
    exact = np.exp(-T[:, None]) * np.sin(X)
    np.testing.assert_allclose((run.fields["u"] - level) / unit, exact.ravel(), atol=1e-4)


@pytest.mark.parametrize("diffusivity", [0.1, 300], ids=["mild", "stiff"])
def test_a_plane_with_a_mixed_derivative(diffusivity):
    equation = Equation("u_t", {"u_xx": diffusivity, "u_xy": 0.1, "u_yy": 0.2, "u_y": -1.0}, variables=PLANE)
    run = simulate(
        equation, start=lambda x, y: np.sin(x + y) + np.cos(2 * y), t=T, x=X[::4], y=np.arange(24) * np.pi / 12
    )
    t, x, y = run.coords.values()
    exact = np.exp(-(diffusivity + 0.3) * t) * np.sin(x + y - t) + np.exp(-0.8 * t) * np.cos(2 * (y - t))
    assert error(run, exact) < 1e-3


@pytest.mark.parametrize(
    ("name", "boundary"),
    [
        ("burgers", "periodic"),
        ("kuramoto-sivashinsky", "periodic"),
        ("sine-gordon", "periodic"),
        ("carried-density", "periodic"),
        ("advection-diffusion", "fitted"),
        ("kdv", "fitted"),
        ("beam", "fitted"),
        ("step-diffusion", "fitted"),
        ("saturating-uptake", "fitted"),
        ("schrodinger", "fitted"),
    ],
)
def test_the_true_law_reproduces_an_example_from_its_field(case, name, boundary):
    example = case(name)
    run = simulate(example.equations, field=example.field, boundary=boundary, **example.grid)
    for field in example.equations:
        assert error(run, example.data.fields[field], field) < 1e-3


def test_coupled_fields_on_a_rectangle(case):
    spiral = case("spiral")
    t, x, y = spiral.grid["t"][:11], spiral.grid["x"][40:90], spiral.grid["y"][50:80]
    run = simulate(spiral.equations, field=spiral.field, t=t, x=x, y=y)
    for field in "uv":
        assert error(run, spiral.field(field, **run.coords), field) < 1e-3


def test_each_axis_can_have_its_own_kind_of_ends(case):
    plane = case("advection-diffusion-2d")
    grid = {"t": T, "x": plane.grid["x"][::2], "y": plane.grid["y"][::2]}
    run = simulate(plane.equations, field=plane.field, boundary={"x": "fitted", "y": "periodic"}, **grid)
    edge = run.coords["x"] == -3
    np.testing.assert_allclose(run.fields["u"][edge], plane.field("u", **run.coords)[edge], atol=5e-3)
    assert run.notes == ("Simulated with fitted ends in x.", "Simulated with periodic ends in y.")


@pytest.mark.parametrize("name", ["burgers", "klein-gordon", "two-solitons"])
def test_a_result_runs_over_its_own_range_though_the_fit_is_imperfect(case, name):
    example = case(name, error=0.02)
    run = simulate(result_of(example.equations, example.field))
    assert [np.ptp(values) for values in run.coords.values()] == [np.ptp(axis) for axis in example.grid.values()]
    assert error(run, case(name).field("u", **run.coords)) < 0.05


def test_burgers_with_inexact_coefficients_predicts_a_new_start(case):
    old, new = case("burgers"), case("burgers-gauss")
    found = {"u": replace(old.equations["u"], coefficients={"u_xx": 0.103, "u*u_x": -0.98})}
    run = simulate(result_of(found, old.field), start=lambda x: np.exp(-((x + 2) ** 2)), **new.grid)
    assert error(run, new.data.fields["u"]) < 0.05


@pytest.mark.parametrize(
    "source",
    [
        Equation("u_t", {"u_xx": -1e-6}),
        Equation("u_t", {"u_xx": 1.0, "u_xxxx": 0.01}),
        Equation("u_t", {"u_xx": -0.01, "u_xxx": 1.0}),
        Equation("u_t", {"u*u_xx": 1.0}),
        Equation("u_tt", {"u_xx": -1.0}),
        Equation("u_tt", {"u_xxxx": 0.1}),
        Equation("u_tt", {"u_x": 1.0}),
        Equation("u_t", {"u_xx": 1.0, "u_xy": 3.0, "u_yy": 1.0}, variables=PLANE),
        [Equation("u_t", {"v_x": 1.0}, variables=PAIR), Equation("v_t", {"u_x": -1.0}, variables=PAIR)],
    ],
)
def test_ill_posed_equations_are_refused(source):
    equations = source if isinstance(source, list) else [source]
    variables = equations[0].variables
    start = dict.fromkeys(variables.fields, lambda x, y=0: np.sin(x + y))
    with pytest.raises(InputError, match="ill-posed"):
        simulate(source, start=start, t=T, **dict.fromkeys(variables.coordinates[1:], X))


def test_a_law_that_turns_ill_posed_on_the_way_is_refused():
    with pytest.raises(InputError, match=r"ill-posed at t = 0\.[5-9]"):
        simulate(Equation("u_t", {"u_xx": 1.0, "t*u_xx": -2.0}), start=np.sin, t=T, x=X)


def test_blow_up_is_reported_with_its_time():
    with pytest.raises(InputError, match=r"blows up: it reached t = 0\.(4999|5000|5,)"):
        simulate(Equation("u_t", {"u**2": 1.0}), start=1 + np.cos(X), t=T, x=X)


def test_a_shock_too_sharp_for_the_grid_is_flagged():
    with pytest.warns(RuntimeWarning, match="more points in x"):
        run = simulate(Equation("u_t", {"u*u_x": -1.0}), start=np.sin, t=2 * T, x=X)
    assert "too sharply" in run.notes[-1]


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("u_t = u_xx", {}, "takes a result"),
        ([HEAT, HEAT], {}, "two equations for u"),
        (Equation("u_xt", {"u": 1.0}), {}, "Cannot advance an equation for u_xt"),
        (Equation("u_t", {"u_xxt": 1.0}), {}, "u_xxt on its right"),
        (Equation("u_t", {"u_xx": np.nan}), {}, "finite real"),
        (Equation("u_t", {"log(u)": 1.0}), {}, "not finite at the start"),
        (Equation("u_t", {"v_x": 1.0}, variables=PAIR), {}, "Add an equation for v"),
        (HEAT, {"y": X}, "not y"),
        (HEAT, {"x": None}, "Give the points of x"),
        (HEAT, {"x": X**2}, "evenly spaced"),
        (HEAT, {"x": np.arange(10**6)}, "at most"),
        (HEAT, {"t": T[::-1]}, "rising"),
        (HEAT, {"t": 5}, "rising"),
        (HEAT, {"start": None}, "Give it with start="),
        (HEAT, {"start": X[:20]}, r"shape \(20,\)"),
        (HEAT, {"start": X}, "not periodic in x"),
        (HEAT, {"start": np.exp(1j * X)}, "real numbers"),
        (HEAT, {"start": {"w": X}}, "keys are among u"),
        (HEAT, {"start": lambda t, x: x}, r"function of the arrays \(x\)"),
        (HEAT, {"boundary": "fixed"}, "'periodic' or 'fitted'"),
        (HEAT, {"boundary": "fitted"}, "no fitted field"),
        (HEAT, {"field": np.sin}, "result.field"),
    ],
)
def test_bad_input_names_its_cause(source, options, message):
    with pytest.raises(InputError, match=message):
        simulate(source, **({"start": np.sin, "t": T, "x": X} | options))


def test_only_a_periodic_run_may_outlast_the_fit(case):
    heat = case("heat-sine")
    grid = {"t": np.linspace(0, 20, 21), "x": heat.grid["x"]}
    with pytest.raises(InputError, match="covers t from 0 to 10"):
        simulate(heat.equations, field=heat.field, **grid)
    run = simulate(heat.equations, field=heat.field, boundary="periodic", **grid)
    assert error(run, np.exp(-0.05 * np.pi**2 * run.coords["t"]) * np.sin(np.pi * run.coords["x"])) < 1e-4


def test_a_network_serves_as_the_fit():
    from pdeready.networks.fitted import FittedField

    # One tanh neuron is exactly the travelling shock of Burgers' equation: u = 0.3 - 0.4 tanh(2 (x - 0.3 t)).
    weights = {"first": [[-0.6, 4]], "hidden": np.zeros((0, 1, 1)), "bias": [[-0.6]], "last": [[-0.4]], "offset": [0.3]}
    weights = {name: np.asarray(value, np.float32) for name, value in weights.items()}
    corners = np.array([[0.0, -2.0]]), np.array([[2.0, 2.0]])
    field = FittedField(HEAT.variables, *corners, np.zeros((1, 1)), np.ones((1, 1)), (weights,), "tanh")
    run = simulate(result_of({"u": Equation("u_t", {"u_xx": 0.1, "u*u_x": -1.0})}, field))
    assert error(run, 0.3 - 0.4 * np.tanh(2 * (run.coords["x"] - 0.3 * run.coords["t"]))) < 1e-4
