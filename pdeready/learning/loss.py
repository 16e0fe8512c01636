"""The two losses: U against the measurements, and U's left-hand side against N."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from pdeready.networks.derivatives import Jets
from pdeready.networks.mlp import Weights, folded
from pdeready.networks.ratnn import RatNN
from pdeready.problem.columns import Layout
from pdeready.runtime.devices import chunk_total, matmul, sum_over_chunks
from pdeready.terms.algebra import Derivative

# The paper gives U raw coordinates. On a wide domain U then starts full of sharp bends, which N learns to live
# with, and KdV is lost. So U takes coordinates in [-2, 2].
STRETCH = 2.0
LEAST_POWER = 1e-12
# N's layers take a derivative at this share of its size for each order beyond the first. Its shortcut takes it whole.
# Layers that can cheaply ignore the wiggles in those derivatives leave U no reason to lose them.
_ORDER_GAIN = 0.15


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


class LossWeights(NamedTuple):
    """What the terms of the loss count for, beside the data's.

    Attributes:
        equation: The weight of the equation's loss.
        roughness: In a balanced loss, the price of the left-hand side's power.
        decay: In the other, the weight decay of N, as a share of the field's variance. A plan's is of the noise's.
    """

    equation: Any
    roughness: Any
    decay: Any


@dataclass(frozen=True)
class Networks:
    """U and N, whose weights travel as one vector. With `balanced`, the equation's loss is free of all scales."""

    field: RatNN
    law: RatNN
    layout: Layout
    balanced: bool

    @property
    def jets(self) -> Jets:
        return Jets(self.layout.indices, self.field.activation, self.field.taylor)

    def start(self, rng: np.random.Generator) -> np.ndarray:
        return _joined(np, self.field.start(rng), self.law.start(rng))

    def init(self, key: jax.Array) -> jax.Array:
        pairs = zip((self.field, self.law), jax.random.split(key), strict=True)
        return _joined(jnp, *(net.init(own, jnp.zeros((1, net.inputs)))["params"] for net, own in pairs))

    def bending(self, vector: jax.Array) -> jax.Array:
        """How far N is from linear, by the squares of its layers' weights and of the changes to its activations."""
        start, law = self.law.start(np.random.default_rng(0)), self._parts(vector)[1]
        layers = (law[name] - start[name] * (name == "rational") for name in start if name != "shortcut")
        return jnp.array([jnp.sum(each**2) for each in layers]).sum()

    def _parts(self, vector: Any) -> list[Weights]:
        end, parts = 0, []
        for shapes in (self.field.shapes(), self.law.shapes()):
            part = {}
            for name in sorted(shapes):
                start, end = end, end + int(np.prod(shapes[name]))
                part[name] = vector[start:end].reshape(shapes[name])
            parts.append(part)
        return parts

    def params(self, vector: Any, units: Units) -> tuple[Weights, Weights]:
        """For Flax: those of U, from the window's coordinates to the scaled fields, and those of N."""
        field, law = self._parts(vector)
        if not self.balanced:
            field["first"] = field["first"] * STRETCH
            field["last"], field["offset"] = field["last"] / units.amplitude[:, None], field["offset"] / units.amplitude
            beyond = [max(atom.order - 1, 0) if isinstance(atom, Derivative) else 0 for atom in self.layout.atoms]
            law["first"] = law["first"] * _ORDER_GAIN ** np.array(beyond, np.float32)
        return field, law

    def weights(self, vector: Any, units: Units) -> tuple[Weights, Weights]:
        """The same, as results keep them."""
        field, law = self.params(vector, units)
        return folded(field), folded(law)

    def atoms(self, field: Weights, points: jax.Array) -> jax.Array:
        """U's derivatives and the coordinates, shaped (atoms, points)."""
        table: Any = self.field.apply({"params": field}, points.T, self.layout.indices, method="derivatives")
        return self.layout.raw_atoms(table.swapaxes(1, 2), points, jnp)

    def misfit(self, field: Weights, rows: jax.Array) -> jax.Array:
        """U less the measured value, for rows as Window.observations makes them."""
        outputs = _applied(self.field, field, rows[:-3])
        return jnp.sum(outputs * (rows[-3] == jnp.arange(len(outputs))[:, None]), 0) - rows[-2]


def _applied(network: RatNN, params: Weights, inputs: jax.Array) -> jax.Array:
    return jnp.asarray(network.apply({"params": params}, inputs.T)).T


def _joined(xp: Any, *parts: Any) -> Any:
    return xp.concatenate([part[name].ravel() for part in parts for name in sorted(part)])


def losses_and_gradient(
    networks: Networks,
    vector: jax.Array,
    units: Units,
    data: jax.Array,
    collocation: jax.Array,
    counts: LossWeights,
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """The objective, its two parts (the data's loss and the equation's), and its gradient.

    A balanced loss rewards a razor-thin ridge in U, which the data hardly see, which obeys a wave equation, and which
    swells the power that the loss is divided by. So the logarithm of that power has a price.
    """

    def data_loss(weights: tuple[Weights, Weights], rows: jax.Array) -> jax.Array:
        return jnp.sum(rows[-1] * networks.misfit(weights[0], rows) ** 2)

    def equation_loss(weights: tuple[Weights, Weights], shared: Units, price: jax.Array, rows: jax.Array) -> tuple:
        points, share = rows[:-1], rows[-1]
        raw = networks.atoms(weights[0], points)
        left, inputs = matmul(shared.left, raw), raw * shared.gain[:, None]
        roughness = jnp.zeros((), jnp.float32)
        if networks.balanced:
            # The gradient flows through these norms. Otherwise U lowers the loss by flattening itself.
            power, input_power = (chunk_total(share * a**2) / chunk_total(share) + LEAST_POWER for a in (left, inputs))
            left, inputs = left / jnp.sqrt(power), inputs / jnp.sqrt(input_power)
            roughness = jnp.sum(share * jnp.log1p(power))
        loss = jnp.sum(share * (left - _applied(networks.law, weights[1], inputs)) ** 2)
        return loss + price * roughness, loss

    weights, pull = jax.vjp(lambda v: networks.params(v, units), vector)
    total = data[-1].sum()
    data = data.at[-1].multiply(
        jnp.sum(units.amplitude[:, None] ** 2 * (data[-3] == jnp.arange(len(units.amplitude))[:, None]), 0) / total
    )
    collocation = jnp.vstack([collocation, jnp.full(collocation.shape[1], 1 / collocation.shape[1])])
    first, by_data = sum_over_chunks(jax.value_and_grad(data_loss), weights, data)
    (priced, second), by_equation = sum_over_chunks(
        lambda shared, rows: jax.value_and_grad(equation_loss, has_aux=True)(*shared, rows),
        (weights, units, counts.roughness),
        collocation,
        networks.balanced,
    )
    gradient = pull(jax.tree.map(lambda a, b: a + counts.equation * b, by_data, by_equation))[0]
    value = first + counts.equation * priced
    if not networks.balanced:
        # An N that is free to bend fits whatever wiggles U's high derivatives have, and then nothing removes them.
        # The shortcut is not charged: otherwise the decay would cut N off from a derivative that U has yet to learn.
        bending, by_bending = jax.value_and_grad(networks.bending)(vector)
        decay = counts.decay * jnp.mean(units.amplitude**2)
        value, gradient = value + decay * bending, gradient + decay * by_bending
    return value, jnp.stack([first, second]), gradient
