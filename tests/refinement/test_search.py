import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from pdeready.refinement import search, stage
from pdeready.refinement.refit import Fit


def fit_with(error):
    information = np.array([[error**-2.0]])
    return Fit(np.ones((1, 1)), np.ones(1, bool), np.zeros((1, 1)), np.ones(1), information=information)


@pytest.mark.parametrize(
    ("error", "toll", "required", "suspect"),
    [(0.015, 350, False, True), (0.001, 350, False, False), (0.1, 5, False, False), (0.015, 350, True, False)],
)
def test_a_weak_chosen_term_is_suspect_while_the_fields_own_error_is_large(error, toll, required, suspect):
    form = SimpleNamespace(required=np.array([[required]]))
    arena = SimpleNamespace(proposals=SimpleNamespace(form=form), noise_tolerance=250)
    assert search.Standing(arena, fit_with(error), np.full((1, 1), 10 * toll), toll, {}, {}).suspect == suspect


def test_a_polish_that_only_shrinks_the_errors_is_repeated(monkeypatch):
    refits = iter([fit_with(0.003), fit_with(0.011)])
    arena = SimpleNamespace(refit=lambda fit, weights: next(refits))

    def standing_of(arena, fit, tried):
        return search.Standing(arena, fit, np.zeros((1, 1)), 0.0, {}, tried)

    monkeypatch.setattr(search, "standing_of", standing_of)
    assert search.polished(standing_of(arena, fit_with(0.012), {})).best.errors == pytest.approx([0.011])


@pytest.mark.parametrize(
    ("gains", "windows"),
    [
        ([{0: 800.0}, {0: 270.0}, {0: 14.0}, {}, {}], 8),  # a false term fades, and U grows until it has gone
        ([{0: 800.0}, {0: 900.0}, {0: 900.0}], 2),
    ],
)
def test_growth_goes_on_while_a_suspect_term_fades(monkeypatch, gains, windows):
    def standing_at(level):
        arena = SimpleNamespace(windows=range(2**level))
        calm = {"excess": 0.1, "toll": 0.0, "options": {}, "best": None}
        return SimpleNamespace(arena=arena, gains=gains[level], suspect=level == 0, share=0.5**level, **calm)

    standings = [standing_at(level) for level in range(len(gains))]
    for before, after in itertools.pairwise(standings):
        before.arena.renewed = lambda *_, grow, after=after: (after.arena, after)
    monkeypatch.setattr(stage, "settle", lambda arena, start, warm_up: start)
    assert len(stage._grown(standings[0]).arena.windows) == windows
