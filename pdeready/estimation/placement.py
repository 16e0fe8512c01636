"""What one more sensor on a line would tell about the coefficients, by the objective's quadratic model."""

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from pdeready.estimation.objective import Piece
from pdeready.estimation.posterior import FieldPosterior
from pdeready.fields.spline import SplineField
from pdeready.noise.effects import spans


def readings_per_sensor(piece: Piece, f: int) -> float:
    """Scattered points count as a square grid."""
    sampling = piece.instrument.samplings[f]
    if sampling.sensor is not None:
        return len(sampling.rows) / (int(sampling.sensor.max()) + 1)
    return float(min(sampling.turn.max() + 1, np.sqrt(len(sampling.rows))))


def _record(piece: Piece, field: SplineField, f: int) -> np.ndarray:
    """A usual sensor's whitened record as rows over the splines in time. However long, it needs no more than those."""
    rows = piece.instrument.samplings[f].rows
    basis = field.axes[0].basis(piece.experiment.points[rows, 0])
    precision = np.median(piece.instrument.precision[rows]) * readings_per_sensor(piece, f) / len(rows)
    sizes, axes = np.linalg.eigh(precision * (basis.T @ basis).toarray())
    seen = sizes > 1e-9 * sizes[-1]
    return (axes[:, seen] * np.sqrt(sizes[seen])).T


def _faults(
    piece: Piece, field: SplineField, f: int, weights: np.ndarray, variance: np.ndarray, x: float
) -> np.ndarray:
    """A new sensor is as far off as the others: columns over the splines in time, one deviation of each error."""
    table, effects = field.table(weights)[..., f], piece.instrument.effects
    value, slope = (table @ field.axes[1].basis(np.array([x]), order).toarray()[0] for order in (0, 1))
    columns = [np.zeros(len(value))]
    for effect, span in zip(effects, spans(effects), strict=True):
        if effect.field == f and effect.kind in ("offset", "gain", "shift"):
            shape = {"offset": np.ones(len(value)), "gain": value + effect.carrier[0], "shift": slope}[effect.kind]
            columns.append(np.sqrt(variance[span].mean()) * shape)
    return np.transpose(columns)


def errors_with_sensor(
    posterior: FieldPosterior, weights: np.ndarray, variance: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """For a sensor of every field at each scaled place, the coefficients' new variances over their present ones."""
    piece, field = posterior.linear.piece, posterior.linear.piece.field
    assert isinstance(field, SplineField)
    records, found = [_record(piece, field, f) for f in range(field.fields)], []
    for x in places:
        across = field.axes[1].basis(np.array([x]))
        blocks = [sp.kron(*[(record, across)[k] for k in field.order]) for record in records]
        rows = sp.vstack([sp.kron(block, np.eye(field.fields)[[f]]) for f, block in enumerate(blocks)])
        own = posterior.linear.factor.forward(rows.T.toarray())
        faults = [record @ _faults(piece, field, f, weights, variance, x) for f, record in enumerate(records)]
        # The record must also pay for all else that is unknown: the start, the ends and the sensors' errors.
        other = np.hstack([own.T @ posterior.by_effects, scipy.linalg.block_diag(*faults)])
        noise, signal = np.eye(len(other)) + own.T @ own + other @ other.T, own.T @ posterior.by_law
        information = np.eye(signal.shape[1]) + signal.T @ np.linalg.solve(noise, signal)
        covariance = posterior.root @ np.linalg.solve(information, posterior.root.T)
        found.append(np.diag(covariance) / np.sum(posterior.root**2, 1))
    return np.array(found)
