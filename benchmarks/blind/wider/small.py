"""Small records, and inputs that act after a dead time. All are closed forms, with noise of 1% to 5%."""

import numpy as np
from numpy.random import Generator

from benchmarks.blind.families import near
from benchmarks.blind.instruments import measure
from benchmarks.blind.wider.cases import Truth, WiderCase
from pdeready import Measurements

_LAWS = {
    "decay": {"u": -1.0},
    "relaxation": {"1": 0.5, "u": -1.0},
    "second-order": {"u**2": -1.0},
    "logistic": {"u": 1.0, "u**2": -1.0},
}


def _course(terms: dict[str, float], start: float, t: np.ndarray) -> np.ndarray:
    source, rate, square = (terms.get(term, 0.0) for term in ("1", "u", "u**2"))
    grown = np.expm1(rate * t) / rate if rate else t
    return (start * np.exp(rate * t) + source * grown) / (1 - square * start * grown)


def small(seed: int, rng: Generator) -> WiderCase:
    """In turn, `fit` gets one run of 7 to 12 readings, and `discover` 10 to 30 runs of 5 to 8."""
    turn, is_many = divmod(seed, 2)
    terms = {term: near(rng, value) for term, value in list(_LAWS.values())[turn % len(_LAWS)].items()}
    t = np.linspace(0, 3, rng.integers(5, 9) if is_many else rng.integers(7, 13))
    starts = rng.uniform(0.05, 2, rng.integers(10, 31)) if is_many else [0.1 if terms.get("u", 0) > 0 else 2.0]
    clean = np.array([_course(terms, start, t) for start in starts])
    runs = [Measurements.from_points({"t": t}, {"u": u}) for u in measure(clean, rng.uniform(0.01, 0.05), (), rng)]
    options = {} if is_many else {"terms": list(terms)}
    return WiderCase(runs, options, {"u": Truth("u_t", terms)}, {"u": clean[0]}, "short-runs" if is_many else "one-run")


def dead_time(seed: int, rng: Generator) -> WiderCase:
    """A lag of the first order. Its input steps five to eight times, or is three sines, and acts 2% to 10% late."""
    t, rate, gain = np.linspace(0, 30, rng.integers(150, 400)), near(rng, 0.7), near(rng, 1.0)
    lag, is_stepped = rng.uniform(0.02, 0.1) * t[-1], seed % 2
    late = np.maximum(t - lag, 0)[:, None]
    if is_stepped:
        edges = np.cumsum(rng.uniform(0.4, 1.6, rng.integers(6, 10)))
        edges = edges[:-1] * t[-1] / edges[-1]
        jumps = np.diff(rng.uniform(0, 0.3, len(edges)) + 0.7 * (np.arange(len(edges)) % 2 == 0), prepend=0)
        drive, response = (t[:, None] > edges) @ jumps, -np.expm1(-rate * np.maximum(late - edges, 0)) @ jumps / rate
    else:
        w = np.array([0.3, 0.8, 1.9]) * rng.uniform(0.8, 1.25, 3)
        drive = np.sin(w * t[:, None]).sum(1)
        response = ((np.exp(1j * w * late) - np.exp(-rate * late)) / (rate + 1j * w)).imag.sum(1)
    clean = gain * response + rng.uniform(0, 1) * np.exp(-rate * t)
    fields = {"u": measure(clean, rng.uniform(0.01, 0.05), (), rng), "Q": drive}
    truth = {"u": Truth("u_t", {"u": -rate, "Q(t - d)": gain}, parameters={"d": lag})}
    data = Measurements.from_points({"t": t}, fields, inputs=["Q"])
    return WiderCase(data, {}, truth, {"u": clean}, "steps" if is_stepped else "sines")
