"""Run cases one after another in this process, and keep each outcome as soon as it is known."""

import sys
import time
import traceback
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jax

import pdeready
from benchmarks.harness import memory, records
from benchmarks.harness.cases import Case, Record
from benchmarks.harness.markdown import equations, percent
from benchmarks.harness.scoring import score


@dataclass(frozen=True)
class Run:
    """One case with one seed. `overrides` are options from the command line, which outrank the case's own."""

    suite: str
    case: Case
    seed: int
    method: str = "default"
    overrides: Mapping[str, Any] = field(default_factory=dict)

    @property
    def options(self) -> dict[str, Any]:
        return {**self.case.options, **(self.case.paper_options if self.method == "paper" else {}), **self.overrides}

    @property
    def identity(self) -> Record:
        return {
            "suite": self.suite,
            "case": self.case.name,
            "method": self.method,
            "options": self.options,
            "overrides": dict(self.overrides),
            "seed": self.seed,
            "device": jax.local_devices()[0].device_kind,
        }


def perform(run: Run, folder: Path, progress: bool = False) -> Record:
    """The record of one run. Time and memory cover the discovery alone, not the making of its data."""
    record = run.identity | score({}, {}) | {"goal": run.case.goal.text, "met": False, "verdict": None}
    began = time.perf_counter()
    try:
        trial = run.case.draw(run.seed, folder)
        analyse = pdeready.fit if run.case.known_terms else pdeready.discover
        memory.reset_peak()
        began = time.perf_counter()
        result = analyse(trial.data, method=run.method, seed=run.seed, progress=progress, **run.options)
        record["seconds"] = time.perf_counter() - began
        record |= score(result.equations, trial.truth) | {
            "verdict": result.verdict,
            "reason": result.reason,
            "runners_up": [[str(e) for e in candidate.equations.values()] for candidate in result.candidates[1:5]],
            "outliers": int(result.outliers),
            "planted_outliers": trial.planted_outliers,
            "notes": list(result.notes),
        }
        record["met"] = bool(run.case.goal.met(record))
    except Exception as error:  # one bad run must not cost an hour's table
        traceback.print_exc()
        record |= {"right": False, "crash": f"{type(error).__name__}: {error}", "seconds": time.perf_counter() - began}
    return record | {"memory": memory.peak_gb(), "finished": time.time()}


def complete(
    runs: Sequence[Run],
    out: Path,
    *,
    folder: Path | None = None,
    reuse: Iterable[Path] = (),
    fresh: bool = False,
    progress: bool = False,
) -> list[Record]:
    """The records of these runs, performing those that neither `out` nor a file of `reuse` holds yet."""
    stored = {} if fresh else records.latest([*reuse, out])
    done = []
    for number, run in enumerate(runs, 1):
        record = stored.get(records.key(run.identity))
        if record:
            outcome = f"{describe(record)} (stored)"
        elif run.case.file and not (folder and (folder / run.case.file).exists()):
            record = run.identity | {"skipped": f"needs {run.case.file} in the folder given by --data"}
            outcome = f"SKIPPED, {record['skipped']}"
        else:
            record = perform(run, folder or Path(), progress)
            records.append(out, record)
            outcome = describe(record)
        print(f"[{number}/{len(runs)}] {run.suite} {run.case.name} seed {run.seed}: {outcome}", file=sys.stderr)
        done.append(record)
    return done


def describe(record: Record) -> str:
    if "crash" in record:
        return f"CRASHED, {record['crash']}"
    parts = [
        "ok" if record["met"] else "MISSED",
        equations(record),
        {True: f"error {percent(record['error'])}%", False: "wrong terms", None: ""}[record["right"]],
        record["verdict"],
        f"{record['seconds']:.1f} s, {record['memory']:.2f} GB",
    ]
    return " | ".join(filter(None, parts))
