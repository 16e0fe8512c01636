"""From a finished search of sparse data to its trial, with the best law checked."""

from typing import NamedTuple

import numpy as np

from pdeready.estimation.evidence import FLAWS
from pdeready.estimation.goodness import goodness_of
from pdeready.estimation.hidden import doubt
from pdeready.estimation.law import Column
from pdeready.estimation.objective import Objective
from pdeready.estimation.search import selected
from pdeready.estimation.search.aliases import Alias, aliases, lesser
from pdeready.estimation.search.ledger import Ledger
from pdeready.estimation.search.recalibration import final
from pdeready.estimation.solver import Solution
from pdeready.estimation.uncertainty import spare_readings
from pdeready.measurements import Measurements
from pdeready.measurements.checks import MIN_ALONG_ONE
from pdeready.problem.estimator import Fit, Law
from pdeready.results.goodness import Goodness
from pdeready.selection.posterior import Trial


def _caveat(ledger: Ledger, best: Solution, goodness: Goodness) -> str:
    """`best` is the leader under its own calibration."""
    solution = ledger.leader
    constant = np.array([each.plain and each.level not in best.ansatz.varying for each in best.ansatz.columns], bool)
    if ledger.cache.cut_short:
        return "The time limit ended the search, so a better equation may not have been tried. Allow more time."
    if ledger.cache.is_unfinished:
        return "The search was still finding better equations when its budget ended. Offer fewer terms, or fewer data."
    if ledger.objective.terms.hidden and (open_number := doubt(ledger, best)):
        return open_number
    if not (solution.converged or best.converged):
        return "The fit of this equation did not converge, so its score and its errors are rough."
    if np.any(constant & (np.abs(best.estimate.coefficients) < 2 * best.errors)) and not ledger.flaw(solution):
        return "The data cannot tell one of the coefficients from zero. Add more or cleaner data."
    if spare_readings(ledger.objective, best) < MIN_ALONG_ONE and goodness.noise == "neighbours":
        return "So few readings cannot test the law. The errors hold if it is right. Give uncertainties, or more data."
    return FLAWS.get(ledger.flaw(solution), "")


class Conclusion(NamedTuple):
    """A finished search.

    Attributes:
        solutions: Of every law in the trial.
        objective, best, goodness: Of the first law, under an instrument that is calibrated on it alone.
        curves: Those of the best law that may not be reported.
    """

    ledger: Ledger
    trial: Trial
    solutions: dict[Law, Solution]
    objective: Objective
    best: Solution
    goodness: Goodness
    curves: list[Column]


def _checked(ledger: Ledger) -> tuple[Objective, Solution, list[Alias]]:
    """The best law's errors are checked, and it must then win again with no more evidence than they allow."""
    for is_last in (False, False, True):
        law, log = next(iter(ledger.logs().items()))
        objective, best = final(ledger, ledger.solutions[law])
        found = sorted(
            lesser(ledger, law, best), key=lambda each: -each[0].log_evidence - ledger.log_prior(each[0].law)
        )
        if is_last or not found or (fit := found[0][0]).log_evidence + ledger.log_prior(fit.law) < log:
            break
        ledger.enter(found[0][1])
        lead = fit.log_evidence - ledger.log_evidence(ledger.solutions[fit.law], ledger.reference)
        ledger.credit[fit.law] = ledger.credit.get(fit.law, 0) + lead
    return objective, best, found


def concluded(ledger: Ledger, data: tuple[Measurements, ...]) -> Conclusion:
    selected.complete_front(ledger)
    selected.weigh_twins(ledger)
    objective, best, shorter = _checked(ledger)
    first, *others = (Fit(law, ledger.log_evidence(ledger.solutions[law], ledger.reference)) for law in ledger.logs())
    alike = dict(sorted([*aliases(ledger, first.law), *shorter], key=lambda each: each[0].log_evidence))
    goodness = goodness_of(objective, best, data, ledger.objective.criterion.accuracy)
    curves, log_odds = selected.better_curve(ledger, first.law)
    fits, caveat = (selected.tested(first, ledger, objective, best, goodness), *others), _caveat(ledger, best, goodness)
    trial = Trial(fits, tuple(alike), log_odds, caveat, len(objective.terms.variables.space) or 1)
    solutions = ledger.solutions | {fit.law: each for fit, each in alike.items()}
    return Conclusion(ledger, trial, solutions, objective, best, goodness, curves)
