"""One equation in one window as a small least-squares problem, with each mode weighed by what a law leaves in it."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.linalg import block_diag, solve_triangular

from pdeready.extraction.elimination import compressed
from pdeready.moments import modes
from pdeready.moments.window import ProductMoments, Stretch
from pdeready.runtime.devices import Compiled, matmul, place

_TYPICAL, _BEYOND = 0.7, 1.5  # a remainder counts up to 1.5 times the wavenumber that holds 70% of the changes
_STEADY_WORTH = 5.0  # the modes that a whole steady pattern counts as
_UNSURE = 0.25  # the level of the noise is known only to this share


@dataclass(frozen=True, eq=False)
class Weighted:
    """The columns are the library's terms, the lighting as it was taken out, its unknowns, and the drifts.

    The terms are noisy, which would shrink plain least squares. So the law is held only against instruments, which
    are the products on its right and the camera's responses, and the noise's share is taken out of each such moment.

    Attributes:
        scores: Those moments, whitened. Under the true law, each row is a noise with the variance `overlap`.
        triangle, noise: A root of the columns' Gram matrix, and the terms' noise in that matrix.
        reference: That noise in the misfit of the law that set the weights.
        steady: The part of any law's squared misfit that a steady pattern accounts for.
        steady_share: That pattern over the left side, where it is clear.
        mixing, instruments: From the terms to the products, and from the device's columns to the rows of `scores`.
        unit: Of the device's columns, in those of the left side.
    """

    window: Stretch
    scores: np.ndarray
    overlap: float
    triangle: np.ndarray
    noise: np.ndarray
    reference: float
    steady: float
    steady_share: float
    mixing: np.ndarray
    instruments: np.ndarray
    arrays: tuple
    unit: float

    def excess(self, vector: np.ndarray) -> float:
        """The squared misfit of a sum of the columns, beyond what the noise may explain."""
        return self.misfit(vector) - (1 + _UNSURE) * self.chance(vector)

    def misfit(self, vector: np.ndarray) -> float:
        return float(np.sum((self.triangle @ vector) ** 2))

    def chance(self, vector: np.ndarray) -> float:
        return float(vector[: len(self.noise)] @ self.noise @ vector[: len(self.noise)]) + self.steady

    def error_parts(self, row: np.ndarray, law: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Independent parts of the error of `row @ scores @ law`: the noise's, and the steady pattern's."""
        window, factors = self.window, self.instruments @ row
        size = np.abs(factors).max() or 1.0
        probe, steady = _probe(*self.arrays, place(factors / size))
        gradient = modes.influence(window.layout, window.tables, window.weights, place(self.mixing @ law), probe)
        return size * window.noise.parts(gradient), size * np.sqrt(self.overlap) * jax.device_get(steady).ravel()


def _steepness(window: Stretch, field: int) -> np.ndarray:
    """An approximate law is judged at the scales that hold the field's changes, and not on dust."""
    waves, own = np.abs(window.modes.waves), window.layout.products.index((window.layout.plain(field),))
    power = np.sum(jax.device_get(window.columns.values)[..., own] ** 2, 0) * window.modes.share * (waves[:, 0] > 0)
    total = np.ones(len(waves))
    for counts in waves.T:
        typical = np.searchsorted(np.cumsum(np.bincount(counts, power)), _TYPICAL * power.sum())
        total = total + (counts / (_BEYOND * typical + 1)) ** 8
    return total


def _firm(gram: np.ndarray) -> np.ndarray:
    """Beyond the rounding of float32."""
    return gram + np.diag(1e-10 * np.diag(gram) + 1e-100)


