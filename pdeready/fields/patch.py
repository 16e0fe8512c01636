"""One window of a field beyond a line: U, and its tangent features, which are its derivatives by its own weights."""

import functools
import itertools
import operator
from collections.abc import Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse as sp

from pdeready.fields.field import Jet, Slopes
from pdeready.networks.derivatives import Jets, chunk_size, evaluate_in_chunks
from pdeready.networks.jacobian import linearised, unflatten
from pdeready.networks.mlp import Weights, continued, folded
from pdeready.problem.experiment import Experiment, Window
from pdeready.runtime.devices import Compiled, gathered, matmul, on_cpu, place, specialised, spread

NODES = 2048
_FEATURES = 700  # at most
_TESTED = 0.57  # test functions for each feature. With more, the features' own error would pass for a term
_BLOCK = 8192  # rows

Members = Sequence[tuple[np.ndarray, np.ndarray]]  # the points that each row averages, with their shares
Table = Any  # it stays on an accelerator. On a CPU it is NumPy's, whose products need no compiling


@specialised
def _jacobian(jets: Jets, weights: Weights, points: jax.Array, choice: jax.Array) -> jax.Array:
    """Of the entry of U's table that `choice`, shaped like that table, marks at each point."""
    return gathered(linearised(jets, weights, spread(points))[1](spread(choice)))


@Compiled
def _projected(jacobian: jax.Array, basis: jax.Array) -> jax.Array:
    return gathered(matmul(spread(jacobian).T, basis))


def _jacobians(jets: Jets, weights: Weights, members: Members, index: int, field: np.ndarray) -> Iterator[jax.Array]:
    """Shaped (weights, a chunk of the rows). `index` numbers one of the jets, and `field` has one for each row."""
    size = chunk_size()

    def of_one(points: np.ndarray, shares: np.ndarray, own: np.ndarray) -> jax.Array:
        choice = np.zeros((len(jets.indices), len(weights["last"]), size), np.float32)
        choice[index, own, np.arange(len(own))] = shares
        return _jacobian(jets, weights, *place((np.pad(points.T, ((0, 0), (0, size - len(own)))), choice)))

    for span in (slice(start, start + size) for start in range(0, len(field), size)):
        parts = (of_one(points[span], shares[span], field[span]) for points, shares in members if shares[span].any())
        yield functools.reduce(operator.add, parts)


def _alone(points: np.ndarray) -> Members:
    return [(points, np.ones(len(points)))]


def product(table: Table, other: Any) -> Table:
    """Where the table lies. In float32, so `other` is rounded to that."""
    return (np.matmul if isinstance(table, np.ndarray) else matmul)(table, other.astype(np.float32, copy=False))


def operations_for(experiments: Sequence[Experiment]) -> float:
    """About those of a search."""
    return 4.0 * _FEATURES**2 * sum(len(each.values) for each in experiments)


def compile_features(jets: Jets, network: Weights) -> None:
    """Compile what patches will need of any U that is shaped like this one."""
    placed, origin = place(folded(network)), _alone(np.zeros((1, len(jets.indices[0]))))
    for each in (jets.values_only(), jets):
        jacobian = next(_jacobians(each, placed, origin, 0, np.zeros(1, int)))
    _projected(jacobian, place(np.eye(len(jacobian), min(len(jacobian), _FEATURES))))


