"""Check what the user says of varying coefficients and parameters against a library."""

from collections.abc import Collection, Iterable, Sequence

from pdeready.errors import InputError
from pdeready.settings import Settings
from pdeready.terms.algebra import RUN, Delayed, Derivative, Term, Variables
from pdeready.terms.flux import gradient_factors
from pdeready.terms.geometry import term_in
from pdeready.terms.library import Library
from pdeready.terms.syntax import SPELLINGS

Curves = Sequence[Sequence[tuple[int, int, str, bool]]]  # by form: an equation, a term, its axis, and if conservative


def is_map(along: str) -> bool:
    """Whether it names two axes, as "x, y" does."""
    return "," in along


def asked_curves(library: Library, settings: Settings) -> list[tuple[str, Term, str, bool]]:
    """For each coefficient that is to vary: its equation's field, its term, its axis, and if it is conservative."""
    variables, found = library.variables, {}
    for owner, text, along in settings.varying or ():
        term, axes = term_in(text, variables, settings.geometry), (*variables.coordinates, *variables.fields)
        if is_map(along):
            if len(variables.space) != 2 or sorted(along.split(", ")) != sorted(variables.space) or term.parameters():
                raise InputError(
                    f"A map covers both axes of a plane, for a term with no parameter. The axes of space are "
                    f"({', '.join(variables.space)}), and varying gives {term.name} ({along})."
                )
        elif along not in axes and not variables.is_run(along):
            raise InputError(
                f"The coefficient of {term.name} cannot vary along {along!r}. There are {', '.join(axes)} and {RUN}."
            )
        if along in settings.hidden:
            raise InputError(f"A curve along {along} could undo any change of that hidden field. Give it as terms.")
        slopes = gradient_factors(term, variables)
        holders = [
            each.field
            for form in library.forms
            for each in form
            for j in each.allowed
            if owner in ("", each.field) and library.terms[j] == term
        ]
        if not holders and variables.flow:
            raise InputError(f"In a flow, only a scalar's terms can vary, and {term.name} is not among them.")
        if not holders:
            raise InputError(f"varying names {term.name}, which is not among the terms to estimate. Add it to them.")
        # D(u) is conservative unless the user says otherwise, since that is what a diffusivity means.
        inside = (
            along in variables.fields or bool(settings.conserved)
            if settings.conservative is None
            else settings.conservative
        )
        for field in holders:
            found[field, term] = (
                along,
                inside and bool(slopes) and (along in slopes or along in variables.fields or is_map(along)),
            )
    if settings.conservative and found and not any(gradient_factors(term, variables) for _, term in found):
        raise InputError("conservative applies to a diffusion term, such as u_xx, and varying names none.")
    return [(field, term, *how) for (field, term), how in found.items()]


def curves_by_form(library: Library, settings: Settings) -> list[list[tuple[int, int, str, bool]]]:
    """Those curves in each form, with the numbers of their equations and their terms."""
    asked = [
        (field, library.terms.index(term), x, inside) for field, term, x, inside in asked_curves(library, settings)
    ]
    return [
        [
            (e, j, along, inside)
            for e, each in enumerate(form)
            for field, j, along, inside in asked
            if field == each.field and j in each.allowed
        ]
        for form in library.forms
    ]


def check_parameter_names(variables: Variables) -> None:
    for name, _ in variables.parameters:
        stem = any(name.startswith(f"{field}_") for field in variables.fields)
        if stem or name in (*variables.fields, *variables.coordinates, *SPELLINGS, "pi"):
            raise InputError(f"The name {name!r} already has a meaning in terms. Call the parameter something else.")


def check_dead_times(derivatives: Iterable[Derivative], governed: Collection[str]) -> None:
    for each in derivatives:
        if isinstance(each, Delayed) and each.field in governed:
            raise InputError(f"Only a measured input can act after a dead time, and {each.field} has an equation.")


def check_parameters_used(library: Library) -> None:
    check_dead_times((d for term in library.terms for d in term.derivatives()), [e.field for e in library.forms[0]])
    used = {name for term in library.terms for name in term.parameters()}
    for name in dict(library.variables.parameters).keys() - used:
        raise InputError(
            f"No term holds the parameter {name}. Put it in a term, as in 'u/({name} + u)', or leave it out."
        )
