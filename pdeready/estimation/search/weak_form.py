"""Laws that describe a given field, by regression on window averages of its terms. They are where solves start."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pdeready.estimation.evidence import log_anchor
from pdeready.estimation.law import Ansatz, Column, Parameters, Terms
from pdeready.estimation.objective import Estimate, Objective, Piece
from pdeready.estimation.search.ledger import Ledger
from pdeready.estimation.search.moves import (
    Surface,
    subsets,
    with_centred,
)
from pdeready.estimation.search.subsets import Quadratic
from pdeready.estimation.solver import WARM_UP, Start
from pdeready.problem.columns import spikes
from pdeready.problem.estimator import Law
from pdeready.terms.closed_forms import is_diffusion

MOST_TERMS = 8  # that a proposal gives one equation
ROUGH = 0.1  # of the left-hand side, in the square: a regression that leaves as much may hide a term altogether
# Half-widths in time and space. A window as wide as the domain sees past the errors of single sensors.
_WIDE, _NARROW = 0.25, 0.1
_BRIEF_NODES = 16  # the most nodes along time that the briefest window spans


class Proposal(NamedTuple):
    """`share` is what the regression leaves of the left-hand sides, in the square.

    `damped` says that a coefficient is a guess, because the regression hid it.
    """

    ansatz: Ansatz
    coefficients: np.ndarray
    share: float
    damped: bool = False
    parameters: Parameters = {}

    def start(self, estimate: Estimate) -> Start:
        return Start(
            self.ansatz,
            estimate._replace(coefficients=self.coefficients, parameters=self.parameters),
            WARM_UP,
            self.damped,
        )


def _windows(piece: Piece) -> Sequence[tuple[float, float, bool]]:
    widths = (_WIDE, _NARROW, 2 * _WIDE)
    if len(piece.frequency) == 1:  # a record may hold any number of periods, and the usual window spans two radians
        return [(min(width, 2 * width / _WIDE / piece.frequency[0]), 0.0, False) for width in widths]
    square = [(width, width, False) for width in widths]
    if not piece.experiment.timed:
        return square
    # In a long record, a share of its length would average a daily cycle away, and leave only the yearly one.
    brief = min(2 * _NARROW**2, _BRIEF_NODES / len(np.unique(piece.field.nodes[:, 0])))
    return square[:2] + [(_NARROW, 1.0, True), (brief, 0.5, True)] * (len(piece.frequency) == 2)


def grams(
    objective: Objective, weights: Sequence[np.ndarray], columns: Sequence[Column], most: int | None = None
) -> np.ndarray:
    """The products of columns that include every linear term, for each of the first `most` shapes of window.

    An experiment counts by its points, not by its pace.
    """
    terms, total = objective.terms, 0
    sides = [columns.index(Column(0, template.lhs)) for template in terms.columns.library.forms[0]]
    linear = [column.plain and terms.term(column).linear for column in columns]
    for piece, own in zip(objective.pieces, weights, strict=True):
        atoms = objective.atoms(piece, own)
        values = np.array([terms.value(each, atoms) for each in columns])
        values /= spikes(values[linear])
        rows = [piece.field.averages(values, (t, x), centred) for t, x, centred in _windows(piece)[:most]]
        products = [each @ each.T / (np.sum(each[sides] ** 2) + 1e-300) for each in rows]
        total = total + len(piece.experiment.values) * np.array(products)
    return np.asarray(total)


def penalties(ledger: Ledger, form: int, columns: Sequence[Column]) -> np.ndarray:
    """About what each column costs a law, in chi-squared."""
    terms = ledger.objective.terms
    empty = Law(form, ((),) * len(terms.governed))

    def log_odds(column: Column) -> float:
        law = empty._replace(terms=tuple((column.term,) * (e == column.equation) for e in range(len(empty.terms))))
        return (
            ledger.log_prior(law)
            - ledger.log_prior(empty)
            + ledger.log_term
            + log_anchor(terms, Ansatz(form, (column,)))
        )

    return np.array([-2 * log_odds(column) if column.plain else 0.0 for column in columns])


def is_spreading(terms: Terms, column: Column) -> bool:
    """Whether a term is an even space derivative of its equation's field, as in diffusion and bending."""
    variables, term, order = terms.variables, terms.term(column), terms.orders[column.term]
    field = variables.fields[terms.governed[column.equation]]
    own = all(each.field == field and not variables.time_order(each) for each in term.derivatives())
    return bool(term.linear and own and order > 0 and order % 2 == 0 or is_diffusion(term, field, variables))


