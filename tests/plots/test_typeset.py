import pytest

from pdeready import Equation
from pdeready.plots import canvas, typeset
from pdeready.terms.algebra import Variables

TERMS = ["1", "u_xx + u_x/x", "u/(1 + u)", "abs(u)*sign(u_x)", "sqrt(u)", "exp(-u)", "arctan(u)", "u**2*u_xxx"]


def test_a_formula_is_cut_only_outside_its_brackets():
    assert typeset.summands(r"a = -\left(b + c\right) - \frac{1}{d + e} + f") == [
        r"a = -\left(b + c\right)",
        r" - \frac{1}{d + e}",
        " + f",
    ]


def test_a_long_law_is_typeset_within_a_column():
    equation = Equation("u_t", dict.fromkeys(TERMS, -1.5e-7), dict.fromkeys(TERMS, 2e-9))
    block, figure = typeset.laws([equation], 3, most=20), canvas.new_figure(3, 3)
    text = figure.text(0, 0, block.text, **block.style)
    assert block.style["parse_math"] and block.text.count(r"\pm") == len(TERMS)
    assert 1.5 < text.get_window_extent().width / figure.dpi <= 3
    assert typeset.laws([equation], 3, most=2).text.endswith(r"\ldots$")


@pytest.mark.parametrize("unit", ["µm²/h", "1/(°C·s)", "%/Ω^1.5", "$\\frac{m}"])
def test_units_are_typeset(unit):
    assert typeset.laws([Equation("u_t", {"u": 2.0}, units={"u": unit})], 3).style["parse_math"]


@pytest.mark.parametrize(("name", "is_typeset"), [("温度", False), ("θ", True), ("dye_1", True)])
def test_names_that_no_formula_can_hold_stay_text(name, is_typeset):
    equation = Equation(f"{name}_t", {f"{name}_xx": 2.0}, variables=Variables(("t", "x"), (name,)))
    assert typeset.laws([equation], 3).style["parse_math"] == is_typeset
    assert ("<svg" in typeset.law_html(equation)) == is_typeset and str(equation) in typeset.law_html(equation)


def test_a_law_that_stays_text_can_leave_out_its_errors():
    equation = Equation("温度_t", {"温度_xx": 2.0}, {"温度_xx": 0.1}, Variables(("t", "x"), ("温度",)))
    assert typeset.laws([equation], 3).text.strip() == "温度_t = 2(±0.1) 温度_xx"
    assert typeset.laws([equation], 3, errors=False).text.strip() == "温度_t = 2 温度_xx"
