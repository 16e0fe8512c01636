"""Derivatives of a function or a network with respect to its inputs, of any order and mixed ones too."""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import ArrayLike

from pdeready.errors import InputError
from pdeready.networks.mlp import Weights, folded, forward
from pdeready.networks.rational import Series, rational_series
from pdeready.runtime.devices import gathered, matmul, place, rounded, specialised, spread, suited_to
from pdeready.terms.indices import Indices

_UNROLL_FROM_WIDTH = 40  # unrolled layers run faster and compile slower, which pays only in a long training
_CHUNK = 1024


def derivatives(
    function: Callable[[jax.Array], jax.Array], points: ArrayLike, orders: Sequence[Sequence[int]]
) -> jax.Array:
    """Derivatives of any JAX function by nested `jax.jvp`, shaped (orders, batch, outputs).

    Args:
        function: From (batch, inputs) to (batch, outputs). Each row of its result must depend on that row alone.
        points: Shaped (batch, inputs).
        orders: For each derivative, how often to differentiate by each input. With the inputs (t, x),
            `[(1, 0), (0, 3)]` gives u_t and u_xxx. They are Python integers, static under `jax.jit`.
    """
    points = as_points(points)
    with jax.default_matmul_precision("highest"):  # an accelerator's default has two or three digits
        return _nested(function, checked_orders(orders, points.shape[-1]), points, axis=-1)


def _nested(function: Callable, indices: Indices, points: jax.Array, axis: int) -> jax.Array:
    """`axis` is the one along which a point's coordinates lie."""

    def along(function: Callable, coordinate: int) -> Callable:
        where = (coordinate,) if axis == 0 else (..., coordinate)
        return lambda x: jax.jvp(function, (x,), (jnp.zeros_like(x).at[where].set(1),))[1]

    chains = ([coordinate for coordinate, count in enumerate(index) for _ in range(count)] for index in indices)
    return jnp.stack([functools.reduce(along, chain, function)(points) for chain in chains])


def as_points(points: Any, inputs: int | None = None) -> jax.Array:
    """A floating-point array whose last axis holds the inputs."""
    points = jnp.asarray(points)
    check_points(points.shape, inputs)
    return points if jnp.issubdtype(points.dtype, jnp.inexact) else points.astype(float)


def check_points(shape: tuple[int, ...], inputs: int | None, names: Sequence[str] = ()) -> None:
    if not shape or shape[-1] == 0 or inputs not in (None, shape[-1]):
        columns = f", with columns for {', '.join(names)}" if names else ""
        raise InputError(f"The points must be shaped (batch, {inputs or 'inputs'}){columns}, not {shape}.")


def checked_orders(orders: Sequence[Sequence[int]], inputs: int) -> Indices:
    try:
        indices = tuple(tuple(map(operator.index, order)) for order in orders)
    except TypeError:
        indices = ()
    if not indices or any(len(index) != inputs or min(index) < 0 for index in indices):
        raise InputError(
            f"orders must list, for each derivative, a count from 0 up for each of the {inputs} inputs, as in "
            f"[{(1,) + (0,) * (inputs - 1)}], not {orders!r}. Under jax.jit they must be static."
        )
    return indices


@dataclass(frozen=True)
class Jets:
    """Which derivatives to take, and how. Calling it gives a table shaped (indices, outputs, points)."""

    indices: Indices
    activation: str = "rational"
    taylor: bool = True

    def __call__(self, weights: Weights, points: jax.Array) -> jax.Array:
        if not self.taylor:
            network = functools.partial(forward, weights, self.activation)
            return _nested(network, self.indices, points, axis=0)
        return propagate(folded(weights), self.indices, points)[0]

    def values_only(self) -> "Jets":
        return Jets(self.indices[:1], self.activation, self.taylor)


def factorials(indices: Indices) -> np.ndarray:
    """What turns Taylor coefficients into derivatives, shaped to multiply a table."""
    return np.array([math.prod(map(math.factorial, index)) for index in indices], np.float32)[:, None, None]


def stacked_layers(weights: Weights) -> tuple[jax.Array, jax.Array, jax.Array]:
    """Each activation with the matrix and bias after it. The output layer is padded to look like the others."""
    outputs, width = weights["last"].shape
    last = jnp.pad(weights["last"], ((0, width - outputs), (0, 0)))
    offset = jnp.pad(weights["offset"], (0, width - outputs))
    matrices, biases = jnp.concatenate([weights["hidden"], last[None]]), jnp.vstack([weights["bias"][1:], offset])
    return weights["rational"], matrices, biases


def propagate(weights: Weights, indices: Indices, points: jax.Array) -> tuple[jax.Array, Series]:
    """Carry Taylor coefficients through folded layers. Returns the table, and the series entering each activation."""
    first = weights["first"]
    value = matmul(first, points) + weights["bias"][0][:, None]
    slopes = [
        first[:, index.index(1), None] if sum(index) == 1 else jnp.zeros((), value.dtype) for index in indices[1:]
    ]
    series = [value, *(jnp.broadcast_to(slope, value.shape) for slope in slopes)]

    def layer(series: Series, parameters: tuple) -> tuple[Series, Series]:
        shape, matrix, bias = parameters
        mixed = [matmul(matrix, part) for part in rational_series(indices, shape, series)]
        return [mixed[0] + bias[:, None], *mixed[1:]], series

    if len(first) >= _UNROLL_FROM_WIDTH or len(weights["last"]) > len(first):  # more outputs would not stack
        after = [*weights["hidden"], weights["last"]], [*weights["bias"][1:], weights["offset"]]
        tape = []
        for parameters in zip(weights["rational"], *after, strict=True):
            series, entering = layer(series, parameters)
            tape.append(entering)
        entered = [jnp.stack(parts) for parts in zip(*tape, strict=True)]
    else:
        series, entered = lax.scan(jax.checkpoint(layer, prevent_cse=False), series, stacked_layers(weights))
    return jnp.stack([part[: len(weights["last"])] for part in series]) * factorials(indices), entered


@specialised
def table_of(jets: Jets, weights: Weights, points: jax.Array) -> jax.Array:
    return gathered(jets(weights, spread(points)))


def chunk_size() -> int:
    return rounded(_CHUNK)


def in_chunks(table: Callable[[jax.Array], jax.Array], points: np.ndarray) -> np.ndarray:
    """A table at any number of points shaped (points, inputs), in float64, from one compiled program."""
    size = chunk_size()
    padded = np.pad(points, ((0, -len(points) % size), (0, 0))).T
    parts = [table(place(padded[:, i : i + size])) for i in range(0, len(points), size)]
    return np.concatenate(jax.device_get(parts), -1, dtype=float)[..., : len(points)]


@suited_to(0)
def evaluate_in_chunks(weights: Weights, jets: Jets, points: np.ndarray) -> np.ndarray:
    return in_chunks(functools.partial(table_of, jets, place(folded(weights))), points)
