"""Compound terms. SymPy objects are built directly from the tree, then differentiated, expanded and named."""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import islice
from types import SimpleNamespace
from typing import Any

import sympy
from sympy.printing.str import StrPrinter

from pdeready.settings import MAX_ORDER
from pdeready.terms.algebra import (
    Coordinate,
    Delayed,
    Derivative,
    Function,
    Parameter,
    Product,
    Sum,
    Term,
    Variables,
    evaluate,
)
from pdeready.terms.syntax import MAX_LENGTH, MAX_POWER, SPELLINGS, Node, read_tree, refuse

MAX_SUMMANDS = 100
_MAX_PIECES = 1500  # of an expression tree, which each derivative makes several times larger
_LARGEST = 1e300

_IN_SYMPY = {name: getattr(sympy, {"abs": "Abs", "arctan": "atan"}.get(name, name)) for name in SPELLINGS.values()}
_FROM_SYMPY = {function: name for name, function in _IN_SYMPY.items()}

Symbols = dict[sympy.Symbol, Derivative | Coordinate | Parameter]


def expression_of(text: str, variables: Variables) -> tuple[sympy.Expr, Symbols]:
    """The expansion of a term, and what each of its (real) symbols stands for."""
    builder = _Builder(text, variables)
    expression = builder.expand(builder.build(read_tree(text, variables)))
    return expression, {symbol: builder.symbols[symbol] for symbol in expression.free_symbols}


def compound_term(text: str, variables: Variables) -> Term:
    name = text
    # SymPy rearranges a little on reading, as 2*(u + 1) to 2*u + 2, so repeat until the name reads back as itself.
    for _ in range(6):
        expression, symbols = expression_of(name, variables)
        name, previous = text_of(expression), name
        if len(name) > MAX_LENGTH:
            refuse(text, None, f"its expansion is longer than {MAX_LENGTH:,} characters. Split it up.")
        if name == previous:
            break
    if expression == 0:
        refuse(text, None, "it is zero everywhere. Leave it out.")
    summands = _summands(expression, symbols)
    plain = [factor for factor in summands[0][1] if isinstance(factor, Derivative | Coordinate)]
    return variables.monomial(plain) if summands == ((1.0, tuple(plain)),) else Term(name, summands)


def text_of(expression: sympy.Expr) -> str:
    """In the grammar of terms."""
    return _Printer({"full_prec": False}).doprint(expression)


def sum_in_sympy(summands: Sum, counterpart: Callable[[Derivative | Coordinate], sympy.Expr]) -> sympy.Expr:
    """With the caller's own expression for each derivative and coordinate. Parameters are numbers."""
    functions: Any = SimpleNamespace(**_IN_SYMPY)
    return _tidied(sympy.sympify(evaluate(summands, counterpart, functions))).replace(sympy.Pow, _raised)


class _Printer(StrPrinter):
    def _print_Exp1(self, _: sympy.Expr) -> str:
        return "exp(1)"  # E may be a field


