"""What a law may hold: the terms that the data can show, coefficients that vary, and closed forms."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pdeready.criterion import Criterion
from pdeready.estimation.law import BY_RUN, Column, Terms
from pdeready.problem.columns import Columns
from pdeready.problem.experiment import Experiment
from pdeready.problem.laws import form_of
from pdeready.settings import Settings
from pdeready.terms.algebra import RUN, Term
from pdeready.terms.closed_forms import ClosedForm, closed_forms, is_diffusion
from pdeready.terms.flux import gradient_factors
from pdeready.terms.geometry import term_in
from pdeready.terms.library import Library, Template, complexity
from pdeready.terms.varying import Curves

SIMPLE = 3  # the complexity of u*u_x, of u**3 and of u_xx
_RARE = 0.002  # the share of a field's values that may lie beyond each end of its range


def _is_open(settings: Settings) -> bool:
    """Whether the user has left the law's dependence on the field to be found."""
    bounds = (settings.terms, settings.degree, settings.mirror, settings.arbitrary_zero, settings.varying)
    return not any(bounds)


def extended(
    library: Library, settings: Settings, extents: Mapping[str, tuple[float, float]], resolved: bool
) -> tuple[Library, dict[int, tuple[int, ClosedForm]]]:
    """The library with the constant and the closed forms after its own terms. No template allows those.

    `extents` are those of the fields that take enough values to show a form.
    """
    variables, closed = library.variables, dict[int, tuple[int, ClosedForm]]()
    terms = list(dict.fromkeys([*library.terms, variables.monomial([])]))
    templates = library.forms[0] if resolved and _is_open(settings) else ()
    for template, (field, extent) in itertools.product(templates, extents.items()):
        allowed, own = [library.terms[j] for j in template.allowed], field == template.field
        bases = [term for term in allowed if term.name == "1" or own and is_diffusion(term, field, variables)]
        variables, forms = closed_forms(variables, field, bases, extent)
        closed |= {j: (library.forms[0].index(template), form) for j, form in enumerate(forms, len(terms))}
        terms += [form.term for form in forms]
    return replace(library, variables=variables, terms=tuple(terms)), closed


def curves_of(terms: Terms, level: Column) -> Iterator[Column]:
    """The ways in which one coefficient might vary: along each coordinate, along its own field, and by run."""
    variables, term = terms.variables, terms.term(level)
    slopes, own = gradient_factors(term, variables), terms.governed[level.equation]
    # Along a single coordinate, any record at all obeys a law that is only a source.
    for axis, name in enumerate(variables.coordinates) if len(variables.coordinates) > 1 or term.name != "1" else ():
        yield level.curve._replace(axis=axis)
        if name in slopes:
            yield level.curve._replace(axis=axis, conservative=True)
    if (
        terms.resolved
        and own in terms.observed
        and (term.name == "1" or is_diffusion(term, variables.fields[own], variables))
    ):
        yield level.curve._replace(axis=len(variables.coordinates) + own, conservative=bool(slopes))
    if terms.runs > 1 and variables.is_run(RUN):
        yield level.curve._replace(axis=BY_RUN)


def _open_curves(terms: Terms, settings: Settings) -> tuple[Column, ...]:
    variables = terms.variables

    def admitted(curve: Column) -> bool:
        if curve.by_run or not terms.resolved:
            return curve.by_run
        if terms.along_field(curve):
            return _is_open(settings)
        if len(variables.coordinates) == 1:  # such a curve can stand for any missing term
            return False
        name = variables.coordinates[curve.axis]
        if name in gradient_factors(terms.term(curve), variables) and settings.conservative is not None:
            return curve.conservative == settings.conservative
        # Along space, a curve would break the symmetry or the conservation that the user has stated.
        return name == "t" or not (settings.mirror or settings.conserved and not curve.conservative)

    is_open = settings.select_terms and not settings.varying
    levels = [
        Column(e, j) for e, j in np.argwhere(np.any([form.allowed for form in terms.forms], 0) & is_open).tolist()
    ]
    return tuple(curve for level in levels for curve in curves_of(terms, level) if admitted(curve))


