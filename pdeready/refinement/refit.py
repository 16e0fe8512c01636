"""Levenberg-Marquardt on U's weights and a law's coefficients together.

Windows meet only through the coefficients. Each hands the host a matrix as small as the library, and the host
solves for the coefficients in float64.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import numpy as np

from pdeready.devices import place
from pdeready.problem.laws import Form
from pdeready.refinement import programs
from pdeready.refinement.patch import Patch
from pdeready.refinement.programs import Misfit, Model
from pdeready.refinement.subsets import Quadratic, Support

FIRST_DAMPING = 30.0
HOLD = 4
_CHORDS = 3
_ATTEMPTS = 4
_YIELDING = 0.75  # while a step cuts the residual to less than this, U is still giving way
_BEARABLE = 0.7  # the most that a new law may cost, over the chi-squared of the data
_MEMORY = 0.7  # of where the residual was large: it tends to come back there


@dataclass(frozen=True, eq=False)
class Objective:
    """What laws of one form are fitted to.

    Attributes:
        mix: From terms to products.
        governed: The field of each equation.
        variance: Of the noise, shaped (experiments, fields).
    """

    model: Model
    mix: np.ndarray
    form: Form
    governed: list[int]
    patches: tuple[Patch, ...]
    variance: np.ndarray

    @functools.cached_property
    def owner(self) -> np.ndarray:
        return np.array([patch.window.experiment for patch in self.patches])

    @functools.cached_property
    def precision(self) -> np.ndarray:
        """Shaped (windows, fields)."""
        return 1 / self.variance[self.owner]

    @functools.cached_property
    def power(self) -> np.ndarray:
        """The mean square of each left-hand side over a window's whole experiment, shaped (windows, equations)."""
        share = (self.owner == self.owner[:, None]) * np.array([patch.counts.sum() for patch in self.patches])
        return share @ np.array([self.form.left @ patch.power for patch in self.patches]) / share.sum(1, keepdims=True)

    @functools.cached_property
    def stiffness(self) -> np.ndarray:
        """At a weight of 1, a residual of 10% of the left-hand side costs as much as a misfit of 10% of the field."""
        return (np.array([patch.counts for patch in self.patches]) * self.precision)[:, self.governed] / self.power


class Fit(NamedTuple):
    """A law with its fields, as arrays with a leading axis for the windows.

    Attributes:
        squares: The sum of the squared misfit, by field.
        residual: The mean squared residual, by equation.
        effective: The effective number of U's weights.
        information, pull: The quadratic model over the whole library.
        holding: Until this many steps have stalled, only U moves: it is still coming round to the law.
    """

    law: np.ndarray
    estimated: np.ndarray
    vectors: np.ndarray
    damping: np.ndarray
    squares: np.ndarray = np.zeros(0)
    residual: np.ndarray = np.zeros(0)
    effective: np.ndarray = np.zeros(0)
    information: np.ndarray = np.zeros(0)
    pull: np.ndarray = np.zeros(0)
    holding: Any = 0

    @property
    def support(self) -> Support:
        return tuple(np.flatnonzero(self.estimated).tolist())

    @property
    def quadratic(self) -> Quadratic:
        return Quadratic(self.information, self.pull)

    @property
    def errors(self) -> np.ndarray:
        """The standard errors of the estimated coefficients, without U's own error."""
        return np.sqrt(np.abs(np.diag(self.quadratic.inverse(self.support))))

    def with_law(self, form: Form, support: Support, coefficients: np.ndarray) -> "Fit":
        estimated = np.isin(np.arange(form.fixed.size), support)
        return self._replace(law=form.fixed + coefficients.reshape(form.fixed.shape), estimated=estimated)


def unfitted(objective: Objective) -> Fit:
    """The patches' own fields, and a law with nothing on its right but what is known."""
    patches, form = objective.patches, objective.form
    vectors = np.stack(jax.device_get([patch.site.anchor for patch in patches]))
    return Fit(form.fixed, np.zeros(form.fixed.size, bool), vectors, np.full(len(patches), FIRST_DAMPING))


@dataclass(frozen=True)
class _Point:
    """One window's weights on the device, with their misfit and their distance from the anchor."""

    vector: jax.Array
    misfit: Misfit
    cost: float


