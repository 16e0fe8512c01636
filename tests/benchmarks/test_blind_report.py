"""The blind suite's judging, with made-up answers in place of `discover`."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

import pdeready
from benchmarks.blind import command, draw, judging, report
from benchmarks.harness import folder
from benchmarks.harness.isolation import Limits
from pdeready import Equation

COST = {"seconds": 2.0, "cpu_seconds": 1.0, "memory": 0.1}


@pytest.fixture
def answering(monkeypatch):
    """Makes `discover` give this equation and verdict, in this process. Returns the list of its calls."""
    monkeypatch.setattr(judging, "isolated", lambda work, limits: work() | COST)

    def answer(equation, verdict):
        calls = []
        result = SimpleNamespace(equations={"u": equation}, verdict=verdict, reason="", candidates=(), notes=())
        monkeypatch.setattr(pdeready, "discover", lambda data, **options: calls.append(options) or result)
        return calls

    return answer


def off_by(truth, *sigmas):
    values = {term: value * (1 + 0.01 * n) for (term, value), n in zip(truth.coefficients.items(), sigmas, strict=True)}
    return Equation(truth.lhs, values, {term: 0.01 * abs(value) for term, value in truth.coefficients.items()})


def test_the_shares_count_what_they_say(answering, monkeypatch):
    burgers, runs = draw(4, "white").truth, []
    for equation, verdict in [
        (off_by(burgers, 1, 3), "confident"),
        (burgers, "ambiguous"),  # no standard errors
        (replace(burgers, lhs="u_tt"), "confident"),
        (Equation("u_t", {**burgers.coefficients, "u": 1.0}), "none"),
    ]:
        answering(equation, verdict)
        runs.append(judging.judge(4, "white", Limits()))
    monkeypatch.setattr(judging, "isolated", lambda work, limits: {"crash": "no answer"} | COST)
    runs.append(judging.judge(4, "white", Limits()))

    figures = report.figures(runs)
    assert figures["Right terms"] == "2 of 5 (40%)"
    assert figures["Coverage"] == "1 of 4 (25%)"
    assert figures["Wrong and confident"] == "1 of 5 (20%)"
    assert figures["Crashed or timed out"] == "1 of 5"


@pytest.mark.parametrize(("verdict", "wrong"), [("confident", True), ("ambiguous", False)])
def test_any_confidence_is_wrong_outside_the_library(answering, verdict, wrong):
    answering(Equation("u_t", {"u_xx": 1.0}), verdict)
    assert report.outcomes([judging.judge(2, "outside", Limits())])["Wrong and confident"] == [wrong]


def test_the_command_gives_no_options_and_resumes(answering, tmp_path, capsys):
    calls = answering(draw(0, "white").truth, "confident")
    flags = ["--groups", "white", "--out", str(tmp_path)]
    command.main([*flags, "--seeds", "0"])
    command.main([*flags, "--seeds", "0:2"])
    assert calls == [{"progress": False}] * 2
    assert [folder.stored(tmp_path, f"white-{seed}")["right"] for seed in (0, 1)] == [True, False]
    capsys.readouterr()
    command.main([*flags, "--summary"])
    assert len(calls) == 2 and "| white | 1 of 2 (50%) |" in capsys.readouterr().out
    command.main([*flags, "--seeds", "0", "--fresh"])
    assert len(calls) == 3


@pytest.mark.parametrize("flags", [["--seeds", "5:5"], ["--seeds", "x"], ["--cpu-limit", "0"], ["--timeout", "nan"]])
def test_bad_flags_are_refused(flags, capsys):
    with pytest.raises(SystemExit):
        command.main(flags)
    assert f"argument {flags[0]}" in capsys.readouterr().err
