"""From experiments and a library to the first objective."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdeready.criterion import Criterion
from pdeready.estimation.calibration import first_objective
from pdeready.estimation.field import Pilot
from pdeready.estimation.law import Terms
from pdeready.estimation.objective import Estimate, Objective
from pdeready.problem.columns import Columns
from pdeready.problem.experiment import Experiment
from pdeready.problem.laws import form_of
from pdeready.selection.guesses import with_better_guesses
from pdeready.selection.offer import extended, offered
from pdeready.selection.prices import space_order
from pdeready.settings import Settings
from pdeready.terms.algebra import Term
from pdeready.terms.geometry import term_in
from pdeready.terms.library import complexity


def _is_simple(term: Term) -> bool:
    """Up to u**2, u*u_x and u_xx."""
    return complexity(term) <= 3 and all(len(product) <= 2 for _, product in term.summands)


def terms_of(columns: Columns, experiments: Sequence[Experiment], settings: Settings, criterion: Criterion) -> Terms:
    """Few sensors cannot show a high derivative, nor few times a subtle term. Neither is offered unless asked for."""
    variables = columns.library.variables
    counts = np.max([[len(levels) for levels, _ in each.levels] for each in experiments], 0)
    least = [
        criterion.frames_for_detail if name == "t" else criterion.sensors_to_resolve for name in variables.coordinates
    ]
    detailed, (lower, upper) = not variables.timed or counts[0] >= least[0], _ranges(experiments)
    resolved = bool(np.all(counts >= least))
    library, closed = extended(columns.library, settings, list(zip(lower, upper, strict=True))[len(counts) :], resolved)
    columns, shown = Columns.of(library, experiments[0]), np.ones(len(library.terms), bool)
    if max(counts[variables.timed :], default=0) < criterion.sensors_for_high_order and settings.space_order is None:
        shown &= [space_order(term, variables) <= 2 for term in library.terms]
    if not detailed and settings.degree is None:
        shown &= [_is_simple(term) or (term.linear and settings.space_order is not None) for term in library.terms]
    asked = {term_in(text, variables, settings.geometry) for _, text in (*settings.terms, *settings.extra_terms)}
    shown |= [term in asked for term in library.terms]
    forms = [form_of(columns, templates) for templates in library.forms]
    added = {term_in(text, variables, settings.geometry) for _, text in settings.extra_terms}
    named = tuple(j for j, term in enumerate(library.terms) if term in added)
    terms = Terms(columns, tuple(forms), lower, upper, named, closed, asked=bool(settings.varying), resolved=resolved)
    curves = offered(terms, settings)
    for form, curve in itertools.product(forms, curves if terms.asked else ()):
        form.required[curve[:2]] = form.allowed[curve[:2]]
    forms = [form._replace(allowed=form.allowed & (shown | form.required)) for form in forms]
    return replace(terms, forms=tuple(forms), curves=curves)


def _ranges(experiments: Sequence[Experiment]) -> tuple[np.ndarray, np.ndarray]:
    """Of each coordinate and then of each field, over all experiments."""
    ends = []
    for each in experiments:
        values = [
            np.quantile(each.values[each.kept & (each.field == f)], [0.002, 0.998]) for f in range(len(each.scale))
        ]
        ends.append(np.hstack([[each.lower, each.upper], each.offset + each.scale * np.transpose(values)]))
    return np.min(ends, (0, 1)), np.max(ends, (0, 1))


def posed(
    columns: Columns, pilots: Sequence[Pilot], settings: Settings, criterion: Criterion
) -> tuple[Objective, Estimate]:
    terms = terms_of(columns, [pilot.field.experiment for pilot in pilots], settings, criterion)
    objective, estimate = first_objective(terms, pilots, criterion)
    return with_better_guesses(objective, estimate, [name for name, _ in settings.parameters]), estimate
