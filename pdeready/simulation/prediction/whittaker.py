"""Smooth a table along one axis, within a region of any shape (Whittaker, 1923; Eilers, 2003).

Third differences are penalised along each unbroken run of the region, at a price chosen by marginal likelihood.
"""

import math

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

_PRICES = 10.0 ** np.arange(-4, 9)
_TRIED = 30_000  # values on which the price is chosen
# A smoothing along another axis follows, which lessens the noise further but not the bias.
_MILDER = 0.3


def smoothed(values: np.ndarray, region: np.ndarray, axis: int, places: np.ndarray) -> tuple[np.ndarray, float]:
    """The table, with new values in the region, and the noise around them. `region` broadcasts against `values`."""
    result = values.copy()
    table, within = (np.moveaxis(each, axis, -1) for each in (result, np.broadcast_to(region, values.shape)))
    flat, entries = table[within], np.broadcast_to(np.arange(len(places), dtype=np.int32), table.shape)[within]
    begins = (within & ~np.insert(within[..., :-1], 0, False, -1))[within]
    runs, level, stencils = np.cumsum(begins), flat.mean(), _stencils(places)
    tried = runs % math.ceil(len(flat) / _TRIED) == 0
    trial = flat[tried] - level, _weights(stencils, entries[tried], runs[tried])
    (_, noise), price = min((_likelihood(*trial, price), price) for price in _PRICES)
    table[within] = level + _solve(flat - level, _weights(stencils, entries, runs), _MILDER * price)[0]
    return result, noise


def _stencils(places: np.ndarray) -> np.ndarray:
    """For each place, the weights of the third difference that starts there. Even steps give -1, 3, -3, 1."""
    stencils = np.zeros((4, len(places)))
    near = np.array([places[k : len(places) - 3 + k] for k in range(4)] if len(places) > 3 else np.zeros((4, 0)))
    gaps = 3 * (near[:, None] - near) / (near[3] - near[0]) + np.eye(4)[..., None]
    stencils[:, : near.shape[1]] = 6 / gaps.prod(1)
    return stencils


def _weights(stencils: np.ndarray, entries: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """Zero for the differences that would leave their run."""
    return stencils[:, entries] * (runs == np.append(runs, [-1] * 3)[3:])


def _solve(values: np.ndarray, weights: np.ndarray, price: float) -> tuple[np.ndarray, float]:
    """The smooth values, and the logarithm of the determinant."""
    band = np.zeros((4, len(values) + 3), order="F")
    for first, second in zip(*np.triu_indices(4), strict=True):
        band[second - first, first : first + len(values)] += price * weights[first] * weights[second]
    band[0] += 1
    factor = cholesky_banded(band[:, :-3], lower=True, overwrite_ab=True, check_finite=False)
    return cho_solve_banded((factor, True), values, check_finite=False), 2 * np.log(factor[0]).sum()


def _likelihood(values: np.ndarray, weights: np.ndarray, price: float) -> tuple[float, float]:
    """Minus twice its logarithm, and the noise."""
    (smooth, determinant), rank = _solve(values, weights, price), np.count_nonzero(weights[0])
    rough = sum(own * np.roll(smooth, -k) for k, own in enumerate(weights))
    variance = (np.sum((values - smooth) ** 2) + price * np.sum(rough**2)) / max(rank, 1) + 1e-300
    return rank * math.log(variance / price) + determinant, math.sqrt(variance)
