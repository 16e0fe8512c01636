import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from pdeready.refinement import search, stage, verdict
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


def leaving(chi_squared, arena=None):
    """A standing on 10,000 values at 50% noise, where a chi-squared of 500 is lost in the noise."""
    form = SimpleNamespace(required=np.zeros((1, 1), bool))
    arena = arena or SimpleNamespace(tolerance=500, noise_tolerance=500, signal=50_000, counts=np.array([10_000]))
    arena.proposals, arena.contrived = SimpleNamespace(form=form), form.required
    best = fit_with(0.01)._replace(effective=np.array([60.0]))
    return search.Standing(arena, best, np.full((1, 1), chi_squared), chi_squared / 10, {}, {})


@pytest.mark.parametrize(("left", "expected"), [(100.0, "confident"), (430.0, "ambiguous")])
def test_a_law_that_only_nearly_fits_is_not_confident(monkeypatch, left, expected):
    monkeypatch.setattr(verdict, "has_signal", lambda standing: True)
    monkeypatch.setattr(verdict, "_sparse_sampling", lambda standing, limit: "")
    equation = SimpleNamespace(coefficients={"u_xx": 1.0}, stderr={"u_xx": 0.01})
    assert verdict.verdict_of(leaving(left), [SimpleNamespace(rival=False, equations={"u": equation})])[0] == expected


@pytest.mark.parametrize(("later", "kept"), [([500.0, 200.0], 200), ([950.0], 1000), ([600.0, 590.0], 600)])
def test_a_failing_law_gets_more_steps_only_while_they_help(monkeypatch, later, kept):
    start, refits = leaving(1000.0), iter(later)
    start.arena.refit = lambda fit, weights: next(refits)
    made = {}

    def standing_of(arena, left, tried):
        standing = leaving(left, arena)
        made[id(standing.best)] = standing
        return standing

    monkeypatch.setattr(search, "standing_of", standing_of)
    monkeypatch.setattr(search, "settle", lambda arena, fit: made[id(fit)])
    assert search.persevered(start).unexplained == kept
    assert not list(refits)
