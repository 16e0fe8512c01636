"""Whether any method could find a law on a rod. Only the clean solution and the noise are consulted."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.interpolate import RectBivariateSpline

from benchmarks.blind import fairness
from benchmarks.blind.laws import Derivatives
from benchmarks.blind.wider.cases import NOISE, POINTS
from benchmarks.blind.wider.rod import RodLaw, T, Variation, X, operator
from benchmarks.blind.wider.shapes import Shape

_WATCHED = np.ix_((T >= 0), (X[1:-1] >= 0) & (X[1:-1] <= 1))  # among the inner nodes
_STRIPS = 8


def objection(law: RodLaw, field: np.ndarray, width: float, duration: float, small: int) -> str | None:
    """Why the case is unfair, or None. `faint` and the first three reasons are as in `fairness`. A case is:

    - unidentifiable, if without one true term the others leave under max(5%, faint) of the left-hand side;
    - mimicked, if `small` terms of the library with constant coefficients leave under max(2%, faint);
    - idle, if in an eighth of the curve's range its term, without the curve, has under a quarter of its whole size;
    - confusable, if the true terms leave under max(1%, faint / 2) with another coefficient varying, or along the other
      coordinate, or with diffusion in its other form.
    """
    u = _derivatives(field, width, duration)
    if fairness.is_dead(u, law.lhs):
        return "dead"
    if fairness.is_one_mode(u):
        return "one mode"
    coarse = RectBivariateSpline(T[::2], X[::4], field[::2, ::4])  # about as many points as are read
    if np.std(coarse(T, X) - field) > 0.02 * field.std():
        return "unresolved"
    faint = fairness.faintness(u, NOISE, POINTS)

    def values(term: str, variation: Variation | None) -> np.ndarray:
        return operator(term, width, variation, law.parameter)(field, T[:, None])[_WATCHED]

    def left(columns: list[np.ndarray]) -> float:
        return fairness.left_by(fairness.averaged([*columns, u(law.lhs)]))

    true = {term: values(term, law.variation) for term in law.terms}
    if min(left([true[term] for term in true if term != missing]) for missing in true) < max(0.05, faint):
        return "unidentifiable"
    if variation := law.variation:
        power = np.mean(values(variation.term, None) ** 2, axis=int(variation.along == "t"))
        if min(strip.mean() for strip in np.array_split(power, _STRIPS)) < 0.25**2 * power.mean():
            return "idle"
        for term, along, conservative in _rivals(law, variation):
            shapes = (Shape("", np.polynomial.Legendre.basis(n, (0, 1))) for n in range(1, fairness.CURVE_DEGREE + 1))
            curve = [values(term, Variation(term, along, shape, conservative)) for shape in shapes]
            if left([*curve, *(values(each, None) for each in law.terms)]) < max(0.01, faint / 2):
                return "confusable"
    return "mimicked" if fairness.left_by_small_law(u, law.lhs, small) < max(0.02, faint) else None


def _rivals(law: RodLaw, true: Variation) -> Iterator[tuple[str, str, bool]]:
    for term in dict.fromkeys([*law.terms, "1"]):
        for way in (("x", False), ("t", False), *[("x", True)] * (term == "u_xx")):
            if (term, *way) != (true.term, true.along, true.conservative):
                yield term, *way


def _derivatives(field: np.ndarray, width: float, duration: float) -> Derivatives:
    steps = {"t": duration * (T[1] - T[0]), "x": width * (X[1] - X[0])}

    @cache
    def whole(axes: str) -> np.ndarray:
        return (
            np.gradient(whole(axes[:-1]), steps[axes[-1]], axis="tx".index(axes[-1]), edge_order=2) if axes else field
        )

    return cache(lambda name: whole(name[2:])[:, 1:-1][_WATCHED])
