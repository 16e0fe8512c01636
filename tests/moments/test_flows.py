"""Flows without pressure, against a plain solver of the vorticity and against closed forms."""

import functools
import json

import numpy as np
import pytest

import pdeready
from pdeready import InputError, Measurements
from pdeready.cli import main
from pdeready.moments.divergence import doubt_of, velocity_of
from tests.moments.made import K2, KX, KY, X, film, heat, noisy, seen, start

VISCOSITY, DRAG, TIMES = 0.03, 0.3, np.linspace(0, 1, 32)
FORCING = 1.5 * np.sin(3 * 2 * np.pi * np.arange(64) / 64) + np.zeros((64, 1))  # along x, in stripes across y
INVERSE = 1 / np.where(K2 > 0, K2, np.inf)
TERMS = {"u*u_x": -1, "v*u_y": -1, "u_xx + u_yy": VISCOSITY, "p_x": -1}


@functools.cache
def flow(seed=0, driven=False):
    """u, v and p."""

    def velocity(vorticity):
        return np.fft.ifft2([1j * KY * vorticity * INVERSE, -1j * KX * vorticity * INVERSE]).real

    def slope(f, k):
        return np.fft.ifft2(1j * k * np.fft.fft2(f)).real

    def rate(vorticity):
        (u, v), plain = velocity(vorticity), np.fft.ifft2(vorticity).real
        pushed = np.fft.fft2(-u * slope(plain, KX) - v * slope(plain, KY) - driven * slope(FORCING, KY))
        return pushed - (VISCOSITY * K2 + DRAG * driven) * vorticity

    vorticity, frames, h = 3 * start(seed, 2.0), [], TIMES[1] / 2
    for _ in TIMES:
        u, v = velocity(vorticity)
        source = 2 * (slope(u, KY) * slope(v, KX) - slope(u, KX) * slope(v, KY))
        frames.append([np.fft.fft2(u), np.fft.fft2(v), np.fft.fft2(source) * INVERSE])
        for _ in range(2):
            k1 = rate(vorticity)
            k2 = rate(vorticity + h / 2 * k1)
            k3 = rate(vorticity + h / 2 * k2)
            vorticity = vorticity + h / 6 * (k1 + 2 * k2 + 2 * k3 + rate(vorticity + h * k3))
    return seen(np.array(frames)).swapaxes(0, 1)


def measured(seed=0, driven=False, hole=False):
    u, v, _ = flow(seed, driven)
    gap = np.where(hole & (np.hypot(*np.meshgrid(X - 1.5, X - 3)) < 0.5), np.nan, 0)
    return film({"u": noisy(u, 0.05, 2 * seed) + gap, "v": noisy(v, 0.05, 2 * seed + 1) + gap}, TIMES)


def share(found, true):
    """Each frame's mean does not count."""
    return np.sqrt(np.nanvar(found - true, (1, 2)).mean() / true.var((1, 2)).mean())


@pytest.fixture(scope="module")
def free():
    return pdeready.discover(measured(), progress=False)


@pytest.fixture(scope="module")
def driven():
    return pdeready.discover(measured(driven=True, hole=True), progress=False)


def test_the_law_is_found_with_no_options_and_printed_once(free):
    assert free.verdict == "confident" and free.settings.flow == ("u", "v")
    assert free.equations["u"].coefficients == pytest.approx(TERMS, rel=0.03)
    assert list(free.equations["v"].coefficients) == ["u*v_x", "v*v_y", "v_xx + v_yy", "p_y"]
    assert list(free.equations["v"].coefficients.values()) == list(free.equation.coefficients.values())
    (line,) = str(free.candidates[0]).splitlines()
    assert line.startswith("U_t = -") and line.endswith("∇²U - ∇p, where ∇·U = 0, U = (u, v)")
    assert r"(\mathbf{U}\cdot\nabla)\mathbf{U}" in free.to_latex()
    assert free.inclusion["v"]["v*v_y"] > 0.99 > free.inclusion["v"].get("v", 0)
    assert free.derived(lambda c: c["u*u_x"] - c["v", "v*v_y"]) == pytest.approx((0, 0), abs=1e-6)


def test_the_pressure_comes_back_with_its_band(free):
    true = flow()[2]
    assert share(free.field.on_grid("p", t=TIMES, x=X, y=X), true) < 0.06
    low, high = free.band("p", t=TIMES[::4, None, None], x=X[::4, None], y=X[::4])
    true = (true - true.mean((1, 2), keepdims=True))[::4, ::4, ::4]
    assert np.mean((low < true) & (true < high)) > 0.8 and np.median(high - low) < 0.3 * true.std()


