"""The units and origins in which a user happens to record an experiment."""

from dataclasses import dataclass

from numpy.random import Generator

from benchmarks.blind.experiments import Window
from benchmarks.blind.laws import Law, factors


@dataclass(frozen=True)
class Units:
    """The user's t is `t_origin + t * (the solver's t)`, and likewise x. An origin for u would change the terms."""

    t: float
    x: float
    u: float
    t_origin: float = 0.0
    x_origin: float = 0.0

    def coefficients(self, law: Law) -> dict[str, float]:
        return {term: value * self.of(law.lhs) / self.of(term) for term, value in law.terms.items()}

    def of(self, term: str) -> float:
        names = "".join(factors(term))
        return self.u ** names.count("u") / (self.t ** names.count("t") * self.x ** names.count("x"))


def draw_units(window: Window, rng: Generator) -> Units:
    """Factors over five decades. Half of the time x runs the other way, and half of the origins are far off."""
    t, x, u = map(float, 10 ** rng.uniform(-2, 3, 3))
    x *= int(rng.choice([-1, 1]))
    t_spans, x_spans = rng.uniform([0, -10], 10) * (rng.random(2) < 0.5)
    (first, last), (lower, upper) = window.t, sorted(x * end for end in window.x)
    return Units(t, x, u, t * (t_spans * (last - first) - first), x_spans * (upper - lower) - lower)
