"""The compiled programs against closed forms and finite differences, and what accelerators need of them."""

import re

import numpy as np
import pytest

from pdeready import Settings
from pdeready.moments import modes
from pdeready.moments.catalogue import Catalogue
from pdeready.moments.compression.basis import along, basis_of
from pdeready.moments.compression.film import compressed
from pdeready.moments.layout import Products
from pdeready.moments.noise import WindowNoise
from pdeready.moments.window import stretches, window_of
from pdeready.problem.prepare import libraries
from pdeready.runtime import devices
from tests.moments.made import T, X, discover, film, heat, noisy

TERMS = ["u*u_x", "u_yy", "x*sin(u)"]


def field(t, x, y):
    return 2 + np.sin(x - t) * np.cos(y)


@pytest.fixture(scope="module")
def made():
    data = film(field(*np.ix_(T, X, X)))
    (library,) = libraries([data], Settings.of(terms=TERMS, time_order=1), True)
    catalogue, own = Catalogue(library, {}, {}, ()), compressed(data.grid, ["u"], lambda *_: True)
    (frames,), count = stretches(own)
    layout = Products.of("txy", library.variables, catalogue.products)
    return catalogue, window_of(own, frames, count, layout, {}, np.random.default_rng(0))


def test_the_moments_are_the_tapered_sums_of_the_true_terms(made):
    catalogue, window = made
    t, x, y = np.ix_(*((axis.nodes + 1) / 2 * own[-1] for axis, own in zip(window.axes, (T, X, X), strict=True)))
    u = field(t, x, y)
    truths = [u * np.cos(x - t) * np.cos(y), 2 - u, x * np.sin(u)]
    found = np.asarray(window.columns.values) @ (catalogue.mixes(catalogue.library.forms[0][0])[0] * window.sizes).T
    for j, truth in enumerate(truths):
        expected = []
        for waves in window.modes.waves[:40]:
            pairs = zip(window.axes, waves, strict=True)
            tests = [axis.tests[abs(k)] - 1j * np.sign(k) * axis.tests[axis.band + 1 + abs(k)] for axis, k in pairs]
            expected.append(np.einsum("txy,t,x,y", truth, *tests))
        np.testing.assert_allclose(
            found[0, :40, j] + 1j * found[1, :40, j], expected, atol=1e-3 * np.max(np.abs(expected))
        )


def test_the_influence_is_the_gradient_of_the_residual(made):
    _, window = made
    rng, given = np.random.default_rng(0), (window.layout, window.tables, window.weights)
    law, probe, change = (rng.normal(size=each).astype("f") for each in (len(window.sizes), (2, 4096), given[2].shape))
    up, down = (np.asarray(modes.moments(*given, change, np.float32(step)), float) for step in (0.1, -0.1))
    gradient = np.asarray(modes.influence(*given, law, probe))
    assert np.sum(gradient * change) == pytest.approx(np.sum((up - down) @ law * probe) / 0.2, rel=0.01)


def test_warped_splines_follow_a_decay_between_times_that_grow():
    times, places = np.geomspace(0.02, 2, 10), np.linspace(-1, 1, 200)
    basis = basis_of(times, 8, 5, True)
    np.testing.assert_allclose(basis.values.T @ basis.values, np.eye(8), atol=1e-9)
    between = basis.at(places) @ basis.values.T @ np.exp(-3 * times)
    np.testing.assert_allclose(between, np.exp(-3 * np.interp(places, [-1, 1], times[[0, -1]])), atol=0.005)


@pytest.mark.parametrize("seed", range(4))
def test_a_few_draws_show_the_size_of_a_noise_that_pixels_share(seed):
    rng, time = np.random.default_rng(seed), basis_of(np.arange(40), 20, 5)
    frames = np.repeat(rng.normal(size=(1, 40, 4000, 1)), 8, 3).astype("f")
    spare = np.sqrt(1 - np.sum(time.values**2, 1))[:, None, None]
    residual = (frames - along([time.values @ time.values.T, None, None], frames)) / spare
    draws = np.array(WindowNoise.of(residual.astype("f"), time, [[]]).draws(rng)).mean(-1)
    assert np.mean((time.values.T @ np.hanning(40) @ draws) ** 2) == pytest.approx(np.sum(np.hanning(40) ** 2), rel=0.1)


def test_every_program_has_full_precision_and_no_float64_and_a_second_film_compiles_nothing(monkeypatch):
    monkeypatch.setattr(devices, "_traced", [])
    lowered, call = {}, devices.Compiled.__call__

    def spy(program, *arguments):
        if program not in lowered:
            lowered[program] = program.jitted.lower(*arguments).as_text()
        return call(program, *arguments)

    monkeypatch.setattr(devices.Compiled, "__call__", spy)
    discover(noisy(heat()))
    products = re.findall(r"stablehlo\.dot_general.*", "\n".join(lowered.values()))
    assert len(lowered) > 10 and len(products) > 50
    assert [line for line in products if "precision = [HIGHEST, HIGHEST]" not in line] == []
    assert [text[:40] for text in lowered.values() if "f64" in text or "callback" in text] == []
    compiled = [program.jitted._cache_size() for program in lowered]
    discover(noisy(heat(), seed=1))
    assert [program.jitted._cache_size() for program in lowered] == compiled


def test_frames_over_many_decades_have_a_finite_basis_that_follows_them():
    times = np.geomspace(1e-6, 1, 52)
    values, course = basis_of(times, 32, 5, True).values, np.exp(-30 * times)
    assert values @ (values.T @ course) == pytest.approx(course, abs=1e-3)