def test_a_steady_forcing_is_a_part_of_the_law_even_around_a_mask(driven):
    assert driven.verdict == "confident"
    assert driven.equation.coefficients == pytest.approx(TERMS | {"u": -DRAG, "fx": 1}, rel=0.15)
    found = driven.field.on_grid("fy_x - fx_y", t=0.5, x=X[4:22], y=X[6:-6])[0]
    assert share(found[None], -4.5 * np.cos(3 * X[6:-6]) + 0 * found[None]) < 0.25


def test_a_saved_flow_predicts_another_run(driven, tmp_path):
    driven.save(tmp_path / "flow.h5")
    saved = pdeready.load_result(tmp_path / "flow.h5")
    assert str(saved) == str(driven) and json.loads(saved.to_json())["flow"]["forcing"] == ["fx", "fy"]
    validation = pdeready.validate(saved, measured(1, True, True), progress=False)
    assert validation.error < 0.12 < validation.baseline / 3
    assert len(pdeready.plots.pressure(saved).axes) == 5


def test_a_typed_law_runs_as_taylor_and_green_found(tmp_path):
    law = "u_t = -u*u_x - v*u_y + 0.1*lap(u) - p_x; v_t = -u*v_x - v*v_y + 0.1*lap(v) - p_y"
    grid, begin = ["t=0:1:3", f"x=0:{2 * np.pi}:32", f"y=0:{2 * np.pi}:32"], ["u=1+sin(x)*cos(y)", "v=-cos(x)*sin(y)"]
    assert main(["simulate", law, "--grid", *grid, "--start", *begin, "--out", str(tmp_path / "run.csv")]) == 0
    run = pdeready.load(tmp_path / "run.csv")
    t, x, y = (run.coords[name] for name in "txy")
    np.testing.assert_allclose(run.fields["u"], 1 + np.sin(x - t) * np.cos(y) * np.exp(-0.2 * t), atol=0.01)


def test_a_volume_gives_the_viscosity_and_the_pressure_of_a_beltrami_flow():
    axes = {"t": np.linspace(0, 1, 12)} | dict.fromkeys("zyx", np.linspace(0, 5, 18))
    t, z, y, x = np.meshgrid(*axes.values(), indexing="ij")
    x, y, z = x - t, y + t / 2, z - t / 3
    eddies = np.exp(-0.2 * t) * np.array([np.sin(z) + np.cos(y), np.sin(x) + np.cos(z), np.sin(y) + np.cos(x)])
    fields = {name: noisy(eddies[k] + (1, -1 / 2, 1 / 3)[k], 0.02, k) for k, name in enumerate("uvw")}
    result = pdeready.fit(Measurements.from_grid(axes, fields), ["u*u_x", "lap(u)", "p_x"], progress=False)
    assert result.equations["w"].coefficients == pytest.approx(
        {"u*w_x": -1, "v*w_y": -1, "w*w_z": -1, "w_xx + w_yy + w_zz": 0.2, "p_z": -1}, rel=0.03
    )
    found, true = (each.reshape(12, 18, -1) for each in (result.field.on_grid("p", **axes), -np.sum(eddies**2, 0) / 2))
    assert share(found, true) < 0.06


def test_only_a_velocity_without_divergence_is_taken_for_a_flow():
    u, v, p = flow()
    assert velocity_of([film({"c": heat(), "north": noisy(v, 0.5), "east": noisy(u, 0.5, 1)})]) == ("east", "north")
    for fields in ({"u": heat(), "v": heat(1)}, {"u": u, "v": -v}, {"u": u, "v": v, "p": p}):
        assert velocity_of([film(fields)]) == ()
    assert "has a divergence" in doubt_of([film({"u": u, "v": -v}).grid], ("u", "v"))
    assert not doubt_of([measured().grid], ("u", "v"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"flow": ("u", "w")}, "for each of x, y"),
        ({"flow": "u,v", "method": "networks"}, "needs the default method"),
        ({"flow": "u,v", "time_order": 2}, "takes no time_order"),
        ({"terms": ["u*v_xx", "p_x"]}, "no part of the vectors"),
        ({"flow": "u,v", "known": {"u*u_x": -1, "v*u_y": -2}}, "has one coefficient"),
        ({"flow": "u,v", "extra_terms": {"v": ["1"]}}, "a part of the pressure"),
        ({"flow": "u,v", "varying": {"lap(u)": ("x", "y")}}, "only a scalar's terms can vary"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        pdeready.discover(measured(), **options)
