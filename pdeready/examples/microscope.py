"""A made-up film as a microscope would record it: fluorescence that recovers by diffusion after a bleach."""

import numpy as np

from pdeready.measurements import Measurements

DIFFUSIVITY = 2.0  # µm²/s
_INTERVAL, _PIXEL = 0.25, 0.4  # s, µm
_SHAPE, _BEFORE = (64, 96, 128), 4  # frames, rows and columns; and the frames that precede the bleach
_PHOTONS, _DEPTH, _VIGNETTING = 400, 0.8, 0.3  # in an unbleached pixel; the share bleached; that lost in a corner
_ACROSS, _DOWN = (16.0, 30.0), (13.0, 22.0)  # the bleached rectangle, in µm


def film() -> Measurements:
    """Recovery after bleaching, u_t = 2 ∇²u in µm and s, as 64 frames of 96 × 128 photon counts with vignetting."""
    t, y, x = (step * np.arange(count) for step, count in zip((_INTERVAL, _PIXEL, _PIXEL), _SHAPE, strict=True))
    age = t[_BEFORE:] - t[_BEFORE - 1]
    bleached = _DEPTH * _spread(y, _DOWN, age)[:, :, None] * _spread(x, _ACROSS, age)[:, None, :]
    field = 1 - np.pad(bleached, ((_BEFORE, 0), (0, 0), (0, 0)))
    away = (y[:, None] - y.mean()) ** 2 + (x - x.mean()) ** 2
    counts = np.random.default_rng(0).poisson(_PHOTONS * field * (1 - _VIGNETTING * away / away.max()))
    return Measurements.from_grid({"t (s)": t, "y (µm)": y, "x (µm)": x}, {"u": counts.astype(np.uint16)})


def _spread(places: np.ndarray, ends: tuple[float, float], age: np.ndarray) -> np.ndarray:
    """What diffusion makes of a function that is 1 between the ends, shaped (ages, places)."""
    from scipy.special import erf

    reach = np.sqrt(4 * DIFFUSIVITY * age[:, None])
    return (erf((places - ends[0]) / reach) - erf((places - ends[1]) / reach)) / 2
