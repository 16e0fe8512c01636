"""What each instrument reads from a solution. The readings of a field are shaped (frames, sensors)."""

import numpy as np
from numpy.random import Generator

from benchmarks.blind.bench.solutions import INPUT, Solution
from benchmarks.blind.instruments import measure

Readings = dict[str, np.ndarray]


def white(solution: Solution, rng: Generator) -> Readings:
    """An input is exact."""
    noise = _noise(rng)
    return {name: u if name == INPUT else measure(u, noise, (), rng) for name, u in solution.clean().items()}


def counted(solution: Solution, rng: Generator) -> Readings:
    return {name: rng.poisson(mean).astype(float) for name, mean in solution.clean().items()}


def fine(solution: Solution, rng: Generator) -> Readings:
    """The noise is a share of what changes, and not of a steady background."""
    u = solution.clean()["u"]
    return {"u": u.mean(0) + measure(u - u.mean(0), _noise(rng), (), rng)}


def scanned(solution: Solution, rng: Generator) -> Readings:
    """The channels are read in turn, from either end, and all bear the time of the first."""
    t, x = solution.grid()
    lags = np.linspace(0, rng.uniform(0.3, 0.95) * (solution.t[1] - solution.t[0]), len(solution.x))
    return {"u": measure(solution.fields["u"](t + lags[:: rng.choice([-1, 1])], x), _noise(rng), (), rng)}


def gained(solution: Solution, rng: Generator) -> Readings:
    """Each frame flickers, or is divided by its largest reading."""
    u = white(solution, rng)["u"]
    if rng.random() < 0.5:
        return {"u": u * (1 + rng.uniform(0.02, 0.1) * rng.normal(size=(len(u), 1)))}
    return {"u": u / u.max(1, keepdims=True)}


def roughly_zeroed(solution: Solution, rng: Generator) -> Readings:
    """Half of the time, each sensor has an offset of some 2% to 10% of the field's deviation."""
    u = white(solution, rng)["u"]
    return {"u": u + (rng.random() < 0.5) * rng.uniform(0.02, 0.1) * u.std() * rng.normal(size=u.shape[1])}


def _noise(rng: Generator) -> float:
    return float(10 ** rng.uniform(-2, -1))
