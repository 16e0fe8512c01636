"""The peak resident memory of this process."""

import contextlib
import resource
import sys
from pathlib import Path


def reset_peak() -> None:
    """Start a new peak from what is in use now. Only Linux can; elsewhere the peak is the whole process's."""
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def peak_gb() -> float:
    # getrusage cannot be reset, and on Linux it inherits the peak of the parent process.
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
