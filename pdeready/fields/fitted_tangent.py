"""A fitted field as U with a first-order change of its weights."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pdeready.networks.fitted import FittedField

if TYPE_CHECKING:
    import jax

    from pdeready.networks.derivatives import Jets


@dataclass(frozen=True, eq=False)
class FittedTangent(FittedField):
    """`directions` are shaped like `weights`. Only evaluating it imports JAX, so that saving a result does not."""

    directions: tuple[dict, ...] = ()

    def _parameters(self) -> tuple:
        return tuple(zip(self.weights, self.directions, strict=True))

    def _forward(self, parameters: Any, inside: "jax.Array") -> "jax.Array":
        from pdeready.networks.first_order import changed

        return changed(parameters, self.activation, inside)

    def _table(self, window: int, jets: "Jets", inside: np.ndarray) -> np.ndarray:
        from pdeready.networks.first_order import changed_table

        return changed_table(self._parameters()[window], jets, inside)

    def _continued(self, window: int, inside: np.ndarray) -> np.ndarray:
        from pdeready.networks.mlp import continued

        weights, direction = self.weights[window], self.directions[window]
        step = 1e-6 / (1 + max(np.abs(each).max(initial=0) for each in direction.values()))
        above, below = (
            continued({name: each + side * direction[name] for name, each in weights.items()}, self.activation, inside)
            for side in (step, -step)
        )
        return (above + below) / 2 + (above - below) / (2 * step)
