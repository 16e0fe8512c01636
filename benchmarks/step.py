"""Time one Adam step of the paper's method on one engine, in a process of its own so that peak memory is its own."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

import pdeready
from benchmarks.harness import memory
from benchmarks.harness.cases import Record, clean
from benchmarks.suites.paper import ROWS, Row
from pdeready import Measurements, Settings

CHECKOUT = Path(__file__).parent.parent
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def measure(engine: str, row: Row, overrides: Mapping[str, Any], repeats: int = 5, devices: int = CORES) -> Record:
    """Seconds for a step, over `repeats` steps or blocks after a warm-up, and peak memory in GB."""
    request = {"engine": engine, "row": row.number, "overrides": dict(overrides)}
    command = [sys.executable, "-m", "benchmarks.step", json.dumps(request | {"repeats": repeats})]
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": str(devices)}
    answer = subprocess.run(command, cwd=CHECKOUT, env=environment, stdout=subprocess.PIPE, text=True, check=True)
    return request | json.loads(answer.stdout.splitlines()[-1])


def jax_seconds(data: Measurements, options: dict[str, Any], repeats: int) -> float:
    """Steps run in compiled blocks. The first includes compiling and is left out."""
    import jax

    from pdeready.learning.step import BLOCK

    settings = Settings.of(
        "paper", **options | {"adam_steps": (repeats + 1) * BLOCK, "lbfgs_steps": 0}, devices=jax.device_count()
    )
    ends: dict[int, float] = {}

    def report(stage: str, done: int, total: int, text: str) -> None:
        if done:
            ends.setdefault(done, time.perf_counter())

    pdeready.learn(jax.random.key(0), data, settings, report=report)
    first, *_, last = ends
    return (ends[last] - ends[first]) / (last - first)


def torch_seconds(data: Measurements, options: dict[str, Any], repeats: int) -> float:
    from benchmarks.torch_step import trainer

    return repeated(trainer(data, Settings.of("paper", **options)), repeats)


def products(points: int, settings: Settings) -> list[tuple[int, int, int]]:
    """The rows, inputs and outputs of each layer's product in a forward pass."""
    time_order, space_order = settings.time_order or 1, settings.space_order or 0
    rows = points + settings.collocation * (1 + time_order + space_order)  # one for each Taylor coefficient
    field = pairwise([2, *[settings.field_width or 1] * settings.field_depth, 1])
    law = pairwise([space_order + 1, *[settings.law_width] * settings.law_depth, 1])
    return [(rows, *shape) for shape in field] + [(settings.collocation, *shape) for shape in law]


def product_seconds(data: Measurements, options: dict[str, Any], repeats: int) -> float:
    """Every layer's forward product and its two backward ones through BLAS, each in the chunks that suit it best."""
    rng = np.random.default_rng(0)

    def layer(rows: int, inputs: int, outputs: int, chunk: int) -> float:
        x, weights = rng.random((chunk, inputs), np.float32), rng.random((inputs, outputs), np.float32)
        y, x_bar, weights_bar = x @ weights, np.empty_like(x), np.empty_like(weights)

        def both_ways() -> None:
            np.matmul(x, weights, out=y)
            np.matmul(y, weights.T, out=x_bar)
            np.matmul(x.T, y, out=weights_bar)

        return repeated(both_ways, 10 * repeats) * rows / chunk

    shapes = products(len(data), Settings.of("paper", **options))
    return sum(min(layer(*shape, min(chunk, shape[0])) for chunk in (256, 1024, 8192)) for shape in shapes)


def repeated(work: Callable[[], object], repeats: int) -> float:
    """The median seconds, after a first run."""
    ends = []
    for _ in range(repeats + 1):
        work()
        ends.append(time.perf_counter())
    return float(np.median(np.diff(ends)))


ENGINES = {"jax": jax_seconds, "torch": torch_seconds, "products": product_seconds}


def _answer(engine: str, row: int, overrides: dict[str, Any], repeats: int) -> Record:
    chosen = ROWS[row - 1]
    data = clean(chosen.example).sample(chosen.points, noise=chosen.noise)
    memory.reset_peak()
    seconds = ENGINES[engine](data, chosen.orders | chosen.training | overrides, repeats)
    return {"seconds": seconds, "memory": memory.peak_gb()}


if __name__ == "__main__":
    print(json.dumps(_answer(**json.loads(sys.argv[1]))))
