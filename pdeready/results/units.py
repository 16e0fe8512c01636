"""The units of coefficients, from the labels of the data. Pint reads and names them, and converts nothing."""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pdeready.measurements import Measurements
from pdeready.measurements.names import split_unit
from pdeready.measurements.values import clock_start
from pdeready.terms.algebra import Coordinate, Derivative, Factor, Function, Parameter, Sum, Variables, factors_within
from pdeready.terms.parse import parse_term

if TYPE_CHECKING:
    from pdeready.results import Candidate, Equation, Result

Powers = dict[str, float]  # by symbol

_UNKNOWN = "?"  # opens the symbol of a unit that no label states. It may still cancel
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_NAME = r"(?:°?[^\W\d_]+|%)"
_POWER = r"(?:\^|\*\*)?[-+]?\d(?:\.\d)?"
# No number stands alone and no power is raised again, so that a label cannot ask for a long computation.
_PRODUCT = re.compile(rf"(?:1 ?/)?(?:[ (]*(?>{_NAME})\)?+(?:{_POWER})?[ )]*+[*/·⋅]?)+")


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _symbol(name: str) -> str:
    """`s` for `seconds`. What is short already, or is the user's own as `cells` is, stays."""
    if len(name) <= 2 or not _registry().parse_unit_name(name):
        return {"um": "µm", "us": "µs"}.get(name, name.replace("μ", "µ"))
    symbol = _registry().get_symbol(name)
    return name if symbol == "a" else symbol  # few would know the year by it


@functools.lru_cache(maxsize=256)
def _powers(text: str) -> Powers | None:
    """None for what is no product of powers of names."""
    text = text.replace("−", "-").replace("° ", "°")
    if text in ("-", "1"):
        return {}
    if len(text) > 40 or not _PRODUCT.fullmatch(text):
        return None
    from pint.util import ParserHelper

    names = list(dict.fromkeys(re.findall(_NAME, text)))
    plain = re.sub(r"(?<=[^\W\d]|[)%])([-+]?\d)", r"**\1", text.replace("⋅", "*"))
    # Stand-ins, because the parser has its own ideas of degrees, percent and "per".
    plain = re.sub(_NAME, lambda found: "q" * (1 + names.index(found[0])), plain)
    try:
        parsed = ParserHelper.from_string(plain)
    except Exception:  # its tokenizer raises many kinds, and a label is free text
        return None
    return _product(({_symbol(names[len(key) - 1]): 1}, float(power.real)) for key, power in parsed.items())


def _product(parts: Iterable[tuple[Powers, float]]) -> Powers:
    total: Powers = {}
    for powers, exponent in parts:
        for symbol, power in powers.items():
            total[symbol] = total.get(symbol, 0) + power * exponent
    return {symbol: power for symbol, power in total.items() if abs(power) > 1e-9}


def stated_units(data: Sequence[Measurements]) -> dict[str, Powers]:
    """For each coordinate and field whose label has a unit."""
    units = {}
    for name, label in (pair for each in data for pair in each.labels.items()):
        text = "s" if clock_start(label) is not None else split_unit(label)[1]
        if text and (powers := _powers(text)) is not None:
            units[name] = powers
    return units


def _of_factor(factor: Factor, units: Mapping[str, Powers], variables: Variables) -> Powers:
    def own(name: str) -> Powers:
        return units.get(name, {_UNKNOWN + name: 1})

    if isinstance(factor, Coordinate | Parameter):
        return own(factor.name)
    if isinstance(factor, Derivative):
        axes = zip(variables.coordinates, factor.index, strict=True)
        return _product([(own(factor.field), 1), *((own(name), -count) for name, count in axes)])
    if factor.name == "exp":  # u**m is held as exp(m*log(u)), and has no unit that could be written
        inner = (each for _, product in factor.argument for each in product if isinstance(each, Function))
        if any(each.name == "log" and _of_sum(each.argument, units, variables) for each in inner):
            return {_UNKNOWN + repr(factor): 1}
    exponent = {"power": factor.exponent, "abs": 1}.get(factor.name, 0)
    return _product([(_of_sum(factor.argument, units, variables), exponent)])


def _of_sum(summands: Sum, units: Mapping[str, Powers], variables: Variables) -> Powers:
    """A number takes the unit of what it is added to, as in 1 + u. Other summands must agree."""
    found = [
        _product((_of_factor(each, units, variables), 1) for each in product) for _, product in summands if product
    ]
    if any(each != found[0] for each in found):
        return {_UNKNOWN + repr(summands): 1}
    return found[0] if found else {}


def _with_parameters(sums: Sequence[Sum], units: Mapping[str, Powers], variables: Variables) -> dict[str, Powers]:
    """A parameter takes the unit that makes its summand agree with the others, or a function's argument pure."""
    functions = [each for summands in sums for each in factors_within(summands) if isinstance(each, Function)]
    pure = [(each.argument, each.name not in ("power", "abs", "sign")) for each in functions]
    found = dict(units)
    for summands, is_pure in [*pure, *((each, False) for each in sums)] * len(variables.parameters):
        unsettled = {_UNKNOWN + name for name, _ in variables.parameters if name not in found}
        own = [_of_sum((summand,), found, variables) for summand in summands if summand[1]]
        settled = [each for each in own if not unsettled & set(each)] + [{}] * (is_pure or len(own) < len(summands))
        for each in own if settled else ():
            if len(unknown := unsettled & set(each)) == 1:
                (symbol,) = unknown
                ratio = [(settled[0], 1 / each[symbol]), (each, -1 / each[symbol]), ({symbol: 1.0}, 1.0)]
                found.setdefault(symbol.removeprefix(_UNKNOWN), _product(ratio))
    return found


def unit_text(powers: Powers) -> str:
    def raised(symbol: str, power: float) -> str:
        digits = f"{power:.3g}"
        return symbol if power == 1 else f"{symbol}^{digits}" if "." in digits else symbol + digits.translate(_RAISED)

    above = "·".join(raised(symbol, power) for symbol, power in powers.items() if power > 0) or "1"
    below = [raised(symbol, -power) for symbol, power in powers.items() if power < 0]
    return above + (f"/({'·'.join(below)})" if len(below) > 1 else f"/{below[0]}" if below else "")


def with_units(equation: "Equation", units: Mapping[str, Powers]) -> "Equation":
    """A coefficient or a parameter gets a unit if every name that does not cancel from it has one."""
    if not units:
        return replace(equation, units={})
    variables = equation.variables
    sums = {term: parse_term(term, variables).summands for term in (equation.lhs, *equation.coefficients)}
    units = _with_parameters(list(sums.values()), units, variables)
    of = {term: _of_sum(summands, units, variables) for term, summands in sums.items()}
    found = {term: _product([(of[equation.lhs], 1), (of[term], -1)]) for term in equation.coefficients}
    found |= {name: units[name] for name in equation.parameters if name in units}
    known = {term: unit_text(each) for term, each in found.items() if not any(s.startswith(_UNKNOWN) for s in each)}
    return replace(equation, units=known)


def labelled(result: "Result") -> "Result":
    """With the units of its data on all its equations."""
    units = stated_units(result.data)

    def candidate(each: "Candidate") -> "Candidate":
        return replace(each, equations={name: with_units(law, units) for name, law in each.equations.items()})

    return replace(
        result,
        candidates=tuple(map(candidate, result.candidates)),
        front=tuple(map(candidate, result.front)),
        minor=result.minor and candidate(result.minor),
    )
