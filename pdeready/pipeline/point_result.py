"""The search of sparse data as a Result."""

import functools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from pdeready.errors import mapped_option
from pdeready.estimation.curves import curves_in, tables_in
from pdeready.estimation.diagnosis import diagnoses
from pdeready.estimation.law import Column, Terms
from pdeready.estimation.objective import Objective
from pdeready.estimation.posterior import posteriors
from pdeready.estimation.search import selected
from pdeready.estimation.search.aliases import without
from pdeready.estimation.search.dispersion import Dispersion, dispersion_of
from pdeready.estimation.solver import Solution
from pdeready.measurements import Measurements
from pdeready.pipeline.answers import inclusion, listed
from pdeready.pipeline.conclusion import Conclusion
from pdeready.problem.laws import equations_of
from pdeready.results import Candidate, Equation, Result
from pdeready.results.assembly import result_of
from pdeready.results.band import DRAWS, Spread
from pdeready.results.derived import Correlation
from pdeready.results.format.text import term_label
from pdeready.results.format.units import labelled
from pdeready.selection.judgement import verdict
from pdeready.settings import Settings
from pdeready.terms.parse import parse_term


def _in_monomials(objective: Objective, solution: Solution, covariance: np.ndarray) -> np.ndarray:
    mix = block_diag(objective.terms.monomials(solution.ansatz), np.eye(len(covariance) - len(solution.ansatz.columns)))
    return mix @ covariance @ mix.T


def _correlation(objective: Objective, solution: Solution, equations: Mapping[str, Equation]) -> Correlation:
    """Of these equations' coefficients and then their parameters. One that was given is correlated with no other."""
    terms, law = objective.terms, solution.ansatz
    wanted: list[object] = [(field, term) for field, equation in equations.items() for term in equation.coefficients]
    wanted += dict.fromkeys(name for equation in equations.values() for name in equation.parameters)
    fields = [template.field for template in terms.columns.library.forms[0]]
    solved = [
        column.plain and (fields[column.equation], parse_term(terms.term(column).name, terms.variables).name)
        for column in law.columns
    ]
    solved += terms.parameters(law)  # type: ignore[arg-type]
    pick = np.array([[a == b for b in solved] for a in wanted], float).reshape(len(wanted), len(solved))
    covariance = _in_monomials(objective, solution, solution.covariance)
    pick /= np.sqrt(np.abs(np.diag(covariance))) + 1e-300
    matrix = np.clip(pick @ (covariance + covariance.T) @ pick.T / 2, -1, 1)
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


def candidate_of(objective: Objective, solution: Solution, dispersion: Dispersion, variance: float) -> Candidate:
    """`variance` multiplies the solution's covariance."""
    # A centred term adds to the lower powers, and so would shift a curve of theirs.
    solution = without(objective, solution, set()) if solution.ansatz.curves else solution
    terms, law, library = objective.terms, solution.ansatz, objective.terms.columns.library
    curves, coefficients, stderr = curves_in(objective, solution, variance)
    wider = stderr / (solution.errors + 1e-300)
    covariance = _in_monomials(
        objective, solution, solution.covariance[: len(wider), : len(wider)] * np.outer(wider, wider)
    )
    columns = terms.monomials(law) @ coefficients, np.sqrt(np.abs(np.diag(covariance)))
    curves |= tables_in(terms, law, columns[0], covariance)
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
    left = dict(zip(library.variables.fields, np.sqrt(dispersion.left).tolist(), strict=False))
    return Candidate(equations, dispersion.residual, score=0.0, unexplained=left)


