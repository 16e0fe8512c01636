"""The groups of runs and of hidden fields."""

import numpy as np
import pytest

from benchmarks.blind import report
from benchmarks.blind.drawing import draw
from benchmarks.blind.judging import judge


@pytest.mark.parametrize("seed", range(5))
def test_one_coefficient_differs_by_a_fifth_to_double_or_none_does(seed):
    case = draw(seed, "runs")
    ((curve,),) = (list(each.curves.values()) for each in case.truth.values() if each.curves)
    sizes = np.abs(curve.values)
    assert len(case.data) == len(sizes) and 1.2 <= sizes.max() / sizes.min() <= 2
    assert not any(each.curves for each in draw(seed, "equal-runs").truth.values())


def test_a_hidden_field_is_withheld_and_given_numbers_are_not_scored():
    case, run = draw(2, "hidden"), judge(2, "hidden", None)
    assert case.options["hidden"] == ["v"] and list(case.data.fields) == ["u"]
    assert len(run["covered"]) == 2 and run["curve_error"] < 0.1 and "| hidden | epidemic |" in report.summary([run])
