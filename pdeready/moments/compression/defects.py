"""What is no part of the field: dust, stripes, the surroundings of the sample, and the frames before a bleach.

Each is found on the host, from one picture or from one number for each frame.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdeready.moments.compression.basis import Basis, along, hats, ladder, smoothed
from pdeready.moments.compression.frames import NEARBY, Sums
from pdeready.moments.compression.resolution import BEYOND_CHANCE, LEAST_NOISE, projector

_STANDS_OUT = 8.0  # times the median size of the detail, which is 5.4 standard deviations
_SHARP = 0.1  # a share of the field's standard deviation, below which a speck or a step spoils nothing
_FAINT = 0.03  # a share of the changes' variance, below which a place is still
_SWEEPS = 6  # in the search for dust
_REACH = 2  # pixels that a sharp edge blurs into


class Pattern(NamedTuple):
    """A part of the fixed pattern's weights: white noise of this size, times a matrix along each axis."""

    size: float
    matrices: tuple[np.ndarray, ...]


def _edges(sums: Sums, reach: int) -> np.ndarray:
    """Both sides of each step in the mean frame that the steps so far to either side do not share."""
    seen, mean = sums.count > 0, sums.values / sums.frames
    edges, wide = np.zeros_like(seen), [hats(length, 2 * NEARBY) for length in seen.shape]
    for axis in range(mean.ndim):
        steps = np.diff(mean, axis=axis, append=np.take(mean, [-1], axis))
        before, after = np.roll(steps, reach, axis), np.roll(steps, -reach, axis)
        jumps = np.abs(steps) - 2 * np.maximum(np.maximum(before * np.sign(steps), after * np.sign(steps)), 0)
        usual = np.abs(steps - before)
        usual = np.maximum(np.median(usual[seen]), along(wide, along([(each / each.sum(0)).T for each in wide], usual)))
        found = seen & np.roll(seen, -1, axis) & (jumps > BEYOND_CHANCE * usual + _SHARP)
        edges |= found | np.roll(found, 1, axis)
    return edges


def dust_of(sums: Sums, bases: Sequence[Basis]) -> np.ndarray:
    """Steady specks that are sharp, or that the splines cannot follow."""
    seen, specks = sums.count > 0, _edges(sums, 1) | (sums.wild > sums.count / 2)
    filled = mean = sums.values / sums.frames
    if specks.any():
        from scipy import ndimage  # late: a clean film does not need it

        specks |= ndimage.binary_closing(specks, ndimage.generate_binary_structure(mean.ndim, mean.ndim)) & seen
        nearest = ndimage.distance_transform_edt(specks, return_distances=False, return_indices=True)
        filled = mean[tuple(nearest)]
    for _ in range(_SWEEPS):  # what stands out drags the fit, and with it its neighbours
        fit = smoothed(filled, bases)
        detail = np.where(seen & ~specks, mean - fit, 0)
        dust = specks | (np.abs(detail) > _STANDS_OUT * np.median(np.abs(detail[seen])) + _SHARP)
        filled = np.where(dust | ~seen, fit, mean)
    return dust


def surroundings(sums: Sums) -> np.ndarray:
    """The regions in which nothing changes and that a sharp edge shuts off, with that edge."""
    seen, mean, edges = sums.count > 0, sums.values / sums.frames, _edges(sums, _REACH)
    if not edges.any():
        return edges
    from scipy import ndimage  # late: a clean film does not need it

    change, near = sums.squares / sums.frames - mean**2, edges
    least, usual = np.quantile(ndimage.uniform_filter(change, 2 * _REACH + 1)[seen], [_FAINT, 1 - _FAINT])
    is_still = ndimage.uniform_filter(1.0 * (change < 2 * least + _FAINT * usual), 2 * _REACH + 1) > 0.5
    regions, number = ndimage.label(still := ndimage.binary_opening(seen & is_still & ~near))
    rim = still & ~ndimage.binary_erosion(still | ~seen, border_value=1)
    is_open = ~ndimage.binary_dilation(near, None, _REACH + 1)[rim]
    is_shut = np.bincount(regions[rim], 1 - BEYOND_CHANCE * is_open, number + 1) > 0
    is_shut &= np.bincount(regions.ravel()) > (2 * _REACH) ** (mean.ndim + 1)  # what is smaller is dust
    outside = ndimage.binary_dilation(is_shut[regions], None, 2 * _REACH)
    slivers = (
        ndimage.binary_propagation(outside, mask=outside | near) & ~outside
    )  # between the edge and the frame's own
    return (outside | ndimage.binary_dilation(slivers, None, _REACH)) & seen


