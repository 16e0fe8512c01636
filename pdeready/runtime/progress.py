"""Progress on standard error: a bar for each stage, or a few plain lines where that is a file or a pipe."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from pdeready.runtime.eta import Forecast, in_words
from pdeready.runtime.watching import Report

SECONDS_BETWEEN_LINES = 15.0
PATIENCE = 1.0  # seconds, for work that is most often over at once
_TICK = 0.5


@contextmanager
def progress_bar(enabled: bool, forecast: Forecast | None = None, *, patient: bool = False) -> Iterator[Report]:
    """Yield `report(stage, done, total, text)`, which any thread may call. A total of 0 is unknown.

    A bar's clock runs on through a long step. If `patient`, nothing is shown in the first second.
    """
    if not enabled or sys.stderr is None:
        yield lambda stage, done, total, text: None
        return
    in_notebook = "ipykernel" in sys.modules and type(sys.stderr).__name__ == "OutStream"
    display = _Bars() if sys.stderr.isatty() or in_notebook else _Lines()
    lock, over, due = threading.RLock(), threading.Event(), time.monotonic() + PATIENCE * patient
    latest = "prepare", 0, 0, "", ""

    def show() -> None:
        with lock, suppress(OSError):  # a closed pipe must not end a run
            if time.monotonic() >= due and not over.is_set():  # a worker may outlive an interrupted run
                display.show(*latest)

    def report(stage: str, done: int, total: int, text: str) -> None:
        nonlocal latest
        with lock:
            left = in_words(*forecast.left(stage, done, total, time.monotonic())) if forecast else ""
            latest = stage, int(done), int(total), " ".join(text.split()), left
            show()

    def tick() -> None:
        while not over.wait(_TICK):
            show()

    if isinstance(display, _Bars):
        threading.Thread(target=tick, daemon=True).start()
    try:
        yield report
    finally:
        with lock, suppress(OSError):
            over.set()
            display.close()


def _listed(*parts: str) -> str:
    return ", ".join(filter(None, parts))


class _Bars:
    def __init__(self) -> None:
        self.stage = self.text = ""
        self.bar: Any = None

    def show(self, stage: str, done: int, total: int, text: str, left: str) -> None:
        if self.bar is None or stage != self.stage:
            from tqdm import tqdm

            self.close()
            self.stage = stage
            self.bar = tqdm(desc=stage, file=sys.stderr, dynamic_ncols=True, bar_format="{desc}")
        meter = "{percentage:3.0f}%|{bar:12}| {n}/{total} " if total else "{n} " * bool(done)
        self.bar.bar_format = "{desc}: " + meter + "[{elapsed}]{postfix}"
        self.bar.total, self.bar.n = max(total, done) if total else None, done
        self.text = text
        self.bar.set_postfix_str(_listed(left, text))

    def close(self) -> None:
        if self.bar is not None:
            self.bar.set_postfix_str(self.text, refresh=False)  # what stays on the screen holds no stale estimate
            self.bar.close()


class _Lines:
    """Prints each stage's first and last report, and one now and then between them."""

    def __init__(self) -> None:
        self.seen: set[str] = set()
        self.held_back = ""
        self.printed_at = 0.0

    def show(self, stage: str, done: int, total: int, text: str, left: str) -> None:
        is_new = stage not in self.seen
        if is_new:
            self.seen.add(stage)
            self.close()
        count = f"{done}/{total}" if total else str(done or "")
        due = is_new or time.monotonic() - self.printed_at >= SECONDS_BETWEEN_LINES
        self.held_back = f"{stage}: {_listed(count, left * due, text)}"  # an estimate that is held back goes stale
        if due:
            self.close()

    def close(self) -> None:
        if self.held_back:
            print(self.held_back, file=sys.stderr, flush=True)
        self.held_back, self.printed_at = "", time.monotonic()
