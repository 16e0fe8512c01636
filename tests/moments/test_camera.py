"""Each fault of a camera is allowed for, and reported as it was."""

import numpy as np
import pytest

import pdeready
from tests.moments.made import LAPLACIAN, PLANE, T, X, discover, film, heat, holds, laplacian, noisy, stepped

LIT = 1000 + 150 * heat()
FISHER = stepped(lambda u, d: 0.05 * laplacian(u, d) + 3 * u * (1 - u), 0.4 + 0.1 * PLANE)
RADIUS = np.hypot(*np.meshgrid(*[np.linspace(-1, 1, len(X))] * 2))
HEAT, GROWTH = {LAPLACIAN: 0.1}, {"u": 3, "u**2": -3, LAPLACIAN: 0.05}


def camera(result):
    return result.instrument["u"].camera


def test_flicker_is_measured_frame_by_frame():
    gains = 1 + 0.03 * np.random.default_rng(0).normal(size=len(T))
    found = discover(noisy(LIT) * gains[:, None, None])
    assert holds(found, HEAT, 0.03) and camera(found).flicker == pytest.approx(0.03, rel=0.5)
    assert np.std(np.diff(camera(found).gains + camera(found).offsets / 1000 - gains)) < 0.003


def test_vignetting_buys_no_term():
    gain = 1 - 0.15 * RADIUS**2
    found = discover(noisy(FISHER * gain / gain.mean(), 0.03))
    assert holds(found, GROWTH, 0.06) and camera(found).vignetting == pytest.approx(0.3, abs=0.05)


def test_bleaching_of_a_nonlinear_law_is_no_loss():
    fading = np.exp(-0.25 * (T - 0.5))[:, None, None]
    found = discover(noisy(FISHER * fading, 0.01))
    assert holds(found, GROWTH, 0.1) and camera(found).bleaching == pytest.approx(0.22, abs=0.06)


def test_counts_stay_whole_numbers_and_their_noise_grows():
    found = discover(np.random.default_rng(0).poisson(np.maximum(200 + 60 * heat(), 0)).astype(np.uint16))
    assert holds(found, HEAT, 0.04) and found.instrument["u"].growth > 1.3
    assert found.data[0].grid.fields["u"].dtype == np.uint16


def test_dust_and_wild_values_are_filled_in():
    rng, u = np.random.default_rng(0), noisy(LIT)
    u[:, 20:23, 30:32] *= 0.5
    wild = rng.random(u.shape) < 0.01
    found = discover(np.where(wild, 2500, u))
    dust = camera(found).maps["dust"]
    assert holds(found, HEAT, 0.02) and dust[20:23, 30:32].all() and dust.sum() < 60
    assert found.outliers == pytest.approx(wild.sum(), rel=0.1)


@pytest.mark.parametrize("shape", [(len(X), 1), (len(X), len(X))], ids=["stripes", "pixels"])
def test_a_fixed_pattern_buys_no_term(shape):
    pattern = 30 * np.random.default_rng(0).normal(size=shape)
    found = discover(noisy(LIT) + pattern)
    assert holds(found, HEAT, 0.05) and camera(found).pattern == pytest.approx(pattern.std(), rel=0.3)


def test_saturated_pixels_are_left_out():
    u = noisy(LIT)
    limit = np.quantile(u, 0.98)
    found = discover(np.minimum(u, limit))
    assert holds(found, HEAT, 0.03) and found.instrument["u"].clipped == pytest.approx(np.sum(u >= limit), rel=0.05)


@pytest.mark.parametrize("is_stated", [False, True])
def test_the_surroundings_of_the_sample_are_left_out(is_stated):
    u = np.where(RADIUS < 0.9, LIT, 200) + noisy(LIT) - LIT
    found = pdeready.discover(film(u, mask=RADIUS < 0.9 if is_stated else None), progress=False)
    outside = camera(found).maps["outside"]
    assert holds(found, HEAT, 0.04) and outside[RADIUS > 0.95].all() and not outside[RADIUS < 0.7].any()


def test_scattered_gaps_and_lost_frames_cost_only_their_values():
    u = np.where(np.random.default_rng(0).random(LIT.shape) < 0.3, np.nan, noisy(LIT))
    u[[3, 4, 20]] = np.nan
    found = discover(u)
    assert holds(found, HEAT, 0.02) and camera(found).values == pytest.approx(np.isfinite(u).sum(), rel=0.01)


@pytest.mark.parametrize("flicker", [0, 0.04])
def test_frames_before_a_bleach_become_the_flat_field(flicker):
    rng, width = np.random.default_rng(0), (0.1 + 0.4 * T[:-4])[:, None, None]
    spot = 1 - 0.06 / width * np.exp(-((RADIUS * np.ptp(X) / 2) ** 2) / width)
    gain = (1 - 0.1 * RADIUS**2) * (1 + 0.05 * rng.normal(size=RADIUS.shape))
    lamp = 20_000 * (1 + flicker * rng.normal(size=(len(T), 1, 1)))
    found = discover(rng.poisson(lamp * gain * np.concatenate([np.ones((4, *gain.shape)), spot])))
    assert holds(found, HEAT, 0.04) and camera(found).frames == (4, len(T)) and camera(found).before == "flat field"
    assert np.std(camera(found).maps["flat"] - gain / gain.mean()) < 0.02


def test_a_stated_flat_and_background_are_taken_out():
    rng = np.random.default_rng(0)
    gain, dark = rng.uniform(0.5, 1.5, RADIUS.shape), rng.uniform(2, 4, RADIUS.shape)
    data = film(noisy(FISHER, 0.03) * gain / gain.mean() + dark, flat=5 * gain + dark, background=dark)
    assert holds(pdeready.discover(data, progress=False), GROWTH, 0.04)
