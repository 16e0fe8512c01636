"""The equations of a flow's components as one, in vectors."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pdeready.results.format.latex import name_latex
from pdeready.terms.algebra import Variables
from pdeready.terms.parse import parse_term
from pdeready.terms.vectors import PRESSURE, Spelling, along_one, carried, components_of, forcing_of, vectors_of

if TYPE_CHECKING:
    from pdeready.results.equation import Equation


def as_printed(equations: Iterable["Equation"]) -> list["Equation"]:
    """A flow's components give way to one equation whose terms are named as vectors. It serves only to be written."""
    equations = list(equations)
    if not (equations and (variables := equations[0].variables).flow):
        return equations
    (rate, *vectors), by_side = vectors_of(variables).values(), {each.lhs: each for each in equations}
    if not all(side in by_side for ((side, _),) in rate.parts):
        return equations
    own = [by_side.pop(side) for ((side, _),) in rate.parts]
    left = [dict(each.coefficients) for each in own]
    for component, each in zip(components_of(variables), own, strict=True):
        vectors += [along_one(parse_term(term, variables), component, variables) for term in each.coefficients]
    found: dict[str, Any] = {"coefficients": {}, "stderr": {}, "units": {}}
    for vector in vectors:
        places = [(k, term, sign) for k, part in enumerate(vector.parts) for term, sign in part]
        if all(term in left[k] for k, term, _ in places) and len({s * left[k][t] for k, t, s in places}) == 1:
            for k, term, sign in places:
                found["coefficients"][vector.name] = sign * left[k].pop(term)
                for key in ("stderr", "units"):
                    found[key] |= {vector.name: getattr(own[k], key)[term]} if term in getattr(own[k], key) else {}
    return [replace(own[0], lhs=rate.name, correlation=(), **found), *by_side.values()]


def spellings(variables: Variables) -> dict[str, Spelling]:
    """Of the vectors, and of the terms by which a flow carries a scalar."""
    if not variables.flow:
        return {}
    found, velocity = (
        {each.name: each.spelling for each in vectors_of(variables).values()},
        velocity_spelling(variables),
    )
    for name in variables.fields:
        texts = (
            f"{velocity.signs}·∇{name}",
            f"{velocity.words}.grad({name})",
            rf"{velocity.latex}\cdot\nabla {name_latex(name)}",
        )
        found[carried(name, variables).name] = Spelling(*texts)
    return found


def velocity_spelling(variables: Variables) -> Spelling:
    return vectors_of(variables)["drag"].spelling


def is_implied(term: str, variables: Variables) -> bool:
    """Whether the term is the pressure's or the forcing's, which has no coefficient of its own."""
    vectors = vectors_of(variables) if variables.flow else {}
    own = [vectors[role] for role in ("pressure", "forcing") if role in vectors]
    return any(term == each.name or ((term, 1.0),) in each.parts for each in own)


def flow_dict(equations: Iterable["Equation"]) -> dict[str, Any] | None:
    """The names of a flow's fields, and its law in vectors."""
    law = as_printed(equations)[0]
    variables = law.variables
    forcing = [name for name in forcing_of(variables) if name in variables.fields]
    names = {"velocity": components_of(variables), "pressure": PRESSURE, "forcing": forcing}
    return names | {"law": law.to_dict()} if variables.flow else None
