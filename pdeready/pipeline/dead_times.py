"""When to search again with inputs that act late. A dead time passes for a second order in time, or for a remainder."""

import itertools
from dataclasses import replace

import numpy as np

from pdeready.results import Result
from pdeready.settings import Settings
from pdeready.terms.algebra import Delayed
from pdeready.terms.parse import parse_term

_GUESS = 1 / 30  # of a run. The scan of a guess then reaches from about a reading to a fifth of the run


def has_dead_time(result: Result) -> bool:
    terms = (parse_term(term, each.variables) for each in result.equations.values() for term in each.coefficients)
    return any(isinstance(factor, Delayed) for term in terms for factor in term.derivatives())


def with_dead_times(result: Result) -> Settings | None:
    """With each input that changes on offer after a dead time too. None where there is no call for that."""
    settings, variables, data = result.settings, result.equation.variables, result.data
    is_plain = all(each.lhs == f"{field}_t" for field, each in result.equations.items())
    if variables.coordinates != ("t",) or settings.terms or is_plain and result.verdict == "confident":
        return None
    inputs = [name for name in variables.fields if name not in result.equations]
    inputs = [
        name for name in inputs if any(np.nanmin(each.fields[name]) < np.nanmax(each.fields[name]) for each in data)
    ]
    if not inputs or has_dead_time(result):
        return None
    taken = {*variables.fields, *dict(settings.parameters)}
    lags = dict(zip(inputs, (lag for k in itertools.count() if (lag := f"d{k or ''}") not in taken), strict=False))
    guess = _GUESS * float(np.median([np.ptp(each.coords["t"]) for each in data]))
    return replace(
        settings,
        extra_terms=(*settings.extra_terms, *(("", f"{name}(t - {lag})") for name, lag in lags.items())),
        parameters=(*settings.parameters, *((lag, guess) for lag in lags.values())),
    )