class _Builder:
    """Every step is checked as it is made, so that no short text can ask for a long computation."""

    def __init__(self, text: str, variables: Variables) -> None:
        self.text, self.variables = text, variables
        self.symbols: Symbols = {}

    def symbol(self, factor: Derivative | Coordinate | Parameter) -> sympy.Symbol:
        symbol = sympy.Symbol(self.variables.name(factor), real=True)
        self.symbols[symbol] = factor
        return symbol

    def build(self, node: Node) -> sympy.Expr:
        if node.kind in ("variable", "parameter"):
            return self.symbol(node.value)
        if node.kind == "pi":
            return sympy.pi
        parts = [self.build(child) for child in node.children]
        if node.kind == "number":
            built = _number(node.value)
        elif node.kind == "power":
            built = self.power(parts[0], parts[1], node.place)
        elif node.kind == "call":
            built = self.call(node.value, parts[0], node.place)
        elif node.kind == "differentiate":
            built = parts[0]
            for axis in node.value:
                built = self.checked(self.derivative(built, axis, node.place), node.place)
        else:
            built = sympy.Add(*parts) if node.kind == "sum" else sympy.Mul(*parts)
        return self.checked(built, node.place)

    def power(self, base: sympy.Expr, exponent: sympy.Expr, place: int) -> sympy.Expr:
        self.check_power(exponent, place)
        return _raised(base, exponent)

    def check_power(self, exponent: sympy.Expr, place: int | None) -> None:
        if exponent.is_number and abs(float(exponent)) > MAX_POWER:
            refuse(self.text, place, f"a power of {float(exponent):g} is beyond the limit of {MAX_POWER}.")

    def call(self, name: str, argument: sympy.Expr, place: int) -> sympy.Expr:
        for summand in sympy.Add.make_args(argument) if name == "exp" else ():
            multiple, rest = summand.as_coeff_Mul()
            if isinstance(rest, sympy.log):  # SymPy turns exp(n*log(a)) into a**n
                self.check_power(multiple, place)
        return _IN_SYMPY[name](argument)

    def derivative(self, expression: sympy.Expr, axis: str, place: int) -> sympy.Expr:
        """The total derivative, by the chain rule."""
        parts = []
        for symbol in expression.free_symbols:
            factor = self.symbols[symbol]
            if not isinstance(factor, Derivative):
                parts.append(expression.diff(symbol) if factor.name == axis else 0)
                continue
            if isinstance(factor, Delayed):
                refuse(
                    self.text, place, "an input with a dead time cannot be differentiated. Give its rate as an input."
                )
            if factor.order >= MAX_ORDER:
                refuse(self.text, place, f"this makes a derivative of an order above the limit of {MAX_ORDER}.")
            index = tuple(n + (name == axis) for name, n in zip(self.variables.coordinates, factor.index, strict=True))
            parts.append(expression.diff(symbol) * self.symbol(Derivative(factor.field, index)))
        return sympy.Add(*parts)

    def checked(self, expression: sympy.Expr, place: int | None) -> sympy.Expr:
        pieces = list(islice(sympy.preorder_traversal(expression), _MAX_PIECES + 1))
        if len(pieces) > _MAX_PIECES:
            refuse(self.text, place, "it grows too large. Use lower powers or derivatives, or split it up.")
        for piece in reversed(pieces):  # inner pieces first
            if not _supported(piece):
                problem = "this is not real, finite and smooth enough. Look for a division by zero, the root or"
                refuse(self.text, place, f"{problem} logarithm of a negative number, or a derivative of abs or sign.")
            if piece.is_number and not _usable(piece):
                refuse(self.text, place, "a number here is too large, too small or not real.")
            if piece.is_Pow:
                self.check_power(piece.exp, place)
        return expression

    def expand(self, expression: sympy.Expr) -> sympy.Expr:
        # Functions keep their arguments: expanded, exp(-(x - 50)**2) would be a product of overflows and underflows.
        calls = sorted(expression.atoms(sympy.Function), key=sympy.default_sort_key)
        shields = {call: sympy.Dummy(real=True) for call in calls}
        shielded = expression.xreplace(shields)
        if _expanded_size(shielded) > MAX_SUMMANDS:
            refuse(self.text, None, f"it expands to more than {MAX_SUMMANDS} summands. Split it up.")
        expanded = sympy.expand(shielded, power_exp=False).xreplace({dummy: call for call, dummy in shields.items()})
        return _tidied(self.checked(expanded, None))


def _raised(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if exponent.is_Float and (simple := Fraction(float(exponent))).denominator <= 8:
        exponent = sympy.Rational(simple.numerator, simple.denominator)  # u**0.5 is sqrt(u)
    return base**exponent


def _tidied(expression: sympy.Expr) -> sympy.Expr:
    return expression.xreplace({number: _number(float(number)) for number in expression.atoms(sympy.Float)})


def _number(value: float) -> sympy.Expr:
    """Whole numbers are exact, and the others have the 15 digits that a name shows."""
    value = float(f"{value:.15g}")
    return sympy.Integer(int(value)) if value.is_integer() and abs(value) < 1e15 else sympy.Float(value)


def _supported(piece: sympy.Basic) -> bool:
    if piece.is_Atom:
        return bool(piece.is_Symbol or piece.is_real)
    return piece.is_Add or piece.is_Mul or piece.is_Pow or piece.func in _FROM_SYMPY


def _usable(number: sympy.Expr) -> bool:
    if number.is_Rational:
        return max(abs(number.p), number.q) < 10**60
    value = complex(number)
    return value.imag == 0 and 1 / _LARGEST < abs(value.real) < _LARGEST or number.is_zero


def _expanded_size(expression: sympy.Expr) -> int:
    """An upper bound on the summands of the expansion, denominators and roots included."""
    sizes = [_expanded_size(argument) for argument in expression.args]
    if expression.is_Add:
        return sum(sizes)
    if expression.is_Pow and expression.exp.is_Rational:
        power = math.ceil(abs(expression.exp))
        return math.comb(min(sizes[0], MAX_SUMMANDS + 1) + power - 1, power)
    return math.prod(sizes)


def _summands(expression: sympy.Expr, symbols: Symbols) -> Sum:
    summands = []
    for summand in expression.as_ordered_terms():
        parts = summand.as_ordered_factors()
        product = tuple(factor for part in parts if not part.is_number for factor in _factors(part, symbols))
        summands.append((math.prod((float(part) for part in parts if part.is_number), start=1.0), product))
    return tuple(summands)


def _factors(part: sympy.Expr, symbols: Symbols) -> Product:
    if part.is_Symbol:
        return (symbols[part],)
    if part.is_Add or part.is_Mul:  # a sum left as a factor, inside a function
        return (Function("power", _summands(part, symbols), 1.0),)
    if not part.is_Pow:
        return (Function(_FROM_SYMPY[part.func], _summands(part.args[0], symbols)),)
    if not part.exp.is_number:
        logarithm = Function("log", _summands(part.base, symbols))
        return (Function("exp", tuple((c, (*product, logarithm)) for c, product in _summands(part.exp, symbols))),)
    if part.exp.is_Integer and part.exp > 0:
        return _factors(part.base, symbols) * int(part.exp)
    return (Function("power", _summands(part.base, symbols), float(part.exp)),)
