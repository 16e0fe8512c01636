"""Closed forms in three dimensions."""

import numpy as np
import pytest
from scipy.special import j1, jn_zeros

from pdeready import Equation, InputError, Measurements, simulate, validate
from pdeready.terms.algebra import Variables

VOLUME, SOLID = Variables(("t", "x", "y", "z"), ("u",)), Variables(("x", "y", "z"), ("u",))
LAPLACIAN = "u_xx + u_yy + u_zz"
HEAT = Equation("u_t", {LAPLACIAN: 0.05}, variables=VOLUME)
BOX = {"x": np.linspace(-1, 1, 16), "y": np.linspace(-1, 1, 17), "z": np.linspace(-1, 1, 18)}
RING = np.arange(16) * np.pi / 8


def error(run, exact):
    return np.nanmax(np.abs(run.fields["u"] - exact(**run.coords)))


def faces(exact):
    """The solution as a function of time, if it has any, and of the two coordinates along each face."""

    def face(place, side):
        return lambda *others: exact(*others[: len(others) - 2 + place], side, *others[len(others) - 2 + place :])

    return {axis: [face(place, side) for side in (-1, 1)] for place, axis in enumerate("xyz")}


def test_a_box_follows_what_holds_on_its_faces_at_any_points():
    def exact(t, x, y, z):
        return np.exp(-0.3 * t) * np.sin(x + 2 * y - z + 1)

    at = dict(zip("txyz", np.random.default_rng(0).uniform(0, 1, (4, 50)), strict=True))
    run = simulate(HEAT, start=lambda *x: exact(0, *x), boundary=faces(exact), t=[0, 1], at=at, **BOX)
    assert error(run, exact) < 1e-3


def test_a_masked_ball_cools_by_its_first_mode():
    def exact(t, x, y, z):
        return np.exp(-0.05 * np.pi**2 * t) * np.sinc(np.sqrt(x**2 + y**2 + z**2))

    run = simulate(HEAT, start=lambda *x: exact(0, *x), boundary=0, mask=lambda *x: exact(0, *x) > 0, t=[0, 1], **BOX)
    assert error(run, exact) < 0.04


def test_a_cylinder_with_a_slope_through_its_axis():
    root, law = jn_zeros(1, 1)[0], Equation("u_t", {"u_xx + u_x/x + u_yy/x**2 + u_zz": 0.05}, variables=VOLUME)

    def exact(t, x, y, z):
        return np.exp(-0.05 * (root**2 + 1) * t) * j1(root * x) * np.cos(y) * np.sin(z)

    ends, grid = {"x": 0, "y": "periodic", "z": "periodic"}, {"x": np.linspace(0, 1, 16), "y": RING, "z": RING}
    assert error(simulate(law, start=lambda *x: exact(0, *x), boundary=ends, t=[0, 1], **grid), exact) < 1e-3


def test_a_steady_law_is_solved_unless_it_has_no_single_solution():
    def exact(x, y, z):
        return np.sin(x + 2 * y - 2 * z)

    assert (
        error(simulate(Equation(LAPLACIAN, {"u": -9.0}, variables=SOLID), boundary=faces(exact), **BOX), exact) < 0.01
    )
    insulated = {axis: {f"u_{axis}": 0} for axis in BOX}
    with pytest.raises(InputError, match="no single solution"):
        simulate(Equation(LAPLACIAN, {"1": 1.0}, variables=SOLID), boundary=insulated, **BOX)


def test_a_beltrami_flow_keeps_its_shape():
    names = Variables(VOLUME.coordinates, tuple("uvwp"), flow=tuple(zip("uvw", "xyz", strict=True)))
    inertia = {c: {f"u*{c}_x": -1, f"v*{c}_y": -1, f"w*{c}_z": -1, f"p_{axis}": -1} for c, axis in names.flow}
    laws = [Equation(f"{c}_t", own | {c: -0.5}, variables=names) for c, own in inertia.items()]
    x, y, z = np.meshgrid(RING, RING, RING, indexing="ij")
    start = {"u": np.sin(z) + np.cos(y), "v": np.sin(x) + np.cos(z), "w": np.sin(y) + np.cos(x)}
    run = simulate(laws, start=start, t=[0, 0.5], x=RING, y=RING, z=RING)
    assert error(run, lambda t, x, y, z: np.exp(-0.5 * t) * (np.sin(z) + np.cos(y))) < 2e-3


@pytest.mark.parametrize("sensors", [None, 6], ids=["film", "sensors"])
def test_validate_tells_the_true_law_from_a_wrong_one(sensors):
    axes = {"t": np.linspace(0, 2, 20)} | {k: np.linspace(-1, 1, sensors or len(BOX[k])) for k in "zxy"}
    t, z, x, y = np.ix_(*axes.values())
    u = np.exp(-0.05 * 7.25 * t) * np.cos(x) * np.cos(2 * y + 0.2) * np.cos(1.5 * z)
    run = Measurements.from_grid(axes, {"u": u + np.random.default_rng(0).normal(0, 0.003, u.shape)})
    true = validate(HEAT, run, grid=sensors and 16)
    assert true.error < (5 if sensors else 1.2) * true.noise and true.baseline > 5 * true.error
    if not sensors:
        assert validate(Equation("u_t", {LAPLACIAN: 0.1}, variables=VOLUME), run).error > 5 * true.error
