"""Moves: from one solved law to the starts of others that may beat it."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pdeready.estimation.law import Column, Law
from pdeready.estimation.objective import Estimate, Objective
from pdeready.estimation.solver import Solution, Start, surroundings
from pdeready.selection.prices import Prices
from pdeready.selection.subsets import Quadratic, Support, explore
from pdeready.selection.weak_form import Proposal, fit_score, grams, proposed, regression
from pdeready.terms.algebra import Term
from pdeready.terms.library import complexity

WARM_UP = (0.003, 0.03, 0.2)  # for a law that the field does not nearly obey yet
NEAREST = 3  # starts from one move
FIRST, MOST = 6, 24  # proposals that are always tried, and those that are tried while no law satisfies
_WIDEST_ODE = 64  # terms; pruning costs their fourth power, and a system's library grows fast with its fields
_OVERSUPPLY = 3.0  # times the left-hand side
_SIMPLE = 3  # the complexity of u*u_x and of u**3


class Position(NamedTuple):
    """What a move may know besides its solution. `reach` is how far behind it a law may seem, and still be tried."""

    objective: Objective
    prices: Prices
    unit: float
    reach: float


Move = Callable[[Position, Solution], Iterable[Start]]


def is_simple(term: Term) -> bool:
    return complexity(term) <= _SIMPLE or term.linear


def started(proposals: Sequence[Proposal], estimate: Estimate) -> list[Start]:
    """Those that are not hopeless beside the best."""
    least = min((each.share for each in proposals), default=0.0)
    hopeful = [each for each in proposals if each.share < 30 * least + 0.1]
    return [
        Start(each.law, estimate._replace(coefficients=each.coefficients, parameters={}), WARM_UP, each.damped)
        for each in hopeful
    ]


def regressions(prices: Prices, products: np.ndarray, forms: Sequence[int] = ()) -> list[Proposal]:
    """Laws of every form, size and order in space, from every window. Those come first that lead their regression."""
    plain = ~prices.contrived
    first: dict[Law, Proposal] = {}
    behind: dict[Law, dict[int, float]] = {}
    for form, (number, gram) in itertools.product(
        forms or range(len(prices.objective.terms.forms)), enumerate(products)
    ):
        lower = [plain & (prices.orders <= order) for order in np.unique(prices.orders)[1:-1] if number == 0]
        found = [each for pool in (plain, plain | True, *lower) for each in proposed(prices, gram, form, pool)]
        # The field's noise is in the share, so a true term gains less here than it will in a solve.
        scores = [fit_score(prices, each.share) + prices(each.law) / 2 for each in found]
        for each, score in zip(found, scores, strict=True):
            # The usual window gives the start, unless another is far better, as where sensors have offsets.
            if each.share < first.setdefault(each.law, each).share / 3:
                first[each.law] = each
            behind.setdefault(each.law, {})[number] = score - min(scores) + prices(each.law) / 2
    priority = {law: min(each.values()) - prices.criterion.margin * len(each) for law, each in behind.items()}
    return [first[law] for law in sorted(priority, key=priority.__getitem__)]


def afresh(position: Position, solution: Solution) -> list[Start]:
    """Regress again on the solution's field, which a law has cleaned of much noise."""
    prices, products = position.prices, grams(position.objective, solution.estimate.weights)
    used = np.isin(np.arange(len(prices.terms)), [column.term for column in solution.law.columns])
    # A single mode or a travelling wave obeys laws that share no term.
    strangers = proposed(prices, products[0], solution.law.form, ~prices.contrived & ~used)[:2]
    return started([*regressions(prices, products)[:FIRST], *strangers], solution.estimate)


