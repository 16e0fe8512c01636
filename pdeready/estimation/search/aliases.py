"""Laws that the data cannot tell from the best, although they score worse."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pdeready.estimation.evidence import further_rates
from pdeready.estimation.law import Ansatz, Column
from pdeready.estimation.linear import inverse
from pdeready.estimation.objective import Objective
from pdeready.estimation.search.ledger import Ledger
from pdeready.estimation.solver import WARM_UP, Solution, restarted
from pdeready.problem.estimator import Fit, Law

Alias = tuple[Fit, Solution]


def aliases(ledger: Ledger, best: Law) -> Iterator[Alias]:
    """Laws of no higher order and no more terms, with the benefit of every doubt about the field and the instrument.

    A law that holds scores worse if it leaves the field more freedom, or if the field cannot quite follow it.
    """
    own, main, reference, terms = ledger.dispersion, ledger.solutions[best], ledger.reference, ledger.objective.terms
    strains = min(len(terms.variables.coordinates), 2)  # along one coordinate, a residual is seldom the field's fault
    for law, each in ledger.solutions.items():
        lower = further_rates(terms, main.ansatz) - further_rates(terms, each.ansatz)
        is_flat = terms.order(each.ansatz) <= max(terms.order(main.ansatz), 2)
        if law != best and lower >= 0 and is_flat and law.size <= best.size + lower * len(terms.governed):
            freer = max(own.freedom(each) - own.freedom(main), 0)
            forgiven = (
                freer
                + 2 * math.sqrt(2 * freer)
                + strains * max(each.residual_penalty - main.residual_penalty, 0) / own.unit
            )
            if (best.curves or best.parameters) and not (law.curves or law.parameters):  # its terms are as simple
                forgiven += 2 * max(ledger.occam(main).log(own.unit) - ledger.occam(each).log(own.unit), 0)
            yield Fit(law, ledger.log_evidence(each, reference, forgiven)), each
    if dropped := {each for curve in main.ansatz.curves for each in _instrumental(ledger.objective, main, curve)}:
        alias = without(ledger.objective, main, dropped)
        law = terms.law(alias.ansatz)
        is_gone = any(each.plain for each in dropped)  # then only this solution has the instrument that it needs
        yield Fit(law, ledger.log_evidence(main, reference)), alias if is_gone else ledger.solutions.get(law, alias)


def lesser(ledger: Ledger, law: Law, best: Solution) -> Iterator[Alias]:
    """The law less a term or a curve, with no more evidence against that than the checked errors of `best` allow."""
    objective, terms, main = ledger.objective, ledger.objective.terms, ledger.solutions[law]
    columns, held, unit = main.ansatz.uncentred, terms.forms[law.form].required, ledger.dispersion.unit
    groups = [{c for c in columns if c.level == level} for level in main.ansatz.levels if not held[level[:2]]]
    groups += [_modes(main, curve) for curve in main.ansatz.curves if curve not in terms.asked[law.form]]
    for group in groups:
        checked, searched = (_wald(without(objective, each, columns - group)) for each in (best, main))
        rest = terms.ansatz(law.form, columns - group)
        other, gain = terms.law(rest), ledger.log_penalty(rest) - ledger.log_penalty(main.ansatz) - checked / 2
        is_close = gain + ledger.log_prior(other) - ledger.log_prior(law) > -objective.criterion.margin
        if is_close and 2 * checked < searched / unit:
            start = restarted(terms, main.ansatz, main.estimate, rest, WARM_UP[2:])
            found = ledger.solutions.get(other) or ledger.cache.solve(objective, start, np.inf, unit)
            if found.stop != "failed":
                yield Fit(other, ledger.log_evidence(main, ledger.reference) + gain), found


def _wald(solution: Solution) -> float:
    """The chi-squared of its coefficients against zero."""
    values = solution.estimate.coefficients
    return float(values @ inverse(solution.covariance[: len(values), : len(values)]) @ values)


def _modes(solution: Solution, curve: Column) -> set[Column]:
    return {each for each in solution.ansatz.columns if each.mode and each.curve == curve}


def without(objective: Objective, solution: Solution, dropped: set[Column]) -> Solution:
    """The same solution in plain monomials, without some of its columns."""
    ansatz, mix = solution.ansatz, np.eye(len(solution.covariance))
    mix[: len(ansatz.columns), : len(ansatz.columns)] = objective.terms.monomials(ansatz)
    mix = np.delete(mix, [sorted(ansatz.uncentred).index(each) for each in dropped], 0)
    kept, values = (
        Ansatz.of(ansatz.form, ansatz.uncentred - dropped),
        mix @ objective.unknowns(ansatz, solution.estimate),
    )
    estimate = solution.estimate._replace(coefficients=values[: len(kept.columns)])
    return replace(solution, ansatz=kept, estimate=estimate, covariance=mix @ solution.covariance @ mix.T)


def _instrumental(objective: Objective, solution: Solution, curve: Column) -> set[Column]:
    """The columns of a curve that errors of the instrument could stand for, if they change smoothly.

    A gain or a zero that drifts acts as a rate or a source in time, and the sensors' errors as a change with position.
    """
    terms, f, along = objective.terms, objective.governed[curve.equation], objective.terms.axis_name(curve)
    if curve in terms.asked[solution.ansatz.form]:
        return set()
    if along == "t" and terms.term(curve).name in ("1", terms.variables.fields[f]):
        is_framed = all(piece.instrument.samplings[f].frame is not None for piece in objective.pieces)
        return _modes(solution, curve) | {curve.level} if is_framed else set()
    pairs = zip(objective.pieces, solution.variance, strict=True)
    are_off = any(not effect.is_framed for piece, own in pairs for effect in piece.instrument.used(own))
    return _modes(solution, curve) if are_off and along in terms.variables.space else set()
