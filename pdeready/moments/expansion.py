"""Curves and parameters as further columns, so that every law stays a linear regression.

A curve is a polynomial, and each degree is a form of its own, so the evidence chooses among them. A parameter adds
its term's change with it, whose coefficient is a Gauss-Newton step.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from pdeready.terms.algebra import Function, Parameter, Sum, Term
from pdeready.terms.flux import gradient_factors, slope_factors
from pdeready.terms.library import Library, Template

MAP = "map "  # opens the name of a parameter that is a table over the plane
_DEGREES = (1, 2, 4, 6, 9)
_STEP = 0.01  # of a parameter's first guess, in its central difference


class Varying(NamedTuple):
    """The coefficient of a term in one equation, along a coordinate or a field that runs from `low` to `high`."""

    equation: int
    term: int
    along: str
    conservative: bool
    low: float
    high: float


class Patch(NamedTuple):
    """The map of a term in one equation. `forms` says if it may be conservative, and `rest` is it less its mean."""

    equation: int
    term: int
    forms: tuple[bool, ...]
    rest: int = 0

    def atom(self, axis: str = "") -> str:
        """The name of its table, or of that of its slope."""
        return f"{MAP}{self.equation} {self.term} {axis}"


def patch_of(equation: int, term: int, library: Library, conservative: bool | None) -> Patch:
    is_diffusion = bool(gradient_factors(library.terms[term], library.variables))
    return Patch(equation, term, (True, False) if is_diffusion and conservative is None else (bool(conservative),))


class Extra(NamedTuple):
    """What a further column belongs to: a power of a curve, the change of a term with a parameter, or a map."""

    owner: int
    curve: Varying | None = None
    power: int = 0
    parameter: str = ""


@dataclass(frozen=True, eq=False)
class Expansion:
    """A library, and the wider one that is searched. Each form has its own copy of a parameter, named by `own_name`.

    Attributes:
        origins, sources: For each of the wider forms, and for each copy of a term, its number in the given library.
        extras: By the number of each further column.
        patches: The maps, which are in every form that has their terms.
    """

    given: Library
    library: Library
    origins: tuple[int, ...]
    sources: dict[int, int]
    extras: dict[int, Extra]
    patches: tuple[Patch, ...] = ()

    @property
    def guesses(self) -> dict[str, float]:
        pairs = itertools.product(range(len(self.given.forms)), self.given.variables.parameters)
        return {own_name(name, form): value for form, (name, value) in pairs}

    def shown(self, terms: Sequence[int]) -> frozenset[int]:
        """The given library's terms among these columns."""
        return frozenset(self.sources.get(j, j) for j in terms if j not in self.extras)

    def step(self, name: str) -> float:
        return _STEP * (abs(self.guesses[name]) or 1)

    def values(self, parameters: Mapping[str, float]) -> dict[str, float]:
        """Of every atom: each parameter, and that a step to either side."""
        shifts = {"": 0, "+": 1, "-": -1}
        return {
            name + sign: value + k * self.step(name) for name, value in parameters.items() for sign, k in shifts.items()
        }


def own_name(name: str, form: int) -> str:
    return f"{name} {form}"


def _renamed(summands: Sum, names: Mapping[str, str]) -> Sum:
    def renamed(factor: Any) -> Any:
        if isinstance(factor, Function):
            return replace(factor, argument=_renamed(factor.argument, names))
        return Parameter(names.get(factor.name, factor.name), 0.0) if isinstance(factor, Parameter) else factor

    return tuple((number, tuple(map(renamed, product))) for number, product in summands)


def _power(term: Term, curve: Varying, power: int, library: Library) -> Sum:
    """The term times a power of the scaled place, with its slope's part if it stands inside the derivative."""
    axis, half = library.variables.axis(curve.along), (curve.high - curve.low) / 2
    place = ((1 / half, (axis,)), (-1 - curve.low / half, ()))
    slopes = slope_factors(term, axis, library.variables) if curve.conservative else ()
    parts = ((1.0, power, term.summands), (power / half, power - 1, slopes))
    return tuple(
        (size * number, (*[Function("power", place, n)] * bool(n), *product))
        for size, n, summands in parts
        for number, product in summands
    )


def expanded(given: Library, curves: Sequence[Sequence[Varying]], patches: Sequence[Patch] = ()) -> Expansion:
    """`curves` holds those of each form. A term that may be out, and has parameters, doubles its form."""
    terms, sources, extras = {term: j for j, term in enumerate(given.terms)}, dict[int, int](), dict[int, Extra]()

    def number(name: str, summands: Sum) -> int:
        return terms.setdefault(Term(name, summands), len(terms))

    def with_rest(patch: Patch) -> Patch:
        term = given.terms[patch.term]
        parts = {"": term.summands} | gradient_factors(term, given.variables)
        summands = tuple((n, (Parameter(patch.atom(a), 0.0), *own)) for a, part in parts.items() for n, own in part)
        extras[rest := number(patch.atom(), summands)] = Extra(patch.term)
        return patch._replace(rest=rest)

    patches = tuple(map(with_rest, patches))

    def columns(form: int, e: int, j: int, degree: int) -> list[int]:
        """A term in one equation, and then its further columns."""
        term, own, found = given.terms[j], j, {}
        if names := {name: own_name(name, form) for name in sorted(term.parameters())}:
            term = Term(own_name(term.name, form), _renamed(term.summands, names))
            sources[own := number(term.name, term.summands)] = j
        for name in names.values():
            up, down = (_renamed(term.summands, {name: name + sign}) for sign in "+-")
            change = (*up, *((-size, product) for size, product in down))
            found[number(f"{term.name} by {name}", change)] = Extra(own, parameter=name)
        for curve in (each for each in curves[form] if each[:2] == (e, j)):
            for n in range(1, degree + 1):
                found[number(f"{term.name} {curve} {n}", _power(term, curve, n, given))] = Extra(own, curve, n)
        extras.update(found)
        return [own, *found]

    def widened(form: int, e: int, degree: int, out: set[tuple[int, int]]) -> Template:
        template = given.forms[form][e]
        groups = {j: columns(form, e, j, degree) for j in template.allowed if (e, j) not in out}
        known = [(columns(form, e, j, degree), value) for j, value in template.known]
        further = [k for own, _ in known for k in own[1:]]
        required = [k for j, own in groups.items() if len(own) > 1 or j in template.required for k in own] + further
        allowed = (*itertools.chain(*groups.values()), *further)
        mapped = [each for each in patches if each.equation == e and each.term in allowed]
        required += [each.term for each in mapped if each.term not in required]
        given_values = (*((own[0], value) for own, value in known), *((each.rest, 1.0) for each in mapped))
        return replace(template, allowed=allowed, required=tuple(required), known=given_values)

    forms, origins = [], []
    for form, templates in enumerate(given.forms):
        pairs = [(e, j) for e, each in enumerate(templates) for j in each.allowed if j not in each.required]
        optional = [(e, j) for e, j in pairs if given.terms[j].parameters()]
        for degree, *flags in itertools.product(_DEGREES if curves[form] else (0,), *[(False, True)] * len(optional)):
            out = set(itertools.compress(optional, flags))
            forms.append(tuple(widened(form, e, degree, out) for e in range(len(templates))))
            origins.append(form)
    return Expansion(
        given, Library(given.variables, tuple(terms), tuple(forms)), tuple(origins), sources, extras, patches
    )
