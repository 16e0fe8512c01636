"""An equation in SymPy."""

from typing import TYPE_CHECKING

from pdeready.results.format.naming import curve_names
from pdeready.terms.algebra import Coordinate, Delayed, Derivative, Parameter

if TYPE_CHECKING:
    import sympy

    from pdeready.results.equation import Equation


def equation_sympy(equation: "Equation", functions: bool) -> "sympy.Eq":
    import sympy

    from pdeready.terms.symbolic import expression_of, sum_in_sympy

    variables, names = equation.variables, curve_names(equation)
    axes = [sympy.Symbol(name) for name in variables.coordinates]

    def counterpart(factor: Derivative | Coordinate | Parameter) -> sympy.Expr:
        if isinstance(factor, Parameter):
            return sympy.Float(factor.value, precision=53)
        if isinstance(factor, Delayed):
            return sympy.Function(factor.field)(axes[0] - counterpart(factor.lag))
        if not isinstance(factor, Derivative) or not functions:
            return sympy.Symbol(variables.name(factor))  # with no assumptions, so that it equals the user's own
        return sympy.Function(factor.field)(*axes).diff(*zip(axes, factor.index, strict=True))

    def term(name: str) -> sympy.Expr:
        expression, symbols = expression_of(name, variables)
        return expression.xreplace({symbol: counterpart(factor) for symbol, factor in symbols.items()})

    def summand(name: str) -> sympy.Expr:
        if name not in names:
            return sympy.Float(equation.coefficients[name], precision=53) * term(name)
        along = {k: (sympy.Symbol if name in equation.by_run else term)(k) for k in equation.curves[name].spans}
        curve, besides = (
            sympy.Function(names[name])(*along.values()),
            {k: equation.beside_slope(name, k) for k in along},
        )
        slopes = (curve.diff(along[k]) * sum_in_sympy(own, counterpart) for k, own in besides.items() if own)
        return curve * term(name) + sum(slopes)

    return sympy.Eq(term(equation.lhs), sympy.Add(*map(summand, equation.coefficients)), evaluate=False)
