"""The measured suite's loading and judging, on made-up files and answers."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import pdeready
from benchmarks.harness.scoring import plain
from benchmarks.measured import CASES, command, objection, report
from benchmarks.measured.catalogue import BRASS, DATASETS, YARDSTICK
from benchmarks.measured.judging import misled
from pdeready import Candidate, Equation
from pdeready.results.curve import Curve
from pdeready.terms.parse import parse_term

COST = {"seconds": 10.0, "cpu_seconds": 15.0, "memory": 0.5}
BEAM = Equation("u_tt", {"u_xxxx": -4e6})


def run(terms, verdict="confident", lhs="u_t", stderr=0.5, rivals=(), along=None, **more):
    curves = {"u_xx": Curve(along, (0.0, 1.0), (0.1, 0.2), (0.01, 0.01))} if along else {}
    equation = Equation(lhs, terms, dict.fromkeys(terms, stderr), curves=curves)
    found = {"equations": {"u": plain(equation)}, "rivals": [plain(rival) for rival in rivals], "verdict": verdict}
    return found | {"mean": 25.0} | COST | more


def write_brass(folder):
    """Files in the logger's layout, in which thermistor k reads 30 + k at first."""
    names = ["timestamp/s", "voltage/V", "current/A", *(f"thermistor_{k}/C" for k in range(8))]
    head = f"Date and Time: 2020-01-01 10:00:00\nComments: Period = 15\n{','.join(names)}"
    t = np.arange(40)[:, None] / 10
    rows = np.hstack([t, 4 * np.cos(t), np.sin(t), 30 + np.arange(8) + np.sin(t)])
    for file in CASES["brass-together"].files:
        np.savetxt(folder / file, rows, delimiter=",", header=head, comments="")


def test_brass_is_read_as_eight_sensors_in_millimetres(tmp_path):
    write_brass(tmp_path)
    experiments = CASES["brass-together"].load(tmp_path)
    t, x, u = experiments[0].coords["t"], experiments[0].coords["x"], experiments[0].fields["u"]
    assert len(experiments) == 4 and len(u) == 320
    np.testing.assert_allclose(u, 30 + x / 5 + np.sin(t), rtol=1e-6)


def test_the_yardstick_is_the_readmes_example():
    assert f"pdeready discover datasets/{YARDSTICK.files[0]}" in (DATASETS.parent / "README.md").read_text()
    assert YARDSTICK.law.mismatch(plain(pdeready.examples.truth("burgers")["u"])) is None
    assert list(YARDSTICK.load(DATASETS)[0].fields) == ["u"]


def test_expected_terms_are_spelt_as_pdeready_spells_them():
    terms = {term for case in CASES.values() if case.law for term in (*case.law.terms, *case.law.optional)}
    variables = replace(BEAM.variables, fields=("u", "v"), parameters=(("k", 1.0),))
    assert {parse_term(term, variables).name for term in terms} == terms


@pytest.mark.parametrize(
    ("name", "found", "reason"),
    [
        ("brass-together", run({"u_xx": 32}), None),
        ("brass-together", run({"u_xx": 32, "u": -0.002, "1": 0.06}, "ambiguous"), None),
        ("brass-together", run({"u_xx": 32}, "none"), 'the verdict is "none"'),
        ("brass-together", run({"u_xx": 36}), "u_xx has 36, outside 30 to 35"),
        ("brass-together", run({"u_xx": np.nan}), "u_xx has nan, outside 30 to 35"),
        ("brass-together", run({"u_xx": 32, "u": -1}), "u has -1, outside -0.03 to 0"),
        ("brass-together", run({"u_xx": 32, "u_x": 0.1}), "also has u_x"),
        ("brass-together", run({"u_xx": 32}, lhs="u_tt"), "a law for u_tt"),
        ("brass-together", run({"u": -0.01}, "ambiguous", rivals=[Equation("u_t", {"u_xx": 32})]), "lacks u_xx"),
        ("traffic", run({"u_x": 45, "u*u_x": -1}), None),
        ("traffic", run({"u_x": 20, "u*u_x": -1}), "u_x has -5, outside 11 to 31"),
        ("beam", run({"u_xx": 1}, "ambiguous", "u_tt", rivals=[BEAM]), None),
        ("beam", run({"u_xx": 1}, "ambiguous", "u_tt"), "lacks u_xxxx"),
        ("beam", run({"u_xx": 1}, "confident", "u_tt", rivals=[BEAM]), "lacks u_xxxx"),
        ("heat_modes", run({"u_xx": 0.21}), None),
        ("heat_modes", run({"u_xx": 0.3}), "u_xx has 0.3, outside 0.17 to 0.23"),
        ("fractional_diffusion", run({"u_xx": 0.1}, "none"), None),
        ("fractional_diffusion", run({"u_xx": 0.1}), "confident, though the library cannot write the law"),
        ("ageing_diffusivity", run({"u_xx": 0.13}, along="t"), None),
        ("ageing_diffusivity", run({"u_xx": 0.13}), "u_xx does not vary"),
        ("heat_modes", run({"u_xx": 0.2}, along="x"), "u_xx varies along x"),
        ("steady_source", {"crash": "no answer"}, "no answer"),
    ],
)
def test_only_the_expected_answer_passes(name, found, reason):
    assert objection(CASES[name], found) == reason
    assert misled(CASES[name], found) == (reason is not None and found.get("verdict") == "confident")


def missed(stderr=0.5, last=None):
    """The first word of each check that five brass runs fail."""
    runs = {case.name: run({"u_xx": 31 + 0.4 * k}, stderr=stderr) for k, case in enumerate(BRASS)}
    runs |= {"brass-together": last} if last else {}
    return [name.split()[0] for name, flags in report.checks(runs).items() if not all(flags)]


def test_each_check_can_fail():
    assert missed() == []
    assert missed(stderr=0.3) == missed(stderr=5) == missed(stderr=0) == missed(last=run({"u_xx": 34})) == ["Brass"]
    assert missed(last=run({"u_x": 32})) == ["Give", "Never", "Brass"]
    assert missed(last={"crash": "killed"} | COST) == ["Give", "Brass"]


@pytest.mark.parametrize(("verdict", "status"), [("confident", 0), ("none", 1)])
def test_the_command_runs_resumes_and_fails_on_a_miss(verdict, status, tmp_path, monkeypatch, capsys):
    write_brass(tmp_path)
    best, calls = Candidate({"u": Equation("u_t", {"u_xx": 32}, {"u_xx": 0.5})}, 0.0), []
    result = SimpleNamespace(equation=best.equation, candidates=(best,), verdict=verdict)
    monkeypatch.setattr(pdeready, "discover", lambda data, progress: calls.append(len(data)) or result)
    monkeypatch.setattr(command, "isolated", lambda work, limits: work() | COST)
    flags = ["--data", str(tmp_path), "--cases", "brass", "--out", str(tmp_path / "records")]
    assert [command.main(flags), command.main(flags), command.main([*flags, "--summary"])] == [status] * 3
    assert calls == [1, 1, 1, 1, 1, 4]
    assert f"\n| {5 * (1 - status)} of 5 | 5 of 5 |" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "give --data"),
        (["--data", "."], "brass_T15s_run1.csv does not exist"),
        (["--laws", ".", "--cases", "brass"], "no case matches"),
        (["--summary"], "holds no records"),
    ],
)
def test_a_run_that_would_judge_nothing_is_refused(flags, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        command.main(flags)
    assert message in capsys.readouterr().err
