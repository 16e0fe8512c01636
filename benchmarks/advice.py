"""Does following `suggest` beat a random choice? Run `python -m benchmarks.advice`. The fields are closed forms."""

from typing import Any

import numpy as np
from numpy.random import Generator

import pdeready
from pdeready import Measurements

DIFFUSIVITY, NOISE, LENGTH, SEEDS = 0.3, 0.03, 6.0, range(1000, 1024)
QUICK: dict[str, Any] = {"method": "quick", "progress": False, "time_order": 1}


def rod(positions: np.ndarray, noise: np.ndarray) -> Measurements:
    """Heat waves from a driven end, which fade within a third of the rod. `noise` has a row for each sensor."""
    t, x = np.meshgrid(np.linspace(0, 12, noise.shape[1]), positions)
    u = sum(np.exp(1j * w * t - np.sqrt(1j * w / DIFFUSIVITY) * x).real for w in (1.0, 2.3))
    return Measurements.from_points({"t": t, "x": x}, {"u": u + NOISE * noise})


def sensor_trial(rng: Generator) -> list[float]:
    """The error of the diffusivity with six sensors, with a seventh as suggested, and with one placed at random."""
    positions, noise = np.linspace(0, LENGTH, 6), rng.normal(size=(7, 120))
    first = pdeready.fit(rod(positions, noise[:6]), ["u_xx"], **QUICK)
    sensor = pdeready.suggest(first).sensor
    assert sensor is not None
    added = (sensor.position, rng.uniform(0, LENGTH))
    results = [first, *(pdeready.fit(rod(np.append(positions, x), noise), ["u_xx"], **QUICK) for x in added)]
    return [each.equation.coefficients["u_xx"] / DIFFUSIVITY - 1 for each in results]


def mode(wavelength: float, rng: Generator) -> Measurements:
    """One decaying sine, which u_t = -c u explains as well."""
    t, x = rng.uniform(0, 3, 576), rng.uniform(0, LENGTH, 576)
    k = 2 * np.pi / wavelength
    u = np.exp(-DIFFUSIVITY * k**2 * t) * np.sin(k * x + 0.5)
    return Measurements.from_points({"t": t, "x": x}, {"u": u + rng.normal(0, 0.1, u.shape)})


def start_trial(rng: Generator) -> list[float]:
    """How far decay falls behind diffusion with a second run from the suggested start, and from a random one."""
    first = mode(LENGTH, rng)
    start = pdeready.suggest(pdeready.discover(first, terms=["u_xx", "u"], **QUICK), positions=[LENGTH / 2]).start
    if start is None:
        return [np.nan, np.nan]
    wavelengths = start.period, 2 * LENGTH / 12 ** rng.random()  # from the range that `suggest` tries
    laws = {"heat": "u_t = u_xx", "decay": "u_t = u"}
    tables = [pdeready.compare([first, mode(each, rng)], laws, progress=False) for each in wavelengths]
    return [table["decay"].behind - table["heat"].behind for table in tables]


def main() -> None:
    errors = np.array([sensor_trial(np.random.default_rng(seed)) for seed in SEEDS])
    for name, column in zip(("six sensors", "and one as suggested", "and one at random"), errors.T, strict=True):
        print(f"{name}: the diffusivity is off by {np.sqrt(np.mean(column**2)):.2%} (root mean square)")
    gaps = np.array([start_trial(np.random.default_rng(seed)) for seed in SEEDS])
    for name, column in zip(("suggested start", "random start"), gaps.T, strict=True):
        print(f"{name}: the rival is {np.nanmedian(column):,.0f} behind (median), {np.nanmin(column):,.0f} at least")
    print(f"the suggested start parts them more in {np.sum(gaps[:, 0] > gaps[:, 1])} of {len(SEEDS)} trials")


if __name__ == "__main__":
    main()
