"""Markdown summaries of the runner's records."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from benchmarks.harness.cases import Record, Suite
from benchmarks.harness.markdown import (
    BLANK,
    count,
    equations,
    figure,
    median,
    median_error,
    number,
    percent,
    share,
    table,
)
from benchmarks.suites import SUITES
from benchmarks.suites.paper import ROWS, TABLE

_ROWS = {row.name: row for row in ROWS}


def summarise(records: Iterable[Record]) -> str:
    """A section for each suite. Runs with another method or other options are never pooled."""
    groups = defaultdict(list)
    for record in records:
        groups[record["suite"], record["method"], json.dumps(record["overrides"], sort_keys=True)].append(record)
    return "\n\n".join(_section(SUITES[name], runs) for (name, *_), runs in groups.items()) or "There are no runs."


def _section(suite: Suite, records: Sequence[Record]) -> str:
    method, overrides = records[0]["method"], records[0]["overrides"]
    setup = ", ".join([f"method {method}", *(f"{name}={value!r}" for name, value in overrides.items())])
    runs = [record for record in records if "skipped" not in record]
    place = {case.name: k for k, case in enumerate(suite.cases)}
    cases = defaultdict(list)
    for run in sorted(runs, key=lambda run: (place.get(run["case"], len(place)), run["seed"])):
        cases[run["case"]].append(run)

    parts = [f"### {suite.title} ({setup})"]
    if runs:
        parts.append(table([_case_row(suite, group) for group in cases.values()]))
        parts.append(table(_figures(suite, runs, list(cases.values()))))
    wanted = {(case.name, seed) for case in suite.cases for seed in suite.seeds}
    if (present := len(wanted & {(run["case"], run["seed"]) for run in runs})) < len(wanted):
        parts.append(f"This covers {present} of the suite's {len(wanted)} runs; targets are taken in proportion.")
    remarks = [f"- Missed: {_miss(run)}" for group in cases.values() for run in group if not run["met"]]
    remarks += dict.fromkeys(f"- Skipped: {r['case']} {r['skipped']}." for r in records if "skipped" in r)
    return "\n\n".join(filter(None, [*parts, "\n".join(remarks)]))


def _miss(run: Record) -> str:
    found = run.get("crash") or f"`{equations(run)}`" + (f" ({run['verdict']})" if run["verdict"] else "")
    return f"{run['case']}, seed {run['seed']}: {found}"


def _case_row(suite: Suite, runs: Sequence[Record]) -> dict[str, object]:
    first = runs[0]
    row = _ROWS.get(first["case"]) if suite is TABLE else None
    verdicts = Counter(run["verdict"] for run in runs if run["verdict"])
    outliers = [f"{run['outliers']} ({run['planted_outliers']})" for run in runs if run.get("planted_outliers")]
    return {
        "Case": first["case"],
        "Noise %": percent(row.noise) if row else BLANK,
        "Points": number(row.points) if row else BLANK,
        "Goal": first["goal"] if len({case.goal.text for case in suite.cases}) > 1 else BLANK,
        "Met": count(run["met"] for run in runs) if first["goal"] != "right terms" else BLANK,
        "Right terms": count(run["right"] for run in runs if run["right"] is not None),
        "Paper's error %": number(row.paper_error) if row else BLANK,
        "Error %": percent(median_error(runs)),
        "Standard error %": percent(_stderr(runs)),
        "Sketch's standard error %": number(row.sketch_stderr) if row and first["method"] != "paper" else BLANK,
        "Verdicts": ", ".join(f"{n} {name}" if len(runs) > 1 else name for name, n in verdicts.items()) or BLANK,
        "Outliers (planted)": ", ".join(outliers) or BLANK,
        "Seconds": number(median(run["seconds"] for run in runs)),
        "GB": f"{max(run['memory'] for run in runs):.2f}",
        "Found": f"`{equations(first)}`" if len(runs) == 1 and first["equations"] else BLANK,
    }


def _stderr(runs: Sequence[Record]) -> float | None:
    return median(run["relative_stderr"] for run in runs)


def _figures(suite: Suite, runs: Sequence[Record], cases: Sequence[Sequence[Record]]) -> list[dict[str, str]]:
    """The suite's figures. Its targets hold for its own method only."""
    goals = {run["goal"] for run in runs}
    goal = goals.pop() if len(goals) == 1 else "their goal met"
    worst = min(cases, key=lambda group: sum(run["met"] for run in group) / len(group))
    figures = [_share(f"Runs with {goal}", runs, suite.overall)]
    if suite.each_case:
        figures.append(_share("The same in the worst case", worst, suite.each_case))
    if any(run["right"] is not None for run in runs):
        accuracy = _accuracy(runs, cases)
        figures += accuracy if suite is TABLE else map(_without_target, accuracy)
    peak = max(run["memory"] for run in runs)
    figures.append(figure("Peak memory, GB", f"{peak:.2f}", f"under {suite.memory:g}", peak < suite.memory))
    figures.append(figure("Median time, s", number(median(run["seconds"] for run in runs))))
    return figures if runs[0]["method"] == suite.method else [_without_target(row) for row in figures]


def _without_target(row: dict[str, str]) -> dict[str, str]:
    return figure(row["Figure"], row["Measured"])


def _share(name: str, runs: Sequence[Record], target: tuple[int, int] | None) -> dict[str, str]:
    flags = [run["met"] for run in runs]
    if target is None:
        return figure(name, count(flags))
    least, total = target
    wanted = "all" if least == total else f"{least} of {total}"
    return figure(name, count(flags), wanted, sum(flags) * total >= least * len(flags))


def _accuracy(runs: Sequence[Record], cases: Sequence[Sequence[Record]]) -> list[dict[str, str]]:
    """Errors and their honesty, with the targets of the paper's table."""
    error = median_error(runs)
    figures = [figure("Median error, %", percent(error), "at most 3.5", error is not None and error <= 0.035)]
    if covered := [flag for run in runs for flag in run["covered"]]:
        met = sum(covered) / len(covered) >= 0.9
        figures.append(figure("95% intervals that hold the truth", share(covered), "at least 90%", met))
    ratios = {
        group[0]["case"]: 100 * stderr / _ROWS[group[0]["case"]].sketch_stderr
        for group in cases
        if group[0]["suite"] == TABLE.name and (stderr := _stderr(group))
    }
    if ratios:
        middle, widest = median(ratios.values()) or 0.0, max(ratios, key=ratios.__getitem__)
        name, measured = "Standard error over the sketch's", f"{ratios[widest]:.2f} ({widest})"
        figures.append(figure(f"{name}, median row", f"{middle:.2f}", "at most 1.5", middle <= 1.5))
        figures.append(figure(f"{name}, worst row", measured, "at most 1.5", ratios[widest] <= 1.5))
    if any(run["verdict"] for run in runs):
        judged = [(run["right"], run["verdict"] == "confident") for run in runs if run["right"] is not None]
        good = [right and confident for right, confident in judged]
        bad = [confident and not right for right, confident in judged]
        figures.append(figure("Right and confident", count(good), "55 of 85", sum(good) * 85 >= 55 * len(good)))
        figures.append(figure("Wrong and confident", count(bad), "at most 1", sum(bad) <= 1))
    return figures
