"""Errors that travel with a result. The fields are closed forms."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pdeready
from pdeready import Equation, InputError, Measurements
from tests.results.made import heat_result

NOISE, K = 0.05, np.array([1.0, 2.0, 3.0])


def plume(t, x, order=0):
    """A derivative along x of a solution of u_t = 0.1 u_xx - 0.3 u."""
    t, x = np.asarray(t)[..., None], np.asarray(x)[..., None]
    return np.sum(K**order * np.exp(-(0.1 * K**2 + 0.3) * t) * np.sin(K * x + K + order * np.pi / 2), -1)


def fitted(terms=("u_xx", "u"), errors=None, **options):
    rng = np.random.default_rng(1)
    t, x = rng.uniform(0, 2, 1500), rng.uniform(0, 6, 1500)
    data = Measurements.from_points({"t": t, "x": x}, {"u": plume(t, x) + rng.normal(0, NOISE, 1500)}, errors=errors)
    return pdeready.fit(data, list(terms), time_order=1, method="quick", progress=False, **options)


@pytest.fixture(scope="module")
def result():
    return fitted()


def test_the_covariance_is_that_of_least_squares_on_the_closed_form(result):
    """That knows the start's three wavenumbers, so its errors are a little smaller."""
    t, x = (each[:, None] for each in result.data[0].coords.values())
    decay = np.exp(-(0.1 * K**2 + 0.3) * t)
    modes = decay * np.sin(K * x + K)
    slopes = np.column_stack([-(t * modes) @ K**2, (t * modes).sum(1), modes, decay * np.cos(K * x + K)])
    expected = NOISE**2 * np.linalg.inv(slopes.T @ slopes)[:2, :2]
    covariance = result.equation.covariance
    assert covariance.loc[["u_xx", "u"], ["u_xx", "u"]].to_numpy() / expected == pytest.approx(1.3, abs=0.4)
    assert covariance.loc["u", "u"] == pytest.approx(result.equation.stderr["u"] ** 2)


def test_a_derived_quantity_has_the_error_of_sampled_coefficients(result):
    equation = result.equation
    draws = np.random.default_rng(0).multivariate_normal([*equation.coefficients.values()], equation.covariance, 20000)
    drawn = dict(zip(equation.coefficients, draws.T, strict=True))

    def length(c):
        return np.sqrt(-c["u_xx"] / c["u"])

    value, error = result.derived(length)
    assert abs(value - np.sqrt(1 / 3)) < 3 * error and error == pytest.approx(length(drawn).std(), rel=0.03)
    values, errors = equation.derived(lambda c: c["(u_x)_x"] * K)
    assert errors == pytest.approx(K * equation.stderr["u_xx"]) and values.shape == (3,)
    assert result.derived(lambda c: c["u", "u_xx"]) == pytest.approx((values[0], errors[0]))


# The weak prior allows ripples that a smooth truth lacks, so the bands of derivatives err on the wide side.
@pytest.mark.parametrize(("term", "widest"), [("u", 2), ("u_x", 3), ("u_xx", 3)])
def test_bands_cover_the_truth_and_are_not_needlessly_wide(result, term, widest):
    t, x = np.meshgrid(np.linspace(0.05, 1.95, 20), np.linspace(0.1, 5.9, 30))
    lower, upper = result.band(term, t=t, x=x)
    missed = ((lower + upper) / 2 - plume(t, x, term.count("x"))) / ((upper - lower) / 4)
    assert np.mean(np.abs(missed) < 2) > 0.85 and np.std(missed) > 1 / widest


@pytest.fixture(params=["band", "field", "on_grid"])
def read(request, result):
    return {"band": result.band, "field": result.field, "on_grid": result.field.on_grid}[request.param]


def test_derivatives_beyond_the_spline_and_coordinates_that_are_no_numbers_are_refused(result, read):
    for name, degree in zip("tx", result.field.degrees, strict=True):
        assert np.all(read("u_" + name * degree, t=1, x=K))
        with pytest.raises(InputError, match=f"degree {degree} in {name}"):
            read(f"u + exp(u_{name * (degree + 1)})", t=1, x=K)
    for bad in (np.nan, np.inf, None):
        with pytest.raises(InputError, match="x holds NaN or infinity"):
            read("u", t=1, x=[1, bad])


@pytest.mark.parametrize(
    ("term", "x", "message"),
    [("u", 60, "covers x from"), ("u_x", -1, "covers x from"), ("log(u)", 3, r"log\(u\) is undefined .* 1 of 2")],
)
def test_a_meaningless_value_warns_once_and_spoils_no_other(read, term, x, message):
    with pytest.warns(RuntimeWarning, match=message) as caught:
        values = np.ravel(read(term, t=1, x=[6, x]))
    assert len(caught) == 1 and values[::2] == pytest.approx(np.ravel(read(term, t=1, x=[6])))


