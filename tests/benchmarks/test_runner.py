"""The runner's bookkeeping, with a recorder in place of the discovery; and one real run, end to end."""

import json
from types import SimpleNamespace

import pytest

import pdeready
from benchmarks.harness import records
from benchmarks.harness.command import main
from pdeready import Equation


@pytest.fixture
def calls(monkeypatch):
    """Seed 0 finds the heat equation 2% off, seed 1 is confident of a wrong term, and seed 2 crashes."""
    made = []

    def discover(data, **options):
        made.append(options | {"points": len(data)})
        if options["seed"] == 2:
            raise FloatingPointError("overflow")
        term = "u" if options["seed"] == 1 else "u_xx"
        equations = {"u": Equation("u_t", {term: 0.051}, {term: 0.0012})}
        return SimpleNamespace(equations=equations, verdict="confident", reason="", candidates=(), outliers=0, notes=())

    monkeypatch.setitem(vars(pdeready), "discover", discover)
    return made


@pytest.fixture
def out(tmp_path):
    return tmp_path / "runs" / "out.jsonl"


def run(out, flags):
    main(None, argv=[*flags.split(), "--out", str(out)])


def test_summary_counts_wrong_and_crashed_runs_as_infinite_errors(calls, out, capsys):
    run(out, "table --rows 1 --seeds 0-2")
    summary = capsys.readouterr().out
    assert "| 1 of 3 | ∞ | 1 of 1 (100%) | 1 of 2 | 1 of 2 |" in summary
    assert "01-heat, seed 2: FloatingPointError: overflow" in summary
    main(None, argv=["--summary", str(out)])
    assert capsys.readouterr().out == summary and len(calls) == 3


def test_resuming_repeats_only_what_is_new_or_torn(calls, out):
    run(out, "table --rows 1 --seeds 0 1")
    out.write_bytes(out.read_bytes()[:-40])
    run(out, "table --rows 1 --seeds 0 1 3")
    run(out, "table --rows 1 --seeds 0 1 3")
    assert [call["seed"] for call in calls] == [0, 1, 1, 3]
    run(out, "table --rows 1 --seeds 0 --set adam_steps=7 activation=tanh")
    run(out, "table --rows 1 --seeds 0 --fresh")
    assert (calls[4]["adam_steps"], calls[4]["activation"], len(calls)) == (7, "tanh", 6)
    assert len(records.latest([out])) == 4


def test_shards_share_out_every_run_once(calls, out):
    for part in (1, 2, 3):
        run(out.with_stem(str(part)), f"table --cases heat --shard {part}/3")
    assert sorted(call["seed"] for call in calls) == [0, 1, 2, 3, 4]


def test_only_the_papers_method_takes_the_published_schedule(calls, out):
    run(out, "table --rows 6 --seeds 0 --method paper")
    run(out, "table --rows 6 --seeds 0")
    published = {"adam_steps": 2000, "lbfgs_steps": 400, "collocation": 20_000, "points": 4000, "method": "paper"}
    assert published.items() <= calls[0].items()
    assert "adam_steps" not in calls[1] and calls[1]["space_order"] == 2


def test_a_case_without_its_file_is_skipped_visibly_and_not_stored(calls, out, capsys):
    run(out, "files")
    assert "Skipped: ks-sine needs pde-read/KS_Sine.mat" in capsys.readouterr().out
    assert not calls and not out.exists()


@pytest.mark.parametrize("flags", ["", "tabel", "table --cases nothing", "table --shard 0/2", "files --data absent"])
def test_a_mistaken_flag_runs_nothing(calls, out, flags):
    with pytest.raises(SystemExit) as stop:
        run(out, flags)
    assert stop.value.code == 2 and not calls


def test_a_real_discovery_is_recorded(out):
    tiny = "field_width=8 field_depth=1 law_width=8 adam_steps=20 lbfgs_steps=0 collocation=64 extraction_points=256"
    run(out, f"table --rows 1 --seeds 0 --method paper --set {tiny}")
    record = json.loads(out.read_text())
    assert "crash" not in record
    assert record["equations"]["u"]["lhs"] == "u_t" and record["memory"] > 0.05
