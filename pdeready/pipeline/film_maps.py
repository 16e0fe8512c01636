"""Where no law with constant coefficients fits a film in a plane: the map that would take most of its remainder."""

from pdeready.moments.estimator import Moments
from pdeready.moments.expansion import Patch, patch_of
from pdeready.moments.maps import Maps, fitted_maps
from pdeready.problem.estimator import HORIZON
from pdeready.selection.posterior import Posterior


def best_maps(estimator: Moments, posterior: Posterior) -> Maps | None:
    """Of a term of the best law, or of a shorter one whose place it has taken, or of a rate, or of a wind.

    Never of a source, since a steady background would look the same.
    """
    law, library, catalogue = posterior.fits[0].law, estimator.library, estimator.catalogue
    e = int(estimator.remainders(law).argmax())
    template, solution, variables = library.forms[law.form][e], estimator.solutions(law)[e], library.variables
    if catalogue.is_flow(template):
        return None
    shortest = {len(fit.law.terms[e]): fit.law.terms[e] for fit in reversed(posterior.fits)}
    terms = dict.fromkeys(j for size in sorted(shortest) if size <= len(law.terms[e]) for j in shortest[size])
    slopes = [variables.monomial([variables.derivative(template.field, axis)]) for axis in variables.space]
    wind = tuple(j for j in template.allowed if library.terms[j] in slopes)
    rate = [
        j for j in template.allowed if library.terms[j] == variables.monomial([variables.derivative(template.field)])
    ]
    groups = [(j,) for j in dict.fromkeys([*terms, *rate]) if j not in wind and library.terms[j].derivatives()]
    found = []
    for group in groups + [wind] * (not terms.keys().isdisjoint(wind)):
        own = tuple(sorted({*group, *(j for j in law.terms[e] if not catalogue.clashes[j, list(group)].any())}))
        patches: list[Patch] = [patch_of(e, j, library, None) for j in group]
        maps = fitted_maps(estimator, law._replace(terms=(*law.terms[:e], own, *law.terms[e + 1 :])), patches)
        found.append(maps)
    best = max(found, key=lambda each: each.score, default=None)
    excess = solution.regression.excess(solution.vector, solution.terms, solution.camera)
    return best if best and best.gain > max(HORIZON, excess / solution.regression.floor() / 2**2) else None
