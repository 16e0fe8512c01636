"""The blind suite's wider groups: their data obey their stated laws, and made-up answers are judged as they deserve."""

import pickle
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline, LSQBivariateSpline

import pdeready
from benchmarks.blind import command, draw, judging, report
from benchmarks.blind.laws import evaluate
from benchmarks.blind.wider import families, odes, rod, rod_fairness
from benchmarks.blind.wider.judging import score
from benchmarks.blind.wider.rod_drawing import start_and_ends
from benchmarks.blind.wider.shapes import Shape
from pdeready import Candidate, Equation
from pdeready.results.curve import Curve


def surface(case):
    """The places of the inner readings, and the clean field's derivatives there, from a spline."""
    names, places = zip(*case.data.coords.items(), strict=True)
    extents = [np.ptp(each) for each in places]
    a, b = ((each - each.min()) / np.ptp(each) for each in places)
    between = np.linspace(0, 1, 24)[1:-1]
    spline = LSQBivariateSpline(a, b, case.clean["u"], between, between, kx=5, ky=5)
    inner = (np.abs(a - 0.5) < 0.4) & (np.abs(b - 0.5) < 0.4)

    def u(name):
        if name[0] != "u":
            return case.clean[name][inner]
        i, j = (name.count(axis) for axis in names)
        return spline.ev(a[inner], b[inner], i, j) / extents[0] ** i / extents[1] ** j

    return {name: each[inner] for name, each in zip(names, places, strict=True)}, u


def missed(left, right):
    """By medians, since the spline misses the derivatives at a steep front."""
    return np.median(np.abs(left - right)) / np.median(np.abs(left))


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 6, 19, 29])
def test_a_curve_is_the_coefficient_in_the_users_units(seed):
    case = draw(seed, "varying")
    truth, (places, u) = case.truth["u"], surface(case)
    ((varying, curve),) = truth.curves.items()
    along, step = places[curve.along], np.ptp(curve.span) / 500
    right = sum(value * u(term) for term, value in truth.coefficients.items() if term != varying)
    right += curve(along) * evaluate(varying, u)
    right += curve.conservative * (curve(along + step) - curve(along - step)) / (2 * step) * u("u_x")
    assert missed(u("u_t"), right) < 0.03
    assert len(case.data) == 5000 and case.options == {}
    assert np.std(case.data.fields["u"] - case.clean["u"]) / case.clean["u"].std() == pytest.approx(0.1, rel=0.05)


WRITTEN_OUT = {
    "u_xx": lambda u, p: u("u_xx"),
    "u/(K + u)": lambda u, p: u("u") / (p + u("u")),
    "u**m": lambda u, p: np.abs(u("u")) ** p,
    "sin(k*u)": lambda u, p: np.sin(p * u("u")),
    "exp(-E/u)": lambda u, p: np.exp(-p / u("u")),
    "(u**m*u_x)_x": lambda u, p: u("u") ** p * (u("u_xx") + p * u("u_x") ** 2 / u("u")),
}


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 9])
def test_a_form_is_obeyed_in_the_users_units(seed):
    case = draw(seed, "parameters")
    truth, (_, u) = case.truth["u"], surface(case)
    ((letter, true),) = truth.parameters.items()
    assert missed(u(truth.lhs), sum(c * WRITTEN_OUT[term](u, true) for term, c in truth.coefficients.items())) < 0.05
    assert abs(np.log(case.options["parameters"][letter] / true)) == pytest.approx(np.log(3))


def test_two_layers_settle_to_one_flux():
    layers = rod.Variation("u_xx", "x", Shape("", lambda s: np.where(s < 0.5, 1.0, 3.0)), True)
    law = rod.RodLaw("u_t", {"u_xx": 1.0}, layers)
    field = rod.solve(law, 1.0, 5.0, lambda x: (x + 0.1) / 1.2, lambda t: np.array([0.0, 1.0]))
    np.testing.assert_allclose(field[-1], np.interp(rod.X, [-0.1, 0.5, 1.1], [0, 0.75, 1]), atol=1e-5)


@pytest.mark.parametrize("family", [families.VARYING[3], *families.FREE_FORM], ids=lambda family: family.name)
def test_a_finer_rod_changes_nothing(family):
    rng = np.random.default_rng(0)
    given = (family.law(rng, 0), 13.0, family.duration, *start_and_ends(family, 13.0, rng))
    coarse, fine = rod.solve(*given), rod.solve(*given, np.linspace(rod.X[0], rod.X[-1], 2 * len(rod.X) - 1))
    assert np.std(coarse - fine[:, ::2]) < 0.002 * fine.std()


def test_a_curve_that_hardly_varies_is_unfair():
    def objection(strength, seed):
        shape = Shape("", lambda s: 1 + strength * np.sin(7 * s))
        law = rod.RodLaw("u_t", {"u_xx": 1.0}, rod.Variation("u_xx", "x", shape))
        field = rod.solve(law, 10.0, 1.0, *start_and_ends(families.VARYING[1], 10.0, np.random.default_rng(seed)))
        return rod_fairness.objection(law, field, 10.0, 1.0, 4)

    fair = next(seed for seed in range(20) if objection(0.5, seed) is None)
    assert objection(0.01, fair) in ("confusable", "mimicked")


