import itertools

import numpy as np
import pytest

from pdeready.noise.sampling import Sampling


def _sums_by_definition(ranks, values):
    if len(ranks) == 1:
        ordered = values[np.argsort(ranks[0], kind="stable")]
        lengths = [2**k for k in range(1, 20) if 8 * 2**k <= len(values)]
        return [np.add.reduceat(ordered, np.arange(0, len(values), length)) for length in lengths]
    levels, found = ranks.max(1) + 1, {}
    for in_time, in_space in itertools.product(3 ** np.arange(9), repeat=2):
        parts = np.minimum([in_time, *[round(in_space ** (1 / (len(ranks) - 1)))] * (len(ranks) - 1)], levels)
        if 24 <= parts.prod() <= len(values) / 3:
            boxes = np.unique(ranks.T * parts // levels, axis=0, return_inverse=True)[1].ravel()
            found[tuple(parts)] = np.bincount(boxes, values)
    return list(found.values())


@pytest.mark.parametrize("levels", [(700,), (50, 7), (1000, 1000), (9, 27), (20, 14, 31), (6, 9, 9, 10)])
def test_sums_over_finer_boxes_are_those_over_the_readings(levels):
    rng = np.random.default_rng(0)
    points, values = rng.integers(0, levels, (3001, len(levels))), rng.integers(1, 10**6, 3001)
    ranks = np.array([np.unique(axis, return_inverse=True)[1] for axis in points.T])
    found, expected = Sampling.of(points, np.arange(3001)).block_sums(values), _sums_by_definition(ranks, values)
    assert len(found) > 3 and sorted(map(sorted, found)) == sorted(map(sorted, expected))
