import copy
import io
import json
import re
from unicodedata import normalize

import numpy as np
import pytest
import sympy
from matplotlib.mathtext import MathTextParser

from pdeready import Candidate, Equation
from pdeready.terms.algebra import Variables
from pdeready.terms.parse import parse_term

KDV = Equation("u_t", {"u_xxx": -1.00213, "u*u_x": -0.98004}, {"u_xxx": 0.0201, "u*u_x": 0.0198})


@pytest.mark.parametrize(
    ("coefficients", "stderr", "text"),
    [
        (KDV.coefficients, KDV.stderr, "-1.002(±0.02) u_xxx - 0.98(±0.02) u u_x"),
        ({}, {}, "0"),
        ({"1": 0.123456, "u**2*u_x": -31.4159}, {}, "0.1235 - 31.42 u^2 u_x"),
        ({"u_xx": 2.01345e-6}, {"u_xx": 4.12e-8}, "(2.013 ± 0.041) × 10⁻⁶ u_xx"),
        ({"u_xx": -1.99e-3}, {"u_xx": 9.99e-6}, "-(1.990 ± 0.010) × 10⁻³ u_xx"),
        ({"u_xxxx": 4.3481e6}, {"u_xxxx": 5.9e4}, "(4.348 ± 0.059) × 10⁶ u_xxxx"),
        ({"u": 3.63e-6}, {"u": 4.5e-4}, "(0.0 ± 4.5) × 10⁻⁴ u"),
        ({"u": 1.00001234567}, {"u": 2.5e-6}, "1.0000123(±0.0000025) u"),
        ({"u": 1234.5}, {"u": 123.0}, "1230(±120) u"),
        ({"u": 0.1234567}, {"u": 0.0}, "0.1234567 u"),
        ({"u": 0.0}, {"u": np.inf}, "0(±inf) u"),
        ({"u_x**2 + u": 2, "sin(u + 1)": 3, "u/(u + 1)": -4}, {}, "2 (u_x^2 + u) + 3 sin(u + 1) - 4 (u/(u + 1))"),
    ],
)
def test_printing(coefficients, stderr, text):
    assert str(Equation("u_t", coefficients, stderr)) == f"u_t = {text}"


def numbers_in(law):
    number, margin, *power = re.findall(r"[\d.]+|(?<=[{^])-\d+|−\d+", normalize("NFKC", law.replace("× 10", "^")))
    power = int(power[-1].replace("−", "-")) if power else 0
    return float(f"{number}e{power}"), float(f"{margin}e{power}")


def test_a_terminal_with_no_raised_digits_gets_an_e(monkeypatch):
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert str(Equation("u_t", {"u": 1.99e-3}, {"u": 1e-5})) == "u_t = (1.990 ± 0.010)e-03 u"


def test_printed_exported_and_returned_values_agree():
    rng = np.random.default_rng(0)
    for _ in range(200):
        value = rng.normal() * 10 ** rng.uniform(-12, 12)
        error = abs(value) * 10 ** rng.uniform(-8, 1)
        equation = Equation("u_t", {"u": value}, {"u": error})
        printed, margin = numbers_in(str(equation))
        assert abs(printed - abs(value)) <= 0.051 * error and margin == pytest.approx(error, rel=0.051)
        assert ("-" in str(equation)) == (value < 0) and numbers_in(equation.to_latex()) == (printed, margin)
        assert json.loads(equation.to_json()) == {"lhs": "u_t", "coefficients": {"u": value}, "stderr": {"u": error}}
        assert float(equation.to_sympy().rhs.coeff(sympy.Symbol("u"))) == value


@pytest.mark.parametrize("text", ["u^2 u_x", "x u_x", "(u u_x)_x", "u/(1+u)", "u sin(u)", "u^-2", "sqrt(1+u^2)", "2u"])
def test_a_printed_term_reads_back_as_itself(text):
    term = parse_term(text, KDV.variables)
    printed = str(Equation("u_t", {term.name: 1})).removeprefix("u_t = 1 ")
    assert parse_term(printed, KDV.variables) == term


def test_any_spelling_finds_a_coefficient():
    for equation in (KDV, copy.deepcopy(KDV)):
        assert equation.coefficients["u_x*u"] == equation.coefficients.get("(u^2/2)_x") == -0.98004
        assert "u_x u" in equation.stderr
    assert isinstance(KDV.coefficients, dict) and KDV.coefficients == {"u_xxx": -1.00213, "u*u_x": -0.98004}
    assert KDV.coefficients.get("u_xx", 0) == 0 and "w" not in KDV.coefficients and 3 not in KDV.coefficients
    with pytest.raises(KeyError):
        KDV.coefficients["u_xx"]


def test_latex():
    assert KDV.to_latex() == r"u_{t} = -(1.002 \pm 0.02)\,u_{xxx} - (0.98 \pm 0.02)\,u\,u_{x}"
    assert KDV.to_latex(errors=False) == r"u_{t} = -1.002\,u_{xxx} - 0.98\,u\,u_{x}"
    variables = Variables(("t", "theta"), ("u_re", "ρ"))
    equation = Equation("u_re_thetat", {"ρ_theta**2": 2e-6, "u_re/(ρ + 1) + sin(theta)": 1}, {}, variables)
    assert equation.to_latex().startswith(
        r"\mathrm{u\_re}_{\theta t} = 2 \times 10^{-6}\,\rho_{\theta}^{2} + 1\,\left("
    )
    assert MathTextParser("path").parse(f"${equation.to_latex()}$").width > 0
    assert Candidate({"u": KDV, "v": KDV}, 0.1).to_latex().count("&=") == 2


def test_sympy_keeps_names_that_sympy_uses_itself():
    equation = Equation("E_t", {"I*gamma": 2.0}, {}, Variables(("t", "x"), ("E", "I", "gamma")))
    assert {symbol.name for symbol in equation.to_sympy().free_symbols} == {"E_t", "I", "gamma"}


def test_sympy_functions_take_a_solution():
    t, x = sympy.symbols("t x")
    law = Equation("u_t", {"u_xx": 0.25, "u": 0.5}).to_sympy(functions=True)
    solution = sympy.exp(-t / 2) * sympy.sin(2 * x)
    assert float(
        (law.lhs - law.rhs).subs(sympy.Function("u")(t, x), solution).doit().subs({t: 1, x: 1})
    ) == pytest.approx(0)


def test_candidates_with_unknown_residuals_compare_by_the_rest():
    unknown = Candidate({"u": KDV}, float("nan"), score=3.0)
    assert unknown == Candidate({"u": KDV}, float("nan"), score=3.0)
    assert unknown != Candidate({"u": KDV}, float("nan"), score=4.0)
    assert unknown != Candidate({"u": KDV}, 0.1, score=3.0)
