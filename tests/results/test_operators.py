import copy
import io
import os
import subprocess
import sys

import pytest
import sympy
from matplotlib.mathtext import MathTextParser

from pdeready import Equation, InputError
from pdeready.terms.algebra import Variables
from pdeready.terms.parse import parse_term

PLANE, VOLUME = Variables(("t", "x", "y"), ("u", "v")), Variables(("t", "x", "y", "z"), ("u", "v"))
FORMS = [  # the part along x, the signs, the words and LaTeX
    ("u_xx", "∇²u", "lap(u)", r"\nabla^{2} u"),
    ("v_xxt", "∇²v_t", "lap(v_t)", r"\nabla^{2} v_{t}"),
    ("(u_xx + u_yy + ZZ)_{0}{0}", "∇⁴u", "lap(lap(u))", r"\nabla^{4} u"),
    ("u_x**2", "|∇u|²", "|grad(u)|^2", r"|\nabla u|^{2}"),
    ("v*u_x**2", "v |∇u|²", "v |grad(u)|^2", r"v\,|\nabla u|^{2}"),
    ("u*u_xx", "u ∇²u", "u lap(u)", r"u\,\nabla^{2} u"),
    ("(u*u_x)_x", "∇·(u∇u)", "div(u grad(u))", r"\nabla\cdot(u\,\nabla u)"),
    ("(u**2*v*v_x)_x", "∇·(u² v∇v)", "div(u^2 v grad(v))", r"\nabla\cdot(u^{2}\,v\,\nabla v)"),
    ("(u**3)_xx", "∇²(u³)", "lap(u^3)", r"\nabla^{2}(u^{3})"),
    ("(u*v)_xx", "∇²(u v)", "lap(u v)", r"\nabla^{2}(u\,v)"),
]


def law(text, variables=PLANE):
    return Equation("u_tt", {parse_term(text, variables).name: 2}, variables=variables)


@pytest.mark.parametrize("variables", [PLANE, VOLUME])
@pytest.mark.parametrize(("part", "signs", "words", "latex"), FORMS)
def test_an_operator_prints_and_reads_back(part, signs, words, latex, variables, monkeypatch):
    parts = [part.format(x) if "{" in part else part.replace("x", x) for x in variables.space]
    equation = law(" + ".join(parts).replace("ZZ", "u_zz" if variables is VOLUME else "0"), variables)
    assert str(equation) == f"u_tt = 2 {signs}"
    assert equation.to_latex() == rf"u_{{tt}} = 2\,{latex}" and MathTextParser("path").parse(f"${latex}$")
    assert law(signs, variables) == law(words, variables) == equation
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert str(equation) == f"u_tt = 2 {words}"


@pytest.mark.parametrize(
    ("text", "variables"),
    [
        ("u_xx + u_yy", VOLUME),
        ("u_xx + 2*u_yy", PLANE),
        ("u_xx + v_yy", PLANE),
        ("u_xx + u_yy + u", PLANE),
        ("u_xxxx + u_yyyy", PLANE),
        ("u_x + v_y", PLANE),
        ("(u*u)_x + (u*v)_y", PLANE),
        ("u_rr + u_zz", Variables(("t", "r", "z"), ("u",))),
    ],
)
def test_other_sums_stay_as_they_are(text, variables):
    assert "∇" not in str(law(text, variables)) and "nabla" not in law(text, variables).to_latex()


def test_any_names():
    variables = Variables(("t", "row", "col"), ("u", "c_GFP", "lap"))
    assert str(law("c_GFP_rowrow + c_GFP_colcol", variables)) == "u_tt = 2 ∇²c_GFP"
    assert law("(lap*u_row)_row + (lap*u_col)_col", variables) == law("div(lap*grad(u))", variables)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("∇u", "a gradient can"),
        ("u*grad(u)", "a gradient can"),
        ("|u|", "abs"),
        ("|∇u|", "must come here"),
        ("∇·(u)", "must come here"),
        ("∇·(u + v∇u)", "must come here"),
        ("∇²u^3", "Add brackets"),
        ("∇²", "must come here"),
        ("∇²" * 900 + "u", "nested"),
        ("∇⁴∇⁴∇⁴u", "limit"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(InputError, match=message):
        parse_term(text, PLANE)


def test_a_part_finds_its_sum():
    made = Equation("u_t", {"u_xx + u_yy": 4}, {"u_xx + u_yy": 0.4}, PLANE, units={"u_xx + u_yy": "m²/s"})
    for equation in (made, copy.deepcopy(made)):
        assert str(equation) == "u_t = 4(±0.4) [m²/s] ∇²u"
        assert equation.coefficients["u_xx"] == equation.coefficients.get("u_yy") == equation.coefficients["∇²u"] == 4
        assert equation.units["u_xx"] == "m²/s" and equation.coefficient("u_xx") == (4, 0.4)
        assert equation.derived(lambda c: c["u_xx"] ** 0.5) == pytest.approx((2, 0.1))
        assert "∇²u" in equation.coefficients and "u_xx" not in equation.coefficients
    assert made.to_sympy().rhs.free_symbols == set(sympy.symbols("u_xx u_yy"))


def test_a_part_finds_nothing_where_that_is_unclear():
    names = [parse_term(text, PLANE).name for text in ("∇²u", "u_xx", "|∇u|²", "∇·(u∇u)", "∇⁴u")]
    equation = Equation("u_t", dict(zip(names, range(5), strict=True)), variables=PLANE, units={names[0]: "m"})
    found = [equation.coefficients.get(text) for text in ("u_xx", "u_yy", "u_x^2", "u_xx u", "u_xxyy", "w")]
    assert found == [1, 0, None, 3, None, None] and equation.units.get("u_xx") is None
    with pytest.raises(KeyError):
        equation.coefficients["u_x^2"]


def test_a_laplacian_needs_no_sympy_and_no_unicode():
    script = """
import sys, pdeready
from pdeready.terms.algebra import Variables
equation = pdeready.Equation("u_t", {"u_xx + u_yy": 2}, variables=Variables(("t", "x", "y"), ("u",)))
print(equation, equation.to_latex(), equation.coefficients["u_xx"], "sympy" in sys.modules)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert done.stdout.strip() == rb"u_t = 2 lap(u) u_{t} = 2\,\nabla^{2} u 2.0 False", done.stderr
