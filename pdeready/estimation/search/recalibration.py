"""Bring the instrument and the field into agreement with the laws that lead."""

import contextlib
import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdeready.estimation.calibration import recalibrated, refined, unlocked
from pdeready.estimation.objective import Objective
from pdeready.estimation.search.aliases import aliases
from pdeready.estimation.search.ledger import Ledger
from pdeready.estimation.search.moves import NEAREST
from pdeready.estimation.solver import Solution
from pdeready.estimation.uncertainty import jackknifed, widened, with_few_readings
from pdeready.noise.effects import FEW

ROUNDS = 5  # at most, in each loop that goes on until nothing changes
STEADY = 1.25  # the change of the unit under which a calibration is left alone
_ADRIFT = 10.0  # beyond this unit, effects come so cheap that they would take up what a law misses


def _remainder(ledger: Ledger, solution: Solution) -> float:
    return float(sum(piece.signals for piece in ledger.objective.pieces) @ ledger.measure(solution).remainder)


def _looser(ledger: Ledger) -> Objective | None:
    """Unlocked fields, if they cannot obey the best-fitting law. A wrong law shows in the misfit instead."""
    best, objective = ledger.reference, ledger.objective
    is_held = best.residual_penalty > objective.criterion.margin * ledger.dispersion.unit
    return (
        unlocked(objective, best)
        if is_held and ledger.dispersion.strain(best) * ledger.dispersion.unit > _remainder(ledger, best)
        else None
    )


def is_adrift(ledger: Ledger) -> bool:
    """Whether the objective is so far from the best fit, or so slow, that the search should not go on under it."""
    pairs = zip(ledger.objective.pieces, ledger.reference.variance, strict=True)
    idle = any(e.count > FEW and not own.any() for piece, each in pairs for e, own in piece.instrument.by_effect(each))
    return idle and ledger.dispersion.inexact < 1 / 2 or ledger.dispersion.unit > _ADRIFT or _looser(ledger) is not None


def _strained(ledger: Ledger) -> Solution:
    """The simplest law that might lead if the field could obey it exactly. Longer ones may only ease that strain."""
    logs, own, margin = ledger.logs(), ledger.dispersion, ledger.objective.criterion.margin
    held = {
        law: each
        for law, each in ledger.solutions.items()
        if each.residual_penalty > margin * own.unit and each.converged
    }
    hopes = {law: ledger.log_evidence(each, ledger.reference, own.strain(each)) for law, each in held.items()}
    hopeful = {law: held[law] for law in held if hopes[law] + ledger.log_prior(law) > max(logs.values()) - margin / 2}
    return hopeful[max(hopeful, key=ledger.log_prior)] if hopeful else ledger.reference


def _finer(ledger: Ledger, solution: Solution) -> Ledger | None:
    """The law on a richer field, if it gains by that."""
    own, objective, law = ledger.dispersion, ledger.objective, ledger.objective.terms.law(solution.ansatz)
    hidden = any(piece.field.loose for piece in objective.pieces) * _remainder(ledger, solution)
    slight = solution.residual_penalty + hidden < objective.criterion.margin / 2 * own.unit
    if slight or law in ledger.resolved or ledger.cache.late:
        return None
    is_strained = solution.residual_penalty > _remainder(ledger, solution)
    for group in refined(objective, solution, is_strained, may_grow=not ledger.cache.is_over):
        gains, solved = dict[Objective, float](), {}
        for each in group:
            solved[each] = ledger.cache.again(solution, objective, each, 2 * own.unit)
            gains[each] = own.loss(solution) - own.loss(solved[each])
            if (
                gains[each] > objective.criterion.margin
                and solved[each].residual_penalty + hidden < solution.residual_penalty / 2
            ):
                break  # most of the strain is gone, and the others could remove only the rest
        best = max(gains, key=gains.__getitem__, default=None)
        if best and gains[best] > objective.criterion.margin:
            (richer := ledger.under(best)).enter(solved[best])
            ledger.cache.grant()  # so that the search can use it
            return richer
    ledger.resolved.add(law)
    return None


def _moved(old: Ledger, new: Ledger, solutions: Sequence[Solution]) -> Ledger:
    """The new ledger with these laws solved in it, unless none can be."""
    for each in solutions:
        if old.objective.terms.law(each.ansatz) not in new.solutions:
            new.attempt(old.carried(each, new), to_the_end=True)
    return new if new.solutions else old


def is_calibrated(ledger: Ledger) -> bool:
    """Whether no law has fitted noticeably better since the instrument came to rest."""
    own, basis = ledger.dispersion, ledger.basis
    if basis is None or ledger.measure(basis).unit > STEADY * own.unit:
        return False
    return own.loss(basis) < own.loss(ledger.reference) + ledger.objective.criterion.remainder_worth


