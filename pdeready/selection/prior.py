"""One prior over laws: each term is in or out by itself, and simple terms are the likelier."""

from collections.abc import Callable, Sequence

import numpy as np

from pdeready.problem.estimator import Law
from pdeready.terms.library import Library, complexity

_SECOND_ORDER = -2.0  # log odds for each further derivative in time, since every first-order law implies such a law
_CURVE = -6.0  # of a coefficient that varies; twice along a field, where it also stands for the powers of that
_CLOSED = -13.0  # of a closed form, which is outside the library


def log_prior_of(library: Library, named: Sequence[int] = ()) -> Callable[[Law], float]:
    """A term's odds are one over the squared count of the terms that are at least as simple, itself twice.

    The user has a reason to expect the `named` terms, so they count as the simplest.
    """
    # An operator that knows no direction is simpler than its parts.
    ranks = np.array([complexity(term) - (len(term.summands) > 1) / 2 for term in library.terms])
    ranks[list(named)] = 0
    tables, bases = [], []
    for form in library.forms:
        table, base = [], 0.0
        for template in form:
            free = [j for j in template.allowed if j not in template.required]
            logs = {j: -2 * float(np.log(1 + np.sum(ranks[free] <= ranks[j]))) for j in free}
            order = max(map(library.variables.time_order, library.terms[template.lhs].derivatives()))
            base += _SECOND_ORDER * max(order - 1, 0)
            table.append(logs | dict.fromkeys(template.required, 0.0))
        tables.append(table)
        bases.append(base)

    def log_curve(axis: int) -> float:
        return _CURVE * (1 + (axis >= len(library.variables.coordinates)))

    def log_prior(law: Law) -> float:
        pairs = zip(tables[law.form], law.terms, strict=True)
        return (
            bases[law.form]
            + sum(log_curve(each[2]) for each in law.curves)
            + sum(logs.get(j, _CLOSED) for logs, terms in pairs for j in terms)
        )

    return log_prior
