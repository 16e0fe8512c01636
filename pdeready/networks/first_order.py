"""A network plus the first-order effect of a change of its weights. `parameters` are the weights and that change."""

from dataclasses import replace
from functools import partial

import jax
import numpy as np

from pdeready.networks.derivatives import Jets, in_chunks
from pdeready.networks.mlp import Weights, batched
from pdeready.runtime.devices import gathered, place, specialised, spread, suited_to


def changed(parameters: tuple[Weights, Weights], activation: str, points: jax.Array) -> jax.Array:
    value, change = jax.jvp(lambda each: batched(each, activation, points), parameters[:1], parameters[1:])
    return value + change


@suited_to(0)
def changed_table(parameters: tuple[Weights, Weights], jets: Jets, points: np.ndarray) -> np.ndarray:
    return in_chunks(partial(_tangent_table, jets, *place(parameters)), points)


@specialised
def _tangent_table(jets: Jets, weights: dict, direction: dict, points: jax.Array) -> jax.Array:
    nested = replace(jets, taylor=False)  # the tuned path can be differentiated only in reverse
    table, change = jax.jvp(lambda each: nested(each, spread(points)), (weights,), (direction,))
    return gathered(table + change)
