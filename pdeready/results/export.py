"""Equations as LaTeX, SymPy and JSON."""

import json
import math
import re
from collections.abc import Mapping
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from pdeready.results.naming import curve_names
from pdeready.results.text import digits
from pdeready.terms.algebra import Coordinate, Derivative, Parameter, Variables
from pdeready.terms.parse import plain_factors
from pdeready.terms.syntax import read_tree

if TYPE_CHECKING:
    import sympy

    from pdeready.results.equation import Equation

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK_NAMES.split(), strict=True))
_LOWERED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_IN_UNITS = {"µ": r"\mu ", "°": r"{}^{\circ}", "·": r"\,", "%": r"\%"} | {k: rf"\{v} " for k, v in _GREEK.items()}


def coefficient_latex(value: float, error: float | None) -> str:
    number, margin = digits(value, error)
    return rf"({number_latex(number)} \pm {number_latex(margin)})" if margin else number_latex(number)


def function_latex(name: str) -> str:
    """A curve's name, with the number of its field as a subscript."""
    stem = name.rstrip("0123456789")
    return name_latex(stem) + (f"_{{{name[len(stem) :]}}}" if stem != name else "")


def unit_latex(unit: str) -> str:
    """Anything but letters, digits and the signs of a product is dropped, so that a unit is never a command."""
    plain = re.sub(r"[^\w°·%/().^]|_", "", unit)
    plain = re.sub(
        r"\^([\d.]*)|([⁰¹²³⁴-⁹]+)", lambda found: f"^{{{(found[1] or found[2] or '').translate(_LOWERED)}}}", plain
    )
    return r"\mathrm{" + "".join(_IN_UNITS.get(letter, letter) for letter in plain) + "}"


def term_latex(name: str, variables: Variables) -> str:
    factors = plain_factors(read_tree(name, variables))
    if factors is not None:
        powers = [(_factor_latex(factor, variables), len(list(repeats))) for factor, repeats in groupby(factors)]
        return r"\,".join(text if power == 1 else f"{text}^{{{power}}}" for text, power in powers) or "1"
    import sympy

    from pdeready.terms.symbolic import expression_of

    expression, symbols = expression_of(name, variables)
    names = {symbol: _factor_latex(factor, variables) for symbol, factor in symbols.items()}
    return sympy.latex(expression, symbol_names=names, inv_trig_style="full")


def _factor_latex(factor: Derivative | Coordinate | Parameter, variables: Variables) -> str:
    if not isinstance(factor, Derivative):
        return name_latex(factor.name)
    axes = [name for name, count in zip(variables.coordinates, factor.index, strict=True) for _ in range(count)]
    axes.sort(key=lambda name: name == "t")  # time goes last, as in the term's name
    suffix = ("" if all(len(name_latex(name)) == 1 for name in axes) else " ").join(map(name_latex, axes))
    return name_latex(factor.field) + (f"_{{{suffix}}}" if suffix else "")


def name_latex(name: str) -> str:
    """Names are identifiers, so the underscore is the only character that LaTeX would act on."""
    name = _GREEK.get(name, name)
    if name in _GREEK.values():
        return "\\" + name
    return name if len(name) == 1 and name != "_" else r"\mathrm{" + name.replace("_", r"\_") + "}"


def number_latex(text: str) -> str:
    if text in ("inf", "-inf", "nan"):
        return r"\mathrm{NaN}" if text == "nan" else text.replace("inf", r"\infty")
    mantissa, _, exponent = text.partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def equation_sympy(equation: "Equation", functions: bool) -> "sympy.Eq":
    import sympy

    from pdeready.terms.symbolic import expression_of

    variables, names = equation.variables, curve_names(equation)
    axes = [sympy.Symbol(name) for name in variables.coordinates]

    def counterpart(factor: Derivative | Coordinate | Parameter) -> sympy.Expr:
        if isinstance(factor, Parameter):
            return sympy.Float(factor.value, precision=53)
        if not isinstance(factor, Derivative) or not functions:
            return sympy.Symbol(variables.name(factor))  # with no assumptions, so that it equals the user's own
        return sympy.Function(factor.field)(*axes).diff(*zip(axes, factor.index, strict=True))

    def term(name: str) -> sympy.Expr:
        expression, symbols = expression_of(name, variables)
        return expression.xreplace({symbol: counterpart(factor) for symbol, factor in symbols.items()})

    def summand(name: str) -> sympy.Expr:
        if name not in names:
            return sympy.Float(equation.coefficients[name], precision=53) * term(name)
        along = term(equation.curves[name].along)
        curve, beside = sympy.Function(names[name])(along), equation.beside_slope(name)
        return curve * term(name) + (curve.diff(along) * term(beside) if beside else 0)

    return sympy.Eq(term(equation.lhs), sympy.Add(*map(summand, equation.coefficients)), evaluate=False)


def strict(value: Any) -> Any:
    """The value in JSON's own types. A number that is not finite becomes None, since JSON has no word for it."""
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return strict(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_text(document: dict[str, Any]) -> str:
    return json.dumps(document, indent=2, allow_nan=False)
