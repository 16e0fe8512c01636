"""Exported equations, run by py-pde and by Diffrax against closed forms."""

import jax.numpy as jnp
import numpy as np
import pytest

from pdeready import Candidate, Curve, Equation, InputError
from pdeready.terms.algebra import Variables
from tests.results.made import heat_result

X = np.arange(32) * np.pi / 16
POINT = Variables(("t",), ("u", "Q"))


def curve(along, function, **options):
    places = np.linspace(-2, 7, 400)
    return Curve(along, places, function(places), 0 * places, **options)


# Each with its solution at t = 0.2, from u = sin(x) at rest.
LAWS = {
    "dispersion": (Equation("u_t", {"u_xx": 0.5, "u_xxx": 1.0}), np.exp(-0.1) * np.sin(X - 0.2)),
    "wave": (Equation("u_tt", {"u_xx": 25.0}), np.cos(1) * np.sin(X)),
    "ageing": (Equation("u_t", {"u_xx": 1.0}, curves={"u_xx": curve("t", lambda t: 10 * t)}), np.exp(-0.2) * np.sin(X)),
    "at rest": (  # ((2 + cos x) cos x)_x = -2 sin x - sin 2x
        Equation(
            "u_t",
            {"u_xx": 2.0, "u": 2.0, "sin(k*x)": 1.0},
            curves={"u_xx": curve("x", lambda x: 2 + np.cos(x), conservative=True)},
            parameters={"k": (2, 0)},
        ),
        np.sin(X),
    ),
}


@pytest.fixture
def by_pypde(monkeypatch):
    monkeypatch.setattr("numba.config.DISABLE_JIT", True)  # compiling its operators would take half a minute
    import pde

    def run(law, *starts):
        grid = pde.CartesianGrid([(-X[1] / 2, 2 * np.pi - X[1] / 2)] * starts[0].ndim, len(X), periodic=True)
        state = pde.FieldCollection([pde.ScalarField(grid, each) for each in starts])
        options = {"solver": "runge-kutta", "backend": "numpy", "tracker": None}
        return pde.PDE(**law.to_pypde()).solve(state, 0.2, 0.005 * starts[0].ndim ** 2, **options).data

    return run


def by_diffrax(rate, start, end, args=None):
    import diffrax

    solution = diffrax.diffeqsolve(diffrax.ODETerm(rate), diffrax.Heun(), 0.0, end, end / 1000, start, args)
    return solution.ys["u"][-1]


@pytest.mark.parametrize("name", LAWS)
def test_py_pde_runs_it(by_pypde, name):
    law, exact = LAWS[name]
    starts = [np.sin(X), 0 * X][: law.lhs.count("t")]
    np.testing.assert_allclose(by_pypde(law, *starts)[0], exact, atol=5e-3)


def test_py_pde_takes_a_system_in_a_plane_under_its_own_axes(by_pypde):
    names = Variables(("t", "a", "b"), ("S", "I"))
    laws = {"S": {"S_ab": 0.1, "S_aa + S_bb": 0.2}, "I": {"I_b": -1.0, "cos(a)": 1.0}}
    equations = {field: Equation(f"{field}_t", terms, variables=names) for field, terms in laws.items()}
    a, b = np.meshgrid(X, X, indexing="ij")
    found = by_pypde(heat_result(candidates=(Candidate(equations, 0.0),)), np.sin(a + b), np.sin(b))
    np.testing.assert_allclose(found, [np.exp(-0.1) * np.sin(a + b), np.sin(b - 0.2) + 0.2 * np.cos(a)], atol=2e-3)


@pytest.mark.parametrize("name", ["wave", "ageing", "at rest"])
def test_diffrax_runs_it(name):
    law, exact = LAWS[name]
    start = {"u": jnp.sin(X)} | ({"u_t": 0 * X} if name == "wave" else {})
    np.testing.assert_allclose(by_diffrax(law.to_jax(x=X), start, 0.2), exact, atol=1e-4)


def test_diffrax_runs_an_ordinary_law_with_an_input_that_acts_late():
    rate = Equation("u_t", {"u": -1.0, "Q(t - 2)": 1.0, "Q_t": 1.0}, variables=POINT).to_jax()
    exact = (np.exp(-1) + np.exp(1)) / 2 * -np.expm1(-2)
    assert by_diffrax(rate, {"u": 0.0}, 1.0, {"Q": jnp.exp}) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize(
    ("export", "message"),
    [
        (Equation("u_xx", {"u": 1.0}, variables=Variables(("x",), ("u",))).to_pypde, "steady law"),
        (Equation("u_xt", {"u": 1.0}).to_pypde, "time derivative alone"),
        (Equation("u_t", {"u": 1.0}, variables=POINT).to_pypde, "a law with space"),
        (LAWS["wave"][0].to_jax, "the points of x"),
        (lambda: LAWS["wave"][0].to_jax(x=X)(0, {"u": X}), "keys u, u_t"),
        (lambda: Equation("u_t", {"Q": 1.0}, variables=POINT).to_jax()(0, {"u": 1}), "Give the input Q"),
    ],
)
def test_what_cannot_be_exported_says_why(export, message):
    with pytest.raises(InputError, match=message):
        export()
