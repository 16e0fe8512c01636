"""Recursive feature elimination with fixed shapes, so that it compiles, batches and runs inside a training step."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from pdeready.devices import matmul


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


def eliminate(matrix: jax.Array, target: jax.Array, allowed: Any, required: Any, importance: str) -> Path:
    """Solve least squares, drop the least important column, and repeat until only required ones are left.

    Pass the triangular factor of a QR decomposition of [columns, target]: it has the same solutions and residuals.
    "magnitude" drops the smallest coefficient of the unit columns, "optimal" the column that a refit misses least.
    """
    precision = jnp.finfo(matrix.dtype)
    norms = jnp.maximum(jnp.linalg.norm(matrix, axis=0), precision.tiny)
    size = jnp.maximum(jnp.linalg.norm(target), precision.tiny)
    matrix, target = matrix / norms, target / size
    sides = (
        target[:, None]
        if importance == "magnitude"
        else jnp.column_stack([target, jnp.eye(len(target), dtype=target.dtype)])
    )

    def step(active: jax.Array, _: None) -> tuple[jax.Array, tuple]:
        # The default rcond grows with the size and would silently cut real directions.
        solution = jnp.linalg.lstsq(matrix * active, sides, rcond=float(10 * precision.eps))[0]
        solution = jnp.where(active[:, None], solution, 0)  # JAX 0.7 solves a zero matrix with NaN
        coefficients = solution[:, 0]
        cost = coefficients**2
        if importance == "optimal":
            cost /= jnp.sum(solution[:, 1:] ** 2, 1) + precision.tiny
        weakest = jnp.argmin(jnp.where(active & ~required, cost, jnp.inf))
        left = active & (jnp.arange(len(active)) != weakest) & (active & ~required).any()
        residual = jnp.sum((matmul(matrix, coefficients) - target) ** 2)
        return left, (coefficients, residual + precision.eps**2, active.any())

    with jax.default_matmul_precision("highest"):
        _, (coefficients, residual, real) = lax.scan(step, allowed, length=len(allowed))
    ratio = jnp.where(real, jnp.append(residual[1:], 1) / residual, 0)
    return Path(coefficients * size / norms, residual, ratio)
