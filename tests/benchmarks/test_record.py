import numpy as np
import pytest

from benchmarks.record import DEPTHS, DIFFUSIVITY, daily_share, temperature


def test_the_record_obeys_the_heat_equation():
    t, h = np.linspace(0, 300, 37)[:, None], 1e-4
    u_t = (temperature(t + h, DEPTHS) - temperature(t - h, DEPTHS)) / (2 * h)
    u_xx = (temperature(t, DEPTHS + h) - 2 * temperature(t, DEPTHS) + temperature(t, DEPTHS - h)) / h**2
    np.testing.assert_allclose(u_t, DIFFUSIVITY * u_xx, atol=1e-3)


def test_daily_means_keep_none_of_the_daily_cycle():
    t = np.arange(24 * 30) / 24
    u = temperature(t[:, None], DEPTHS)
    means = u.reshape(30, 24, -1).mean(1).repeat(24, 0)
    assert (daily_share(u, t, DEPTHS), daily_share(means, t, DEPTHS)) == pytest.approx((1, 0), abs=0.02)
