"""Solutions of PDEs that are read on an even grid of positions."""

from collections.abc import Mapping

import numpy as np
from numpy.random import Generator
from scipy.integrate import solve_ivp
from scipy.interpolate import RectBivariateSpline

from benchmarks.blind.bench.solutions import Solution, product
from benchmarks.blind.families import near

_RING = np.linspace(0, 2 * np.pi, 128, endpoint=False)


def dye(rng: Generator, speed: float = 0.0) -> Solution:
    """Two or three drops that spread."""
    diffusivity, speed, drops = near(rng, 0.1), near(rng, speed), rng.integers(2, 4)
    centres, ages, sizes = rng.uniform(-2, 2, drops), rng.uniform(0.3, 1.2, drops), rng.uniform(0.5, 1, drops)

    def u(t: np.ndarray, x: np.ndarray) -> np.ndarray:
        age, distance = t[..., None] + ages, (x - speed * t)[..., None] - centres
        return np.exp(-(distance**2) / (4 * diffusivity * age)) / np.sqrt(age) @ sizes

    terms = {"u_xx": diffusivity} | ({"u_x": -speed} if speed else {})
    return Solution({"u_t": terms}, {"u": u}, *_axes(near(rng, 4.0), (-4, 4), rng))


def drifting_dye(rng: Generator) -> Solution:
    return dye(rng, speed=0.3)


def narrow_pulse(rng: Generator) -> Solution:
    """It starts some five positions wide, and ends about as wide as the view."""
    diffusivity = near(rng, 0.5)

    def u(t: np.ndarray, x: np.ndarray) -> np.ndarray:
        return np.exp(-(x**2) / (4 * diffusivity * (1 + t))) / np.sqrt(1 + t)

    t = near(rng, 400.0) * np.logspace(-rng.uniform(4, 7), 0, rng.integers(45, 61))
    return Solution({"u_t": {"u_xx": diffusivity}}, {"u": u}, t, np.linspace(-16, 16, 81) + rng.uniform(-3, 3))


def standing_mode(rng: Generator) -> Solution:
    speed, k, phase = near(rng, 1.0), rng.integers(1, 4), rng.uniform(0, 2 * np.pi)
    axes = _axes(rng.uniform(1.5, 3) * 2 * np.pi / (speed * k), (0, np.pi), rng)
    fields = {"u": lambda t, x: np.sin(k * x) * np.cos(speed * k * t + phase)}
    return Solution({"u_tt": {"u_xx": speed**2}}, fields, *axes)


def decaying_mode(rng: Generator) -> Solution:
    diffusivity, k = near(rng, 1.0), rng.integers(1, 4)
    axes = _axes(rng.uniform(1.5, 3) / (diffusivity * k**2), (0, np.pi), rng)
    fields = {"u": lambda t, x: np.sin(k * x) * np.exp(-diffusivity * k**2 * t)}
    return Solution({"u_t": {"u_xx": diffusivity}}, fields, *axes)


def burgers(rng: Generator) -> Solution:
    return _on_ring({"u_xx": 0.15, "u*u_x": -1.0}, _ripples(rng), 2.0, rng)


def fisher(rng: Generator) -> Solution:
    return _on_ring({"u_xx": 0.06, "u": 1.0, "u**2": -1.0}, 0.6 * np.exp(3 * (_ripples(rng) - 1)), 4.0, rng)


def _axes(duration: float, ends: tuple[float, float], rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    return np.linspace(0, duration, rng.integers(35, 71)), np.linspace(*ends, rng.integers(45, 71))


def _ripples(rng: Generator) -> np.ndarray:
    """A smooth profile on the ring, whose largest size is 1."""
    k = np.arange(1, 4)
    profile = np.sin(np.outer(_RING, k) + rng.uniform(0, 2 * np.pi, 3)) @ rng.uniform(0.4, 1, 3)
    return profile / np.abs(profile).max()


def _on_ring(typical: Mapping[str, float], start: np.ndarray, duration: float, rng: Generator) -> Solution:
    """By the method of lines, with spectral derivatives."""
    terms = {term: near(rng, value) for term, value in typical.items()}
    t, x = _axes(near(rng, duration), (0, _RING[-1]), rng)
    ik = 1j * np.arange(len(_RING) // 2 + 1)

    def rate(t: float, u: np.ndarray) -> np.ndarray:
        u_x, u_xx = np.fft.irfft(np.array([ik, ik**2]) * np.fft.rfft(u))
        return np.sum([value * product(term, {"u": u, "u_x": u_x, "u_xx": u_xx}) for term, value in terms.items()], 0)

    times = np.linspace(0, t[-1], 150)
    values = solve_ivp(rate, t[[0, -1]], start, t_eval=times, rtol=1e-7, atol=1e-9).y.T
    return Solution({"u_t": terms}, {"u": RectBivariateSpline(times, _RING, values, kx=5, ky=5).ev}, t, x)