def _leading(rows: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The largest singular values, and their left vectors."""
    squares, axes = np.linalg.eigh(rows @ rows.T)
    return np.sqrt(np.maximum(squares[::-1][:most], 0)), axes[:, ::-1][:, :most]


class Patch:
    """Its features are the directions that move U's values most. The device computes each table once."""

    def __init__(self, experiment: Experiment, window: Window, network: Weights, jets: Jets, rng: np.random.Generator):
        self.experiment, self.window, self.network, self.jets = experiment, window, folded(network), jets
        self.nodes, self.fields = window.domain.draw(NODES, rng), len(experiment.scale)
        self._placed = place(self.network)
        sample = _jacobians(jets.values_only(), self._placed, _alone(self.nodes), 0, np.arange(NODES) % self.fields)
        rows = np.concatenate(jax.device_get(list(sample)), 1, dtype=float)
        self.basis = np.ascontiguousarray(_leading(rows, _FEATURES)[1], np.float32)
        self.size, self._placed_basis = self.basis.shape[1], place(self.basis)
        self._tables, self._tested = dict[Jet, Table](), dict[Jet, np.ndarray]()
        self._stated: dict[int, np.ndarray] = {}

    def _features(self, jets: Jets, members: Members, index: int, field: np.ndarray) -> Table:
        """Shaped (rows, features)."""
        parts = [_projected(each, self._placed_basis) for each in _jacobians(jets, self._placed, members, index, field)]
        return (np.concatenate(jax.device_get(parts)) if on_cpu() else jnp.concatenate(parts))[: len(field)]

    def _members(self, rows: np.ndarray) -> Members:
        return [(self.window.inside(points), shares) for points, shares in self.experiment.members(rows)]

    @functools.cached_property
    def _still_values(self) -> np.ndarray:
        rows, network = self.window.rows, functools.partial(continued, self.network, self.jets.activation)
        outputs = sum(network(points) * shares[:, None] for points, shares in self._members(rows))
        return np.asarray(outputs)[np.arange(len(rows)), self.experiment.field[rows]]

    @functools.cached_property
    def _still_jets(self) -> np.ndarray:
        return evaluate_in_chunks(self.network, self.jets, self.nodes)

    @functools.cached_property
    def _design(self) -> list[tuple[slice, Table]]:
        """In blocks of the window's rows, shaped (rows, features)."""
        spans = [slice(start, start + _BLOCK) for start in range(0, len(self.window.rows), _BLOCK)]
        blocks = [(span, self.window.rows[span]) for span in spans]
        jets, field = self.jets.values_only(), self.experiment.field
        return [(span, self._features(jets, self._members(rows), 0, field[rows])) for span, rows in blocks]

    def values(self, weights: np.ndarray) -> np.ndarray:
        return self._still_values + np.concatenate(jax.device_get([product(each, weights) for _, each in self._design]))

    def vjp_values(self, rows: Any) -> np.ndarray:
        """The transpose of `values`, from a dense or sparse (the window's rows, count) to (features, count)."""

        def pulled(own: Any, block: Table) -> Table:
            if sp.issparse(own) and isinstance(block, np.ndarray):
                return (own.astype(np.float32).T @ block).T
            return product(block.T, own.toarray() if sp.issparse(own) else own)

        return np.sum(jax.device_get([pulled(rows[span], block) for span, block in self._design]), 0, float)

    def _gram(self, precision: np.ndarray) -> np.ndarray:
        """On the host, rows of no weight cost nothing."""
        total = np.zeros((self.size, self.size))
        for (span, block), sign in itertools.product(self._design, (1, -1)):
            if (root := np.sqrt(np.maximum(sign * precision[span], 0), dtype=np.float32)).any():
                used = root > 0 if isinstance(block, np.ndarray) else slice(None)
                weighted = block[used] * root[used, None]
                total += sign * np.asarray(product(weighted.T, weighted))
        return total

    def data_hessian(self, precision: np.ndarray) -> np.ndarray:
        """Most calibrations only rescale each field's stated precisions, so their curvature is kept and corrected."""
        rows = self.window.rows
        given, field = self.experiment.precision[rows], self.experiment.field[rows]
        rest, total = precision[rows], np.zeros((self.size, self.size))
        for f in range(self.fields):
            stated = given * (field == f)
            factor = np.median(rest[stated > 0] / stated[stated > 0]) if stated.any() else 0.0
            alike = np.isclose(rest, factor * stated, rtol=1e-9, atol=0) & (stated > 0)
            if factor and 2 * np.count_nonzero(alike) > np.count_nonzero(stated):
                if f not in self._stated:
                    self._stated[f] = self._gram(stated)
                rest, total = np.where(alike, 0, rest - factor * stated), total + factor * self._stated[f]
        return total + self._gram(rest)

    def _unit(self, jet: Jet) -> float:
        return float(np.prod(self.window.half ** np.array(jet[1])))

    def _table(self, jet: Jet) -> Table:
        if jet not in self._tables:
            index, field = self.jets.indices.index(jet[1]), np.full(NODES, jet[0])
            self._tables[jet] = self._features(self.jets, _alone(self.nodes), index, field) / self._unit(jet)
        return self._tables[jet]

    def jet(self, weights: np.ndarray, jet: Jet) -> np.ndarray:
        still = self._still_jets[self.jets.indices.index(jet[1]), jet[0]] / self._unit(jet)
        return still + np.asarray(product(self._table(jet), weights))

    @functools.cached_property
    def tests(self) -> np.ndarray:
        """Orthonormal test functions, shaped (nodes, tests): the smoothest features, faded out towards the edges."""
        plain, each = (0,) * self.nodes.shape[1], self.size // self.fields
        faded = np.vstack([self._table((f, plain)).T[:each] for f in range(self.fields)]) * np.prod(
            1 - self.nodes**2, 1
        )
        sizes, axes = _leading(faded, int(_TESTED * each))
        sure = sizes > 1e-6 * sizes[0]  # the rest is rounding
        return (faded.T @ (axes[:, sure] / sizes[sure])).astype(np.float32)

    @functools.cached_property
    def _placed_tests(self) -> Table:
        return self.tests if on_cpu() else place(self.tests)

    def prepare(self) -> None:
        """Compute now what a search for laws will ask for."""
        for jet in itertools.product(range(self.fields), self.jets.indices):
            self.jet(np.zeros(self.size), jet)
        _ = self.tests

    def jacobian(self, slopes: Slopes) -> np.ndarray:
        """Of a tested residual, shaped (features, tests). A linear term needs no pass over the nodes."""
        constant = {jet for jet, slope in slopes.items() if np.ptp(slope) <= 1e-7 * abs(slope[0])}
        for jet in constant - self._tested.keys():
            self._tested[jet] = np.asarray(product(self._table(jet).T, self._placed_tests), float)
        total = np.zeros((self.size, self.tests.shape[1]))
        for jet in sorted(constant):
            total += slopes[jet][0] * self._tested[jet]
        if varying := [jet for jet in slopes if jet not in constant]:
            rows = (self._table(jet) * slopes[jet][:, None].astype(np.float32) for jet in varying)
            total += np.asarray(product(functools.reduce(operator.iadd, rows).T, self._placed_tests))
        return total

    def direction(self, weights: np.ndarray) -> Weights:
        """The change of U's weights that the features' weights stand for."""
        return unflatten(self.basis @ weights, jax.tree.map(np.zeros_like, self.network))

    def within(self, part: Window, rng: np.random.Generator) -> "Patch":
        """The same U on a part of the window, with features of its own."""
        first, bias = self.network["first"], self.network["bias"].copy()
        bias[0] += first @ self.window.inside(part.lower + part.half)
        network = self.network | {"first": first * part.half / self.window.half, "bias": bias}
        return Patch(self.experiment, part, network, self.jets, rng)
