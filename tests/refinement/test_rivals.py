from types import SimpleNamespace

import numpy as np
import pytest

from pdeready.refinement import rivals
from pdeready.refinement.arena import Arena
from pdeready.terms.algebra import Variables
from pdeready.terms.library import complexity
from pdeready.terms.parse import parse_term

NAMES = ["u", "u_xx", "u_xxxx", "u*u_xxxx", "u_x*u_xxx", "u_xx*u_xxxx", "u_xxx**2"]
TERMS = [parse_term(name, Variables(("t", "x"), ("u",))) for name in NAMES]
BENCH = SimpleNamespace(columns=SimpleNamespace(library=SimpleNamespace(terms=TERMS)))


def support_of(names):
    return tuple(map(NAMES.index, names))


@pytest.mark.parametrize(
    ("names", "plausible"),
    [
        (["u*u_xxxx", "u_x*u_xxx"], True),  # a thin film
        (["u_xx*u_xxxx", "u_xxx**2"], False),  # their difference is a constant on any ripple
        (["u*u_xxxx", "u_x*u_xxx", "u_xxx**2"], False),
    ],
)
def test_laws_that_could_fit_any_field_are_not_raced(names, plausible):
    arena = SimpleNamespace(bench=BENCH, contrived=np.array([[complexity(term) >= 6 for term in TERMS]]))
    assert Arena.plausible(arena, support_of(names)) == plausible


@pytest.mark.parametrize(
    ("gains", "behind", "kept"),
    [
        ({"u_xx": 15_000, "u_xxxx": 500}, 22, ["u_xx"]),
        ({"u_xx": 15_000, "u_xxxx": 500}, 400, ["u_xx", "u_xxxx"]),  # a real refit misses it
        ({"u_xx": 15_000, "u_xxxx": 5000}, 22, ["u_xx", "u_xxxx"]),  # it is not weak
        ({"u": 500, "u_xx": 15_000}, 22, ["u", "u_xx"]),  # it does not set the order
    ],
)
def test_a_weak_highest_derivative_must_survive_a_real_refit(monkeypatch, gains, behind, kept):
    def refit(fit, weights, support=None):
        return SimpleNamespace(support=support or fit.support)

    def standing_of(arena, fit, tried):
        own = {j: gains[NAMES[j]] for j in fit.support}
        return SimpleNamespace(arena=arena, best=fit, tried=tried, gains=own, toll=10.0, behind=lambda fit: behind)

    monkeypatch.setattr(rivals, "standing_of", standing_of)
    monkeypatch.setattr(rivals, "polished", lambda standing: standing)
    start = standing_of(SimpleNamespace(bench=BENCH, refit=refit), SimpleNamespace(support=support_of(gains)), {})
    assert rivals.pruned(start).best.support == support_of(kept)


@pytest.mark.parametrize(
    ("names", "contradiction", "stands"),
    [
        (["u_xx"], 65, True),  # measured for the second true law of a single decaying mode
        (["u_xx"], 400, False),
        (["u", "u_xx"], 65, False),  # it starts from the winner's own field, so luck plays less part
    ],
)
def test_an_unrelated_law_stands_unless_it_fits_worse_than_an_unlucky_refit(names, contradiction, stands):
    best, rival = (
        SimpleNamespace(support=support_of(terms), effective=np.array([75.0]), discord=discord)
        for terms, discord in [(["u"], 0), (names, contradiction)]
    )
    standing = SimpleNamespace(
        arena=SimpleNamespace(discord=lambda fit: fit.discord, law_cost=lambda fit: 43.0),
        best=best,
        tried={rival.support: rival},
        options={},
        unexplained=43.0,
        slack=6.5,
        behind=lambda fit: fit.discord,
    )
    assert rivals.ranked_rivals(standing) == {rival.support: (contradiction, stands)}


@pytest.mark.parametrize(("second_trial", "winner"), [(-13, "u_xx"), (-2, "u_xx"), (2, "u_xxxx"), (100, "u_xxxx")])
def test_a_rival_that_the_model_calls_close_is_not_dismissed_on_one_stalled_refit(monkeypatch, second_trial, winner):
    def fit_of(support, score, cost):
        estimated = np.isin(range(len(NAMES)), support)
        return SimpleNamespace(support=support, score=score, cost=cost, estimated=estimated, law=estimated[None])

    def refit_all(jobs):  # the figures of a noisy Allen-Cahn field
        return [fit_of(new, 103, 84) if new else fit_of(fit.support, second_trial, 18) for fit, _, new in jobs]

    def standing_of(arena, fit, options=()):
        return SimpleNamespace(
            arena=arena, best=fit, tried={}, options=dict(options), slack=3.8, behind=lambda it: it.score - fit.score
        )

    arena = SimpleNamespace(
        bench=BENCH, learned=None, windows=None, fields=id, refit_all=refit_all, law_cost=lambda fit: fit.cost
    )
    arena.penalty = np.array([complexity(term) for term in TERMS])
    for name in ("widest_average", "_steeper", "_strangers", "_plainer"):
        monkeypatch.setattr(rivals, name, lambda *_: [])
    monkeypatch.setattr(rivals, "settle", standing_of)
    monkeypatch.setattr(rivals, "polished", lambda standing: standing)
    start = standing_of(arena, fit_of(support_of(["u", "u_xxxx"]), 0, 26), {support_of(["u", "u_xx"]): 18})
    assert rivals.challenged(start, []).best.support == support_of(["u", winner])
