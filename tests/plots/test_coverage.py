import numpy as np
import pytest

from pdeready.plots.coverage import covered

RANDOM = np.random.default_rng(0).uniform(0, 1, (6000, 2))
PIXELS = np.stack(np.meshgrid(*[np.linspace(0, 1, 60)] * 2), -1)


@pytest.mark.parametrize(
    "points",
    [
        RANDOM[:200],
        np.c_[RANDOM[:, 0], np.round(RANDOM[:, 1] * 7) / 7],
        np.c_[np.round(RANDOM[:, 0] * 3) / 3, RANDOM[:, 1]],
        np.round(RANDOM * [100, 5]) / [100, 5],
    ],
    ids=["sparse", "eight sensors", "four snapshots", "grid"],
)
def test_the_usual_spacing_is_no_hole(points):
    assert covered(points, PIXELS).all()


def test_a_long_gap_is_blank_in_any_units():
    scale, start = np.array([1e4, 1e-6]), np.array([1.7e9, 0])
    shown = covered(RANDOM[np.abs(RANDOM[:, 0] - 0.5) > 0.15] * scale + start, PIXELS * scale + start)
    from_middle = np.abs(PIXELS[..., 0] - 0.5)
    assert not shown[from_middle < 0.12].any() and shown[from_middle > 0.2].all()
