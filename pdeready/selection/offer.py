"""What a law may hold beyond the library's own terms: coefficients that vary, and closed forms."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pdeready.estimation.law import Column, Terms
from pdeready.settings import Settings
from pdeready.terms.closed_forms import ClosedForm, closed_forms, is_diffusion
from pdeready.terms.flux import gradient_factors
from pdeready.terms.library import Library
from pdeready.terms.varying import asked_curves


def _is_open(settings: Settings) -> bool:
    """Whether the user has left the law's dependence on the field to be found."""
    bounds = (settings.terms, settings.degree, settings.mirror, settings.arbitrary_zero, settings.varying)
    return not any(bounds)


def extended(
    library: Library, settings: Settings, extents: Sequence[tuple[float, float]], resolved: bool
) -> tuple[Library, dict[int, ClosedForm]]:
    """The library with the constant and the closed forms after its own terms. No template allows those."""
    variables, closed = library.variables, dict[int, ClosedForm]()
    terms = list(dict.fromkeys([*library.terms, variables.monomial([])]))
    for template in library.forms[0] if resolved and _is_open(settings) else ():
        allowed, field = [library.terms[j] for j in template.allowed], template.field
        bases = [term for term in allowed if term.name == "1" or is_diffusion(term, field, variables)]
        variables, forms = closed_forms(variables, field, bases, extents[variables.fields.index(field)])
        closed |= dict(enumerate(forms, len(terms)))
        terms += [form.term for form in forms]
    return replace(library, variables=variables, terms=tuple(terms)), closed


def curves_of(terms: Terms, level: Column) -> Iterator[Column]:
    """The ways in which one coefficient might vary: along each coordinate and, as f(u) and D(u) do, its own field."""
    variables, term = terms.variables, terms.term(level)
    slopes, own = gradient_factors(term, variables), terms.governed[level.equation]
    # Along a single coordinate, any record at all obeys a law that is only a source.
    for axis, name in enumerate(variables.coordinates) if len(variables.coordinates) > 1 or term.name != "1" else ():
        yield level.curve._replace(axis=axis)
        if name in slopes:
            yield level.curve._replace(axis=axis, conservative=True)
    if terms.resolved and (term.name == "1" or is_diffusion(term, variables.fields[own], variables)):
        yield level.curve._replace(axis=len(variables.coordinates) + own, conservative=bool(slopes))


def offered(terms: Terms, settings: Settings) -> tuple[Column, ...]:
    """The curves that may be reported."""
    variables, library = terms.variables, terms.columns.library
    if settings.varying is not None:
        axes, fields = (*variables.coordinates, *variables.fields), [each.field for each in library.forms[0]]
        return tuple(
            Column(fields.index(field), library.terms.index(term), axes.index(along), conservative, 1)
            for field, term, along, conservative in asked_curves(library, settings)
        )

    def admitted(curve: Column) -> bool:
        if terms.along_field(curve):
            return _is_open(settings)
        if len(variables.coordinates) == 1:  # such a curve can stand for any missing term, so it is only a hint
            return False
        name = variables.coordinates[curve.axis]
        if name in gradient_factors(terms.term(curve), variables) and settings.conservative is not None:
            return curve.conservative == settings.conservative
        # Along space, a curve would break the symmetry or the conservation that the user has stated.
        return name == "t" or not (settings.mirror or settings.conserved and not curve.conservative)

    allowed = np.any([form.allowed for form in terms.forms], 0) & settings.select_terms & terms.resolved
    levels = [Column(e, j) for e, j in np.argwhere(allowed).tolist()]
    return tuple(curve for level in levels for curve in curves_of(terms, level) if admitted(curve))