class _Step:
    """One window's share of a step: linearise once, then try laws and dampings."""

    def __init__(
        self,
        objective: Objective,
        w: int,
        at: _Point,
        law: np.ndarray,
        emphasis: np.ndarray,
        weight: float,
        rng: np.random.Generator,
    ) -> None:
        self.objective, self.w, self.patch, self.at = objective, w, objective.patches[w], at
        self.root = np.sqrt(weight * objective.stiffness[w])
        self.points, precision = place((self.patch.draw(emphasis, rng), objective.precision[w]))
        self.law = law
        self.linear = programs.linearise(
            objective.model, self.patch.site, at.vector, self.points, self._placed(law), precision, at.misfit
        )

    def _placed(self, law: np.ndarray) -> jax.Array:
        return place(self.root[:, None] * law @ self.objective.mix)

    def before(self) -> float:
        return self.at.cost + _squared(self.linear.residual)

    def reduce(self, damping: float) -> tuple[np.ndarray, np.ndarray, float]:
        """The window's quadratic model of a change in the flattened law."""
        for _ in range(12):  # a float32 factorisation that fails needs more damping
            self.factor, self.added, reduced = programs.reduce(self.linear, place(np.float32(damping)))
            information, slope, gain = jax.device_get(reduced)
            if np.isfinite(information).all() and np.isfinite(slope).all():
                spans = np.kron(np.diag(self.root), self.patch.spans)
                return spans @ information @ spans.T, spans @ slope, float(gain)
            damping = 10 * damping + 10
        return np.zeros(information.shape), np.zeros(slope.shape), 0.0

    def attempt(self, law: np.ndarray) -> tuple[float, _Point]:
        """The best weights found for the law, and the objective there."""
        model, site, placed = self.objective.model, self.patch.site, self._placed(law)
        point, residual = self.at, programs.law_residual(model, site, self.at.vector, self.points, placed)
        best, last = (point.cost + _squared(residual), point), np.inf
        for _ in range(_CHORDS):
            vector = programs.chord(
                self.linear, self.factor, self.added, self.at.vector, point.vector, residual, point.misfit.sample
            )
            residual, point = (
                programs.law_residual(model, site, vector, self.points, placed),
                _point(self.objective, self.w, vector),
            )
            value = point.cost + _squared(residual)
            best = min(best, (value, point), key=lambda pair: pair[0]) if np.isfinite(value) else best
            if not value < last - 1:
                break
            last = value
        return best


def _squared(array: Any) -> float:
    return float(np.sum(jax.device_get(array).astype(float) ** 2))


def _point(objective: Objective, w: int, vector: jax.Array) -> _Point:
    site = objective.patches[w].site
    misfit = programs.data_misfit(objective.model, site, vector, place(objective.precision[w]))
    squares, here, anchor = jax.device_get((misfit.squares, vector, site.anchor))
    return _Point(vector, misfit, float(squares @ objective.precision[w]) + _squared(here - anchor))


def _joined(objective: Objective, law: np.ndarray, parts: Sequence[tuple[np.ndarray, np.ndarray, float]]) -> Quadratic:
    information, slope = np.sum([part[0] for part in parts], 0), np.sum([part[1] for part in parts], 0)
    return Quadratic(information, information @ (law - objective.form.fixed).ravel() - slope)


def _survey(objective: Objective, w: int, point: _Point, law: np.ndarray) -> np.ndarray:
    """The squared residual on a window's pool, over the power of the left-hand side. Shaped (equations, points)."""
    patch, placed = objective.patches[w], place(law @ objective.mix / np.sqrt(objective.power[w])[:, None])
    parts = [
        programs.law_residual(objective.model, patch.site, point.vector, batch, placed) for batch in patch.placed_pool
    ]
    return np.nan_to_num(np.hstack(jax.device_get(parts)).astype(float), nan=1e6, posinf=1e6, neginf=1e6) ** 2


