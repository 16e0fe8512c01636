"""The products of a library on the device, in float32."""

import math

import jax
import jax.numpy as jnp
import numpy as np

from pdeready.problem.columns import Gauge, Layout
from pdeready.runtime.devices import matmul
from pdeready.terms.algebra import Coordinate, Derivative, Factor, evaluate


def products(layout: Layout, frame: Gauge, raw: jax.Array) -> jax.Array:
    """From the raw atoms, shaped (products, points)."""
    atoms = raw * frame.gain[:, None] + frame.shift[:, None]
    functions = list(dict.fromkeys(f for product in layout.products for f in product if f not in layout.atoms))
    factors: list[Factor] = [*layout.atoms, *functions]

    def in_users_units(atom: Derivative | Coordinate) -> jax.Array:
        return atoms[factors.index(atom)] * frame.unit[factors.index(atom)]

    # Outside a function's own domain (the logarithm of a negative U) the term counts as zero.
    applied = [jnp.nan_to_num(evaluate(((1.0, (f,)),), in_users_units, jnp), posinf=0, neginf=0) for f in functions]
    rows = jnp.vstack(
        [atoms, *(jnp.broadcast_to(each, atoms[0].shape) for each in (*applied, jnp.ones((), atoms.dtype)))]
    )
    places = np.full((max(1, *map(len, layout.products)), len(layout.products)), len(factors))
    for p, product in enumerate(layout.products):
        places[: len(product), p] = [factors.index(factor) for factor in product]
    # Selecting by matrix products keeps the gradient free of scatters.
    selected = [matmul(select, rows) for select in np.eye(len(rows), dtype=np.float32)[places]]
    return math.prod(selected[1:], start=selected[0])
