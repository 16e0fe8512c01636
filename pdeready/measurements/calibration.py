"""A film's background and gain, from the pictures that the user gives."""

from typing import NamedTuple

import numpy as np

from pdeready.measurements.frames import Frames, sampled

_FAR = 5  # deviations of the noise
_REGION = 0.002  # of the view. A few hot pixels in the picture are fewer


class Calibration(NamedTuple):
    background: np.ndarray | None
    gain: np.ndarray | None
    notes: tuple[str, ...]


def calibration_of(
    background: np.ndarray | None, flat: np.ndarray | None, mask: np.ndarray | None, notes: tuple[str, ...]
) -> Calibration:
    if flat is None:
        return Calibration(background, None, notes)
    gain = flat if background is None else flat - background
    lit, inside = gain > 0, np.True_ if mask is None else mask
    if unlit := np.count_nonzero(inside & ~lit):
        notes += (f"The flat field is not above the background in {unlit:,} pixels, which were left out.",)
    mean = gain[inside & lit].mean() if (inside & lit).any() else 1.0
    return Calibration(background, np.where(lit, gain / mean, np.nan), notes)


def true_background(frames: Frames, picture: np.ndarray, mask: np.ndarray | None) -> tuple[np.ndarray, str]:
    """The picture; or, since light only adds, its median and a note if a bright film is darker over a region."""
    if not np.nanmin(picture, initial=np.inf) < np.nanmax(picture, initial=-np.inf):
        return picture, ""
    share = max(_darker_share(frame - picture, mask) for frame in sampled(frames))
    if share <= _REGION:
        return picture, ""
    return np.full(picture.shape, level := np.nanmedian(picture)), (
        f"The film is darker than the background picture in {share:.1%} of the view, so the picture holds light "
        f"that the film lacks. Only its median level, {level:.4g}, was taken as the background."
    )


def _darker_share(excess: np.ndarray, mask: np.ndarray | None) -> float:
    """The share of the sample in which a frame is well below the picture, if it is mostly far above it."""
    known, steps = np.isfinite(excess), np.abs(np.diff(excess))
    sample, steps = excess[known if mask is None else known & mask], steps[np.isfinite(steps)]
    if not (sample.size and steps.size):
        return 0.0
    far = _FAR * np.median(steps)  # the median step between neighbours is about the noise's deviation
    is_bright = np.median(sample) > far or np.median(excess[known]) > far
    return float(np.mean(sample < -far)) * is_bright
