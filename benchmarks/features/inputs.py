"""The files that features are timed on. A `size` of 1 is usual, and the file grows in proportion to it."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import tifffile
from scipy.integrate import solve_ivp

import pdeready
from pdeready import Measurements

Maker = Callable[[Path, int, int], None]  # from the file, the size and a seed

DIFFUSIVITY = 0.05  # of the soil, the rod and the film


def _sampled(example: str, points: int, refine: int = 1) -> Maker:
    def make(file: Path, size: int, seed: int) -> None:
        pdeready.examples.load(example, refine=refine).sample(points * size, noise=0.2, seed=seed).save(file)

    return make


def soil(t: np.ndarray, x: np.ndarray) -> np.ndarray:
    """A daily and a yearly cycle enter the ground as damped waves. In days and metres."""
    lags = {period: x * np.sqrt(np.pi / (period * DIFFUSIVITY)) for period in (1, 365)}
    return 10 + np.sum([5 * np.exp(-lag) * np.sin(2 * np.pi * t / period - lag) for period, lag in lags.items()], 0)


def _record(file: Path, size: int, seed: int) -> None:
    t, x = np.arange(24 * 36 * size) / 24, np.linspace(0.05, 0.5, 10)
    u = np.random.default_rng(seed).normal(soil(t[:, None], x), 0.1)
    Measurements.from_grid({"t": t, "x": x}, {"u": u}).save(file)


def modes(rng: np.random.Generator, *axes: np.ndarray) -> Callable[[float], np.ndarray]:
    """Plane waves that diffuse, on a grid, as a function of time."""
    waves, phases = rng.uniform(-5, 5, (8, len(axes))), rng.uniform(0, 2 * np.pi, 8)
    shapes = np.cos(np.stack(np.meshgrid(*axes, indexing="ij"), -1) @ waves.T + phases)
    return lambda t: shapes @ np.exp(-DIFFUSIVITY * np.sum(waves**2, 1) * t)


def _offset_frames(file: Path, size: int, seed: int) -> None:
    rng, t, x = np.random.default_rng(seed), np.linspace(0, 4, 50 * size), np.linspace(0, 6, 50)
    u = rng.normal(list(map(modes(rng, x), t)), 0.05) + rng.normal(0, 0.1, (len(t), 1))
    Measurements.from_grid({"t": t, "x": x}, {"u": u}).save(file)


def _film(file: Path, size: int, seed: int) -> None:
    rng, side = np.random.default_rng(seed), np.linspace(0, 5.1, 256)
    frames = map(modes(rng, side, side), np.arange(100 * size) * 0.04 / size)
    with tifffile.TiffWriter(file) as writer:
        for frame in frames:
            writer.write(rng.normal(10_000 + 1000 * frame, 200).astype("uint16"), contiguous=True)


def _course(file: Path, size: int, seed: int) -> None:
    t = np.linspace(0, 20, 500 * size)
    course = solve_ivp(lambda _, z: [z[0] * (1 - z[1]), z[1] * (z[0] - 1)], (0, 20), [2, 1], t_eval=t, rtol=1e-8).y
    u, v = np.random.default_rng(seed).normal(course, 0.05)
    Measurements.from_points({"t": t}, {"u": u, "v": v}).save(file)


def _result(file: Path, size: int, seed: int) -> None:
    data = pdeready.load(made("line.csv", file.parent, size, seed))
    pdeready.discover(data, method="quick", progress=False).save(file)


MAKERS: dict[str, Maker] = {
    "line.csv": _sampled("burgers", 5000, refine=2),
    "many.csv": _sampled("burgers", 100_000, refine=5),
    "plane.csv": _sampled("advection-diffusion-2d", 10_000, refine=2),
    "record.csv": _record,
    "frames.csv": _offset_frames,
    "course.csv": _course,
    "film.tif": _film,
    "result.h5": _result,
}


def made(name: str, folder: Path, size: int, seed: int) -> Path:
    if not (file := folder / name).exists():
        MAKERS[name](file, size, seed)
    return file
