"""Markdown summaries of the runner's records."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from benchmarks.harness.cases import Record, Suite
from benchmarks.harness.markdown import (
    BLANK,
    count,
    equations,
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
        parts.append(table([_figures(runs)]))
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
        "Standard error %": percent(median(run["relative_stderr"] for run in runs)),
        "Verdicts": ", ".join(f"{n} {name}" if len(runs) > 1 else name for name, n in verdicts.items()) or BLANK,
        "Outliers (planted)": ", ".join(outliers) or BLANK,
        "Seconds": number(median(run["seconds"] for run in runs)),
        "GB": f"{max(run['memory'] for run in runs):.2f}",
        "Found": f"`{equations(first)}`" if len(runs) == 1 and first["equations"] else BLANK,
    }


def _figures(runs: Sequence[Record]) -> dict[str, str]:
    judged = [run for run in runs if run["right"] is not None and run["verdict"]]
    confident = [(run["right"], run["verdict"] == "confident") for run in judged]
    return {
        "Goal met": count(run["met"] for run in runs),
        "Median error, %": percent(median_error(runs)),
        "95% intervals that hold": share([flag for run in runs for flag in run["covered"]]),
        "Right and confident": count(right and sure for right, sure in confident),
        "Wrong and confident": count(sure and not right for right, sure in confident),
        "Peak GB": f"{max(run['memory'] for run in runs):.2f}",
        "Median time, s": number(median(run["seconds"] for run in runs)),
    }
