"""Random functions on the range from 0 to 1, which stay well behaved a little beyond it."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from benchmarks.blind.wider.cases import Function

SMOOTH = ("random", "linear", "sine", "exponential", "random", "inverse", "bump")
_RANGE = np.linspace(0, 1, 201)


@dataclass(frozen=True)
class Shape:
    """A function whose root mean square is one. `pole` is the place from which an "inverse" goes as 1/x."""

    name: str
    function: Function
    pole: float | None = None


def waves(band: float, rng: Generator, over: np.ndarray = _RANGE) -> Function:
    """A sum of sines with wavenumbers near `band`, which runs from -1 to 1 `over` some places."""
    k, phases, sizes = band * rng.rayleigh(0.8, 12), rng.uniform(0, 2 * np.pi, 12), rng.normal(size=12)

    def raw(s: np.ndarray) -> np.ndarray:
        return np.sin(np.multiply.outer(s, k) + phases) @ sizes

    low, high = raw(over).min(), raw(over).max()
    return lambda s: (2 * raw(s) - low - high) / (high - low)


def draw_shape(name: str, rng: Generator, signed: bool = False) -> Shape:
    """Its largest value is two to four times its least. If `signed`, it may instead reach zero or pass it."""
    ratio, flipped = rng.uniform(2, 4), rng.random() < 0.5
    turns, phase = rng.uniform(0.8, 2), rng.uniform(0, 2 * np.pi)
    centre, width = round(rng.uniform(0.3, 0.7), 2), rng.uniform(0.07, 0.16)  # so layers meet at a node of the rod
    wander = waves(rng.uniform(4, 8), rng)
    forms: dict[str, Function] = {
        "linear": lambda s: 1 + (ratio - 1) * s,
        "exponential": lambda s: ratio**s,
        "inverse": lambda s: ratio / (1 + (ratio - 1) * s),
        "sine": lambda s: 1 + (ratio - 1) * (1 + np.sin(2 * np.pi * turns * s + phase)) / 2,
        "bump": lambda s: 1 + (ratio - 1) * np.exp(-(((s - centre) / width) ** 2) / 2),
        "two layers": lambda s: np.where(s < centre, 1, ratio),
        "random": lambda s: ratio ** ((1 + wander(s)) / 2),
    }
    floor = {"bump": 1.0, "inverse": 0.0, "exponential": 0.0}.get(name, rng.uniform(1, ratio)) if signed else 0.0

    def raw(s: np.ndarray) -> np.ndarray:
        return forms[name](1 - s if flipped else s) - floor

    size, pole = np.sqrt(np.mean(raw(_RANGE) ** 2)), 1 / (1 - ratio)
    return Shape(name, lambda s: raw(s) / size, (1 - pole if flipped else pole) if name == "inverse" else None)
