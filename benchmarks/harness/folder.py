"""Records on disk, a file of JSON for each, so that a run resumes and several processes can share a folder."""

import json
import os
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from benchmarks.harness.cases import Record


def stored(folder: Path, name: str) -> Record | None:
    path = folder / f"{name}.json"
    return json.loads(path.read_text()) if path.exists() else None


def stored_or_made(folder: Path, name: str, make: Callable[[], Record], fresh: bool = False) -> Record:
    if not fresh and (record := stored(folder, name)):
        return record
    folder.mkdir(parents=True, exist_ok=True)
    record = make()
    draft = folder / f"{name}.{os.getpid()}.part"  # a kill must not leave half a record under the final name
    draft.write_text(json.dumps(record, indent=1))
    draft.replace(folder / f"{name}.json")
    return record


def as_asked(args: Namespace, name: str, make: Callable[[], Record]) -> Record | None:
    """The record that a command's --out, --summary and --fresh ask for."""
    return stored(args.out, name) if args.summary else stored_or_made(args.out, name, make, args.fresh)
