"""Exact waves on a rod of length 1 that is driven at one end and read by fixed sensors."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from benchmarks.blind.bench.solutions import Solution
from benchmarks.blind.families import near
from benchmarks.blind.wider.cases import POINTS

HEAT = {"u_xx": 1.0}
LOSS = {"u_xx": 1.0, "u": -3.0}
FLOW = {"u_xx": 1.0, "u_x": -2.0}


def driven(
    typical: Mapping[str, float],
    rng: Generator,
    sensors: tuple[int, int] = (6, 14),
    frames: tuple[int, int] = (200, 800),
    tones: int = 4,
) -> Solution:
    """Each tone is about twice as fast as the one before. The slowest has two to three periods."""
    terms = {term: near(rng, value) for term, value in typical.items()}
    omega = near(rng, 3.0) * 1.9 ** (np.arange(tones) + rng.uniform(-0.2, 0.2, tones))
    sizes = rng.uniform(0.5, 1, tones) * np.exp(2j * np.pi * rng.random(tones))
    q = _decay_rates(terms, omega)

    def u(t: np.ndarray, x: np.ndarray) -> np.ndarray:
        return (np.exp(1j * omega * t[..., None] - q * x[..., None]) @ sizes).real

    count = rng.integers(*sensors, endpoint=True)
    x = (np.arange(count) + 0.5 + rng.uniform(-0.2, 0.2, count)) / count
    t = np.linspace(0, rng.uniform(2, 3) * 2 * np.pi / omega[0], min(rng.integers(*frames), POINTS // count))
    return Solution({"u_t": terms}, {"u": u}, t, x)


def on_background(solution: Solution, rng: Generator) -> Solution:
    """Add a steady solution, whose deviation over the sensors is 5 to 30 times the wave's."""
    wave, q = solution.fields["u"], _decay_rates(solution.law["u_t"], np.zeros(1))[0].real

    def steady(x: np.ndarray) -> np.ndarray:
        return np.exp(-q * x) if q else 1 - x

    size = 5 * 6 ** rng.random() * solution.clean()["u"].std() / steady(solution.x).std()
    return replace(solution, fields={"u": lambda t, x: wave(t, x) + size * steady(x)})


def _decay_rates(terms: Mapping[str, float], omega: np.ndarray) -> np.ndarray:
    """The q for which exp(i omega t - q x) obeys the law."""
    diffusivity, drift, growth = (terms.get(term, 0.0) for term in ("u_xx", "u_x", "u"))
    return (drift + np.sqrt(drift**2 + 4 * diffusivity * (1j * omega - growth))) / (2 * diffusivity)