def _ranges(experiments: Sequence[Experiment]) -> tuple[np.ndarray, np.ndarray]:
    """Of each coordinate and then of each field, over all experiments."""
    ends = []
    for each in experiments:
        values = [each.values[each.kept & (each.field == f)] for f in range(len(each.change))]
        values += [np.array([-1, 1])] * (len(each.scale) - len(values))  # a hidden field counts from its own zero
        fields = each.offset + each.scale * np.transpose([np.quantile(own, [_RARE, 1 - _RARE]) for own in values])
        ends.append(np.hstack([[each.lower, each.upper], fields]))
    return np.min(ends, (0, 1)), np.max(ends, (0, 1))


def _distinct(experiments: Sequence[Experiment], f: int) -> int:
    """How many values a field takes."""
    values = np.concatenate(
        [own.offset[f] + own.scale[f] * np.unique(own.values[own.field == f]) for own in experiments]
    )
    return len(np.unique(np.round(values / np.ptp(values) / _RARE)))


def terms_of(
    library: Library, experiments: Sequence[Experiment], settings: Settings, criterion: Criterion, curves: Curves
) -> Terms:
    """Few sensors cannot show a high derivative, nor few times a subtle term. Neither is offered unless asked for."""
    variables, (lower, upper) = library.variables, _ranges(experiments)
    together = np.sum if len(variables.coordinates) == 1 else np.max  # along one, runs make up for each other
    counts = together([[len(levels) for levels, _ in each.levels] for each in experiments], 0)
    sparse = counts < [
        criterion.frames_for_detail if x == "t" else criterion.sensors_to_resolve for x in variables.coordinates
    ]
    few = max(counts[variables.timed :], default=0) < criterion.sensors_for_high_order and settings.space_order is None
    brief = variables.timed and sparse[0] and settings.degree is None
    given = {term_in(text, variables, settings.geometry) for _, text in (*settings.terms, *settings.extra_terms)}

    measured = variables.fields[: len(experiments[0].change)]
    distinct = {variables.derivative(name): _distinct(experiments, f) for f, name in enumerate(measured)}
    constant = {name for f, name in enumerate(measured) if not any(e.values[e.field == f].any() for e in experiments)}

    def is_shown(term: Term) -> bool:
        steep = few and any(variables.space_order(each) > 2 for each in term.derivatives())
        plain = complexity(term) <= SIMPLE and all(len(product) <= 2 for _, product in term.summands)
        subtle = brief and not (plain or term.linear and settings.space_order is not None)
        # Where an input has two values, its square is the input over again.
        powers = (Counter(product) for _, product in term.summands)
        repeated = any(each[atom] >= count for each in powers for atom, count in distinct.items())
        vanishes = any(each.order and each.field in constant for each in term.derivatives())
        return term in given or not (steep or subtle or repeated or vanishes)

    def narrowed(e: int, template: Template, asked: Sequence[tuple[int, int, str, bool]]) -> Template:
        required = {*template.required, *(j for equation, j, *_ in asked if equation == e)}
        allowed = tuple(j for j in template.allowed if j in required or is_shown(library.terms[j]))
        return replace(template, allowed=allowed, required=tuple(j for j in allowed if j in required))

    pairs = zip(library.forms, curves, strict=True)
    library = replace(
        library, forms=tuple(tuple(narrowed(*each, own) for each in enumerate(form)) for form, own in pairs)
    )
    ranges = zip(distinct.items(), lower[len(counts) :], upper[len(counts) :], strict=False)
    extents = {atom.field: (low, high) for (atom, count), low, high in ranges if count >= criterion.sensors_to_resolve}
    library, closed = extended(library, settings, extents, not sparse.any())
    columns = Columns.of(library, experiments[0])
    axes = {RUN: BY_RUN} | {name: k for k, name in enumerate((*variables.coordinates, *variables.fields))}
    added = {term_in(text, variables, settings.geometry) for _, text in settings.extra_terms}
    terms = Terms(
        columns,
        tuple(form_of(columns, form) for form in library.forms),
        lower,
        upper,
        tuple(j for j, term in enumerate(library.terms) if term in added),
        closed,
        asked=tuple(tuple(Column(e, j, axes[x], inside, 1) for e, j, x, inside in own) for own in curves),
        resolved=not sparse.any(),
        runs=len(experiments),
        hidden=len(variables.fields) - len(measured),
    )
    return replace(terms, curves=_open_curves(terms, settings))
