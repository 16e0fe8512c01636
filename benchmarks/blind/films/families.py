"""The laws of films, in units in which the details of a field are about one unit long."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from benchmarks.blind.films.scene import Laws

LAPLACIAN, BENDING, POROUS = "u_xx + u_yy", "u_xxxx + 2*u_xxyy + u_yyyy", "(u*u_x)_x + (u*u_y)_y"
_SHAPES = ("smooth", "blobs", "fronts")

Shape = Callable[[], np.ndarray]  # each call draws another, from 0 to 1


@dataclass(frozen=True)
class Family:
    """Pairs are ranges to draw from.

    Attributes:
        start: Each field, and then the rate of a field whose law is of second order.
        pitch: The size of a pixel.
        step: The spacing of the solver's grid.
        ticks: The fewest steps in time.
        detail: The length of the start's details.
        lead: The share of the duration that passes before the first frame.
        light: Whether the fields can be a brightness. They are then positive, or may be put on any level.
    """

    laws: Callable[[Generator], Laws]
    start: Callable[[Shape, Generator], list[np.ndarray]]
    duration: tuple[float, float]
    starts: tuple[str, ...] = _SHAPES
    pitch: tuple[float, float] = (0.25, 0.38)
    step: float = 0.45
    ticks: int = 250
    detail: float = 1.0
    lead: float = 0.02
    light: bool = True
    order: int = 1
    space: str = "xy"


def _law(terms: dict[str, float], lhs: str = "u_t") -> Laws:
    return {"u": (lhs, terms)}


def _signed(rng: Generator, low: float, high: float) -> float:
    return float(rng.choice([-1, 1]) * rng.uniform(low, high))


def _anisotropic(rng: Generator) -> Laws:
    along, across = map(float, rng.permutation([1, rng.uniform(0.2, 0.6)]))
    mixed = {"u_xy": 2 * (along * across) ** 0.5 * _signed(rng, 0.3, 0.7)} if rng.random() < 0.5 else {}
    return _law({"u_xx": along, "u_yy": across} | mixed)


def _flow(rng: Generator, space: str) -> dict[str, float]:
    return {f"u_{axis}": _signed(rng, 0.4, 1.3) for axis in space}


def _drift(rng: Generator) -> Laws:
    return _law(_flow(rng, "xy") | {LAPLACIAN: rng.uniform(0.15, 0.5), "u": -rng.uniform(0.05, 0.25)})


def _volume(rng: Generator) -> Laws:
    flow = _flow(rng, "xyz") if rng.random() < 0.5 else {}
    return _law(flow | {f"{LAPLACIAN} + u_zz": rng.uniform(0.25, 0.6)})


def _gray_scott(rng: Generator) -> Laws:
    feed, kill, spread = rng.uniform(0.025, 0.05), rng.uniform(0.052, 0.06), rng.uniform(0.04, 0.07)
    return {
        "u": ("u_t", {LAPLACIAN: spread, "u*v**2": -1, "1": feed, "u": -feed}),
        "v": ("v_t", {"v_xx + v_yy": spread * rng.uniform(0.4, 0.6), "u*v**2": 1, "v": -feed - kill}),
    }


def _shallow_water(rng: Generator) -> Laws:
    gravity = rng.uniform(0.8, 1.2)
    return {
        "h": ("h_t", {"h*u_x": -1, "u*h_x": -1, "h*v_y": -1, "v*h_y": -1}),
        "u": ("u_t", {"u*u_x": -1, "v*u_y": -1, "h_x": -gravity}),
        "v": ("v_t", {"u*v_x": -1, "v*v_y": -1, "h_y": -gravity}),
    }


def _between(low: tuple[float, float], high: tuple[float, float]) -> Callable[[Shape, Generator], list[np.ndarray]]:
    return lambda shape, rng: [np.interp(shape(), [0, 1], [rng.uniform(*low), rng.uniform(*high)])]


def _swing(shape: Shape, size: float) -> np.ndarray:
    values = shape()
    return size * (values - values.mean()) / np.abs(values - values.mean()).max()


def _plucked(shape: Shape, rng: Generator) -> list[np.ndarray]:
    return [_swing(shape, 1), _swing(shape, rng.uniform(0, 0.3) * rng.integers(2))]


def _seeded(shape: Shape, rng: Generator) -> list[np.ndarray]:
    seeds = shape()
    return [1 - rng.uniform(0.5, 0.7) * seeds, rng.uniform(0.3, 0.4) * seeds]


def _stirred(shape: Shape, rng: Generator) -> list[np.ndarray]:
    # A current makes the advection matter without waves so high that they break.
    return [1 + _swing(shape, rng.uniform(0.2, 0.3)), *(_signed(rng, 0, 0.2) + _swing(shape, 0.25) for _ in "uv")]


_POSITIVE = _between((0.1, 0.6), (1, 1))
FAMILIES = {
    "heat": Family(lambda rng: _law({LAPLACIAN: 1}), _POSITIVE, (3, 10), (*_SHAPES, "spot", "spot")),
    "anisotropic heat": Family(_anisotropic, _POSITIVE, (4, 14), (*_SHAPES, "spot")),
    "drift": Family(_drift, _between((0.01, 0.2), (1, 1)), (2.5, 6)),
    "Fisher": Family(
        lambda rng: _law({LAPLACIAN: rng.uniform(0.3, 0.8), "u": 1, "u**2": -1}),
        _between((0.001, 0.02), (0.3, 0.9)),
        (2.5, 5),
    ),
    "Allen-Cahn": Family(
        lambda rng: _law({LAPLACIAN: rng.uniform(0.5, 0.9), "u": 1, "u**3": -1}),
        lambda shape, rng: [_swing(shape, rng.uniform(0.4, 1))],
        (3, 6),
        step=0.4,
        light=False,
    ),
    "porous medium": Family(
        lambda rng: _law({POROUS: 1}),
        _between((0.15, 0.35), (1, 1)),
        (9, 16),
        (*_SHAPES, "drops"),
        step=0.44,
        ticks=750,
    ),
    "membrane": Family(
        lambda rng: _law({LAPLACIAN: 1, "u_t": -rng.uniform(0.08, 0.3)}, "u_tt"), _plucked, (6, 14), order=2
    ),
    "plate": Family(lambda rng: _law({BENDING: -1}, "u_tt"), _plucked, (6, 12), detail=1.2, order=2),
    "Swift-Hohenberg": Family(
        lambda rng: _law({"u": rng.uniform(0.2, 0.6) - 1, LAPLACIAN: -2, BENDING: -1, "u**3": -1}),
        lambda shape, rng: [_swing(shape, rng.uniform(0.8, 1.5))],
        (6, 14),
        pitch=(0.45, 0.65),
        step=0.65,
        detail=1.3,
        lead=0.04,
        light=False,
    ),
    "Kuramoto-Sivashinsky": Family(
        lambda rng: _law({LAPLACIAN: -1, BENDING: -1, "u_x**2 + u_y**2": -0.5}),
        lambda shape, rng: [_swing(shape, rng.uniform(3, 6))],
        (7, 13),
        pitch=(0.4, 0.6),
        step=0.65,
        detail=1.6,
        lead=0.05,
        light=False,
    ),
    "Gray-Scott": Family(_gray_scott, _seeded, (60, 140), pitch=(0.2, 0.3), step=0.3, lead=0.07),
    "shallow water": Family(_shallow_water, _stirred, (3.5, 7), step=0.4, detail=1.5, light=False),
    "volume": Family(_volume, _POSITIVE, (3, 7), pitch=(0.45, 0.6), step=0.55, space="xyz"),
}