def widest(position: Position, solution: Solution) -> list[Start]:
    """All simple terms at once, to be pruned. Terms that nearly cancel show their worth only together."""
    objective, prices = position.objective, position.prices
    terms, gram = objective.terms.columns.library.terms, grams(objective, solution.estimate.weights, most=1)[0]
    simple = np.array([is_simple(term) for term in terms])
    laws = [
        Law.of(
            number,
            [
                Column(e, j)
                for e, j in np.argwhere(form.required | form.allowed & simple & (prices.orders <= order)).tolist()
            ],
        )
        for number, form in enumerate(objective.terms.forms[: 1 if prices.stillness > 1 else None])
        for order in (2, prices.orders.max())
    ]
    most = _WIDEST_ODE if len(objective.pieces[0].frequency) == 1 else np.inf
    found = [regression(prices, gram, law) for law in dict.fromkeys(laws) if len(law.columns) <= most]
    return [start for each in found for start in started([each], solution.estimate)]


def spreading(position: Position, solution: Solution) -> list[Start]:
    """Diffusion, waves and bending alone. A field with no law hides even derivatives from a regression."""
    objective, prices, terms = position.objective, position.prices, position.objective.terms
    if len(objective.governed) > 1 or len(terms.variables.space) != 1 or not terms.variables.timed:
        return []
    field, products = terms.columns.library.forms[0][0].field, grams(objective, solution.estimate.weights)
    laws = [
        Law.of(number, [Column(0, k) for k in {j, *np.flatnonzero(form.required[0]).tolist()}])
        for number, form in enumerate(terms.forms)
        for j in np.flatnonzero(form.allowed[0]).tolist()
        if prices.is_spreading(j, field)
    ]
    found = [min((regression(prices, gram, law) for gram in products), key=lambda each: each.share) for law in laws]
    return [start for each in found for start in started([each], solution.estimate)]


def steeper(position: Position, solution: Solution) -> list[Start]:
    """Add a higher derivative, or put it in a term's place. The field ripples in it, which hides its worth."""
    prices, law = position.prices, solution.law
    allowed = position.objective.terms.forms[law.form].allowed & position.objective.terms.columns.plain()
    plain = {column for column in law.levels if not prices.contrived[column.term]}
    order = prices.order(Law.of(law.form, plain))
    higher = [Column(e, j) for e, j in np.argwhere(allowed & (prices.orders > order)).tolist()]
    gram = grams(position.objective, solution.estimate.weights, most=1)[0]
    free = [{column} for column in sorted(plain) if prices.column(law.form, column)]
    starts, rough = [], solution.law_cost > prices.criterion.margin * position.unit
    for gone in ([set[Column]()], free):
        laws = [Law.of(law.form, plain - each | {new}) for each in gone for new in higher]
        found = [regression(prices, gram, each, rough) for each in laws]
        starts += started(sorted(found, key=lambda each: each.share), solution.estimate)[:NEAREST]
    return starts


def turned(position: Position, solution: Solution) -> list[Start]:
    """Where one term supplies the left-hand side many times over, the others balance that term instead. So drop it.

    No solve gets there, since on the way the coefficients pass through infinity and change their signs.
    """
    objective, law, coefficients = position.objective, solution.law, solution.estimate.coefficients
    if len(objective.governed) > 1 or len(law.columns) < 2 or not law.plain:
        return []
    form, own = objective.terms.forms[law.form], [column.term for column in law.columns]
    gram, fixed = grams(objective, solution.estimate.weights, most=1)[0], form.fixed[0]
    slopes = -(gram @ fixed)[own] / (np.diag(gram)[own] + 1e-300)  # of the left-hand side on each term alone
    explained = slopes**2 * np.diag(gram)[own] * ~form.required[0, own]
    k = int(explained.argmax())
    if explained[k] <= fixed @ gram @ fixed / 2 or (times := coefficients[k] / slopes[k]) < _OVERSUPPLY:
        return []
    estimate = solution.estimate._replace(coefficients=np.delete(coefficients, k) / (1 - times))
    return [Start(Law(law.form, law.columns[:k] + law.columns[k + 1 :]), estimate, WARM_UP[1:])]


def modelled(
    position: Position, solution: Solution, columns: Sequence[Column], quadratic: Quadratic, support: Support
) -> Start:
    law = Law(solution.law.form, tuple(columns[k] for k in support))
    estimate = solution.estimate._replace(coefficients=quadratic.best(support)[list(support)])
    steep = position.prices.order(law) != position.prices.order(solution.law)
    return Start(law, estimate, WARM_UP[1:] if steep else ())


