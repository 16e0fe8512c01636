"""Whether any method could find the law. Only the clean solution is consulted, never an answer of pdeready's."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.interpolate import make_interp_spline

from benchmarks.blind.experiments import Experiment, Window
from benchmarks.blind.laws import Derivatives, Law, evaluate, library
from benchmarks.blind.layouts import Layout
from benchmarks.blind.solver import defect

_PROBE = (64, 80)  # the times and positions at which the solution is examined
_AVERAGES = 20  # along each axis
_SMALL_LAW = 4  # terms
CURVE_DEGREE = 6  # of the polynomial that stands for a rival's curve


def objection(experiment: Experiment, window: Window, layout: Layout, noise: float, inside: bool) -> str | None:
    """Why the case is unfair, or None. `noise` is a share of the field's deviation.

    Sizes are root mean squares over the window. `change` is the share of the field's deviation that is change in time,
    and `faint` = 20 noise / (change sqrt(readings)) is the share of a law that the noise could hide. A case is:

    - inaccurate, if the solution misses its own law by over 0.1% of the left-hand side;
    - dead, if `change` is under 25%, or the left-hand side in the record's last third is under 10% of its whole size;
    - one mode, if one product f(t) g(x) leaves under 10% of the deviation, or a u + b leaves under 25% of u_xx;
    - unresolved, if splines through the clean readings miss the field between them by over 2% of its deviation;
    - unidentifiable, if without one true term the others leave under max(5%, faint) of the left-hand side;
    - mimicked, if they leave under max(1%, faint / 2) with any one other term of the library in its place;
    - for a law outside the library, mimicked if up to four of its terms leave under max(2%, faint) of u_t or u_tt,
      or if its own plain terms do so with one curve.

    The last three compare local averages, since noise hides what a term does at the finest scales.
    """
    t, x = window.axes(*_PROBE)
    law, u = experiment.law, experiment.solution.on_grid(t, x)
    if is_dead(u, law.lhs):
        return "dead"
    if is_one_mode(u):
        return "one mode"
    if interpolation_error(experiment, window, layout) > 0.02:
        return "unresolved"
    if defect(law, experiment.solution, t[::7], *window.x) > 1e-3:
        return "inaccurate"
    faint = faintness(u, noise, layout.points()[0].size)
    if not inside:
        left = min(left_by_one_curve(u, law), *(left_by_small_law(u, lhs) for lhs in ("u_t", "u_tt")))
        return "mimicked" if left < max(0.02, faint) else None
    dropped, swapped = left_without_one_term(u, law)
    if dropped < max(0.05, faint):
        return "unidentifiable"
    return "mimicked" if swapped < max(0.01, faint / 2) else None


def faintness(u: Derivatives, noise: float, readings: int) -> float:
    return 20 * noise / (_change(u) * np.sqrt(readings))


def is_dead(u: Derivatives, lhs: str) -> bool:
    left = u(lhs)
    return _change(u) < 0.25 or _size(left[-len(left) // 3 :]) < 0.1 * _size(left)


def is_one_mode(u: Derivatives) -> bool:
    field, curvature = u("u") - u("u").mean(), u("u_xx") - u("u_xx").mean()
    strengths = np.linalg.svd(field, compute_uv=False)
    separable = np.sum(strengths[1:] ** 2) < 0.1**2 * np.sum(strengths**2)
    sinusoidal = _size(curvature - field * np.sum(field * curvature) / np.sum(field**2)) < 0.25 * _size(u("u_xx"))
    return bool(separable or sinusoidal)


def interpolation_error(experiment: Experiment, window: Window, layout: Layout) -> float:
    """What cubic splines through the clean readings miss, as a share of the field's deviation."""
    t, x = (np.interp(axis, (0, 1), ends) for axis, ends in zip(layout.axes(), (window.t, window.x), strict=True))
    fine_t, fine_x = window.axes(*_PROBE)
    readings, field = (experiment.solution.on_grid(*axes)("u") for axes in ((t, x), (fine_t, fine_x)))
    between = make_interp_spline(x, make_interp_spline(t, readings)(fine_t), axis=1)(fine_x)
    return _size(between - field) / field.std()