@pytest.mark.parametrize("seed", range(len(odes.FAMILIES)))
def test_a_trajectory_obeys_its_system(seed):
    case = draw(seed, "ode")
    t = case.data.coords["t"]

    def u(name):
        return CubicSpline(t, case.clean[name[0]])(t[5:-5], name.count("t"))

    for truth in case.truth.values():
        assert missed(u(truth.lhs), sum(c * evaluate(term, u) for term, c in truth.coefficients.items())) < 0.03


@pytest.mark.parametrize("seed", range(3))
def test_a_steady_field_obeys_its_law(seed):
    case = draw(seed, "steady")
    ((term, value),), (_, u) = case.truth["u"].coefficients.items(), surface(case)
    assert missed(u("u_xx") + u("u_yy"), value * evaluate(term, u)) < 0.01


def with_curve(case, factor=1.0, error=0.03, **changes):
    truth = case.truth["u"]
    ((term, true),) = truth.curves.items()
    places = np.linspace(*true.span, 100)
    table = (places, factor * true(places), error * np.abs(true(places)))
    curve = replace(Curve(true.along, *map(tuple, table), true.conservative), **changes)
    return Equation("u_t", truth.coefficients, curves={term: curve})


def test_a_curve_is_judged_by_its_place_its_error_and_its_band():
    case = pickle.loads(pickle.dumps(draw(1, "varying")))

    def judged(equation):
        record = score({"u": equation}, [], case)
        return record["right"], record["curve_error"], record["band"]

    assert judged(with_curve(case, 1.05)) == (True, pytest.approx(0.05, abs=1e-3), 1)
    assert judged(with_curve(case, 1.2)) == (True, pytest.approx(0.2, abs=1e-3), 0)
    assert judged(with_curve(case, error=np.inf))[2] == 0
    constant = Equation("u_t", case.truth["u"].coefficients)
    for wrong in (constant, with_curve(case, along="t"), with_curve(case, conservative=False)):
        assert judged(wrong) == (False, None, None)


@pytest.mark.parametrize(
    ("seed", "terms", "factor", "right"),
    [
        (0, ["u_xx", "sin(q*u)"], 1.1, True),
        (0, ["u_xx", "sin(q*u/2)*cos(q*u/2)"], 0.9, True),
        (0, ["u_xx", "sin(q*u)"], 0.1, False),
        (0, ["u_xx", "tanh(q*u)"], 1, False),
        (0, ["sin(q*u)"], 1, False),
        (1, ["u_xx", "u/(q + u)"], 1.3, True),
        (1, ["u_xx", "u/(1 + u/q)"], 1, True),
        (1, ["u_xx", "u/(q + u)", "u"], 1, False),
        (1, ["u_xx", "u/(q + u)", "u_xxx"], 1, False),
        (2, ["(u**q*u_x)_x"], 1.05, True),
        (2, ["u**q*u_xx"], 1, False),
    ],
)
def test_a_form_is_judged_by_what_it_computes(seed, terms, factor, right):
    case = draw(seed, "free-form")
    truth = case.truth["u"]
    (true,), values = truth.parameters.values(), [*truth.coefficients.values(), 1e-3]
    law = {"u": Equation(truth.lhs, dict(zip(terms, values, strict=False)), parameters={"q": (factor * true, 0.1)})}
    first, second = score(law, [], case), score({"u": Equation(truth.lhs, {"u_xx": 1.0})}, [law], case)
    assert (first["right"], second["right"], second["listed"]) == (right, False, right)


def answering(monkeypatch, name, equation):
    calls, laws = [], {"u": equation}
    result = SimpleNamespace(equations=laws, verdict="confident", reason="", candidates=(Candidate(laws, 0),), notes=())
    monkeypatch.setattr(pdeready, name, lambda data, **options: calls.append(options) or result)
    return calls


def test_a_parameter_must_lie_within_its_error_bar(monkeypatch):
    truth, runs = draw(0, "parameters").truth["u"], []
    true = truth.parameters["K"]
    for factor in (1.1, 1.3):
        found = Equation("u_t", truth.coefficients, parameters={"K": (factor * true, 0.1 * true)})
        calls = answering(monkeypatch, "fit", found)
        runs.append(judging.judge(0, "parameters", None))
    assert calls[0]["terms"] == ["u_xx", "u/(K + u)"] and calls[0]["parameters"] == {"K": 3 * true}
    assert "| 1 of 2 (50%) |" in report.summary(runs)


def test_a_constant_that_is_said_to_vary_is_wrong(monkeypatch):
    curve = Curve("x", (0.0, 1.0), (1.0, 2.0), (0.1, 0.1))
    answering(monkeypatch, "discover", replace(draw(0, "white").truth, curves={"u_xx": curve}))
    figures = report.figures([judging.judge(0, "white", None)])
    assert (figures["Said to vary"], figures["Right terms"]) == ("1 of 1 (100%)", "0 of 1 (0%)")


def test_the_wider_groups_share_one_table(monkeypatch, tmp_path, capsys):
    answering(monkeypatch, "discover", with_curve(draw(0, "varying")))
    flags = ["--group", "varying", "free-form", "--out", str(tmp_path)]
    command.main([*flags, "--seeds", "0", "--warm"])
    capsys.readouterr()
    command.main([*flags, "--summary"])
    printed = capsys.readouterr().out
    assert "| varying | all | 1 of 1 (100%) |" in printed and "| free-form | all | 0 of 1 (0%) |" in printed
