"""Predict a run with no space from its opening: the first readings, to which only the start is fitted."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from pdeready.errors import InputError
from pdeready.simulation.dynamics import Dynamics
from pdeready.simulation.prediction.smoothing import Smooth, smooth
from pdeready.simulation.stepping import course
from pdeready.terms.algebra import Delayed

_SHARE = 0.1  # of a field's readings
_FEWEST = 5  # readings for each state
_HORIZONS = (0.25, 1.0)  # shares of the opening. The short one first, so that an oscillation keeps its phase


@dataclass(frozen=True, eq=False)
class Opening:
    """It is scored as a `Frame` is.

    Attributes:
        end: The opening's last time.
        given: By field, the rows up to then.
        early, whole: By field, the readings smoothed over the opening, and over the run. Of a solved field, the latter
            only tells the noise.
    """

    law: Dynamics
    times: np.ndarray
    fields: Mapping[str, np.ndarray]
    end: float
    given: dict[str, np.ndarray]
    early: dict[str, Smooth]
    whole: dict[str, Smooth]

    def noise(self, field: str) -> float:
        return self.whole[field].noise

    def lawless(self, field: str, points: np.ndarray) -> dict[str, np.ndarray]:
        ones = np.ones(len(points))
        return {
            "the opening's mean": ones * self.fields[field][self.given[field]].mean(),
            "the opening's last value held still": ones * self.early[field](np.array([[self.end]])),
        }

    def predict(self) -> dict[str, np.ndarray]:
        return self._from(self._start(), np.ones(len(self.times), bool))

    def _from(self, start: np.ndarray, rows: np.ndarray) -> dict[str, np.ndarray]:
        """Each solved field in all rows, of which only those chosen mean anything."""
        origin, wanted = self.times.min(), self.law.inputs

        def inputs(t: float) -> np.ndarray:
            times = (max(t - each.lag.value, 0) if isinstance(each, Delayed) else t for each in wanted)
            pairs = zip(wanted, times, strict=True)
            return np.array([self.whole[each.field](np.array([[origin + when]]), each.index) for each, when in pairs])

        elapsed, places = np.unique(np.where(rows, self.times - origin, 0), return_inverse=True)
        states = course(self.law, start, inputs, origin, elapsed)[places]
        return {state.field: column for state, column in zip(self.law.rates, states.T, strict=True) if not state.order}

    def _start(self) -> np.ndarray:
        """By least squares under the law, since a few noisy readings alone would leave every later phase wrong."""
        origin, states = self.times.min(), list(self.law.rates)
        tables = np.array([self.early[each.field](np.linspace([origin], self.end, 65), each.index) for each in states])
        start, sizes = tables[:, 0], np.ptp(tables, axis=1) + 1e-3 * np.abs(tables).max(1) + 1e-150
        noises = {
            each.field: max(self.early[each.field].noise, 0.01 * size)
            for each, size in zip(states, sizes, strict=True)
            if not each.order
        }

        def misfit(change: np.ndarray, guess: np.ndarray, rows: np.ndarray) -> np.ndarray:
            try:
                found = self._from(guess + change * sizes, rows)
            except InputError:  # a trial start may blow up. If the best does, the prediction says so
                found = {field: self.fields[field] + 1e6 * noise for field, noise in noises.items()}
            parts = [((found[f] - self.fields[f]) / noise)[rows & self.given[f]] for f, noise in noises.items()]
            return np.concatenate(parts)

        opening = self.times <= self.end
        for horizon in np.quantile(self.times[opening], _HORIZONS):
            if horizon > origin:
                # The changes count from one, so that SciPy's relative steps are shares of the sizes.
                arguments = (start - sizes, self.times <= horizon)
                best = least_squares(
                    misfit, np.ones(len(start)), diff_step=1e-5, xtol=1e-5, ftol=1e-4, max_nfev=15, args=arguments
                )
                start = start + (best.x - 1) * sizes
        return start


def opening_of(law: Dynamics, points: np.ndarray, fields: Mapping[str, np.ndarray]) -> Opening:
    """`points` has the one column t. A field is NaN where it has no sound reading."""
    times, measured, ends = points[:, 0], {field: np.isfinite(values) for field, values in fields.items()}, []
    for field in law.fields:
        levels = np.unique(times[measured[field]])
        count = max(int(_SHARE * len(levels)), _FEWEST * sum(state.field == field for state in law.rates))
        ends.append(levels[min(count, len(levels)) - 1])
    given = {field: measured[field] & (times <= max(ends)) for field in law.fields}
    if any(np.array_equal(rows, measured[field]) for field, rows in given.items()):
        raise InputError("The run's start takes all its readings, so none is left to predict. Measure at more times.")

    def smoothed(chosen: Mapping[str, np.ndarray], end: float) -> dict[str, Smooth]:
        box = np.array([[times.min()], [end]])
        return {field: smooth(points[rows], fields[field][rows], box, None, 0) for field, rows in chosen.items()}

    return Opening(law, times, fields, max(ends), given, smoothed(given, max(ends)), smoothed(measured, times.max()))
