"""Fields beyond a line, as U plus a combination of its tangent features: its derivatives by its own weights."""

import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy.linalg
import scipy.sparse as sp

from pdeready.devices import gathered, place, specialised, spread
from pdeready.estimation.field import GUARD, Jet, Pilot, Slopes, bump
from pdeready.networks.derivatives import Jets, chunk_size, evaluate_in_chunks
from pdeready.networks.fitted_tangent import FittedTangent
from pdeready.networks.jacobian import flatten, linearised, unflatten
from pdeready.networks.mlp import Weights, continued, folded, forward
from pdeready.problem.experiment import Experiment, Window
from pdeready.terms.algebra import Variables

_FEATURES = 700  # in each window, at most
_NODES = 3072  # in each window
_WINDOWS = 400  # of the weak form
_BLOCK = 8192  # rows
_SAMPLE = 6144  # rows that give a whole field its curvature, which need only be rough
_RIDGE = 1.0  # in chi-squared, for a change of U's weights as large as one of them


@specialised
def _jacobian(jets: Jets, weights: Weights, points: jax.Array, choice: jax.Array) -> jax.Array:
    """Of the entry of U's table that `choice`, shaped like that table, marks at each point."""
    return gathered(linearised(jets, weights, spread(points))[1](spread(choice)))


@specialised
def _gradient(activation: str, weights: Weights, points: jax.Array, factors: jax.Array) -> jax.Array:
    """Of the sum of U's outputs times the factors."""
    return flatten(jax.grad(lambda w: jnp.sum(factors * forward(w, activation, points)))(weights), jnp)


def _combined(jets: Jets, weights: Weights, points: np.ndarray, choice: np.ndarray) -> np.ndarray:
    """Shaped (weights, points)."""
    size, count, placed = chunk_size(), len(points), place(weights)
    points, choice = (np.pad(each, [(0, 0)] * (each.ndim - 1) + [(0, -count % size)]) for each in (points.T, choice))
    spans = [slice(start, start + size) for start in range(0, count, size)]
    parts = [_jacobian(jets, placed, place(points[:, span]), place(choice[..., span])) for span in spans]
    return np.concatenate(jax.device_get(parts), 1)[:, :count]


def _features(jets: Jets, weights: Weights, points: np.ndarray, index: int, field: np.ndarray) -> np.ndarray:
    """`index` numbers one of the jets."""
    choice = np.zeros((len(jets.indices), len(weights["last"]), len(points)), np.float32)
    choice[index, field, np.arange(len(points))] = 1
    return _combined(jets, weights, points, choice)


