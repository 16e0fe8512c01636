"""A case of the wider groups, and its truth in the user's units."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.blind.instruments import measure

NOISE, POINTS = 0.1, 5000
ATTEMPTS = 200

Function = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class TrueCurve:
    """A whole coefficient as a function of the coordinate `along`, tabulated finely over what was watched."""

    along: str
    span: tuple[float, float]
    values: np.ndarray
    conservative: bool = False
    shape: str = ""

    def __call__(self, places: np.ndarray) -> np.ndarray:
        return np.interp(places, np.linspace(*self.span, len(self.values)), self.values)


@dataclass(frozen=True)
class Truth:
    """One equation. The coefficient of a term in `curves` is the curve's mean."""

    lhs: str
    coefficients: Mapping[str, float]
    curves: Mapping[str, TrueCurve] = field(default_factory=dict)
    parameters: Mapping[str, float] = field(default_factory=dict)

    def __str__(self) -> str:
        terms = " ".join(f"{value:+.4g} {term}" for term, value in self.coefficients.items())
        curves = [f"{term} along {curve.along} ({curve.shape})" for term, curve in self.curves.items()]
        return ", ".join([f"{self.lhs} = {terms}", *curves, *(f"{n} = {v:.4g}" for n, v in self.parameters.items())])


@dataclass(frozen=True)
class WiderCase:
    """Measurements, what a method is told about them, and what it is not.

    Attributes:
        data: Measurements, or a list of them.
        options: For `fit` if they hold "terms", and otherwise for `discover`.
        truth: The equation of each field.
        clean: Each field at the rows of `data` or of its first run, before the noise.
    """

    data: Any
    options: Mapping[str, Any]
    truth: Mapping[str, Truth]
    clean: Mapping[str, np.ndarray]
    family: str


def noisy(clean: Mapping[str, np.ndarray], rng: Generator) -> dict[str, np.ndarray]:
    return {name: measure(values, NOISE, (), rng) for name, values in clean.items()}
