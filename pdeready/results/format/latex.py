"""Numbers, names, units and terms as LaTeX."""

import re
from itertools import groupby

from pdeready.results.format.text import RAISED, digits
from pdeready.terms.algebra import Coordinate, Delayed, Derivative, Parameter, Variables
from pdeready.terms.parse import plain_factors
from pdeready.terms.syntax import Node, read_tree

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK_NAMES.split(), strict=True))
_LOWERED = {raised: plain for plain, raised in RAISED.items()}
_IN_UNITS = {"µ": r"\mu ", "°": r"{}^{\circ}", "·": r"{\cdot}", "%": r"\%"} | {k: rf"\{v} " for k, v in _GREEK.items()}


def coefficient_latex(value: float, error: float | None) -> str:
    number, margin, power = digits(value, error)
    scale = rf" \times 10^{{{power}}}" * bool(power)
    return rf"({number_latex(number)} \pm {number_latex(margin)}){scale}" if margin else number_latex(number)


def function_latex(name: str) -> str:
    """A curve's name, with the number of its field as a subscript."""
    stem = name.rstrip("0123456789")
    return name_latex(stem) + (f"_{{{name[len(stem) :]}}}" if stem != name else "")


def unit_latex(unit: str) -> str:
    """Anything but letters, digits and the signs of a product is dropped, so that a unit is never a command."""
    plain = re.sub(r"[^\w°·%/().^]|_", "", unit.replace(" ", "·"))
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
    if isinstance(factor, Delayed):
        lag = name_latex(factor.lag.name) if factor.lag.name else number_latex(f"{factor.lag.value:.15g}")
        return f"{name_latex(factor.field)}(t - {lag})"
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


def formula_latex(formula: str, variables: Variables) -> str:
    """A curve's simple form, in the order in which it was written. SymPy would expand and reorder it."""

    def bracketed(node: Node, *kinds: str) -> str:
        return rf"\left({latex(node)}\right)" if node.kind in kinds else latex(node)

    def product(factors: list[Node]) -> str:
        return r"\,".join(bracketed(each, "sum") for each in factors) if len(factors) != 1 else latex(factors[0])

    def latex(node: Node) -> str:
        first, rest = node.children[:1], node.children[1:]
        if node.kind == "number":
            return number_latex(f"{node.value:.15g}")
        if node.kind in ("variable", "parameter", "pi"):
            return name_latex(variables.name(node.value) if node.value else "pi")
        if node.kind == "sum":
            return " + ".join(map(latex, node.children)).replace("+ -", "- ")
        if node.kind == "power":
            return f"{bracketed(first[0], 'sum', 'product', 'power')}^{{{latex(rest[0])}}}"
        if node.kind == "call":
            return rf"\mathrm{{{node.value}}}\left({latex(first[0])}\right)"
        if _is_minus_one(first[0]):
            return "-" + r"\,".join(bracketed(each, "sum") for each in rest)
        below = [each for each in node.children if each.kind == "power" and _is_minus_one(each.children[1])]
        above = product([each for each in node.children if each not in below])
        return rf"\frac{{{above}}}{{{product([each.children[0] for each in below])}}}" if below else above

    return latex(read_tree(formula, variables))


def _is_minus_one(node: Node) -> bool:
    return node.kind == "number" and node.value == -1
