"""First values for parameters. A wavenumber that is three times off lies in another valley of the objective."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdeready.estimation.law import Parameters
from pdeready.estimation.objective import Estimate, Objective
from pdeready.estimation.search.ledger import Ledger
from pdeready.estimation.search.weak_form import MOST_TERMS, WeakForm

_FACTORS = 2.0 ** (np.arange(-16, 17) / 6)  # from a sixth to six times


def _guessing(objective: Objective, guesses: Parameters) -> Objective:
    return replace(objective, terms=replace(objective.terms, guesses=guesses))


def _misfit(ledger: Ledger, estimate: Estimate, name: str) -> float:
    """The score of the best short regression among those that hold the parameter."""
    terms, (regression,), best = ledger.objective.terms, WeakForm.all_of(ledger, estimate, most=1), np.inf
    holds = np.array([name in term.parameters() for term in terms.columns.library.terms])
    for number, form in enumerate(terms.forms):
        scores = []
        for e in np.flatnonzero((holds & (form.allowed | (form.fixed != 0))).any(1)).tolist():
            ranked = regression.ranked(number, e, form.allowed[e], MOST_TERMS // 2)
            own = (v for s, v in ranked.items() if form.fixed[e, holds].any() or any(holds[c.term] for c in s))
            scores.append(next(own, np.inf))
        best = min(best, float(np.mean(scores)) if scores else np.inf)
    return best


def with_better_guesses(ledger: Ledger, estimate: Estimate, names: Sequence[str]) -> Ledger:
    """Each parameter in turn is scanned around its guess, by regression on the pilot's field."""
    objective, guesses = ledger.objective, dict[str, float]()
    for name in [*names] * min(len(names), 2):
        values = given * _FACTORS if (given := objective.parameters()[name]) else 2 * np.log(_FACTORS)
        scores = [_misfit(ledger.under(_guessing(objective, guesses | {name: v})), estimate, name) for v in values]
        # Where the data are indifferent, the user's guess stands.
        guesses[name] = float(values[np.argmin(np.nan_to_num(scores, nan=np.inf) + np.abs(np.log(_FACTORS)) / 2)])
    return ledger.under(_guessing(objective, guesses))
