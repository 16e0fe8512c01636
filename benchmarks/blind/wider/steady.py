"""Steady fields on a rectangle. They are exact: a particular solution, and random ones for the boundary values."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from benchmarks.blind import fairness
from benchmarks.blind.families import near
from benchmarks.blind.laws import evaluate, products
from benchmarks.blind.wider.cases import ATTEMPTS, POINTS, Function, Truth, WiderCase, noisy
from pdeready import Measurements

LAPLACIAN = "u_xx + u_yy"

# The one term of the law, its coefficient, and the fields at places x + iy. The rectangle is about 2 by 2.
Steady = tuple[str, float, dict[str, Function]]


def _plane_waves(k: np.ndarray, rng: Generator) -> Function:
    """A random wave of each wavenumber, along a new last axis."""
    vectors = k * np.exp(2j * np.pi * rng.random(len(k)))
    phases, sizes = rng.uniform(0, 2 * np.pi, len(k)), rng.normal(size=len(k))
    return lambda z: sizes * np.sin(np.multiply.outer(z, vectors).real + phases)


def _harmonic(size: float, rng: Generator) -> Function:
    weights = size * (rng.normal(size=6) + 1j * rng.normal(size=6)) / np.arange(1, 7)
    return lambda z: np.polynomial.polynomial.polyval(z / 1.2, weights).real


def _constant_source(rng: Generator) -> Steady:
    source, free = near(rng, 4.0) * rng.choice([-1, 1]), _harmonic(1.0, rng)
    return "1", source, {"u": lambda z: source * np.abs(z) ** 2 / 4 + free(z)}


def _measured_source(rng: Generator) -> Steady:
    gain, k, free = -near(rng, 5.0), rng.uniform(1.5, 6, 8), _harmonic(1.0, rng)
    waves = _plane_waves(k, rng)
    return "f", gain, {"u": lambda z: free(z) - gain * waves(z) @ k**-2, "f": lambda z: waves(z).sum(-1)}


def _helmholtz(rng: Generator) -> Steady:
    k = rng.uniform(2.5, 7)
    waves = _plane_waves(np.full(8, k), rng)
    return "u", -(k**2), {"u": lambda z: waves(z).sum(-1)}


FAMILIES: dict[str, Callable[[Generator], Steady]] = {
    "poisson": _constant_source,
    "helmholtz": _helmholtz,
    "poisson-with-input": _measured_source,
}


def steady(seed: int, rng: Generator) -> WiderCase:
    family = list(FAMILIES)[seed % len(FAMILIES)]
    for _ in range(ATTEMPTS):
        (term, value, fields), halves = FAMILIES[family](rng), rng.uniform(0.7, 1.3, 2)
        if is_fair(term, fields, halves):
            break
    else:
        raise RuntimeError(f"No fair case of {family} was found in {ATTEMPTS} solutions.")
    length = float(10 ** rng.uniform(-2, 3))  # of both axes, or the Laplacian would be another
    scales = {name: float(10 ** rng.uniform(-2, 3)) for name in fields}
    origins = halves * (1 + rng.uniform(-20, 20, 2) * (rng.random(2) < 0.5))
    x, y = halves[:, None] * rng.uniform(-1, 1, (2, POINTS))
    clean = {name: scales[name] * field(x + 1j * y) for name, field in fields.items()}
    coords = {"x": length * (origins[0] + x), "y": length * (origins[1] + y)}
    data = Measurements.from_points(coords, noisy(clean, rng), inputs=[name for name in fields if name != "u"])
    truth = Truth(LAPLACIAN, {term: float(value * scales["u"] / length**2 / scales.get(term, 1.0))})
    return WiderCase(data, {"lhs": LAPLACIAN}, {"u": truth}, clean, family)


def is_fair(term: str, fields: dict[str, Function], halves: np.ndarray) -> bool:
    """Whether the right-hand side shows, and no other term can stand in for it.

    Harmonic functions must leave 20% of the field's deviation, and any other product 20% of the true term.
    """
    x, y = (np.linspace(-half, half, 60) for half in halves)
    z = x[:, None] + 1j * y
    known = {name: field(z) for name, field in fields.items()}
    powers = [part(z.ravel() ** n) for n in range(1, 13) for part in (np.real, np.imag)]
    if fairness.left_by(np.array([np.ones(z.size), *powers, known["u"].ravel() - known["u"].mean()])) < 0.2:
        return False
    known["u_x"], known["u_y"] = np.gradient(known["u"], x, y, edge_order=2)
    names = products(tuple(known))
    rows = dict(zip(names, fairness.averaged([evaluate(name, known.__getitem__) for name in names]), strict=True))
    return fairness.left_without_one(rows, {term: 1.0})[1] >= 0.2
