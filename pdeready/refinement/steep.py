"""Laws found by solving for their highest derivative instead of their left-hand side.

Least squares takes its columns as exact and its target as noisy. U's wiggles are largest in the highest derivative,
so as a column it gets far too small a coefficient, from which a refit only creeps away. As the target it does not.
"""

import numpy as np

from pdeready.refinement.arena import Arena
from pdeready.refinement.refit import HOLD, Fit
from pdeready.refinement.subsets import Quadratic, explore

_MOST_PARTNERS = 5  # beside the highest derivative and the required terms
_PRICE = 0.25  # of a term, in the logarithm of the residual
_IDLE = 0.02  # of the power of the left-hand side: a law that needs so little of a derivative is of lower order
_HOPELESS = 10.0  # wiggles alone can leave several times the power of the left-hand side, but not this


def space_orders(arena: Arena) -> np.ndarray:
    """The highest order in space of each term."""
    terms = arena.bench.columns.library.terms
    return np.array([max((sum(d.index[1:]) for d in term.derivatives()), default=0) for term in terms])


def _solved_for(
    arena: Arena, gram: np.ndarray, equation: int, order: int, without: np.ndarray, most: float
) -> np.ndarray | None:
    """The best equation of that order in space which leaves under `most` of its left-hand side's power, if any."""
    fixed, _, allowed, required = (each[equation] for each in arena.proposals.form)
    orders, count = space_orders(arena), len(fixed)
    usable = allowed & ~without & ~arena.contrived[equation] & (orders <= order) | required
    # One more column stands for the left-hand side with the known terms.
    basis = np.column_stack([np.eye(count), fixed])
    wide, best, lowest = basis.T @ gram @ basis, None, np.inf
    for top in np.flatnonzero(usable & arena.bench.columns.plain() & (orders == order)):
        quadratic, others = Quadratic(wide, wide[top]), np.arange(count) != top
        needed = np.append(required & others, True)
        found = explore(
            quadratic, np.append(usable & others, True), needed, np.zeros(count + 1), needed.sum() + _MOST_PARTNERS
        )
        for size in {len(support) for support in found}:
            for support in [each for each in found if len(each) == size][:2]:
                solution = quadratic.best(support)
                if not abs(solution[-1]) > 1e-12:
                    continue
                law = (basis @ solution - ~others) / solution[-1]
                left = max(law @ gram @ law / wide[-1, -1], 1e-12)
                # The residual counts against both sides, since either can be all but cancelled by the other terms.
                cost = np.log(max(1 + found[support] / wide[top, top], 1e-12)) + np.log(left) / 2 + _PRICE * size
                if left < most and cost < lowest and law[top] ** 2 * gram[top, top] > _IDLE * wide[-1, -1]:
                    best, lowest = law, cost
    return best


def steep_starts(arena: Arena, triangle: np.ndarray, base: Fit, most: float = _HOPELESS) -> list[Fit]:
    """A law for each order in space, from the highest down to the second.

    Args:
        triangle: The compressed regression.
        base: Gives the fields, and keeps any equation for which no rival of higher order is found. The fields obey
            it, so a rival may not use its terms, unless it is a mimic and loses its contrived ones.
        most: The share of the left-hand side's power that an equation may leave.
    """
    form, gram, orders, starts = arena.proposals.form, triangle.T @ triangle, space_orders(arena), []
    used = base.estimated.reshape(form.fixed.shape)
    mimic = (used & arena.contrived).any(1, keepdims=True)
    for order in range(int(orders.max()), 1, -1):
        law, estimated = base.law.copy(), used | form.required
        for e in np.flatnonzero(order > (orders * (used & ~arena.contrived)).max(1)).tolist():
            if (found := _solved_for(arena, gram, e, order, used[e] & ~mimic[e], most)) is not None:
                estimated[e] = form.allowed[e] & (found != 0) | form.required[e]
                law[e] = np.where(estimated[e], found, form.fixed[e])
        if np.any(law != base.law):
            starts.append(Fit(law, estimated.ravel(), base.vectors, base.damping, holding=HOLD))
    return starts
