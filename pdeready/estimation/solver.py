"""Gauss-Newton on the coefficients, the fields and the instruments' effects together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pdeready.estimation.law import Ansatz, Column, Terms
from pdeready.estimation.linear import Linearised, Model, Reduced, corrected, inverse, joined, reduced
from pdeready.estimation.objective import Estimate, Objective, Residuals
from pdeready.estimation.parameters import advanced, widest_moves

Stop = Literal["converged", "pruned", "stalled", "exhausted", "failed"]

WARM_UP = (0.003, 0.03, 0.2)  # for a law that the field does not nearly obey yet
_TOLERANCE = 0.3  # in chi-squared
_MOST_STEPS = 14
_STEP_SIZES = (1.0, 0.4, 0.1, 0.02)


class Start(NamedTuple):
    """`warm_up` holds the shares of the stiffness at which the first steps are taken.

    With `held`, the coefficients wait for the field through all of those. On a field that is still rough, a high
    derivative's coefficient would shrink to nothing and never come back.
    """

    ansatz: Ansatz
    estimate: Estimate
    warm_up: tuple[float, ...] = ()
    held: bool = False


def restarted(terms: Terms, old: Ansatz, estimate: Estimate, new: Ansatz, warm_up: tuple[float, ...]) -> Start:
    """Another law, with the coefficients of the terms that both hold, and nothing for the others."""
    known = dict(zip(sorted(old.uncentred), terms.monomials(old) @ estimate.coefficients, strict=True))
    values = np.linalg.solve(terms.monomials(new), [known.get(column, 0.0) for column in sorted(new.uncentred)])
    return Start(new, estimate._replace(coefficients=values), warm_up)


@dataclass(frozen=True, eq=False)
class Solution:
    """A law at its best, as far as the solver got.

    Attributes:
        value: The objective, with the price of the effects. Unless it converged, the optimum is lower.
        residual_penalty: The part of it that is the law's residual.
        freedom: The effective number of the fields' weights, for each experiment.
        covariance: Of the coefficients and then the law's parameters.
        variance: Of each experiment's effects.
        stop: "pruned" means that it could no longer reach the bound that it was given.
    """

    ansatz: Ansatz
    estimate: Estimate
    value: float
    residual_penalty: float
    freedom: np.ndarray
    covariance: np.ndarray
    variance: tuple[np.ndarray, ...]
    stop: Stop
    steps: int = 1

    @property
    def converged(self) -> bool:
        return self.stop == "converged"

    @property
    def errors(self) -> np.ndarray:
        """The coefficients' standard errors."""
        return np.sqrt(np.abs(np.diag(self.covariance)))[: len(self.ansatz.columns)]


def _cost(
    objective: Objective, states: Sequence[Residuals], estimate: Estimate, variance: Sequence[np.ndarray]
) -> float:
    cost = sum(state.cost for state in states)
    for piece, b, v in zip(objective.pieces, estimate.effects, variance, strict=True):
        cost += float(np.sum(b[v > 0] ** 2 / v[v > 0]) + b @ piece.anchor @ b)
    return cost if np.isfinite(cost) else np.inf


def _linearised(
    objective: Objective, ansatz: Ansatz, estimate: Estimate, states: Sequence[Residuals]
) -> list[Linearised]:
    pairs = zip(objective.pieces, states, strict=True)
    return [Linearised.at(objective, piece, ansatz, estimate.coefficients, state) for piece, state in pairs]


class _Step(NamedTuple):
    """A step taken from `before` to `after`, with the model that it was computed on.

    `withheld` is what the model promises beyond that, if coefficients that were held could move.
    """

    estimate: Estimate
    states: list[Residuals]
    before: float
    after: float
    promised: float
    withheld: float
    linears: list[Linearised]
    parts: list[Reduced]
    model: Model


def _best_move(model: Model, widest: np.ndarray) -> np.ndarray:
    """The last unknowns are parameters, which are damped until they move by no more than `widest`."""
    limits = np.append(np.full(len(model.slope) - len(widest), np.inf), widest)
    for damping in (0, *np.logspace(-2, 12, 29)):
        move = -inverse(model.information + np.diag(damping / limits**2)) @ model.slope
        if np.all(np.abs(move) <= limits):
            break
    return move