class WeakForm:
    """The terms' products under one shape of window. `columns` count as those of the first equation."""

    def __init__(self, ledger: Ledger, columns: Sequence[Column], gram: np.ndarray) -> None:
        self.ledger, self.terms, self.columns, self.gram = ledger, ledger.objective.terms, columns, gram
        self._surfaces: dict[tuple[int, int], Surface] = {}

    @classmethod
    def all_of(
        cls, ledger: Ledger, estimate: Estimate, further: Sequence[Column] = (), most: int | None = None
    ) -> "list[WeakForm]":
        terms = ledger.objective.terms
        own = [Column(0, j) for j in range(len(terms.columns.unit)) if j not in terms.closed]
        columns = with_centred(terms, [*own, *(each._replace(equation=0) for each in further)])
        return [cls(ledger, columns, gram) for gram in grams(ledger.objective, estimate.weights, columns, most)]

    def surface(self, form: int, e: int) -> Surface:
        """Its value is -1 where nothing is left."""
        if (form, e) not in self._surfaces:
            given = self.terms.forms[form].fixed[e]
            fixed = np.array([given[c.term] * (c == c.level) for c in self.columns])
            gram = self.gram / (fixed @ self.gram @ fixed + 1e-300)
            columns = [column._replace(equation=e) for column in self.columns]
            self._surfaces[form, e] = Surface(self.terms, columns, Quadratic(gram, -gram @ fixed))
        return self._surfaces[form, e]

    def proposal(self, form: int, columns: Sequence[Column] | set[Column], rough: bool = False) -> Proposal:
        """A noisy field hides what its highest derivative does, even the sign. Such a term starts with a damping size.

        A field that another law has made `rough` hides it too, however little the regression leaves.
        """
        terms, coefficients, shares, damped = self.terms, [], [], False
        for e, template in enumerate(terms.columns.library.forms[form]):
            surface = self.surface(form, e)
            ansatz, best, value, _ = surface.move(form, [c for c in columns if c.equation == e])
            share, (gram, gradient), support = max(1 + value, 0), surface.quadratic, surface.support(ansatz.columns)
            orders = terms.orders[[c.term for c in ansatz.columns]]
            top = np.flatnonzero(orders == orders.max(initial=0))
            lone = len(top) == 1 and is_spreading(terms, ansatz.columns[top[0]]) and not terms.orders[template.lhs]
            if lone and (rough or share > 2 * ROUGH**2):
                j = support[top[0]]
                size = -((-1) ** (orders.max() // 2)) * np.sqrt(max(share, ROUGH * rough) / (gram[j, j] + 1e-300))
                if best[top[0]] / size < 1:
                    best = Quadratic(gram, gradient - gram[j] * size).best(tuple(k for k in support if k != j))[
                        list(support)
                    ]
                    best[top[0]], damped = size, True
            coefficients.append(best)
            shares.append(share)
        return Proposal(terms.ansatz(form, columns), np.concatenate(coefficients), float(np.mean(shares)), damped)

    def misfit(self, share: float) -> float:
        """In chi-squared, with all that a regression leaves taken for a remainder."""
        criterion = self.ledger.objective.criterion
        return criterion.remainder_worth * math.log(max(share, 0) + criterion.accuracy**2)

    def score(self, proposal: Proposal) -> float:
        """The field's noise is in the share, so a true term gains less here than it will in a solve."""
        ansatz, ledger = proposal.ansatz, self.ledger
        law = self.terms.law(ansatz)
        log_odds = ledger.log_prior(law) + law.size * ledger.log_term + log_anchor(self.terms, ansatz)
        return self.misfit(proposal.share) - log_odds + len(ansatz.columns) - law.size

    def ranked(self, form: int, e: int, pool: np.ndarray, most: int = MOST_TERMS) -> dict[frozenset[Column], float]:
        """Sets of one equation's terms with their scores, the best first. `pool` marks the terms that may be chosen."""
        surface, masks = self.surface(form, e), self.terms.forms[form]
        own, held = (
            {Column(e, j) for j in np.flatnonzero(each).tolist()}
            for each in (masks.allowed[e] & pool, masks.required[e])
        )
        prices = dict(zip(sorted(own | held), penalties(self.ledger, form, sorted(own | held)).tolist(), strict=True))
        prices = {
            column: min(penalty, prices.get(column._replace(centred=True), penalty))
            for column, penalty in prices.items()
        }
        scores: dict[frozenset[Column], float] = {}
        for found in subsets(surface, form, own, held, np.zeros(len(surface.columns)), most, set()):
            for columns, value in found.items():
                if (
                    columns or not self.terms.variables.timed
                ):  # the left-hand side may be the whole law, as Laplace's is
                    score = self.misfit(1 + value) + sum(prices.get(c, -2 * self.ledger.log_term) for c in columns)
                    scores[columns] = min(score, scores.get(columns, score))
        return dict(sorted(scores.items(), key=lambda item: item[1]))

    def laws(self, form: int, pool: np.ndarray) -> Iterator[Proposal]:
        """The best law from a pool of terms, and then the best with none, one, two, ... of it in each equation."""
        required = self.terms.forms[form].required.sum(1)
        ranked = [list(self.ranked(form, e, pool)) or [frozenset()] for e in range(len(required))]
        sized = (
            frozenset().union(
                *(
                    next((s for s in own if len(s) - held == size), own[0])
                    for own, held in zip(ranked, required, strict=True)
                )
            )
            for size in (None, *range(MOST_TERMS // 2 + 1))
        )
        return (self.proposal(form, set(columns)) for columns in dict.fromkeys(sized))