class _Patch:
    """One window: U, and what a change of its weights adds to first order. Tables are computed when first read."""

    def __init__(
        self, experiment: Experiment, window: Window, network: Weights, jets: Jets, nodes: np.ndarray, whole: bool
    ):
        self.experiment, self.window, self.network, self.jets, self.nodes = (
            experiment,
            window,
            folded(network),
            jets,
            nodes,
        )
        self.basis, self.tables = None, dict[Jet, np.ndarray]()
        self.latest, self.linear = (b"", np.zeros(0)), dict[int, tuple[Slopes, np.ndarray]]()
        if not whole:  # only the directions that move U's values most
            sample = self._reduced(jets.values_only(), nodes, 0, np.arange(_NODES) % len(experiment.scale)).astype(
                float
            )
            self.basis = np.linalg.eigh(sample @ sample.T)[1][:, ::-1][:, :_FEATURES].astype(np.float32)
        self.size = len(flatten(self.network)) if self.basis is None else self.basis.shape[1]

    def _reduced(self, jets: Jets, points: np.ndarray, index: int, field: np.ndarray) -> np.ndarray:
        features = _features(jets, self.network, points, index, field)
        return features if self.basis is None else self.basis.T @ features

    def moved(self, weights: np.ndarray) -> Weights:
        return dict(jax.tree.map(np.add, self.network, self.direction(weights)))

    def _outputs(self, network: Weights) -> np.ndarray:
        rows = self.window.rows
        outputs = continued(network, self.jets.activation, self.window.inside(self.experiment.points[rows]))
        return outputs[np.arange(len(rows)), self.experiment.field[rows]]

    @functools.cached_property
    def _still(self) -> tuple[np.ndarray, np.ndarray]:
        return self._outputs(self.network), evaluate_in_chunks(self.network, self.jets, self.nodes)

    def values(self, weights: np.ndarray) -> np.ndarray:
        return (
            self._outputs(self.moved(weights)) if self.basis is None else self._still[0] + _times(self.design, weights)
        )

    def _design(self, rows: np.ndarray) -> np.ndarray:
        points, field = self.window.inside(self.experiment.points), self.experiment.field
        blocks = np.array_split(rows, len(rows) // _BLOCK + 1)
        return np.hstack([self._reduced(self.jets.values_only(), points[each], 0, field[each]) for each in blocks])

    @functools.cached_property
    def design(self) -> np.ndarray:
        return self._design(self.window.rows)

    def pull_values(self, values: np.ndarray) -> np.ndarray:
        rows = self.window.rows
        if self.basis is not None:
            return np.einsum("kn,nc->kc", self.design, values[rows], dtype=float)
        marks = np.arange(len(self.experiment.scale))[:, None] == self.experiment.field[rows]
        network, points = place(self.network), place(self.window.inside(self.experiment.points[rows]).T)
        parts = [_gradient(self.jets.activation, network, points, place(marks * each)) for each in values[rows].T]
        return np.stack(jax.device_get(parts), 1, dtype=float)

    def data_curvature(self, precision: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        rows = self.window.rows
        if self.basis is None:
            chosen = rng.permutation(rows)[:_SAMPLE]
            part = self._design(chosen) * np.sqrt(precision[chosen] * len(rows) / len(chosen)).astype(np.float32)
            return (part @ part.T).astype(float)
        blocks = (slice(start, start + _BLOCK) for start in range(0, len(rows), _BLOCK))
        return np.asarray(sum(a @ a.T for a in (self.design[:, k] * np.sqrt(precision[rows[k]]) for k in blocks)))

    def _unit(self, jet: Jet) -> float:
        return float(np.prod(self.window.half ** np.array(jet[1])))

    def table(self, jet: Jet) -> np.ndarray:
        if jet not in self.tables:
            features = self._reduced(self.jets, self.nodes, self.jets.indices.index(jet[1]), np.full(_NODES, jet[0]))
            self.tables[jet] = features / self._unit(jet)
        return self.tables[jet]

    def jet(self, weights: np.ndarray, jet: Jet) -> np.ndarray:
        place = self.jets.indices.index(jet[1]), jet[0]
        if self.basis is not None:
            return self._still[1][place] / self._unit(jet) + _times(self.table(jet), weights)
        if self.latest[0] != weights.tobytes():
            self.latest = weights.tobytes(), evaluate_in_chunks(self.moved(weights), self.jets, self.nodes)
        return self.latest[1][place] / self._unit(jet)

    def jacobian(self, slopes: Slopes, nodes: slice) -> np.ndarray:
        """That of a whole field takes one pass and is kept, since the field is used for one step and one law."""
        if self.basis is not None:
            tables = (self.table(jet) * slope[nodes].astype(np.float32) for jet, slope in slopes.items())
            return np.asarray(sum(tables), float)
        if id(slopes) not in self.linear:
            choice = np.zeros((len(self.jets.indices), len(self.experiment.scale), _NODES), np.float32)
            for jet, slope in slopes.items():
                choice[self.jets.indices.index(jet[1]), jet[0]] = slope[nodes] / self._unit(jet)
            self.linear[id(slopes)] = slopes, _combined(self.jets, self.network, self.nodes, choice).astype(float)
        return self.linear[id(slopes)][1]

    def direction(self, weights: np.ndarray) -> Weights:
        """The change of U's weights that the features' weights stand for."""
        return unflatten(
            weights if self.basis is None else self.basis @ weights, jax.tree.map(np.zeros_like, self.network)
        )


def _times(table: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """In float64, since the features cancel each other, and without a copy of the table."""
    return np.einsum("kn,k->n", table, weights, dtype=float)


class _BlockFactor:
    def __init__(self, blocks: np.ndarray) -> None:
        self.lower = [scipy.linalg.cholesky(block, lower=True, check_finite=False) for block in blocks]
        self.log_determinant = float(2 * sum(np.log(np.diag(each)).sum() for each in self.lower))
        if not np.isfinite(self.log_determinant):
            raise np.linalg.LinAlgError("The curvature is not finite.")

    def _solved(self, sides: np.ndarray, transposed: int) -> np.ndarray:
        pairs = zip(self.lower, np.split(sides, len(self.lower)), strict=True)
        return np.vstack([scipy.linalg.solve_triangular(a, b, transposed, True, check_finite=False) for a, b in pairs])

    def forward(self, sides: np.ndarray) -> np.ndarray:
        return self._solved(sides, 0)

    def backward(self, sides: np.ndarray) -> np.ndarray:
        return self._solved(sides, 1)


class TangentField:
    """Weights run over (window, feature). Windows share nothing, so a curvature is a stack of their blocks."""

    costly = False
    expanded = True

    def __init__(
        self,
        experiment: Experiment,
        networks: Sequence[tuple[Window, Weights]],
        jets: Jets,
        seed: int,
        whole: bool = False,
    ) -> None:
        """The seed draws the nodes. A `whole` field is U itself with all its weights changed, and is not linear."""
        self.experiment, self.jets, self.seed, rng = experiment, jets, seed, np.random.default_rng(seed)
        self.patches = [
            _Patch(experiment, w, network, jets, w.domain.draw(_NODES, rng), whole) for w, network in networks
        ]
        self.size, self.whole = sum(patch.size for patch in self.patches), whole
        self.spans = [slice(k * _NODES, (k + 1) * _NODES) for k in range(len(networks))]
        self.nodes = np.vstack([p.window.lower + (p.nodes + 1) * p.window.half for p in self.patches])
        volumes = np.repeat([p.window.half.prod() * p.window.domain.covered.mean() for p in self.patches], _NODES)
        self.shares, self.centres = volumes / volumes.sum(), rng.permutation(self.nodes)[:_WINDOWS]

    def moved(self, weights: np.ndarray, seed: int, whole: bool) -> "TangentField":
        """Linearised again, around the networks to which these weights lead."""
        networks = [(p.window, p.moved(own)) for p, own in self._own(weights)]
        return TangentField(self.experiment, networks, self.jets, seed, whole)

    def _own(self, weights: np.ndarray) -> list[tuple[_Patch, np.ndarray]]:
        return list(zip(self.patches, np.split(weights, len(self.patches)), strict=True))

    def values(self, weights: np.ndarray) -> np.ndarray:
        values = np.zeros(len(self.experiment.values))
        for patch, own in self._own(weights):
            values[patch.window.rows] = patch.values(own)
        return values

    def slope(self, weights: np.ndarray) -> None:
        return None

    def jet(self, weights: np.ndarray, jet: Jet) -> np.ndarray:
        return np.concatenate([patch.jet(own, jet) for patch, own in self._own(weights)])

    def pull_values(self, rows: Any) -> np.ndarray:
        if sp.issparse(rows):
            return np.vstack([(rows.tocsr()[p.window.rows].T @ p.design.T).T for p in self.patches])
        return np.vstack([patch.pull_values(rows) for patch in self.patches])

    def pull(self, slopes: Slopes, rows: np.ndarray) -> np.ndarray:
        if len(rows) > 1 or self.whole:
            return np.vstack(
                [p.jacobian(slopes, s) @ rows[:, s].T for p, s in zip(self.patches, self.spans, strict=True)]
            )
        parts = [
            sum(
                np.einsum("kn,n->k", patch.table(jet), slope[span] * rows[0, span], dtype=float)
                for jet, slope in slopes.items()
            )
            for patch, span in zip(self.patches, self.spans, strict=True)
        ]
        return np.concatenate(parts)[:, None]

    def data_curvature(self, precision: np.ndarray) -> np.ndarray:
        rng = np.random.default_rng(self.seed)
        return np.array([patch.data_curvature(precision, rng) for patch in self.patches])

    def law_curvature(self, equations: Sequence[Slopes]) -> np.ndarray:
        pairs = zip(self.patches, self.spans, strict=True)
        return np.array([sum(a @ a.T for a in (p.jacobian(each, s) for each in equations)) for p, s in pairs])

    def matrix(self, curvature: np.ndarray) -> sp.dia_array:
        """Of a prior, which is diagonal."""
        return sp.diags_array(np.diagonal(curvature, axis1=1, axis2=2).ravel())

    def factor(self, curvature: np.ndarray, guard: float = GUARD) -> _BlockFactor:
        return _BlockFactor(curvature * (1 + guard * np.eye(curvature.shape[1])))

    def averages(self, values: np.ndarray, widths: tuple[float, float], centred: bool) -> np.ndarray:
        """Scattered nodes fill no narrow window, and no window is centred."""
        reach = np.maximum([widths[0], *[widths[1]] * (self.nodes.shape[1] - 1)], 0.4) * 1.5
        kernel = np.prod([bump((self.nodes[:, k, None] - self.centres[:, k]) / reach[k]) for k in range(len(reach))], 0)
        return (values * self.shares) @ kernel

    def frequency(self, weights: np.ndarray) -> np.ndarray:
        axes, fields = np.eye(self.nodes.shape[1], dtype=int).tolist(), range(len(self.experiment.scale))
        squares = [np.mean([self.shares @ self.jet(weights, (f, tuple(axis))) ** 2 for f in fields]) for axis in axes]
        return np.maximum(np.sqrt(squares), np.pi / 2)

    def prior(self, weights: np.ndarray, governed: Sequence[int]) -> np.ndarray:
        return np.array([np.eye(patch.size) * _RIDGE for patch in self.patches])

    def finer(self, residual: np.ndarray) -> list:
        return []

    def adopted(self, other: "TangentField", weights: np.ndarray) -> np.ndarray:
        """U itself is the best start for any law."""
        return np.zeros(self.size)

    def fitted(self, weights: np.ndarray, variables: Variables) -> FittedTangent:
        own, windows = self.experiment, [patch.window for patch in self.patches]
        span = (own.upper - own.lower) / 2
        return FittedTangent(
            variables,
            lower=own.lower + span * (np.array([window.lower for window in windows]) + 1),
            upper=own.lower + span * (np.array([window.upper for window in windows]) + 1),
            offset=np.tile(own.offset, (len(windows), 1)),
            scale=np.tile(own.scale, (len(windows), 1)),
            weights=tuple(p.network for p in self.patches),
            activation=self.patches[0].jets.activation,
            directions=tuple(p.direction(w) for p, w in self._own(weights)),
        )


def tangent_pilot(field: TangentField) -> Pilot:
    """Ridge regression in each window, with the ridge that generalised cross-validation prefers."""
    experiment = field.experiment
    precision = experiment.kept / experiment.errors**2
    misfit = experiment.values - field.values(np.zeros(field.size))
    pulls = np.split(field.pull_values((precision * misfit)[:, None])[:, 0], len(field.patches))
    weights, freedom = [], 0.0
    for patch, block, pull in zip(field.patches, field.data_curvature(precision), pulls, strict=True):
        (sizes, axes), rows = np.linalg.eigh(block), patch.window.rows
        ridges, along = sizes[-1] * np.logspace(-12, -2, 41)[:, None], axes.T @ pull
        sizes = np.maximum(sizes, 0)
        left = precision[rows] @ misfit[rows] ** 2 - np.sum(along**2 * (sizes + 2 * ridges) / (sizes + ridges) ** 2, 1)
        used = np.sum(sizes / (sizes + ridges), 1)
        best = np.argmin(np.maximum(left, 0) / np.maximum(1 - 1.4 * used / len(rows), 1e-3) ** 2)
        weights.append(axes @ (along / (sizes + ridges[best])))
        freedom += used[best]
    return Pilot(field, np.concatenate(weights), freedom)
