"""Ordinary differential equations, of the first order or the second."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.integrate import odeint
from scipy.interpolate import CubicSpline

from benchmarks.blind import fairness
from benchmarks.blind.experiments import Window
from benchmarks.blind.families import near
from benchmarks.blind.laws import evaluate, factors, products
from benchmarks.blind.units import draw_units
from benchmarks.blind.wider.cases import ATTEMPTS, Truth, WiderCase, noisy
from pdeready import Measurements

READINGS = 600
_STEPS, _AVERAGES = 2000, 60

System = Mapping[str, Mapping[str, float]]  # the terms of each left-hand side


@dataclass(frozen=True)
class OdeFamily:
    """`start` has a range for each field, and then for u_t if the law is for u_tt."""

    name: str
    law: Callable[[Generator], System]
    duration: float
    start: Mapping[str, tuple[float, float]]


def free(system: System, spread: float = 1.0) -> Callable[[Generator], System]:
    """Each coefficient varies by itself."""
    return lambda rng: {
        lhs: {term: value * near(rng, 1.0) ** spread for term, value in terms.items()} for lhs, terms in system.items()
    }


_PREY = {"u_t": {"u": 1.0, "u*v": -1.0}, "v_t": {"v": -1.0, "u*v": 1.0}}
_LORENZ: System = {"u_t": {"u": -10, "v": 10}, "v_t": {"u": 28, "v": -1, "u*w": -1}, "w_t": {"w": -8 / 3, "u*v": 1}}
_VAN_DER_POL = {"u_tt": {"u": -1.0, "u_t": 1.2, "u**2*u_t": -1.2}}
_BOTH_MEASURED = {"u_t": {"v": 1.0}, "v_t": {"u": -1.0, "v": 1.2, "u**2*v": -1.2}}
_PULLED = {"u": (1.5, 2.5), "u_t": (-1, 1)}
FAMILIES = (
    OdeFamily("predator-prey", free(_PREY), 20, {"u": (1.5, 3.5), "v": (0.3, 1)}),
    OdeFamily("van-der-pol", free(_VAN_DER_POL), 25, {"u": (-1, 1), "u_t": (-1, 1)}),
    OdeFamily("lorenz", free(_LORENZ, 0.3), 6, {"u": (-10, 10), "v": (-10, 10), "w": (10, 35)}),
    OdeFamily("damped-oscillator", free({"u_tt": {"u": -1.0, "u_t": -0.18}}), 22, _PULLED),
    OdeFamily("logistic", free({"u_t": {"u": 1.0, "u**2": -1.0}}), 8, {"u": (0.01, 0.06)}),
    OdeFamily("duffing", free({"u_tt": {"u": -1.0, "u_t": -0.22, "u**3": -0.8}}), 16, _PULLED),
    OdeFamily("van-der-pol-system", free(_BOTH_MEASURED), 25, {"u": (-1, 1), "v": (-1, 1)}),
)


def ode(seed: int, rng: Generator) -> WiderCase:
    family = FAMILIES[seed % len(FAMILIES)]
    for _ in range(ATTEMPTS):
        path, times = path_of(family, system := family.law(rng), rng)
        if is_fair(system, path):
            break
    else:
        raise RuntimeError(f"No fair case of {family.name} was found in {ATTEMPTS} solutions.")
    return case_of(family.name, system, path, times, rng)


def case_of(name: str, system: System, path: Mapping[str, np.ndarray], times: np.ndarray, rng: Generator) -> WiderCase:
    """Noisy readings of a path, in random units."""
    units = draw_units(Window((0, times[-1]), (0, 1)), rng)
    scales = {lhs[0]: float(10 ** rng.uniform(-2, 3)) for lhs in system}

    def unit(term: str) -> float:
        return math.prod(scales[name[0]] / units.t ** name.count("t") for name in factors(term))

    truth = {
        lhs[0]: Truth(lhs, {term: value * unit(lhs) / unit(term) for term, value in terms.items()})
        for lhs, terms in system.items()
    }
    t = np.sort(rng.uniform(0, times[-1], READINGS))
    clean = {name: scale * at(times, path[name], t) for name, scale in scales.items()}
    data = Measurements.from_points({"t": units.t_origin + units.t * t}, noisy(clean, rng))
    return WiderCase(data, {}, truth, clean, name)


def path_of(family: OdeFamily, system: System, rng: Generator) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """From a random start, with its times."""
    times = np.linspace(0, family.duration * rng.uniform(0.8, 1.3), _STEPS)
    return _solve(system, {name: rng.uniform(*ends) for name, ends in family.start.items()}, times), times


def at(times: np.ndarray, values: np.ndarray, t: np.ndarray) -> np.ndarray:
    return CubicSpline(times, values)(t)


def _solve(system: System, start: Mapping[str, float], times: np.ndarray) -> dict[str, np.ndarray]:
    """Each name of `start` at the times."""
    laws = [system.get(f"{name}t" if "_" in name else f"{name}_t", {f"{name}_t": 1.0}) for name in start]
    parts = [[(value, factors(term)) for term, value in law.items()] for law in laws]

    def rates(state: np.ndarray, t: float) -> list[float]:
        known = dict(zip(start, state, strict=True))
        return [sum(value * math.prod(known[name] for name in names) for value, names in law) for law in parts]

    return dict(zip(start, odeint(rates, list(start.values()), times, rtol=1e-9, atol=1e-10).T, strict=True))


def is_fair(system: System, path: Mapping[str, np.ndarray]) -> bool:
    """Whether, in local averages, each true term is needed and no other product of the state can stand in for it.

    The bounds are lower than for a field, since an error in a rate builds up along a trajectory: the weakest term of
    Lorenz's is under 5% of its equation, and yet some 30 standard errors from zero.
    """
    over = fairness.averaging(len(path["u"]), _AVERAGES)
    rows = {term: over @ evaluate(term, path.__getitem__) for term in products(tuple(path))}
    for terms in system.values():
        dropped, swapped = fairness.left_without_one(rows, terms)
        if dropped < 0.04 or swapped < 0.01:
            return False
    return True
