"""The trained networks U and N as pure JAX functions in the user's units."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from pdeready.errors import InputError
from pdeready.networks.derivatives import check_points
from pdeready.networks.mlp import Weights, batched

if TYPE_CHECKING:
    from pdeready.networks.fitted import FittedField


def _relative(points: Any, origin: np.ndarray, names: Sequence[str]) -> jax.Array:
    """NumPy points lose their origin before they are rounded to float32, which a date would not survive."""
    points = points if isinstance(points, jax.Array) else np.asarray(points, float)
    check_points(points.shape, len(names), names)
    return jnp.asarray(points - origin)


def field_function(fitted: "FittedField") -> Callable[[Any], jax.Array]:
    """Each point is served by its own window, or outside them all by the nearest."""
    origin = fitted.lower.min(0)
    centres, halves = (fitted.upper + fitted.lower) / 2 - origin, (fitted.upper - fitted.lower) / 2

    def fields(points: Any) -> jax.Array:
        points = _relative(points, origin, fitted.variables.coordinates)

        def nearer(best: tuple, window: tuple) -> tuple[tuple, None]:
            weights, centre, half, offset, scale = window
            inside = (points - centre) / half
            reach = jnp.abs(inside).max(-1, keepdims=True)
            found = reach, offset + scale * fitted._forward(weights, inside)
            return jax.tree.map(lambda old, new: jnp.where(best[0] <= reach, old, new), best, found), None

        weights = jax.tree.map(lambda *each: jnp.stack(each), *fitted._parameters())
        shape = points.shape[:-1]
        nothing = jnp.full((*shape, 1), jnp.inf), jnp.zeros((*shape, len(fitted.variables.fields)))
        return lax.scan(nearer, nothing, (weights, centres, halves, fitted.offset, fitted.scale))[0][1]

    return fields


@dataclass(frozen=True, eq=False)
class LearnedLaw:
    """The network N as a pure JAX function, from (batch, inputs) to (batch, outputs), in the user's units.

    Attributes:
        inputs: The names of its columns, such as ("u", "u_x", "u_xx").
        outputs: The left-hand sides that it predicts, such as ("u_t",).
        weights: N's, and under "units" what converts to and from the units that it was trained in.
    """

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    weights: Weights = field(repr=False)
    activation: str = field(repr=False)

    @classmethod
    def of(cls, weights: Weights, activation: str) -> "LearnedLaw":
        inputs, outputs = (tuple(map(str, weights["units"][side])) for side in ("inputs", "outputs"))
        return cls(inputs, outputs, weights, activation)

    def __call__(self, values: Any) -> jax.Array:
        units = self.weights["units"]
        inputs = _relative(values, units["input_offset"], self.inputs) * units["input_gain"]
        entries = self.weights.keys() & {"first", "shortcut"}
        seen = self.weights | {name: self.weights[name][:, units["columns"]] for name in entries}
        return units["output_offset"] + units["output_scale"] * batched(seen, self.activation, inputs)


def saved_law(networks: Mapping[str, Any], window: int, activation: str) -> LearnedLaw:
    """From `Result.networks`."""
    laws = [each.get("N", {}) for name, each in networks.items() if name.startswith("window_")]
    if not laws or "units" not in laws[0]:
        raise InputError("This result holds no network N with its units. Run the discovery again, with networks.")
    if window not in range(len(laws)):
        raise InputError(f"window must be from 0 to {len(laws) - 1}, not {window!r}.")
    return LearnedLaw.of(networks[f"window_{window}"]["N"], activation)
