"""Whether a clean solution shows its law."""

import numpy as np

from benchmarks.blind import fairness
from benchmarks.blind.bench.solutions import INPUT, Solution, product
from benchmarks.blind.laws import factors, products


def is_fair(solution: Solution) -> bool:
    """Whether, in local averages, each true term is needed and no other product can stand in for it.

    Without a true term the others must leave 5% of the left-hand side, and with any one product in its place 2%.
    Rates count per frame, so each decade of a geometric record has the same weight. Powers of an input are no rivals,
    since with two levels they can be the input itself.
    """
    has_space = len(solution.x) > 1
    t = np.interp(np.linspace(0, 1, 150 if has_space else 2000), np.linspace(0, 1, len(solution.t)), solution.t)
    x = np.linspace(solution.x[0], solution.x[-1], 150 if has_space else 1)
    known = {name: field(*np.meshgrid(t, x, indexing="ij")) for name, field in solution.fields.items()}
    if "u_tt" in solution.law:
        known["u_t"] = np.gradient(known["u"], t, axis=0, edge_order=2)
    if has_space:
        for name, lower in (("u_x", "u"), ("u_xx", "u_x"), ("u_xxx", "u_xx")):
            known[name] = np.gradient(known[lower], x, axis=1, edge_order=2)
    over_t = fairness.averaging(len(t), 60) * np.gradient(t)
    over_x = fairness.averaging(len(x)) if has_space else np.ones((1, 1))
    rivals = [term for term in products(tuple(known)) if factors(term).count(INPUT) < 2]
    for terms in solution.law.values():
        rows = {term: (over_t @ product(term, known) @ over_x.T).ravel() for term in (*rivals, *terms)}
        dropped, swapped = fairness.left_without_one(rows, terms)
        if dropped < 0.05 or swapped < 0.02:
            return False
    return True
