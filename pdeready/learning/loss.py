"""The two losses: U against the measurements, and U's left-hand side against N."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from pdeready.devices import chunk_total, matmul, sum_over_chunks
from pdeready.networks.derivatives import Jets
from pdeready.networks.mlp import Weights, folded, forward
from pdeready.networks.ratnn import RatNN
from pdeready.problem.columns import Layout

# The paper gives U raw coordinates. On a wide domain U then starts full of sharp bends, which N learns to live
# with, and KdV is lost. So U takes coordinates in [-2, 2].
STRETCH = 2.0
LEAST_POWER = 1e-12


class Units(NamedTuple):
    """The units that the networks work in.

    Attributes:
        amplitude: U gives the scaled fields times this.
        gain: N takes the raw atoms times this. A gain of zero hides an atom from it.
        left: The left-hand sides, as combinations of the raw atoms.
    """

    amplitude: Any
    gain: Any
    left: Any


@dataclass(frozen=True)
class Networks:
    """U and N, whose weights travel as one vector. With `balanced`, the equation's loss is free of all scales."""

    field: RatNN
    law: RatNN
    jets: Jets
    layout: Layout
    balanced: bool

    def start(self, rng: np.random.Generator) -> np.ndarray:
        return _joined(np, self.field.start(rng), self.law.start(rng))

    def init(self, key: jax.Array) -> jax.Array:
        pairs = zip((self.field, self.law), jax.random.split(key), strict=True)
        return _joined(jnp, *(net.init(own, jnp.zeros((1, net.inputs)))["params"] for net, own in pairs))

    def weights(self, vector: Any, units: Units) -> tuple[Weights, Weights]:
        """The weights of U, from the window's coordinates to the scaled fields, and those of N."""
        end, parts = 0, []
        for shapes in (self.field.shapes(), self.law.shapes()):
            part = {}
            for name in sorted(shapes):
                start, end = end, end + int(np.prod(shapes[name]))
                part[name] = vector[start:end].reshape(shapes[name])
            parts.append(part)
        field, law = parts
        if not self.balanced:
            field["first"] = field["first"] * STRETCH
            field["last"], field["offset"] = field["last"] / units.amplitude[:, None], field["offset"] / units.amplitude
        return folded(field), folded(law)


def _joined(xp: Any, *parts: Any) -> Any:
    return xp.concatenate([part[name].ravel() for part in parts for name in sorted(part)])


def misfit(jets: Jets, field: Weights, rows: jax.Array) -> jax.Array:
    """U less the measured value, for rows as Window.observations makes them."""
    outputs = jets.values_only()(field, rows[:-3])[0]
    return jnp.sum(outputs * (rows[-3] == jnp.arange(len(outputs))[:, None]), 0) - rows[-2]


def losses_and_gradient(
    networks: Networks,
    vector: jax.Array,
    units: Units,
    data: jax.Array,
    collocation: jax.Array,
    weight: jax.Array,
    price: jax.Array,
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """The objective, its two parts (the data's loss and the equation's), and its gradient.

    A balanced loss rewards a razor-thin ridge in U, which the data hardly see, which obeys a wave equation, and which
    swells the power that the loss is divided by. So the logarithm of that power is charged at `price`.
    """

    def data_loss(weights: tuple[Weights, Weights], rows: jax.Array) -> jax.Array:
        return jnp.sum(rows[-1] * misfit(networks.jets, weights[0], rows) ** 2)

    def equation_loss(weights: tuple[Weights, Weights], shared: Units, price: jax.Array, rows: jax.Array) -> tuple:
        points, share = rows[:-1], rows[-1]
        raw = networks.layout.raw_atoms(networks.jets(weights[0], points), points, jnp)
        left, inputs = matmul(shared.left, raw), raw * shared.gain[:, None]
        roughness = jnp.zeros((), jnp.float32)
        if networks.balanced:
            # The gradient flows through these norms. Otherwise U lowers the loss by flattening itself.
            power, input_power = (chunk_total(share * a**2) / chunk_total(share) + LEAST_POWER for a in (left, inputs))
            left, inputs = left / jnp.sqrt(power), inputs / jnp.sqrt(input_power)
            roughness = jnp.sum(share * jnp.log1p(power))
        loss = jnp.sum(share * (left - forward(weights[1], networks.law.activation, inputs)) ** 2)
        return loss + price * roughness, loss

    weights, pull = jax.vjp(lambda v: networks.weights(v, units), vector)
    total = data[-1].sum()
    data = data.at[-1].multiply(
        jnp.sum(units.amplitude[:, None] ** 2 * (data[-3] == jnp.arange(len(units.amplitude))[:, None]), 0) / total
    )
    collocation = jnp.vstack([collocation, jnp.full(collocation.shape[1], 1 / collocation.shape[1])])
    first, by_data = sum_over_chunks(jax.value_and_grad(data_loss), weights, data)
    (priced, second), by_equation = sum_over_chunks(
        lambda shared, rows: jax.value_and_grad(equation_loss, has_aux=True)(*shared, rows),
        (weights, units, price),
        collocation,
        networks.balanced,
    )
    gradient = pull(jax.tree.map(lambda a, b: a + weight * b, by_data, by_equation))[0]
    return first + weight * priced, jnp.stack([first, second]), gradient