def refit(objective: Objective, fit: Fit, weights: Sequence[float], rng: np.random.Generator, held: int = 0) -> Fit:
    """Take a step for each weight of the equation.

    A step is computed on few collocation points and judged on the whole pool, since U can hide a spike between few.
    For the first `held` steps only U moves. Else a new law's coefficients would shrink to dodge U's wiggles.
    """
    # Anchored where it starts, U keeps no lasting pull towards the smoothed field that it was trained to.
    anchors = zip(objective.patches, place(list(fit.vectors)), strict=True)
    patches = tuple(replace(patch, site=patch.site._replace(anchor=anchor)) for patch, anchor in anchors)
    objective = replace(objective, patches=patches)
    points = [_point(objective, w, patch.site.anchor) for w, patch in enumerate(patches)]
    surveys = np.array([_survey(objective, w, point, fit.law) for w, point in enumerate(points)])
    damping, emphasis = fit.damping.astype(float), surveys.sum(1) + 1e-30

    def law_costs(surveys: np.ndarray) -> np.ndarray:
        return (surveys.mean(2) * objective.power * objective.stiffness).sum(1)

    def judged(points: Sequence[_Point], surveys: np.ndarray, weight: float) -> np.ndarray:
        return [point.cost for point in points] + weight * law_costs(surveys)

    count = sum(patch.counts.sum() for patch in patches)
    for number, wanted in enumerate(weights):
        # A residual that outweighs the data would be removed by flattening U, so a new law's weight rises as it falls.
        holding, cost = number < held or fit.holding, law_costs(surveys).sum()
        bearable = _BEARABLE * max(count, sum(point.cost for point in points)) / (cost + 1e-30)
        weight = min(wanted, bearable) if holding else wanted
        steps = [_Step(objective, w, point, fit.law, emphasis[w], weight, rng) for w, point in enumerate(points)]
        before, standing = np.array([step.before() for step in steps]), judged(points, surveys, weight)
        for _ in range(_ATTEMPTS):
            parts = [step.reduce(each) for step, each in zip(steps, damping, strict=True)]
            coefficients = _joined(objective, fit.law, parts).best(fit.support)
            trial = fit if holding else fit.with_law(objective.form, fit.support, coefficients)
            after, moved = zip(*(step.attempt(trial.law) for step in steps), strict=True)
            change = (trial.law - fit.law).ravel()
            promised = np.array(
                [change @ information @ change + 2 * slope @ change + gain for information, slope, gain in parts]
            )
            # The share of the promised gain that was lost to curvature. When it is small, the damping can fall.
            lost = (np.array(after) - before - promised) / (np.maximum(-promised, [-part[2] for part in parts]) + 0.5)
            damping = np.clip(damping * np.interp(lost, [0, 0.15, 0.4, 0.9, 3], [0.25, 0.5, 0.8, 2, 4]), 0.1, 1e12)
            if sum(after) >= before.sum() + 0.5:
                damping *= 1.5
                continue
            found = np.array([_survey(objective, w, point, trial.law) for w, point in enumerate(moved)])
            worse = judged(moved, found, weight) - standing - (np.array(after) - before) > 0.7 * np.abs(promised) + 1
            damping[worse] *= 2
            if judged(moved, found, weight).sum() < standing.sum() + 0.5:
                fit, points, surveys = trial, list(moved), found
                emphasis = (
                    found.sum(1) + _MEMORY * np.minimum(emphasis, 30 * found.sum(1).mean(1, keepdims=True)) + 1e-30
                )
            else:  # look where it went wrong
                emphasis = emphasis + found.sum(1) * (emphasis.mean(1) / (found.sum(1).mean(1) + 1e-30))[:, None]
            break
        if fit.holding and law_costs(surveys).sum() > _YIELDING * cost:
            fit = fit._replace(holding=max(fit.holding - (1 if weight < wanted else 2), 0))
    # Damping would overstate both the information and how tightly the law holds U.
    quadratic = _joined(objective, steps[0].law, [step.reduce(0.0) for step in steps])
    effective = jax.device_get([programs.effective_weights(step.linear, step.factor) for step in steps])
    vectors, squares = jax.device_get(([point.vector for point in points], [point.misfit.squares for point in points]))
    return fit._replace(
        vectors=np.stack(vectors),
        damping=damping,
        squares=np.array(squares, float),
        residual=surveys.mean(2) * objective.power,
        effective=np.nan_to_num(np.array(effective, float), nan=fit.vectors.shape[1]),
        information=quadratic.information,
        pull=quadratic.pull,
    )
