"""The baselines, and the arithmetic that sets pdeready beside them. PyTorch and PySINDy are optional extras."""

import sys
from pathlib import Path

import numpy as np
import pytest

import pdeready
from benchmarks import cold, scale, scoreboard, speed, step, versus
from benchmarks.harness import records
from benchmarks.harness.scoring import score
from benchmarks.suites.paper import ROWS


def outcome(seconds, error, memory=1.0):
    return {"seconds": seconds, "right": error is not None, "error": error, "relative_stderr": None, "memory": memory}


def test_pytorch_derivatives_match_a_closed_form():
    torch = pytest.importorskip("torch")
    from benchmarks.torch_step import derivatives

    points = torch.linspace(-1, 1, 10).reshape(5, 2).requires_grad_()
    found = derivatives(lambda p: torch.exp(2 * p[:, :1] + 3 * p[:, 1:]), points, time_order=2, space_order=3)
    u = np.exp(points.detach().numpy() @ [2, 3])
    np.testing.assert_allclose(torch.stack(found).detach(), np.outer([4, 1, 3, 9, 27], u), rtol=1e-5)


def test_pysindy_finds_burgers_on_a_clean_grid(monkeypatch):
    pytest.importorskip("pysindy")
    from benchmarks import weak_form

    monkeypatch.setattr(weak_form, "HALF_WIDTHS", [(0.1, 0.1)])
    monkeypatch.setattr(weak_form, "WINDOWS", 40)
    fits = weak_form.search(pdeready.examples.load("burgers"), space_order=2, degree=2, seed=0)
    truth = pdeready.examples.truth("burgers")
    assert score({"u": weak_form.chosen_knowing(fits, truth).equation}, truth)["error"] < 0.01


def test_products_have_a_row_for_each_taylor_coefficient():
    shapes = step.products(300, pdeready.Settings.of("paper", time_order=2, space_order=4, collocation=100))
    assert shapes == [
        (1000, 2, 50),
        *[(1000, 50, 50)] * 4,
        (1000, 50, 1),
        (100, 5, 100),
        (100, 100, 100),
        (100, 100, 1),
    ]


def test_a_fast_step_still_misses_when_it_needs_too_much_memory():
    steps = {"jax": outcome(0.1, None, memory=1.6), "torch": outcome(0.8, None), "products": outcome(0.04, None)}
    line = speed.table_row(ROWS[1], steps)
    assert (line["Times faster"], line["Step over products"], line["Met"]) == ("8", "2.5", "**no**")


def test_the_schedule_is_extrapolated_from_the_full_sized_step(tmp_path):
    stored = tmp_path / "speed.jsonl"
    records.append(stored, {"engine": "torch", "row": 2, "overrides": {}, "seconds": 0.5})
    records.append(stored, {"engine": "torch", "row": 2, "overrides": {"collocation": 16}, "seconds": 0.001})
    assert cold.torch_schedule(ROWS[1], stored) == 0.5 * (1500 + 20 * 100)


def test_cold_ratios():
    runs = [
        {"row": "a", "given": outcome(10, 0.01), "free": outcome(30, None), "other": 40, "torch": 500},
        {"row": "b", "given": outcome(5, 0.01), "free": outcome(5, 0.02), "other": 12.5, "torch": 4000},
    ]
    summary = cold.summarise(runs)
    assert "worst | 0.4 | at most 0.5 | yes" in summary
    assert "geometric mean | 200 | 100 | yes" in summary
    assert "no orders, worst | 3 | at most 2.5 | **no**" in summary


def test_the_other_command_gets_the_row_and_may_not_fail():
    command = cold.other_command("'my python' other.py {name} {noise} {points} {seed}", ROWS[16], 3, Path())
    assert command == ["my python", "other.py", "beam", "0.5", "10000", "3"]
    with pytest.raises(SystemExit, match="status 3"):
        cold.timed([sys.executable, "-c", "raise SystemExit(3)"])


def test_scale_says_when_time_grows_faster_than_the_points():
    summary = scale.summarise({10_000: [outcome(2, 0.03)], 100_000: [outcome(30, 0.01)]})
    assert "| 15.00× | at most 10× | **no** |" in summary and "| 3 to 1 | falls | yes |" in summary


def test_the_scoreboard_says_where_pysindy_wins():
    theirs = {"seconds": 4, "knowing": outcome(1, 0.001), "blind": outcome(1, None)}
    summary = scoreboard.summarise("Grids", [(outcome(9, 0.01) | {"case": "kdv"}, outcome(5, 0.01), theirs)])
    assert "knowing the answer, in: kdv." in summary and "blind, in: no case." in summary
    assert "faster than the quick method in 1 of 1 runs" in summary


def test_a_share_of_another_checkouts_time_is_the_median_of_the_ratios():
    names = ("Other, cold", "Cold", "Quick, cold", "Other, warm", "Warm")
    times = {"a": (40, 10, 4, 10, 5), "b": (10, 9, 2, 20, 2), "c": (100, 30, 5, 5, 1)}
    summary = versus.summarise({case: dict(zip(names, each, strict=True)) for case, each in times.items()})
    assert summary.endswith("| 0.3 | 0.2 | 0.1 |")
