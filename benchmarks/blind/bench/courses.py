"""Solutions of ODEs."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.integrate import OdeSolution, solve_ivp

from benchmarks.blind.bench.solutions import INPUT, Field, Solution, product
from benchmarks.blind.families import near
from benchmarks.blind.wider.odes import System


def decay(rng: Generator) -> Solution:
    """Half of the records go on long after nothing is left."""
    rate, lifetimes = near(rng, 1.0), rng.uniform(10, 16) if rng.random() < 0.5 else rng.uniform(2, 4)
    return Solution({"u_t": {"u": -rate}}, {"u": lambda t, x: np.exp(-rate * t)}, _even(lifetimes / rate, rng))


def logistic(rng: Generator) -> Solution:
    return _free({"u_t": {"u": 1.0, "u**2": -1.0}}, {"u": rng.uniform(0.01, 0.06)}, 9, rng)


def duffing(rng: Generator) -> Solution:
    return _free({"u_tt": {"u": -1.0, "u_t": -0.22, "u**3": -0.8}}, _pulled(rng), 16, rng)


def predator_prey(rng: Generator) -> Solution:
    law = {"u_t": {"u": 1.0, "u*v": -1.0}, "v_t": {"v": -1.0, "u*v": 1.0}}
    return _free(law, {"u": rng.uniform(1.5, 3.5), "v": rng.uniform(0.3, 1)}, 20, rng)


def drag(rng: Generator) -> Solution:
    return _free({"u_tt": {"u": -1.0, "u_t*abs(u_t)": -0.25}}, _pulled(rng), 30, rng)


def loaded_drag(rng: Generator) -> Solution:
    return _free({"u_tt": {"1": -0.6, "u": -1.0, "u_t*abs(u_t)": -0.2}}, _pulled(rng), 30, rng)


def stepped_lag(rng: Generator) -> Solution:
    return _stepped({"u_t": {"u": -1.0, INPUT: 1.0}}, {"u": rng.random()}, 25, rng)


def stepped_oscillator(rng: Generator) -> Solution:
    return _stepped({"u_tt": {"u": -1.0, "u_t": -0.4, INPUT: 1.0}}, {"u": rng.random(), "u_t": 0.0}, 70, rng)


def stepped_quadratic_loss(rng: Generator) -> Solution:
    return _stepped({"u_t": {"u**2": -1.0, INPUT: 1.0}}, {"u": rng.random()}, 25, rng)


def second_order_decay(rng: Generator) -> Solution:
    """The half-life comes within the first half of the decades."""
    rate, decades = near(rng, 1.0), rng.uniform(4, 7)
    t = np.logspace(0, decades, rng.integers(100, 400)) / 10 ** (decades * rng.uniform(0.3, 0.5))
    return Solution({"u_t": {"u**2": -rate}}, {"u": lambda t, x: 1 / (1 + rate * t)}, t)


def chain(rng: Generator) -> Solution:
    """A -> B -> C. The record starts before the fast step and ends after the slow one."""
    fast, decades = near(rng, 1.0), rng.uniform(4, 7)
    slow = fast / 10 ** (decades - rng.uniform(2, 2.5))

    def middle(t: np.ndarray, x: np.ndarray) -> np.ndarray:
        return fast / (fast - slow) * (np.exp(-slow * t) - np.exp(-fast * t))

    return Solution(
        {"u_t": {"u": -fast}, "v_t": {"u": fast, "v": -slow}, "w_t": {"v": slow}},
        {"u": lambda t, x: np.exp(-fast * t), "v": middle, "w": lambda t, x: -np.expm1(-fast * t) - middle(t, x)},
        0.03 / fast * np.logspace(0, decades, rng.integers(100, 400)),
    )


def _pulled(rng: Generator) -> dict[str, float]:
    return {"u": rng.uniform(1.5, 2.5), "u_t": rng.uniform(-1, 1)}


def _even(duration: float, rng: Generator) -> np.ndarray:
    return np.linspace(0, duration, rng.integers(200, 800))


def _varied(law: System, rng: Generator) -> System:
    return {lhs: {term: near(rng, value) for term, value in terms.items()} for lhs, terms in law.items()}


def _free(law: System, start: Mapping[str, float], duration: float, rng: Generator) -> Solution:
    t = _even(near(rng, duration), rng)
    return _solved(_varied(law, rng), start, t, t[[0, -1]], [0.0])


def _stepped(law: System, start: Mapping[str, float], duration: float, rng: Generator) -> Solution:
    """The input moves to another of its levels 6 to 11 times, between readings. Half of the inputs can be off."""
    t, steps = _even(near(rng, duration), rng), rng.integers(7, 13)
    edges = np.cumsum([0, *rng.uniform(0.4, 1.6, steps)])
    edges *= t[-1] / edges[-1]
    choices = np.array([0.0 if rng.random() < 0.5 else rng.uniform(0.1, 0.3), 1.0, rng.uniform(0.45, 0.7)])
    count = rng.integers(2, 4)
    levels = choices[np.cumsum(rng.integers(1, count, steps)) % count]
    solution = _solved(_varied(law, rng), start, t, edges, list(levels))
    return replace(solution, fields={**solution.fields, INPUT: lambda t, x: levels[np.searchsorted(edges[1:-1], t)]})


def _solved(
    law: System, start: Mapping[str, float], t: np.ndarray, edges: np.ndarray, levels: Sequence[float]
) -> Solution:
    """The input has one level between each two edges. `start` has each field, and u_t if the law is for u_tt."""
    laws = [law.get(f"{name}t" if "_" in name else f"{name}_t", {f"{name}_t": 1.0}) for name in start]

    def rates(t: float, state: np.ndarray, level: np.ndarray) -> list[float]:
        known = dict(zip(start, state, strict=True)) | {INPUT: level}
        return [sum(value * float(product(term, known)) for term, value in terms.items()) for terms in laws]

    state, pieces = list(start.values()), []
    for span, level in zip(itertools.pairwise(edges), levels, strict=True):
        piece = solve_ivp(rates, span, state, "DOP853", dense_output=True, args=(level,), rtol=1e-8, atol=1e-10)
        state = piece.y[:, -1]
        pieces.append(piece.sol)
    path = OdeSolution(edges, pieces)

    def course(row: int) -> Field:
        return lambda t, x: path(t.ravel())[row].reshape(t.shape)

    return Solution(law, {name: course(row) for row, name in enumerate(start) if "_" not in name}, t)
