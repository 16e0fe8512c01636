"""Draw a fair scene of a family, and keep it on disk."""

import json
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.fft import next_fast_len

from benchmarks.blind.films.fairness import objection
from benchmarks.blind.films.families import Family
from benchmarks.blind.films.scene import Scene
from benchmarks.blind.films.solver import solve
from benchmarks.blind.films.starts import shape

_PLANE = 1.25  # over the view, so that the view is not periodic


def stage(family: Family, rng: Generator) -> Scene:
    """The size is drawn once, and the kind of start seldom, so that rejection does not favour the easy ones."""
    size = _size(family, rng)
    uneven = size[0] < 16 and rng.random() < 0.5
    for _ in range(12):
        start = str(rng.choice(family.starts))
        for _ in range(5):
            scene = attempt(family, start, size, uneven, rng)
            if scene and not objection(scene):
                return scene
    raise RuntimeError(f"No fair scene of size {size} was found.")


def attempt(family: Family, start: str, size: tuple[int, ...], uneven: bool, rng: Generator) -> Scene | None:
    laws, pitch = family.laws(rng), rng.uniform(*family.pitch)
    duration = rng.uniform(*family.duration) * (rng.uniform(0.35, 1) if size[0] < 16 else 1)
    pixels = {name: pitch * np.arange(count) for name, count in zip(family.space, size[1:], strict=True)}
    gaps = np.geomspace(1, rng.uniform(2, 5), size[0] - 1) * rng.uniform(0.8, 1.2, size[0] - 1)
    gaps = gaps if uneven else np.ones_like(gaps)
    ticks = np.cumsum([round(family.lead * family.ticks), *np.ceil(family.ticks * gaps / gaps.sum()).astype(int)])
    tick, view = duration / ticks[-1], pitch * np.array(size[1:])
    if start == "drops":
        fields = _drops(tick * ticks, pixels["x"], pixels["y"], rng)
    else:
        modes = [next_fast_len(int(_PLANE * side / family.step), real=True) for side in view]
        first = family.start(lambda: shape(start, modes, family.step / family.detail, view / family.detail, rng), rng)
        with np.errstate(all="ignore"):  # a solution that blows up is not resolved, and is turned down
            fields = solve(laws, np.array(first), family.step, tick, ticks, pixels)
    if fields is None:
        return None
    return Scene(
        {"t": tick * (ticks - ticks[0])} | pixels, dict(zip(laws, fields.astype(np.float32), strict=True)), laws, start
    )


def stored_or_staged(file: Path, make: Callable[[], Scene]) -> Scene:
    if not file.exists():
        scene, draft = make(), file.with_suffix(f".{os.getpid()}.npz")  # a kill must not leave half a file
        file.parent.mkdir(parents=True, exist_ok=True)
        arrays: dict = scene.axes | scene.fields
        np.savez(draft, about=json.dumps([list(scene.axes), scene.laws, scene.start]), **arrays)
        draft.replace(file)
    with np.load(file) as stored:
        axes, laws, start = json.loads(str(stored["about"]))
        laws = {field: tuple(law) for field, law in laws.items()}
        fields = {name: stored[name] for name in stored if name not in (*axes, "about")}
        return Scene({name: stored[name] for name in axes}, fields, laws, start)


def _size(family: Family, rng: Generator) -> tuple[int, ...]:
    few = int(rng.integers(8, 16)) if family.order == 1 and rng.random() < 0.2 else 0
    if len(family.space) == 3:
        return (few or 24, 32, 32, 32)
    if rng.random() < 0.7:
        return (few or 64, 96, 96)
    return (few or int(rng.integers(40, 81)), *map(int, rng.integers(48, 129, 2)))


def _drops(t: np.ndarray, x: np.ndarray, y: np.ndarray, rng: Generator) -> np.ndarray | None:
    """Barenblatt's exact drops with sharp fronts, which never touch. Their ages differ, or simpler laws would hold."""
    total, placed = np.zeros((len(t), len(x), len(y))), list[tuple[np.ndarray, float]]()
    for _ in range(200):
        centre, last = rng.uniform(0.1, 0.9, 2) * [x[-1], y[-1]], rng.uniform(0.18, 0.28) * min(x[-1], y[-1])
        if all(np.linalg.norm(centre - other) > last + radius for other, radius in placed):
            placed.append((centre, last))
            age = (t + t[-1] * rng.uniform(0.08, 0.4))[:, None, None]
            squares = np.add.outer((x - centre[0]) ** 2, (y - centre[1]) ** 2)
            total += np.maximum(last**2 * np.sqrt(age / age[-1]) - squares, 0) / (8 * age)
    return total[None] if len(placed) > 2 else None
