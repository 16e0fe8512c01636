"""The units in which laws are compared: those of the misfit that the best-fitting law leaves."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pdeready.estimation.law import Column
from pdeready.estimation.objective import Objective
from pdeready.estimation.solver import Solution
from pdeready.noise.readings import unfitted

_CHANCE = 4.0  # in chi-squared, what a term seldom gains by chance
_HOPE = 3.0  # times the residual: twice in the loss, and once in the misfit that the field takes on to ease it


class Dispersion(NamedTuple):
    """In the objective's units.

    Attributes:
        inflation: What one free weight gains by chance. It is 1 once the instrument is calibrated.
        unit: The change that counts as 1 in chi-squared. A remainder makes it larger than `inflation`.
        remainder: For each field, the share of its variance that is left as a pattern.
        left: For each field, the share of its variance that is left at all.
        residual: The mean square of the law's residual, over that of its left-hand side.
        inexact: The share of the unit that is due to the remainder.
        steady: The size of a pattern in the sensors' errors, over the change of the field.
        floor: About what the noise alone leaves, which is the most that any freedom can gain by chance.
    """

    inflation: float
    unit: float
    remainder: np.ndarray
    left: np.ndarray
    residual: float
    inexact: float
    steady: float
    floor: float

    def strain(self, solution: Solution) -> float:
        """The field's own error in the loss: about what a field that could obey the law exactly would gain."""
        return _HOPE * solution.residual_penalty / self.unit

    def freedom(self, solution: Solution) -> float:
        """What the field's weights gain by chance. Beside a remainder, they also soak up a part of that."""
        return (1 + self.inexact) * min(self.inflation * float(solution.freedom.sum()), self.floor) / self.unit

    def loss(self, solution: Solution) -> float:
        """Akaike's criterion for a quasi-likelihood. Holding the law exactly would cost its residual once more."""
        return (solution.value + solution.residual_penalty) / self.unit + 2 * self.freedom(solution)


def _shared_errors(objective: Objective, solution: Solution) -> float:
    """Sensors and frames err independently. What neighbours surely share is what a wrong law asks of them."""
    largest, estimate = 0.0, solution.estimate
    for piece, weights, values in zip(objective.pieces, estimate.weights, estimate.effects, strict=True):
        field = piece.field.values(weights)
        for effect, own in piece.instrument.by_effect(values):
            own = own - own.mean()
            chance = min(math.sqrt(objective.criterion.margin / effect.count), 1 / math.sqrt(2))
            if effect.kind not in ("shift", "lag") and not effect.is_sure and own[1:] @ own[:-1] > chance * own @ own:
                size = math.sqrt(np.mean((own[effect.member] * effect.column(field)) ** 2))
                largest = max(largest, size / piece.experiment.change[effect.field])
    return largest


def dispersion_of(objective: Objective, solution: Solution) -> Dispersion:
    criterion, rows = objective.criterion, []
    states = objective.states(solution.ansatz, solution.estimate)
    for piece, state, freedom in zip(objective.pieces, states, solution.freedom, strict=True):
        field, instrument = piece.experiment.field, piece.instrument
        counts, spare = np.bincount(field), unfitted(freedom + len(solution.ansatz.columns) / len(states), len(field))
        found = instrument.correlations(state.readings, piece.frequency)
        inflation = [a.variance * a.inflation / spare / b.filled for a, b in zip(found, instrument.noises, strict=True)]
        inflation = np.maximum(inflation, criterion.least_noise**2 * piece.signals / counts)
        used = instrument.precision > 0
        left = np.bincount(field, used * (state.readings - instrument.values) ** 2) / np.bincount(field, used)
        rows.append([inflation, [each.remainder for each in found], piece.signals, left * counts, counts])
    inflation, remainder, signals, left, counts = np.array(rows).transpose(1, 0, 2)
    usual = float(np.max(np.sum(inflation * counts, 0) / counts.sum(0)))  # a clean field says nothing of the others
    whole = sum(piece.instrument.precision.sum() for piece in objective.pieces)
    doubt = remainder.sum() + solution.residual_penalty + criterion.own_error * whole
    shares = np.sum(remainder / signals * counts, 0) / counts.sum(0)
    unit = max(usual + float(doubt) / criterion.remainder_worth, usual * criterion.overdispersion)
    sides = objective.terms.forms[solution.ansatz.form].left
    sizes = sum(
        np.sum(state.atoms.field.tested(state.root[e] * objective.terms.value(Column(e, j), state.atoms)) ** 2)
        for state in states
        for e, j in np.argwhere(sides).tolist()
    )
    residual, inexact = (
        solution.residual_penalty / (float(sizes) + 1e-300),
        remainder.sum() / criterion.remainder_worth / unit,
    )
    return Dispersion(
        usual,
        unit,
        shares,
        left.sum(0) / counts.sum(0),
        residual,
        float(inexact),
        _shared_errors(objective, solution),
        objective.floor,
    )


def reference(solutions: Sequence[Solution], measure: Callable[[Solution], Dispersion]) -> Solution:
    """The law that fits best, prices aside, in the units of the closest fit. Coarser units would excuse worse laws."""
    own = measure(min(solutions, key=lambda each: each.value))
    return min(
        solutions, key=lambda each: own.loss(each) * own.unit + _CHANCE * own.inflation * len(each.ansatz.columns)
    )
