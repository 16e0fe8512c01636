"""Laws that describe a given field, by regression on window averages of its terms. They are where solves start."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdeready.estimation.law import Column, Law
from pdeready.estimation.objective import Objective, Piece
from pdeready.problem.columns import spikes
from pdeready.selection.prices import Prices
from pdeready.selection.subsets import Quadratic, Support, explore

MOST_TERMS, FEW_TERMS = 8, 4  # that a proposal gives one equation; up to which each size gets a proposal
_ROUGH = 0.02  # of the left-hand side, in the square
# Half-widths in time and space. A window as wide as the domain sees past the errors of single sensors.
_WINDOWS = ((0.25, 0.25, False), (0.1, 0.1, False), (0.1, 1.0, True), (0.02, 0.5, True))
_BRIEF_NODES = 16  # the most nodes along time that the briefest window spans
_STEADY_WIDTHS = (0.25, 0.1, 0.5)
# Along one coordinate a record may hold any number of periods: half-widths in radians of the field, and at most.
_PHASES = ((2.0, 0.25), (1.0, 0.1), (4.0, 0.5))


class Proposal(NamedTuple):
    """`share` is what the regression leaves of the left-hand sides, in the square.

    `damped` says that a coefficient is a guess, because the regression hid it.
    """

    law: Law
    coefficients: np.ndarray
    share: float
    damped: bool = False


def _windows(piece: Piece) -> Sequence[tuple[float, float, bool]]:
    if len(piece.frequency) == 1:
        return [(min(phase / piece.frequency[0], most), 0.0, False) for phase, most in _PHASES]
    if not piece.experiment.timed:
        return [(width, width, False) for width in _STEADY_WIDTHS]
    if len(piece.frequency) > 2:
        return _WINDOWS[:2]
    # In a long record even the briefest window would average a daily cycle away, and leave only the yearly one.
    *others, (brief, wide, centred) = _WINDOWS
    return [*others, (min(brief, _BRIEF_NODES / len(np.unique(piece.field.nodes[:, 0]))), wide, centred)]


def grams(
    objective: Objective, weights: Sequence[np.ndarray], further: Sequence[Column] = (), most: int | None = None
) -> np.ndarray:
    """The products of the library's terms and of `further` columns, for each of the first `most` shapes of window.

    An experiment counts by its points, not by its pace.
    """
    columns, total = objective.terms.columns, 0
    sides, count = [template.lhs for template in columns.library.forms[0]], len(columns.unit)
    for piece, own in zip(objective.pieces, weights, strict=True):
        atoms = objective.atoms(piece, own)
        values = np.array(
            [objective.terms.value(each, atoms) for each in (*(Column(0, j) for j in range(count)), *further)]
        )
        values /= spikes(values[:count][columns.plain()])
        rows = [piece.field.averages(values, (t, x), centred) for t, x, centred in _windows(piece)[:most]]
        products = [each @ each.T / (np.sum(each[sides] ** 2) + 1e-300) for each in rows]
        total = total + len(piece.experiment.values) * np.array(products)
    return np.asarray(total)


def _damping(prices: Prices, form: int, equation: int, support: Support) -> tuple[int, float] | None:
    """If one even derivative of the equation's own field outranks all terms: that term, and the sign that damps."""
    library = prices.objective.terms.columns.library
    template, top = (
        library.forms[form][equation],
        [j for j in support if prices.orders[j] == prices.orders[list(support)].max()],
    )
    if len(top) != 1 or not prices.is_spreading(top[0], template.field) or prices.orders[template.lhs]:
        return None
    return top[0], -((-1.0) ** (prices.orders[top[0]] // 2))


def regression(prices: Prices, gram: np.ndarray, law: Law, rough: bool = False) -> Proposal:
    """A noisy field hides what its highest derivative does, even the sign. Such a term starts with a damping size.

    A field that another law has made `rough` hides it too, however little the regression leaves.
    """
    form, coefficients, shares, damped = prices.objective.terms.forms[law.form], [], [], False
    for e, fixed in enumerate(form.fixed):
        support, whole = tuple(c.term for c in law.columns if c.equation == e), fixed @ gram @ fixed + 1e-300
        quadratic = Quadratic(gram, -gram @ fixed)
        best, share = quadratic.best(support), 1 + quadratic.value(support) / whole
        if (rough or share > _ROUGH) and (damping := _damping(prices, law.form, e, support)):
            j, hidden = damping[0], max(share, 5 * _ROUGH * rough)
            size = damping[1] * np.sqrt(hidden * whole / (gram[j, j] + 1e-300))
            if best[j] / size < 1:
                best = Quadratic(gram, quadratic.pull - gram[j] * size).best(tuple(k for k in support if k != j))
                best[j], damped = size, True
        coefficients.append(best[list(support)])
        shares.append(share)
    return Proposal(law, np.concatenate(coefficients), float(np.mean(shares)), damped)


def _ranked(prices: Prices, gram: np.ndarray, number: int, equation: int, pool: np.ndarray) -> list[Support]:
    form = prices.objective.terms.forms[number]
    fixed, required = form.fixed[equation], form.required[equation]
    quadratic, whole = Quadratic(gram, -gram @ fixed), fixed @ gram @ fixed + 1e-300
    supports = explore(quadratic, form.allowed[equation] & pool, required, 0 * prices.terms, MOST_TERMS)
    each = prices.terms.tolist()
    scores = {s: fit_score(prices, 1 + value / whole) + sum(each[j] for j in s) for s, value in supports.items() if s}
    return sorted(scores, key=scores.__getitem__)


def fit_score(prices: Prices, share: float) -> float:
    """As the criterion would count it, with all that a regression leaves taken for a remainder."""
    return prices.criterion.remainder_worth * math.log(max(share, 0) + prices.criterion.accuracy**2)


def proposed(prices: Prices, gram: np.ndarray, form: int, pool: np.ndarray) -> list[Proposal]:
    """The best law from a pool of terms, and then the best with one, two, ... terms of it in each equation."""
    required = prices.objective.terms.forms[form].required
    ranked = [_ranked(prices, gram, form, e, pool) for e in range(len(required))]
    laws = []
    for size in (None, *range(1, FEW_TERMS + 1)):
        columns = []
        for e, supports in enumerate(ranked):
            sized = [s for s in supports if len(s) - required[e].sum() == size] or supports or [()]
            columns += [Column(e, j) for j in sized[0]]
        laws.append(Law.of(form, columns))
    if not prices.objective.pieces[0].experiment.timed:  # the left-hand side may be the whole law, as Laplace's is
        laws.append(Law.of(form, [Column(e, j) for e, j in np.argwhere(required).tolist()]))
    return [regression(prices, gram, law) for law in dict.fromkeys(laws)]
