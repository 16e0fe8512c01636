"""The measured suite's records as text. `runs` holds them by the case's name."""

from collections.abc import Mapping

from benchmarks.harness.cases import Record
from benchmarks.harness.markdown import BLANK, count, equations, number, table
from benchmarks.measured.catalogue import BRASS, CASES, LAWS, MEASURED
from benchmarks.measured.judging import disagreement, misled, objection

Runs = Mapping[str, Record]


def row(name: str, run: Record) -> dict[str, str]:
    reason = objection(CASES[name], run)
    return {
        "Case": name,
        "First equation": BLANK if "crash" in run else equations(run),
        "Verdict": run.get("verdict") or BLANK,
        "Passes": f"**no**: {reason}" if reason else "yes",
        "Seconds": number(run["seconds"]),
        "CPU seconds": number(run["cpu_seconds"]),
        "GB": number(run["memory"]),
    }


def checks(runs: Runs) -> dict[str, list[bool]]:
    """Whether each answer is the expected one."""
    cases = [case for case in (*MEASURED, *LAWS) if case.name in runs]
    found = {
        "Give their law": [objection(case, runs[case.name]) is None for case in cases],
        "Never confident of another": [not misled(case, runs[case.name]) for case in cases],
    }
    if all(case.name in runs for case in BRASS):
        is_wrong = any(objection(case, runs[case.name]) for case in BRASS)
        found["Brass agrees"] = [not (is_wrong or disagreement([runs[case.name] for case in BRASS], "u_xx"))]
    return found


def summary(runs: Runs) -> str:
    totals = {name: count(flags) for name, flags in checks(runs).items()}
    return f"{table([row(name, run) for name, run in runs.items()])}\n\n{table([totals])}"
