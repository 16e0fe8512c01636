"""What a benchmark is made of: cases, what each must show, and suites of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import pdeready
from pdeready import Equation, Measurements

Record = dict[str, Any]  # one run, as a line of JSON holds it


@dataclass(frozen=True)
class Trial:
    """The measurements for one seed, and the law behind them where there is one."""

    data: Measurements | list[Measurements]
    truth: Mapping[str, Equation] = field(default_factory=dict)
    planted_outliers: int = 0


Draw = Callable[[int, Path], Trial]  # from a seed and the folder of other people's files


@dataclass(frozen=True)
class Goal:
    """What one run must show."""

    text: str
    met: Callable[[Record], bool]

    def __and__(self, other: "Goal") -> "Goal":
        return Goal(f"{self.text}, {other.text}", lambda run: self.met(run) and other.met(run))


RIGHT = Goal("right terms", lambda run: bool(run["right"]))
NOT_CONFIDENT = Goal("not confident", lambda run: run["verdict"] in ("ambiguous", "none"))


def within(error: float) -> Goal:
    return RIGHT & Goal(f"error under {error:.0%}", lambda run: run["error"] < error)


def verdict(wanted: str) -> Goal:
    return Goal(f'verdict "{wanted}"', lambda run: run["verdict"] == wanted)


@dataclass(frozen=True)
class Case:
    """One kind of data, and how it is to be analysed.

    Attributes:
        options: For `discover`, under either method.
        paper_options: Added under the paper's method.
        file: Other people's file that the case reads, relative to the folder given by `--data`.
        known_terms: Call `fit` instead of `discover`.
    """

    name: str
    draw: Draw
    options: Mapping[str, Any] = field(default_factory=dict)
    goal: Goal = RIGHT
    paper_options: Mapping[str, Any] = field(default_factory=dict)
    file: str = ""
    known_terms: bool = False


@dataclass(frozen=True)
class Suite:
    """Cases that answer one question."""

    name: str
    title: str
    cases: tuple[Case, ...]
    seeds: tuple[int, ...] = (0,)
    method: str = "default"


def orders(time_order: int, space_order: int, degree: int) -> dict[str, int]:
    return {"time_order": time_order, "space_order": space_order, "degree": degree}


@lru_cache(maxsize=1)  # successive runs share a solve, and no stale grid counts towards a later run's memory
def clean(example: str, refine: int = 1) -> Measurements:
    return pdeready.examples.load(example, refine=refine)


def sampled(example: str, points: int | None, noise: float, refine: int = 1) -> Draw:
    """Noisy points of one of the project's examples. None takes the whole grid."""

    def draw(seed: int, _: Path) -> Trial:
        grid = clean(example, refine)
        return Trial(grid.sample(points or len(grid), noise=noise, seed=seed), pdeready.examples.truth(example))

    return draw
