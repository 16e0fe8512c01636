"""One field on a line. The starts are lopsided on purpose: a symmetric or single-mode solution obeys many laws."""

from collections.abc import Callable

import numpy as np
from numpy import cos, exp, pi, sin

from pdeready.examples.closed_forms import diffusing_step, puffs, solitons
from pdeready.examples.example import EvenAxis, Example, Grid, ring
from pdeready.examples.paper import burgers
from pdeready.examples.spectral import Derivatives, evolve, periodic, steepening


def _wave(law: dict[str, float], t: EvenAxis, x: EvenAxis, start: Callable, force: Callable) -> Example:
    """u_tt = u_xx + force(u, u_t) on a ring, from rest. The solver carries the pair as z = u + i u_t."""

    def rates(z: Derivatives, *_: np.ndarray) -> np.ndarray:
        pair = z("")
        return pair.imag + 1j * (z("xx").real + force(pair.real, pair.imag))

    def solve(grid: Grid) -> dict[str, np.ndarray]:
        return {"u": evolve(grid, {"x": x}, lambda x: start(x) + 0j, {}, rates, step=0.01).real}

    return Example({"u_tt": law}, {"t": t, "x": x}, solve)


_KDV = {"u_t": {"u_xxx": -1.0, "u*u_x": -6.0}}

EXAMPLES = {
    "advection-diffusion": Example(
        {"u_t": {"u_x": -0.8, "u_xx": 0.1}},
        {"t": EvenAxis(0, 5, 201), "x": EvenAxis(0, 10, 201)},
        lambda grid: {"u": puffs(grid, [0.8], 0.1, [(1.0, 0.4, [1.5]), (0.7, 0.6, [4.0])])},
    ),
    "damped-wave": _wave(
        {"u_t": -0.4, "u_xx": 1.0},
        EvenAxis(0, 6, 201),
        ring(-6, 6, 256),
        start=lambda x: exp(-((x + 1.5) ** 2)) - 0.7 * exp(-2 * (x - 2) ** 2),
        force=lambda u, u_t: -0.4 * u_t,
    ),
    "fisher": periodic(
        {"u": 1.0, "u_xx": 0.1, "u**2": -1.0},
        EvenAxis(0, 5, 201),
        ring(-6, 6, 256),
        start=lambda x: 1.2 * exp(-3 * (x + 2.5) ** 2) + 0.3 * exp(-2 * (x - 2.5) ** 2),
        linear={"": 1, "xx": 0.1},
        rest=lambda u, *_: -(u("") ** 2),
        step=0.025,
    ),
    "modified-kdv": periodic(
        {"u_xxx": -1.0, "u**2*u_x": -6.0},
        EvenAxis(0, 12, 201),
        ring(-10, 10, 256),
        start=lambda x: 0.1 + 0.45 * sin(pi * x / 10) + 0.15 * cos(pi * x / 5 + 1),
        linear={"xxx": -1},
        rest=lambda u, *_: -6 * u("") ** 2 * u("x"),
        step=0.005,
    ),
    "nonlinear-diffusion": periodic(
        {"u*u_xx": 0.3, "u_x**2": 0.3},
        EvenAxis(0, 4, 201),
        ring(-5, 5, 256),
        start=lambda x: 0.2 + 1.5 * exp(-2 * (x + 1.8) ** 2) + 0.8 * exp(-3 * (x - 2) ** 2),
        linear={"xx": 0.3},  # added here and taken from the rest, which keeps long steps stable
        rest=lambda u, *_: 0.3 * ((u("") - 1) * u("xx") + u("x") ** 2),
        step=0.0025,
    ),
    "two-solitons": Example(
        _KDV,
        {"t": EvenAxis(0, 10, 201), "x": EvenAxis(-15, 15, 257)},
        lambda grid: {"u": solitons(grid, [(1.4, 0, -11), (0.9, 0, -5.5)])},
    ),
    "travelling-wave": Example(
        _KDV,
        {"t": EvenAxis(0, 10, 201), "x": EvenAxis(-12, 12, 257)},
        lambda grid: {"u": solitons(grid, [(1.1, 0, -6)])},
    ),
    "five-terms": periodic(
        {"u": 0.6, "u_x": -0.5, "u_xx": 0.15, "u*u_x": -0.8, "u**3": -0.5},
        EvenAxis(0, 5, 201),
        ring(-6, 6, 256),
        start=lambda x: 0.9 * sin(pi * x / 3) + 0.7 * cos(pi * x / 2 + 1) + 0.3 * sin(pi * x / 6),
        linear={"": 0.6, "x": -0.5, "xx": 0.15},
        rest=lambda u, *_: 0.8 * steepening(u) - 0.5 * u("") ** 3,
        step=0.0125,
    ),
    "step-diffusion": Example(
        {"u_t": {"u_xx": 2e-6}},
        {"t": EvenAxis(0, 100, 201), "x": EvenAxis(-0.05, 0.05, 200)},
        lambda grid: {"u": diffusing_step(grid, 2e-6)},
    ),
    "sine-gordon": _wave(
        {"u_xx": 1.0, "sin(u)": -1.0},
        EvenAxis(0, 10, 201),
        ring(-12, 12, 256),
        start=lambda x: 4 * exp(-(((x + 3) / 2) ** 2)) - 2.5 * exp(-(((x - 4) / 1.5) ** 2)),
        force=lambda u, u_t: -sin(u),
    ),
    "saturating-uptake": periodic(
        {"u_xx": 0.1, "u/(u + 1)": -1.0},
        EvenAxis(0, 4, 201),
        ring(-5, 5, 256),
        start=lambda x: 0.3 + 5 * exp(-1.5 * (x + 1.5) ** 2) + 2.5 * exp(-3 * (x - 2) ** 2),
        linear={"xx": 0.1},
        rest=lambda u, *_: -u("") / (1 + u("")),
        step=0.02,
    ),
    "burgers-start-1": burgers(EvenAxis(0, 5, 101), ring(-4, 4, 128), lambda x: -0.8 * sin(pi * x / 4)),
    "burgers-start-2": burgers(EvenAxis(0, 6, 121), ring(-5, 5, 160), lambda x: exp(-((x + 1) ** 2))),
    "burgers-start-3": burgers(
        EvenAxis(0, 4, 81), ring(0, 6, 128), lambda x: 0.6 * sin(pi * x / 3) + 0.5 * cos(2 * pi * x / 3 + 1)
    ),
}
