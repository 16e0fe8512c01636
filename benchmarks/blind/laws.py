"""Laws for one field on a line. They share no code with the method that they judge, only the names of terms."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

Derivatives = Callable[[str], np.ndarray]  # from a name such as "u" or "u_xx" to its values

FACTORS = ("u", "u_x", "u_xx", "u_xxx", "u_xxxx")


@dataclass(frozen=True)
class Law:
    """lhs = the sum of coefficient * term, and whatever no term can write.

    Attributes:
        lhs: "u_t" or "u_tt".
        terms: The coefficient of each term, by the name that pdeready prints.
        symbol: A further linear part, as the factor on the Fourier mode of each wavenumber.
        extra: A further part, as `extra(u, t, x)` on the even points x of a whole ring.
    """

    lhs: str
    terms: Mapping[str, float]
    symbol: Callable[[np.ndarray], np.ndarray] | None = None
    extra: Callable[[Derivatives, float, np.ndarray], np.ndarray] | None = None

    @property
    def space_order(self) -> int:
        return max(factor.count("x") for term in self.terms for factor in factors(term))


def factors(term: str) -> tuple[str, ...]:
    """`u**2*u_x` is u, u and u_x, and `1` has none."""
    powers = [part.partition("^") for part in term.replace("**", "^").split("*") if part != "1"]
    return tuple(name for name, _, power in powers for _ in range(int(power or 1)))


def evaluate(term: str, u: Derivatives) -> np.ndarray:
    return math.prod(map(u, factors(term)), start=np.ones_like(u("u")))


def library(lhs: str) -> list[str]:
    """The terms on offer by default: products of up to three of FACTORS, and damping under u_tt."""
    return products(FACTORS) + ["u_t"] * (lhs == "u_tt")


def products(names: tuple[str, ...]) -> list[str]:
    """All products of up to three of these."""
    chosen = (each for degree in range(4) for each in itertools.combinations_with_replacement(names, degree))
    return ["*".join(name if n == 1 else f"{name}**{n}" for name, n in Counter(each).items()) or "1" for each in chosen]
