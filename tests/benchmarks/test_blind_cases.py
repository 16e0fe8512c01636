"""The blind suite's generator: its solutions obey their laws, and its cases are what they say."""

from collections import Counter

import numpy as np
import pytest

from benchmarks.blind import draw, fairness
from benchmarks.blind.drawing import PLAIN, assignment
from benchmarks.blind.experiments import Experiment, Window
from benchmarks.blind.families import INSIDE, OUTSIDE
from benchmarks.blind.instruments import POSSIBLE, measure
from benchmarks.blind.laws import Law, evaluate, library
from benchmarks.blind.layouts import Layout, draw_layout
from benchmarks.blind.solver import defect, nodes, solve
from benchmarks.harness.grids import as_grid
from pdeready.terms.algebra import Variables
from pdeready.terms.library import default_terms

RING = 4 * np.pi
X = nodes(RING)
MODES = np.sin(X / 2) + np.cos(X + 1) + np.sin(1.5 * X + 2) + 0.7 * np.cos(2 * X)
HEAT = Law("u_t", {"u_xx": 0.5})


def burgers(t, x):
    """By the Cole-Hopf transformation, for a viscosity of 0.2."""
    return 0.4 * np.exp(-0.2 * t) * np.sin(x) / (1.3 + np.exp(-0.2 * t) * np.cos(x))


def soliton(t, x):
    return 12 / np.cosh(2 * (x - 5 - 4 * t)) ** 2


def ringing(t, x):
    return 0.5 + np.exp(-0.2 * t) * np.cos(np.sqrt(3.96) * t) * np.cos(2 * x)


@pytest.mark.parametrize(
    ("law", "exact", "duration"),
    [
        (Law("u_t", {"u_xx": 0.2, "u*u_x": -1.0}), burgers, 2.0),
        (Law("u_t", {"u*u_x": -1.0, "u_xxx": -0.25}), soliton, 0.4),
        (Law("u_tt", {"u_xx": 1.0, "u_t": -0.4}), ringing, 5.0),
        (Law("u_tt", {"u_xxxx": -0.25}), lambda t, x: 0.3 * t + np.sin(2 * x - 2 * t), 5.0),
        (Law("u_t", {"1": 0.3}, lambda k: -(k**1.5)), lambda t, x: 0.3 * t + np.exp(-(2**1.5) * t) * np.sin(2 * x), 1),
    ],
)
def test_the_solver_matches_closed_forms(law, exact, duration):
    start = np.array([exact(0, X), (exact(1e-6, X) - exact(-1e-6, X)) / 2e-6])
    t, x = np.random.default_rng(0).uniform(0, [[duration], [RING]], (2, 300))
    np.testing.assert_allclose(solve(law, RING, duration, start).at(t, x), exact(t, x), atol=1e-4)


def test_a_blow_up_gives_no_solution():
    assert solve(Law("u_t", {"u**2": 1.0}), RING, 2.0, np.ones((1, len(X)))) is None


def differenced(values, step, axis):
    """Central differences of the eighth order. Four values at each end are spoilt."""
    weights = (4 / 5, -1 / 5, 4 / 105, -1 / 280)
    return sum(w * (np.roll(values, -k, axis) - np.roll(values, k, axis)) for k, w in enumerate(weights, 1)) / step


@pytest.mark.parametrize("seed", [1, 5, 9, 17, 37, 81, 189])
def test_a_grid_obeys_the_stated_law_in_the_users_units(seed):
    case = draw(seed, "white")
    t, x, readings = as_grid(case.data)
    clean = case.clean.reshape(readings.shape)

    def u(name):
        values = clean
        for letter in name[2:]:
            values = differenced(values, *{"t": (t[1] - t[0], 0), "x": (x[1] - x[0], 1)}[letter])
        return values[8:-8, 16:-16]

    right = sum(value * evaluate(term, u) for term, value in case.truth.coefficients.items())
    assert np.linalg.norm(u(case.truth.lhs) - right) < 0.01 * np.linalg.norm(right)
    assert np.std(readings - clean) / clean.std() == pytest.approx(case.noise, rel=0.05)


def test_a_seed_and_a_group_decide_the_case():
    first, again, other = draw(3, "outside"), draw(3, "outside"), draw(31, "outside")
    np.testing.assert_array_equal(first.data.fields["u"], again.data.fields["u"])
    assert first.truth is None and first.family == other.family and first.noise != other.noise
    with pytest.raises(ValueError, match="white, imperfect, outside"):
        draw(0, "pink")


