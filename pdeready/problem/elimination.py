"""Recursive feature elimination with fixed shapes, so that it compiles, batches and runs inside a training step."""

import functools
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import ArrayLike

from pdeready.errors import InputError


class Path(NamedTuple):
    """A candidate for each step of an elimination, from the densest to the sparsest.

    Attributes:
        coefficients: Shaped (steps, columns), zero for columns that are out.
        residual: Squared, over |target|².
        ratio: The next candidate's residual over this one's, or 0 for the steps left over at the end.
    """

    coefficients: Any
    residual: Any
    ratio: Any


def eliminate(matrix: Any, target: Any, allowed: Any, required: Any, importance: str, xp: ModuleType = jnp) -> Path:
    """Solve least squares, drop the least important column, and repeat until only required ones are left.

    Pass the triangular factor of a QR decomposition of [columns, target]: it has the same solutions and residuals.
    "magnitude" drops the smallest coefficient of the unit columns, "optimal" the column that a refit misses least.
    With NumPy as `xp` it runs on the host, which has float64 and compiles nothing.
    """
    precision = xp.finfo(matrix.dtype)
    norms = xp.maximum(xp.linalg.norm(matrix, axis=0), precision.tiny)
    size = xp.maximum(xp.linalg.norm(target), precision.tiny)
    matrix, target = matrix / norms, target / size
    sides = (
        target[:, None]
        if importance == "magnitude"
        else xp.column_stack([target, xp.eye(len(target), dtype=target.dtype)])
    )

    def step(active: Any, _: Any) -> tuple[Any, tuple]:
        # The default rcond grows with the size and would silently cut real directions.
        solution, _, rank, _ = xp.linalg.lstsq(matrix * active, sides, rcond=float(10 * precision.eps))
        solution = xp.where(active[:, None], solution, 0)  # JAX 0.7 solves a zero matrix with NaN
        coefficients = solution[:, 0]
        cost, free = coefficients**2, active & ~required
        candidates = free
        if importance == "optimal":
            cost /= xp.sum(solution[:, 1:] ** 2, 1) + precision.tiny
            # That cost holds for independent columns. One that the others can replace costs nothing, so it goes first.
            spare = xp.where(free, 1 - xp.sum(solution[:, 1:] * matrix.T, 1), 0)
            replaceable = (rank < active.sum()) & (spare.max() > 0.5 / len(active))
            candidates = free & (~replaceable | (spare > 0.1 * spare.max()))
        weakest = xp.argmin(xp.where(candidates, cost, xp.inf))
        left = active & (xp.arange(len(active)) != weakest) & free.any()
        residual = xp.sum((matrix @ coefficients - target) ** 2)
        return left, (coefficients, residual + precision.eps**2, active.any())

    scan: Callable = _scan_on_host if xp is np else lax.scan
    with jax.default_matmul_precision("highest"):
        _, (coefficients, residual, real) = scan(step, allowed, length=len(allowed))
    ratio = xp.where(real, xp.append(residual[1:], 1) / residual, 0)
    return Path(coefficients * size / norms, residual, ratio)


def _scan_on_host(step: Callable, state: Any, length: int) -> tuple[Any, list[np.ndarray]]:
    outputs = []
    for _ in range(length):
        state, output = step(state, None)
        outputs.append(output)
    return state, [np.array(each) for each in zip(*outputs, strict=True)]


class RFEPath(NamedTuple):
    """The candidates of an elimination by their number of terms, from none to all.

    Attributes:
        coefficients: Shaped (terms + 1, terms). Row k is the least-squares fit of the k columns that lasted longest.
        residuals: Each row's squared residual over |target|², so that the first is 1.
    """

    coefficients: jax.Array
    residuals: jax.Array

    @property
    def best(self) -> jax.Array:
        """The paper's choice of k: the one whose residual rises by the largest factor when one more term goes."""
        return 1 + jnp.argmax(self.residuals[..., :-1] / self.residuals[..., 1:], -1)


def rfe(columns: ArrayLike, target: ArrayLike, importance: str = "magnitude") -> RFEPath:
    """Recursive feature elimination: fit `columns @ c = target`, drop the least important column, and fit again.

    Args:
        columns: Any real matrix, shaped (rows, terms). The scale of a column does not matter.
        target: Shaped (rows,).
        importance: "magnitude" drops the smallest coefficient of the columns at unit length, as PDE-READ does.
            "optimal" drops the column that a refit misses least. It is static under `jax.jit`.
    """
    columns, target = jnp.asarray(columns), jnp.asarray(target)
    if columns.ndim != 2 or columns.size == 0 or target.shape != columns.shape[:1]:
        raise InputError(
            f"rfe takes columns shaped (rows, terms) and a target shaped (rows,), not {columns.shape} and "
            f"{target.shape}. For several targets, use jax.vmap."
        )
    if jnp.iscomplexobj(columns) or jnp.iscomplexobj(target):
        raise InputError("rfe takes real numbers. Stack the imaginary parts under the real ones.")
    if importance not in ("magnitude", "optimal"):
        raise InputError(f"importance must be 'magnitude' or 'optimal', not {importance!r}.")
    return _rfe(columns, target, importance)


@functools.partial(jax.jit, static_argnums=2)
def _rfe(columns: jax.Array, target: jax.Array, importance: str) -> RFEPath:
    both = jnp.column_stack([columns, target])
    triangle, size = compressed(both.astype(jnp.promote_types(jnp.result_type(both, float), jnp.float32)))
    every = jnp.ones(columns.shape[1], bool)
    path = eliminate(triangle[:, :-1], triangle[:, -1], every, ~every, importance)
    coefficients = jnp.pad(path.coefficients[::-1] * size[-1] / size[:-1], ((1, 0), (0, 0)))
    residuals = jnp.pad(path.residual[::-1], (1, 0), constant_values=1)
    # Otherwise a NaN would pass as a fit with no terms.
    return RFEPath(*(jnp.where(jnp.isfinite(both).all(), part, jnp.nan) for part in (coefficients, residuals)))


def compressed(columns: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The triangular factor of the columns over their sizes, and those sizes. Unscaled, squares could overflow."""
    size = jnp.abs(columns).max(0)
    size = jnp.where(size > 0, size, 1)
    with jax.default_matmul_precision("highest"):
        return jnp.linalg.qr(columns / size, mode="r"), size
