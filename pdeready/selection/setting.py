"""From experiments and a library to the first objective."""

from collections.abc import Sequence

import numpy as np

from pdeready.criterion import Criterion
from pdeready.estimation.law import Terms
from pdeready.problem.columns import Columns
from pdeready.problem.experiment import Experiment
from pdeready.problem.laws import form_of
from pdeready.selection.prices import space_order
from pdeready.settings import Settings
from pdeready.terms.algebra import Term
from pdeready.terms.library import complexity
from pdeready.terms.parse import parse_term


def _is_simple(term: Term) -> bool:
    """Up to u**2, u*u_x and u_xx."""
    return complexity(term) <= 3 and all(len(product) <= 2 for _, product in term.summands)


def terms_of(columns: Columns, experiments: Sequence[Experiment], settings: Settings, criterion: Criterion) -> Terms:
    """Few sensors cannot show a high derivative, nor few times a subtle term. Neither is offered unless asked for."""
    library = columns.library
    variables, counts = library.variables, np.max([[len(levels) for levels, _ in e.levels] for e in experiments], 0)
    shown = np.ones(len(library.terms), bool)
    if max(counts[variables.timed :], default=0) < criterion.sensors_for_high_order and settings.space_order is None:
        shown &= [space_order(term, variables) <= 2 for term in library.terms]
    if variables.timed and counts[0] < criterion.frames_for_detail and settings.degree is None:
        shown &= [_is_simple(term) or (term.linear and settings.space_order is not None) for term in library.terms]
    asked = {parse_term(text, library.variables) for _, text in (*settings.terms, *settings.extra_terms)}
    shown |= [term in asked for term in library.terms]
    forms = [form_of(columns, templates) for templates in library.forms]
    forms = [form._replace(allowed=form.allowed & (shown | form.required)) for form in forms]
    lower, upper = np.min([each.lower for each in experiments], 0), np.max([each.upper for each in experiments], 0)
    added = {parse_term(text, library.variables) for _, text in settings.extra_terms}
    return Terms(columns, tuple(forms), lower, upper, tuple(j for j, term in enumerate(library.terms) if term in added))
