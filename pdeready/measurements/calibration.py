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
    frames: Frames, background: np.ndarray | None, flat: np.ndarray | None, mask: np.ndarray | None
) -> Calibration:
    inside = np.ones(frames.shape[1:], bool) if mask is None else mask
    notes: tuple[str, ...] = ()
    if background is not None and (share := _darker_share(frames, background, inside)) > _REGION:
        background = np.full(background.shape, level := np.nanmedian(background))
        notes += (
            f"The film is darker than the background picture in {share:.1%} of the view, so the picture holds light "
            f"that the film lacks. Only its median level, {level:.4g}, was taken as the background.",
        )
    if flat is None:
        return Calibration(background, None, notes)
    gain = flat if background is None else flat - background
    lit = gain > 0
    if unlit := np.count_nonzero(inside & ~lit):
        notes += (f"The flat field is not above the background in {unlit:,} pixels, which were left out.",)
    mean = gain[inside & lit].mean() if (inside & lit).any() else 1.0
    return Calibration(background, np.where(lit, gain / mean, np.nan), notes)


def _darker_share(frames: Frames, background: np.ndarray, inside: np.ndarray) -> float:
    """Light only adds. This is the share of the view in which a bright film is, at times, well below the picture."""
    shares = [0.0]
    for frame in sampled(frames) if np.nanmin(background) < np.nanmax(background) else ():
        excess = np.where(inside, frame - background, np.nan)
        steps = np.abs(np.diff(excess))
        if np.isfinite(steps).any():
            far = _FAR * np.nanmedian(steps)  # the median step between neighbours is about the noise's deviation
            if np.nanmedian(excess) > far:
                shares.append(np.count_nonzero(excess < -far) / np.count_nonzero(inside))
    return max(shares)