def _step(
    objective: Objective,
    ansatz: Ansatz,
    estimate: Estimate,
    states: list[Residuals],
    penalty_weight: float,
    first: bool,
    held: bool,
) -> _Step:
    linears = _linearised(objective, ansatz, estimate, states)
    if first and not held:  # else the coefficients would shrink to dodge wiggles that the field is about to lose
        relaxed = estimate._replace(weights=tuple(map(Linearised.relaxed, linears, states)))
        found = objective.states(ansatz, relaxed, penalty_weight)
        if sum(state.cost for state in found) < sum(state.cost for state in states):
            estimate, states = relaxed, found
    parts = [reduced(objective, each, state, ansatz.columns) for each, state in zip(linears, states, strict=True)]
    model = joined(objective, parts, estimate)
    move = _best_move(model, widest_moves(objective, ansatz, estimate))
    move, withheld = move * (not held), -float(model.slope @ move) * held
    effects = [follow @ np.append(move, 1) for follow in model.follow]
    moves = [np.concatenate([own, move]) for own in effects]
    weights = [
        -each.factor.backward(part.response @ np.append(own, 1)[:, None])[:, 0]
        for each, part, own in zip(linears, parts, moves, strict=True)
    ]

    def moved(size: float) -> Estimate:
        return advanced(objective, ansatz, estimate, states, [each.inner for each in linears], size * move)._replace(
            weights=tuple(old + size * new for old, new in zip(estimate.weights, weights, strict=True)),
            effects=tuple(
                (b + size * d) * (v > 0) for b, d, v in zip(estimate.effects, effects, model.variance, strict=True)
            ),
        )

    def cost_of(trial: Estimate, found: list[Residuals]) -> float:
        return _cost(objective, found, trial, model.variance)

    before = cost_of(estimate, states)
    change = sum(
        d @ part.information @ d + 2 * part.slope @ d - part.gain for part, d in zip(parts, moves, strict=True)
    )
    promised = before - cost_of(moved(1.0), states) - change
    # Switching an effect off raises the objective, and lowers the score by more.
    allowed, best = before + max(-promised, 0) * 1.5, None
    for size in _STEP_SIZES:
        trial = moved(size)
        found = objective.states(ansatz, trial, penalty_weight)
        cost = cost_of(trial, found)
        for _ in range(3):  # chord steps bend the step back onto the curved set of fields that obey the law
            if not np.isfinite(cost) or cost < before - 0.9 * size * promised + _TOLERANCE / 3:
                break
            pairs = map(corrected, linears, parts, model.posterior, found, trial.effects)
            bent_weights, bent_effects = zip(*pairs, strict=True)
            bent = trial._replace(weights=bent_weights, effects=bent_effects)
            closer = objective.states(ansatz, bent, penalty_weight)
            if not (lower := cost_of(bent, closer)) < cost:
                break
            trial, found, cost = bent, closer, lower
        if cost <= allowed:
            best = (trial, found, before, cost)
            break
    return _Step(*(best or (estimate, states, before, before)), float(promised), withheld, linears, parts, model)


def _is_pruned(step: _Step, bound: float, far: float, first: bool, soft: bool, held: bool) -> bool:
    """A firmer law can only cost more, so a `soft` one that is out of reach stays so."""
    value, gained = step.after + step.model.penalty, step.before - step.after
    if value - 4 * max(gained, step.promised + step.withheld) > bound:
        return True
    if (soft or held) and value - 2 * (max(step.promised - gained, 0) + step.withheld) > far:
        return True
    hoped = min(value - 4 * gained, value + gained - step.promised)
    return not (first or held) and (hoped > far or not gained and value > far)


