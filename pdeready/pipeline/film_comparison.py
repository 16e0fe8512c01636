"""The search of a film among the user's own laws as a Comparison."""

import math
from collections.abc import Sequence

from pdeready.criterion import Criterion
from pdeready.measurements import Measurements
from pdeready.moments.diagnosis import goodness_of, unexplained
from pdeready.pipeline.answers import adequacy
from pdeready.pipeline.films import Searched
from pdeready.results.comparison import Comparison, Entry, preference
from pdeready.results.format.powers import stated_units
from pdeready.results.format.units import with_units
from pdeready.selection.judgement import gap_error


def film_comparison(found: Searched, names: Sequence[str], data: Sequence[Measurements]) -> Comparison:
    posterior, criterion, entries = found.posterior, Criterion(), {}
    best, units = posterior.fits[0], stated_units(data)
    for fit, log in zip(posterior.fits, posterior.logs, strict=True):
        side, behind = found.side(fit.law), 2 * (posterior.logs[0] - log)
        equations = side.estimate(fit.law, measured=True).equations()[0]
        # A difference in chi-squared scatters by twice its root. What a further term costs does not scatter.
        error = 2 * math.hypot(math.sqrt(2 * abs(fit.lack_of_fit - best.lack_of_fit)), gap_error(fit, best))
        entries[names[side.expansion.origins[fit.law.form]]] = Entry(
            {name: with_units(each, units) for name, each in equations.items()},
            unexplained(side.estimator, fit.law),
            goodness_of(side.estimator, fit.law),
            behind,
            error,
            behind < max(criterion.margin, error),
        )
    as_good = posterior.fits[1].lack_of_fit <= best.lack_of_fit and posterior.fits[1].law.size > best.law.size
    return Comparison(entries, f"{preference(entries, as_good)} {adequacy(posterior, criterion, next(iter(entries)))}")
