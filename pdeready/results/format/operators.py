"""Sums that are isotropic operators, as people write them: ∇²u for u_xx + u_yy."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from pdeready.errors import InputError
from pdeready.results.format.latex import term_latex
from pdeready.terms.algebra import Derivative, Product, Variables
from pdeready.terms.parse import parse_term
from pdeready.terms.vectors import Spelling

# Templates. The parser reads the signs and the words.
_LAPLACIAN = Spelling("∇²{}", "lap({})", r"\nabla^{{2}} {}")
_OF_PRODUCT = Spelling("∇²({})", "lap({})", r"\nabla^{{2}}({})")
_BIHARMONIC = Spelling("∇⁴{}", "lap(lap({}))", r"\nabla^{{4}} {}")
_SLOPE = Spelling("|∇{}|²", "|grad({})|^2", r"|\nabla {}|^{{2}}")
_DIFFUSION = Spelling("∇·({}∇{})", "div({} grad({}))", r"\nabla\cdot({}\,\nabla {})")


@lru_cache(maxsize=256)
def operator_of(name: str, variables: Variables) -> Spelling | None:
    """A guess counts only if its text reads back as the very term."""
    if "+" not in name or len(variables.space) < 2:
        return None
    with suppress(InputError):  # an equation made by hand may hold any text, and a radius rules out ∇
        term = parse_term(name, variables)
        guesses = dict.fromkeys(guess for _, product in term.summands for guess in _guesses(product, variables))
        return next((each for each in guesses if parse_term(each.signs, variables) == term), None)
    return None


def _filled(form: Spelling, variables: Variables, *names: str) -> Spelling:
    """The first of the plain products stands before the form, and the others fill it."""
    words = [name.replace("**", "^").replace("*", " ") for name in names]
    signs = [re.sub(r"\^([23])\b", lambda found: "²³"[int(found[1]) - 2], each) for each in words]
    parts = zip(form, (signs, words, [term_latex(name, variables) for name in names]), (" ", " ", r"\,"), strict=True)
    return Spelling(*((own[0] + space) * (names[0] != "1") + text.format(*own[1:]) for text, own, space in parts))


def _guesses(product: Product, variables: Variables) -> Iterator[Spelling]:
    """The operators whose expansions hold this product as their part along the first axis."""
    factors = [each for each in product if isinstance(each, Derivative)]
    sloped = [each for each in factors if variables.space_order(each)]
    if len(factors) < len(product) or len(set(sloped)) != 1:
        return
    order, level = sloped[0].index[variables.timed], [each for each in factors if each not in sloped]
    base = variables.derivative(sloped[0].field, *"t" * variables.time_order(sloped[0]))
    outside, field = variables.monomial(level).name, variables.name(base)
    if form := {(1, 2): _LAPLACIAN, (1, 4): _BIHARMONIC, (2, 1): _SLOPE}.get((len(sloped), order)):
        yield _filled(form, variables, outside, field)
    if form == _LAPLACIAN and level:
        yield _filled(_DIFFUSION, variables, "1", outside, field)
        yield _filled(_OF_PRODUCT, variables, "1", variables.monomial([*level, base]).name)
