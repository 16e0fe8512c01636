"""Put a case to `discover` through the public API, and say whether the answer is the expected one."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

import pdeready
from benchmarks.harness.cases import Record
from benchmarks.harness.scoring import NINETY_FIVE, plain
from benchmarks.measured.catalogue import Case

_WIDEST = 0.1  # of a standard error, over its coefficient: wide enough intervals agree with anything


def answer(case: Case, folder: Path) -> Record:
    """What was found, with no judgement of it, so that a stored record can be judged again."""
    data = case.load(folder)
    result = pdeready.discover(data, progress=False, **case.options)
    return {
        "equations": {"u": plain(result.equation)},
        "rivals": [plain(candidate.equation) for candidate in result.candidates[1:] if candidate.rival],
        "verdict": result.verdict,
        "printed": str(result),
        "mean": float(np.nanmean(np.concatenate([experiment.fields["u"] for experiment in data]))),
    }


def objection(case: Case, run: Record) -> str | None:
    """Why the run fails, or None. Under "none" the first equation is no finding, whatever its terms."""
    if "crash" in run:
        return run["crash"]
    if case.law is None:
        return "confident, though the library cannot write the law" if run["verdict"] == "confident" else None
    if run["verdict"] == "none":
        return 'the verdict is "none"'
    listed = run["rivals"] if case.rival and run["verdict"] == "ambiguous" else []
    mismatches = [case.law.mismatch(equation, run["mean"]) for equation in (run["equations"]["u"], *listed)]
    return mismatches[0] if all(mismatches) else None


def misled(case: Case, run: Record) -> bool:
    """Whether the run is confident of anything but the expected law."""
    return run.get("verdict") == "confident" and objection(case, run) is not None


def disagreement(runs: Sequence[Record], term: str) -> str | None:
    """Why the runs' coefficients of `term` do not agree, or None if their 95% intervals share a value.

    Four honest and equal intervals fail to share one about three times in a hundred.
    """
    equations = [run["equations"]["u"] for run in runs]
    values, errors = (np.array([e[part].get(term, np.nan) for e in equations]) for part in ("coefficients", "stderr"))
    if not np.all((errors > 0) & (errors <= _WIDEST * np.abs(values))):
        return f"a standard error is missing or over {_WIDEST:.0%}"
    lower, upper = np.max(values - NINETY_FIVE * errors), np.min(values + NINETY_FIVE * errors)
    return None if lower <= upper else f"one interval ends at {upper:.4g} and another begins at {lower:.4g}"
