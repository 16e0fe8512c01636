"""Recursive feature elimination with fixed shapes, so that it compiles, batches and runs inside a training step."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jax.typing import ArrayLike

from pdeready.errors import InputError


class RFEPath(NamedTuple):
    """The candidates of an elimination by their number of terms, from none to all.

    Attributes:
        coefficients: Shaped (terms + 1, terms). Row k is the least-squares fit of the k columns that lasted longest.
        residuals: Each row's squared residual over |target|², so that the first is 1.
    """

    coefficients: jax.Array
    residuals: jax.Array

    @property
    def rises(self) -> jax.Array:
        """For k from 1 up, the factor by which the residual rises when one more term goes."""
        return self.residuals[..., :-1] / self.residuals[..., 1:]

    @property
    def best(self) -> jax.Array:
        """The paper's choice of k: the one with the largest rise."""
        return 1 + self.rises.argmax(-1)


def rfe(
    columns: ArrayLike,
    target: ArrayLike,
    importance: str = "magnitude",
    *,
    allowed: ArrayLike = True,
    required: ArrayLike = False,
) -> RFEPath:
    """Recursive feature elimination: fit `columns @ c = target`, drop the least important column, and fit again.

    Args:
        columns: Any real matrix, shaped (rows, terms). The scale of a column does not matter.
        target: Shaped (rows,).
        importance: "magnitude" drops the smallest coefficient of the columns at unit length, as PDE-READ does.
            "optimal" drops the column that a refit misses least. It is static under `jax.jit`.
        allowed: For each column, whether it may be used. Rows for more terms than that repeat the fit of them all.
        required: For each column, whether it must be. Rows for fewer terms than that have none.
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
    allowed, required = jnp.asarray(allowed, bool), jnp.asarray(required, bool)
    if not {allowed.shape, required.shape} <= {(), columns.shape[1:]}:
        raise InputError(f"allowed and required take True or False for each of the {columns.shape[1]} columns.")
    return _rfe(columns, target, importance, allowed, required)


@functools.partial(jax.jit, static_argnums=2)
def _rfe(columns: jax.Array, target: jax.Array, importance: str, allowed: jax.Array, required: jax.Array) -> RFEPath:
    both = jnp.column_stack([columns, target])
    triangle, size = compressed(both.astype(jnp.promote_types(jnp.result_type(both, float), jnp.float32)))
    norms = jnp.maximum(jnp.linalg.norm(triangle, axis=0), jnp.finfo(triangle.dtype).tiny)
    step = functools.partial(_fit_and_drop, triangle / norms, required, importance)
    active, counts = jnp.broadcast_to(allowed | required, columns.shape[1:]), jnp.arange(1, columns.shape[1] + 1)
    with jax.default_matmul_precision("highest"):
        _, (coefficients, residuals) = lax.scan(step, active, counts, reverse=True)
    coefficients = jnp.pad(coefficients * (size[-1] / size[:-1]) * (norms[-1] / norms[:-1]), ((1, 0), (0, 0)))
    parts = coefficients, jnp.pad(residuals, (1, 0), constant_values=1)
    # Otherwise a NaN would pass as a fit with no terms.
    return RFEPath(*(jnp.where(jnp.isfinite(both).all(), part, jnp.nan) for part in parts))


def _fit_and_drop(triangle: Any, required: Any, importance: str, active: Any, count: Any) -> tuple[Any, tuple]:
    """The columns that are left for `count` - 1 terms, and the fit of `count`. The triangle's last is the target."""
    matrix, target, precision = triangle[:, :-1], triangle[:, -1], jnp.finfo(triangle.dtype)
    sides = jnp.column_stack([target, *[jnp.eye(len(target), dtype=target.dtype)] * (importance == "optimal")])
    # The default rcond grows with the size and would silently cut real directions.
    solution, _, rank, _ = jnp.linalg.lstsq(matrix * active, sides, rcond=float(10 * precision.eps))
    solution = jnp.where(active[:, None], solution, 0)
    cost, free = solution[:, 0] ** 2, active & ~required
    candidates = free
    if importance == "optimal":
        cost /= jnp.sum(solution[:, 1:] ** 2, 1) + precision.tiny
        # That cost holds for independent columns. One that the others can replace costs nothing, so it goes first.
        spare = jnp.where(free, 1 - jnp.sum(solution[:, 1:] * matrix.T, 1), 0)
        replaceable = (rank < active.sum()) & (spare.max() > 0.5 / len(active))
        candidates = free & (~replaceable | (spare > 0.1 * spare.max()))
    weakest = free & (jnp.arange(len(active)) == jnp.argmin(jnp.where(candidates, cost, jnp.inf)))
    coefficients = solution[:, 0] * (active.sum() <= count)
    residual = jnp.sum((matrix @ coefficients - target) ** 2) + precision.eps**2
    return active & ~(weakest & (active.sum() == count)), (coefficients, residual)


def compressed(columns: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The triangular factor of the columns over their sizes, and those sizes. Unscaled, squares could overflow."""
    size = jnp.abs(columns).max(0)
    size = jnp.where(size > 0, size, 1)
    with jax.default_matmul_precision("highest"):
        return jnp.linalg.qr(columns / size, mode="r"), size