def fixed_pattern(
    detail: np.ndarray, seen: np.ndarray, mean: np.ndarray, bases: Sequence[Basis], noise: float
) -> tuple[np.ndarray, list[Pattern]]:
    """The weights of the stripes that can be taken out of each frame, and what is left of the pattern.

    The detail shows the pattern's size. `mean` holds the weights of the mean frame, and `noise` is its variance.
    """
    kept, stripes, found = [each.count / len(each.places) for each in bases], np.zeros_like(mean), []
    evens = [each.values.sum(0)[:, None] for each in bases]
    for a, basis in enumerate(bases):
        others = tuple(k for k in range(len(bases)) if k != a)
        counts = np.maximum(seen.sum(others, keepdims=True), 1)
        profile = detail.sum(others, keepdims=True) / counts
        if np.mean(profile**2 * counts) < BEYOND_CHANCE * np.mean(detail[seen] ** 2) + LEAST_NOISE * counts.mean():
            continue
        variance, detail = np.sum(profile**2 * seen) / seen.sum() / (1 - kept[a]), detail - profile * seen
        # The field has a profile too. It is kept as far as it stands above the stripes, by Mallows's Cp.
        own = along([None if k == a else each.T / np.sum(each**2) for k, each in enumerate(evens)], mean).ravel()
        smooth = max(
            (projector(basis, n) for n in ladder(basis.count)), key=lambda p: own @ p @ own - 2 * variance * p.trace()
        )
        stripes += math.prod(np.ix_(*(own - smooth @ own if k == a else each[:, 0] for k, each in enumerate(evens))))
        found.append(Pattern(math.sqrt(variance), tuple(smooth if k == a else each for k, each in enumerate(evens))))
    variance = float(np.mean(detail[seen] ** 2)) / (1 - math.prod(kept)) - noise
    if variance > noise / 2 + LEAST_NOISE:
        found.append(Pattern(math.sqrt(variance), tuple(np.eye(each.count) for each in bases)))
    return stripes, found


def onset(weights: np.ndarray, even: np.ndarray, level: float) -> tuple[int, int]:
    """How many frames precede a bleach or a flash, and the first frame after it. Zeros if there is none.

    It is a step that dwarfs all later ones, and that the film then begins to undo. No smooth law does that.
    """
    rows, even = weights.reshape(len(weights), -1), even.ravel()
    means = rows @ even / (even @ even)
    is_lit = np.min(level + means) > 1

    def steadied(k: int) -> np.ndarray:
        return (rows[k] - means[k] * even) / (level + means[k] if is_lit else 1)

    for frame in (steadied, rows.__getitem__):  # flicker may hide a bleached spot, but a flash may be all in the mean
        sizes, turns, step = np.zeros(len(rows) - 1), np.zeros(len(rows) - 1), np.zeros_like(even)
        for k in range(len(rows) - 2, -1, -1):
            step, later = frame(k + 1) - frame(k), step
            sizes[k], turns[k] = step @ step, step @ later
        rest = np.maximum.accumulate(sizes[::-1])[::-1]
        jumps = np.flatnonzero((sizes[:-1] > BEYOND_CHANCE * rest[1:]) & (turns[:-1] < 0))
        if len(jumps := jumps[jumps < len(rows) / 2]):
            return int(np.argmax(sizes > sizes[jumps[0]] / BEYOND_CHANCE)) + 1, int(jumps[0]) + 1
    return 0, 0
