"""The weights of a RatNN, and its forward pass. Inside the package, points lie along the last axis."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from pdeready.networks.rational import rational
from pdeready.runtime.devices import matmul

# first (width, inputs), hidden (depth - 1, width, width), bias (depth, width), last (outputs, width),
# offset (outputs,) and, for that activation, rational (depth, 6). Stacked layers compile as one loop.
# N may also have a shortcut (outputs, inputs), a linear path past the layers.
Weights = dict[str, Any]


def folded(weights: Weights) -> Weights:
    """The same function with each rational activation's slope and shift moved into the layer before it."""
    if "rational" not in weights or weights["rational"].shape[1] == 4:
        return weights
    slope, shift = weights["rational"][:, 4:5], weights["rational"][:, 5:6]
    return weights | {
        "first": weights["first"] * slope[0],
        "hidden": weights["hidden"] * slope[1:, :, None],
        "bias": weights["bias"] * slope + shift,
        "rational": weights["rational"][:, :4],
    }


def forward(weights: Weights, activation: str, inputs: Any, xp: Any = jnp, product: Callable = matmul) -> Any:
    weights, values = folded(weights), inputs
    for k, matrix in enumerate([weights["first"], *weights["hidden"]]):
        values = product(matrix, values) + weights["bias"][k][:, None]
        if activation == "rational":
            values = rational(weights["rational"][k], values)
        else:
            values = xp.tanh(values) if activation == "tanh" else xp.sin(values)
    values = product(weights["last"], values) + weights["offset"][:, None]
    return values + product(weights["shortcut"], inputs) if "shortcut" in weights else values


def batched(weights: Weights, activation: str, points: jax.Array) -> jax.Array:
    """The network as users call it, from (..., inputs) to (..., outputs)."""
    outputs = forward(weights, activation, points.reshape(-1, points.shape[-1]).T)
    return outputs.T.reshape(*points.shape[:-1], len(outputs))


def continued(weights: Weights, activation: str, points: np.ndarray) -> np.ndarray:
    """The network in NumPy, at real or complex points shaped (points, inputs)."""
    return forward(weights, activation, points.T, np, np.matmul).T
