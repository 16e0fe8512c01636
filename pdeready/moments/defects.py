"""What is no part of the field: dust, the surroundings of the sample, and the frames before a bleach or a flash.

Each is found from one picture or from one number for each frame, on the host.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdeready.moments.basis import Basis, along
from pdeready.moments.frames import Sums

_STANDS_OUT = 8.0  # times the median size of the detail, which is 5.4 standard deviations
_FAINT = 0.03  # a share of the field's standard deviation that spoils nothing
_SUDDEN = 4.0  # a jump has this many times the energy of any other step
_REACH = 2  # pixels that a sharp edge blurs into


class Blemishes(NamedTuple):
    dust: np.ndarray
    outside: np.ndarray
    detail: np.ndarray  # of the mean frame, finer than the splines


def blemishes(sums: Sums, bases: Sequence[Basis], noise: float) -> Blemishes:
    """Steady detail that stands out is dust, or an edge. Where nothing changes beyond an edge, the sample has ended."""
    seen, count = sums.count > 0, np.maximum(sums.count, 1)
    mean, sharp = sums.values / count, np.zeros(sums.count.shape, bool)
    filled = _filled(mean, seen)
    for _ in range(4):  # what stands out drags the fit, and with it its neighbours
        fit = along([each.values for each in bases], along([each.values.T for each in bases], filled))
        detail = np.where(seen, mean - fit, 0)
        sharp = np.abs(detail) > _STANDS_OUT * np.median(np.abs(detail[seen])) + _FAINT
        filled = np.where(sharp | ~seen, fit, mean)
    if not sharp.any():
        return Blemishes(sharp, sharp, detail)
    from scipy import ndimage  # late: a clean film does not need it

    change = ndimage.uniform_filter(sums.squares / count - mean**2 - noise, 3)
    still = ndimage.binary_opening(seen & (change < noise / 2 + _FAINT * np.quantile(change[seen], 0.9)), None, _REACH)
    regions, number = ndimage.label(still)
    rim = still & ~ndimage.binary_erosion(still, border_value=1)
    near = ndimage.binary_dilation(sharp, None, _REACH + 1)
    bordered = np.bincount(regions[rim], 2.0 * near[rim] - 1, number + 1) > 0
    outside = ndimage.binary_dilation(bordered[regions], None, _REACH + 1) & seen
    return Blemishes(ndimage.binary_dilation(sharp) & seen & ~outside, outside, np.where(sharp | outside, 0, detail))


def _filled(picture: np.ndarray, seen: np.ndarray) -> np.ndarray:
    if seen.all():
        return picture
    from scipy import ndimage

    return picture[tuple(ndimage.distance_transform_edt(~seen, return_distances=False, return_indices=True))]


def onset(weights: np.ndarray, even: np.ndarray) -> tuple[int, int]:
    """How many frames precede a bleach or a flash, and the first frame after it. Zeros if there is none.

    It is a step that dwarfs all later ones, and that the film then begins to undo. No smooth law does that.
    """
    rows, even = weights.reshape(len(weights), -1), even.ravel()
    sizes, turns, step = np.zeros(len(rows) - 1), np.zeros(len(rows) - 1), np.zeros_like(even)
    for k in range(len(rows) - 2, -1, -1):
        step, later = rows[k + 1] - rows[k], step
        sizes[k], turns[k] = step @ step, step @ later
    means = np.diff(rows @ even.astype(rows.dtype))
    # Flicker may hide a bleached spot, unless each frame's mean is left out. A flash may be all in that mean.
    for size, turn in ((sizes - means**2, turns - means * np.append(means[1:], 0)), (sizes, turns)):
        rest = np.maximum.accumulate(size[::-1])[::-1]
        jumps = np.flatnonzero((size[:-1] > _SUDDEN * rest[1:]) & (turn[:-1] < 0))
        if len(jumps := jumps[jumps < len(rows) / 2]):
            return int(np.argmax(size > size[jumps[0]] / _SUDDEN)) + 1, int(jumps[0]) + 1
    return 0, 0
