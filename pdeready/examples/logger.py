"""A made-up file as a data logger would write it: a heated rod, and a column for each imperfect thermometer."""

from pathlib import Path

import numpy as np
from scipy.signal import lfilter

DIFFUSIVITY = 30.0  # mm²/s
TIMES, POSITIONS = np.arange(0, 180, 0.5), np.arange(0, 50, 5.0)  # s, mm
_PERIOD, _BEHIND = 60.0, 5.0  # of the heater in s, and its distance before the first thermometer in mm


def temperature(t: np.ndarray, x: np.ndarray) -> np.ndarray:
    """A heater that switches on and off sends a damped wave down the rod for each odd harmonic."""
    total = np.full(np.broadcast(t, x).shape, 25.0)
    for n in range(1, 200, 2):
        rate = 2 * np.pi * n / _PERIOD
        lag = (x + _BEHIND) * np.sqrt(rate / (2 * DIFFUSIVITY))
        total += 4 / n**1.5 * np.exp(-lag) * np.sin(rate * t - lag - np.pi / 4)
    return total


def write_rod(path: Path, rng: np.random.Generator) -> None:
    """Each thermometer has an offset of its own, noise that lingers, and a resolution of 0.01 °C."""
    clean = temperature(TIMES[:, None], POSITIONS)
    noise = lfilter([1], [1, -0.6], rng.normal(0, 0.03, clean.shape), axis=0)
    readings = clean + rng.normal(0, 0.2, len(POSITIONS)) + noise
    header = ",".join(["time (s)", *(f"T at {x:g} mm (°C)" for x in POSITIONS)])
    np.savetxt(path, np.column_stack([TIMES, readings]), "%.2f", ",", header=header, comments="", encoding="utf-8")
