"""The command line around a stand-in for the discovery itself, which records how it was called."""

import json
import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import pdeready
from pdeready import Settings
from pdeready.cli import main
from tests.results.made import heat_result, mode_result


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR", raising=False)
    np.savetxt("a.csv", np.random.default_rng(0).random((80, 3)), delimiter=",", header="t,x,u", comments="")


@pytest.fixture
def run(monkeypatch):
    run = SimpleNamespace(outcome=heat_result(), settings=None)

    def record(data, *, progress, checkpoint, **options):
        run.data, run.checkpoint, run.settings = data, checkpoint, Settings.of(**options)
        run.compiled = os.environ.get("JAX_COMPILATION_CACHE_DIR")
        if run.outcome is KeyboardInterrupt:
            raise KeyboardInterrupt
        return run.outcome

    for name in ("discover", "fit"):
        monkeypatch.setitem(vars(pdeready), name, record)
    return run


def test_what_is_known_of_the_law_takes_names_or_none(run):
    assert main(["discover", "a.csv", "--arbitrary-zero", "--conserved", "u", "v", "--mirror", "x,u"]) == 0
    assert run.settings == Settings.of(arbitrary_zero=True, conserved=["u", "v"], mirror="x,u")


def test_flags_become_options(run, capsys):
    library = ["--terms", "u_x, u_xx", "v: sin(u), v_xx", "--terms", "u u_x", "--exclude", "1", "--lhs", "u:u_xt"]
    constraints = ["--known", "u=-1e-3", "u: u_xx = 0.1", "--tie", "u_xx", "u_yy", "--tie", "u_x,u_y", "v_x,v_y"]
    training = ["--method", "paper", "--seed", "3", "--field-width", "8", "--activation", "tanh"]
    assert main(["discover", "a.csv", "a.csv", *library, *constraints, *training]) == 0
    assert run.settings == Settings.of(
        "paper",
        terms={"": ["u_x", "u_xx", "u u_x"], "v": ["sin(u)", "v_xx"]},
        exclude="1",
        lhs={"u": "u_xt"},
        known={"": {"u": -1e-3}, "u": {"u_xx": 0.1}},
        tie=[("u_xx", "u_yy"), ("u_x", "u_y"), ("v_x", "v_y")],
        seed=3,
        field_width=8,
        activation="tanh",
    )
    assert [len(data) for data in run.data] == [80, 80]
    assert capsys.readouterr().out == f"{run.outcome}\n"


def test_out_holds_the_result_and_json_is_alone_on_standard_output(run, capsys, tmp_path):
    run.outcome = mode_result(points=100)
    with pytest.MonkeyPatch.context() as patch:  # the closed-form field is no network, and cannot be saved
        patch.setattr(pdeready.Result, "save", lambda _, path: path.write_text("saved"))
        assert main(["fit", "a.csv", "--terms", "u", "--json", "--out", "out"]) == 0
    assert json.loads(capsys.readouterr().out)["equations"][0]["coefficients"] == {"u": -0.4}
    assert {"result.h5", "report.html", "field-u.png"} < set(os.listdir("out"))
    assert run.checkpoint.resolve() == tmp_path / "out" / "checkpoints"


def test_inspect(capsys):
    assert main(["inspect", "a.csv"]) == 0
    assert capsys.readouterr().out == pdeready.load("a.csv").describe() + "\n"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "required"),
        ("discover gone.csv", "gone.csv"),
        ("discover a.csv --degree 0", "degree must be"),
        ("discover a.csv --seed x", "--seed"),
        ("discover a.csv --method best", "method must be"),
        ("discover a.csv --known u_xx", "u_xx=0.1"),
        ("discover a.csv --terms v: u", "names no term"),
        ("discover --terms u a.csv", "files before the options"),
        ("discover a.csv --out a.csv", "it is a file"),
        ("fit a.csv", "--terms"),
    ],
)
def test_bad_input_is_one_message_before_any_training(words, message, run, capsys):
    assert main(words.split()) == 2
    out, error = capsys.readouterr()
    assert message in error and error.count("\n") == 1 and not out and run.settings is None


