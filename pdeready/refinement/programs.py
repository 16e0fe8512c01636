"""The compiled pieces of a Levenberg-Marquardt step in one window. All of it is float32 and stays on the device.

The objective is chi-squared of the data + the weighted squared residual of the law + |weights - anchor|².
Gradients use all the data. Curvature uses their first chunk, which is a fair sample of the rest.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from pdeready.devices import Compiled, gathered, matmul, specialised, spread
from pdeready.learning.loss import misfit
from pdeready.networks.derivatives import Jets
from pdeready.networks.jacobian import linearised, unflatten
from pdeready.problem.columns import Frame, Layout

_ROUNDING = 1e-6  # of the diagonal: what float32 leaves uncertain in a Gram matrix


@dataclass(frozen=True)
class Model:
    jets: Jets
    layout: Layout


class Site(NamedTuple):
    """A window on the device.

    Attributes:
        like: U's weights, for their shapes and their fixed activations.
        data: Observations, shaped (capacity, rows of an observation, chunk). The first `chunks` are in use.
        stands_for: How many observations of each field one in the first chunk represents.
        basis: Combinations of the products that span the library and are nearly orthonormal, as float32 needs.
    """

    like: Any
    anchor: Any
    data: Any
    chunks: Any
    stands_for: Any
    frame: Frame
    basis: Any


class Misfit(NamedTuple):
    """Sums of squares by field, half the gradient of chi-squared, and the first chunk's weighted misfit."""

    squares: Any
    gradient: Any
    sample: Any


class Linear(NamedTuple):
    """The Jacobian (weights, rows) of the law's residual and of the sample's misfit, with what follows from it."""

    jacobian: Any
    gram: Any
    columns: Any
    residual: Any
    gradient: Any
    unseen: Any  # the part of the gradient that those rows do not account for


class Reduced(NamedTuple):
    """With U's weights eliminated, a move d in the basis changes the objective by d'Id + 2 slope'd + gain."""

    information: Any
    slope: Any
    gain: Any


def _fields(rows: jax.Array, count: int) -> jax.Array:
    return (rows[-3] == jnp.arange(count)[:, None]) * rows[-1]


def _sample_scale(site: Site, precision: jax.Array) -> jax.Array:
    return jnp.sum(_fields(site.data[0], len(precision)) * jnp.sqrt(precision * site.stands_for)[:, None], 0)


@specialised
def data_misfit(model: Model, site: Site, vector: jax.Array, precision: jax.Array) -> Misfit:
    def add(done: jax.Array, sums: tuple) -> tuple:
        rows = spread(site.data[site.chunks - 1 - done])
        residual, pull = jax.vjp(lambda v: misfit(model.jets, unflatten(v, site.like), rows), vector)
        by_field = _fields(rows, len(precision)) * residual
        return (
            sums[0] + (by_field * residual).sum(1),
            sums[1] + pull((precision[:, None] * by_field).sum(0))[0],
            residual,
        )

    zeros = jnp.zeros_like(precision), jnp.zeros_like(vector), jnp.zeros_like(site.data[0, 0])
    squares, gradient, residual = lax.fori_loop(0, site.chunks, add, zeros)
    return gathered(Misfit(squares, gradient, residual * _sample_scale(site, precision)))


@specialised
def law_residual(model: Model, site: Site, vector: jax.Array, points: jax.Array, law: jax.Array) -> jax.Array:
    """Shaped (equations, points). `law` combines the products, and the last row of `points` scales each point."""
    where = spread(points[:-1])
    raw = model.layout.raw_atoms(model.jets(unflatten(vector, site.like), where), where)
    return gathered(matmul(law, model.layout.evaluate(site.frame, raw)) * points[-1])


