"""A law whose coefficients are known only to lie in ranges, as those of a real material are."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from benchmarks.harness.cases import Record

Range = tuple[float, float]

ANY = (-math.inf, math.inf)


@dataclass(frozen=True)
class Expected:
    """Terms go by the names that pdeready prints.

    Attributes:
        terms: Those that must be there, each with the range of its coefficient.
        optional: Those that may join. If `u*term` does, the range of `term` is for their sum at the field's mean.
        varying: What each coefficient that is not constant varies along. Its range is for its mean.
    """

    lhs: str
    terms: Mapping[str, Range]
    optional: Mapping[str, Range] = field(default_factory=dict)
    varying: Mapping[str, str] = field(default_factory=dict)

    def mismatch(self, equation: Record, mean: float = 0.0) -> str | None:
        """How an equation, given by its `lhs` and `coefficients`, differs from this law. None if it does not."""
        values, ranges = equation["coefficients"], {**self.terms, **self.optional}
        if equation["lhs"] != self.lhs:
            return f"a law for {equation['lhs']}"
        if missing := [term for term in self.terms if term not in values]:
            return f"lacks {', '.join(missing)}"
        if extra := [term for term in values if term not in ranges]:
            return f"also has {', '.join(extra)}"
        varying = equation.get("varying", {})
        for term in values:
            if varying.get(term) != self.varying.get(term):
                return f"{term} varies along {varying[term]}" if term in varying else f"{term} does not vary"
        for term, value in values.items():
            if f"u*{term}" in self.optional:
                value += mean * values.get(f"u*{term}", 0.0)
            low, high = ranges[term]
            if not low <= value <= high:
                return f"{term} has {value:.3g}, outside {low:.3g} to {high:.3g}"
        return None


def near(lhs: str, coefficients: Mapping[str, float], share: float) -> Expected:
    """A known law, with each coefficient allowed to miss by this share of itself."""
    return Expected(lhs, {term: (c - share * abs(c), c + share * abs(c)) for term, c in coefficients.items()})
