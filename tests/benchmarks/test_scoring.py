import pytest

from benchmarks.harness.scoring import score
from pdeready import Equation

TRUTH = {"u": Equation("u_t", {"u_xx": 0.1, "u_x*u": -1.0})}


def test_error_is_the_largest_relative_one_whatever_the_spelling():
    found = Equation("u_t", {"u*u_x": -0.95, "u_xx": 0.12}, {"u*u_x": 0.02, "u_xx": 0.015})
    outcome = score({"u": found}, TRUTH)
    assert outcome["right"]
    assert outcome["error"] == pytest.approx(0.2)
    assert outcome["relative_stderr"] == pytest.approx(0.15)
    assert outcome["covered"] == [True, False]
    assert outcome["sigmas"] == pytest.approx(2.5)


@pytest.mark.parametrize(
    "found",
    [
        {"u": Equation("u_t", {"u_xx": 0.1})},
        {"u": Equation("u_t", {"u_xx": 0.1, "u*u_x": -1.0, "u": 1e-9})},
        {"u": Equation("u_tt", {"u_xx": 0.1, "u*u_x": -1.0})},
        {"u": Equation("u_t", {})},
        {},
    ],
)
def test_any_other_terms_are_wrong(found):
    outcome = score(found, TRUTH)
    assert (outcome["right"], outcome["error"], outcome["covered"]) == (False, None, [])


def test_without_standard_errors_or_a_truth_nothing_is_claimed():
    assert score(TRUTH, TRUTH)["covered"] == []
    assert score(TRUTH, {})["right"] is None
