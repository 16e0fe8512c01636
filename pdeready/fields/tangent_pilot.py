"""A first fit of the tangent features, with no law. It chooses the windows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdeready.fields.field import Pilot, cross_validated
from pdeready.fields.patch import Patch
from pdeready.fields.tangent import TangentField
from pdeready.learning.stage import divided
from pdeready.runtime.threads import meanwhile, side_by_side

_CROWDED = 0.6  # of the features: where the data alone need more, too few are left to follow a law
_MOST_PARTS = 4  # of an experiment, unless training has cut more


class _Fit(NamedTuple):
    patch: Patch
    weights: np.ndarray
    freedom: float


def _fitted(patch: Patch, accuracy: float) -> _Fit:
    """Ridge regression, with the ridge that generalised cross-validation prefers. It seeks no more than `accuracy`."""
    experiment, rows = patch.experiment, patch.window.rows
    precision = experiment.precision
    misfit = experiment.values[rows] - patch.values(np.zeros(patch.size))
    sizes, axes = np.linalg.eigh(patch.data_hessian(precision))
    along = axes.T @ patch.vjp_values(precision[rows] * misfit)
    sizes, ridges = np.maximum(sizes, 0), sizes[-1] * np.logspace(-12, -2, 41)[:, None]
    left = precision[rows] @ misfit**2 - np.sum(along**2 * (sizes + 2 * ridges) / (sizes + ridges) ** 2, 1)
    left, used = np.maximum(left, 0) + accuracy**2 * precision[rows].sum(), np.sum(sizes / (sizes + ridges), 1)
    best = np.argmin(cross_validated(left, used, len(rows)))
    return _Fit(patch, axes @ (along / (sizes + ridges[best])), float(used[best]))


def _grown(patch: Patch, allowance: int, accuracy: float, rng: np.random.Generator) -> list[_Fit]:
    fit = _fitted(patch, accuracy)
    if allowance < 2 or fit.freedom < _CROWDED * patch.size:
        return [fit]
    parts = divided(patch.experiment, patch.window, patch.jets, patch.network, 1)
    if len(parts) == 1:
        return [fit]
    grown = side_by_side(
        lambda part, own: _grown(patch.within(part, own), allowance // 2, accuracy, own), parts, rng.spawn(len(parts))
    )
    return [leaf for each in grown for leaf in each]


def tangent_pilot(patches: Sequence[Patch], accuracy: float, rng: np.random.Generator) -> Pilot:
    """From the windows of one experiment. Each is halved while its data need most of its features."""
    if len(patches) == 1:  # which leaves a core idle, and is seldom halved
        meanwhile(patches[0].prepare)
    allowance, rngs = _MOST_PARTS // len(patches), rng.spawn(len(patches))
    grown = side_by_side(lambda patch, own: _grown(patch, allowance, accuracy, own), patches, rngs)
    fits = [fit for each in grown for fit in each]
    field = TangentField([fit.patch for fit in fits])
    return Pilot(field, np.concatenate([fit.weights for fit in fits]), sum(fit.freedom for fit in fits))
