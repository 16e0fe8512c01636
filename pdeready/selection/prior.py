"""One prior over laws: each term is in or out by itself, and simple terms are the likelier."""

from collections.abc import Callable

import numpy as np

from pdeready.problem.estimator import Law
from pdeready.terms.library import Library, complexity

_SECOND_ORDER = -2.0  # log odds for each further derivative in time, since every first-order law implies such a law


def log_prior_of(library: Library) -> Callable[[Law], float]:
    """A term's odds are one over the squared count of the terms that are at least as simple, itself twice."""
    # An operator that knows no direction is simpler than its parts.
    ranks = np.array([complexity(term) - (len(term.summands) > 1) / 2 for term in library.terms])
    tables, bases = [], []
    for form in library.forms:
        table, base = [], 0.0
        for template in form:
            free = [j for j in template.allowed if j not in template.required]
            logs = {j: -2 * float(np.log(1 + np.sum(ranks[free] <= ranks[j]))) for j in free}
            order = max(map(library.variables.time_order, library.terms[template.lhs].derivatives()))
            base += _SECOND_ORDER * max(order - 1, 0)
            table.append(logs)
        tables.append(table)
        bases.append(base)

    def log_prior(law: Law) -> float:
        pairs = zip(tables[law.form], law.terms, strict=True)
        return bases[law.form] + sum(logs.get(j, 0.0) for logs, terms in pairs for j in terms)

    return log_prior
