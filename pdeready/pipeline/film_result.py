"""The search of a film as a Result."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdeready.criterion import Criterion
from pdeready.measurements import Measurements
from pdeready.moments.diagnosis import by_film, diagnoses, fitted_field, spread_of
from pdeready.moments.estimator import Moments
from pdeready.pipeline.films import Searched
from pdeready.problem.estimator import Law
from pdeready.results import Candidate, Equation, Result
from pdeready.results.assembly import result_of
from pdeready.results.derived import Correlation
from pdeready.results.goodness import Goodness
from pdeready.results.summary import TOP
from pdeready.results.units import labelled
from pdeready.selection.judgement import verdict
from pdeready.settings import Settings


def _correlation(covariance: np.ndarray) -> Correlation:
    sizes = np.sqrt(np.diag(covariance)) + 1e-300
    matrix = np.clip(covariance / sizes / sizes[:, None], -1, 1)
    np.fill_diagonal(matrix, 1)
    return tuple(map(tuple, matrix.tolist()))


def equations_of(estimator: Moments, law: Law, covariance: np.ndarray) -> tuple[dict[str, Equation], Correlation]:
    """And the correlation of all their coefficients."""
    library = estimator.library
    solved = [(e, j) for e, terms in enumerate(law.terms) for j in terms]
    equations, rows = {}, []
    for e, (template, each) in enumerate(zip(library.forms[law.form], estimator.equations(law), strict=True)):
        terms = [j for j in template.allowed if j in each.terms] + [j for j, _ in template.known]
        pick = np.array([[(e, j) == other for other in solved] for j in terms], float).reshape(len(terms), len(solved))
        own, names = pick @ covariance @ pick.T, [library.terms[j].name for j in terms]
        values, errors = (dict(zip(names, part, strict=True)) for part in (each.vector[terms], np.sqrt(np.diag(own))))
        lhs = library.terms[template.lhs].name
        equations[template.field] = Equation(lhs, values, errors, library.variables, _correlation(own))
        rows.append(pick)
    return equations, _correlation(np.vstack(rows) @ covariance @ np.vstack(rows).T)


def goodness_of(estimator: Moments, law: Law) -> Goodness:
    return Goodness(*estimator.chi_squared(law), None, "moments")


def unexplained(estimator: Moments, law: Law) -> dict[str, float]:
    """By field: the noise, and the remainder taken as the same share of the field as of its left side."""
    channels, shares = estimator.windows[0].film.channels, estimator.remainders(law)
    left = {each.field: share**2 for each, share in zip(estimator.library.forms[law.form], shares, strict=True)}
    noises = {name: min(each.noise, 1) for name, each in channels.items()}
    return {name: math.sqrt(noise + left.get(name, 0) * (1 - noise)) for name, noise in noises.items()}


def film_result(found: Searched, data: Sequence[Measurements], settings: Settings) -> Result:
    posterior, criterion = found.posterior, Criterion()
    judgement, law = verdict(posterior, criterion), posterior.fits[0].law
    estimator, probabilities = found.estimator(law), posterior.probabilities
    equations, correlation = equations_of(estimator, law, found.covariance(law))

    def candidate(k: int) -> Candidate:
        fit = posterior.fits[k]
        return Candidate(
            equations_of(found.estimator(fit.law), fit.law, found.covariance(fit.law))[0] if k else equations,
            fit.remainder**2,
            score=2 * (posterior.logs[0] - posterior.logs[k]),
            rival=k in judgement.rivals,
            unexplained=unexplained(found.estimator(fit.law), fit.law),
            probability=float(probabilities[k]),
        )

    sizes, inclusion = [fit.law.size for fit in posterior.fits], dict[str, dict[str, float]]()
    for fit, odds in zip(posterior.fits, posterior.odds / posterior.odds.sum(), strict=True):
        for template, terms in zip(estimator.library.forms[fit.law.form], fit.law.terms, strict=True):
            own = inclusion.setdefault(template.field, {})
            own |= {
                (name := estimator.library.terms[j].name): own.get(name, 0) + float(odds) for j in terms if odds > 1e-6
            }
    ranked = list(dict.fromkeys([0, *judgement.rivals, *range(len(sizes))]))[: max(TOP, len(judgement.rivals) + 1)]
    films, rng = by_film(estimator.windows), np.random.default_rng(settings.seed)
    instruments = tuple(diagnoses(estimator, law, windows) for windows in films)
    fitted = tuple(fitted_field(windows, estimator.library.variables) for windows in films)
    noise = [{name: each.noise for name, each in by_field.items()} for by_field in instruments]
    result = result_of(tuple(data), settings, list(map(candidate, ranked)), judgement.reason, fitted, noise)
    notes = [note for windows in films for note in windows[0].film.notes]
    notes += ["The time limit was reached. This is the best equation found until then."] * found.is_late
    channels = [each for windows in films for each in windows[0].film.channels.values()]
    result = replace(
        result,
        verdict="ambiguous" if found.is_late and judgement.verdict == "confident" else judgement.verdict,
        approximate=judgement.approximate,
        outliers=sum(int(each.sums.wild.sum(dtype=float)) for each in channels),
        front=tuple(candidate(sizes.index(size)) for size in range(1, sizes[0] + 2) if size in sizes),
        instrument_by_experiment=instruments,
        criterion=criterion,
        goodness=goodness_of(estimator, law),
        correlation=correlation,
        spreads=tuple(spread_of(windows, estimator.library.variables, rng) for windows in films),
        notes=tuple(dict.fromkeys(notes)),
        inclusion=inclusion,
    )
    return labelled(result)
