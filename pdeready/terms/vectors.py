"""The terms of a flow. Each is a vector, with one coefficient for all its components."""

import functools
import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

from pdeready.terms.algebra import Sum, Term, Variables
from pdeready.terms.parse import parse_term

PRESSURE = "p"


class Spelling(NamedTuple):
    """`words` are for a terminal that has no ∇."""

    signs: str
    words: str
    latex: str


@dataclass(frozen=True)
class Vector(Term):
    """`parts` holds each component's terms with their signs, and `summands` those of all the components."""

    parts: tuple[tuple[tuple[str, float], ...], ...] = field(compare=False)
    spelling: Spelling = field(compare=False)
    variables: Variables = field(compare=False)

    @functools.cached_property
    def curl(self) -> tuple[Sum, ...]:
        """One component in a plane, and three in a volume. That of a gradient is zero, so no pressure enters it."""
        from pdeready.terms.symbolic import expression_of

        texts = [" + ".join(f"({sign})*({name})" for name, sign in own) or "0" for own in self.parts]
        pairs = itertools.combinations(zip(texts, dict(self.variables.flow).values(), strict=True), 2)
        turns = [f"({second})_{a} - ({first})_{b}" for (first, a), (second, b) in pairs]
        return tuple(
            parse_term(text, self.variables).summands if expression_of(text, self.variables)[0] != 0 else ()
            for text in turns
        )


def components_of(variables: Variables) -> list[str]:
    """The fields that make up the velocity."""
    return list(dict(variables.flow))


def axes_in_turn(space: tuple[str, ...]) -> list[str]:
    """Those that a velocity's components point along: x first, though an image has its rows first."""
    return sorted(space) if set(space) <= set("xyz") else list(space)


def letter_of(variables: Variables) -> str:
    """The velocity's name in print."""
    return next(name for name in ("U", "u", "Vel") if name not in variables.fields)


def forcing_of(variables: Variables) -> list[str]:
    """The names of a steady forcing's components."""
    return [f"f{axis}" for _, axis in variables.flow]


def _vector(variables: Variables, spelling: Spelling, parts: list[dict[str, float]]) -> Vector:
    terms = [{parse_term(text, variables): sign for text, sign in own.items()} for own in parts]
    summands = tuple((sign * n, product) for own in terms for term, sign in own.items() for n, product in term.summands)
    named = tuple(tuple((term.name, sign) for term, sign in own.items()) for own in terms)
    return Vector(spelling.signs, summands, named, spelling, variables)


def along_one(term: Term, component: str, variables: Variables) -> Vector:
    """A force along one axis, such as buoyancy."""
    name, parts = f"{term.name} e_{dict(variables.flow)[component]}", components_of(variables)
    return _vector(variables, Spelling(name, name, name), [{term.name: 1.0} if u == component else {} for u in parts])


@functools.lru_cache(maxsize=64)
def vectors_of(variables: Variables) -> dict[str, Vector]:
    """By their roles, in the order of print. The pressure and a forcing are there once they are fields."""
    name, flow, found = letter_of(variables), dict(variables.flow), {}

    def add(role: str, signs: str, words: str, latex: str, parts: list[dict[str, float]]) -> None:
        texts = signs.replace("U", name), words.replace("U", name), latex.replace("U", rf"\mathbf{{{name}}}")
        found[role] = _vector(variables, Spelling(*texts), parts)

    def alike(*texts: str) -> list[dict[str, float]]:
        return [{text.format(u=u, a=a): 1.0 for text in texts} for u, a in flow.items()]

    laplacian, square = " + ".join(f"{{u}}_{a}{a}" for a in flow.values()), " + ".join(f"{u}**2" for u in flow)
    add("rate", "U_t", "U_t", "U_{t}", alike("{u}_t"))
    add("advection", "(U·∇)U", "(U.grad)U", r"(U\cdot\nabla)U", alike(*(f"{v}*{{u}}_{a}" for v, a in flow.items())))
    add("viscosity", "∇²U", "lap(U)", r"\nabla^{2} U", alike(laplacian))
    add("drag", "U", "U", "U", alike("{u}"))
    for axis in flow.values():
        add(f"drift {axis}", f"U_{axis}", f"U_{axis}", f"U_{{{axis}}}", alike(f"{{u}}_{axis}"))
    if len(flow) == 2:  # the curls of these have too many products in a volume
        add("quadratic drag", "|U|U", "|U| U", r"|U|\,U", alike(f"{{u}}*sqrt({square})"))
        add("cubic drag", "|U|²U", "|U|^2 U", r"|U|^{2}\,U", alike(f"{{u}}*({square})"))
        bending = " + ".join(f"({laplacian})_{a}{a}" for a in flow.values())
        add("hyperviscosity", "∇⁴U", "lap(lap(U))", r"\nabla^{4} U", alike(bending))
    else:  # in a plane, Coriolis's force is a gradient
        for k, axis in enumerate(flow.values()):
            _, second, third = [*flow, *flow][k : k + 3]
            turned = [{second: {third: -1.0}, third: {second: 1.0}}.get(u, {}) for u in flow]
            add(f"rotation {axis}", f"e_{axis}×U", f"e_{axis} x U", rf"\mathbf{{e}}_{{{axis}}}\times U", turned)
    if PRESSURE in variables.fields:
        add("pressure", "∇p", "grad(p)", r"\nabla p", alike(PRESSURE + "_{a}"))
    if set(forcing_of(variables)) <= set(variables.fields):
        add("forcing", "f", "f", r"\mathbf{f}", [{each: 1.0} for each in forcing_of(variables)])
    return found


def carried(scalar: str, variables: Variables) -> Term:
    """U·∇c."""
    return parse_term(" + ".join(f"{u}*{scalar}_{axis}" for u, axis in variables.flow), variables)
