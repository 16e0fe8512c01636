"""The bench group's cases obey their stated truth. Nothing here calls `discover`."""

import numpy as np
import pytest

from benchmarks.blind import GROUPS, draw, report
from benchmarks.blind.bench.drawing import FAMILIES, draw_solution
from benchmarks.blind.bench.solutions import INPUT, Solution, product, shifted
from benchmarks.blind.wider.judging import unanswered

ROUNDS = 15  # enough to meet every law of every family


def cases(family):
    """Each case with the solution behind it."""
    for turn in range(ROUNDS):
        seed = list(FAMILIES).index(family) + turn * len(FAMILIES)
        yield draw(seed, "bench"), draw_solution(family, np.random.default_rng([seed, GROUPS.index("bench")]))


def derivatives(solution):
    """Central differences at the inner points, over a small share of the spacing of the readings."""
    inner = slice(1, -1) if len(solution.x) > 1 else slice(None)
    t, x = (axis[1:-1, inner] for axis in solution.grid())
    dt, dx = 0.01 * np.diff(solution.t)[:-1, None], 1e-3 * (np.ptp(solution.x) or 1)
    known = {}
    for name, field in solution.fields.items():
        known[name] = field(t, x)
        for axis, step, shift in (("t", dt, (dt, 0)), ("x", dx, (0, dx))):
            after, before = field(t + shift[0], x + shift[1]), field(t - shift[0], x - shift[1])
            known[f"{name}_{axis}"] = (after - before) / (2 * step)
            known[f"{name}_{axis * 2}"] = (after - 2 * known[name] + before) / step**2
    return known


@pytest.mark.parametrize("family", FAMILIES)
def test_clean_fields_obey_their_truth(family):
    laws = set()
    for case, solution in cases(family):
        assert case.family == family and len(case.data) <= 5000
        for name, values in solution.clean().items():
            np.testing.assert_array_equal(case.clean[name], values.ravel())
        known = derivatives(solution)
        smooth = known[f"{INPUT}_t"] == 0 if INPUT in known else ...
        for truth in case.truth.values():
            left = known[truth.lhs]
            right = sum(value * product(term, known) for term, value in truth.coefficients.items())
            assert np.linalg.norm((left - right)[smooth]) < 5e-3 * np.linalg.norm(left[smooth]), truth
        laws.add((case.truth["u"].lhs, *case.truth["u"].coefficients))
    assert len(laws) >= 2


def test_an_offset_is_expanded_in_monomials():
    solution = Solution({"u_tt": {"u": -1.0, "u_t": -0.1, "u**3": -0.5}}, {}, np.zeros(1))
    expanded = {"1": 67.5, "u": -38.5, "u**2": 7.5, "u**3": -0.5, "u_t": -0.1}
    assert shifted(solution, {"u": 5.0}).law["u_tt"] == pytest.approx(expanded)


def test_counts_are_whole_and_scatter_as_poisson_says():
    for case, _ in cases("counts"):
        counts, mean = case.data.fields["u"], case.clean["u"]
        assert np.array_equal(counts, counts.round())
        assert np.sum((counts - mean) ** 2) / mean.sum() == pytest.approx(1, rel=0.7)


def test_a_stepped_input_is_exact():
    case = draw(list(FAMILIES).index("stepped-input"), "bench")
    assert case.options == {"inputs": [INPUT]} and len(np.unique(case.clean[INPUT])) in (2, 3)
    np.testing.assert_array_equal(case.data.fields[INPUT], case.clean[INPUT])


def test_the_table_counts_a_listed_rival():
    case = draw(list(FAMILIES).index("one-mode"), "bench")
    run = unanswered(case) | {"group": "bench", "family": case.family, "verdict": "ambiguous", "seconds": 1.0}
    text = report.summary([run | {"listed": True}])
    assert "| bench | one-mode | 0 of 1 (0%) | 1 of 1 (100%) |" in text