def model(position: Position, solution: Solution, columns: Sequence[Column]) -> Quadratic:
    information, pull = surroundings(position.objective, solution, columns)
    return Quadratic(information / position.unit, pull / position.unit)


class _Neighbourhood(NamedTuple):
    """The library's columns around a solution. Supports number these columns."""

    columns: list[Column]
    own: Support
    quadratic: Quadratic
    penalty: np.ndarray
    required: np.ndarray

    def explored(self, pool: np.ndarray, most: int) -> dict[Support, float]:
        near = tuple(k for k in self.own if pool[k] or self.required[k])
        return explore(self.quadratic, pool, self.required, self.penalty, most, near)


def _neighbourhood(position: Position, solution: Solution) -> _Neighbourhood:
    law, form = solution.law, position.objective.terms.forms[solution.law.form]
    columns = sorted({*law.columns, *(Column(e, j) for e, j in np.argwhere(form.allowed).tolist())})
    penalty = np.array([position.prices.column(law.form, column) * column.plain for column in columns])
    varying = law.varying  # these stay as they are
    required = np.array([form.required[column[:2]] or column.level in varying for column in columns])
    own = tuple(map(columns.index, law.columns))
    return _Neighbourhood(columns, own, model(position, solution, columns), penalty, required)


def nearby(position: Position, solution: Solution) -> list[Start]:
    """Add, drop or exchange terms, as the objective's quadratic model advises."""
    around = columns, own, quadratic, penalty, _ = _neighbourhood(position, solution)
    plain = ~position.prices.contrived[[column.term for column in columns]]
    here, chosen = quadratic.value(own) + penalty[list(own)].sum(), []
    for pool in (plain, plain | True):
        scores = {s: score for s, score in around.explored(pool, len(own) + 2).items() if s and s != own}
        # One more term always seems close, so it must seem to win.
        chosen += [s for s in scores if scores[s] < here + position.reach * (not set(own) < set(s))][:NEAREST]
        chosen += list(scores)[
            : int(not (pool | around.required)[list(own)].all())
        ]  # the best plain law, however far behind it seems
    return [modelled(position, solution, columns, quadratic, support) for support in dict.fromkeys(chosen)]


def larger(position: Position, solution: Solution) -> list[Start]:
    """Add the term that scores best, the one that fits best if it surely fits better, and those that the user added."""
    columns, own, quadratic, penalty, _ = _neighbourhood(position, solution)
    (value,), (values,) = quadratic.additions([own])
    values[list(own)] = np.inf
    sure = value - values.min() > position.prices.criterion.detection + position.prices.unknown
    named = [k for k, column in enumerate(columns) if column.term in position.objective.terms.named]
    expected = sorted(named, key=values.__getitem__)[:NEAREST]
    added = dict.fromkeys([int(np.argmin(values + penalty)), *[int(np.argmin(values))] * bool(sure), *expected])
    supports = [tuple(sorted((*own, k))) for k in added if k not in own]
    return [modelled(position, solution, columns, quadratic, support) for support in supports]


def smaller(position: Position, solution: Solution) -> list[Start]:
    """The best law with one term fewer, from its own terms and any that are not contrived."""
    around = _neighbourhood(position, solution)
    size = len(around.own) - 1
    pool = ~position.prices.contrived[[column.term for column in around.columns]]
    pool[list(around.own)] = True
    best = [s for s in around.explored(pool, size) if s and len(s) == size][:1]
    return [
        modelled(position, solution, around.columns, around.quadratic, s)._replace(warm_up=WARM_UP[1:]) for s in best
    ]


def pruned(position: Position, solution: Solution) -> list[Start]:
    """Drop the one term that the quadratic model misses least."""
    around = _neighbourhood(position, solution)
    subsets = [tuple(k for k in around.own if k != gone) for gone in around.own if not around.required[gone]]
    best = sorted(filter(None, subsets), key=around.quadratic.value)[:1]
    return [modelled(position, solution, around.columns, around.quadratic, support) for support in best]
