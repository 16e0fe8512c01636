"""`simulate`, `validate` and the commands on saved results, against closed forms."""

import io
import json
import re
import shlex

import numpy as np
import pytest

import pdeready
from pdeready.cli import main
from pdeready.cli.laws import read_laws
from tests.results.made import heat_result

RING = f"--grid t=0:1:3 x=0:{2 * np.pi}:32 --start sin(x)"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    heat_result().save("result.h5")


@pytest.fixture
def printed(capsys):
    def run(line):
        assert main(shlex.split(line)) == 0
        return capsys.readouterr().out

    return run


def test_a_ring_is_printed_as_a_table(printed):
    t, x, u = np.loadtxt(io.StringIO(printed(f"simulate 'u_t = 0.5*u_xx - u' {RING}")), delimiter=",", skiprows=1).T
    assert len(u) == 96
    np.testing.assert_allclose(u, np.exp(-1.5 * t) * np.sin(x), atol=1e-4)


def test_a_saved_law_runs_between_stated_ends_and_is_read_at_sensors(printed):
    ends = "--start u=x**2 --lower u=2*0.0503217*t --upper u_x=2"
    found = json.loads(printed(f"simulate result.h5 --grid t=0:9:4 x=0:1:16 {ends} --at x=0.3,0.55 --json"))
    assert found["x"] == [0.3, 0.55] * 4
    np.testing.assert_allclose(found["u"], np.square(found["x"]) + 0.1006434 * np.array(found["t"]), atol=1e-4)


def test_a_picture_masks_the_grid(printed):
    picture = np.zeros((20, 40))
    picture[:10] = 255  # its upper half, where y is low
    np.savetxt("half.txt", picture)
    line = "simulate 'u_t = u_xx + u_yy' --grid t=0:9:2 x=0:1:16 y=0:1.9:20 --start u=y --mask half.txt --json --quiet"
    for flags, settled in [("", 0.45), ("--edge u=7", 7), ("--lower 'y: u=3' --periodic x", 3)]:
        u = np.array(json.loads(printed(f"{line} {flags}"))["u"], float).reshape(2, 16, 20)
        np.testing.assert_allclose(u[1], np.where(np.arange(20) < 10, settled, np.nan) * np.ones((16, 1)), atol=1e-3)


@pytest.mark.parametrize("line", [f"simulate 'u_t = u_xx' {RING}", "validate 'u_t = u_xx' run.csv"])
def test_work_that_takes_a_while_shows_progress_unless_quiet(line, capsys, monkeypatch):
    t, x = np.linspace(0, 2, 12), np.linspace(0, 1, 9)
    pdeready.Measurements.from_grid({"t": t, "x": x}, {"u": np.exp(-t[:, None]) * np.sin(x)}).save("run.csv")
    monkeypatch.setattr("pdeready.runtime.progress.PATIENCE", 0)
    for flags in ("", "--quiet"):
        assert main(shlex.split(f"{line} {flags}")) == 0
        assert bool(re.search("Simulating|Scoring", capsys.readouterr().err)) == (not flags)


def test_validate_takes_a_saved_law_or_a_text(printed):
    t, x = np.linspace(0, 2, 12), np.linspace(0, 1, 9)
    u = np.exp(-0.0503217 * np.pi**2 * t[:, None]) * np.sin(np.pi * x)
    pdeready.Measurements.from_grid({"t": t, "x": x}, {"u": u}).save("run.csv")
    assert json.loads(printed("validate result.h5 run.csv --grid 24 --json --out guess.csv"))["error"] < 0.005
    np.testing.assert_allclose(pdeready.load("guess.csv").fields["u"], u.ravel(), atol=0.002)
    assert "no better than no law" in printed("validate 'u_t = u_xx' run.csv --grid 24 --where t=:1")


