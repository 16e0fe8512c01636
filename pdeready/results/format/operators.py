"""Sums that are isotropic operators, as people write them: ∇²u for u_xx + u_yy."""

import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from pdeready.errors import InputError
from pdeready.terms.algebra import Derivative, Product, Variables
from pdeready.terms.parse import parse_term


class OperatorForm(NamedTuple):
    """Templates for the products of an operator. The parser reads `signs` and `words`."""

    signs: str
    words: str
    latex: str


class Operator(NamedTuple):
    """A form, the plain product that stands before it, and those that fill it, named as usual."""

    form: OperatorForm
    outside: str
    inside: tuple[str, ...]


_LAPLACIAN = OperatorForm("∇²{}", "lap({})", r"\nabla^{{2}} {}")
_OF_PRODUCT = OperatorForm("∇²({})", "lap({})", r"\nabla^{{2}}({})")
_BIHARMONIC = OperatorForm("∇⁴{}", "lap(lap({}))", r"\nabla^{{4}} {}")
_SLOPE = OperatorForm("|∇{}|²", "|grad({})|^2", r"|\nabla {}|^{{2}}")
_DIFFUSION = OperatorForm("∇·({}∇{})", "div({} grad({}))", r"\nabla\cdot({}\,\nabla {})")


@lru_cache(maxsize=256)
def operator_of(name: str, variables: Variables) -> Operator | None:
    """A guess counts only if its text reads back as the very term."""
    if "+" not in name or len(variables.space) < 2:
        return None
    with suppress(InputError):  # an equation made by hand may hold any text, and a radius rules out ∇
        term = parse_term(name, variables)
        guesses = dict.fromkeys(guess for _, product in term.summands for guess in _guesses(product, variables))
        return next((each for each in guesses if parse_term(_spelled(each, True), variables) == term), None)
    return None


def has_signs() -> bool:
    """Standard output has no ∇ under the code pages of Windows, where `print` would fail."""
    try:
        "∇⁴".encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except (UnicodeError, LookupError):
        return False
    return True


def operator_text(operator: Operator) -> str:
    return _spelled(operator, has_signs())


def _spelled(operator: Operator, signs: bool) -> str:
    def product(name: str) -> str:
        text = name.replace("**", "^").replace("*", " ")
        return re.sub(r"\^([23])\b", lambda found: "²³"[int(found[1]) - 2], text) if signs else text

    text = (operator.form.signs if signs else operator.form.words).format(*map(product, operator.inside))
    return text if operator.outside == "1" else f"{product(operator.outside)} {text}"


def _guesses(product: Product, variables: Variables) -> Iterator[Operator]:
    """The operators whose expansions hold this product as their part along the first axis."""
    factors = [each for each in product if isinstance(each, Derivative)]
    sloped = [each for each in factors if variables.space_order(each)]
    if len(factors) < len(product) or len(set(sloped)) != 1:
        return
    order, level = sloped[0].index[variables.timed], [each for each in factors if each not in sloped]
    base = variables.derivative(sloped[0].field, *"t" * variables.time_order(sloped[0]))
    outside, field = variables.monomial(level).name, variables.name(base)
    if form := {(1, 2): _LAPLACIAN, (1, 4): _BIHARMONIC, (2, 1): _SLOPE}.get((len(sloped), order)):
        yield Operator(form, outside, (field,))
    if form == _LAPLACIAN and level:
        yield Operator(_DIFFUSION, "1", (outside, field))
        yield Operator(_OF_PRODUCT, "1", (variables.monomial([*level, base]).name,))
