"""Faults are planted in a closed-form solution, and must be named, sized and allowed for."""

import numpy as np
import pytest
from scipy.signal import lfilter

import pdeready
from pdeready import Measurements
from pdeready.criterion import Criterion
from pdeready.noise.instrument import calibrated, samplings_of
from pdeready.noise.readings import at_limits
from pdeready.noise.sampling import Sampling
from pdeready.problem.experiment import scaled
from pdeready.terms.algebra import Variables

T, X, D, NOISE = np.linspace(0, 12, 240), np.linspace(0, 2.2, 12), 0.4, 0.02


def rod(t=T[:, None], x=X):
    """Heat driven from one end at two frequencies."""
    waves = [(w, np.sqrt(w / 2 / D)) for w in (1.0, 2.3)]
    return sum(np.exp(-k * x) * np.cos(w * t - k * x) for w, k in waves)


def found(readings, **options):
    data = Measurements.from_grid({"t": T, "x": X}, {"u": readings}, **options)
    result = pdeready.discover(data, method="quick", time_order=1, space_order=2, degree=2, progress=False)
    assert set(result.equation.coefficients) == {"u_xx"}
    assert abs(result.equation.coefficients["u_xx"] - D) < 3.5 * result.equation.stderr["u_xx"] < 0.15 * D
    return result


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def white(rng):
    return NOISE * rng.normal(size=(len(T), len(X)))


def test_a_field_that_fades_to_nothing_is_not_clipped():
    points = np.random.default_rng(0).uniform(-1, 1, (2000, 2))
    sampling = Sampling.of(points, np.arange(2000), True)
    assert not at_limits(np.exp(-60 * points[:, 1] ** 2) - 0.3, sampling).any()
    assert np.array_equal(at_limits(np.maximum(points[:, 1], -0.8), sampling) < 0, points[:, 1] <= -0.8)


def test_white_noise_pays_for_no_fault(white):
    result = found(rod() + white)
    assert (result.verdict, result.approximate, result.instrument["u"].findings()) == ("confident", False, [])
    assert result.instrument["u"].noise == pytest.approx(NOISE, rel=0.05)
    assert result.unexplained["u"] == pytest.approx(NOISE / rod().std(), rel=0.07)


def test_offsets_and_gains_are_found_for_each_sensor(rng, white):
    offsets, gains = 0.1 * rng.normal(size=12), 1 + 0.05 * rng.normal(size=12)
    result = found(gains * rod() + offsets + white)
    instrument = result.instrument["u"]
    assert [sensor.position[0] for sensor in instrument.sensors] == pytest.approx(X)
    # A straight line in x is a solution itself, so no data can tell it from offsets.
    assert np.diff(instrument.offsets, 2) == pytest.approx(np.diff(offsets, 2), abs=0.015)
    assert np.diff(instrument.gains[:7], 2) == pytest.approx(np.diff(gains[:7], 2), abs=0.04)
    assert result.verdict == "confident" and "Sensors read off by" in str(result)


def test_each_frame_may_have_an_offset(rng, white):
    result = found(rod() + white + 0.05 * rng.normal(size=(len(T), 1)))
    assert result.instrument["u"].frame_offsets == pytest.approx(0.05, rel=0.2) and result.verdict == "confident"


def test_correlated_noise_widens_the_error_bar_and_is_no_remainder(white):
    result = found(rod() + lfilter([np.sqrt(1 - 0.7**2)], [1, -0.7], white, axis=0))
    assert result.instrument["u"].correlation == {"t": pytest.approx(0.7, abs=0.1)}
    assert result.equation.stderr["u_xx"] > 1.4 * found(rod() + white).equation.stderr["u_xx"]
    assert not result.approximate


def test_noise_that_grows_with_the_signal_is_seen(white):
    assert found(rod() + white * (0.5 + 4 * np.abs(rod()))).instrument["u"].growth > 3


def test_heavy_tails_are_seen(rng):
    assert found(rod() + NOISE * rng.standard_t(3, (len(T), len(X)))).instrument["u"].tails <= 5


def test_clipped_readings_count_as_bounds(white):
    readings = np.minimum(rod() + white, 0.7)
    result = found(readings)
    assert result.instrument["u"].clipped == np.sum(readings == 0.7)
    assert result.field(t=T, x=0.2).max() == pytest.approx(rod(T, 0.2).max(), rel=0.05)


def test_a_prediction_beyond_a_clipped_reading_costs_nothing(white):
    data = Measurements.from_grid({"t": T, "x": X}, {"u": np.minimum(rod() + white, 0.7)})
    own = scaled(data, Variables(("t", "x"), ("u",)), False)
    fitted = own.values + NOISE * np.random.default_rng(1).normal(size=len(own.values))
    instrument = calibrated(own, samplings_of(own), fitted, 0.0, np.ones(2), Criterion(), {})
    bound = own.values == own.values.max()
    assert bound.sum() > 50
    assert not instrument.whitened(instrument.values + 5 * bound).any()
    assert np.all(instrument.whitened(instrument.values - 5 * bound)[bound & (instrument.precision > 0)] < 0)


@pytest.mark.parametrize("fault", ["noisy", "drifting"])
def test_one_bad_sensor_is_named(rng, white, fault):
    readings = rod() + white
    readings[:, 5] += 0.3 * (rng.normal(size=len(T)) if fault == "noisy" else T / 12)
    instrument = found(readings).instrument["u"]
    sensors = instrument.sensors
    assert (instrument.growth, instrument.tails) == (1, None)
    assert np.argmax([sensor.noise for sensor in sensors]) == 5 and sensors[5].noise > 5


def test_given_uncertainties_are_used(rng, white):
    sigma = rng.choice([1.0, 12.0], white.shape)
    told, untold = found(rod() + sigma * white, errors={"u": NOISE * sigma}), found(rod() + sigma * white)
    assert told.equation.stderr["u_xx"] < 0.7 * untold.equation.stderr["u_xx"]
