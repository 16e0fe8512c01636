import warnings

import numpy as np
import pytest

from pdeready import load, load_all
from pdeready.files.doubts import ReadingWarning


@pytest.fixture(scope="session")
def grid():
    """Axes t and x, and u = 10 t + x on them: a law that shows any value put in the wrong place."""
    t, x = np.arange(4) / 2, np.arange(5) * 0.75 - 1.25
    return t, x, 10 * t[:, None] + x


@pytest.fixture(scope="session")
def is_right():
    def check(data, points=20, name="u", offset=0):
        law = 10 * data.coords["t"] + data.coords["x"] + offset
        names = (list(data.coords), list(data.fields))
        return names == (["t", "x"], [name]) and len(data) == points and np.allclose(data.fields[name], law)

    return check


@pytest.fixture
def saved(tmp_path):
    """Write text, bytes or rows of cells, and give the path."""

    def write(contents, name="data.csv"):
        if not isinstance(contents, str | bytes):
            contents = "".join((row if isinstance(row, str) else ",".join(map(str, row))) + "\n" for row in contents)
        (tmp_path / name).write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return tmp_path / name

    return write


@pytest.fixture
def read(saved):
    return lambda contents, **options: load(saved(contents), **options)


@pytest.fixture
def read_all(saved):
    return lambda contents, **options: load_all(saved(contents), **options)


@pytest.fixture(scope="session")
def points(grid):
    t, x, u = grid
    return [(float(t[i]), float(x[j]), float(u[i, j])) for i, j in np.ndindex(u.shape)]


@pytest.fixture(autouse=True)
def no_unexpected_doubts(request):
    with warnings.catch_warnings():
        if not request.node.get_closest_marker("filterwarnings"):  # this filter would override the test's own
            warnings.simplefilter("error", ReadingWarning)
        yield