def _gram(jacobian: jax.Array) -> jax.Array:
    """The lower triangle of J J', which is all that Cholesky reads, in strips that skip most of the upper one."""
    size = len(jacobian)
    ends = [size * k // 3 for k in range(4)]
    strips = [matmul(jacobian[lo:hi], jacobian[:hi].T) for lo, hi in zip(ends, ends[1:], strict=False)]
    return jnp.concatenate([jnp.pad(strip, ((0, 0), (0, size - strip.shape[1]))) for strip in strips])


@specialised
def linearise(
    model: Model, site: Site, vector: jax.Array, points: jax.Array, law: jax.Array, precision: jax.Array, at: Misfit
) -> Linear:
    weights, where, sample = unflatten(vector, site.like), spread(points[:-1]), spread(site.data[0])
    table, jacobian_for = linearised(model.jets, weights, where)
    products, pull = jax.vjp(
        lambda t: model.layout.evaluate(site.frame, model.layout.raw_atoms(t, where)) * points[-1], table
    )

    def rows_of(equation: jax.Array) -> jax.Array:
        return jacobian_for(
            jnp.nan_to_num(pull(jnp.broadcast_to(equation[:, None], products.shape))[0], posinf=0, neginf=0)
        )

    by_equation = [rows_of(law[0])] if len(law) == 1 else list(lax.map(rows_of, law))
    slopes = _fields(sample, len(precision)) * _sample_scale(site, precision)
    by_data = linearised(model.jets.values_only(), weights, sample[:-3])[1](slopes[None])
    jacobian = jnp.concatenate([*by_equation, by_data], 1)
    residual = matmul(law, products)
    unseen = at.gradient + vector - site.anchor - matmul(by_data, at.sample)
    gradient = unseen + matmul(jacobian, jnp.append(residual, at.sample))
    return Linear(
        jacobian, gathered(_gram(jacobian)), matmul(site.basis, products), gathered(residual), gradient, unseen
    )


def _solve(factor: jax.Array, sides: jax.Array) -> jax.Array:
    return jax.scipy.linalg.cho_solve((factor, True), sides)


@Compiled
def reduce(linear: Linear, damping: jax.Array) -> tuple[jax.Array, jax.Array, Reduced]:
    """The Cholesky factor of the damped curvature, what was added to its diagonal, and its Schur complement."""
    equations, count = linear.residual.shape
    added = 1 + damping + _ROUNDING * jnp.diag(linear.gram)
    factor = lax.linalg.cholesky(linear.gram + jnp.diag(added), symmetrize_input=False)
    columns = jax.scipy.linalg.block_diag(*[linear.columns] * equations)
    coupling = matmul(linear.jacobian[:, : equations * count], columns.T)
    solved = _solve(factor, jnp.column_stack([coupling, linear.gradient]))
    response = solved[:, :-1].T
    # A sum of squares of what U cannot absorb. The usual difference of two Gram matrices cancels in float32.
    left = jnp.pad(columns, ((0, 0), (0, linear.jacobian.shape[1] - columns.shape[1]))) - matmul(
        response, linear.jacobian
    )
    information = matmul(left, left.T) + matmul(response * added, response.T)
    slope = matmul(columns, linear.residual.ravel()) - matmul(response, linear.gradient)
    return gathered((factor, added, Reduced(information, slope, -jnp.sum(solved[:, -1] * linear.gradient))))


@Compiled
def chord(
    linear: Linear,
    factor: jax.Array,
    added: jax.Array,
    start: jax.Array,
    vector: jax.Array,
    residual: jax.Array,
    sample: jax.Array,
) -> jax.Array:
    """A Gauss-Newton step from `vector` with the Jacobian at `start`.

    The first is the ordinary step. Further ones cost little and bend it back onto the curved set of weights that obey
    the law, which lets the steps be much longer.
    """
    gradient = matmul(linear.jacobian, jnp.append(residual, sample)) + linear.unseen + added * (vector - start)
    return gathered(vector - _solve(factor, gradient))


@Compiled
def effective_weights(linear: Linear, factor: jax.Array) -> jax.Array:
    """The trace of the hat matrix: how many of U's degrees of freedom the data have to pay for."""
    by_data = linear.jacobian[:, linear.residual.size :]
    return gathered(jnp.sum(lax.linalg.triangular_solve(factor, by_data, left_side=True, lower=True) ** 2))
