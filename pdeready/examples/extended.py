"""More than one field, or more than one dimension."""

from dataclasses import replace

import numpy as np
from numpy import cos, cosh, exp, sin

from pdeready.examples.closed_forms import puffs, solitons
from pdeready.examples.example import EvenAxis, Example, Grid, ring
from pdeready.examples.spectral import Derivatives, evolve


def _cubed(z: Derivatives) -> np.ndarray:
    value = z("")
    return (value.real**2 + value.imag**2) * value


def _spiral(grid: Grid) -> dict[str, np.ndarray]:
    """The λ-ω system, as one equation for u + i v. It is solved on a larger box, since a spiral is not periodic."""

    def start(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        radius = np.sqrt(1 + x**2 + y**2)
        # On the limit cycle u² + v² is constant, and the cubic terms would pass for linear ones.
        amplitude = 0.7 + 0.5 * sin(0.4 * x + 0.25 * y + 0.5)
        fade = exp(-((x / 11) ** 24) - (y / 11) ** 24)
        return amplitude * fade * (x + 1j * y) / radius * exp(-1j * radius)

    box = dict.fromkeys("xy", ring(-12.5, 12.5, 160))
    z = evolve(grid, box, start, {"": 1, "xx": 0.1, "yy": 0.1}, lambda z, *_: -(1 + 1j) * _cubed(z), step=0.025)
    return {"u": z.real, "v": z.imag}


def _schrodinger(grid: Grid) -> dict[str, np.ndarray]:
    def start(x: np.ndarray) -> np.ndarray:
        return 1.5 * exp(0.6j * x) / cosh(x + 2.5) + exp(-0.5j * x) / cosh(1.2 * (x - 3))

    box = {"x": ring(-24, 24, 768)}  # wide enough that the tails vanish
    z = evolve(grid, box, start, {"xx": 0.5j}, lambda z, *_: 1j * _cubed(z), step=0.005)
    return {"u_re": z.real, "u_im": z.imag}


def _carried_density(grid: Grid) -> dict[str, np.ndarray]:
    def velocity(t: np.ndarray, x: np.ndarray) -> np.ndarray:
        return 0.4 + 0.6 * sin(x - 1.1 * t) + 0.3 * cos(2 * x + 0.7 * t)

    def transport(u: Derivatives, t: np.ndarray, x: np.ndarray) -> np.ndarray:
        stretch = 0.6 * cos(x - 1.1 * t) - 0.6 * sin(2 * x + 0.7 * t)
        return -velocity(t, x) * u("x") - stretch * u("")

    box = {"x": ring(0, 2 * np.pi, 128)}
    u = evolve(grid, box, lambda x: 1 + 0.5 * cos(x) + 0.4 * sin(3 * x), {"xx": 0.1}, transport, step=0.01)
    return {"u": u, "w": velocity(*np.ix_(grid["t"], grid["x"]))}


_PLANE = Example(
    {"u_t": {"u_x": -0.6, "u_y": -0.4, "u_xx": 0.1, "u_yy": 0.1}},
    {"t": EvenAxis(0, 3, 41), "x": EvenAxis(-3, 3, 65), "y": EvenAxis(-3, 3, 65)},
    lambda grid: {
        "u": puffs(grid, [0.6, 0.4], 0.1, [(1, 0.6, [-1.7, -1.4]), (0.8, 0.5, [-1.5, 1]), (0.7, 0.7, [0.9, -1.6])])
    },
)
_CLOUDS = [(1, 0.6, [-1, -0.8, 0.7]), (0.8, 0.7, [0.4, 0.5, 0.6]), (0.9, 0.55, [-0.7, 0.4, -0.6])]

EXAMPLES = {
    "advection-diffusion-2d": _PLANE,
    "advection-diffusion-hole": replace(_PLANE, keep=lambda t, x, y: x**2 + y**2 >= 1),
    "advection-diffusion-3d": Example(
        {"u_t": {"u_x": -0.6, "u_y": -0.4, "u_z": 0.5, "u_xx": 0.15, "u_yy": 0.15, "u_zz": 0.15}},
        {"t": EvenAxis(0, 2, 21)} | dict.fromkeys("xyz", EvenAxis(-2, 2, 33)),
        lambda grid: {"u": puffs(grid, [0.6, 0.4, -0.5], 0.15, _CLOUDS)},
    ),
    "spiral": Example(
        {
            "u_t": {"u": 1.0, "u_xx": 0.1, "u_yy": 0.1, "u**3": -1.0, "u**2*v": 1.0, "u*v**2": -1.0, "v**3": 1.0},
            "v_t": {"v": 1.0, "v_xx": 0.1, "v_yy": 0.1, "u**3": -1.0, "u**2*v": -1.0, "u*v**2": -1.0, "v**3": -1.0},
        },
        {"t": EvenAxis(0, 4, 41)} | dict.fromkeys("xy", EvenAxis(-9, 9, 129)),
        _spiral,
    ),
    "schrodinger": Example(
        {
            "u_re_t": {"u_im_xx": -0.5, "u_re**2*u_im": -1.0, "u_im**3": -1.0},
            "u_im_t": {"u_re_xx": 0.5, "u_re**3": 1.0, "u_re*u_im**2": 1.0},
        },
        {"t": EvenAxis(0, 3, 201), "x": EvenAxis(-6, 6, 257)},
        _schrodinger,
    ),
    "carried-density": Example(
        {"u_t": {"u_xx": 0.1, "w*u_x": -1.0, "u*w_x": -1.0}},
        {"t": EvenAxis(0, 6, 201), "x": ring(0, 2 * np.pi, 256)},
        _carried_density,
        inputs=("w",),
    ),
    # Two line solitons, or a lump, only drift, and so obey u_xt = a u_xx + b u_xy too. Here two overtake as well.
    "kadomtsev-petviashvili": Example(
        {"u_xt": {"u_yy": 3.0, "u_xxxx": -1.0, "u*u_xx": -6.0, "u_x**2": -6.0}},
        {"t": EvenAxis(0, 4, 41), "x": EvenAxis(-9, 9, 97), "y": EvenAxis(-5, 5, 49)},
        lambda grid: {"u": solitons(grid, [(1.3, 0.5, -6), (0.8, 0.5, 1), (1.1, -0.7, 0)])},
    ),
}
