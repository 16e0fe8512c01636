"""Curves, parameters, round geometry, and laws with no space or no time, against closed forms."""

import numpy as np
import pytest
from scipy import special

from pdeready import Equation, InputError, simulate
from pdeready.results.curve import Curve
from pdeready.simulation.diffusivity import diffusion_in
from pdeready.terms.algebra import Variables
from pdeready.terms.parse import parse_term

X, T = np.linspace(0, 1, 33), np.linspace(0, 1, 6)
RING = np.linspace(0, 2 * np.pi, 32, endpoint=False)
PAIR, PLANE = Variables(("t", "x"), ("u", "v")), Variables(("t", "x", "y"), ("u",))
POINT, LINE, PLATE = (Variables(names, ("u",)) for names in (("t",), ("x",), ("x", "y")))
ROOT = special.jn_zeros(0, 1)[0]


def curve(along, function, low=0.0, high=1.0, conservative=False, count=401):
    places = np.linspace(low, high, count)
    return Curve(along, tuple(places), tuple(function(places)), (0.0,) * count, conservative)


def varied(lhs, terms, **options):
    """Each curve's entry in `coefficients` is its mean, as in a result."""
    curves = {term: each for term, each in terms.items() if isinstance(each, Curve)}
    means = {term: np.mean(each.values) for term, each in curves.items()}
    return Equation(lhs, terms | means, curves=curves, **options)


def missed(run, exact, field="u"):
    expected = exact(*run.coords.values())
    return np.abs(run.fields[field] - expected).max() / np.ptp(expected)


def layers(ratio):
    return curve("x", lambda x: np.where(x < 0.43, 1.0, ratio), conservative=True, count=4000)


