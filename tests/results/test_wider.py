"""Equations with curves and parameters, as they are printed, exported and evaluated."""

import json
from dataclasses import replace

import numpy as np
import pytest
import sympy

from pdeready import Candidate, InputError, Measurements
from pdeready.results.format.powers import stated_units
from pdeready.results.format.units import with_units
from pdeready.terms.algebra import Coordinate
from tests.results.made import heat_result, line_curve, wider

SINE = {"shape": "sine", "formula": "a + b*sin(k*x + p)", "parameters": dict.fromkeys("abkp", (1.5, 0.1))}
LAYERS = {
    "shape": "two layers",
    "formula": "(a + b)/2 + (b - a)/2*sign(x - c)",
    "parameters": {"a": (1, 0.1), "b": (2, 0.2), "c": (0.5, 0.01)},
}


def test_a_curve_is_printed_as_a_function_and_never_as_its_mean():
    equation = wider({"u_x": line_curve(), "u_xx": 0.1})
    assert str(equation) == (
        "u_t = c(x) u_x + 0.1(±0.01) u_xx, where c(x) ranges from 1(±0.05) to 3(±0.05), with mean 2(±0.01)"
    )
    assert equation.to_latex(errors=False).startswith(r"u_{t} = c(x)\,u_{x} + 0.1\,u_{xx},\quad 1 \leq c(x) \leq 3")
    assert str(wider({"u_xx": line_curve(conservative=True, **LAYERS)})) == (
        "u_t = (D(x) u_x)_x, where D(x) = 1(±0.1) for x < 0.5(±0.01), else 2(±0.2)"
    )
    document = json.loads(equation.to_json())
    assert document["varying"] == {"u_x": "x"} and document["curves"]["u_x"]["name"] == "c"
    assert document["curves"]["u_x"]["values"] == list(equation.curves["u_x"].values)


@pytest.mark.parametrize(
    ("terms", "law"),
    [
        ({"1": line_curve()}, "s(x)"),
        ({"1": line_curve("u"), "u_xx": line_curve("t")}, "f(u) + D(t) u_xx"),
        ({"u_xx + u_x/x": line_curve("u", conservative=True)}, "(D(u) u_x)_x + D(u) (u_x/x)"),
        ({"(u**K*u_x)_x": -2}, "-2(±0.01) (u^K u_x)_x"),
        ({"(exp(K*u)*u_x)_x + (exp(K*u)*u_y)_y": 2}, "2(±0.01) ((exp(K*u) u_x)_x + (exp(K*u) u_y)_y)"),
        ({"u**K*u_xx + u_x**2": 2}, "2(±0.01) (u^K*u_xx + u_x^2)"),
    ],
)
def test_terms_are_written_as_people_write_them(terms, law):
    assert str(wider(terms, "txy", K=0.3)).startswith(f"u_t = {law}, where K = 0.3(±0.02)")


@pytest.mark.parametrize(
    ("formula", "latex"),
    [
        ("a + b*(x - 1.7e+19)", r"a + b\,\left(x - 1.7 \times 10^{19}\right)"),
        ("a/(x - b)", r"\frac{a}{x - b}"),
        ("a*exp(-((x - b)/2)**2)", r"a\,\mathrm{exp}\left(-\left(\frac{x - b}{2}\right)^{2}\right)"),
    ],
)
def test_a_simple_form_is_typeset_as_it_was_written(formula, latex):
    curve = line_curve(formula=formula, parameters=dict.fromkeys("ab", (1, 0.1)))
    assert f"s(x) = {latex}," in wider({"1": curve}).to_latex()


def test_names_do_not_clash():
    equation = wider({"u_x": line_curve(**SINE), "sin(k*u) + c": 1}, k=2, c=1)
    assert "C(x) = a + b*sin(k0*x + p), with a = 1.5(±0.1), b = 1.5(±0.1), k0 = 1.5(±0.1)" in str(equation)
    system = [wider({f"{f}_xx": line_curve()}, fields="uv", lhs=f"{f}_t") for f in "uv"]
    assert [each.curve_names for each in system] == [{"u_xx": "D1"}, {"v_xx": "D2"}]


