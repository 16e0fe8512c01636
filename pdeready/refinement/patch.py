"""Windows made ready for refitting."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.spatial import KDTree

from pdeready.devices import place, rounded
from pdeready.networks.derivatives import evaluate_in_chunks
from pdeready.networks.jacobian import flatten
from pdeready.networks.mlp import Weights
from pdeready.problem.columns import Columns, spikes
from pdeready.problem.experiment import Experiment, Window
from pdeready.refinement.programs import Model, Site

_POOL_BATCHES = 8
_LEAST_CHUNKS = 32


@dataclass(frozen=True, eq=False)
class Patch:
    """A window with its device arrays.

    Attributes:
        counts: The observations of each field.
        spans: The library's terms as combinations of the site's basis.
        power: The mean square of each term.
        pool: Fixed points on which laws are scored, shaped (batches, points, coordinates), and the same on the device.
    """

    window: Window
    weights: Weights
    site: Site
    counts: np.ndarray
    spans: np.ndarray
    power: np.ndarray
    pool: np.ndarray
    placed_pool: list

    def draw(self, emphasis: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Collocation points from the pool, with their scales. Half go where the residual is large, as at a shock."""
        pool, count = self.pool.reshape(-1, self.pool.shape[-1]), self.pool.shape[1]
        chance = (1 + emphasis / emphasis.mean()) / (2 * len(pool))
        chosen = np.minimum(
            np.searchsorted(np.cumsum(chance), (np.arange(count) + rng.random(count)) / count), len(pool) - 1
        )
        return np.vstack([pool[chosen].T, (chance[chosen] * len(pool) * count) ** -0.5])


def patch_of(
    model: Model,
    columns: Columns,
    experiment: Experiment,
    window: Window,
    weights: Weights,
    most_rows: int | None,
    rng: np.random.Generator,
) -> Patch:
    anchor, equations, fields = flatten(weights), len(columns.library.forms[0]), len(experiment.scale)
    collocation = rounded(max(1024, int(1.4 * len(anchor) / equations)), 256)
    chunk = rounded(max(2048, int(1.4 * len(anchor))), 256)
    rows = window.rows[experiment.kept[window.rows]]
    rows = rng.permutation(rows)
    beyond = [rows[experiment.field[rows] == f][most_rows or len(rows) :] for f in range(fields)]
    rows = _sample_first(experiment, rows[~np.isin(rows, np.concatenate(beyond))], chunk)
    chunks = -(-len(rows) // chunk)
    capacity = max(_LEAST_CHUNKS, 1 << (chunks - 1).bit_length())
    data = np.pad(window.observations(experiment, rows), ((0, 0), (0, capacity * chunk - len(rows))))
    counts, sampled = (np.bincount(experiment.field[part], minlength=fields) for part in (rows, rows[:chunk]))

    frame, pool = columns.frame(experiment, window), window.domain.draw(_POOL_BATCHES * collocation, rng)
    values = np.nan_to_num(
        columns.values(frame, evaluate_in_chunks(weights, model.jets, pool[::3]), pool[::3]), posinf=0, neginf=0
    )
    values /= spikes(values[columns.plain()])
    power = np.mean(values**2, 1) + 1e-60
    unit = values / np.sqrt(power[:, None] * values.shape[1])
    root = np.linalg.cholesky(unit @ unit.T + 1e-8 * np.eye(len(unit)))
    basis = scipy.linalg.solve_triangular(root, columns.mix / np.sqrt(power)[:, None], lower=True)
    site = Site(
        weights,
        anchor,
        data.reshape(-1, capacity, chunk).swapaxes(0, 1),
        chunks,
        counts / np.maximum(sampled, 1),
        frame,
        basis,
    )
    pool = pool.reshape(_POOL_BATCHES, collocation, -1)
    placed = place([np.vstack([batch.T, np.ones(collocation)]) for batch in pool])
    return Patch(window, weights, place(site), counts, np.sqrt(power)[:, None] * root, power, pool, placed)


def _sample_first(experiment: Experiment, rows: np.ndarray, count: int) -> np.ndarray:
    """The rows, led by `count` of them that are spread evenly through each field's points."""
    if len(rows) <= count:
        return rows
    head = rows[: 32 * count]
    order = KDTree(experiment.points[head], leafsize=2).indices
    order = order[np.argsort(experiment.field[head[order]], kind="stable")]
    chosen = order[((np.arange(count) + 0.5) * len(order) / count).astype(int)]
    return np.concatenate([rows[chosen], np.delete(rows, chosen)])
