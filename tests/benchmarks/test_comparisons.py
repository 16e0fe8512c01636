"""The baselines, and the arithmetic that sets pdeready beside them. PyTorch and PySINDy are optional extras."""

import numpy as np
import pytest

import pdeready
from benchmarks import scoreboard, speed, step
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


def test_a_step_is_set_beside_pytorch_and_its_products():
    steps = {"jax": outcome(0.1, None, memory=1.6), "torch": outcome(0.8, None), "products": outcome(0.04, None)}
    line = speed.table_row(ROWS[1], steps)
    assert (line["Times faster"], line["Step over products"]) == ("8", "2.5")


def test_the_scoreboard_says_where_pysindy_wins():
    theirs = {"seconds": 4, "knowing": outcome(1, 0.001), "blind": outcome(1, None)}
    summary = scoreboard.summarise("Grids", [(outcome(9, 0.01) | {"case": "kdv"}, outcome(5, 0.01), theirs)])
    assert "knowing the answer, in: kdv." in summary and "blind, in: no case." in summary
    assert "faster than the quick method in 1 of 1 runs" in summary
