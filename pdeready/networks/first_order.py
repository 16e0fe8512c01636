"""A network plus the first-order effect of a change of its weights. `parameters` are the weights and that change."""

from dataclasses import replace

import jax
import numpy as np

from pdeready.devices import gathered, place, specialised, spread
from pdeready.networks.derivatives import Jets, chunk_size
from pdeready.networks.mlp import Weights, batched


def changed(parameters: tuple[Weights, Weights], activation: str, points: jax.Array) -> jax.Array:
    value, change = jax.jvp(lambda each: batched(each, activation, points), parameters[:1], parameters[1:])
    return value + change


def changed_table(parameters: tuple[Weights, Weights], jets: Jets, points: np.ndarray) -> np.ndarray:
    size, parameters = chunk_size(), place(parameters)
    padded = np.pad(points, ((0, -len(points) % size), (0, 0))).T
    parts = [_tangent_table(jets, *parameters, place(padded[:, i : i + size])) for i in range(0, len(points), size)]
    return np.concatenate(jax.device_get(parts), -1, dtype=float)[..., : len(points)]


@specialised
def _tangent_table(jets: Jets, weights: dict, direction: dict, points: jax.Array) -> jax.Array:
    nested = replace(jets, taylor=False)  # the tuned path can be differentiated only in reverse
    table, change = jax.jvp(lambda each: nested(each, spread(points)), (weights,), (direction,))
    return gathered(table + change)
