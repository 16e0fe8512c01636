"""Progress for work that is most often over at once."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from pdeready.runtime.progress import progress_bar
from pdeready.runtime.watching import Report

PATIENCE = 1.0  # seconds before anything is shown
_TICK = 0.25


@contextmanager
def late_progress(enabled: bool) -> Iterator[Report]:
    """As `progress_bar`. A thread shows the latest report, so that the clock runs on through one long step."""
    latest: dict[str, tuple[str, int, int, str]] = {}
    over, began = threading.Event(), time.monotonic()

    def report(stage: str, done: int, total: int, text: str) -> None:
        latest["report"] = (stage, done, total, text)

    def watch() -> None:
        if over.wait(PATIENCE) and time.monotonic() - began < PATIENCE:
            return
        with progress_bar(enabled) as show:
            ended = False
            while not ended:
                ended = over.is_set()
                if latest:
                    show(*latest["report"])
                over.wait(_TICK)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield report
    finally:
        over.set()
        watcher.join()
