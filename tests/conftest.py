import pytest


@pytest.fixture(scope="session")
def orders():
    """One library for most tests, so that they share compiled code."""
    return {"time_order": 1, "space_order": 2, "degree": 2, "progress": False}


@pytest.fixture
def float64():
    import jax

    with jax.enable_x64(True):
        yield
