"""Discovery on films whose laws are known exactly."""

import jax
import numpy as np
import pytest

import pdeready
from benchmarks.films.warm import usual_film
from pdeready import InputError, Measurements
from tests.moments.made import (
    K2,
    KX,
    KY,
    LAPLACIAN,
    PLANE,
    T,
    X,
    discover,
    evolved,
    film,
    heat,
    holds,
    laplacian,
    noisy,
    seen,
    start,
    stepped,
    wave,
)

TT, XX, YY = np.meshgrid(T, X, X, indexing="ij")


@pytest.fixture(scope="module")
def result():
    return discover(noisy(heat()))


def test_diffusion_is_found_as_one_isotropic_term(result):
    assert holds(result, {LAPLACIAN: 0.1}, 0.02) and result.verdict == "confident"
    assert str(result.equation).endswith("∇²u") and result.equation.coefficients["u_xx"] == pytest.approx(0.1, rel=0.02)
    assert result.noise["u"] == pytest.approx(0.1 * heat().std(), rel=0.03)
    assert result.instrument["u"].findings() == [] and result.instrument["u"].camera.values == heat().size
    assert result.goodness.reduced == pytest.approx(1, abs=0.2)


def test_probabilities_sum_to_at_most_one_and_inclusion_follows_them(result):
    chances = [each.probability for each in result.candidates]
    assert chances == sorted(chances, reverse=True) and 0.9 < chances[0] < sum(chances) <= 1
    (likely, sure), (_, next_most), *_ = result.inclusion["u"].items()
    assert likely == LAPLACIAN and sure > 0.99 and next_most < 0.05
    assert result.to_dict()["probability"] == result.probability == chances[0]


def test_the_fitted_field_is_the_clean_one_however_it_is_read(result):
    grid = result.field.on_grid("u", t=T, x=X, y=X)
    assert np.std(grid - heat()) < 0.04 * heat().std()
    slope = result.field.on_grid("u_x", y=X[5:9], x=X[20:30], t=T[8:11])
    np.testing.assert_allclose(slope.T, result.field("u_x", t=TT, x=XX, y=YY)[8:11, 20:30, 5:9], atol=1e-4)
    points = np.stack([TT, XX, YY], -1)[10, 20]
    np.testing.assert_allclose(jax.jit(result.as_function())(points)[:, 0], grid[10, 20], atol=1e-4)
    lower, upper = result.band("u", t=TT[10], x=XX[10], y=YY[10])
    assert 0.85 < np.mean((lower < heat()[10]) & (heat()[10] < upper)) < 0.995


def test_a_saved_film_opens_whole_and_says_that_it_has_no_networks(result, tmp_path):
    result.save(tmp_path / "film.h5")
    again = pdeready.load_result(tmp_path / "film.h5")
    assert str(again) == str(result) and again.to_json() == result.to_json()
    for ask in (again.learned_law, lambda: again.networks["window_0"]):
        with pytest.raises(InputError, match="method='networks'"):
            ask()


def test_the_error_bars_hold_and_are_not_too_wide():
    scores = []
    for seed in range(40):
        equation = pdeready.fit(film(noisy(heat(seed), 0.2, seed)), [LAPLACIAN], time_order=1, progress=False).equation
        scores.append((equation.coefficients[LAPLACIAN] - 0.1) / equation.stderr[LAPLACIAN])
    assert 0.7 < np.std(scores) < 1.35 and abs(np.mean(scores)) < 0.5


def test_heavy_noise_does_not_bias_a_product():
    u = stepped(lambda u, d: 0.05 * laplacian(u, d) + 2 * u - u**3, PLANE)
    assert holds(discover(noisy(u, 0.4)), {"u": 2, "u**3": -1, LAPLACIAN: 0.05}, 0.1)


def test_a_long_wave_is_cut_into_windows_that_share_its_law():
    times = np.linspace(0, 30, 900)
    found = discover(noisy(wave(t=times), 0.2), times)
    assert found.equation.lhs == "u_tt" and holds(found, {LAPLACIAN: 4}, 0.01) and len(found.field.weights) > 1
    late = found.field.on_grid(t=times[-40:], x=X, y=X)
    assert np.std(late - wave(t=times[-40:])) < 0.1 * late.std()


@pytest.mark.parametrize("times", [np.geomspace(0.02, 2, 10), T[::7]])
def test_few_frames_serve_at_any_steps(times):
    assert holds(discover(noisy(heat(t=times), 0.05), times), {LAPLACIAN: 0.1}, 0.02)


def test_units_and_the_order_of_the_axes_change_nothing():
    u = noisy(evolved(-0.1 * KX**2 - 0.2 * KY**2 - 1j * KX))
    data = Measurements.from_grid({"y": 1e-6 * X, "t": 1e3 * T, "x": X}, {"u": 1e-20 * u.transpose(2, 0, 1)})
    found = pdeready.discover(data, progress=False)
    assert holds(found, {"u_x": -1e-3, "u_xx": 1e-4, "u_yy": 2e-16}, 0.03)


