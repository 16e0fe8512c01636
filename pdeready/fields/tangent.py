"""Fields beyond a line, as U plus a combination of its tangent features in each window.

The features' high derivatives ripple, so they obey no law point by point. A law is therefore held in its weak form.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from pdeready.fields.field import GUARD, Jet, Slopes
from pdeready.fields.fitted_tangent import FittedTangent
from pdeready.fields.patch import NODES, Patch
from pdeready.runtime.threads import side_by_side
from pdeready.terms.algebra import Variables

_NARROW = 0.05  # the half-width of window that all the test functions together stand for
_RIDGE = 3.0  # in chi-squared, for a change of U's weights as large as one of them


class _BlockFactor:
    def __init__(self, blocks: np.ndarray, guard: float) -> None:
        def lower(block: np.ndarray) -> np.ndarray:
            guarded = block.copy()
            np.fill_diagonal(guarded, np.diag(block) * (1 + guard))
            return np.linalg.cholesky(guarded.T)  # SciPy's would hold the interpreter's lock

        self.lower = side_by_side(lower, blocks)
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

    costly = loose = False
    stretch = 1.0

    def __init__(self, patches: Sequence[Patch]) -> None:
        self.experiment, self.patches = patches[0].experiment, tuple(patches)
        self.nodes = np.vstack([p.window.lower + (p.nodes + 1) * p.window.half for p in patches])
        volumes = np.repeat([p.window.half.prod() * p.window.domain.covered.mean() for p in patches], NODES)
        self.shares, self.work = volumes / volumes.sum(), float(sum(patch.size**3 for patch in patches))

    def _parts(self, array: np.ndarray) -> list[np.ndarray]:
        """Each window's, along the last axis, which runs over the weights or the nodes."""
        return np.split(array, len(self.patches), -1)

    def values(self, weights: np.ndarray) -> np.ndarray:
        values = np.zeros(len(self.experiment.values))
        parts = side_by_side(Patch.values, self.patches, self._parts(weights))
        for patch, own in zip(self.patches, parts, strict=True):
            values[patch.window.rows] = own
        return values

    def slopes(self, weights: np.ndarray) -> None:
        return None

    def jet(self, weights: np.ndarray, jet: Jet) -> np.ndarray:
        return np.concatenate(side_by_side(lambda patch, own: patch.jet(own, jet), self.patches, self._parts(weights)))

    def vjp_values(self, rows: Any) -> np.ndarray:
        rows = rows.tocsr() if sp.issparse(rows) else rows
        return np.vstack(side_by_side(lambda patch: patch.vjp_values(rows[patch.window.rows]), self.patches))

    @functools.cached_property
    def _tests(self) -> list[np.ndarray]:
        return [patch.tests.astype(float) for patch in self.patches]

    def tested(self, rows: np.ndarray) -> np.ndarray:
        return np.concatenate(side_by_side(np.matmul, self._parts(rows), self._tests), -1)

    def jacobian(self, slopes: Slopes) -> list[np.ndarray]:
        parts = {jet: self._parts(slope) for jet, slope in slopes.items()}
        own = [{jet: each[k] for jet, each in parts.items()} for k in range(len(self.patches))]
        return side_by_side(Patch.jacobian, self.patches, own)

    def vjp(self, jacobian: list[np.ndarray], rows: np.ndarray) -> np.ndarray:
        parts = np.split(rows.T, np.cumsum([block.shape[1] for block in jacobian[:-1]], dtype=int))
        return np.vstack([block @ part for block, part in zip(jacobian, parts, strict=True)])

    def data_hessian(self, precision: np.ndarray) -> np.ndarray:
        return np.array(side_by_side(lambda patch: patch.data_hessian(precision), self.patches))

    def law_hessian(self, jacobians: Sequence[list[np.ndarray]]) -> np.ndarray:
        def square(out: np.ndarray, *equations: np.ndarray) -> None:
            np.matmul(joined := np.hstack(equations), joined.T, out=out)

        hessian = np.empty((len(self.patches), *[self.patches[0].size] * 2))
        side_by_side(square, hessian, *jacobians)
        return hessian

    def matrix(self, hessian: np.ndarray) -> sp.dia_array:
        """Of a prior, which is diagonal."""
        return sp.diags_array(np.diagonal(hessian, axis1=1, axis2=2).ravel())

    def factor(self, hessian: np.ndarray, guard: float = GUARD) -> _BlockFactor:
        return _BlockFactor(hessian, guard)

    def averages(self, values: np.ndarray, widths: tuple[float, float], centred: bool) -> np.ndarray:
        """Scattered nodes fill no narrow window. The wider one is asked for, the fewer test functions stand for it."""
        pairs, share = zip(self._parts(values * np.sqrt(self.shares)), self._tests, strict=True), _NARROW / widths[0]
        return np.hstack([own @ tests[:, : int(share * tests.shape[1]) + 1] for own, tests in pairs])

    def frequency(self, weights: np.ndarray) -> np.ndarray:
        axes, fields = np.eye(self.nodes.shape[1], dtype=int).tolist(), range(len(self.experiment.scale))
        squares = [np.mean([self.shares @ self.jet(weights, (f, tuple(axis))) ** 2 for f in fields]) for axis in axes]
        return np.maximum(np.sqrt(squares), np.pi / 2)

    def prior(self, weights: np.ndarray, governed: Sequence[int]) -> np.ndarray:
        return np.array([np.eye(patch.size) * _RIDGE for patch in self.patches])

    def finer(self, residual: np.ndarray) -> list:
        """The pilot has chosen the windows."""
        return []

    def unlocked(self, residual: np.ndarray) -> "TangentField":
        return self

    def adopted(self, other: "TangentField", weights: np.ndarray) -> np.ndarray:
        return weights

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
            directions=tuple(map(Patch.direction, self.patches, self._parts(weights))),
        )
