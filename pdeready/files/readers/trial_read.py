"""Try an HDF5 file's attributes in a process that can be spared.

HDF5 keeps text of variable length in a heap with no checksum. If the heap is damaged, the library may crash or loop
for ever rather than report an error. This file is also the script that the spare process runs.
"""

import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

_HEAP_SIGNATURE = b"GCOL"
_SEARCHED_BYTES = 50_000_000  # to search a larger file would cost more than the trial
_CPU_SECONDS = 3  # for the attributes of one object, which take milliseconds
_PATIENCE = 120  # seconds for the whole file, where the system has no timer of CPU time


def read_on_trial(path: Path) -> None:
    """Raise ValueError if reading the attributes kills the process or never ends."""
    if path.stat().st_size < _SEARCHED_BYTES and _HEAP_SIGNATURE not in path.read_bytes():
        return
    try:
        command = [sys.executable, "-P", __file__, str(path)]
        status = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_PATIENCE).returncode
    except subprocess.TimeoutExpired:
        status = -1
    except OSError:  # no process can be started here, which says nothing about the file
        return
    if status not in (0, 1, 2):  # Python's own errors are left for the real reading to word
        raise ValueError("the HDF5 library fails on its attributes")


def _read_attributes(path: str) -> None:
    import h5py

    def read(_: str, item: h5py.HLObject) -> None:
        if hasattr(signal, "ITIMER_VIRTUAL"):
            signal.setitimer(signal.ITIMER_VIRTUAL, _CPU_SECONDS)
        for name in item.attrs:
            with suppress(Exception):
                item.attrs[name]

    with h5py.File(path, "r", locking=False) as file:
        read("/", file)
        file.visititems(read)


if __name__ == "__main__":
    _read_attributes(sys.argv[1])
