import numpy as np
import pytest


@pytest.fixture(scope="session")
def grid():
    """Axes t and x, and u = 10 t + x on them: a law that shows any value put in the wrong place."""
    t, x = np.arange(4) / 2, np.arange(5) * 0.75 - 1.25
    return t, x, 10 * t[:, None] + x


@pytest.fixture(scope="session")
def is_right():
    def check(data, points=20):
        law = 10 * data.coords["t"] + data.coords["x"]
        names = (list(data.coords), list(data.fields))
        return names == (["t", "x"], ["u"]) and len(data) == points and np.allclose(data.fields["u"], law)

    return check
