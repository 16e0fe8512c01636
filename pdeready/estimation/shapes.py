"""The simple forms that a coefficient may take along a coordinate or a field."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np


class Shape(NamedTuple):
    """`basis` gives the functions that the formula's first letters multiply, for values of the letters in `bounds`."""

    name: str
    formula: str
    basis: Callable[..., Sequence[np.ndarray]]
    bounds: dict[str, tuple[float, float]]


def shapes(along: str, x: np.ndarray, modes: int, field: bool) -> list[Shape]:
    """At the evenly spaced places `x`. Nothing is finer than that many modes can show."""
    (lower, upper), span, one = x[[0, -1]], x[-1] - x[0], np.ones(len(x))
    # Far from zero, as with dates, the letters would otherwise be huge and all but cancel.
    origin = float(f"{lower:.9g}") if abs(lower) > span else 0.0
    s, z = f"({along} {'-' if origin > 0 else '+'} {abs(origin):.9g})" if origin else along, x - origin
    rate, inside = {"k": (-8 / span, 8 / span)}, {"c": (lower + 0.08 * span, upper - 0.08 * span)}
    wave = {"k": (np.pi / span, (np.pi + 1.5 * modes) / span), "p": (-2.0, 2.0)}
    hill, bump = inside | {"w": (span / (2 + 2 * modes), span / 3)}, f"exp(-(({along} - c)/w)**2)"

    def layers(c: float) -> list[np.ndarray]:
        after = np.clip((x - c) / (x[1] - x[0]) + 0.5, 0, 1)
        return [1 - after, after]

    found = [
        Shape("linear", f"a + b*{s}", lambda: [one, z], {}),
        Shape("exponential", f"a*exp(k*{s})", lambda k: [np.exp(k * z)], rate),
        Shape("exponential", f"a + b*exp(k*{s})", lambda k: [one, np.exp(k * z)], rate),
        Shape("sine", f"a + b*sin(k*{s} + p)", lambda k, p: [one, np.sin(k * z + p)], wave),
        Shape("two layers", f"(a + b)/2 + (b - a)/2*sign({along} - c)", layers, inside),
        Shape("bump", f"a*{bump}", lambda c, w: [np.exp(-(((x - c) / w) ** 2))], hill),
        Shape("bump", f"a + b*{bump}", lambda c, w: [one, np.exp(-(((x - c) / w) ** 2))], hill),
    ]
    for pole in ((lower - 2 * span, lower - 0.1 * span), (upper + 0.1 * span, upper + 2 * span)):
        found.append(Shape("inverse", f"a/({along} - c)", lambda c: [1 / (x - c)], {"c": pole}))
    if lower * upper > 0 and min(abs(lower), abs(upper)) < 2 * span:
        found.append(Shape("inverse", f"a/{along}", lambda: [1 / x], {}))
    if lower > -0.05 * upper and (field or lower < span / 2):  # a coordinate's zero is special only if it is near
        positive, power = np.maximum(x, 1e-3 * upper), {"m": (0.1, 5.0)}
        found.append(Shape("power", f"a*{along}**m", lambda m: [positive**m], power))
        found.append(Shape("power", f"a + b*{along}**m", lambda m: [one, positive**m], power))
    return [each for each in found if len(each.bounds) < modes and along not in ("a", "b", *each.bounds)]
