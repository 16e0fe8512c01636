"""Which laws to race: the winners of elimination, and the best small subsets of the same regressions."""

import numpy as np

from pdeready.refinement.arena import Arena
from pdeready.refinement.refit import Fit, unfitted
from pdeready.refinement.steep import steep_starts
from pdeready.refinement.subsets import Quadratic, Support, explore

MOST_TERMS = 10  # in one equation, beyond the required ones


def _by_size(arena: Arena, regression: int, equation: int) -> dict[int, tuple[Support, float]]:
    """For each number of terms, the best support in one regression and the share of the target that it leaves."""
    proposals = arena.proposals
    fixed, _, allowed, required = (each[equation] for each in proposals.form)
    gram = proposals.triangles[regression].T @ proposals.triangles[regression]
    quadratic, whole, least = Quadratic(gram, -gram @ fixed), float(fixed @ gram @ fixed), int(required.sum())
    found = explore(quadratic, allowed, required, np.zeros(len(fixed)), least + 5)
    for row in proposals.path.coefficients[regression, equation]:
        support = tuple(np.flatnonzero((row != 0) | required).tolist())
        if len(support) <= least + MOST_TERMS:
            found[support] = quadratic.value(support)
    return {len(s): (s, max(1 + found[s] / whole, 1e-12)) for s in sorted(found, key=lambda s: -found[s])}


def _joined(arena: Arena, choices: list[list[Support]]) -> list[Support]:
    """Whole laws from choices for each equation: all the first choices together, then all the second, and so on."""
    terms = arena.proposals.form.fixed.shape[1]
    return [
        tuple(e * terms + j for e, each in enumerate(choices) for j in each[min(rank, len(each) - 1)])
        for rank in range(max(map(len, choices)))
    ]


def _fits(arena: Arena, supports: list[Support]) -> list[Fit]:
    """Coefficients come from the widest averaging, which shrinks them least."""
    form, triangle, blank = arena.proposals.form, arena.proposals.triangles[0], unfitted(arena.objective)
    gram = triangle.T @ triangle
    widest = Quadratic(np.kron(np.eye(len(form.fixed)), gram), -(form.fixed @ gram).ravel())
    return [
        blank.with_law(form, support, widest.best(support))
        for support in filter(arena.plausible, dict.fromkeys(supports))
    ]


def first_starts(arena: Arena) -> list[Fit]:
    """Each regression ranks its laws as the paper does, by the rise in the residual, and the regressions vote.

    The law solved for the library's steepest derivative runs too.
    """
    votes: dict[Support, float] = {}
    for regression in range(len(arena.proposals.triangles)):
        choices = []
        for equation in range(len(arena.proposals.form.fixed)):
            best = _by_size(arena, regression, equation)
            falls = {support: left / best.get(size - 1, ((), 1.0))[1] for size, (support, left) in best.items() if size}
            choices.append(sorted(falls, key=falls.__getitem__)[:4])
        for rank, support in enumerate(_joined(arena, choices)):
            votes[support] = votes.get(support, 0) + (2 if regression == 0 else 1) / (1 + rank)
    bare = tuple(np.flatnonzero(arena.proposals.form.required).tolist())
    voted = _fits(arena, sorted(votes, key=lambda support: -votes[support])) or _fits(arena, [bare])
    steep = steep_starts(arena, arena.proposals.triangles[0], unfitted(arena.objective))[:1]
    return [*steep, *(fit for fit in voted if all(fit.support != other.support for other in steep))]


def wider_starts(arena: Arena, failed: Support) -> list[Fit]:
    """Larger laws than one that failed, for terms that help only together, as dispersion and steepening do."""
    form = arena.proposals.form
    plain = form.allowed & (arena.bench.columns.plain() | (form.allowed.sum(1, keepdims=True) <= MOST_TERMS))
    tables = [_by_size(arena, 0, equation) for equation in range(len(form.fixed))]
    choices = [[table[min(table, key=lambda size: abs(size - wanted))][0] for wanted in (4, 6, 3)] for table in tables]
    supports = [tuple(sorted({*failed, *np.flatnonzero(plain).tolist()})), *_joined(arena, choices)]
    starts = [*steep_starts(arena, arena.proposals.triangles[0], unfitted(arena.objective)), *_fits(arena, supports)]
    return [fit for fit in starts if fit.support != failed]
