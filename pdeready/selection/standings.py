"""A contest as a Comparison."""

from collections.abc import Sequence

import numpy as np

from pdeready.errors import InputError
from pdeready.estimation.solver import Solution
from pdeready.measurements import Measurements
from pdeready.results.comparison import Comparison, Entry, preference
from pdeready.results.powers import stated_units
from pdeready.results.units import with_units
from pdeready.selection.contest import Contest
from pdeready.selection.goodness import goodness_of
from pdeready.selection.pivot import solved_for
from pdeready.selection.prices import flaw
from pdeready.selection.remarks import FLAWS
from pdeready.selection.report import candidate_of
from pdeready.selection.yardstick import yardstick_of

_SURE = 2.0  # standard errors
_ALL = 0.95  # of the variance: a fit that leaves more has found no field


def _entry(contest: Contest, solution: Solution, best: Solution, data: Sequence[Measurements]) -> Entry:
    objective, own = contest.objective, yardstick_of(contest.objective, solution)
    candidate = candidate_of(objective, solution, own, own.unit)
    behind, error = contest.score(solution) - contest.score(best), contest.scatter(solution, best)
    notes = [flaw(objective, solution), "" if solution.converged else "not converged"]
    sides = {each.field: contest.library.terms[each.lhs].name for each in contest.library.forms[solution.law.form]}
    notes += [f"the same as {each}" for name, each in candidate.equations.items() if each.lhs != sides[name]]
    return Entry(
        {
            name: with_units(solved_for(sides[name], each), stated_units(data))
            for name, each in candidate.equations.items()
        },
        candidate.unexplained,
        goodness_of(objective, solution, data),
        float(behind),
        error,
        bool(behind < max(objective.criterion.margin, _SURE * error)),
        "; ".join(filter(None, notes)),
    )


def _adequacy(contest: Contest, name: str, best: Solution) -> str:
    """The best of several laws may still be poor."""
    objective, criterion = contest.objective, contest.objective.criterion
    own = yardstick_of(objective, best)
    share = float(np.sqrt(own.remainder[objective.governed].max()))
    if share > criterion.approximate or own.left[objective.governed].max() > _ALL:
        return "But none of these laws explains the data."
    if share > criterion.accuracy:
        left = f"about {100 * share:.2g}% of the field is left that the instrument does not explain"
        return f"Even {name} is only approximate: {left}."
    return f"Under {name}, nothing is left that the instrument does not explain."


def comparison_of(contest: Contest, names: Sequence[str], data: Sequence[Measurements]) -> Comparison:
    solutions = dict(sorted(zip(names, contest.solutions, strict=True), key=lambda pair: contest.score(pair[1])))
    for name in (name for name, each in solutions.items() if each.stop == "failed"):
        raise InputError(f"The law {name!r} could not be fitted. Check its terms, and the units of what is given.")
    name, best = next(iter(solutions.items()))
    entries = {each: _entry(contest, solution, best, data) for each, solution in solutions.items()}
    loss, second = contest.yardstick.loss, list(solutions.values())[1]
    as_good = loss(second) < loss(best) + contest.objective.criterion.margin
    sentences = [
        preference(entries, as_good),
        _adequacy(contest, name, best),
        FLAWS.get(flaw(contest.objective, best)),
    ]
    if rough := [each for each, solution in solutions.items() if not solution.converged]:
        sentences.append(f"The fit of {' and '.join(rough)} did not converge, so it may be better than shown.")
    return Comparison(entries, " ".join(filter(None, sentences)))
