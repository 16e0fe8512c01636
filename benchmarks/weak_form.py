"""PySINDy's weak form, with a search over its settings. Needs the `scoreboard` extra.

The search covers the way scattered points become a grid, the size of the windows, and the optimiser: STLSQ over a
range of thresholds with raw and with normalised columns, and every step of SSR. The library is PySINDy's own for the
orders given, powers of u times one derivative, less the terms above the degree given.
"""

import re
import time
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pysindy
from scipy.interpolate import griddata
from scipy.ndimage import gaussian_filter

from benchmarks.harness.grids import as_grid
from benchmarks.harness.scoring import score
from pdeready import Equation, Measurements

WINDOWS = 200
HALF_WIDTHS = ((1 / 20, 1 / 20), (1 / 10, 1 / 10), (1 / 5, 1 / 5), (1 / 20, 1 / 5), (1 / 5, 1 / 20))  # in x and t
THRESHOLDS = np.logspace(-3.5, 0, 15)
_AXES = str.maketrans("12", "xy")


@dataclass(frozen=True)
class Fit:
    """One setting's answer. `regression` names the grid and window; `seconds` is the time to build it."""

    equation: Equation
    regression: str
    optimiser: str
    residual: float  # the mean square, over that of the left-hand side
    seconds: float


def grids(data: Measurements) -> Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
    """A whole grid as it is; or else scattered points filled in by linear interpolation, and by local averaging."""
    t, x, u = as_grid(data)
    known = np.isfinite(u)
    if known.all():
        yield "as given", t, x, u
        return
    where, everywhere = np.argwhere(known), tuple(np.indices(u.shape))
    linear, nearest = (griddata(where, u[known], everywhere, method) for method in ("linear", "nearest"))
    yield "interpolated", t, x, np.where(np.isnan(linear), nearest, linear)
    width = 0.7 / np.sqrt(known.mean())  # in cells: a little under the spacing of the points
    total, weight = (gaussian_filter(np.where(known, part, 0.0), width, mode="constant", truncate=8) for part in (u, 1))
    yield "averaged", t, x, np.divide(total, weight, out=nearest, where=weight > 0)


def weak_system(
    axes: Sequence[np.ndarray], u: np.ndarray, half_widths: Sequence[float], space_order: int, degree: int
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The names of the terms, their integrals over the windows, and those of u_t.

    Time is the first of the axes and of u's, and the last of the half widths, as it is in PySINDy.
    """
    axes = [*axes[1:], axes[0]]
    library = pysindy.WeakPDELibrary(
        function_library=pysindy.PolynomialLibrary(degree, include_bias=False),
        derivative_order=space_order,
        spatiotemporal_grid=np.stack(np.meshgrid(*axes, indexing="ij"), -1),
        include_bias=True,
        K=WINDOWS,
        H_xt=np.array(half_widths) * [np.ptp(axis) for axis in axes],
        diff_kwargs={"order": 6, "is_uniform": True},  # its default of order 2 is biased at a shock
    )
    field = np.moveaxis(u, 0, -1)[..., None]
    columns = np.asarray(library.fit_transform(field))
    terms = [_term(name) for name in library.get_feature_names(["u"])]
    keep = [k for k, (_, term_degree) in enumerate(terms) if term_degree <= degree]
    return [terms[k][0] for k in keep], columns[:, keep], library.convert_u_dot_integral(field)


def _term(name: str) -> tuple[str, int]:
    """PySINDy's `u^2u_11` is u**2*u_xx, of degree 3."""
    factors = re.findall(r"u(?:_[12]+|\^\d+)?", name)
    texts = [factor.replace("^", "**") if "^" in factor else factor.translate(_AXES) for factor in factors]
    return "*".join(texts) or "1", sum(int(factor.partition("^")[2] or 1) for factor in factors)


def sparse_solutions(columns: np.ndarray, lhs: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Which terms each optimiser and setting keeps."""
    size = np.linalg.norm(lhs)
    for threshold in THRESHOLDS:
        for normalised in (False, True):
            optimiser = pysindy.STLSQ(threshold * (size if normalised else 1), 1e-12, normalize_columns=normalised)
            name = f"STLSQ at {threshold:.2g}{', normalised' * normalised}"
            yield name, optimiser.fit(columns, lhs).coef_[0] != 0
    for criteria in ("coefficient_value", "model_residual"):
        optimiser = pysindy.SSR(1e-12, columns.shape[1], normalize_columns=True, criteria=criteria, kappa=1e-12)
        for step in optimiser.fit(columns, lhs).history_:
            yield f"SSR by {criteria}", step[0] != 0


def search(data: Measurements, space_order: int, degree: int, seed: int) -> list[Fit]:
    """Every distinct answer of every regression, each refitted by least squares as PySINDy does by default."""
    np.random.seed(seed)  # PySINDy places its windows with NumPy's global generator
    fits, mark = [], time.perf_counter()
    for gridding, t, x, u in grids(data):
        gridding_seconds = time.perf_counter() - mark
        for half_widths in HALF_WIDTHS:
            mark = time.perf_counter()
            names, columns, lhs = weak_system((t, x), u, half_widths, space_order, degree)
            seconds = gridding_seconds + time.perf_counter() - mark
            with warnings.catch_warnings(action="ignore"):  # high thresholds drop every term, and say so
                supports = {tuple(np.flatnonzero(kept)): name for name, kept in sparse_solutions(columns, lhs)}
            regression = f"{gridding}, windows of {2 * half_widths[0]:.0%} of x by {2 * half_widths[1]:.0%} of t"
            for support in filter(None, supports):
                values = np.linalg.lstsq(columns[:, support], lhs)[0]
                residual = float(np.sum((columns[:, support] @ values - lhs) ** 2) / np.sum(lhs**2))
                equation = Equation("u_t", {names[k]: float(c) for k, c in zip(support, values[:, 0], strict=True)})
                fits.append(Fit(equation, regression, supports[support], residual, seconds))
        mark = time.perf_counter()
    return fits


def chosen_blind(fits: Sequence[Fit]) -> Fit:
    """A choice from the data alone: the terms that most regressions prefer, from the one that they fit best.

    A regression prefers the least residual, where each term must earn its place by lowering it by a quarter.
    """
    regressions = dict.fromkeys(fit.regression for fit in fits)
    preferred = [
        min(
            (fit for fit in fits if fit.regression == regression),
            key=lambda fit: fit.residual / 0.75 ** len(fit.equation.coefficients),
        )
        for regression in regressions
    ]
    votes = Counter(frozenset(fit.equation.coefficients) for fit in preferred)
    return min(preferred, key=lambda fit: (-votes[frozenset(fit.equation.coefficients)], fit.residual))


def chosen_knowing(fits: Sequence[Fit], truth: Mapping[str, Equation]) -> Fit:
    """The setting that comes closest to the truth, which no user could pick. If none is right, the blind choice."""
    scored = [(score({"u": fit.equation}, truth), fit) for fit in fits]
    right = [(outcome["error"], fit) for outcome, fit in scored if outcome["right"]]
    return min(right, key=lambda pair: pair[0])[1] if right else chosen_blind(fits)
