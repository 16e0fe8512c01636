"""What each step of training is to do."""

from typing import Any

import numpy as np

from pdeready.learning.loss import LossWeights
from pdeready.learning.step import BLOCK, Plan
from pdeready.settings import Settings

_ROUGHNESS_PRICE = 0.025  # about as much of the equation's loss as a ridge in U could remove
_DECAY = 1e-3  # a prior on N, so it counts by the variance of the noise
_RISING_EPOCHS = 20


def history_for(settings: Settings) -> int:
    """The pairs that L-BFGS remembers. A long run needs many."""
    return 100 if settings.lbfgs_steps > 100 else 4


def is_due(settings: Settings, step: Any, steps: int = 1) -> Any:
    """Whether an elimination falls in the last `steps` up to `step`. Each optimiser's turn ends with one."""
    ends = (step == settings.adam_steps) | (step == settings.adam_steps + settings.lbfgs_steps)
    return ends | (step % settings.extract_every < steps)


def plan_for(settings: Settings, phase: Any, done: Any, xp: Any = np) -> Plan:
    """For the step that follows `done` steps of a phase, or for an array of such steps, in NumPy or in JAX."""
    progress = xp.where(phase == 1, xp.minimum(done / max(settings.adam_steps, 1), 1), 1)
    one = xp.ones_like(progress)
    rate = {
        "constant": one,
        "cosine": xp.minimum(1, 50 * progress + 0.01) * (0.01 + (1 + xp.cos(np.pi * progress)) / 2),
        "stepped": xp.array([1, 0.3, 0.1, 0.1])[(3 * progress).astype(int)],
    }[settings.schedule]
    # The data lead at first.
    if settings.balanced:
        weight = 0.3 * 0.01 ** xp.clip(1 - 2 * progress, 0, 1)
    else:
        # At the paper's weight of 1, the equation is too weak to keep U from fitting the noise. Under L-BFGS the
        # weight changes only between epochs, because the line search compares with the value that it remembers.
        epochs = xp.where(phase == 2, xp.minimum(done // BLOCK / _RISING_EPOCHS, 1), 0)
        weight = 3 * (10 / 3) ** progress * 3**epochs
    # Ridges form while the rate is high. Later the price would only blunt U.
    price = _ROUGHNESS_PRICE * xp.clip(5 * (0.85 - progress), 0, 1)
    loss = LossWeights(weight, price, _DECAY * one)
    return Plan(settings.learning_rate * rate, loss, done % BLOCK == 0)
