"""Films of closed forms, predicted from their first frames and the rim of their sample."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from pdeready import Candidate, Equation, InputError, Measurements, Settings, validate
from pdeready.measurements.frames import StoredFrames
from pdeready.measurements.grid import Grid
from pdeready.measurements.model import with_grid
from pdeready.results.camera import Camera
from pdeready.results.instrument import Diagnosis
from pdeready.terms.algebra import Variables
from tests.results.made import heat_result

PLANE = Variables(("t", "x", "y"), ("u",))
LAPLACIAN = "u_xx + u_yy"
HEAT = Equation("u_t", {LAPLACIAN: 0.02}, variables=PLANE)
AXES = {"t": np.linspace(0, 2, 50), "y": np.linspace(-1, 1, 36), "x": np.linspace(-1, 1.2, 44)}
T, Y, X = np.ix_(*AXES.values())
RING = (X**2 + Y**2 < 1)[0] & ((X - 0.4) ** 2 + Y**2 > 0.03)[0]


def spot(t=T, x=X, y=Y):
    return 1 + np.exp(-((x + 0.1) ** 2 + (y - 0.2) ** 2) / (0.08 * (t + 1))) / (t + 1)


def noisy(values, noise=0.01):
    return values + noise * np.random.default_rng(0).standard_normal(values.shape)


def film(values, axes=AXES, **maps):
    small = Measurements.from_grid(dict.fromkeys(axes, np.arange(2)), {"u": np.ones((2, 2, 2))})
    return with_grid(small, Grid(axes, {"u": values}, **maps))


def misfit(found, exact=spot):
    return np.abs(found.prediction.fields["u"] - exact(**found.run.coords))[found.scored["u"]]


@pytest.mark.parametrize("marked", ["nothing", "NaN", "mask"])
def test_the_true_law_reaches_the_noise_inside_the_sample(marked):
    values = noisy(spot())
    run = film(np.where(RING, values, np.nan)) if marked == "NaN" else film(values)
    run = film(np.where(RING, values, 99), mask=RING) if marked == "mask" else run
    true, wrong = validate(HEAT, run), validate(replace(HEAT, coefficients={LAPLACIAN: 0.04}), run)
    assert true.run is run and misfit(true).max() < 0.015
    assert true.noise * true.scores["u"].deviation == pytest.approx(0.01, rel=0.05)
    assert true.error == pytest.approx(true.noise, rel=0.1) and min(wrong.error, true.baseline) > 2 * true.error


def test_the_prediction_never_sees_the_readings_that_score_it():
    run = film(noisy(spot()), mask=RING)
    first = validate(HEAT, run)
    second = validate(HEAT, replace(run, fields={"u": run.fields["u"] + 0.03 * first.scored["u"]}))
    np.testing.assert_allclose(second.prediction.fields["u"], first.prediction.fields["u"], atol=1e-12)
    assert second.error > 2 * first.error


@pytest.mark.parametrize(
    ("lhs", "terms", "exact"),
    [
        ("u_tt", {LAPLACIAN: 1.0}, lambda t, x, y: np.sin(3 * x + 4 * y - 5 * t)),
        ("u_t", {"u_x": -0.5, "u_y": 0.3}, lambda t, x, y: np.sin(4 * x - 2 * t) * np.cos(3 * y + 0.9 * t)),
        ("u_t", {"u_xxxx + 2*u_xxyy + u_yyyy": -1e-3}, lambda t, x, y: np.exp(-0.625 * t) * np.sin(3 * x + 4 * y)),
        ("u_t", {LAPLACIAN: 0.02, "u_x**2 + u_y**2": 0.02}, lambda t, x, y: np.log(spot(t, x, y))),
        ("u_t", {"(u*u_x)_x + (u*u_y)_y": 1.0}, lambda t, x, y: (t + 1) ** -0.5 / 2 - (x**2 + y**2) / (8 * t + 8)),
    ],
    ids=["membrane", "drift", "fourth order", "growth", "porous"],
)
def test_laws_of_films(lhs, terms, exact):
    values = exact(T, X, Y)
    found = validate(Equation(lhs, terms, variables=PLANE), film(noisy(values, 0.01 * values.std()), mask=RING))
    assert found.error < 2 * found.noise and found.baseline > 5 * found.error


def test_a_front_that_spreads_into_noise_around_zero():
    barenblatt = np.maximum((T + 1) ** -0.5 / 20 - (X**2 + Y**2) / (8 * T + 8), 0)
    law = Equation("u_t", {"(u*u_x)_x + (u*u_y)_y": 1.0}, variables=PLANE)
    found = validate(law, film(noisy(barenblatt, 0.001)))
    assert found.error < 1.2 * found.noise and found.baseline > 2 * found.error


@pytest.mark.parametrize("frames", [3, 4, 8, 34, 49])
def test_few_frames_at_uneven_times(frames):
    t = np.geomspace(1, 2, frames) - 1
    assert misfit(validate(HEAT, film(spot(t[:, None, None]), AXES | {"t": t}))).max() < 0.002


def test_gaps_and_wild_pixels_are_no_edges():
    values, rng = noisy(spot()), np.random.default_rng(1)
    values[rng.random(values.shape) < 0.02] = values[:, 10, 10] = values[7] = np.nan
    values[0, 20, 20] = values[20, 1, 9] = 50
    found = validate(HEAT, film(values))
    assert found.notes == ("Wild readings set aside: 2.",) and found.error < 1.2 * found.noise


def test_a_measured_input_drives_a_film():
    shape = np.sin(2 * X) * np.cos(Y)
    run = Measurements.from_grid(AXES, {"u": np.sin(2 * T) * shape, "f": (2 * np.cos(2 * T) + np.sin(2 * T)) * shape})
    law = Equation("u_t", {LAPLACIAN: 0.2, "f": 1.0}, variables=replace(PLANE, fields=("u", "f")))
    assert validate(law, run).error < 0.002


def test_a_large_film_is_binned_as_it_is_read_and_its_pictures_are_applied():
    side = np.linspace(-1, 1, 400)
    gain, dark = 1 - 0.3 * side[:, None] * side, 100 + 50 * side + 0 * side[:, None]

    def read(numbers):
        return ((dark + 1000 * gain * spot(AXES["t"][k], side, side[:, None])).round() for k in numbers)

    frames = StoredFrames((50, 400, 400), np.dtype(np.uint16), read)
    run = film(frames, AXES | {"y": side, "x": side}, flat={"u": dark + 500 * gain}, background={"u": dark})
    tracemalloc.start()
    found = validate(HEAT, run, grid=40)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16 * frames.size  # as points, it would take 32 bytes a value
    assert "binned 10 × 10" in found.notes[0] and found.run.grid.shape == (50, 40, 40)
    assert misfit(found, lambda **coords: 1000 * spot(**coords)).max() < 6


@pytest.fixture
def filmed():
    """A result whose camera saw five frames before a bleach, flicker, vignetting, dust and a bright outside."""
    gains, dust = 1 + 0.1 * np.sin(np.arange(45)), (np.hypot(X + 0.4, Y + 0.3) < 0.1)[0]
    maps = {"flat": 1 - 0.2 * (X**2 + Y**2)[0], "background": 3 + X[0] + Y[0], "dust": dust, "outside": ~RING}
    gains[20] = np.nan  # a frame that the fit skipped
    camera = Camera(1, (5, 50), gains, gains[::-1] - 1, maps)
    values = np.array([np.full(RING.shape, 7.0)] * 5 + [camera.reading(k, spot()[k]) for k in range(5, 50)])
    law = replace(HEAT, stderr={LAPLACIAN: 0.0})  # as if it were known, so that nothing is fitted again
    return heat_result(
        candidates=(Candidate({"u": law}, 0.01),),
        data=(film(noisy(np.nan_to_num(values, nan=9), 0.003)),),
        instrument_by_experiment=({"u": Diagnosis(0.003, camera=camera)},),
        settings=Settings(),
    )


def test_a_result_undoes_its_camera_in_any_part_of_its_own_film(filmed):
    (whole,) = filmed.data
    for run, first in [(whole, 5), (whole.where(t=(AXES["t"][9], None), x=(-0.8, None)), 9), (None, 35)]:
        found = validate(filmed, run)
        assert found.run.grid.axes["t"][0] == AXES["t"][first] and misfit(found).max() < 0.02
        assert found.error < 1.2 * found.noise and ("no test on unseen" in str(found)) == (run is not None)
    assert not validate(filmed, film(noisy(spot()))).notes


def test_bad_films_name_their_cause(filmed):
    with pytest.raises(InputError, match="so thin"):
        validate(HEAT, film(spot(), mask=(np.abs(X + Y) < 0.2)[0]))
    with pytest.raises(InputError, match="before a bleach"):
        validate(filmed, filmed.data[0].where(t=(None, 0.15)))
