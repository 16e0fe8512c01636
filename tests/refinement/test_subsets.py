import itertools

import numpy as np
import pytest

from pdeready.refinement.subsets import Quadratic, explore


@pytest.mark.parametrize("seed", range(5))
def test_the_search_agrees_with_trying_every_subset(seed):
    rng = np.random.default_rng(seed)
    columns = rng.standard_normal((60, 9)) @ (np.eye(9) + 0.5 * rng.standard_normal((9, 9)))
    target = columns[:, :3].sum(1) + rng.standard_normal(60)
    allowed, required, penalty = np.arange(9) != 1, np.arange(9) == 8, np.full(9, 6.0)

    def cost(subset):
        return np.linalg.lstsq(columns[:, subset], target)[1][0] - target @ target + 6 * len(subset)

    subsets = [s for n in range(1, 6) for s in itertools.combinations(range(9), n) if 8 in s and 1 not in s]
    found = explore(Quadratic(columns.T @ columns, columns.T @ target), allowed, required, penalty, 5)
    assert next(iter(found)) == min(subsets, key=cost)
    assert found == pytest.approx({subset: cost(subset) for subset in found})
