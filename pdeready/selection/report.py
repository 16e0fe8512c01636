"""A finding as a Result."""

import functools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pdeready.estimation.objective import Objective
from pdeready.estimation.posterior import posteriors
from pdeready.estimation.solver import Solution
from pdeready.measurements import Measurements
from pdeready.problem.laws import equations_of
from pdeready.results import Candidate, Equation, Result
from pdeready.results.assembly import result_of
from pdeready.results.band import DRAWS, Spread
from pdeready.results.derived import Correlation
from pdeready.results.summary import TOP
from pdeready.results.units import labelled
from pdeready.selection.curves import curves_in
from pdeready.selection.diagnosis import diagnoses
from pdeready.selection.finding import Finding
from pdeready.selection.goodness import goodness_of
from pdeready.selection.verdict import judged
from pdeready.selection.yardstick import Yardstick, yardstick_of
from pdeready.settings import Settings
from pdeready.terms.parse import parse_term


def _correlation(objective: Objective, solution: Solution, equations: Mapping[str, Equation]) -> Correlation:
    """Of these equations' coefficients and then their parameters. One that was given is correlated with no other."""
    terms, law = objective.terms, solution.law
    wanted: list[object] = [(field, term) for field, equation in equations.items() for term in equation.coefficients]
    wanted += dict.fromkeys(name for equation in equations.values() for name in equation.parameters)
    fields = [template.field for template in terms.columns.library.forms[0]]
    solved = [
        column.plain and (fields[column.equation], parse_term(terms.term(column).name, terms.variables).name)
        for column in law.columns
    ]
    solved += terms.parameters(law)  # type: ignore[arg-type]
    pick = np.array([[a == b for b in solved] for a in wanted], float).reshape(len(wanted), len(solved))
    pick /= np.sqrt(np.abs(np.diag(solution.covariance))) + 1e-300
    matrix = np.clip(pick @ (solution.covariance + solution.covariance.T) @ pick.T / 2, -1, 1)
    np.fill_diagonal(matrix, 1)
    return tuple(map(tuple, matrix.tolist()))


def _spreads(objective: Objective, solution: Solution, seed: int) -> tuple[Spread, ...]:
    variables, rng, spreads = objective.terms.variables, np.random.default_rng(seed), []
    try:
        found = posteriors(objective, solution)
    except np.linalg.LinAlgError:  # the law is still worth reporting, and `band` says that it has none
        return ()
    for piece, weights, posterior in zip(objective.pieces, solution.estimate.weights, found, strict=True):
        moved = [piece.field.fitted(weights + mode, variables) for mode in posterior.modes(rng, DRAWS)]
        spreads.append(Spread.of(piece.field.fitted(weights, variables), moved, DRAWS))
    return tuple(spreads)


def candidate_of(objective: Objective, solution: Solution, yardstick: Yardstick, variance: float) -> Candidate:
    """`variance` multiplies the solution's covariance."""
    terms, law, library = objective.terms, solution.law, objective.terms.columns.library
    curves, *columns = curves_in(objective, solution, variance)
    values, errors = (
        objective.unknowns(law, solution.estimate),
        np.sqrt(variance * np.abs(np.diag(solution.covariance))),
    )
    estimates = dict(
        zip(terms.parameters(law), list(zip(values, errors, strict=True))[len(law.columns) :], strict=True)
    )
    coefficients, stderr = (terms.matrix(law, each) for each in columns)
    equations = equations_of(terms.columns, library.forms[law.form], coefficients, stderr, estimates)
    equations = {
        name: replace(
            each,
            correlation=_correlation(objective, solution, {name: each}),
            curves={terms.term(column).name: curve for column, curve in curves.items() if column.equation == e},
        )
        for e, (name, each) in enumerate(equations.items())
    }
    left = dict(zip(library.variables.fields, np.sqrt(yardstick.left).tolist(), strict=True))
    return Candidate(equations, yardstick.residual, score=0.0, unexplained=left)


def reported(finding: Finding, data: tuple[Measurements, ...], settings: Settings) -> Result:
    ranking, objective, final, scores = finding.ranking, finding.objective, finding.final, finding.ranking.scores()

    @functools.cache
    def candidate(solution: Solution) -> Candidate:
        if solution is finding.main:
            return candidate_of(objective, final, finding.yardstick, 1.0)
        if solution is finding.minor:
            return candidate_of(objective, solution, yardstick_of(objective, solution), 1.0)
        own = ranking.measure(solution)
        # The winner has since been fitted with a finer calibration, which would gain the others as much.
        left = np.maximum(own.left + finding.yardstick.left - ranking.measure(finding.main).left, own.left / 4)
        found = candidate_of(ranking.objective, solution, own._replace(left=left), own.unit)
        return replace(found, score=max(scores[solution] - scores[finding.main], 0.0), rival=solution in finding.rivals)

    others = ranking.alternatives(finding.main)
    ranked = list(dict.fromkeys([finding.main, *finding.rivals, *others]))[: max(TOP, len(finding.rivals) + 1)]
    front = {len(each.law.levels): each for each in (*ranking.front(), finding.main, finding.minor) if each}
    judgement, instruments = judged(finding), diagnoses(objective, final)
    estimates = {
        name: pair[0] for each in candidate(finding.main).equations.values() for name, pair in each.parameters.items()
    }
    variables = replace(objective.terms.variables, parameters=tuple((dict(settings.parameters) | estimates).items()))
    result = result_of(
        data,
        settings,
        list(map(candidate, ranked)),
        judgement.reason,
        tuple(
            piece.field.fitted(w, variables) for piece, w in zip(objective.pieces, final.estimate.weights, strict=True)
        ),
        [{name: each.noise for name, each in by_field.items()} for by_field in instruments],
    )
    late = ("The time limit was reached. This is the best equation found until then.",) * ranking.journal.cut_short
    used = sum(len(piece.experiment.values) for piece in objective.pieces)
    measured = sum(int(np.isfinite(each.fields[name]).sum()) for each in data for name in variables.fields)
    if used < measured:
        late += (f"The fit uses a random {used:,} of the {measured:,} values, to bound its memory.",)
    result = replace(
        result,
        verdict=judgement.verdict,
        approximate=judgement.approximate,
        outliers=sum(noise.outliers for piece in objective.pieces for noise in piece.instrument.noises),
        front=tuple(candidate(front[size]) for size in sorted(front) if 0 < size <= len(final.law.levels) + 1),
        minor=candidate(finding.minor) if finding.minor else None,
        instrument_by_experiment=instruments,
        criterion=ranking.objective.criterion,
        goodness=goodness_of(objective, final, data),
        correlation=_correlation(objective, final, result.equations),
        spreads=_spreads(objective, final, settings.seed),
        notes=result.notes + late,
    )
    return labelled(result)
