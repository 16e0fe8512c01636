"""The instrument of one experiment: how it sampled, how noisy each reading is, and which errors readings share."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pdeready.criterion import Criterion
from pdeready.noise.correlation import Correlation, correlation_of
from pdeready.noise.effects import Effect, spans
from pdeready.noise.readings import Noise, noise_of
from pdeready.noise.sampling import Sampling
from pdeready.problem.experiment import Experiment


@dataclass(frozen=True, eq=False)
class Instrument:
    """`values`, `precision` and `side` have a row for each reading; the other tuples have an entry for each field.

    Correlated noise enters as in quasi-likelihood: `inflation` readings are worth one independent one. Each precision
    is divided by its field's `unit`, which is larger still by what may be a remainder or the field's own error.
    """

    samplings: tuple[Sampling, ...]
    noises: tuple[Noise, ...]
    inflation: np.ndarray
    unit: np.ndarray
    values: np.ndarray
    precision: np.ndarray
    effects: tuple[Effect, ...] = ()

    @functools.cached_property
    def side(self) -> np.ndarray:
        return np.concatenate([noise.side for noise in self.noises])

    @functools.cached_property
    def _clips(self) -> bool:
        return bool(self.side.any())

    @functools.cached_property
    def _root(self) -> np.ndarray:
        return np.sqrt(self.precision)

    @property
    def chance(self) -> float:
        """What one free weight gains by chance."""
        return float(np.mean(self.inflation / self.unit))

    def by_effect(self, values: np.ndarray) -> list[tuple[Effect, np.ndarray]]:
        """Each effect with its part of an array that has an entry for all their members."""
        return [(effect, values[span]) for effect, span in zip(self.effects, spans(self.effects), strict=True)]

    def used(self, variance: np.ndarray) -> list[Effect]:
        return [effect for effect, own in self.by_effect(variance) if own.any()]

    def root(self, readings: np.ndarray) -> np.ndarray:
        """The root of each precision. Beyond a clipped reading's stand-in, any prediction is as good as another."""
        return self._root * (self.side * (readings - self.values) <= 0) if self._clips else self._root

    def whitened(self, readings: np.ndarray) -> np.ndarray:
        """The misfit of predicted readings, whose sum of squares is chi-squared."""
        return self.root(readings) * (readings - self.values)

    def correlations(self, readings: np.ndarray, frequency: np.ndarray) -> list[Correlation]:
        misfit = self.whitened(readings)
        return [correlation_of(misfit[each.rows], each, frequency) for each in self.samplings]


def samplings_of(experiment: Experiment) -> tuple[Sampling, ...]:
    fields = range(len(experiment.change))
    return tuple(
        Sampling.of(experiment.points, np.flatnonzero(experiment.field == f), experiment.timed) for f in fields
    )


def calibrated(
    experiment: Experiment,
    samplings: Sequence[Sampling],
    readings: np.ndarray,
    freedom: float,
    frequency: np.ndarray,
    criterion: Criterion,
    shared: Mapping[int, Noise],
) -> Instrument:
    """The instrument that best explains how the data differ from the predicted `readings`.

    The fields with few readings have a noise that is `shared` with other runs.
    """
    kept, noises, inflation = experiment.screened(readings - experiment.values).kept, [], []
    doubt = []
    for f, sampling in enumerate(samplings):
        rows, own = sampling.rows, freedom * len(sampling.rows) / len(readings)
        neighbours = experiment.neighbours[rows, :2] - rows[0]
        columns = (experiment.values, readings, kept, experiment.errors)
        values, fitted, used, errors = (column[rows] for column in columns)
        change = experiment.change[f]
        counts = experiment.offset[f] + experiment.scale[f] * fitted if experiment.counted[f] else None
        noise = shared.get(f) or noise_of(
            values, fitted, used, errors, neighbours, sampling, own, criterion, change, counts
        )
        if experiment.exact[f]:  # else the law would bend it, and take the bend for its noise or for a remainder
            precision = np.full(len(rows), criterion.least_noise**-2 if values.any() else 1.0)
            noise, fitted = Noise(values, precision, 0 * values, 0.0), values
        found = correlation_of(np.sqrt(noise.precision) * (fitted - noise.values), sampling, frequency)
        noises.append(noise)
        inflation.append(max(found.variance * found.inflation / noise.filled, 1.0) if f not in shared else 1.0)
        doubt.append((found.remainder + criterion.own_error * noise.precision.sum()) / criterion.remainder_worth)
    values = np.concatenate([noise.values for noise in noises])
    unit = np.add(inflation, doubt)
    precision = np.concatenate([noise.precision / each for noise, each in zip(noises, unit, strict=True)])
    return Instrument(tuple(samplings), tuple(noises), np.array(inflation), unit, values, precision)