def test_the_report_is_given_the_evidence_that_was_asked_for(printed, monkeypatch):
    given = {}

    def record(result, folder, **options):
        given.update(options)
        return [folder / "report.html"]

    monkeypatch.setattr("pdeready.plots.write_all", record)
    monkeypatch.setitem(vars(pdeready), "validate", lambda result, run, progress: run and len(run))
    monkeypatch.setitem(vars(pdeready), "compare", lambda result, laws, progress: list(laws))
    heat_result().data[0].save("run.csv")
    assert "report.html" in printed("report result.h5 --out paper --pdf 90 --validate run.csv --laws a:u_t=u b:u_t=1")
    assert given == {"pdf": 90.0, "validation": [60], "comparison": ["a", "b"], "suggestion": None, "progress": True}
    printed("report result.h5 --out paper --validate")
    assert given["validation"] == [None] and given["pdf"] is None


def test_derive_carries_the_error(printed):
    found = json.loads(printed("derive result.h5 'time=4/[u_xx]' --json"))["time"]
    assert found == pytest.approx({"value": 4 / 0.0503217, "stderr": 4 * 0.00123 / 0.0503217**2}, rel=1e-4)
    assert printed("derive result.h5 sqrt([u_xx])") == "sqrt([u_xx]) = 0.2243 ± 0.0027\n"


def test_compare_takes_a_results_data_and_names_its_laws(printed, monkeypatch):
    calls = []

    def record(data, laws, **options):
        calls.append((data, laws))
        return "the table"

    monkeypatch.setitem(vars(pdeready), "compare", record)
    heat_result().data[0].save("run.h5")
    assert printed("compare result.h5 --laws 'heat: u_t = u_xx' u_t=u old:result.h5") == "the table\n"
    printed("compare run.h5 --laws u_t=u u_t=u_x --where t=:1")
    (saved, laws), ((cropped,), _) = calls
    assert isinstance(saved, pdeready.Result) and cropped.coords["t"].max() <= 1
    assert list(laws) == ["heat", "u_t=u", "old"] and laws["heat"] == "u_t = u_xx"
    assert laws["old"].equation == heat_result().equation


def test_suggest_passes_on_the_places(printed, monkeypatch):
    monkeypatch.setitem(
        vars(pdeready), "suggest", lambda result, positions, experiment, **_: (*positions.tolist(), experiment)
    )
    assert printed("suggest result.h5 --at x=0:1:3") == "(0.0, 0.5, 1.0, 0)\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate 'u_t = u_xx'", "needs a grid and a start"),
        (f"simulate 'u = u_xx' {RING}", "Write a law"),
        ("simulate result.h5 --grid t=0:1", "LOW:HIGH:COUNT"),
        ("simulate result.h5 --grid start=0:1:3", "not start"),
        (f"simulate result.h5 {RING} --mask nowhere.png", "nowhere.png"),
        (f"simulate result.h5 {RING} --edge u=0", "no mask"),
        ("simulate result.h5 --at x=1", "points of t"),
        (f"simulate result.h5 {RING} --lower 20", "conditions such as"),
        (f"simulate result.h5 {RING} --lower u=0 --periodic x", "has no ends"),
        (f"simulate result.h5 {RING} --lower 'y: u=0'", "not y"),
        ("simulate result.h5 --start u=__import__(x)", "__import__"),
        ("simulate result.h5 --out result.h5", "would overwrite"),
        ("validate 'u_t = u_xx'", "Name the file"),
        ("validate absent.h5", "absent.h5"),
        ("compare result.h5 --laws a:u_t=u a:u_t=u_x", "called 'a'"),
        ("report result.h5 --out paper --pdf wide", "column"),
        ("suggest result.h5 --at t=1", "along x"),
        ("derive result.h5 u_xx", "square brackets"),
        ("derive result.h5 [u_x]", "no coefficient [u_x]"),
        ("derive result.h5 sqrt(-[u_xx])", "not a finite real"),
        ("band result.h5 --at t=0 x=0 --experiment 2", "from 1 to 1"),
    ],
)
def test_bad_input_gets_one_message(line, message, capsys):
    assert main(shlex.split(line)) == 2
    assert message in capsys.readouterr().err


