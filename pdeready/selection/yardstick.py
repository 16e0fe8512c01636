"""The units in which laws are compared: those of the misfit that the best-fitting law leaves."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pdeready.estimation.law import Column
from pdeready.estimation.objective import Objective
from pdeready.estimation.solver import Solution


class Yardstick(NamedTuple):
    """In the objective's units.

    Attributes:
        inflation: What one free weight gains by chance. It is 1 once the instrument is calibrated.
        unit: The change that counts as 1 in chi-squared. A remainder makes it larger than `inflation`.
        remainder: For each field, the share of its variance that is left as a pattern.
        left: For each field, the share of its variance that is left at all.
        residual: The mean square of the law's residual, over that of its left-hand side.
        inexact: The share of the unit that is due to the remainder.
    """

    inflation: float
    unit: float
    remainder: np.ndarray
    left: np.ndarray
    residual: float
    inexact: float

    def strain(self, solution: Solution) -> float:
        """The law's residual in the loss. It counts twice: holding the law exactly would cost as much again."""
        return 2 * solution.law_cost / self.unit

    def hope(self, solution: Solution) -> float:
        """What a field that obeys the law might gain. It would lose the strain, and follow the data better too."""
        return 1.5 * self.strain(solution)

    def loss(self, solution: Solution, charge: float = 2.0) -> float:
        """Akaike's criterion for a quasi-likelihood. With a `charge` of 1, all laws that hold are level on average.

        Freedom is dearer beside a remainder, since the law that sets the units has used some to soak that up.
        """
        freedom = charge * (1 + self.inexact) * self.inflation * float(solution.freedom.sum())
        return (solution.value - solution.law_cost + freedom) / self.unit + self.strain(solution)


def yardstick_of(objective: Objective, solution: Solution) -> Yardstick:
    criterion, rows = objective.criterion, []
    states = objective.states(solution.law, solution.estimate)
    for piece, state, freedom in zip(objective.pieces, states, solution.freedom, strict=True):
        field, instrument = piece.experiment.field, piece.instrument
        counts, unfitted = np.bincount(field), max(1 - freedom / len(field), 0.25)
        found = instrument.correlations(state.readings, piece.frequency)
        inflation = [each.variance * each.inflation / unfitted for each in found]
        inflation = np.maximum(inflation, criterion.least_noise**2 * piece.signals / counts)
        used = instrument.precision > 0
        left = np.bincount(field, used * (state.readings - instrument.values) ** 2) / np.bincount(field, used)
        rows.append([inflation, [each.remainder for each in found], piece.signals, left * counts, counts])
    inflation, remainder, signals, left, counts = np.array(rows).transpose(1, 0, 2)
    usual = float(np.sum(inflation * counts) / counts.sum())
    doubt = remainder.sum() + solution.law_cost + criterion.own_error * signals.sum()
    shares = np.sum(remainder / signals * counts, 0) / counts.sum(0)
    unit = max(usual + float(doubt) / criterion.remainder_worth, usual * criterion.overdispersion)
    sides = objective.terms.forms[solution.law.form].left
    sizes = sum(
        np.sum(state.atoms.field.tested(state.root[e] * objective.terms.value(Column(e, j), state.atoms)) ** 2)
        for state in states
        for e, j in np.argwhere(sides).tolist()
    )
    residual, inexact = solution.law_cost / (float(sizes) + 1e-300), remainder.sum() / criterion.remainder_worth / unit
    return Yardstick(usual, unit, shares, left.sum(0) / counts.sum(0), residual, float(inexact))


def reference(solutions: Sequence[Solution], measure: Callable[[Solution], Yardstick]) -> Solution:
    """The law that fits best, prices aside, in the units of the closest fit. Coarser units would excuse worse laws."""
    own = measure(min(solutions, key=lambda each: each.value))
    return min(solutions, key=lambda each: own.loss(each) * own.unit + 4 * own.inflation * len(each.law.columns))
