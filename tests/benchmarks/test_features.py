"""The timing runner's inputs and bookkeeping. No time is judged."""

import numpy as np
import pytest

import pdeready
from benchmarks.features import command, inputs
from benchmarks.features.catalogue import FEATURES, Feature
from benchmarks.features.timing import timed


def test_the_inputs_obey_the_heat_equation():
    t, x, h = 0.7, np.linspace(0.1, 0.5, 9), 1e-4
    for u in (inputs.soil, lambda t, x: inputs.modes(np.random.default_rng(0), x)(t)):
        u_t, u_xx = (u(t + h, x) - u(t - h, x)) / (2 * h), (u(t, x + h) - 2 * u(t, x) + u(t, x - h)) / h**2
        np.testing.assert_allclose(u_t, inputs.DIFFUSIVITY * u_xx, atol=1e-3)


def test_every_public_function_is_timed():
    calls = " ".join(f"{each.setup} {each.call}" for each in FEATURES.values())
    functions = {name for name in pdeready.__all__ if name.islower()} - {"examples", "load_all"}
    assert not [name for name in functions if f"pdeready.{name}" not in calls]


def test_a_command_is_timed_beside_another_checkout(tmp_path):
    (file := tmp_path / "a.csv").write_text("t,u\n" + "".join(f"{k},{k * k}\n" for k in range(40)))
    run = timed(FEATURES["pdeready inspect"], file, command.CHECKOUT)
    assert run["memory"] > 0.01
    cells = command.row("a", {"": run | {"other": {"cold": 4 * run["cold"], "warm": run["warm"] / 2}}})
    assert (cells["Cold over the other's"], cells["Warm over the other's"]) == ("0.25", "2")


def test_a_call_that_fails_gives_no_time(tmp_path):
    with pytest.raises(SystemExit, match="ZeroDivisionError"):
        timed(Feature("", "1 / 0"), tmp_path, command.CHECKOUT)