def settled(ledger: Ledger, refine: bool = True) -> Ledger:
    """Calibrate the instrument on the best-fitting law, and refine the field. The same ledger, if both are done."""
    alone, terms = ledger, ledger.objective.terms
    law = terms.law(_strained(ledger).ansatz)

    def kept() -> list[Solution]:
        return list(dict.fromkeys([alone.reference, alone.solutions.get(law, alone.reference)]))

    for _ in range(2 * ROUNDS):  # the instrument and the field take turns
        own = alone.dispersion
        if not is_calibrated(alone):
            alone = _moved(alone, alone.under(recalibrated(alone.objective, alone.reference)), kept())
        steady = min(abs(np.log(alone.dispersion.unit / each)) for each in (own.unit, 1)) < np.log(STEADY)
        # A front that is too sharp can trap the simpler law, and then only the better fit gains by a finer field.
        finer = (_finer(alone, each) for each in kept()[::-1] * refine)
        if richer := alone.under(looser) if (looser := _looser(alone)) else next(filter(None, finer), None):
            alone = _moved(alone, richer, kept())
        elif steady or ledger.cache.late:
            alone.basis = alone.reference
            break
    if alone is not ledger:
        ranked = [ledger.solutions[each] for each in ledger.logs()]
        shortest = min(ranked, key=lambda each: len(each.ansatz.columns))
        # However they score, the laws that the data cannot tell from the leader must not be lost on the way.
        alike = sorted(aliases(ledger, terms.law(ranked[0].ansatz)), key=lambda each: -each[0].log_evidence)
        closest = [ledger.solutions[fit.law] for fit, _ in alike if fit.law in ledger.solutions][:NEAREST]
        for each in dict.fromkeys(
            [*ledger.best_by_form(), *ranked[: ROUNDS if terms.selects else None], shortest, *closest]
        ):
            if terms.law(each.ansatz) not in alone.solutions:
                alone.attempt(ledger.carried(each, alone), to_the_end=each is ranked[0])
    return alone


def _resolved(ledger: Ledger, objective: Objective, solution: Solution) -> tuple[Objective, Solution]:
    """A coarse field favours laws with smooth solutions. It is refined while that moves a coefficient noticeably."""
    for _ in range(ROUNDS):
        if solution.residual_penalty < 1 or ledger.cache.late or any(piece.field.costly for piece in objective.pieces):
            break
        fields = itertools.chain(*refined(objective, solution, strained=False))
        finer = {each: ledger.cache.again(solution, objective, each, 1 / 2) for each in fields}
        losses = {each: own.value + 2 * own.freedom.sum() for each, own in finer.items() if own.converged}
        best = min(losses, key=losses.__getitem__, default=None)
        if best is None or losses[best] > solution.value + 2 * solution.freedom.sum():
            break
        if np.all(np.abs(finer[best].estimate.coefficients - solution.estimate.coefficients) < solution.errors / 2):
            break
        objective, solution = best, finer[best]
    return objective, solution


def final(ledger: Ledger, solution: Solution) -> tuple[Objective, Solution]:
    """One law under an instrument that is calibrated on it alone, with its errors checked.

    The search doubts the field's last digits, so that no term is bought with them. An error bar need not.
    """
    objective, cache = ledger.objective, ledger.cache
    exact = replace(objective.criterion, accuracy=0.0)
    for _ in range(2):
        calibrated = recalibrated(replace(objective, criterion=exact), solution)
        if (solved := cache.again(solution, objective, calibrated, 1 / 2)).stop == "failed":
            break
        objective, solution = calibrated, solved
    objective, solution = _resolved(ledger, objective, solution)
    white = all(piece.instrument.unit.max() < STEADY**2 for piece in objective.pieces)
    covariance = solution.covariance
    if not (white and not any(map(np.any, solution.variance)) or cache.late) and solution.ansatz.columns:
        covariance = jackknifed(objective, solution, lambda part, start: cache.solve(part, start, np.inf, np.inf))
    # What the field cannot obey of the law biases the coefficients, and does not average out as noise does.
    least = max(1 + solution.residual_penalty / exact.remainder_worth, exact.overdispersion) * np.abs(
        np.diag(solution.covariance)
    )
    wider = np.sqrt(np.maximum(least / (np.abs(np.diag(covariance)) + 1e-300), 1))
    solution = replace(solution, covariance=covariance * np.outer(wider, wider))
    with contextlib.suppress(np.linalg.LinAlgError):
        solution = replace(solution, covariance=widened(objective, solution))
    return objective, replace(solution, covariance=with_few_readings(objective, solution))