CASES = {
    "ageing": (
        varied("u_t", {"u_xx": curve("t", lambda t: 0.3 * t)}),
        lambda t, x: np.exp(-0.15 * (np.pi * t) ** 2) * np.sin(np.pi * x),
    ),
    "stretching": (
        varied("u_t", {"u_x": curve("x", lambda x: -1 - x)}),
        lambda t, x: np.sin(3 * (1 + x) / np.exp(t)),
    ),
    "source": (
        varied("u_t", {"u_xx": 0.1, "1": curve("x", lambda x: np.sin(3 * x))}),
        lambda t, x: (1 - np.exp(-0.9 * t)) * np.sin(3 * x) / 0.9,
    ),
    "reaction": (
        varied("u_t", {"u_xx": 1 / 24, "1": curve("u", lambda u: u * (1 - u))}),
        lambda t, x: (1 + np.exp(2 * x - 5 * t / 6)) ** -2,
    ),
    "graded": (
        varied("u_t", {"u_xx": curve("x", lambda x: 0.1 * (1 + x) ** 2, conservative=True)}),
        lambda t, x: np.exp(-1.625 * t) * np.sin(4 * np.log(1 + x)) / np.sqrt(1 + x),
    ),
    "graded, outside": (
        varied("u_t", {"u_xx": curve("x", lambda x: 0.1 * (1 + x) ** 2)}),
        lambda t, x: np.exp(-1.625 * t) * np.sin(4 * np.log(1 + x)) * np.sqrt(1 + x),
    ),
    "parameter": (
        Equation("u_t", {"u_xx": 0.5, "sin(k*u)": -1.0}, parameters={"k": (2.0, 0.1)}),
        lambda t, x: 2 * np.arctan(np.exp(2 * x)) + 0 * t,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_curves_and_parameters(name):
    law, exact = CASES[name]
    ends = (lambda t: exact(t, 0), (lambda t: exact(t, 1)) if "u_xx" in law.coefficients else {})
    assert missed(simulate(law, start=lambda x: exact(0, x), boundary=ends, t=T, x=X), exact) < 5e-4


@pytest.mark.parametrize("ratio", [3, 100])
def test_two_layers_settle_to_one_flux(ratio):
    run = simulate(varied("u_t", {"u_xx": layers(ratio)}), start=X, boundary=(0, 1), t=[0, 2], x=X)
    resistance = np.minimum(X, 0.43) + np.maximum(X - 0.43, 0) / ratio
    np.testing.assert_allclose(run.fields["u"][33:], resistance / resistance[-1], atol=5e-4)


def test_two_layers_conserve():
    run = simulate(varied("u_t", {"u_xx": layers(20)}), start=np.sin(RING) ** 3 + np.cos(RING), t=T / 200, x=X[:-1])
    np.testing.assert_allclose(run.fields["u"].reshape(6, -1).mean(1), 0, atol=1e-9)


@pytest.mark.parametrize(
    "law",
    [
        varied("u_t", {"u_xx": curve("u", lambda u: u, conservative=True)}),
        Equation("u_t", {"(u**m*u_x)_x": 1.0}, parameters={"m": (1.0, 0.1)}),
    ],
    ids=["curve", "closed form"],
)
def test_barenblatt_spreads_into_nothing(law):
    def exact(t, x):
        return np.maximum(1 - x**2 / (6 * t ** (2 / 3)), 0) / t ** (1 / 3)

    x = np.linspace(-5, 5, 128)
    run = simulate(law, start=exact(1, x), t=[1, 4], x=x)
    first, last = run.fields["u"].reshape(2, -1)
    assert np.abs(last - exact(4, x)).mean() < 1e-3 and last.sum() == pytest.approx(first.sum(), rel=1e-8)


@pytest.mark.parametrize(
    ("term", "is_flux"),
    [
        ("(exp(900*u)*u_x)_x + (exp(900*u)*u_y)_y", True),
        ("(x*sqrt(u)*u_x)_x/x", True),
        ("sqrt(u)*u_xx", False),
        ("(exp(u)*u_x)_x + u", False),
        ("exp(u)*(u_xx + 2*u_x**2)", False),
        ("exp(u)*(u_xx + u_yy + u_x**2)", False),
    ],
)
def test_only_a_whole_divergence_is_solved_as_a_flux(term, is_flux):
    assert (diffusion_in(parse_term(term, PLANE), PLANE) is not None) == is_flux


class Heated:
    """A closed form, standing in for the fit of an input."""

    variables, lower, upper = PAIR, np.zeros((1, 2)), np.ones((1, 2))

    def __call__(self, term, /, t, x):
        return {"v": x, "v_x": 1 + 0 * x}[term] + 0 * t


@pytest.mark.parametrize("measured", [True, False])
def test_a_diffusivity_that_follows_another_field(measured):
    law = [varied("u_t", {"u_xx": curve("v", lambda v: 0.1 * (1 + v) ** 2, -0.1, 1.1, True)}, variables=PAIR)]
    exact = CASES["graded"][1]
    start, ends = {"u": exact(0, X)}, [{"u": lambda t, end=end: exact(t, end)} for end in (0, 1)]
    if not measured:
        law, start = [*law, Equation("v_t", {"1": 0.0}, variables=PAIR)], start | {"v": X}
    assert missed(simulate(law, start=start, boundary=ends, field=Heated(), t=T, x=X), exact) < 5e-4


def test_a_run_beyond_a_curve_says_so():
    with pytest.warns(RuntimeWarning, match="known only for t from 0 to 1"):
        simulate(CASES["ageing"][0], start=np.sin, t=[0, 2], x=RING)


@pytest.mark.parametrize("conservative", [False, True])
@pytest.mark.parametrize(
    ("term", "root", "mode"),
    [("u_xx + u_x/x", ROOT, lambda x: special.j0(ROOT * x)), ("u_xx + 2*u_x/x", np.pi, np.sinc)],
    ids=["cylinder", "sphere"],
)
def test_a_radius_from_zero(term, root, mode, conservative):
    law = varied("u_t", {term: curve("x", lambda x: 0.1 + 0 * x, conservative=True) if conservative else 0.1})
    run = simulate(law, start=mode, boundary=0, t=T, x=X)
    assert missed(run, lambda t, x: np.exp(-0.1 * root**2 * t) * mode(x)) < 1e-4


def test_a_disc_with_a_slope_through_its_centre():
    def exact(t, x, y):
        roots = [special.jn_zeros(m, 1)[0] for m in range(3)]
        return sum(np.exp(-0.05 * k**2 * t) * special.jv(m, k * x) * np.cos(m * y) for m, k in enumerate(roots))

    law = Equation("u_t", {"u_xx + u_x/x + u_yy/x**2": 0.05}, variables=PLANE)
    options = {"boundary": {"x": 0, "y": "periodic"}, "t": T, "x": X[::2], "y": RING[::2]}
    assert missed(simulate(law, start=lambda x, y: exact(0, x, y), **options), exact) < 1e-3


@pytest.mark.parametrize(
    ("law", "start", "exact"),
    [
        (Equation("u_t", {"u": 1.0, "u**2": -1.0}, variables=POINT), 0.01, lambda t: 1 / (1 + 99 * np.exp(-t))),
        (Equation("u_tt", {"u": -9.0}, variables=POINT), {"u": 0, "u_t": 3e-12}, lambda t: 1e-12 * np.sin(3 * t)),
        (
            varied("u_t", {"u": curve("t", np.cos, high=20, count=4001)}, variables=POINT),
            1,
            lambda t: np.exp(np.sin(t)),
        ),
        (Equation("u_t", {"u": -1e7, "sin(t)": 1e7}, variables=POINT), 0, np.sin),
    ],
    ids=["logistic", "harmonic", "seasonal", "stiff"],
)
def test_ordinary_equations(law, start, exact):
    assert missed(simulate(law, start=start, t=20 * X), exact) < 1e-5
    assert missed(simulate(law, start=start, t=[0, 20], at={"t": [7.3, 0.2, 19]}), exact) < 1e-5


def test_predator_and_prey_keep_their_invariant():
    both = Variables(("t",), ("u", "v"))
    laws = [Equation("u_t", {"u": 1, "u*v": -1}, variables=both), Equation("v_t", {"u*v": 1, "v": -1}, variables=both)]
    u, v = simulate(laws, start={"u": 3, "v": 1}, t=30 * X).fields.values()
    assert np.ptp(u + v - np.log(u * v)) < 1e-6 < 2 < np.ptp(u)


@pytest.mark.parametrize(
    ("law", "boundary", "exact"),
    [
        (Equation("u_xx", {"u": 4.0}, variables=LINE), ({"u_x": 0}, np.cosh(2)), lambda x: np.cosh(2 * x)),
        (Equation("u_xx", {"u_x**2/u": 2.0}, variables=LINE), (1, 0.5), lambda x: 1 / (1 + x)),
        (
            varied("u_xx", {"1": curve("x", lambda x: -9 * np.sin(3 * x))}, variables=LINE),
            (0, np.sin(3)),
            lambda x: np.sin(3 * x),
        ),
        (Equation("u_xx + u_x/x", {"1": -4.0}, variables=LINE), 0, lambda x: 1 - x**2),
        (
            Equation("u_xx + u_yy", {"u": -16 - np.pi**2}, variables=PLATE),
            {"x": (0, lambda y: np.sin(4) * np.sin(np.pi * y)), "y": 0},
            lambda x, y: np.sin(4 * x) * np.sin(np.pi * y),
        ),
    ],
    ids=["fin", "nonlinear", "source", "wire", "Helmholtz"],
)
def test_steady_laws(law, boundary, exact):
    names = law.variables.coordinates
    grid, points = dict.fromkeys(names, X), dict(zip(names, np.random.default_rng(0).random((2, 20)), strict=False))
    assert missed(simulate(law, boundary=boundary, **grid), exact) < 1e-4
    assert missed(simulate(law, boundary=boundary, at=points, **grid), exact) < 1e-4


def test_a_steady_law_near_resonance_says_so():
    with pytest.warns(RuntimeWarning, match="close to a resonance"):
        simulate(Equation("u_xx", {"u": -9.8}, variables=LINE), boundary=(0, 1), x=X)


ROD = {"start": 0, "boundary": 0, "t": T, "x": X}


@pytest.mark.parametrize(
    ("law", "options", "message"),
    [
        (varied("u_t", {"u_xx": curve("z", np.exp)}), ROD, "no coordinate or field"),
        (varied("u_t", {"u*u_x": layers(2)}), ROD, "Only a diffusion"),
        (varied("u_t", {"u_xx": curve("x", np.exp, 1, 0)}), ROD, "rising places"),
        (varied("u_t", {"u_xx": curve("x", lambda x: x - 0.5, conservative=True)}), ROD, "ill-posed"),
        (Equation("u_t", {"u_xx": 1.0}, curves={"u_x": layers(2)}), ROD, "no term of the equation"),
        (Equation("u_t", {"u_xx + u_x/x": 1.0}), ROD | {"boundary": None}, "cannot be periodic"),
        (Equation("u_t", {"u**2": 1.0}, variables=POINT), {"start": 2, "t": T}, r"blows up.*t = 0\.(5|49)"),
        (Equation("u_t", {"u": 1.0}, variables=POINT), {"start": T, "t": T}, "one number"),
        (Equation("u_t", {"u": 1.0}, variables=POINT), {"start": 1, "boundary": 0, "t": T}, "no boundary"),
        (Equation("u_xx", {"1": 1.0}, variables=LINE), {"boundary": {"u_x": 0}, "x": X}, "no single solution"),
        (Equation("u_xx", {"exp(u)": -5.0}, variables=LINE), {"boundary": 0, "x": X}, "may have none"),
        (Equation("u_xx", {"1": 1.0}, variables=LINE), {"x": X}, "Give them with boundary="),
        (Equation("u_xx", {"u_yy": 1.0}, variables=PLATE), {"boundary": 0, "x": X, "y": X}, "wave equation"),
        (Equation("u_xx", {"u": 1.0}, variables=Variables(("x", "y", "z", "w"), ("u",))), {}, "up to three space"),
    ],
)
def test_bad_input_names_its_cause(law, options, message):
    with pytest.raises(InputError, match=message):
        simulate(law, **options)
