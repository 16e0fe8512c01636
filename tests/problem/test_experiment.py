import numpy as np
import pytest

from pdeready import Measurements
from pdeready.problem.domain import covered_by, lattice
from pdeready.problem.experiment import scaled, whole
from pdeready.terms.algebra import Variables

VARIABLES = Variables(("t", "x"), ("u",))
RNG = np.random.default_rng


def prepared(t, x, u):
    return scaled(Measurements.from_points({"t": t, "x": x}, {"u": u}), VARIABLES, screen=True)


def grid(times, places):
    return np.stack(np.meshgrid(np.linspace(-1, 1, times), np.linspace(-1, 1, places)), -1).reshape(-1, 2)


@pytest.mark.parametrize(
    "points",
    [
        RNG(0).uniform(-1, 1, (200, 2)),
        RNG(0).uniform(-1, 1, (1000, 2)),
        RNG(0).uniform(-1, 1, (20_000, 4)),
        grid(4, 300),
        grid(200, 25),
        np.c_[RNG(0).uniform(-1, 1, 6000), RNG(1).choice(np.linspace(-1, 1, 8), 6000)],
    ],
)
def test_ordinary_gaps_are_no_holes(points):
    assert covered_by(points).covered.mean() > 0.97


def test_a_disc_without_data_is_left_out():
    points = RNG(0).uniform(-1, 1, (20_000, 3))
    covered = covered_by(points[np.hypot(points[:, 1], points[:, 2]) > 0.4]).covered
    radius = np.hypot(*np.moveaxis(lattice(3)[..., 1:], -1, 0))
    assert not covered[radius < 0.33].any() and covered[radius > 0.5].mean() > 0.97


def test_no_point_is_drawn_in_a_long_gap():
    points = grid(101, 60)
    drawn = covered_by(points[np.abs(points[:, 0]) > 0.3]).draw(5000, RNG(0))
    assert np.abs(drawn[:, 0]).min() > 0.27 and np.abs(drawn).max() <= 1


def test_wild_values_are_set_aside_and_a_front_is_not():
    t, x = RNG(0).uniform(-1, 1, (2, 5000))
    u = np.tanh(50 * x) + 0.1 * RNG(1).standard_normal(5000)
    assert (~prepared(t, x, u).kept).sum() <= 15
    u[:50] = 1e9
    experiment = prepared(t, x, u)
    assert not experiment.kept[experiment.values > 100].any()
    assert experiment.scale[0] == pytest.approx(u[50:].std(), rel=0.01)


def test_units_and_order_leave_the_scaled_data_alone():
    t, x, u = RNG(0).uniform(0, 10, (3, 500))
    order = RNG(1).permutation(500)
    one, other = prepared(t, x, u), prepared(1e6 * t[order] + 1.7e9, 1e-6 * x[order], 1e6 * u[order])
    np.testing.assert_array_equal(one.points, other.points)
    np.testing.assert_array_equal(one.values, other.values)


def test_a_pattern_is_told_from_noise():
    t, x, u = RNG(0).uniform(-1, 1, (3, 10_000))
    experiment, noise = prepared(t, x, u), RNG(1).standard_normal((40, 10_000))
    scores = [found.variance / found.error for each in noise for found in experiment.patterns(each)]
    assert np.std(scores) == pytest.approx(1, abs=0.3)
    (found,) = experiment.patterns(noise[0] + np.sin(5 * experiment.points[:, 1]))
    assert (found.variance, found.noise) == pytest.approx((0.53, 1), abs=0.06)


def test_halves_share_out_the_rows():
    experiment = prepared(*RNG(0).uniform(size=(3, 1000)))
    halves = whole(0, experiment).halves(experiment, 1)
    assert sorted(np.concatenate([half.rows for half in halves])) == list(range(1000))
    assert all(np.abs(half.inside(experiment.points[half.rows])).max() <= 1 for half in halves)
