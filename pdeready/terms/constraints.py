"""What the user knows of a law before the data: a zero that is arbitrary, a conserved field, a mirror."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pdeready.errors import InputError
from pdeready.settings import EVERY, Settings
from pdeready.terms.algebra import Coordinate, Derivative, Factor, Function, Parameter, Product, Sum, Term, Variables
from pdeready.terms.parse import parse_term

_ODD, _EVEN = {"sin", "tan", "sinh", "tanh", "arctan", "sign"}, {"cos", "cosh", "abs"}

Polynomial = dict[tuple[Derivative, ...], float]  # its products are sorted


def _sorted(factors: Iterable[Derivative]) -> tuple[Derivative, ...]:
    return tuple(sorted(factors, key=lambda each: (each.field, each.index)))


def _differentiated(polynomial: Polynomial, axis: int) -> Polynomial:
    total: Polynomial = {}
    for product, number in polynomial.items():
        for k, factor in enumerate(product):
            raised = Derivative(factor.field, tuple(n + (i == axis) for i, n in enumerate(factor.index)))
            key = _sorted((*product[:k], raised, *product[k + 1 :]))
            total[key] = total.get(key, 0) + number
    return total


def _is_divergence(term: Term, variables: Variables) -> bool | None:
    """By Euler's operator, which vanishes on divergences alone. None unless the term is a polynomial of the fields."""
    sums: Counter = Counter()
    for number, product in term.summands:
        factors = [factor for factor in product if isinstance(factor, Derivative)]
        if len(factors) < len(product):
            return None
        if not factors:
            return False
        for k, factor in enumerate(factors):
            part = {_sorted(factors[:k] + factors[k + 1 :]): number * (-1) ** variables.space_order(factor)}
            for axis in (
                axis for axis, count in enumerate(factor.index) for _ in range(count) if axis >= variables.timed
            ):
                part = _differentiated(part, axis)
            sums.update({(factor.field, variables.time_order(factor), key): value for key, value in part.items()})
    return all(abs(value) < 1e-9 * abs(term.summands[0][0]) for value in sums.values())


def divergences(fluxes: Iterable[Term], variables: Variables, along_itself: bool) -> list[Term]:
    """The derivative of each product along each space coordinate, with no common factor: u*u_x for u**2.

    With `along_itself`, a nonlinear flux is differentiated only along the coordinate of its own derivative.
    """
    found = []
    for flux in fluxes:
        factors = _sorted(factor for factor in flux.summands[0][1] if isinstance(factor, Derivative))
        for axis in range(variables.timed, len(variables.coordinates)) if factors else ():
            if along_itself and not flux.linear and any(each.order > each.index[axis] for each in factors):
                continue
            total = _differentiated({factors: 1}, axis)
            common = math.gcd(*map(int, total.values()))
            parts = [f"{int(n) // common}*" * (n != common) + variables.monomial(p).name for p, n in total.items()]
            found.append(parse_term(" + ".join(parts), variables))
    return list(dict.fromkeys(found))


def _sign_of_factor(factor: Factor, flipped: frozenset[str], coordinates: Sequence[str]) -> int:
    if isinstance(factor, Parameter):
        return 1
    if isinstance(factor, Coordinate):
        return -1 if factor.name in flipped else 1
    if isinstance(factor, Derivative):
        flips = sum(count for name, count in zip(coordinates, factor.index, strict=True) if name in flipped)
        return (-1) ** (flips + (factor.field in flipped))
    inner = _sign(factor.argument, flipped, coordinates)
    if inner != -1 or factor.name in _ODD:
        return inner
    if factor.name == "power" and factor.exponent.is_integer():
        return -1 if factor.exponent % 2 else 1
    return int(factor.name in _EVEN)


def _sign(summands: Sum, flipped: frozenset[str], coordinates: Sequence[str]) -> int:
    """What a mirror multiplies a sum by, or 0 if it changes it in another way."""
    signs = {math.prod(_sign_of_factor(each, flipped, coordinates) for each in product) for _, product in summands}
    return signs.pop() if len(signs) == 1 else 0


def _needs_zero(product: Product, fields: frozenset[str], alone: bool = True) -> bool:
    """The field alone is spared: with the constant term, it is an exchange with surroundings at any level."""
    for factor in product:
        if isinstance(factor, Function) and any(_needs_zero(each, fields, False) for _, each in factor.argument):
            return True
        if isinstance(factor, Derivative) and not factor.order and factor.field in fields:
            return not (alone and len(product) == 1)
    return False


def _fields(option: str, given: tuple[str, ...], known: Sequence[str]) -> frozenset[str]:
    names = {name for text in given for name in re.findall(r"[^\s,]+", text)}
    for name in sorted(names - {EVERY, *known}):
        raise InputError(f"{option} names {name!r}, but it can be said only of {', '.join(known)}.")
    return frozenset(known if EVERY in names else names)


def _mirrors(given: tuple[str, ...], variables: Variables) -> list[frozenset[str]]:
    space = variables.space
    if EVERY in given:
        return [frozenset([name]) for name in space]
    mirrors = [_fields("mirror", (text,), (*space, *variables.fields)) for text in given]
    if not all(each & set(space) for each in mirrors):
        raise InputError("Each mirror needs a coordinate. Write mirror='x', or mirror='x,u' if u changes sign with x.")
    return mirrors


@dataclass(frozen=True)
class Constraints:
    """Each of the `mirrors` holds the coordinates and the fields that change sign together."""

    variables: Variables
    arbitrary_zero: frozenset[str]
    conserved: frozenset[str]
    mirrors: tuple[frozenset[str], ...]

    @classmethod
    def of(cls, settings: Settings, variables: Variables, governed: Sequence[str]) -> "Constraints":
        for option in ("conserved", "mirror"):
            if getattr(settings, option) and not variables.space:
                raise InputError(f"{option} needs a space coordinate, and these data have only time. Leave it out.")
        return cls(
            variables,
            _fields("arbitrary_zero", settings.arbitrary_zero, variables.fields),
            _fields("conserved", settings.conserved, governed),
            tuple(_mirrors(settings.mirror, variables)),
        )

    def broken_by(self, term: Term, field: str, lhs: Term) -> str:
        """The option that rules the term out of this field's equation, or nothing."""
        if any(_needs_zero(product, self.arbitrary_zero) for _, product in term.summands):
            return "arbitrary_zero"
        # Damping changes no total that starts at rest.
        damping = term.linear and all(
            each.field == field and self.variables.time_order(each) for each in term.derivatives()
        )
        if field in self.conserved and not damping and _is_divergence(term, self.variables) is False:
            return "conserved"
        names = self.variables.coordinates
        if any(_sign(term.summands, each, names) != _sign(lhs.summands, each, names) for each in self.mirrors):
            return "mirror"
        return ""
