"""Measure films. Times are set beside others of the same run, so that they carry over to another machine.

With no part named, --warm, --cold and --long run, and the measured films too if --data is given.
"""

import argparse
import itertools
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from benchmarks.cold import timed
from benchmarks.films import cold, measured, warm
from benchmarks.harness.markdown import table
from benchmarks.measured.catalogue import DATASETS

_PARTS = {
    "warm": "films of 96 × 96 × 64, once compiled, beside one weak-form fit by PySINDy",
    "pysindy": "those fits by PySINDy alone",
    "cold": "the same films by the command with no cache, beside datasets/burgers.csv",
    "large": "a 16-bit TIFF from a cold start, with its peak memory",
    "long": "that TIFF, and one with ten times as many frames",
    "measured": "the measured films in --data",
}
# In a process of its own: this one would keep a GPU's memory from the cold runs.
_DEVICE = "import jax, os; d = jax.devices(); print(f'{len(d)} × {d[0].device_kind}, with {os.cpu_count()} CPU cores')"


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.films", description=__doc__)
    add = parser.add_argument
    for name, text in _PARTS.items():
        add(f"--{name}", action="append_const", const=name, dest="parts", help=text)
    add("--data", type=Path, metavar="DIR", help="other people's files, with those of measured.py in films/")
    add("--side", type=int, default=512, help="of the TIFF, in pixels (default: %(default)d)")
    add("--frames", type=int, default=200, help="of the TIFF (default: %(default)d)")
    add("--seed", type=int, default=0)
    args = parser.parse_args(argv)
    parts = set(args.parts or ["warm", "cold", "long", *["measured"] * bool(args.data)])
    if "measured" in parts and not (args.data and (args.data / "films").is_dir()):
        parser.error("the measured films need --data, a folder with films/ in it")

    print(f"Device: {timed([sys.executable, '-c', _DEVICE])[1].strip()}")
    if parts & {"cold", "large", "long"}:
        with tempfile.TemporaryDirectory() as folder:
            yardstick = cold.discover(DATASETS / "burgers.csv")
            counts = [args.frames, 10 * args.frames][: 2 if "long" in parts else "large" in parts]
            small = cold.small_rows(Path(folder), args.seed, yardstick) if "cold" in parts else ()
            large = cold.large_rows(Path(folder), args.side, counts, args.seed, yardstick)
            _show("From a cold start", itertools.chain([cold.row("burgers.csv", yardstick, yardstick)], small, large))
    if parts & {"warm", "pysindy"}:
        _show("Once compiled", warm.rows(args.seed, ours="warm" in parts))
        print("\nPySINDy's error is that of least squares on the true terms, whether or not it chose them.")
    if "measured" in parts:
        _show("Measured films", measured.rows(args.data / "films"))


def _show(title: str, rows: Iterable[dict[str, str]]) -> None:
    done = []
    for row in rows:
        print(" | ".join(row.values()), file=sys.stderr, flush=True)
        done.append(row)
    print(f"\n### {title}\n\n{table(done)}")
