"""Periodic problems: Fourier series in space, and the ETDRK4 scheme of Cox and Matthews (2002) in time."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from pdeready.examples.example import EvenAxis, Example, Grid

Derivatives = Callable[[str], np.ndarray]  # u("") is the field and u("xx") its second derivative


def evolve(
    grid: Grid,
    box: Mapping[str, EvenAxis],
    start: Callable[..., np.ndarray],
    linear: Mapping[str, complex],
    rest: Callable[..., np.ndarray] | None = None,
    step: float = math.inf,
) -> np.ndarray:
    """Solve u_t = linear terms + rest, and give u on `grid`. It is complex if the start is.

    Args:
        grid: Where u is wanted. It has no bearing on the resolution in space.
        box: The periodic domain, and the points on which the problem is solved.
        start: u at t = 0, a function of the coordinates of the box.
        linear: The coefficient of each derivative: {"xx": 0.1, "": -1} is 0.1 u_xx - u. These are solved exactly.
        rest: The other terms, as `rest(u, t, *coordinates)`, where u is `Derivatives`.
        step: The longest time step.
    """
    from scipy import fft

    mesh = np.meshgrid(*(axis.points() for axis in box.values()), indexing="ij")
    waves = [2j * np.pi * fft.fftfreq(a.count, (a.upper - a.lower) / a.count) for a in box.values()]
    wave_by_name = dict(zip(box, np.ix_(*waves), strict=True))
    forward, backward = (fft.fft, fft.ifft) if len(box) == 1 else (fft.fftn, fft.ifftn)  # less overhead in 1-D
    first = start(*mesh)
    part = np.asarray if np.iscomplexobj(first) else np.real

    @cache
    def symbol(axes: str) -> np.ndarray:
        return math.prod((wave_by_name[name] for name in axes), start=np.ones(first.shape, complex))

    def forcing(spectrum: np.ndarray, t: float) -> np.ndarray | float:
        if rest is None:
            return 0.0
        return forward(rest(lambda axes: part(backward(symbol(axes) * spectrum)), t, *mesh))

    times = grid["t"]
    substeps = max(1, math.ceil(times[1] / step - 1e-9))
    rates = sum((value * symbol(axes) for axes, value in linear.items()), np.zeros(first.shape, complex))
    advance = _etdrk4(rates, forcing, times[1] / substeps)
    spectra = [forward(first)]
    for t in times[:-1]:
        spectrum = spectra[-1]
        for k in range(substeps):
            spectrum = advance(spectrum, t + k * times[1] / substeps)
        spectra.append(spectrum)

    values = np.array(spectra)
    for (name, axis), wave in zip(box.items(), waves, strict=True):
        values = np.tensordot(values, np.exp(np.outer(wave, grid[name] - axis.lower)) / axis.count, (1, 0))
    return part(values)


def periodic(
    law: dict[str, float],
    t: EvenAxis,
    x: EvenAxis,
    start: Callable,
    linear: dict[str, complex],
    rest: Callable | None = None,
    step: float = math.inf,
    modes: int = 256,
) -> Example:
    """An example of u_t = law on a ring. The arguments after `x` are those of `evolve`."""
    box = {"x": replace(x, count=modes)}
    return Example({"u_t": law}, {"t": t, "x": x}, lambda grid: {"u": evolve(grid, box, start, linear, rest, step)})


def steepening(u: Derivatives, *_: np.ndarray) -> np.ndarray:
    return -u("") * u("x")


def _etdrk4(rates: np.ndarray, forcing: Callable, h: float) -> Callable[[np.ndarray, float], np.ndarray]:
    """One step of v' = rates * v + forcing(v, t)."""
    # The weights cancel badly near z = 0, so each is a mean over a circle around z (Kassam and Trefethen, 2005).
    z = h * rates[..., None] + np.exp(2j * np.pi * (np.arange(16) + 0.5) / 16)
    grown = np.exp(z)
    half_weight = h * np.mean((np.exp(z / 2) - 1) / z, -1)
    first_weight = h * np.mean((grown * (4 - 3 * z + z**2) - 4 - z) / z**3, -1)
    middle_weight = 2 * h * np.mean((grown * (z - 2) + 2 + z) / z**3, -1)
    last_weight = h * np.mean((grown * (4 - z) - 4 - 3 * z - z**2) / z**3, -1)
    half, whole = np.exp(h * rates / 2), np.exp(h * rates)

    def advance(v: np.ndarray, t: float) -> np.ndarray:
        at_v = forcing(v, t)
        a = half * v + half_weight * at_v
        at_a = forcing(a, t + h / 2)
        at_b = forcing(half * v + half_weight * at_a, t + h / 2)
        at_c = forcing(half * a + half_weight * (2 * at_b - at_v), t + h)
        return whole * v + first_weight * at_v + middle_weight * (at_a + at_b) + last_weight * at_c

    return advance
