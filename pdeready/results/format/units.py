"""The units of coefficients, parameters and the letters of simple forms, from those of the data."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from pdeready.results.curve import Curve
from pdeready.results.format.powers import Powers, product_of, stated_units, unit_text
from pdeready.terms.algebra import (
    Coordinate,
    Delayed,
    Derivative,
    Factor,
    Function,
    Parameter,
    Sum,
    Variables,
    factors_within,
)
from pdeready.terms.parse import parse_term
from pdeready.terms.syntax import Node, read_tree

if TYPE_CHECKING:
    from pdeready.results import Candidate, Equation, Result

_UNKNOWN = "?"  # opens the symbol of a unit that no label states. It may still cancel


def _of_name(name: str, units: Mapping[str, Powers]) -> Powers:
    return units.get(name, {_UNKNOWN + name: 1})


def _of_factor(factor: Factor, units: Mapping[str, Powers], variables: Variables) -> Powers:
    if isinstance(factor, Coordinate | Parameter):
        return _of_name(factor.name, units)
    if isinstance(factor, Derivative):
        axes = zip(variables.coordinates, factor.index, strict=True)
        return product_of(
            [(_of_name(factor.field, units), 1), *((_of_name(name, units), -count) for name, count in axes)]
        )
    if factor.name == "exp":  # u**m is held as exp(m*log(u)), and has no unit that could be written
        inner = (each for _, product in factor.argument for each in product if isinstance(each, Function))
        if any(each.name == "log" and _of_sum(each.argument, units, variables) for each in inner):
            return {_UNKNOWN + repr(factor): 1}
    exponent = {"power": factor.exponent, "abs": 1}.get(factor.name, 0)
    return product_of([(_of_sum(factor.argument, units, variables), exponent)])


def _of_sum(summands: Sum, units: Mapping[str, Powers], variables: Variables) -> Powers:
    """A number takes the unit of what it is added to, as in 1 + u. Other summands must agree."""
    found = [
        product_of((_of_factor(each, units, variables), 1) for each in product) for _, product in summands if product
    ]
    if any(each != found[0] for each in found):
        return {_UNKNOWN + repr(summands): 1}
    return found[0] if found else {}


def _with_parameters(sums: Sequence[Sum], units: Mapping[str, Powers], variables: Variables) -> dict[str, Powers]:
    """A parameter takes the unit that makes its summand agree with the others, or a function's argument pure."""
    functions = [each for summands in sums for each in factors_within(summands) if isinstance(each, Function)]
    pure = [(each.argument, each.name not in ("power", "abs", "sign")) for each in functions]
    lags = (each.lag for summands in sums for each in factors_within(summands) if isinstance(each, Delayed))
    found = {**units, **{lag.name: _of_name("t", units) for lag in lags}}
    for summands, is_pure in [*pure, *((each, False) for each in sums)] * len(variables.parameters):
        unsettled = {_UNKNOWN + name for name, _ in variables.parameters if name not in found}
        own = [_of_sum((summand,), found, variables) for summand in summands if summand[1]]
        settled = [each for each in own if not unsettled & set(each)] + [{}] * (is_pure or len(own) < len(summands))
        for each in own if settled else ():
            if len(unknown := unsettled & set(each)) == 1:
                (symbol,) = unknown
                ratio = [(settled[0], 1 / each[symbol]), (each, -1 / each[symbol]), ({symbol: 1.0}, 1.0)]
                found.setdefault(symbol.removeprefix(_UNKNOWN), product_of(ratio))
    return found


def _of_letters(curve: Curve, whole: Powers, along: Powers) -> dict[str, Powers]:
    """From the formula as it is written. Its expansion would hide that the 100 in b*(x - 100) has the unit of x."""
    found: dict[str, Powers] = {}

    def known(node: Node) -> Powers | None:
        if node.kind in ("variable", "parameter"):
            return along if node.kind == "variable" else found.get(node.value.name)
        if node.kind not in ("sum", "product", "power"):
            return {}
        parts = [unit for unit in map(known, node.children) if unit is not None]
        if node.kind == "sum":
            return next(iter(parts), None)
        if len(parts) < len(node.children):
            return None
        return product_of([(parts[0], node.children[1].value)] if node.kind == "power" else [(p, 1) for p in parts])

    def settle(node: Node, unit: Powers | None) -> None:
        if unit is None:
            return
        if node.kind == "parameter":
            found.setdefault(node.value.name, unit)
        elif node.kind == "power":
            settle(node.children[0], product_of([(unit, 1 / node.children[1].value)]))
        elif node.kind == "call":
            settle(node.children[0], known(node.children[0]) if node.value == "sign" else {})
        elif node.kind == "sum":
            for child in node.children:
                settle(child, unit)
        elif node.kind == "product":
            parts = list(map(known, node.children))
            rest = product_of([(unit, 1), *((each, -1) for each in parts if each is not None)])
            for child, own in zip(node.children, parts, strict=True):
                settle(child, rest if own is None and parts.count(None) == 1 else own)

    if curve.formula:
        settle(read_tree(curve.formula, curve.variables), whole)
    return found


def _written(units: Mapping[str, Powers]) -> dict[str, str]:
    return {key: unit_text(each) for key, each in units.items() if not any(s.startswith(_UNKNOWN) for s in each)}


def with_units(equation: "Equation", units: Mapping[str, Powers]) -> "Equation":
    """A coefficient, a parameter or a letter gets a unit if every name that does not cancel from it has one."""
    if not units:
        return replace(equation, units={})
    variables = equation.variables
    sums = {term: parse_term(term, variables).summands for term in (equation.lhs, *equation.coefficients)}
    units = _with_parameters(list(sums.values()), units, variables)
    of = {term: _of_sum(summands, units, variables) for term, summands in sums.items()}
    found = {term: product_of([(of[equation.lhs], 1), (of[term], -1)]) for term in equation.coefficients}
    found |= {name: units[name] for name in equation.parameters if name in units}
    curves = {
        term: replace(curve, units=_written(_of_letters(curve, found[term], _of_name(curve.along, units))))
        for term, curve in equation.curves.items()
    }
    return replace(equation, units=_written(found), curves=curves)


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
