"""The library of a flow: one equation for the velocity, and one for each scalar that it carries."""

import re
from dataclasses import replace

from pdeready.errors import InputError, option
from pdeready.settings import CONSTRAINTS, Settings
from pdeready.terms.algebra import Term, Variables
from pdeready.terms.library import Library, Template, build_library
from pdeready.terms.parse import parse_term
from pdeready.terms.vectors import PRESSURE, Vector, along_one, axes_in_turn, components_of, forcing_of, vectors_of

_CHOICES = ("terms", "extra_terms", "include", "exclude", "known")
_SLOPE = re.compile(rf"\s*(?:{PRESSURE}_\w+|∇{PRESSURE}|grad\({PRESSURE}\))\s*")


def names_pressure(settings: Settings) -> bool:
    return any(_SLOPE.fullmatch(entry[1]) for name in _CHOICES for entry in getattr(settings, name))


def with_flow(variables: Variables, settings: Settings, inputs: tuple[str, ...]) -> Variables:
    """With the velocity that the settings name, if the data and the other options allow it."""
    flow, axes = settings.flow or (), axes_in_turn(variables.space)
    if not len(flow) == len(set(flow) & set(variables.fields) - set(inputs)) == len(axes):
        raise InputError(
            f"flow takes a field that is no input for each of {', '.join(axes)}, in that order, not "
            f"{', '.join(flow)}. The fields are {', '.join(variables.fields)}."
        )
    variables = replace(variables, flow=tuple(zip(flow, axes, strict=True)))
    for name in {PRESSURE, *forcing_of(variables)} & {*variables.fields, *variables.coordinates}:
        raise InputError(
            f"A flow's pressure and forcing are found, so the name {name} is taken. Rename that field, or give it as "
            f"{option('inputs', name)} and leave out flow."
        )
    unsuited = {name: getattr(settings, name) for name in ("lhs", "tie", *CONSTRAINTS)}
    unsuited |= {"geometry": settings.geometry != "flat", "time_order": (settings.time_order or 1) > 1}
    for name in filter(unsuited.get, unsuited):
        raise InputError(f"A flow has vector terms and one derivative in time, so it takes no {name}. Leave it out.")
    return variables


def _vector_of(owner: str, text: str, variables: Variables) -> Vector | None:
    """The vector that is so spelled, or that holds this term. None for a term of a scalar's equation."""
    velocity, vectors = components_of(variables), list(vectors_of(variables).values())
    if owner and owner not in velocity:
        return None
    if named := [each for each in vectors if text.strip() in each.spelling[:2]]:
        return named[0]
    term = parse_term(text, variables)
    for each in vectors:
        for component, own in zip(velocity, each.parts, strict=True):
            whole = {summand for name, _ in own for summand in parse_term(name, variables).summands}
            if owner in ("", component) and set(term.summands) <= whole:
                return each
    if owner:
        found = along_one(term, owner, variables)
        if not any(found.curl):
            raise InputError(
                f"{term.name} along {dict(variables.flow)[owner]} is a part of the pressure. Leave it out."
            )
        if term.parameters() or any(map(variables.time_order, term.derivatives())):
            raise InputError(f"A force on a flow has no parameter and no derivative in time, as {term.name} does.")
        return found
    if len(variables.fields) == len(velocity):
        raise InputError(
            f"{term.name} is no part of the vectors {', '.join(each.spelling.words for each in vectors[1:])}. For a "
            f"force along one axis, give it for that component alone, as in {{{velocity[0]!r}: [{term.name!r}]}}."
        )
    return None


def _split(variables: Variables, settings: Settings) -> tuple[dict[str, dict[Vector, float]], Settings]:
    """The vectors that each option names, with any value, and the settings that are left for the scalars."""
    ours, rest = {name: dict[Vector, float]() for name in _CHOICES}, {name: list[tuple]() for name in _CHOICES}
    for name in _CHOICES:
        for entry in getattr(settings, name):
            owner, text, value = entry[0], entry[1], sum(entry[2:])
            if _SLOPE.fullmatch(text):
                if name == "exclude" or name == "known" and value != -1:
                    raise InputError(f"The law of a flow always holds -{text}. For none, use {option('flow', 'none')}.")
            elif vector := _vector_of(owner, text, variables):
                parts = dict(zip(components_of(variables), vector.parts, strict=True)).get(owner)
                value *= parts[0][1] if parts else 1
                if ours[name].setdefault(vector, value) != value:
                    raise InputError(f"{vector.spelling.words} has one coefficient, and known gives it two.")
            else:
                rest[name].append(entry)
    changes: dict = {name: tuple(entries) for name, entries in rest.items()}
    return ours, replace(settings, time_order=1, **changes)


def flow_library(variables: Variables, inputs: tuple[str, ...], settings: Settings, space_order: int) -> Library:
    velocity, (ours, theirs) = components_of(variables), _split(variables, settings)
    scalars, base = [name for name in variables.fields if name not in velocity], Library(variables, (), ((),))
    if set(scalars) - set(inputs):
        base = build_library(variables, (*inputs, *velocity), theirs, space_order, True)
    else:
        for entry in (entry for name in _CHOICES for entry in getattr(theirs, name)):
            raise InputError(f"Say which of {', '.join(velocity)} has the term {entry[1]} in its equation.")
    rate, *usual = vectors_of(variables).values()
    usual += [along_one(parse_term(name, variables), each, variables) for name in scalars for each in velocity]
    usual = [
        each
        for each in usual
        if max(map(variables.space_order, each.derivatives())) <= space_order
        and len(each.summands[0][1]) <= (settings.degree or len(each.summands[0][1]))
    ]
    required = ours["include"] | ({} if settings.select_terms else ours["terms"])
    for each in ours["exclude"].keys() & {*required, *ours["known"]}:
        raise InputError(f"{each.spelling.words} is both asked for and excluded. Take it out of one of the two.")
    offered = [*(ours["terms"] or usual * settings.select_terms), *ours["extra_terms"], *required]
    allowed = [each for each in dict.fromkeys(offered) if each not in (rate, *ours["exclude"], *ours["known"])]
    if not allowed:
        raise InputError(f"No term is left to estimate on the right of {rate.name}. Offer at least one.")
    terms: list[Term] = list(dict.fromkeys([*base.terms, *allowed, *ours["known"], rate]))
    momentum = Template(
        velocity[0],
        terms.index(rate),
        tuple(map(terms.index, allowed)),
        tuple(terms.index(each) for each in allowed if each in required),
        tuple((terms.index(each), value) for each, value in ours["known"].items() if each != rate),
    )
    return Library(variables, tuple(terms), ((momentum, *base.forms[0]),))
