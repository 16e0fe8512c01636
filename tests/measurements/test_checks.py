import numpy as np
import pytest

from pdeready import InputError, Measurements
from pdeready.measurements.checks import check_usable

T, X, U = np.random.default_rng(0).random((3, 60))
FIRST_TEN = np.where(np.arange(60) < 10, U, np.nan)


def test_fifty_varied_values_are_enough():
    assert check_usable(Measurements.from_points({"t": T[:50], "x": X[:50]}, {"u": U[:50]})) is None


@pytest.mark.parametrize(
    ("coords", "fields", "inputs", "cause"),
    [
        ({"t": T[:8], "x": X[:8]}, {"u": U[:8]}, [], "Too few points: 'u' has 8"),
        ({"t": T, "x": X}, {"u": U, "v": FIRST_TEN}, [], "'v' has 10"),
        ({"t": 2.0, "x": X}, {"u": U}, [], "'t' has a single value"),
        ({"t": T, "x": 0 * X}, {"u": U}, [], "'x' has a single value"),
        ({"t": T[:15]}, {"u": U[:15]}, [], "at least 20"),
        ({"t": T, "x": X}, {"u": 0 * U}, [], "'u' is constant: it is zero"),
        ({"t": T, "x": X}, {"u": U, "w": 0 * U + 3}, ["w"], "input 'w' is constant"),
        ({"t": T, "x": X}, {"u": U}, ["u"], "Every field is an input"),
    ],
)
def test_unusable_data_are_refused_with_the_cause(coords, fields, inputs, cause):
    with pytest.raises(InputError, match=cause):
        check_usable(Measurements.from_points(coords, fields, inputs))
