"""The films obey their stated laws, and their judge can fail."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import pdeready
from benchmarks.blind.films import cameras, command, draw, fairness, judge
from benchmarks.blind.films.families import FAMILIES, LAPLACIAN
from benchmarks.blind.films.judging import compare
from benchmarks.blind.films.scene import Scene
from pdeready import Equation
from pdeready.terms.algebra import Variables, evaluate
from pdeready.terms.parse import parse_term

PLANE = Variables(("t", "x", "y"), ("u",))


def misfit(film, laws):
    """The largest share of a left side that its law leaves, by central differences of fourth order."""
    variables, steps = Variables(tuple(film.axes), tuple(film.clean)), [x[-1] - x[-2] for x in film.axes.values()]

    def derivative(each):
        values = film.clean[each.field][film.first :].astype(float)
        for axis, order in enumerate(each.index):
            for _ in range(order):
                near, far = (np.roll(values, -n, axis) - np.roll(values, n, axis) for n in (1, 2))
                values = (8 * near - far) / (12 * steps[axis])
        return values[(slice(4, -4), *[slice(8, -8)] * len(variables.space))]

    def column(term):
        return evaluate(parse_term(term, variables).summands, derivative)

    return max(
        np.linalg.norm(column(lhs) - sum(c * column(term) for term, c in terms.items())) / np.linalg.norm(column(lhs))
        for lhs, terms in laws.values()
    )


def first_film(group, family, wanted=lambda film: True):
    films = (draw(group, seed) for seed in range(list(FAMILIES).index(family), 2000, len(FAMILIES)))
    return next(film for film in films if len(film.axes["t"]) > 21 and film.start != "drops" and wanted(film))


def result_of(*laws, verdict="confident"):
    """The first law leads, and the others are its rivals."""
    candidates = [SimpleNamespace(equations={"u": law}, rival=True) for law in laws]
    about = {"verdict": verdict, "approximate": False, "instrument": {}}
    return SimpleNamespace(equations={"u": laws[0]}, candidates=candidates, **about)


def law(terms, lhs="u_t", stderr=0.01):
    return Equation(lhs, terms, {term: stderr * abs(value) for term, value in terms.items()}, PLANE)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_clean_fields_obey_their_law(family):
    film = first_film("films", family)
    too_fast = {field: (lhs, {t: 1.2 * c for t, c in terms.items()}) for field, (lhs, terms) in film.truth.items()}
    assert misfit(film, film.truth) < 0.06 < misfit(film, too_fast)
    for field, clean in film.clean.items():
        assert np.std(film.fields[field] - clean) == pytest.approx(film.noise * clean.std(), rel=0.01)


@pytest.mark.parametrize("family", ["drift", "membrane"])
def test_bleaching_of_a_linear_law_is_a_loss(family):
    film = first_film("cameras", family, lambda film: "bleaching" in film.faults)
    assert misfit(film, film.truth) < min(0.01, misfit(film, film.unbleached) / 2)


def test_still_frames_precede_the_bleach():
    film = first_film("cameras", "heat", lambda film: film.first and "bleaching" not in film.faults)
    assert np.ptp(film.clean["u"][: film.first]) == 0
    assert misfit(film, film.truth) < 0.01


def test_a_stored_solution_gives_the_same_film(tmp_path):
    made, stored = draw("cameras", 2), draw("cameras", 2, tmp_path)
    np.testing.assert_array_equal(made.fields["u"], stored.fields["u"])
    assert made.truth == stored.truth


def test_shot_noise_gives_counts_and_gains_have_mean_one():
    rng, nowhere = np.random.default_rng(0), np.zeros((40, 40), bool)
    counts = cameras.record(np.full((9, 40, 40), 400.0), 0, ["shot noise"], nowhere, nowhere, rng)
    assert counts.dtype == np.uint16 and counts.std() == pytest.approx(20, rel=0.05)
    assert cameras.lighting(cameras.LIGHT, counts.shape, rng).mean() == pytest.approx(1)


def test_one_mode_of_heat_is_unfair():
    t, x = np.linspace(0, 1, 20), np.linspace(0, 9, 48)
    u = np.exp(-2 * t)[:, None, None] * np.outer(np.sin(x), np.sin(x))
    scene = Scene({"t": t, "x": x, "y": x}, {"u": u}, {"u": ("u_t", {LAPLACIAN: 1})}, "smooth")
    assert "stand in" in fairness.objection(scene)


def test_terms_are_compared_as_monomials():
    truth = {"u": ("u_t", {LAPLACIAN: 2.0})}
    [whole] = compare({"u": law({LAPLACIAN: 2.1})}, truth)
    assert whole["error"] == pytest.approx(0.05) and whole["z"] == pytest.approx(0.1 / 0.021) and not whole["covered"]
    assert [each["covered"] for each in compare({"u": law({"u_xx": 2.0, "u_yy": 2.01})}, truth)] == [True, True]
    for wrong in (law({"u_xx": 2.0}), law({LAPLACIAN: 2.0, "u": 0.1}), law({LAPLACIAN: 2.0}, "u_tt"), law({})):
        assert compare({"u": wrong}, truth) is None
    assert compare({"u": law({LAPLACIAN: 2.0})}, {"u": ("u_t", {"u_xx": 1.0, "u_yy": 3.0})}) is None


def test_the_judge_can_fail():
    film = replace(draw("films", 0), truth={"u": ("u_t", {LAPLACIAN: 1.0, "u": -0.01})})
    bare, lossy = law({LAPLACIAN: 1.0}), law({LAPLACIAN: 1.0, "u": -0.01})
    wrong = judge(film, result_of(bare, lossy))
    assert (wrong["right"], wrong["wrong_and_confident"], wrong["rival"]) == (False, True, True)
    assert judge(film, result_of(lossy))["right"]
    assert all(judge(replace(film, optional=("u",)), result_of(each))["right"] for each in (bare, lossy))


def test_the_command_records_a_crash_and_resumes(tmp_path, monkeypatch, capsys):
    def run(discover, seeds):
        monkeypatch.setattr(pdeready, "discover", discover)
        command.main(["--group", "films", "--seeds", seeds, "--out", str(tmp_path)])
        return capsys.readouterr().out

    assert "right, off by 0.00%" in run(lambda *_, **__: result_of(law(draw("films", 0).truth["u"][1])), "0")
    printed = run(lambda *_, **__: 1 / 0, "0:2")
    assert "ZeroDivisionError" in printed and "1 of 2 (50%)" in printed