def _curve_text(terms: Terms, curves: list[Column]) -> str:
    fields, options = [each.field for each in terms.columns.library.forms[0]], dict[str, dict[str, str]]()
    named = []
    for curve in curves:
        term, along = terms.term(curve).name, terms.axis_name(curve)
        options.setdefault(fields[curve.equation], {})[term] = along
        named.append(
            f"{'a source' if term == '1' else 'a coefficient of ' + term_label(term)} that changes with {along}"
        )
    hint = mapped_option("varying", options[fields[0]]) if len(fields) == 1 else f"varying={options}"
    hint += " and conservative=True (--conservative)" * any(curve.conservative for curve in curves)
    return f" The data fit better with {' and '.join(named)}; to see that, fit with {hint}."


def reported(conclusion: Conclusion, data: tuple[Measurements, ...], settings: Settings) -> Result:
    ledger, trial, solutions, objective, best, goodness, curves = conclusion
    terms, criterion, posterior = ledger.objective.terms, ledger.objective.criterion, trial.posterior(ledger.log_prior)
    judgement, dispersion = verdict(posterior, criterion, trial.caveat), dispersion_of(objective, best)
    if curves and posterior.is_approximate:
        judgement = judgement._replace(reason=judgement.reason + _curve_text(terms, curves))
    laws, probabilities, law = [each.law for each in posterior.fits], posterior.probabilities, trial.fits[0].law

    @functools.cache
    def candidate(k: int) -> Candidate:
        if not k:
            return replace(candidate_of(objective, best, dispersion, 1.0), probability=float(probabilities[0]))
        own = ledger.measure(ledger.solutions.get(laws[k], solutions[law]))
        # The winner has since been fitted with a finer calibration, which would gain the others as much.
        left = np.maximum(own.left + dispersion.left - ledger.measure(solutions[law]).left, own.left / 4)
        found = candidate_of(ledger.objective, solutions[laws[k]], own._replace(left=left), own.unit)
        score = 2 * (posterior.logs[0] - posterior.logs[k])
        return replace(found, score=score, rival=k in judgement.rivals, probability=float(probabilities[k]))

    estimates = {name: pair[0] for each in candidate(0).equations.values() for name, pair in each.parameters.items()}
    variables = replace(terms.variables, parameters=tuple((dict(settings.parameters) | estimates).items()))
    instruments = diagnoses(objective, best, not posterior.is_approximate, goodness.noise == "accuracy")
    result = result_of(
        data,
        settings,
        list(map(candidate, listed(posterior, judgement))),
        judgement.reason,
        tuple(
            piece.field.fitted(w, variables) for piece, w in zip(objective.pieces, best.estimate.weights, strict=True)
        ),
        [{name: each.noise for name, each in by_field.items()} for by_field in instruments],
        terms.columns.library,
    )
    notes = ("The time limit was reached. This is the best equation found until then.",) * ledger.cache.cut_short
    groups = [piece.experiment.groups[1] for piece in objective.pieces if piece.experiment.groups]
    if any(each.shape[1] == 1 for each in groups):
        notes += ("The fit uses a random part of the values, since counts and clipped values cannot be averaged.",)
    front, larger = selected.front(ledger), selected.minor(ledger, law)
    result = replace(
        result,
        verdict=judgement.verdict,
        approximate=judgement.approximate,
        outliers=sum(noise.outliers for piece in objective.pieces for noise in piece.instrument.noises),
        front=tuple(candidate(laws.index(front[k])) for k in sorted(front) if 0 < k <= len(best.ansatz.levels) + 1),
        minor=candidate(laws.index(larger)) if larger else None,
        instrument_by_experiment=instruments,
        criterion=criterion,
        goodness=goodness,
        correlation=_correlation(objective, best, result.equations),
        spreads=_spreads(objective, best, settings.seed),
        notes=result.notes + notes,
        inclusion=inclusion(posterior, list(result.equations), lambda own: (_name(terms, j) for j in own)),
    )
    return labelled(result)


def _name(terms: Terms, j: int) -> str:
    """As an equation spells it. Only a closed form needs SymPy for that."""
    name = terms.columns.library.terms[j].name
    return parse_term(name, terms.variables).name if j in terms.closed else name
