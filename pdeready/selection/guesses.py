"""First values for parameters. A wavenumber that is three times off lies in another valley of the objective."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdeready.estimation.law import Parameters
from pdeready.estimation.objective import Estimate, Objective
from pdeready.selection.prices import Prices
from pdeready.selection.subsets import Quadratic, explore
from pdeready.selection.weak_form import FEW_TERMS, fit_score, grams

_FACTORS = np.geomspace(1 / 6, 6, 33)


def _guessing(objective: Objective, guesses: Parameters) -> Objective:
    return replace(objective, terms=replace(objective.terms, guesses=guesses))


def _misfit(objective: Objective, estimate: Estimate, prices: Prices, name: str) -> float:
    """The score of the best short regression among those that hold the parameter."""
    terms, gram, best = objective.terms, grams(objective, estimate.weights, most=1)[0], np.inf
    holds = np.array([name in term.parameters() for term in terms.columns.library.terms])
    for form in terms.forms:
        scores = []
        for fixed, allowed, required in zip(form.fixed, form.allowed, form.required, strict=True):
            if (holds & (allowed | (fixed != 0))).any():
                held, whole = required | holds & allowed, fixed @ gram @ fixed + 1e-300
                pool, most = allowed & ~prices.contrived, held.sum() + FEW_TERMS - 1
                found = explore(Quadratic(gram, -gram @ fixed), pool, held, 0 * prices.terms, most)
                scores.append(
                    min(fit_score(prices, 1 + v / whole) + prices.terms[list(s)].sum() for s, v in found.items())
                )
        best = min(best, np.mean(scores) if scores else np.inf)
    return best


def with_better_guesses(objective: Objective, estimate: Estimate, names: Sequence[str]) -> Objective:
    """Each parameter in turn is scanned around its guess, by regression on the pilot's field."""
    if not names:
        return objective
    prices, given, guesses = Prices.of(objective), objective.parameters(), dict[str, float]()
    for name in [*names] * min(len(names), 2):
        values = given[name] * _FACTORS if given[name] else 2 * np.log(_FACTORS)
        scores = [_misfit(_guessing(objective, guesses | {name: value}), estimate, prices, name) for value in values]
        # Where the data are indifferent, the user's guess stands.
        guesses[name] = float(values[np.argmin(np.nan_to_num(scores, nan=np.inf) + np.abs(np.log(_FACTORS)) / 2)])
    return _guessing(objective, guesses)
