"""The works. Each gives a record with its times, what it is set against, and whether its answer holds."""

import functools
import importlib.util
import statistics
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

import pdeready
from benchmarks.accelerator.timing import Timed, host, timed
from benchmarks.harness.cases import Record, clean
from benchmarks.harness.scoring import same_terms
from benchmarks.step import repeated
from benchmarks.suites.paper import ROWS, Row
from pdeready import Measurements, Result, Settings
from pdeready.learning.block import run_block
from pdeready.learning.job import job_of
from pdeready.learning.schedule import plan_for
from pdeready.learning.step import BLOCK
from pdeready.learning.training import in_lanes
from pdeready.runtime.devices import place

_DRIFT, _DIFFUSIVITY = 0.5, 0.1
_WAVES = ((1, 2), (3, 0), (-2, 2), (1, -1), (0, 4))


class Sizes(NamedTuple):
    """`paper` holds options on top of each row's published ones."""

    paper: dict[str, Any]
    default: dict[str, Any]
    kdv_rows: tuple[int, ...]
    seeds: int
    film: tuple[int, int, int]
    points: int


FULL = Sizes({}, {}, (10, 11, 12, 13), 32, (500, 1024, 1024), 1_000_000)
SMALL = Sizes({"collocation": 512, "adam_steps": 1000, "lbfgs_steps": 100}, {}, (12,), 2, (48, 64, 64), 100_000)


def sample_of(row: Row) -> Measurements:
    return clean(row.example).sample(row.points, noise=row.noise)


def block_of(data: Measurements, settings: Settings, phase: int = 1, lanes: int = 1) -> tuple:
    """The arguments of the first block that `learn` would run."""
    job = job_of(data, settings)
    plan = plan_for(settings, phase, np.arange(BLOCK))
    return job.program, phase, *place((*in_lanes([job], lanes), plan, np.ones(BLOCK, bool)))


def _record(own: Timed, agrees: bool, other: str = "", seconds: float | None = None) -> Record:
    return {"seconds": own.seconds, "compiling": own.compiling, "holds": bool(agrees), "other": other, "its": seconds}


def step(row: Row, device: Any, sizes: Sizes) -> Record:
    """One step of Adam. The first block's losses must be the CPU's."""
    data, settings = sample_of(row), Settings.of("paper", **row.orders | row.training | sizes.paper)

    def losses(arguments: tuple) -> np.ndarray:
        return np.asarray(run_block(*arguments)[1])

    with jax.default_device(device):
        work = functools.partial(losses, block_of(data, settings))
        own = timed(work, device)._replace(seconds=repeated(work, 5) / BLOCK)
    with jax.default_device(host()):
        agrees = np.allclose(own.answer, losses(block_of(data, settings)), rtol=0.02)
    if not importlib.util.find_spec("torch"):
        return _record(own, agrees)
    from benchmarks.torch_step import trainer

    is_graphed = device.platform == "gpu"
    steps, name = BLOCK if is_graphed else 1, "PyTorch" + ", CUDA graphs" * is_graphed
    return _record(own, agrees, name, repeated(trainer(data, settings, steps, is_graphed), 5) / steps)


def kdv(row: Row, device: Any, sizes: Sizes) -> Record:
    """The paper's method must find the true terms."""
    options: dict[str, Any] = row.orders | row.training | sizes.paper
    data = sample_of(row)
    own = timed(lambda: pdeready.discover(data, method="paper", progress=False, **options), device)
    return _record(own, same_terms(own.answer.equation, "u_t", ("u*u_x", "u_xxx"))) | {"law": str(own.answer.equation)}


def seeds(device: Any, sizes: Sizes) -> Record:
    """The default's networks. Together they must fit held-out values as closely as one does on the CPU."""
    data, settings = clean("burgers").sample(5000, noise=0.1), Settings.of(time_order=1, **sizes.default)

    def held_out(count: int) -> float:
        learned = pdeready.learn(np.array([[0, seed] for seed in range(count)], np.uint32), data, settings)  # type: ignore[arg-type]
        return statistics.median(each.trained[0][0].log[-1, -1] for each in learned)

    own, one = (timed(functools.partial(held_out, count), device) for count in (sizes.seeds, 1))
    with jax.default_device(host()):
        return _record(own, own.answer < 1.5 * held_out(1), "one seed", one.seconds)


def _waves(t: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """They drift along x, and diffuse."""
    phases = ((a * (x - _DRIFT * t) + b * y + a, a * a + b * b) for a, b in _WAVES)
    return np.asarray(sum(np.exp(-_DIFFUSIVITY * square * t) * np.cos(phase) for phase, square in phases))


def _against_cpu(data: Measurements, truth: dict[str, float], device: Any) -> Record:
    """The coefficients must be within 2% of the truth, and within two standard errors of the CPU's."""
    work: Callable[[], Result] = functools.partial(pdeready.discover, data, progress=False)
    own = timed(work, device)
    other = own if device == host() else timed(work, host(), again=False)
    found, theirs = own.answer.equation, other.answer.equation
    holds = found.coefficients.keys() == theirs.coefficients.keys() == truth.keys() and all(
        abs(found.coefficients[term] / value - 1) < 0.02
        and abs(found.coefficients[term] - theirs.coefficients[term]) < 2 * found.stderr[term]
        for term, value in truth.items()
    )
    record = _record(own, holds) if other is own else _record(own, holds, "the CPU", other.seconds)
    return record | {"law": str(found)}


def film(device: Any, sizes: Sizes) -> Record:
    rng, frames = np.random.default_rng(0), np.empty(sizes.film, np.float32)
    t, x, y = (np.linspace(0, end, count, dtype=np.float32) for end, count in zip((1, 4, 4), sizes.film, strict=True))
    for frame, time in zip(frames, t, strict=True):
        frame[:] = _waves(time, x[:, None], y) + 0.2 * rng.standard_normal(frame.shape, np.float32)
    data = Measurements.from_grid({"t": t, "x": x, "y": y}, {"u": frames})
    return _against_cpu(data, {"u_x": -_DRIFT, "u_xx + u_yy": _DIFFUSIVITY}, device)


def points(device: Any, sizes: Sizes) -> Record:
    rng = np.random.default_rng(0)
    t, x, y = rng.uniform(0, [[1], [4], [4]], (3, sizes.points))
    data = Measurements.from_points({"t": t, "x": x, "y": y}, {"u": _waves(t, x, y) + rng.normal(0, 0.1, len(t))})
    return _against_cpu(data, {"u_x": -_DRIFT, "u_xx": _DIFFUSIVITY, "u_yy": _DIFFUSIVITY}, device)


STEP_ROWS = tuple(ROWS[number - 1] for number in (2, 13, 17))


def works(sizes: Sizes) -> dict[str, Callable[[Any, Sizes], Record]]:
    return {
        **{f"step-{row.example}": functools.partial(step, row) for row in STEP_ROWS},
        **{f"paper-{ROWS[number - 1].name}": functools.partial(kdv, ROWS[number - 1]) for number in sizes.kdv_rows},
        f"seeds-{sizes.seeds}": seeds,
        "film-" + "x".join(map(str, sizes.film)): film,
        f"points-{sizes.points}": points,
    }
