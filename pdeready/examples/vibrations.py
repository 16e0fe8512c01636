"""Linear vibrations between fixed ends, released from rest: a sum of standing waves, exact in time."""

from collections.abc import Callable

import numpy as np

from pdeready.examples.example import Grid

Shapes = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def vibrate(grid: Grid, shapes: Shapes, frequency: Callable, start: Callable) -> np.ndarray:
    """u(t, x) between the ends of the grid. `frequency` is a function of the wavenumber."""
    lower, length = grid["x"][0], np.ptp(grid["x"])
    nodes, weights = np.polynomial.legendre.leggauss(24)
    panels = 80
    nodes, weights = ((np.arange(panels)[:, None] + (nodes + 1) / 2) / panels).ravel(), np.tile(weights, panels)
    roots, modes = shapes(nodes)
    amplitudes = modes @ (weights * start(lower + length * nodes)) / (modes**2 @ weights)
    swing = amplitudes * np.cos(np.outer(grid["t"], frequency(roots / length)))
    return swing @ shapes((grid["x"] - lower) / length)[1]


def pinned(s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The wavenumbers and modes of a string on 0 ≤ s ≤ 1."""
    roots = np.pi * np.arange(1, 101)
    return roots, np.sin(np.outer(roots, s))


def clamped(s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The wavenumbers and modes of a beam on 0 ≤ s ≤ 1 whose ends keep zero value and slope."""
    n = np.arange(1, 201)[:, None]
    sign, roots = (-1.0) ** n, (n + 0.5) * np.pi
    for _ in range(12):  # cos(b) cosh(b) = 1, as a contraction
        roots = (n + 0.5) * np.pi - sign * np.arcsin(1 / np.cosh(roots))
    # The textbook's cosh - cos - ratio (sinh - sin), with exponentials that only decay, lest large numbers cancel.
    small = np.exp(-roots)
    below = 1 - small**2 - 2 * small * np.sin(roots)
    ratio = (1 + small**2 - 2 * small * np.cos(roots)) / below
    far_end = (np.cos(roots) - np.sin(roots) - small) / below
    walls = (1 + ratio) / 2 * np.exp(-roots * s) + far_end * np.exp(roots * (s - 1))
    return roots[:, 0], walls - np.cos(roots * s) + ratio * np.sin(roots * s)
