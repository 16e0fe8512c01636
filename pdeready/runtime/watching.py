"""How the numerical core reports progress and keeps finished work without printing or touching a file."""

import functools
import math
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, wait
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Protocol, TypeVar

import numpy as np

from pdeready.runtime.threads import meanwhile

T = TypeVar("T")
Report = Callable[[str, int, int, str], None]  # stage, done, total (0 if unknown), the leading equation
Arrays = dict[str, np.ndarray]


class Checkpoints(Protocol):
    def get(self, name: str) -> Arrays | None: ...

    def put(self, name: str, arrays: Arrays) -> None: ...


def _has_joined() -> bool:
    """Whether this process is one of several. JAX is not imported only to ask."""
    if "jax" not in sys.modules:
        return False
    import jax

    return bool(jax.distributed.is_initialized())


@dataclass(frozen=True)
class Watcher:
    """Either part may be absent. The prefix keeps apart the checkpoints of different pieces of work."""

    report: Report | None = None
    checkpoints: Checkpoints | None = None
    prefix: str = ""
    deadline: float = math.inf  # on the monotonic clock
    law: str = ""  # shown in the place of a poorer one, which the work then need not find
    is_shared: bool = field(default_factory=_has_joined)

    @property
    def late(self) -> bool:
        return self.remaining < 0

    @property
    def remaining(self) -> float:
        left = self.deadline - time.monotonic()
        if self.is_shared and math.isfinite(left):  # all must go on to the same programs, so one clock serves them
            from jax.experimental.multihost_utils import broadcast_one_to_all

            return float(broadcast_one_to_all(np.float32(left)))
        return left

    def hurried(self) -> "Watcher":
        """For work that must leave half of the remaining time to what follows."""
        return replace(self, deadline=(time.monotonic() + self.deadline) / 2)

    def within(self, name: str) -> "Watcher":
        return replace(self, prefix=f"{self.prefix}{name}-")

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
            self.report(stage, done, total, self.law or text)

    def recall(self, name: str) -> Arrays | None:
        return self.checkpoints.get(self.prefix + name) if self.checkpoints else None

    def keep(self, name: str, arrays: Arrays) -> None:
        if self.checkpoints:
            self.checkpoints.put(self.prefix + name, arrays)


@contextmanager
def begun(work: Callable[[Watcher], T], watcher: Watcher) -> Iterator[Callable[[Watcher], T]]:
    """Begin work on a spare core, in silence. It is dropped unless what this yields is called to finish it."""
    reports, dropped = queue.SimpleQueue[tuple | None](), threading.Event()

    def report(stage: str, done: int, total: int, text: str) -> None:
        if dropped.is_set():
            raise CancelledError
        reports.put((stage, done, total, text))

    future = meanwhile(functools.partial(work, replace(watcher, report=report, law=" ")))
    future.add_done_callback(lambda _: reports.put(None))

    def finish(shown: Watcher) -> T:
        if future.cancel():
            return work(shown)
        for each in iter(reports.get, None):
            shown.tell(*each)
        return future.result()

    try:
        yield finish
    finally:
        dropped.set()
        if not future.cancel():
            wait([future])