def test_an_equation_takes_the_values_of_its_parameters(printed):
    found = json.loads(printed(f"simulate 'u_t = D*u_xx - u/tau' --parameters D=0.5 tau=2 {RING} --json"))
    np.testing.assert_allclose(found["u"], np.exp(-np.array(found["t"])) * np.sin(found["x"]), atol=1e-4)


def test_a_law_may_have_no_space_or_no_time(printed):
    swing = json.loads(printed("simulate 'u_tt = -u' --grid t=0:3:7 --start u=1 u_t=0 --json"))
    np.testing.assert_allclose(swing["u"], np.cos(swing["t"]), atol=1e-4)
    fin = json.loads(printed("simulate 'u_xx = 4*u' --grid x=0:1:33 --lower u=1 --upper u_x=0 --json"))
    np.testing.assert_allclose(fin["u"], np.cosh(2 - 2 * np.array(fin["x"])) / np.cosh(2), atol=1e-3)


def test_compare_is_told_which_law_varies(printed, monkeypatch):
    given = {}
    monkeypatch.setitem(vars(pdeready), "compare", lambda data, laws, **options: given.update(options))
    printed("compare result.h5 --laws 'a: u_t = u/(K+u)' 'b: u_t = u_xx' --varying 'b: u_xx=t' --parameter K=2")
    assert given["parameters"] == {"K": 2} and list(given["varying"]) == ["b"]
    assert pdeready.Settings.of(varying=given["varying"]["b"]).varying == (("", "u_xx", "t"),)


def test_a_right_side_may_be_zero(printed):
    ends = "--lower 'x: u=0' 'y: u=0' --upper 'x: u=y' 'y: u=x'"
    plate = json.loads(printed(f"simulate 'u_xx + u_yy = 0' --grid x=0:1:16 y=0:1:16 {ends} --json"))
    np.testing.assert_allclose(plate["u"], np.multiply(plate["x"], plate["y"]), atol=1e-6)
    flight = json.loads(printed("simulate 'u_tt = 0' --grid t=0:3:4 --start u=1 u_t=2 --json"))
    np.testing.assert_allclose(flight["u"], [1, 3, 5, 7], atol=1e-6)


def test_a_divergence_beside_other_terms_moves_a_front(printed):
    law = "'u_t = 2*(u**m*u_x)_x - u/2 + 0*u_x' --parameters m=1"
    start = "--start '(1 - x**2/6 + abs(1 - x**2/6))/2'"
    found = json.loads(printed(f"simulate {law} --grid t=0:1:2 x=-5:5:128 {start} --json"))
    x, age = np.array(found["x"][128:]), 1 + 4 * (1 - np.exp(-0.5))  # Barenblatt's solution, on a clock that slows
    exact = np.exp(-0.5) * np.maximum(1 - x**2 / (6 * age ** (2 / 3)), 0) / age ** (1 / 3)
    assert np.abs(found["u"][128:] - exact).mean() < 5e-4


@pytest.mark.parametrize(
    ("line", "flag"),
    [
        ("fit plate.csv --terms u", "--lhs 'u_xx + u_yy'"),
        ("fit plate.csv --lhs u_xx --terms 'K*u'", "--parameters K=1.0"),
    ],
)
def test_a_hint_names_its_flag(line, flag, capsys):
    side = np.linspace(0, 1, 9)
    pdeready.Measurements.from_grid({"x": side, "y": side}, {"u": np.outer(side, side)}).save("plate.csv")
    assert main(shlex.split(line)) == 2 and f"({flag})" in capsys.readouterr().err


def test_a_windows_drive_is_not_taken_for_a_laws_name(monkeypatch):
    monkeypatch.setitem(vars(pdeready), "load_result", str)
    laws = read_laws([r"C:\runs\a.h5", r"old: D:\b.h5", r"new:E:\c.h5", "f:d.h5"])
    assert laws == {r"C:\runs\a.h5": r"C:\runs\a.h5", "old": r"D:\b.h5", "new": r"E:\c.h5", "f": "d.h5"}
