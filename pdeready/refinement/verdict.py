"""From the final standing to candidates with errors, and a verdict with its reason."""

import itertools

import numpy as np

from pdeready.networks.derivatives import evaluate_in_chunks
from pdeready.problem.laws import equations_of
from pdeready.refinement.refit import Fit
from pdeready.refinement.rivals import ranked_rivals
from pdeready.refinement.search import Standing, inflation
from pdeready.refinement.subsets import Support
from pdeready.results import Candidate
from pdeready.results.result import Verdict
from pdeready.results.summary import TOP

_LEAST_TIMES, _LEAST_POSITIONS = 6, 8
_UNRESOLVED, _COARSE = 1.8, 1.0  # radians of the field's phase from one sensor to the next


def has_signal(standing: Standing) -> bool:
    """Whether every governed field holds more than U would find in pure noise."""
    arena, best = standing.arena, standing.best
    return bool(np.all(arena.explained(best) > 2 * best.effective.sum() / arena.counts.shape[1] + 30))


def _candidate(standing: Standing, support: Support, behind: float, rival: bool) -> Candidate:
    arena, best = standing.arena, standing.best
    fit: Fit = best if support == best.support else standing.tried.get(support) or best
    residual = float(np.mean(fit.residual / arena.objective.power))
    if fit.support != support:  # known from the winner's quadratic model alone
        fit, residual = fit.with_law(arena.proposals.form, support, fit.quadratic.best(support)), np.nan
    errors = np.zeros(fit.law.size)
    errors[list(support)] = inflation(standing) * fit.errors
    equations = equations_of(arena.bench.columns, arena.proposals.templates, fit.law, errors.reshape(fit.law.shape))
    return Candidate(equations, residual, score=float(behind), rival=bool(rival))


def candidates_of(standing: Standing) -> list[Candidate]:
    others = list(ranked_rivals(standing).items())[: TOP - 1]
    return [
        _candidate(standing, standing.best.support, 0, False),
        *(_candidate(standing, s, *rest) for s, rest in others),
    ]


def _sparse_sampling(standing: Standing, limit: float) -> str:
    """A sentence on a coordinate along which no experiment resolves its field, or nothing."""
    arena, jets = standing.arena, standing.arena.bench.model.jets
    names = arena.bench.columns.library.variables.coordinates
    firsts = [jets.indices.index(axis) for axis in map(tuple, np.eye(len(names), dtype=int).tolist())]
    squares = []
    for patch, field in zip(arena.objective.patches, arena.fields(standing.best), strict=True):
        table = evaluate_in_chunks(field, jets, patch.pool.reshape(-1, len(names))[::8])
        squares.append(np.mean(table[firsts] ** 2, 2).T / patch.window.half**2 * patch.window.half.prod())
    slopes = np.sqrt(arena.pooled(np.reshape(squares, (len(squares), -1)))).reshape(-1, *squares[0].shape)
    for f, (axis, name) in itertools.product(arena.objective.governed, enumerate(names)):
        places = [np.unique(each.points[each.field == f, axis]) for each in arena.learned.experiments]
        gaps = np.array([np.median(np.diff(each)) if len(each) > 1 else np.inf for each in places])
        least = (_LEAST_POSITIONS if axis else _LEAST_TIMES) if _selects(standing) else 0
        if np.all((np.array(list(map(len, places))) < least) | (gaps * slopes[:, f, axis] > limit)):
            what = f"sensor positions along {name}" if axis else "times"
            return f"The {max(map(len, places))} {what} are too few to resolve the field. Measure at more of them."
    return ""


def _selects(standing: Standing) -> bool:
    form = standing.arena.proposals.form
    return bool((form.allowed & ~form.required).any())


def verdict_of(standing: Standing, candidates: list[Candidate]) -> tuple[Verdict, str]:
    if not has_signal(standing):
        sparse = _sparse_sampling(standing, _COARSE)
        return "none", "The data show no smooth field above their noise. " + (
            sparse or "Check that each value belongs to its coordinates, or measure more densely."
        )
    if standing.excess > 1:
        share = np.sqrt((standing.left / standing.arena.signals).max())
        subject = "No equation in the library explains" if _selects(standing) else "These terms do not explain"
        advice = "Try higher orders or other terms, and check for a forcing, a hidden field or correlated noise."
        return "none", f"{subject} the data: about {share:.0%} of the field is left that is not noise. " + (
            _sparse_sampling(standing, _COARSE) or advice
        )
    if sparse := _sparse_sampling(standing, _UNRESOLVED):
        return "ambiguous", f"This equation fits the measurements, but others may too. {sparse}"
    if standing.best.effective.sum() > standing.arena.counts.sum() / 2:
        return "ambiguous", "There are so few points that U can follow most of them under any equation. Measure more."
    if rivals := sum(candidate.rival for candidate in candidates):
        return "ambiguous", (
            f"{rivals + 1} equations explain the data about equally well. "
            "To tell them apart, add an experiment from a different start, or more or cleaner data."
        )
    equations = candidates[0].equations.values()
    if not all(each.coefficients for each in equations):
        return "ambiguous", "No term stands out from the noise, so many equations fit. Try more or cleaner data."
    if loose := [
        name for each in equations for name, error in each.stderr.items() if 2 * error > abs(each.coefficients[name])
    ]:
        return "ambiguous", (
            f"The equation explains the data, but they cannot tell the coefficient of {', '.join(loose)} from zero. "
            "Add an experiment from a different start, or more or cleaner data."
        )
    contrived = standing.arena.contrived
    if (contrived & standing.best.estimated.reshape(contrived.shape)).sum(1).max() > 1:
        return "ambiguous", (
            "The equation explains the data, but two of its terms are products with high derivatives, and such a pair "
            "can mimic other laws. Simulate it from a new start, or include them if you know that they belong."
        )
    if standing.fails:
        return "ambiguous", (
            f"The equation nearly explains the data, but about {np.sqrt(standing.share):.0%} of the field is left that "
            "is not noise, so it may only mimic the true law. Try higher orders, other terms or another seed."
        )
    if standing.suspect:
        return "ambiguous", (
            "The equation explains the data, but its weakest terms may only make up for the error of the fitted field. "
            "Compare it with a fit of its main terms alone, or give the orders that you know."
        )
    level = "down to the noise" if standing.tight else "to within the accuracy of the fit, 2% of the field or better"
    lead = f", and its closest rival is {candidates[1].score:,.0f} behind in chi-squared" if len(candidates) > 1 else ""
    return (
        "confident",
        f"This equation explains the data {level}{lead}. To test it further, simulate it from a new start.",
    )
