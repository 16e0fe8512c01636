"""How a combination of U's derivatives at each point responds to each of U's weights."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from pdeready.networks.derivatives import Jets, factorials, propagate, stacked_layers
from pdeready.networks.mlp import Weights
from pdeready.networks.rational import Series, rational_series, total
from pdeready.runtime.devices import matmul

FITTED = ("hidden", "last", "bias", "offset", "first")  # in the order of the Jacobian's rows; activations stay fixed


def flatten(weights: Weights, xp: Any = np) -> Any:
    return xp.concatenate([weights[name].ravel() for name in FITTED])


def unflatten(vector: Any, like: Weights) -> Weights:
    ends = np.cumsum([math.prod(like[name].shape) for name in FITTED])
    spans = zip(FITTED, [0, *ends], ends, strict=False)
    return like | {name: vector[start:end].reshape(like[name].shape) for name, start, end in spans}


def linearised(jets: Jets, weights: Weights, points: jax.Array) -> tuple[jax.Array, Callable[[jax.Array], jax.Array]]:
    """The table of derivatives, and a function from slopes shaped like it to a Jacobian shaped (weights, points).

    Column n of the Jacobian is the gradient of sum(slopes[..., n] * table[..., n]). The weights must be folded.
    """
    if not jets.taylor:

        def gradient(point: jax.Array, slopes: jax.Array) -> jax.Array:
            return flatten(jax.grad(lambda w: jnp.sum(slopes * jets(w, point[:, None])[..., 0]))(weights), jnp)

        return jets(weights, points), lambda slopes: jax.vmap(gradient, -1, -1)(points, slopes)

    table, entered = propagate(weights, jets.indices, points)
    shapes, matrices, _ = stacked_layers(weights)
    layers: Any = (shapes, matrices, entered)
    outputs, width = weights["last"].shape

    def layer(after: Series, parameters: tuple) -> tuple[Series, tuple[Series, Series]]:
        shape, matrix, series = parameters
        activated, pull = jax.vjp(lambda w: rational_series(jets.indices, shape, w), series)
        return pull([matmul(matrix.T, part) for part in after])[0], (after, activated)

    def jacobian(slopes: jax.Array) -> jax.Array:
        # One backward sweep serves all points: a matrix's rows are outer products of what meets at it.
        top = list(jnp.pad(slopes * factorials(jets.indices), ((0, 0), (0, width - outputs), (0, 0))))
        sweep: Any = lax.scan(layer, top, layers, reverse=True)
        bottom, (after, before) = sweep
        pairs = list(zip(after, before, strict=True))
        first = bottom[0][:, None] * points
        for part, index in zip(bottom, jets.indices, strict=True):
            if sum(index) == 1:
                first += part[:, None] * np.array(index, np.float32)[:, None]
        blocks = [
            total(a[:-1, :, None] * b[:-1, None] for a, b in pairs),
            total(a[-1, :outputs, None] * b[-1, None] for a, b in pairs),
            bottom[0],
            after[0][:-1],
            after[0][-1, :outputs],
            first,
        ]
        return _stacked([block.reshape(-1, points.shape[-1]) for block in blocks])

    return table, jacobian


def _stacked(blocks: list[jax.Array]) -> jax.Array:
    """On a CPU, `jnp.concatenate` would fuse with the blocks' products into a loop that is four times as slow."""
    whole, start = jnp.zeros_like(blocks[0], shape=(sum(map(len, blocks)), blocks[0].shape[1])), 0
    for block in blocks:
        whole, start = lax.dynamic_update_slice_in_dim(whole, block, start, 0), start + len(block)
    return whole