@pytest.mark.filterwarnings("error")
def test_the_edges_of_the_range_and_no_points_pass_in_silence(read):
    assert np.isfinite(read("1/u", t=[0, 2], x=[0, 6])).all() and not np.size(read("u", t=1, x=[]))


@pytest.mark.parametrize("term", ["1/u", "log(u**2)", "tan(u + 1.5708)"])
def test_a_band_that_reaches_a_singularity_warns(result, term):
    x = np.linspace(0, 6, 2000)
    with pytest.warns(RuntimeWarning, match="1 of 2 points .* singular"):
        result.band(term, t=1, x=[0, x[np.abs(result.field(t=1, x=x)).argmin()]])


@pytest.mark.parametrize("stacks", [{}, {"coefficients": np.full((48, 1), np.nan)}])
def test_an_uncertainty_that_was_lost_is_refused(result, stacks):
    with pytest.raises(InputError, match="could not be computed"):
        replace(result, spreads=(replace(result.spreads[0], changes=(stacks,)),)).band(t=1, x=1)


@pytest.mark.filterwarnings("error")
def test_a_band_widens_to_cover_a_gap_in_an_ode():
    t, gap = np.r_[0:3:60j, 7:10:60j], np.linspace(4, 6, 5)
    data = Measurements.from_points({"t": t}, {"u": np.cos(t) + np.random.default_rng(0).normal(0, 0.02, len(t))})
    lower, upper = pdeready.fit(data, ["u"], time_order=2, progress=False).band(t=gap)
    assert np.all((lower < np.cos(gap)) & (np.cos(gap) < upper))


def test_a_band_outside_the_sample_of_a_film_warns():
    result = pdeready.load_result(Path(__file__).parents[1] / "files" / "result-v3-film.h5")
    (data,) = result.data
    axes = data.grid.axes
    mask = np.ones(data.grid.shape[1:], bool)
    mask[:4, -4:] = False
    holed = replace(result, data=(Measurements.from_grid(axes, {"u": data.grid.fields["u"][:]}, mask=mask),))
    down, across = list(axes)[1:]
    with pytest.warns(RuntimeWarning, match="2 of 4 points lie outside the film's sample"):
        holed.band(t=[[0.2], [0.5]], **{down: axes[down][1], across: axes[across][[1, -2]]})


def test_the_measure_of_fit_passes_the_true_law_and_fails_a_false_one(result):
    assert result.goodness.noise == "neighbours" and result.goodness.p_value > 0.01
    assert 1400 < result.goodness.degrees_of_freedom < 1498 and "degrees of freedom" in str(result)
    assert fitted(["u_xx"]).goodness.p_value < 1e-4


def test_given_uncertainties_are_taken_at_their_word():
    result = fitted(["u_xx"], {"u": NOISE / 2}, known={"u": -0.3})
    assert result.goodness.noise == "given" and result.goodness.reduced == pytest.approx(4, rel=0.1)
    assert result.equation.covariance["u"].tolist() == [0, 0]


def test_all_of_it_is_saved_and_in_the_json(result, tmp_path):
    result.save(tmp_path / "run.h5")
    loaded = pdeready.load_result(tmp_path / "run.h5")
    np.testing.assert_array_equal(loaded.band("u_t", t=1, x=K), result.band("u_t", t=1, x=K))
    assert loaded.equation.covariance.equals(result.equation.covariance) and loaded.goodness == result.goodness
    document = json.loads(loaded.to_json())
    assert document["equations"][0]["covariance"]["u"]["u_xx"] == result.equation.covariance.loc["u", "u_xx"]
    assert document["goodness"]["reduced"] == result.goodness.reduced


def test_what_cannot_be_given_is_refused(result):
    old = pdeready.load_result(Path(__file__).parents[1] / "files" / "result-v1.h5")
    assert old.derived(lambda c: 2 * c["u_xx"]) == pytest.approx((0.1006434, 0.00246))
    refusals = {
        "holds no bands": lambda: old.band("u", t=0, x=0),
        "paper's method": lambda: heat_result(verdict=None).band("u", t=0, x=0),
        "from 0 to 0": lambda: result.band("u", 1, t=0, x=0),
        "coordinates t, x": lambda: result.band("u", t=0),
        "correlations": lambda: replace(result.equation, correlation=()).covariance,
        "no standard errors": lambda: Equation("u_t", {"u": 1}).covariance,
        "no term 'u_x'": lambda: result.derived(lambda c: c["u_x"]),
        "takes a function": lambda: result.derived("u_xx"),
        "real number": lambda: result.derived(lambda c: None),
    }
    for message, call in refusals.items():
        with pytest.raises(InputError, match=message):
            call()


@pytest.mark.parametrize("experiment", [1, -2, "first"])
def test_a_function_of_an_experiment_that_is_not_there_is_refused(experiment):
    with pytest.raises(InputError, match="from 0 to 0"):
        heat_result().as_function(experiment)
