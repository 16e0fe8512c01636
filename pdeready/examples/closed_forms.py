"""Solutions that need no solver."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from pdeready.examples.example import Grid


def puffs(
    grid: Grid, velocity: Sequence[float], diffusivity: float, clouds: Sequence[tuple[float, float, Sequence[float]]]
) -> np.ndarray:
    """Gaussian clouds that drift and spread. Each is given at t = 0 as (height, width, centre)."""
    t, *space = np.ix_(*grid.values())
    total = np.zeros([len(points) for points in grid.values()])
    for height, width, centre in clouds:
        variance = width**2 + 2 * diffusivity * t
        total += height * math.prod(
            width / np.sqrt(variance) * np.exp(-((x - origin - speed * t) ** 2) / (2 * variance))
            for x, origin, speed in zip(space, centre, velocity, strict=True)
        )
    return total


def solitons(grid: Grid, waves: Sequence[tuple[float, float, float]]) -> np.ndarray:
    """Hirota's solitons of (u_t + 6 u u_x + u_xxx)_x = 3 u_yy, which without y is KdV.

    Each is (k, slope, origin). Alone, it is k²/2 sech²(k/2 (x + slope y - origin - (k² - 3 slope²) t)).
    """
    at = dict(zip(grid, np.ix_(*grid.values()), strict=True))
    phases = [k * (at["x"] + p * at.get("y", 0) - origin - (k**2 - 3 * p**2) * at["t"]) for k, p, origin in waves]
    # u = 2 (log tau)_xx, where tau has one exponential for each subset of the solitons.
    tau, tau_x, tau_xx = np.ones(()), np.zeros(()), np.zeros(())
    for count in range(1, len(waves) + 1):
        for subset in itertools.combinations(range(len(waves)), count):
            pairs = itertools.combinations((waves[i] for i in subset), 2)
            coupling = math.prod(
                ((k - m) ** 2 + (p - q) ** 2) / ((k + m) ** 2 + (p - q) ** 2) for (k, p, _), (m, q, _) in pairs
            )
            term, rate = coupling * np.exp(sum(phases[i] for i in subset)), sum(waves[i][0] for i in subset)
            tau, tau_x, tau_xx = tau + term, tau_x + rate * term, tau_xx + rate**2 * term
    return np.asarray(2 * (tau_xx / tau - (tau_x / tau) ** 2))


def diffusing_step(grid: Grid, diffusivity: float) -> np.ndarray:
    """At t = 0, one where x is negative and zero where it is positive."""
    from scipy.special import erfc

    t, x = np.ix_(grid["t"], grid["x"])
    return erfc(x / np.maximum(np.sqrt(4 * diffusivity * t), 1e-150)) / 2
