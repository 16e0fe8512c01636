"""Time films beside one weak-form fit by PySINDy, or find the laws of measured ones."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks.films import measured, warm
from benchmarks.harness.markdown import table


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.films", description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR", help="run the measured films, which are in DIR/films")
    parser.add_argument("--seed", type=int, default=0)
    args, rows = parser.parse_args(argv), []
    if args.data and not (args.data / "films").is_dir():
        parser.error(f"{args.data} has no folder films/")
    for row in measured.rows(args.data / "films") if args.data else warm.rows(args.seed):
        print(" | ".join(row.values()), file=sys.stderr, flush=True)
        rows.append(row)
    print(table(rows))