@pytest.mark.parametrize("along", "txyu")
def test_the_right_side_and_sympy_agree_with_calculus(along):
    t, x, y = axes = sympy.symbols("t x y")
    u = 1 + sympy.sin(x + 2 * y) * sympy.exp(-t) / 2
    d = 1 + (u if along == "u" else sympy.Symbol(along))
    truth = (x * d * u.diff(x)).diff(x) / x + (d * u.diff(y)).diff(y) / x**2 - 2 * u / (0.3 + u)
    point = {t: 0.4, x: 0.7, y: 1.1}
    equation = wider({"u_xx + u_x/x + u_yy/x^2": line_curve(along, conservative=True), "u/(K+u)": -2}, "txy", K=0.3)

    def value_of(factor):
        if isinstance(factor, Coordinate):
            return point[sympy.Symbol(factor.name)]
        return float(u.diff(*zip(axes, factor.index, strict=True)).subs(point))

    assert equation.right_side(value_of) == pytest.approx(float(truth.subs(point)))
    exported = equation.to_sympy(functions=True).rhs.replace(sympy.Function("D"), lambda z: 1 + z).doit()
    assert float(exported.subs(sympy.Function("u")(*axes), u).doit().subs(point)) == pytest.approx(
        float(truth.subs(point))
    )


def test_errors_are_carried_through_parameters():
    correlation = ((1, 0.5), (0.5, 1))
    equation = replace(wider({"u/(K+u)": -2}, K=0.5), correlation=correlation)
    slopes, covariance = np.array([2, 8]), np.array([[1e-4, 1e-4], [1e-4, 4e-4]])
    expected = pytest.approx((-4, np.sqrt(slopes @ covariance @ slopes)), rel=1e-5)
    assert equation.derived(lambda c: c["u/(K+u)"] / c["K"]) == expected
    result = heat_result(candidates=(Candidate({"u": equation}, 0.1),), correlation=correlation)
    assert result.derived(lambda c: c["u", "u/(u+K)"] / c["K"]) == expected
    assert equation.covariance.loc["K", "K"] == equation.to_dict()["covariance"]["K"]["K"] == pytest.approx(4e-4)
    with pytest.raises(InputError, match="parameters are K"):
        equation.derived(lambda c: c["k"])


@pytest.mark.parametrize(
    ("term", "coefficient", "parameter"),
    [
        ("u/(K+u)", "mol/s", "mol"),
        ("u/(1+K*u)", "1/s", "1/mol"),
        ("u^2/(K^2+u^2)", "mol/s", "mol"),
        ("exp(-K/u)", "mol/s", "mol"),
        ("(exp(K*u)*u_x)_x", "mm²/s", "1/mol"),
        ("(u^K*u_x)_x", None, "1"),
    ],
)
def test_units_of_parameters(term, coefficient, parameter):
    line = np.arange(20.0)
    data = Measurements({"t": line, "x": line}, {"u": line}, (), {"t": "t (s)", "x": "x (mm)", "u": "u (mol)"})
    units = with_units(wider({term: 1}, K=0.3), stated_units([data])).units
    assert (units.get(term), units["K"]) == (coefficient, parameter)


@pytest.mark.parametrize(
    ("formula", "units"),
    [
        ("a + b*(x - 100)", {"a": "mm/s", "b": "1/s"}),
        ("a + b*sin(k*x + p)", {"a": "mm/s", "b": "mm/s", "k": "1/mm", "p": "1"}),
        ("a*exp(-((x - c)/w)**2)", {"a": "mm/s", "c": "mm", "w": "mm"}),
        ("a/(x - c)", {"a": "mm²/s", "c": "mm"}),
        (LAYERS["formula"], {"a": "mm/s", "b": "mm/s", "c": "mm"}),
    ],
)
def test_units_of_a_simple_forms_letters(formula, units):
    law = wider({"u_x": line_curve(formula=formula, parameters=dict.fromkeys(units, (1, 0.1)))})
    equation = with_units(law, {"t": {"s": 1}, "x": {"mm": 1}})
    assert equation.curves["u_x"].units == units
    assert all(f"[{unit}]" in str(equation) for unit in set(units.values()) - {"1"})
    assert "mm" not in equation.to_latex(units=False)
    assert not {"a", "b"} & set(with_units(law, {"x": {"mm": 1}}).curves["u_x"].units)


def test_a_minor_variation_is_named():
    main, larger = (Candidate({"u": wider({"u_x": c})}, 0.1, unexplained={"u": 0.1}) for c in (2, line_curve()))
    assert "a variation of the coefficient of u_x with x can be" in str(heat_result(candidates=(main,), minor=larger))