def weighted(
    window: Stretch,
    field: int,
    mix: np.ndarray,
    right: Any,
    left: int,
    law: np.ndarray,
    remainder: float,
    steady: bool,
    is_flow: bool,
) -> Weighted:
    """Weighed for a law among the terms that leaves this share of its left side, the term `left`.

    `mix` holds each term's products, in the user's units, and `right` says which products are instruments.
    `steady` allows for a steady pattern. Until some law is known, the steady modes then do not count at all.
    In a flow, that pattern is the curl of a forcing, and belongs to the law.
    """
    mixing = (mix * window.sizes).T
    mixing /= (unit := np.abs(mixing[:, left]).max())
    responses = window.responses(field, mixing @ law, mixing @ law + mixing[:, left])
    drifts = responses.shape[2] - len(window.lighting.unknowns)
    whitening = block_diag(window.lighting.whitening, np.eye(drifts))
    is_steady = (window.modes.waves[:, 0] == 0) & steady
    modal = (
        window.modes.share * ~(is_steady & (remainder == 1)),
        window.modes.near,
        is_steady,
        _steepness(window, field),
    )
    constant = np.array([not (each or is_flow) for each in window.layout.products], float)
    vectors = mixing @ law, mixing[:, left], constant, remainder
    *found, weight, variance = _weighed(window.columns, responses, *place((vectors, modal)))
    root, size, noise, pattern = (np.asarray(each, float) for each in jax.device_get(found))

    products, count = len(mixing), len(mixing) + len(whitening)
    gram = root[:, :count].T @ root
    # A response has no draws. It gets the noise of its part along the products, and may be nothing else.
    through = np.linalg.solve(_firm(gram[:products, :products]), gram[:products, :count]) / size[:products, None]
    shared = through.T @ noise @ through
    to_columns = np.zeros((count, len(law) + 1 + len(whitening)))
    to_columns[:products, : len(law)] = mixing
    taken_out = np.pad(window.lighting.unknowns, (0, drifts))
    to_columns[products:, len(law) :] = whitening @ np.column_stack([taken_out, -np.eye(len(whitening))])
    to_columns *= size[:count, None]
    used = np.flatnonzero(np.append(right, np.ones(len(whitening), bool)) & (np.diag(gram) > 0))
    own = gram[np.ix_(used, used)]
    inverse = solve_triangular(np.linalg.cholesky(_firm(own)), np.eye(len(used)), lower=True)
    drawn = inverse @ gram[used, count:] * size[count:]
    instruments = np.zeros((count, len(used)))
    instruments[used] = inverse.T / size[used, None]
    return Weighted(
        window,
        inverse @ (gram[:, :count] - shared)[used] @ to_columns,
        float(np.sum(drawn**2) / drawn.shape[1] / max(np.sum(inverse @ own * inverse), 1)),
        root[:, :count] @ to_columns,
        mixing.T @ noise @ mixing,
        float(mixing @ law @ noise @ mixing @ law),
        float(pattern[0]),
        float(pattern[1]),
        mixing,
        instruments,
        (window.columns.values, responses, weight, variance),
        unit,
    )


@Compiled
def _weighed(moments: ProductMoments, responses: Any, vectors: tuple, modal: tuple) -> tuple:
    (law, left, constant, leaves), (share, near, is_steady, steepness) = vectors, modal
    columns, _, draws, squares = moments

    def blurred(power: Any) -> Any:
        return jnp.append(power, 0)[near].sum(1) / jnp.maximum((near < len(near)).sum(1), 1)

    drawn = matmul(draws, law)
    variance = blurred(jnp.mean(drawn**2, (0, 1))) + 1e-30
    side = matmul(columns, left)
    remainder = leaves**2 * steepness * jnp.sum(share * side**2 / steepness) / (2 * jnp.sum(share / steepness) + 1e-30)
    # A steady pattern is what the steady modes hold beyond that. An even one is the library's constant, and is spared.
    residual, even = matmul(columns, law), matmul(columns, constant)
    along = share * is_steady * even / (variance + remainder)
    residual -= even * jnp.sum(along * residual) / (jnp.sum(along * even) + 1e-30)
    steady = is_steady * jnp.maximum(blurred(jnp.mean(residual**2, 0)) - 2 * (variance + remainder), 0)
    plain = share / (variance + remainder)
    steady *= jnp.sum(plain * steady) > _STEADY_WORTH + _UNSURE * jnp.sum(share * is_steady)  # else it may be chance
    steady_share = jnp.sqrt(2 * jnp.sum(plain * steady) / (jnp.sum(plain * side**2) + 1e-30))
    # It is no noise, and a false term could cancel some of it. So all of it counts as only a few values.
    inflation = jnp.maximum(jnp.sum(share * steady / (variance + steady + remainder)) / _STEADY_WORTH, 1)
    steady *= inflation
    weight = share / (variance + steady + remainder)
    rows = jnp.concatenate(
        [columns, responses, jnp.moveaxis(drawn, 0, -1) * jnp.sqrt(1 + steady / variance)[:, None]], 2
    )
    root, size = compressed((rows * jnp.sqrt(weight)[:, None]).reshape(-1, rows.shape[2]))
    first, second = ((each * jnp.sqrt(weight / len(each))[:, None]).reshape(-1, len(law)) for each in (draws, squares))
    noise = matmul(first.T, first) - matmul(second.T, second)
    return root, size, noise, (2 * jnp.sum(weight * steady) / inflation, steady_share), weight, steady


@Compiled
def _probe(columns: Any, responses: Any, weight: Any, steady: Any, factors: Any) -> tuple:
    probe = weight * matmul(jnp.concatenate([columns, responses], 2), factors)
    return probe, probe * jnp.sqrt(steady)
