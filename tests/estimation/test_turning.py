"""A law whose coefficients have run off towards infinity is turned back."""

from types import SimpleNamespace

import numpy as np
import pytest

from pdeready.selection.moves import Position, turned


@pytest.mark.parametrize("times", [0.5, 10])
def test_a_term_that_stands_for_the_left_hand_side_is_dropped(posed, times):
    rng = np.random.default_rng(0)
    t, x = rng.uniform(0, 2, 2000), rng.uniform(-8, 8, 2000)
    u = np.exp(0.2304 * t) * (np.sin(0.6 * x) + np.cos(0.8 * x))  # both waves grow alike under u_t = -u_xx - u_xxxx
    guess = {"u": 0.2304 * times, "u_xx": times - 1, "u_xxxx": times - 1}
    objective, start, units = posed(t, x, u, guess, select=True)
    starts = turned(Position(objective, None, 1, 1), SimpleNamespace(law=start.law, estimate=start.estimate))
    assert [each.law.columns for each in starts] == [start.law.columns[1:]] * (times > 1)
    for each in starts:
        assert each.estimate.coefficients * units[1:] == pytest.approx([-1, -1], rel=0.02)
