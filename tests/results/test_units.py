import json

import numpy as np
import pytest
from matplotlib.mathtext import MathTextParser

import pdeready
from pdeready import Equation, Measurements
from pdeready.results.format.powers import stated_units
from pdeready.results.format.units import with_units


def labelled(terms, lhs="u_t", **labels):
    data = Measurements({"t": np.zeros(1), "x": np.zeros(1)}, {"u": np.zeros(1)}, labels=labels)
    return with_units(Equation(lhs, dict.fromkeys(terms, 2.0)), stated_units([data]))


def test_each_term_gets_the_unit_that_balances_the_equation():
    expected = {"u_xx": "mm²/s", "u*u_x": "mm/(°C·s)", "u": "1/s", "1": "°C/s", "u_x/x": "mm²/s", "sin(u)": "°C/s"}
    expected |= {"sqrt(u)": "°C^0.5/s", "u/(u + 1)": "°C/s"}
    equation = labelled([*expected, "u + u_xx"], t="Time (seconds)", x="Position [mm]", u="T / degC")
    assert equation.units == expected
    MathTextParser("path").parse(f"${equation.to_latex()}$")


@pytest.mark.parametrize(
    ("label", "unit"),
    [
        ("v (m/s)", "m/s²"),
        ("v (m s⁻¹)", "m/s²"),
        ("q (W/m^2)", "W/(m²·s)"),
        ("k (W/(m·K))", "W/(m·K·s)"),
        ("n (cells/µm²)", "cells/(µm²·s)"),
        ("c (%)", "%/s"),
        ("r (1/s)", "1/s²"),
        ("c (-)", "1/s"),
        ("d (micron)", "micron/s"),
        ("d (microns)", "microns/s"),
        ("d (micrometers)", "µm/s"),
        ("c (units)", "units/s"),
        ("n (cycles)", "cycles/s"),
        ("T (deg C)", "(deg C)/s"),
        ("c (ppm CO2)", "(ppm CO2)/s"),
        ("k (W/m K)", "(W/m K)/s"),
        ("k (W/(m K))", "W/(m·K·s)"),
        ("z (m**2 s**-2)", "m²/s³"),
        ("c (a.u.)", None),
        ("c (9**9**9**9)", None),
        ("c (m**9**9**9)", None),
        (r"c ($\input x$)", None),
        ("c (m/)", None),
        ("c", None),
    ],
)
def test_labels_as_people_write_them(label, unit):
    equation = labelled(["1", "u_xx"], t="clock (s since 2024-01-01)", x="x (um)", u=label)
    assert equation.units.get("1") == unit and equation.units["u_xx"] == "µm²/s"
    MathTextParser("path").parse(f"${equation.to_latex()}$")


def test_a_pure_number_and_an_unknown_unit_print_nothing():
    assert str(labelled(["u_t", "u_xx"], "u_tt", t="t (s)")) == "u_tt = 2 [1/s] u_t + 2 u_xx"
    assert str(labelled(["u*u_x"], t="t (s)", x="x (m)", u="u (m/s)")) == "u_t = 2 u u_x"


def test_the_headers_of_a_file_reach_text_latex_json_and_the_saved_result(tmp_path):
    t, x, noise = np.random.default_rng(0).uniform(0, 3, (3, 500))
    rows = np.column_stack([t, x, np.exp(-t / 2) * np.sin(x) + 0.03 * noise])
    np.savetxt(tmp_path / "rod.csv", rows, delimiter=",", header="Time (s),Position (mm),u", comments="")
    found = pdeready.fit(pdeready.load(tmp_path / "rod.csv"), ["u_xx"], time_order=1, method="quick", progress=False)
    found.save(tmp_path / "rod.h5")
    result = pdeready.load_result(tmp_path / "rod.h5")
    assert "[mm²/s] u_xx" in str(result) and r"\mathrm{mm^{2}/s}" in result.to_latex()
    assert "mm" not in result.to_latex(units=False)
    assert json.loads(result.to_json())["equations"][0]["units"] == {"u_xx": "mm²/s"}
