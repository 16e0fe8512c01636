"""Shapes to start from on a periodic grid. Each runs from 0 to 1, and its details are about one unit long."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter


def shape(kind: str, modes: Sequence[int], step: float, view: np.ndarray, rng: Generator) -> np.ndarray:
    """`step` is the grid's spacing. The view reaches from the origin to `view`."""

    def blurred(values: np.ndarray, width: float) -> np.ndarray:
        return gaussian_filter(values, width / step, mode="wrap", truncate=6)

    def blob(centre: np.ndarray, widths: np.ndarray, power: int = 1) -> np.ndarray:
        offsets = [((np.arange(n) - at / step + n / 2) % n - n / 2) * step for n, at in zip(modes, centre, strict=True)]
        return np.exp(-((sum(np.square(x / w) for x, w in zip(np.ix_(*offsets), widths, strict=True)) / 2) ** power))

    if kind == "smooth":
        values = blurred(rng.normal(size=modes), rng.uniform(1.1, 1.8))
    elif kind == "fronts":
        broad = blurred(rng.normal(size=modes), rng.uniform(2.5, 4.5))
        values = blurred(1.0 * (broad > np.quantile(broad, rng.uniform(0.5, 0.75))), rng.uniform(0.9, 1.2))
    elif kind == "blobs":
        sizes = rng.uniform(0.4, 1, rng.integers(3, 11))
        centres, widths = view * rng.uniform(0.05, 0.95, (len(sizes), len(view))), np.minimum(2.4, view / 9)
        blobs = [blob(centre, widths * rng.uniform(0.5, 1, len(view))) for centre in centres]
        values = blurred(np.tensordot(sizes, blobs, 1), 0.7)
    else:  # a bleached spot, with a soft edge or a flat floor
        width = view.min() * rng.uniform(0.06, 0.11)
        values = -blurred(
            blob(view * rng.uniform(0.4, 0.6, len(view)), np.full(len(view), width), int(rng.integers(1, 3))), 0.7
        )
    return (values - values.min()) / np.ptp(values)
