"""Time one feature in new processes, with no compilation cache but what they leave for each other."""

import contextlib
import json
import os
import pty
import subprocess
import sys
import tempfile
import termios
import time
from pathlib import Path

import numpy as np

from benchmarks.features.catalogue import Feature
from benchmarks.harness import memory
from benchmarks.harness.cases import Record

_SCRIPT = """
import json, pathlib, runpy, time, pdeready
file, folder, times = {file!r}, pathlib.Path({folder!r}), []
{setup}
for _ in range({repeats}):
    began = time.time()
    {call}
    times.append((began, time.time()))
(folder / "times.json").write_text(json.dumps([times, runpy.run_path({memory!r})["peak_gb"]()]))
"""


def _run(feature: Feature, file: Path, folder: str, checkout: Path) -> Record:
    """Standard error is a terminal, so that progress shows as its user sees it."""
    call, setup = feature.call, feature.setup
    if feature.is_command:
        words = [word.format(file=file, folder=folder) for word in call.split()[1:]]
        call, setup = f"assert main({words!r}) == 0", "from pdeready.cli import main"
    places = {"file": str(file), "folder": folder, "memory": memory.__file__}
    script = _SCRIPT.format(**places, setup=setup, call=call, repeats=2 - feature.is_command)
    environment = {name: value for name, value in os.environ.items() if "CACHE" not in name and name != "PYTHONPATH"}
    (ours, theirs), began, shown, text = pty.openpty(), time.time(), list[float](), b""
    termios.tcsetwinsize(theirs, (24, 120))
    with subprocess.Popen(
        [sys.executable, "-c", script],
        cwd=checkout,
        env=environment | {"XDG_CACHE_HOME": folder},
        stdout=subprocess.DEVNULL,
        stderr=theirs,
    ) as process:
        os.close(theirs)
        with contextlib.suppress(OSError), open(ours, "rb", buffering=0) as terminal:  # Linux raises at its end
            while more := terminal.read(65536):
                shown, text = [*shown, time.time()], text + more
    if process.returncode:
        raise SystemExit(f"{feature.call} failed, so its time means nothing:\n{text.decode(errors='replace')}")
    times, peak = json.loads(Path(folder, "times.json").read_text())
    start, end = began if feature.is_command else times[0][0], times[0][1]
    silence = np.diff([start, *(each for each in shown if start < each < end), end]).max()
    return {"cold": end - start, "warm": times[-1][1] - times[-1][0], "silence": float(silence), "memory": peak}


def timed(feature: Feature, file: Path, checkout: Path) -> Record:
    """A function is cold on its first call and warm on its second. A command is warm once its cache is filled."""
    with tempfile.TemporaryDirectory() as folder:
        first = _run(feature, file, folder, checkout)
        return first | {"warm": _run(feature, file, folder, checkout)["cold"]} if feature.is_command else first
