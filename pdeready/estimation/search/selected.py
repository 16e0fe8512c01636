"""What a finished search knows of its best law: its lack of fit, and the laws of other sizes."""

import contextlib
import math

import numpy as np

from pdeready.estimation.law import Column
from pdeready.estimation.objective import Objective
from pdeready.estimation.search.candidates import curves_of
from pdeready.estimation.search.dispersion import dispersion_of
from pdeready.estimation.search.estimator import bend, moves_from, start_of
from pdeready.estimation.search.ledger import Ledger
from pdeready.estimation.search.moves import Move
from pdeready.estimation.search.proposals import twins
from pdeready.estimation.search.recalibration import ROUNDS
from pdeready.estimation.solver import Solution
from pdeready.problem.estimator import Fit, Law
from pdeready.results.goodness import Goodness


def tested(fit: Fit, ledger: Ledger, objective: Objective, solution: Solution, goodness: Goodness) -> Fit:
    """With what the law misses, in a pattern or in chi-squared. A little may be the field's own error.

    The solution's own `objective` may have taken some of that for the instrument's, so the ledger's counts too.
    """
    criterion, governed, own = ledger.objective.criterion, objective.terms.observed, dispersion_of(objective, solution)
    shared, worth = ledger.measure(ledger.solutions[fit.law]), criterion.remainder_worth
    signals = np.sum([piece.signals for piece in objective.pieces], 0)[governed] / own.inflation
    remainder = np.maximum(own.remainder, shared.remainder)[governed]
    excesses = [
        np.max((worth + remainder * signals) / (worth + criterion.accuracy**2 * signals)),
        (shared.steady / criterion.minor / 2) ** 2,
        goodness.reduced * (goodness.p_value is not None and goodness.p_value < math.exp(-criterion.margin)),
    ]
    counts = sum(np.bincount(piece.experiment.field) for piece in objective.pieces)
    change = sum(np.bincount(piece.experiment.field) * piece.experiment.change**2 for piece in objective.pieces)
    explained = np.min((change / np.maximum(own.left, 1e-12) - counts)[governed])
    hidden = (solution.freedom.sum() / len(own.left) + worth / 2) / max(2 * explained, 1e-12)
    lack = worth / 2 * math.log(max(*excesses, 1))
    return Fit(*fit[:2], lack, math.sqrt(remainder.max()), math.sqrt(hidden), shared.steady)


def better_curve(ledger: Ledger, best: Law) -> tuple[list[Column], float]:
    """The curves that the search was not free to try, in the law that gains most by one, and its log odds."""
    objective, terms, main = ledger.objective, ledger.objective.terms, ledger.solutions[best]
    sources = [Column(e, terms.constant) for e in range(len(terms.governed))]
    curves = [c for level in (*main.ansatz.levels, *sources) for c in curves_of(terms, level) if c not in terms.curves]
    other = ledger.under(objective)
    other.enter(main)
    with contextlib.suppress(np.linalg.LinAlgError):
        moves = moves_from(other, main, curves, False) if curves and not ledger.cache.late else []
        moves = [pair for pair in moves if set(pair[1].ansatz.curves) - set(main.ansatz.curves)]
        unit = other.dispersion.unit
        for change, move in sorted(moves, key=lambda pair: pair[0] / unit + 2 * len(pair[1].ansatz.columns))[:1]:
            if change / unit < -objective.criterion.detection:
                other.attempt(start_of(other, main, move), to_the_end=True)
                bend(other, terms.law(move.ansatz))
    law, log = next(iter(other.logs().items()))
    return sorted(set(other.solutions[law].ansatz.curves) - set(main.ansatz.curves)), log - other.logs()[best]


def weigh_twins(ledger: Ledger) -> None:
    """Judge whether the leader's diffusivity stands inside the flux, by Akaike's criterion.

    A jump needs many modes, and their prior would favour a mimic that fits worse with fewer. So here they count as
    the field's weights do. The better law keeps the pair's evidence.
    """
    leader, law_of = ledger.leader, ledger.objective.terms.law
    laws = [law_of(leader.ansatz)]
    for twin in () if ledger.cache.late else twins(ledger.objective.terms, leader):
        if not ledger.is_settled(law := law_of(twin.ansatz)):
            ledger.attempt(twin.start(leader.estimate), to_the_end=True)
        laws += [law] * (law in ledger.solutions)
    if len(laws) == 1:
        return
    own, best, solutions = ledger.dispersion, ledger.reference, [ledger.solutions[law] for law in laws]
    before = np.array([ledger.log_evidence(each, best) for each in solutions])
    after = np.array([ledger.log_likelihood(own.loss(each), best) - len(each.ansatz.columns) for each in solutions])
    for law, credit in zip(laws, after - after.max() + before.max() - before, strict=True):
        ledger.credit[law] = ledger.credit.get(law, 0) + credit


def complete_front(ledger: Ledger) -> None:
    """Solve a law of each smaller size, and one with a further term."""
    terms, above = ledger.objective.terms, ledger.leader
    top = len(above.ansatz.levels)

    def score(change: float, move: Move) -> float:
        return change / ledger.dispersion.unit - 2 * ledger.log_prior(terms.law(move.ansatz))

    for size in (top + 1, *range(top - 1, len(terms.governed) - 1, -1)[: ROUNDS + 1]) if terms.selects else ():
        if size not in front(ledger) and not ledger.cache.late:
            with contextlib.suppress(np.linalg.LinAlgError):
                moves = [pair for pair in moves_from(ledger, above, (), False) if len(pair[1].ansatz.levels) == size]
                for _, move in sorted(moves, key=lambda pair: score(*pair))[:1]:
                    ledger.attempt(start_of(ledger, above, move), to_the_end=True)
        above = ledger.solutions[front(ledger)[size]] if size < top and size in front(ledger) else above


def front(ledger: Ledger) -> dict[int, Law]:
    """The most probable law for each number of terms."""
    return {sum(map(len, law.terms)): law for law in reversed(ledger.logs())}


def minor(ledger: Ledger, best: Law) -> Law | None:
    """The best law with further terms, if it would win against the noise alone."""
    own, main = ledger.dispersion, ledger.solutions[best]
    for law in ledger.logs():
        each = ledger.solutions[law]
        if (law.form, law.curves) == (best.form, best.curves) and main.ansatz.uncentred < each.ansatz.uncentred:
            penalty = ledger.log_prior(best) - ledger.log_prior(law) - 2 * ledger.log_term * (law.size - best.size)
            gain, signal = main.value - each.value, sum(piece.signals.sum() for piece in ledger.objective.pieces)
            return law if 2 * penalty * own.inflation < gain < ledger.objective.criterion.minor**2 * signal else None
    return None
