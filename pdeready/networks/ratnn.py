"""The rational neural network and its activation, as Flax modules."""

import numbers
from collections.abc import Sequence
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from pdeready.errors import InputError
from pdeready.networks.derivatives import Jets, as_points, checked_orders
from pdeready.networks.mlp import Weights, batched
from pdeready.networks.rational import BUMP, rational, relu_start
from pdeready.terms.indices import closure

_SHAPES = {"relu": relu_start(), "bump": BUMP}
_ACTIVATIONS = ("rational", "tanh", "sine")


def _check_choice(name: str, value: Any, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


class Rational(nn.Module):
    """A trainable rational activation of type (3, 2), for arrays of any shape. No parameters give it a real pole.

    It is a + b w + (c + d w) / (1 + w²) with w = slope * z + shift, and its one parameter holds those six numbers.

    Attributes:
        shape: Where it starts: "relu", the best approximation of ReLU, or "bump", 2 / (1 + z²) - 1.
    """

    shape: str = "relu"

    @nn.compact
    def __call__(self, z: ArrayLike) -> jax.Array:
        _check_choice("shape", self.shape, tuple(_SHAPES))
        six = self.param("rational", lambda _: jnp.array(_SHAPES[self.shape], jnp.float32))
        return rational(six, six[4] * jnp.asarray(z) + six[5])


class RatNN(nn.Module):
    """Hidden layers of one width, each with a rational activation of its own. The defaults are PDE-READ's U.

    It maps points shaped (batch, inputs) to (batch, outputs). Any number of batch axes will do, or none.

    Attributes:
        activation: "rational", or "tanh" or "sine" for comparison.
        shape: Where the rational activations start, as for `Rational`.
        gain: Multiplies the Xavier-normal start of every layer. Sine layers start as SIREN's do instead.
        sharpness: Multiplies the first layer's start again, so that the network begins with finer features.
        scatter: The range of the first layer's biases, which spreads those features over the domain.
        inputs: Taken from the points if None.
        taylor: Whether `derivatives` may take its one pass. Otherwise it nests `jax.jvp`.
        shortcut: Whether a linear path, which starts at zero, leads past the layers.
    """

    width: int = 50
    depth: int = 5
    outputs: int = 1
    activation: str = "rational"
    shape: str = "relu"
    gain: float = 1.41
    sharpness: float = 1.0
    scatter: float = 0.0
    inputs: int | None = None
    taylor: bool = True
    shortcut: bool = False

    def __post_init__(self) -> None:
        for name in ("width", "depth", "outputs"):
            if not isinstance(size := getattr(self, name), numbers.Integral) or int(size) < 1:
                raise InputError(f"{name} must be a whole number from 1 up, not {size!r}.")
        _check_choice("activation", self.activation, _ACTIVATIONS)
        _check_choice("shape", self.shape, tuple(_SHAPES))
        super().__post_init__()

    def __call__(self, points: ArrayLike) -> jax.Array:
        points = as_points(points, self.inputs)
        return batched(self._weights(points.shape[-1]), self.activation, points)

    def derivatives(self, points: ArrayLike, orders: Sequence[Sequence[int]]) -> jax.Array:
        """As `pdeready.derivatives`, but in one pass of Taylor series, which is faster and allows reverse mode only.

        Call it as `net.apply(params, points, orders, method="derivatives")`.
        """
        points = as_points(points, self.inputs)
        *batch, inputs = points.shape
        wanted = checked_orders(orders, inputs)
        is_plain = self.activation == "rational" and not self.shortcut
        jets = Jets(closure(wanted, inputs), self.activation, self.taylor and is_plain)
        table = jets(self._weights(inputs), points.reshape(-1, inputs).T)
        return jnp.stack([table[jets.indices.index(order)].T.reshape(*batch, self.outputs) for order in wanted])

    @nn.compact
    def _weights(self, inputs: int) -> Weights:
        first: Any = self.get_variable("params", "first")
        if first is not None and first.shape[-1] != inputs:
            raise InputError(f"These parameters take points shaped (batch, {first.shape[-1]}), not (batch, {inputs}).")

        def draw(key: jax.Array, name: str, shape: tuple[int, ...]) -> jax.Array:
            return jnp.asarray(self._drawn(_KeyedGenerator(key), name, shape, jnp), jnp.float32)

        return {name: self.param(name, draw, name, shape) for name, shape in self.shapes(inputs).items()}

    @nn.nowrap
    def shapes(self, inputs: int | None = None) -> dict[str, tuple[int, ...]]:
        shapes: dict[str, Any] = {
            "first": (self.width, inputs or self.inputs),
            "hidden": (self.depth - 1, self.width, self.width),
            "last": (self.outputs, self.width),
            "bias": (self.depth, self.width),
            "offset": (self.outputs,),
        }
        shapes |= {"shortcut": (self.outputs, inputs or self.inputs)} if self.shortcut else {}
        return shapes | ({"rational": (self.depth, 6)} if self.activation == "rational" else {})

    @nn.nowrap
    def start(self, rng: np.random.Generator) -> Weights:
        """Weights distributed as those of `init`, but drawn on the host, which compiles nothing. Needs `inputs`."""
        return {name: self._drawn(rng, name, shape, np).astype(np.float32) for name, shape in self.shapes().items()}

    @nn.nowrap
    def _drawn(self, rng: Any, name: str, shape: tuple[int, ...], xp: Any) -> Any:
        if name == "rational":
            return xp.tile(xp.array(_SHAPES[self.shape]), (self.depth, 1))
        if name in ("offset", "shortcut"):
            return xp.zeros(shape)
        if name == "bias":
            return xp.pad(self.scatter * rng.uniform(-1, 1, (1, self.width)), ((0, self.depth - 1), (0, 0)))
        if self.activation == "sine":
            matrix = rng.uniform(-1, 1, shape) * np.sqrt(6 / shape[-1])
        else:
            matrix = rng.standard_normal(shape) * self.gain * np.sqrt(2 / (shape[-1] + shape[-2]))
        return matrix * self.sharpness if name == "first" else matrix


class _KeyedGenerator:
    """One draw from a JAX key, under the names that NumPy's generator uses."""

    def __init__(self, key: jax.Array) -> None:
        self._key = key

    def standard_normal(self, shape: tuple[int, ...]) -> jax.Array:
        return jax.random.normal(self._key, shape, jnp.float32)

    def uniform(self, low: float, high: float, shape: tuple[int, ...]) -> jax.Array:
        return jax.random.uniform(self._key, shape, jnp.float32, low, high)
