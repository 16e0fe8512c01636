"""The set-ups of Stephany and Earls, PDE-READ (Neural Networks, 2022), on the grids of their published files."""

from collections.abc import Callable

import numpy as np
from numpy import exp, pi, sin

from pdeready.examples.example import EvenAxis, Example, ring
from pdeready.examples.spectral import periodic, steepening
from pdeready.examples.vibrations import clamped, pinned, vibrate


def burgers(t: EvenAxis, x: EvenAxis, start: Callable) -> Example:
    return periodic({"u_xx": 0.1, "u*u_x": -1.0}, t, x, start, {"xx": 0.1}, steepening, step=0.0125, modes=512)


def _heat(start: Callable) -> Example:
    return periodic({"u_xx": 0.05}, EvenAxis(0, 10, 201), ring(0, 10, 200), start, {"xx": 0.05})


def _bent_beam(x: np.ndarray) -> np.ndarray:
    """A bump, less the cubic that has its values and slopes at the ends."""
    ends = np.array([-5.0, 5.0])
    values = exp(-0.5 * (ends - 2.5) ** 2)
    conditions = np.vstack([np.vander(ends, 4), np.vander(ends, 3) @ np.diag([3, 2, 1, 0])[:3]])
    cubic = np.linalg.solve(conditions, np.concatenate([values, (2.5 - ends) * values]))
    return exp(-0.5 * (x - 2.5) ** 2) - np.polyval(cubic, x)


EXAMPLES = {
    "heat": _heat(lambda x: exp(-0.5 * (x - 5) ** 2) * sin(pi * x)),
    "heat-sine": _heat(lambda x: sin(pi * x)),
    "burgers": burgers(EvenAxis(0, 10, 201), ring(-8, 8, 256), lambda x: -sin(pi * x / 8)),
    "burgers-gauss": burgers(EvenAxis(0, 10, 201), ring(-8, 8, 256), lambda x: exp(-((x + 2) ** 2))),
    "allen-cahn": periodic(
        {"u": 1.0, "u_xx": 0.003, "u**3": -1.0},
        EvenAxis(0, 10, 201),
        ring(-1, 1, 256),
        start=lambda x: 0.2 * sin(2 * pi * x) ** 5 + 0.8 * sin(5 * pi * x),
        linear={"": 1, "xx": 0.003},
        rest=lambda u, *_: -(u("") ** 3),
        step=0.0125,
    ),
    "kdv": periodic(
        {"u_xxx": -1.0, "u*u_x": -1.0},
        EvenAxis(0, 40, 201),
        ring(-20, 20, 256),
        start=lambda x: -sin(pi * x / 20),
        linear={"xxx": -1},
        rest=steepening,
        step=0.0125,
    ),
    "klein-gordon": Example(
        {"u_tt": {"u": -5.0, "u_xx": 0.5}},
        {"t": EvenAxis(0, 3, 201), "x": EvenAxis(-1, 1, 201)},
        lambda grid: {"u": vibrate(grid, pinned, lambda k: np.sqrt(0.5 * k**2 + 5), lambda x: exp(-20 * x**2))},
    ),
    "beam": Example(
        {"u_tt": {"u_xxxx": -0.1}},
        {"t": EvenAxis(0, 20, 401), "x": EvenAxis(-5, 5, 401)},
        lambda grid: {"u": vibrate(grid, clamped, lambda k: np.sqrt(0.1) * k**2, _bent_beam)},
    ),
    "kuramoto-sivashinsky": periodic(
        {"u_xx": -1.0, "u_xxxx": -1.0, "u*u_x": -1.0},
        EvenAxis(0, 50, 251),
        ring(-10, 10, 256),
        start=lambda x: -sin(pi * x / 10),
        linear={"xx": -1, "xxxx": -1},
        rest=steepening,
        step=0.0125,
        modes=128,
    ),
}
