"""The search calibrates and refines until all agrees with the leading law, and then no more."""

import numpy as np
import pytest

from pdeready import Measurements, Settings
from pdeready.problem.experiment import scaled_all
from pdeready.problem.prepare import libraries
from pdeready.selection.opening import on_splines, searched
from pdeready.selection.settling import settled
from pdeready.watching import Watcher

NOISE = 0.003


@pytest.fixture(scope="module")
def ranking():
    rng = np.random.default_rng(0)
    t, x = rng.uniform(0, 2, 3000), rng.uniform(-2, 2, 3000)
    u = np.exp(-0.3 * t) * np.sin(x) + 0.7 * np.exp(-1.2 * t) * np.cos(2 * x) + rng.normal(0, NOISE, 3000)
    data, settings = (Measurements.from_points({"t": t, "x": x}, {"u": u}),), Settings.of(time_order=1, degree=1)
    library = libraries(data, settings)[0]
    return searched(on_splines(scaled_all(data, library.variables, settings), library), settings, Watcher())


def test_the_search_ends_with_the_true_noise(ranking):
    (piece,) = ranking.objective.pieces
    assert piece.instrument.noises[0].level * piece.experiment.scale[0] == pytest.approx(NOISE, rel=0.05)


def test_a_settled_ranking_is_kept_and_nothing_is_solved_again(ranking):
    count = ranking.journal.count
    assert settled(ranking) is ranking and ranking.journal.count == count
