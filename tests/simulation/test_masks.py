"""Runs inside a mask, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import i0, j0, jn_zeros

from pdeready import Equation, InputError, Measurements, simulate
from pdeready.results.curve import Curve
from pdeready.terms.algebra import Variables
from tests.results.made import mode_result

PLANE = Variables(("t", "x", "y"), ("u",))
LAPLACIAN, BILAPLACIAN = "u_xx + u_yy", "u_xxxx + 2*u_xxyy + u_yyyy"
SIDE = np.linspace(-1.05, 1.05, 64)
GRID = {"t": [0, 0.5], "x": SIDE, "y": SIDE}
R = np.hypot(SIDE[:, None], SIDE)
HELD, INSULATED = jn_zeros(0, 1)[0], jn_zeros(1, 1)[0]  # the wavenumbers of a disc's first modes


def law(terms, lhs="u_t", **options):
    return Equation(lhs, terms, variables=PLANE, **options)


def disc(x, y):
    return x**2 + y**2 < 1


def frames(run, name="u"):
    return run.fields[name].reshape(-1, *(len(np.unique(run.coords[axis])) for axis in "xy"))


@pytest.mark.parametrize(
    ("equation", "boundary", "k", "factor"),
    [
        (law({LAPLACIAN: 0.1}), None, INSULATED, np.exp(-0.05 * INSULATED**2)),
        (law({LAPLACIAN: 0.3}), 20, HELD, np.exp(-0.15 * HELD**2)),
        (law({LAPLACIAN: 2.0}, "u_tt"), 20, HELD, np.cos(0.5 * 2**0.5 * HELD)),
        (law({BILAPLACIAN: -0.005}), "insulated", INSULATED, np.exp(-0.0025 * INSULATED**4)),
    ],
    ids=["insulated", "held", "drum", "fourth order"],
)
def test_the_first_mode_of_a_disc(equation, boundary, k, factor):
    start = np.where(R < 1, 20 + j0(k * R), np.nan)
    u = frames(simulate(equation, start=start, mask=disc, boundary=boundary, **GRID))[-1]
    assert np.array_equal(np.isfinite(u), R < 1)
    assert np.nanmax(np.abs(u - 20 - factor * j0(k * R))) < 0.015


@pytest.mark.parametrize(
    "equation",
    [
        law({"u_xx": 0.1, "u_yy": 0.2, "u_xy": 0.1}),
        law({"(u*u_x)_x + (u*u_y)_y": 0.1}),
        law({LAPLACIAN: -0.01, BILAPLACIAN: -1e-4, "(u**3)_xx + (u**3)_yy": 0.01}),
        law({LAPLACIAN: 0.1}, curves={LAPLACIAN: Curve("x", (-2, 2), (0.05, 0.2), (0, 0), conservative=True)}),
    ],
    ids=["anisotropic", "porous", "Cahn-Hilliard", "layered"],
)
def test_an_insulated_sample_keeps_its_total(equation):
    x, y = np.linspace(-1, 1, 30), np.linspace(-0.7, 0.7, 25)
    ring = disc(x[:, None], y) & ~disc(4 * x[:, None] - 1, 4 * y)  # it has a hole, and the rectangle cuts it
    u = frames(simulate(equation, start=lambda x, y: 1.5 + np.sin(3 * x + 2 * y), mask=ring, t=[0, 1], x=x, y=y))
    assert np.nansum(u[1]) == pytest.approx(np.nansum(u[0]), rel=1e-9)
    assert np.nanstd(u[1]) < 0.9 * np.nanstd(u[0])


def test_an_edge_that_changes_is_followed_at_any_points():
    def exact(t, x, y):
        return np.exp(-0.5 * t) * np.sin(x + 2 * y)

    at = {"t": 0.4, "x": np.array([0.13, 0.7, 1.0]), "y": np.array([0.2, -0.6, 1.0])}
    start = exact(0, SIDE[:, None], SIDE)
    run = simulate(law({LAPLACIAN: 0.1}), start=start, mask=disc, boundary=exact, at=at, **GRID)
    np.testing.assert_allclose(run.fields["u"], exact(*at.values()) * [1, 1, np.nan], atol=0.002)


def test_steady_laws_in_a_disc_and_around_a_hole():
    variables = Variables(("x", "y"), ("u",))
    u = frames(simulate(Equation(LAPLACIAN, {"u": 4.0}, variables=variables), mask=disc, boundary=1, x=SIDE, y=SIDE))
    assert np.nanmax(np.abs(u - i0(2 * R) / i0(2))) < 0.02

    def flow(x, y):  # the potential of a stream past a cylinder
        return x * (1 + 0.16 / (x**2 + y**2))

    sides = {
        axis: tuple(lambda s, e=e, a=axis: flow(*(e, s)[:: 1 if a == "x" else -1]) for e in SIDE[[0, -1]])
        for axis in "xy"
    }
    u = frames(
        simulate(Equation(LAPLACIAN, {"u": 0.0}, variables=variables), mask=R > 0.4, boundary=sides, x=SIDE, y=SIDE)
    )
    assert np.nanmax(np.abs(u - flow(SIDE[:, None], SIDE))) < 0.03


def test_a_periodic_channel():
    x, y = np.linspace(0, 2 * np.pi, 32, endpoint=False), np.linspace(-1.95, 1.95, 40)
    options = {"mask": lambda x, y: abs(y) < 1, "boundary": {"x": "periodic", "mask": 0}, "t": [0, 1], "x": x, "y": y}
    u = frames(
        simulate(law({LAPLACIAN: 0.1, "u_x": -1.0}), start=lambda x, y: np.sin(x) * np.cos(np.pi * y / 2), **options)
    )
    exact = np.exp(-0.1 - np.pi**2 / 40) * np.sin(x[:, None] - 1) * np.cos(np.pi * y / 2)
    assert np.nanmax(np.abs(u[1] - exact)) < 0.001


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_result_is_replayed_inside_its_own_film():
    result, side = mode_result("xy"), np.linspace(0, 2, 40)
    t, x, y = np.ix_(np.linspace(0, 2, 5), side, side[:30])
    inside = disc(x - 0.9, 1.4 * y - 1)
    film = Measurements.from_grid(
        {"t": t.ravel(), "y": y.ravel(), "x": x.ravel()},
        {"u": np.where(inside, result.field("u", t=t, x=x, y=y), np.nan).transpose(0, 2, 1)},
    )
    heat = replace(result.candidates[0], equations={"u": law({LAPLACIAN: 0.25 / np.pi**2})})
    field = replace(result.field, lower=np.zeros((1, 3)), upper=np.array([[2, 2, side[29]]]))
    result = replace(result, data=(film,), candidates=(heat,), fitted=(field,))
    grid = {"t": t.ravel(), "x": side, "y": side[:30]}
    np.testing.assert_allclose(frames(simulate(result, **grid)), film.grid.fields["u"].transpose(0, 2, 1), atol=1e-4)
    assert np.isfinite(simulate(result, mask=False, **grid).fields["u"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mask": np.ones((3, 3))}, "has the shape"),
        ({"mask": R > 9}, "holds no point"),
        ({"mask": "cell.png"}, "real numbers"),
        ({"mask": lambda x: x}, "function of the arrays"),
        ({"mask": disc, "boundary": {"u_x": 1}}, "'insulated' or has a value"),
        ({"mask": disc, "boundary": {"x": (0, "fitted")}}, "all edges are 'fitted'"),
        ({"mask": disc, "boundary": {"mask": 0, "z": 0}}, "not z"),
        ({"mask": R < 0.1, "boundary": "fitted"}, "so thin"),
        ({"mask": disc, "start": np.where(R < 0.5, 1, np.nan)}, "finite"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        simulate(law({LAPLACIAN: 0.1}), **{"start": 1} | options, **GRID)
