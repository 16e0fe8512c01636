"""A first spline through the data, with no law. It sets the resolution, and it is where every law starts."""

import functools
import itertools
from dataclasses import replace

import numpy as np

from pdeready.fields.axis import Axis
from pdeready.fields.field import ROUGHNESS, Pilot, Slopes, cross_validated, freedom
from pdeready.fields.path_pilot import path_pilot
from pdeready.fields.spline import ALONG_T, ALONG_X, MOST_OPERATIONS, SplineField, operations, outnumber
from pdeready.problem.experiment import Experiment
from pdeready.problem.traits import changes_of

_CUBIC = np.full(2, ROUGHNESS)
_PILOT_OPERATIONS = MOST_OPERATIONS / 3  # the rest is left for refining
_USUAL_OPERATIONS = 6e7  # spent even where noise hides all detail, since a law brings detail out
_FEWEST_CELLS = 4
_MOST_SCANNED = 8192  # cells along one axis; scattered readings would otherwise allow one for each
_FAINT = 0.3  # of the deviation
_LEAST_CELLS = np.array([16, 10])


def _smoothed(field: SplineField, cutoff: np.ndarray) -> Pilot:
    """Penalised least squares, which halves a wave at the cutoff wavenumber of either axis."""
    experiment = field.experiment
    precision = experiment.precision
    signals = np.bincount(experiment.field, precision)
    penalties: list[Slopes] = [
        {(f, index): np.sqrt(signals[f] * field.areas) / k**ROUGHNESS}
        for f, (index, k) in itertools.product(range(field.fields), zip((ALONG_T, ALONG_X), cutoff, strict=True))
    ]
    data = field.data_hessian(precision)
    hessian = data + field.law_hessian(penalties) + 1e-9 * field.identity() * signals.min() / field.size
    factor = field.factor(hessian)
    weights = factor.backward(factor.forward(field.vjp_values((precision * experiment.values)[:, None])))[:, 0]
    return Pilot(field, weights, freedom(field, hessian, factor, data))


def _cutoff(experiment: Experiment, most_cells: np.ndarray, least_noise: float) -> np.ndarray:
    """By generalised cross-validation. Three rays are scanned first, since a fast signal leaves the start flat.

    The one along time is scanned to its end, so that a daily cycle is not lost behind a yearly one.
    """
    count, fields = len(experiment.values), len(experiment.scale)

    def cutoff_of(octaves: tuple[float, ...]) -> np.ndarray:
        return _FEWEST_CELLS * 2.0 ** np.array(octaves)

    @functools.cache
    def error(octaves: tuple[float, ...]) -> float:
        cutoff = cutoff_of(octaves)
        cells = np.clip(np.ceil(cutoff), _FEWEST_CELLS, most_cells).astype(int)
        if min(octaves) < -1 or np.any(cutoff > 3 * most_cells) or too_large(cells, _PILOT_OPERATIONS):
            return np.inf
        pilot = _smoothed(SplineField(experiment, [Axis.uniform(each, ROUGHNESS, 1) for each in cells]), cutoff)
        squares = experiment.kept * ((pilot.field.values(pilot.weights) - experiment.values) / experiment.errors) ** 2
        left = np.bincount(experiment.field, squares) / np.bincount(experiment.field) + least_noise**2
        return float(cross_validated(np.exp(np.log(left).mean()), pilot.freedom, count))

    def too_large(cells: np.ndarray, budget: float) -> bool:
        return operations(cells + _CUBIC, _CUBIC, fields) > budget or outnumber(cells, experiment)

    def beats(other: tuple[float, ...], best: tuple[float, ...]) -> bool:
        """More detail must gain a little, or correlated noise would be followed to the last reading."""
        return error(other) < error(best) - min(0.03 * error(best), 1e-3) * max(sum(other) - sum(best), 0)

    best: tuple[float, ...] = (0.0, 0.0)
    for ray in ((1, 0), (0, 1), (1, 1)):
        for step in itertools.count(1):
            point = (float(step * ray[0]), float(step * ray[1]))
            if too_large(np.minimum(cutoff_of(point), most_cells), _USUAL_OPERATIONS * 5) or np.isinf(error(point)):
                break
            if beats(point, best):
                best = point
            elif ray[1] and error(best) < 0.7 and sum(point) > sum(best):
                break
    for size in (1.0, 0.5):
        while True:
            around = [(best[0] + a * size, best[1] + b * size) for a, b in ((1, 0), (0, 1), (-1, 0), (0, -1), (1, 1))]
            if (better := next((point for point in around if beats(point, best)), None)) is None:
                break
            best = better
    return cutoff_of(best)


def spline_pilot(experiment: Experiment, orders: np.ndarray, least_noise: float, is_late: bool = False) -> Pilot:
    """`orders` are the highest derivatives that a law may take along each coordinate. `is_late` is for dead times."""
    if len(orders) == 1:
        return path_pilot(experiment, int(orders[0]), least_noise, is_late)
    degrees, fields = np.maximum(orders + 3, 4), len(experiment.scale)
    levels = np.array([len(np.unique(axis)) for axis in experiment.points.T])
    most_cells = np.clip(levels, _FEWEST_CELLS, _MOST_SCANNED)
    cutoff = _cutoff(experiment, most_cells, least_noise * experiment.change.min())
    if fields == 1 and experiment.change[0] < _FAINT:  # the steady part would hide what changes
        alone = replace(experiment, values=changes_of(experiment.points, experiment.values) / experiment.change)
        cutoff = np.maximum(cutoff, _cutoff(alone, most_cells, least_noise))

    def cells_at(fineness: float) -> np.ndarray:
        return np.clip(np.ceil(fineness * cutoff), _LEAST_CELLS, np.maximum(1.5 * levels, 2 * _LEAST_CELLS)).astype(int)

    def affordable(fineness: float) -> bool:
        budget = _USUAL_OPERATIONS * fields**2 if fineness > 1 else _PILOT_OPERATIONS
        return operations(cells_at(fineness) + degrees, degrees, fields) < budget

    fineness = max(filter(affordable, 1.1 ** np.arange(-20, 13)), default=0.0)
    axes = [Axis.uniform(*pair) for pair in zip(cells_at(fineness).tolist(), degrees.tolist(), strict=True)]
    coarse = bool(fineness < 1 and np.all(cells_at(fineness) < levels))
    return _smoothed(SplineField(experiment, axes), cutoff)._replace(coarse=coarse)
