"""A first spline along one coordinate, with no law. Each field gets its own smoothness."""

import numpy as np

from pdeready.fields.field import ROUGHNESS, Pilot, Slopes, cross_validated, freedom
from pdeready.fields.path import MOST_CELLS, PathField, axis_for
from pdeready.problem.experiment import Experiment

_LEAST_CELLS = 24
_SEEN = 0.2  # of a field's variance: the error of prediction under which its own readings show its course
_MOST_USED = 0.6  # effective weights for each reading
_FINENESS = 3.0  # cells for each unit of the cutoff: a law brings out detail that noise hides, and is held firmly


def _smoothed(field: PathField, cutoffs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Penalised least squares, which halves a wave at each field's cutoff. Also each field's effective weights."""
    experiment = field.experiment
    precision = experiment.precision
    signals = np.bincount(experiment.field, precision)
    penalties: list[Slopes] = [
        {(f, (ROUGHNESS,)): np.sqrt(signals[f] * field.areas) * (field.stretch / k) ** ROUGHNESS}
        for f, k in enumerate(cutoffs)
    ]
    data = field.data_hessian(precision)
    hessian = data + field.law_hessian(penalties) + 1e-9 * field.identity() * signals.min() / field.size
    factor = field.factor(hessian)
    weights = factor.backward(factor.forward(field.vjp_values((precision * experiment.values)[:, None])))[:, 0]
    return weights, np.array([freedom(field, hessian, factor, data * own[:, None]) for own in np.eye(field.fields)])


def _cutoffs(experiment: Experiment, least_noise: float) -> np.ndarray:
    """By generalised cross-validation, scanned to the end, since a fast signal leaves the start flat."""
    counts = np.bincount(experiment.field)
    most = min(2 * len(experiment.levels[0][0]), MOST_CELLS // 2)
    cutoffs, errors = 2.0 ** np.arange(1, np.log2(most), 0.5), []
    affordable = np.full(len(counts), cutoffs[0])
    for cutoff in cutoffs:
        field = PathField(experiment, axis_for(experiment, max(int(cutoff), 8), ROUGHNESS), 0 * counts)
        weights, used = _smoothed(field, np.full(len(counts), cutoff))
        squares = experiment.kept * ((field.values(weights) - experiment.values) / experiment.errors) ** 2
        left = np.bincount(experiment.field, squares) / counts + least_noise**2
        errors.append(cross_validated(left, used, counts))
        affordable[used < _MOST_USED * counts] = cutoff
    best, seen = cutoffs[np.argmin(errors, 0)], np.min(errors, 0) < _SEEN
    # Alone, a field with few readings passes for noise. It is likely to keep the pace of the others.
    return np.where(seen, best, np.maximum(best, np.minimum(affordable, best.max(where=seen, initial=0))))


def path_pilot(experiment: Experiment, order: int, least_noise: float, is_late: bool) -> Pilot:
    """`order` is the highest derivative that a law may take. Where an input `is_late`, it may step anywhere."""
    cutoffs = _cutoffs(experiment, least_noise)
    cells = 2 * len(experiment.levels[0][0]) if is_late and len(experiment.jumps) else _FINENESS * cutoffs.max()
    axis = axis_for(experiment, int(np.clip(cells, _LEAST_CELLS, MOST_CELLS // 2)), max(order, 2) + 4)
    weights, detail = _smoothed(PathField(experiment, axis, 0 * cutoffs), cutoffs)
    return Pilot(PathField(experiment, axis, detail), weights, float(detail.sum()))
