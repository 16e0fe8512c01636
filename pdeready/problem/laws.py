"""A law as the stages handle it: a matrix with a row for each equation and a column for each term.

Terms are counted in their units (see Columns), and each row holds -1 for its left-hand side, so that
law @ terms is the residual.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pdeready.problem.columns import Columns
from pdeready.results import Equation
from pdeready.terms.library import Template
from pdeready.terms.parse import parse_term


class Form(NamedTuple):
    """What a law may be. `fixed` holds the left-hand sides and the known coefficients; the masks are shaped like it."""

    fixed: np.ndarray
    left: np.ndarray
    allowed: np.ndarray
    required: np.ndarray


def form_of(columns: Columns, templates: tuple[Template, ...]) -> Form:
    shape = (len(templates), len(columns.unit))
    form = Form(np.zeros(shape), *(np.zeros(shape, bool) for _ in range(3)))
    for row, template in enumerate(templates):
        for term, value in ((template.lhs, -1.0), *template.known):
            form.fixed[row, term] = value * columns.unit[term] / columns.unit[template.lhs]
        form.left[row, template.lhs] = True
        form.allowed[row, list(template.allowed)] = True
        form.required[row, list(template.required)] = True
    return form


def equations_of(
    columns: Columns,
    templates: tuple[Template, ...],
    law: np.ndarray,
    errors: np.ndarray | None = None,
    estimates: Mapping[str, tuple[float, float]] | None = None,
) -> dict[str, Equation]:
    """The law in the user's units. `estimates` are of parameters, with their errors. Others keep their guess."""
    terms, variables, equations = columns.library.terms, columns.library.variables, {}
    estimates = {name: (guess, np.nan) for name, guess in variables.parameters} | dict(estimates or {})
    for row, template in enumerate(templates):
        factor = columns.unit[template.lhs] / columns.unit
        # A closed form is no term of the template.
        further = sorted(
            set(np.flatnonzero(law[row]).tolist()) - {*template.allowed, *dict(template.known), template.lhs}
        )
        values = {j: float(law[row, j] * factor[j]) for j in (*template.allowed, *further) if law[row, j]}
        values |= dict(template.known)
        names = {j: parse_term(terms[j].name, variables).name for j in values}
        coefficients = {names[j]: value for j, value in values.items()}
        stderr = {} if errors is None else {names[j]: float(errors[row, j] * factor[j]) for j in values}
        own = {name: pair for name, pair in estimates.items() if any(name in terms[j].parameters() for j in values)}
        equations[template.field] = Equation(terms[template.lhs].name, coefficients, stderr, variables, parameters=own)
    return equations


def headline(
    columns: Columns, templates: tuple[Template, ...], law: np.ndarray, parameters: Mapping[str, float] | None = None
) -> str:
    estimates = {name: (float(f"{value:.4g}"), 0.0) for name, value in (parameters or {}).items()}
    return "; ".join(map(str, equations_of(columns, templates, law, None, estimates).values()))