def solve(
    objective: Objective, start: Start, bound: float = np.inf, scale: float = 1.0, lead: float = np.inf
) -> Solution:
    """Minimise until a step promises under a fraction of `scale`, the change in the objective that counts as 1.

    `lead` is the value of the leading law. One that is far behind it needs to be known only to a share of its lag.
    With an infinite scale it takes one step, and does not count the freedom, which costs as much again.
    """
    ansatz, estimate = start.ansatz, start.estimate
    stop: Stop = "exhausted"
    if start.warm_up:  # over many decades, the law takes hold of one after the other
        span = max(np.max(piece.field.stretch) / np.min(piece.field.stretch) for piece in objective.pieces)
        start = start._replace(
            warm_up=(*np.exp(np.arange(-2 * np.log(span), np.log(start.warm_up[0]), 2)), *start.warm_up)
        )
    schedule, last = [*start.warm_up, *[1.0] * _MOST_STEPS], np.inf
    far = bound + 2 * abs(bound - objective.floor) + 100 * scale
    try:
        with np.errstate(all="ignore"):
            for number, penalty_weight in enumerate(schedule):
                if number <= len(start.warm_up):
                    states = objective.states(ansatz, estimate, penalty_weight)
                held = start.held and number <= len(start.warm_up)
                step = _step(
                    objective, ansatz, estimate, states, penalty_weight, not number and bool(start.warm_up), held
                )
                estimate, states, gained = step.estimate, step.states, step.before - step.after
                value = step.after + step.model.penalty
                if _is_pruned(step, bound, far, not number, penalty_weight < 1, held):
                    stop = "pruned"
                    break
                if held or penalty_weight < 1:
                    continue
                tolerance = _TOLERANCE * max(scale, (value - objective.floor) / 100, (value - lead) / 10)
                # A step that gains just what its model promised has reached that model's optimum, and so the true one.
                if abs(step.promised) < tolerance or abs(step.promised - gained) < tolerance / 4:
                    stop = "converged"
                    break
                if max(abs(gained), last) < tolerance / 2 or gained == 0:
                    stop = "converged" if abs(step.promised) < 10 * tolerance else "stalled"
                    break
                last = abs(gained)
            if value > far:
                stop = "pruned"
            compared = stop != "pruned" and np.isfinite(scale)
            counted = [each.freedom() if compared else 0.0 for each in step.linears]
            covariance = inverse(joined(objective, step.parts, estimate, step.model.variance, False).information)
    except np.linalg.LinAlgError:
        return failed(start)
    if not np.isfinite(value):
        return failed(start)
    residual_penalty = sum(float(np.sum(state.residual**2)) for state in states)
    return Solution(
        ansatz,
        estimate,
        value,
        residual_penalty,
        np.array(counted),
        covariance,
        tuple(step.model.variance),
        stop,
        number + 1,
    )


def softly(objective: Objective, start: Start) -> tuple[float, Estimate, int]:
    """Minimise roughly, under a law that is held so softly that it is a regression. Also the number of steps."""
    ansatz, estimate, penalty_weight = start.ansatz, start.estimate, start.warm_up[0]
    with np.errstate(all="ignore"):
        states = objective.states(ansatz, estimate, penalty_weight)
        for number in range(_MOST_STEPS):
            try:
                step = _step(objective, ansatz, estimate, states, penalty_weight, False, not number)
            except np.linalg.LinAlgError:
                return np.inf, estimate, number
            estimate, states = step.estimate, step.states
            if number and not step.before - step.after > _TOLERANCE:
                break
    return step.after + step.model.penalty, estimate, number + 1


def failed(start: Start) -> Solution:
    size, effects = len(start.ansatz.columns), start.estimate.effects
    unknown, variance = np.full((size, size), np.nan), tuple(map(np.zeros_like, effects))
    return Solution(start.ansatz, start.estimate, np.inf, np.inf, np.zeros(len(effects)), unknown, variance, "failed")


def profile_quadratic(
    objective: Objective, solution: Solution, columns: Sequence[Column]
) -> tuple[np.ndarray, np.ndarray]:
    """The model c'Ic - 2 pull'c of the objective, for coefficients of any columns that include the solution's own.

    The law's parameters follow the coefficients, as the fields do.
    """
    ansatz, estimate = solution.ansatz, solution.estimate
    states = objective.states(ansatz, estimate)
    pairs = zip(_linearised(objective, ansatz, estimate, states), states, strict=True)
    model = joined(objective, [reduced(objective, *pair, columns) for pair in pairs], estimate, solution.variance)
    own = [list(columns).index(column) for column in ansatz.columns]
    count = len(columns)
    following = model.information[:count, count:] @ inverse(model.information[count:, count:])
    information = model.information[:count, :count] - following @ model.information[count:, :count]
    return information, information[:, own] @ estimate.coefficients - model.slope[:count] + following @ model.slope[
        count:
    ]
