"""The measured suite's records as text. `runs` holds them by the case's name."""

from collections.abc import Mapping, Sequence

from benchmarks.harness.cases import Record
from benchmarks.harness.markdown import BLANK, count, equations, figure, number, table
from benchmarks.measured.catalogue import BRASS, CASES, LAWS, MEASURED, YARDSTICK, Case
from benchmarks.measured.judging import disagreement, misled, objection

Runs = Mapping[str, Record]

_SLOWEST, _LARGEST = 4.0, 2.0  # times the yardstick, and GB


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


def targets(runs: Runs) -> list[dict[str, str]]:
    """A row for each target that the runs bear on."""
    measured, laws = ([case for case in cases if case.name in runs] for cases in (MEASURED, LAWS))
    kinds = {
        "Measured data that give their law": measured,
        "Simulated files that give their law": [case for case in laws if case.law],
        "Laws outside the library, not confident": [case for case in laws if not case.law],
    }
    rows = []
    for title, cases in kinds.items():
        if passes := [objection(case, runs[case.name]) is None for case in cases]:
            rows.append(figure(title, count(passes), "all", all(passes)))
    if wrong := [misled(case, runs[case.name]) for case in (*measured, *laws)]:
        rows.append(figure("Confident of another law", count(wrong), "none", not any(wrong)))
    if all(case.name in runs for case in BRASS):
        rows.append(_agreement(runs))
    return rows + _costs(measured, runs) if measured else rows


def summary(runs: Runs) -> str:
    tables = {"Cases": [row(name, run) for name, run in runs.items()], "Targets": targets(runs)}
    return "\n\n".join(f"### {title}\n\n{table(rows)}" for title, rows in tables.items() if rows)


def _agreement(runs: Runs) -> dict[str, str]:
    if any(objection(case, runs[case.name]) for case in BRASS):
        reason: str | None = "not every run gives the law"
    else:
        reason = disagreement([runs[case.name] for case in BRASS], "u_xx")
    return figure("Brass, alone and together", reason or "they do", "95% intervals share a diffusivity", not reason)


def _costs(cases: Sequence[Case], runs: Runs) -> list[dict[str, str]]:
    """A run that did not finish has no cost to compare, and so misses both targets."""
    timed, yardstick = [runs[case.name] for case in cases], runs.get(YARDSTICK.name)
    finished = not any("crash" in run for run in timed)
    slowest = largest = None
    if finished:
        largest = max(run["memory"] for run in timed)
        if yardstick and "crash" not in yardstick:
            slowest = max(run["seconds"] for run in timed) / yardstick["seconds"]
    quick, small = slowest is not None and slowest <= _SLOWEST, largest is not None and largest < _LARGEST
    return [
        figure("Time over that of the README's example, worst", number(slowest), f"at most {_SLOWEST:g}", quick),
        figure("Peak memory, GB", number(largest), f"under {_LARGEST:g}", small),
    ]
