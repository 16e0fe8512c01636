import numpy as np
import pytest

import pdeready
from pdeready.problem import pooling
from pdeready.problem.experiment import scaled, whole
from pdeready.terms.algebra import Variables


def grouped(t, x, y, u):
    data = pdeready.Measurements.from_points({"t": t, "x": x, "y": y}, {"u": u})
    experiment = scaled(data, Variables(("t", "x", "y"), ("u",)), True)
    return experiment, *pooling.pooled(experiment, whole(0, experiment).halves(experiment, 1))


@pytest.fixture(autouse=True)
def few_groups(monkeypatch):
    monkeypatch.setattr(pooling, "_GROUPS", 1500)


def test_every_value_counts_once_and_stays_with_its_sensor_and_its_window():
    rng = np.random.default_rng(0)
    (x, y), t = np.repeat(rng.uniform(size=(2, 12)), 700, 1), np.tile(np.linspace(0, 1, 700), 12)
    u = np.sin(3 * x + t) + y + 0.1 * rng.standard_normal(len(t))
    u[5] = 99
    raw, means, windows = grouped(t, x, y, u)
    assert len(means.values) <= 1500 and np.count_nonzero(~means.kept) == 1
    assert means.precision.sum() == pytest.approx(raw.precision.sum())
    assert means.precision @ means.values == pytest.approx(raw.precision @ raw.values, abs=1e-8)
    assert np.array_equal(np.unique(means.points[:, 1:], axis=0), np.unique(raw.points[:, 1:], axis=0))
    assert (means.points[windows[0].rows, 1] < 0).all() and (means.points[windows[1].rows, 1] >= 0).all()


def test_clipped_values_are_never_averaged():
    t, x, y = np.random.default_rng(0).uniform(size=(3, 6000))
    raw, means, _ = grouped(t, x, y, np.minimum(t + x + y, 2))
    assert np.isin(means.values, raw.values).all() and len(means.values) <= 1500


def test_a_fit_of_means_has_the_errors_of_all_the_values_and_no_smoothing():
    """Groups are wide here, so a field that was read only at their centres would miss the square."""
    t, x, y, noise = *np.random.default_rng(0).uniform(-1, 1, (3, 12_000)), np.random.default_rng(1).normal(size=12_000)
    u = 1 / (1.6 + t + 0.5 * np.sin(3 * x + 2 * y))
    data = pdeready.Measurements.from_points({"t": t, "x": x, "y": y}, {"u": np.log(u) + 0.05 * noise})
    result = pdeready.fit(data, ["exp(u)"], time_order=1, progress=False)
    assert result.equation.coefficients["exp(u)"] == pytest.approx(-1, abs=0.01)
    assert result.noise["u"] == pytest.approx(0.05, rel=0.15)