def left_without_one_term(u: Derivatives, law: Law) -> tuple[float, float]:
    """The least share of the left-hand side that is left with one true term dropped, and with one replaced."""
    names = library(law.lhs)
    return _left_without_one(_gram(u, names, law.lhs), [names.index(term) for term in law.terms])


def left_without_one(rows: Mapping[str, np.ndarray], terms: Mapping[str, float]) -> tuple[float, float]:
    """The same for any library, given by the local averages of its terms."""
    left = sum(value * rows[term] for term, value in terms.items())
    return _left_without_one(_cosines(np.array([*rows.values(), left])), [list(rows).index(term) for term in terms])


def _left_without_one(gram: np.ndarray, true: list[int]) -> tuple[float, float]:
    dropped, swapped = [], []
    for missing in true:
        now, after = _left(gram, [j for j in true if j != missing])
        dropped.append(now)
        swapped.append(np.delete(after, missing).min())
    return min(dropped), min(swapped)


def left_by_small_law(u: Derivatives, lhs: str, terms: int = _SMALL_LAW) -> float:
    """The share of `lhs` that the best small law of the library leaves, by a search that keeps 20 laws of each size."""
    gram = _gram(u, library(lhs), lhs)
    laws: dict[frozenset[int], float] = {frozenset(): 1.0}
    for _ in range(terms):
        kept = sorted(laws, key=laws.__getitem__)[:20]
        laws = {law | {j}: left for law in kept for j, left in enumerate(_left(gram, sorted(law))[1]) if j not in law}
    return min(laws.values())


def left_by_one_curve(u: Derivatives, law: Law) -> float:
    """The least share of the left-hand side that the law's terms leave, with a curve along t, x or u on one term."""
    field = u("u")
    alongs = (*np.indices(field.shape), field)
    plain = [evaluate(term, u) for term in (*library(law.lhs), law.lhs) if term in (*law.terms, law.lhs)]
    shares = []
    for along in alongs:
        scaled = 2 * (along - along.min()) / np.ptp(along) - 1
        curves = np.moveaxis(np.polynomial.legendre.legvander(scaled, CURVE_DEGREE), -1, 0)
        shares += [left_by(averaged([*curves * evaluate(term, u), *plain])) for term in ("1", "u", "u_x", "u_xx")]
    return min(shares)


def averaged(fields: Sequence[np.ndarray]) -> np.ndarray:
    """A row of local averages for each field, all of which lie on one grid of two axes."""
    over_t, over_x = map(averaging, fields[0].shape)
    return np.array([(over_t @ field @ over_x.T).ravel() for field in fields])


def left_by(rows: np.ndarray) -> float:
    """The share of the last row that the best sum of the others leaves."""
    *others, last = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    basis = np.reshape(others, (-1, len(last))).T
    return float(np.linalg.norm(last - basis @ np.linalg.lstsq(basis, last)[0]))


def _gram(u: Derivatives, names: list[str], lhs: str) -> np.ndarray:
    """The cosines between the local averages of the terms, with the left-hand side last."""
    return _cosines(averaged([evaluate(name, u) for name in (*names, lhs)]))


def _cosines(rows: np.ndarray) -> np.ndarray:
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return rows @ rows.T


def averaging(points: int, count: int = _AVERAGES) -> np.ndarray:
    """Overlapping bumps that vanish at the ends, where data say little about derivatives."""
    reach = 1.5 / count
    offsets = (np.linspace(0, 1, points) - np.linspace(reach, 1 - reach, count)[:, None]) / reach
    return np.maximum(1 - offsets**2, 0) ** 3


def _left(gram: np.ndarray, chosen: list[int]) -> tuple[float, np.ndarray]:
    """The share of the left-hand side that the chosen terms leave, and that they leave with each further term."""
    rest = gram - gram[:, chosen] @ np.linalg.pinv(gram[np.ix_(chosen, chosen)]) @ gram[chosen] if chosen else gram
    gains = rest[-1, :-1] ** 2 / np.maximum(np.diag(rest)[:-1], 1e-12)
    return float(np.sqrt(max(rest[-1, -1], 0))), np.sqrt(np.maximum(rest[-1, -1] - gains, 0))


def _change(u: Derivatives) -> float:
    return _size(u("u") - u("u").mean(0)) / float(u("u").std())


def _size(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