def test_the_library_is_pdereadys_and_holds_every_inside_family():
    assert set(library("u_t")) == {term.name for term in default_terms(Variables(("t", "x"), ("u",)), 4, 3, True)}
    for family in (*INSIDE, *OUTSIDE):
        law = family.law(np.random.default_rng(0))
        written = set(law.terms) <= set(library(law.lhs)) and not (law.extra or law.symbol)
        assert written == (family in INSIDE), family.name


@pytest.mark.parametrize("group", PLAIN)
@pytest.mark.parametrize("first", [0, 17, 123])
def test_forty_seeds_are_balanced(group, first):
    families, layouts, faults = zip(*(assignment(seed, group) for seed in range(first, first + 40)), strict=True)
    assert set(families) == set(OUTSIDE if group == "outside" else INSIDE)
    assert list(Counter(layouts).values()) == [10] * 4
    if group == "imperfect":
        counts = Counter(fault for (fault,) in faults)
        assert len(counts) == 9 and min(counts.values()) >= 4
        assert all(fault in POSSIBLE[layout] for layout, (fault,) in zip(layouts, faults, strict=True))


def test_high_orders_get_twelve_sensors():
    rng = np.random.default_rng(0)
    assert [min(len(draw_layout("sensors", order, rng).x) for _ in range(60)) for order in (2, 3)] == [8, 12]


def experiment(law=HEAT, start=MODES, duration=2.0):
    return Experiment(law, solve(law, RING, duration, np.array([start])), duration, RING, "periodic")


def objection(run, sensors=60, noise=0.05, inside=True):
    layout = Layout("grid", np.linspace(0, 1, 60), np.linspace(0, 1, sensors))
    return fairness.objection(run, Window((0, run.duration), (0, RING)), layout, noise, inside)


def test_each_kind_of_unfair_case_is_refused():
    heat = experiment()
    assert objection(heat) is None
    assert objection(heat, sensors=8) == "unresolved"
    assert objection(heat, inside=False) == "mimicked"
    assert objection(experiment(duration=60.0)) == objection(experiment(duration=0.02)) == "dead"
    assert objection(experiment(Law("u_t", {"u_x": 2.0, "u_xx": 0.1}), np.sin(X))) == "one mode"
    assert objection(Experiment(Law("u_t", {"u_xx": 0.505}), heat.solution, 2.0, RING, "periodic")) == "inaccurate"
    slight = experiment(Law("u_t", {"u_xx": 0.5, "u_x": 0.08}))
    assert (objection(slight, noise=0.01), objection(slight, noise=0.3)) == (None, "unidentifiable")
    # About a large mean, u*u_x is all but a multiple of u_x.
    assert objection(experiment(Law("u_t", {"u*u_x": 0.01}), 200 + MODES)) == "mimicked"


@pytest.mark.parametrize("family", OUTSIDE[:1] + OUTSIDE[4:5], ids=lambda family: family.name)
def test_what_the_library_cannot_write_shapes_the_solution(family):
    law = family.law(np.random.default_rng(0))
    run = experiment(law)
    assert objection(run, inside=False) is None
    assert defect(Law(law.lhs, law.terms), run.solution, np.array([0.5, 1.5]), 0, RING) > 0.1


CLEAN = 7 * np.sin(np.linspace(0, 40, 300)[:, None] + np.linspace(0, 6, 60))


def neighbours(errors):
    return np.mean(errors[1:] * errors[:-1]) / np.mean(errors**2)


SIGNS = {
    "sensor-offsets": lambda errors: errors.mean(0).std() > 0.04,
    "sensor-gains": lambda errors: ((errors * CLEAN).sum(0) / (CLEAN**2).sum(0)).std() * CLEAN.std() > 0.015,
    "frame-offsets": lambda errors: errors.mean(1).std() > 0.04,
    "time-correlated": lambda errors: neighbours(errors) > 0.25,
    "space-correlated": lambda errors: neighbours(errors.T) > 0.25,
    "growing-noise": lambda errors: errors[np.abs(CLEAN) > 5].std() > 2 * errors[np.abs(CLEAN) < 2].std(),
    "heavy-tails": lambda errors: np.mean(errors**4) > 6 * np.mean(errors**2) ** 2,
    "clipped": lambda errors: (
        np.mean(errors + CLEAN / CLEAN.std() > np.max(errors + CLEAN / CLEAN.std()) - 1e-9) > 0.02
    ),
    "bad-sensor": lambda errors: np.sum(np.mean(errors**2, 0) > 0.2**2) == 1,
}


@pytest.mark.parametrize("fault", POSSIBLE["grid"])
def test_each_fault_leaves_its_sign_and_white_noise_does_not(fault):
    faulty, white = (measure(CLEAN, 0.05, faults, np.random.default_rng(0)) - CLEAN for faults in ([fault], []))
    assert SIGNS[fault](faulty / CLEAN.std()) and not SIGNS[fault](white / CLEAN.std())
