"""How the numerical core reports progress and keeps finished work without printing or touching a file."""

import functools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

Report = Callable[[str, int, int, str], None]  # stage, done, total (0 if unknown), the leading equation
Arrays = dict[str, np.ndarray]


class Checkpoints(Protocol):
    def get(self, name: str) -> Arrays | None: ...

    def put(self, name: str, arrays: Arrays) -> None: ...


@dataclass(frozen=True)
class Watcher:
    """Either part may be absent. The prefix keeps apart the checkpoints of different pieces of work."""

    report: Report | None = None
    checkpoints: Checkpoints | None = None
    prefix: str = ""
    deadline: float = math.inf  # on the monotonic clock

    @property
    def late(self) -> bool:
        return self.remaining < 0

    @property
    def remaining(self) -> float:
        return self.deadline - time.monotonic()

    def hurried(self) -> "Watcher":
        """For work that must leave half of the remaining time to what follows."""
        return replace(self, deadline=(time.monotonic() + self.deadline) / 2)

    def within(self, name: str) -> "Watcher":
        return replace(self, prefix=f"{self.prefix}{name}-")

    def showing(self, law: str) -> "Watcher":
        """For work whose own leading equation is poorer than this one."""
        return replace(self, report=lambda stage, done, total, text: self.tell(stage, done, total, law))

    def triggering(self, work: Callable[[], object]) -> "Watcher":
        """With `work` called once, at the first report."""
        once = functools.cache(work)

        def report(stage: str, done: int, total: int, text: str) -> None:
            once()
            self.tell(stage, done, total, text)

        return replace(self, report=report)

    def part(self, number: int, count: int) -> "Watcher":
        """For one of `count` equal pieces of work, which are reported as one."""

        def report(stage: str, done: int, total: int, text: str) -> None:
            self.tell(stage, number * total + done, count * total, text)

        return replace(self, report=report)

    def tell(self, stage: str, done: int, total: int, text: str) -> None:
        if self.report:
            self.report(stage, done, total, text)

    def recall(self, name: str) -> Arrays | None:
        return self.checkpoints.get(self.prefix + name) if self.checkpoints else None

    def keep(self, name: str, arrays: Arrays) -> None:
        if self.checkpoints:
            self.checkpoints.put(self.prefix + name, arrays)
