"""A clean solution with the places where it is read, and the same in other units or with a constant added."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from benchmarks.blind.laws import factors
from benchmarks.blind.units import Units
from benchmarks.blind.wider.odes import System

INPUT = "f"

Field = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of t and x, which have one shape


@dataclass(frozen=True)
class Solution:
    """Fields that obey `law`, to be read at each time in `t` and each position in `x`. An ODE has one position."""

    law: System
    fields: Mapping[str, Field]
    t: np.ndarray
    x: np.ndarray = field(default_factory=lambda: np.zeros(1))

    def grid(self) -> tuple[np.ndarray, ...]:
        return np.meshgrid(self.t, self.x, indexing="ij")

    def clean(self) -> dict[str, np.ndarray]:
        """Each field, shaped (frames, sensors)."""
        return {name: values(*self.grid()) for name, values in self.fields.items()}


def product(term: str, known: Mapping[str, np.ndarray]) -> np.ndarray:
    """The values of a term, whose factors may include one such as `abs(u_t)`."""
    parts = (np.abs(known[_bare(name)]) if name.startswith("abs") else known[name] for name in factors(term))
    return math.prod(parts, start=np.ones_like(known["u"]))


def in_units(solution: Solution, units: Units, scales: Mapping[str, float]) -> Solution:
    """Each field has its own scale, in place of `units.u`."""

    def unit(term: str) -> float:
        names = map(_bare, factors(term))
        return math.prod(scales[name[0]] / units.t ** name.count("t") / units.x ** name.count("x") for name in names)

    def converted(values: Field, scale: float) -> Field:
        return lambda t, x: scale * values((t - units.t_origin) / units.t, (x - units.x_origin) / units.x)

    return Solution(
        {lhs: {term: c * unit(lhs) / unit(term) for term, c in terms.items()} for lhs, terms in solution.law.items()},
        {name: converted(values, scales[name]) for name, values in solution.fields.items()},
        units.t_origin + units.t * solution.t,
        np.sort(units.x_origin + units.x * solution.x),
    )


def shifted(solution: Solution, offsets: Mapping[str, float]) -> Solution:
    """With a constant added to each field, and the law expanded in monomials of the sums."""

    def raised(values: Field, offset: float) -> Field:
        return lambda t, x: values(t, x) + offset

    return replace(
        solution,
        law={lhs: _expanded(terms, offsets) for lhs, terms in solution.law.items()},
        fields={name: raised(values, offsets[name]) for name, values in solution.fields.items()},
    )


def _expanded(terms: Mapping[str, float], offsets: Mapping[str, float]) -> dict[str, float]:
    """Each factor u becomes u - offset. Derivatives stay as they are."""
    expanded: dict[str, float] = defaultdict(float)
    for term, value in terms.items():
        sums = [[(name, 1.0), ("", -offsets[name])] if name in offsets else [(name, 1.0)] for name in factors(term)]
        for chosen in itertools.product(*sums):
            powers = Counter(name for name, _ in chosen if name)
            monomial = "*".join(name if n == 1 else f"{name}**{n}" for name, n in powers.items()) or "1"
            expanded[monomial] += value * math.prod(weight for _, weight in chosen)
    return dict(expanded)


def _bare(factor: str) -> str:
    return factor.removeprefix("abs(").removesuffix(")")