def test_a_field_far_from_its_zero_keeps_its_plain_law():
    found = discover(300 + noisy(evolved(-0.1 * K2 - 1) + np.exp(-TT)))
    assert holds(found, {"1": 300, "u": -1, LAPLACIAN: 0.1}, 0.04) and found.verdict == "confident"
    with pytest.raises(InputError, match="Subtract"):
        discover(1e9 + heat())


def test_two_films_and_an_input_share_one_law():
    def driven(seed, times):
        decay, forcing = (np.exp(rate * times[:, None, None]) for rate in (-0.1 * K2, -2.05))
        u = seen(start(seed) * decay + 2 * start(seed + 9) * (forcing - decay) / (0.1 * K2 - 2.05))
        return film({"u": noisy(u), "f": noisy(seen(start(seed + 9) * forcing), 0.05, 1)}, times, inputs=["f"])

    found = pdeready.discover([driven(0, T), driven(1, T / 2)], progress=False)
    assert holds(found, {"f": 2, LAPLACIAN: 0.1}, 0.02) and len(found.fitted) == 2


def test_coupled_fields_get_an_equation_each():
    spin = np.exp((-0.1 * K2 + 3j) * T[:, None, None])
    u, v = (seen(start() * part(spin)) for part in (np.real, np.imag))
    found = discover({"u": noisy(u), "v": noisy(v, seed=1)})
    assert found.equations["u"].coefficients == pytest.approx({"v": -3, LAPLACIAN: 0.1}, rel=0.03)
    assert found.equations["v"].coefficients == pytest.approx({"u": 3, "v_xx + v_yy": 0.1}, rel=0.03)


def test_a_volume_has_its_own_laplacian():
    side, rng = np.linspace(0, 3, 20), np.random.default_rng(0)
    t, *space = np.meshgrid(T[::2], side, side, side, indexing="ij")
    waves = rng.normal(0, 1.5, (20, 3))
    u = sum(np.exp(-0.2 * k @ k * t) * np.cos(np.tensordot(k, space, 1) + 7 * rng.random()) for k in waves)
    data = Measurements.from_grid({"t": T[::2], "x": side, "y": side, "z": side}, {"u": noisy(u)})
    assert holds(pdeready.discover(data, progress=False), {"u_xx + u_yy + u_zz": 0.2}, 0.03)


@pytest.mark.parametrize(
    ("u", "lhs", "size"),
    [
        (np.exp(-TT) * np.sin(2 * XX) * np.cos(YY), "u_t", 0.2),
        (np.cos(9 * TT) * np.sin(2 * XX) * np.cos(YY), "u_tt", 16.2),
        (np.exp(-2 * (XX - 1 - 2.5 * TT) ** 2) * np.cos(4 * (XX - 2.5 * TT)), "u_tt", 6.25),
    ],
    ids=["one mode", "a standing wave", "a packet that runs one way"],
)
def test_laws_that_the_data_cannot_tell_apart_are_all_listed(u, lhs, size):
    found = discover(noisy(u, 0.05))
    listed = [(each.lhs, each.coefficients) for k, each in enumerate(found.candidates) if each.rival or not k]
    assert found.verdict == "ambiguous" and (lhs, pytest.approx({LAPLACIAN: size}, rel=0.02)) in listed


def test_a_steady_background_hides_no_law_but_is_reported():
    found = discover(noisy(heat(t=3 * T)) + seen(start(5, 2)), 3 * T)
    assert holds(found, {LAPLACIAN: 0.1}, 0.03) and found.approximate and found.instrument["u"].camera.steady
    assert not found.equation.curves and "a source and no background, try varying={'1': 'x,y'}" in found.reason


@pytest.mark.parametrize(
    "make", [lambda: heat(t=T + 0.4 * T**2), lambda: heat() + evolved(-0.5 * K2, 1)], ids=["ageing", "a hidden field"]
)
def test_a_law_outside_the_library_is_never_confident(make):
    assert discover(noisy(make())).verdict != "confident"


@pytest.mark.parametrize("u", [np.random.default_rng(0).normal(size=TT.shape), noisy(evolved(0 * K2))])
def test_noise_or_a_still_picture_has_no_law(u):
    assert discover(u).verdict == "none"


def test_a_law_that_has_led_is_not_lost_when_the_weights_change():
    # On a level far from zero, elimination proposes only disguises of u_yy, such as u u_yy beside u² u_yy.
    case = usual_film("anisotropic heat", 1200)
    assert holds(pdeready.discover(case.measurements(), progress=False), case.truth["u"][1], 0.05)
