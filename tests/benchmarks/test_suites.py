import statistics
from pathlib import Path

import numpy as np
import pytest

import pdeready
from benchmarks.harness.grids import as_grid
from benchmarks.suites import SUITES, beyond, stress, verdicts
from benchmarks.suites.paper import ROWS
from pdeready.terms.parse import parse_term

HERE = Path()


def test_the_table_has_the_papers_rows_and_median():
    assert [row.number for row in ROWS] == list(range(1, 18))
    assert statistics.median(row.paper_error for row in ROWS) == 28.2


@pytest.mark.parametrize("suite", SUITES.values(), ids=SUITES)
def test_cases_have_distinct_names_and_valid_options(suite):
    assert len({case.name for case in suite.cases}) == len(suite.cases)
    for case in suite.cases:
        assert pdeready.Settings.of(suite.method, **case.options, **case.paper_options).method == suite.method


@pytest.mark.parametrize("case", [case for case in beyond.CASES if "terms" in case.options], ids=lambda case: case.name)
def test_own_libraries_hold_the_truth_and_as_many_wrong_terms(case):
    truth = pdeready.examples.truth(case.name.partition("-")[2])["u"]
    library, right = (
        {parse_term(text, truth.variables).name for text in texts}
        for texts in (case.options["terms"], truth.coefficients)
    )
    assert right <= library and len(library) >= 2 * len(right)


def test_other_units_convert_the_truth_as_dimensional_analysis_does():
    plain = stress.in_units("burgers", {})(0, HERE)
    changed = stress.in_units("burgers", {"t": 2, "x": 3, "u": 5}, clock=7)(0, HERE)
    assert changed.truth["u"].coefficients == pytest.approx({"u_xx": 0.1 * 3**2 / 2, "u*u_x": -3 / (2 * 5)})
    np.testing.assert_allclose(changed.data.coords["t"], 7 + 2 * plain.data.coords["t"])
    np.testing.assert_allclose(changed.data.fields["u"], 5 * plain.data.fields["u"])


def test_one_value_in_a_hundred_is_made_wild():
    trial, grid = stress.with_outliers("burgers")(0, HERE), pdeready.examples.load("burgers")
    assert np.sum(np.abs(trial.data.fields["u"]) > 4.5 * grid.fields["u"].std()) == trial.planted_outliers == 100


@pytest.mark.parametrize("layout", [stress.snapshots, stress.drifting_sensors, stress.fixed_sensors(25)])
def test_sensors_read_the_closed_form(layout):
    data = stress.measured("heat-sine", layout, noise=0)(0, HERE).data
    exact = np.exp(-0.05 * np.pi**2 * data.coords["t"]) * np.sin(np.pi * data.coords["x"])
    np.testing.assert_allclose(data.fields["u"], exact, atol=1e-5)


def test_scrambling_moves_the_values():
    t, x, u = as_grid(pdeready.examples.load("burgers"))
    data = verdicts.scrambled("burgers")(0, HERE).data
    in_place = u[np.searchsorted(t, data.coords["t"]), np.searchsorted(x, data.coords["x"])]
    assert abs(np.corrcoef(in_place, data.fields["u"])[0, 1]) < 0.5


@pytest.mark.parametrize("case", SUITES["assay"].cases, ids=lambda case: case.name)
def test_the_assay_passes_only_when_fishers_law_is_found(case):
    def met(verdict, terms):
        equation = {"lhs": "u_t", "coefficients": terms, "stderr": dict.fromkeys(terms, 1e-3)}
        return case.goal.met({"verdict": verdict, "equations": {"u": equation}})

    fisher = {"u_xx": 600.0, "u": 0.07, "u**2": -40.0}
    assert met("confident", fisher) and met("ambiguous", fisher)
    assert not met("none", fisher)
    for other in ({"u": 0.07}, fisher | {"u_x": 1.0}, fisher | {"u_xx": -600.0}, fisher | {"u**2": -4.0}):
        assert not met("ambiguous", other)
