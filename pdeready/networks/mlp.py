"""The multilayer perceptron that serves as both U and N. Inputs and outputs are shaped (features, points)."""

from collections.abc import Callable
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np

from pdeready.devices import matmul
from pdeready.networks.rational import rational, relu_start

# first (width, inputs), hidden (depth - 1, width, width), bias (depth, width), last (outputs, width),
# offset (outputs,) and, for that activation, rational (depth, 6). Stacked layers compile as one loop.
Weights = dict[str, Any]


class MLP(nn.Module):
    """Hidden layers of one width, each with its own trainable activation when that is rational.

    Attributes:
        gain: Multiplies the Xavier-normal start of every layer.
        sharpness: Multiplies the first layer's start again, so that U begins with finer features.
        scatter: The range of the first layer's biases, which spreads those features over the domain.
        shape: Where the rational activations start.
    """

    inputs: int
    width: int
    depth: int
    outputs: int
    activation: str = "rational"
    gain: float = 1.41
    sharpness: float = 1.0
    scatter: float = 0.0
    shape: tuple[float, ...] = relu_start()

    def __call__(self, inputs: jax.Array) -> jax.Array:
        return forward({name: self.get_variable("params", name) for name in self.shapes()}, self.activation, inputs)

    @nn.nowrap
    def shapes(self) -> dict[str, tuple[int, ...]]:
        shapes = {
            "first": (self.width, self.inputs),
            "hidden": (self.depth - 1, self.width, self.width),
            "bias": (self.depth, self.width),
            "last": (self.outputs, self.width),
            "offset": (self.outputs,),
        }
        return shapes | ({"rational": (self.depth, 6)} if self.activation == "rational" else {})

    @nn.nowrap
    def start(self, rng: np.random.Generator) -> Weights:
        """Fresh weights, for `apply({"params": weights}, inputs)`. Drawing them on the host compiles nothing."""

        def draw(shape: tuple[int, ...]) -> np.ndarray:
            if self.activation == "sine":  # SIREN's start
                return rng.uniform(-1, 1, shape) * np.sqrt(6 / shape[-1])
            return rng.standard_normal(shape) * self.gain * np.sqrt(2 / (shape[-1] + shape[-2]))

        weights = {name: np.zeros(shape) for name, shape in self.shapes().items()}
        weights |= {name: draw(weights[name].shape) for name in ("first", "hidden", "last")}
        weights["first"] *= self.sharpness
        weights["bias"][0] = self.scatter * rng.uniform(-1, 1, self.width)
        if self.activation == "rational":
            weights["rational"] += self.shape
        return {name: value.astype(np.float32) for name, value in weights.items()}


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
    return product(weights["last"], values) + weights["offset"][:, None]


def continued(weights: Weights, activation: str, points: np.ndarray) -> np.ndarray:
    """The network in NumPy, at real or complex points shaped (points, inputs)."""
    return forward(weights, activation, points.T, np, np.matmul).T
