import numpy as np
import pytest
from scipy.fft import dct

from pdeready.estimation.goodness import _by_neighbours, _taken


def test_chi_squared_has_its_degrees_of_freedom_where_the_fit_is_nearly_as_fine_as_the_sampling():
    rng, count, fitted = np.random.default_rng(0), 400, 160
    basis, nearest, used = dct(np.eye(count), norm="ortho")[:, :fitted], np.arange(count) ^ 1, np.ones(count, bool)
    taken = _taken(basis @ rng.standard_normal((fitted, 64)), nearest, used)
    misfits = [noise - basis @ (basis.T @ noise) for noise in rng.normal(0, 3, (200, count))]
    mean = np.mean([_by_neighbours(misfit, nearest, used, taken)[0] for misfit in misfits])
    assert mean == pytest.approx(count - fitted, rel=0.02)
