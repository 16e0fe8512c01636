"""Coefficients that vary over a plane, against a plain spectral solver."""

import json
from pathlib import Path

import numpy as np
import pytest

import pdeready
from pdeready import InputError, Measurements
from pdeready.cli import main
from tests.moments.made import LAPLACIAN, PLANE, SIDE, VIEW, T, X, film, heat, laplacian, noisy, start, stepped

PLACES = np.meshgrid(*[np.arange(SIDE) * X[1]] * 2, indexing="ij")
DIFFUSIVITY = 0.06 * (1 + 0.3 * np.sin(PLACES[0]) * np.cos(PLACES[1]))


def conducted(first):
    return stepped(lambda u, d: d(DIFFUSIVITY * d(u, 1, 0), 1, 0) + d(DIFFUSIVITY * d(u, 0, 1), 0, 1), first, steps=2)


def holds(values, errors, true, share):
    """The map is within this share of the truth, and so is mostly its band."""
    values, errors = np.array([values, errors])
    assert np.linalg.norm(values - true) < share * np.linalg.norm(true)
    assert np.mean(np.abs(values - true) < 1.96 * errors) > 0.85 and np.median(errors) < share * np.abs(true).max()
    return True


@pytest.fixture(scope="module")
def result():
    return pdeready.discover(film(noisy(conducted(PLANE))), progress=False)


def test_discover_finds_that_a_diffusivity_needs_a_map(result):
    assert holds(*result.equation.coefficient("∇²u", x=X[:, None], y=X), DIFFUSIVITY[:VIEW, :VIEW], 0.05)
    assert result.equation.varying == {LAPLACIAN: ("x", "y")}
    assert str(result).startswith("u_t = (D(x, y) u_x)_x + (D(x, y) u_y)_y, where D(x, y) ranges from 0.04")
    assert result.verdict == "ambiguous" and "needs a map" in result.reason and not result.approximate
    assert "Derivative(D(x, y), y)" in str(result.equation.to_sympy())
    assert result.equation.coefficient("∇²u", x=1, y=2 * X[-1])[1] == np.inf
    with pytest.raises(InputError, match="Give y="):
        result.equation.coefficient("∇²u", x=1)


def test_beside_a_fault_of_the_camera_a_map_is_only_suggested():
    pattern = np.random.default_rng(1).normal(0, 0.05, (VIEW, VIEW))
    found = pdeready.discover(film(noisy(conducted(PLANE)) + pattern), progress=False)
    assert found.approximate and not found.equation.curves and "try varying={'u_xx + u_yy': 'x,y'}" in found.reason


def test_a_map_is_drawn_the_right_way_round(result):
    picture = np.asarray(pdeready.plots.varying(result).axes[0].images[0].get_array())
    assert np.median(np.abs(picture / DIFFUSIVITY[:VIEW, :VIEW].T - 1)) < 0.03


def test_a_saved_map_predicts_another_run(result, tmp_path):
    result.save(tmp_path / "result.h5")
    saved, first = pdeready.load_result(tmp_path / "result.h5"), np.fft.ifft2(start(5)).real
    assert saved.equation == result.equation
    true = conducted(first)
    run = pdeready.simulate(saved, start=true[0], boundary={"x": {"u_x": 0}, "y": {"u_y": 0}}, t=T, x=X, y=X)
    error = (run.fields["u"].reshape(true.shape) - true)[-1, 12:-12, 12:-12]
    assert error.std() < 0.02 * true[-1].std()  # the mean diffusivity leaves 6%


def test_the_command_fits_a_wind_and_a_source_with_the_axes_in_any_order(tmp_path, capsys):
    def wind(x, y):
        return 0 * x - 0.8 - 0.5 * np.sin(y)

    def source(x, y):
        return 1.5 * np.exp(-((x - 2) ** 2 + (y - 2.6) ** 2) / 0.6)

    u = noisy(
        stepped(lambda u, d: 0.03 * laplacian(u, d) + wind(*PLACES) * d(u, 1, 0) + source(*PLACES), PLANE, steps=2),
        0.05,
    )
    Measurements.from_grid({"t": T, "y": X, "x": X}, {"u": u.swapaxes(1, 2)}).save(tmp_path / "film.h5")
    options = ["--terms", "lap(u),u_x,1", "--time-order", "1", "--varying", "u_x=x,y,1=x,y", "--json", "--no-cache"]
    assert main(["fit", str(tmp_path / "film.h5"), *options]) == 0
    (found,) = json.loads(capsys.readouterr().out)["equations"]
    assert found["coefficients"][LAPLACIAN] == pytest.approx(0.03, rel=0.05)
    for term, true, share in (("u_x", wind, 0.05), ("1", source, 0.2)):
        table = found["curves"][term]
        y, x = np.ix_(table["places"], table["across"])
        assert table["along"] == "y, x" and holds(table["values"], table["errors"], true(x, y).ravel(), share)


def test_a_saved_map_beside_a_flow_still_reads():
    """Taylor and Green's vortices, with a viscosity of 0.1, stir a scalar whose diffusivity is 0.2 + 0.06 sin(x)."""
    saved = pdeready.load_result(Path(__file__).parents[1] / "files" / "result-v3-map.h5")
    assert saved.equations["u"].coefficients["∇²u"] == pytest.approx(0.1, rel=0.05) and "∇p" in str(saved)
    values, _ = saved.equations["c"].coefficient("∇²c", x=(x := np.array([1.5, 3])), y=2)
    assert values == pytest.approx(0.2 + 0.06 * np.sin(x), rel=0.05)


@pytest.mark.parametrize(
    ("count", "axes", "message"),
    [(0, ("x", "t"), "both axes of a plane"), (0, ("x", "y", "t"), "or two axes"), (900, ("x", "y"), "needs a film")],
)
def test_a_map_needs_both_axes_of_a_film(count, axes, message):
    data = film(heat())
    with pytest.raises(InputError, match=message):
        pdeready.fit(data.sample(count) if count else data, ["∇²u"], varying={"∇²u": axes})
