import numpy as np
import pytest

from pdeready import examples


def test_the_film_spreads_as_diffusion_does():
    grid = examples.film().grid
    (t, _, x), counts = grid.axes.values(), grid.fields["u"][:]
    assert counts.dtype == np.uint16 and counts.shape == (64, 96, 128)
    before = counts[:4].mean(0)
    assert before[:4, :4].mean() / before[44:52, 60:68].mean() == pytest.approx(0.72, abs=0.02)
    assert counts[:4].var(0, ddof=1).mean() == pytest.approx(before.mean(), rel=0.03)  # shot noise
    # The variance of what was bleached grows by 2 D t.
    near = abs(x - 23) < 20
    missing = (1 - counts[4:].sum(1) / before.sum(0))[:, near]
    variance = missing @ (x[near] - 23) ** 2 / missing.sum(1)
    assert np.polyfit(t[4:40], variance[:36], 1)[0] / 2 == pytest.approx(2, rel=0.1)
