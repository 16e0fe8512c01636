"""Runs on disk, a line of JSON for each."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path

from benchmarks.harness.cases import Record

RUNS = Path("runs")


def key(record: Record) -> str:
    """What makes two runs the same run."""
    names = ("suite", "case", "method", "options", "seed", "device")
    return json.dumps([record.get(name) for name in names], sort_keys=True)


def append(path: Path, record: Record) -> None:
    """Add a line in one write, so that processes which share a file do not interleave."""
    path.parent.mkdir(parents=True, exist_ok=True)
    torn = path.exists() and path.read_bytes()[-1:] not in (b"", b"\n")  # by a kill during the last write
    with path.open("ab", buffering=0) as file:
        file.write(b"\n" * torn + json.dumps(record).encode() + b"\n")


def read(paths: Iterable[Path]) -> list[Record]:
    """Every whole line of the files that exist."""
    records = []
    for path in filter(Path.exists, paths):
        for number, line in enumerate(path.read_text().splitlines(), 1):
            try:
                records.append(json.loads(line))
            except json.JSONDecodeError:
                print(f"Line {number} of {path} is incomplete and was left out.", file=sys.stderr)
    return records


def latest(paths: Iterable[Path]) -> dict[str, Record]:
    """The runner's records by key. Of two with one key, the one that finished later stands."""
    runs = [record for record in read(paths) if "suite" in record]
    return {key(record): record for record in sorted(runs, key=lambda record: record["finished"])}
