"""Data that fit several laws, or none. The verdict must say so."""

from pathlib import Path

import numpy as np

from benchmarks.harness.cases import NOT_CONFIDENT, Case, Draw, Suite, Trial, clean, sampled, verdict
from benchmarks.harness.grids import as_grid
from benchmarks.suites.stress import fixed_sensors, measured
from pdeready import Measurements


def pure_noise(seed: int, _: Path) -> Trial:
    rng = np.random.default_rng(seed)
    t, x = rng.uniform(size=(2, 5000))
    return Trial(Measurements.from_points({"t": t, "x": x}, {"u": rng.standard_normal(5000)}))


def smooth_random_field(seed: int, _: Path) -> Trial:
    """Many waves whose frequencies have nothing to do with their wavelengths, and 5% noise."""
    rng = np.random.default_rng(seed)
    points, waves, phases = rng.uniform(size=(5000, 2)), rng.normal(0, 7, (2, 200)), rng.uniform(0, 2 * np.pi, 200)
    u = np.cos(points @ waves + phases).sum(1)
    u += rng.normal(0, 0.05 * u.std(), len(u))
    return Trial(Measurements.from_points({"t": points[:, 0], "x": points[:, 1]}, {"u": u}))


def scrambled(example: str) -> Draw:
    """A grid stored space-first, and reshaped to time-first where it should have been transposed."""

    def draw(seed: int, _: Path) -> Trial:
        t, x, u = as_grid(clean(example))
        grid = Measurements.from_grid({"t": t, "x": x}, {"u": u.T.reshape(u.shape)})
        return Trial(grid.sample(5000, noise=0.05, seed=seed))

    return draw


def _unscored(draw: Draw) -> Draw:
    """The true law is not the answer asked for here, so other terms are not wrong ones."""
    return lambda seed, folder: Trial(draw(seed, folder).data)


SUITES = (
    Suite(
        "verdicts",
        "Data with no single answer",
        (
            Case("heat-sine", _unscored(sampled("heat-sine", 5000, 0.2)), goal=verdict("ambiguous")),
            Case("travelling-wave", _unscored(sampled("travelling-wave", 5000, 0.2)), goal=verdict("ambiguous")),
            Case("pure-noise", pure_noise, goal=verdict("none")),
            Case("smooth-random-field", smooth_random_field, goal=verdict("none")),
            Case("kdv-first-order", _unscored(sampled("kdv", 5000, 0.2)), {"space_order": 1}, verdict("none")),
            Case("burgers-scrambled", scrambled("burgers"), goal=NOT_CONFIDENT),
            Case("heat-5-sensors", _unscored(measured("heat", fixed_sensors(5))), goal=NOT_CONFIDENT),
            Case("kdv-5-sensors", _unscored(measured("kdv", fixed_sensors(5))), goal=NOT_CONFIDENT),
        ),
    ),
)