def test_an_input_is_never_overwritten(run, capsys):
    pdeready.load("a.csv").save("result.h5")
    assert main(["discover", "result.h5", "--out", "."]) == 2
    assert "overwrite the input" in capsys.readouterr().err and run.settings is None


def test_an_interrupted_run_says_how_to_resume(run, capsys):
    run.outcome = KeyboardInterrupt
    assert main(["discover", "a.csv"]) == 130
    assert "same command to resume" in capsys.readouterr().err


def test_the_cache_is_private_and_optional(run, tmp_path, monkeypatch):
    cache = tmp_path / "cache" / "pdeready"
    assert main(["discover", "a.csv", "--no-cache"]) == 0
    assert (run.checkpoint, run.compiled, cache.exists()) == (None, None, False)
    assert main(["discover", "a.csv"]) == 0
    assert (run.checkpoint, run.compiled) == (cache / "checkpoints", str(cache / "compiled"))
    assert cache.stat().st_mode & 0o777 == 0o700 and "JAX_COMPILATION_CACHE_DIR" not in os.environ
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "a.csv"))
    assert main(["discover", "a.csv"]) == 0
    assert (run.checkpoint, run.compiled) == (None, None)


def test_the_module_refuses_bad_input_without_importing_jax():
    command = [sys.executable, "-X", "importtime", "-m", "pdeready", "discover", "gone.csv"]
    finished = subprocess.run(command, capture_output=True, text=True)
    assert finished.returncode == 2 and "Traceback" not in finished.stderr and " jax" not in finished.stderr


def test_where_crops_the_data(run, capsys):
    t, x, _ = np.loadtxt("a.csv", delimiter=",", skiprows=1).T
    assert main(["discover", "a.csv", "--where", "t=-1:0.9", "--where", "x=0.1:"]) == 0
    np.testing.assert_array_equal(run.data[0].coords["t"], t[(t <= 0.9) & (x >= 0.1)])
    assert main(["inspect", "a.csv", "--where", "t=0-1"]) == 2
    assert "t=0:240" in capsys.readouterr().err


def test_sensors_runs_and_doubts_reach_a_discovery(run, capsys):
    t = np.arange(30.0)
    rows = [np.c_[np.full(30, k), t, np.sin(t[:, None] + [0, 1, 2]) + k] for k in (1, 2)]
    rows[0][3:5, 2] = -40
    np.savetxt("rod.csv", np.concatenate(rows), delimiter=",", header="run,t,TC1,TC2,TC3")
    assert main(["discover", "rod.csv", "--positions", "-5,0,5"]) == 0
    assert [data.coords["x"][:3].tolist() for data in run.data] == [[-5, 0, 5]] * 2
    assert "warning: 'u' holds -40" in capsys.readouterr().err
    assert main(["discover", "rod.csv", "--positions", "-5,0,5", "--missing", "-40,-999", "--run", "1"]) == 0
    assert [len(data) for data in run.data] == [88]


def test_flags_of_wider_laws(run):
    flags = ["--varying", "u_x=x", "--varying", "v: v_xx = t, 1=u", "--conservative", "--geometry", "sphere"]
    assert main(["fit", "a.csv", "--terms", "u/(K+u)", "--parameter", "K=1", "--parameters", "m=-2, E=3", *flags]) == 0
    assert run.settings == Settings.of(
        terms="u/(K+u)",
        varying={"u_x": "x", "v": {"v_xx": "t", "1": "u"}},
        conservative=True,
        parameters={"K": 1, "m": -2, "E": 3},
        geometry="sphere",
    )
    assert main(["discover", "a.csv", "--varying", "none", "--no-conservative"]) == 0
    assert run.settings == Settings.of(varying=False, conservative=False)


@pytest.mark.parametrize(
    "flags", ["--varying u_x", "--varying u_x=x u_x=t", "--parameters K", "--parameters K=1 K=2", "--geometry cone"]
)
def test_bad_flags_of_wider_laws_are_named(run, capsys, flags):
    assert main(["discover", "a.csv", *flags.split()]) == 2
    assert flags.split()[0][2:] in capsys.readouterr().err and run.settings is None
