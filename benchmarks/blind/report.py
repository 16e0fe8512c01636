"""The blind suite's records as text."""

from collections.abc import Callable, Sequence

from benchmarks.blind.drawing import EVERY, PLAIN
from benchmarks.blind.wider import report as wider
from benchmarks.harness.cases import Record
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


def line(run: Record) -> str:
    outcome = "FAILED" if "crash" in run else {True: "right", False: "WRONG", None: "no true law"}[run["right"]]
    case = f"{run['group']} {run['seed']} | {run['family']}"
    if run["group"] in PLAIN:
        case += f" | {run['layout']} | {run['instrument']} | {run['noise']:.1%}"
    elif run["curve_error"] is not None:
        outcome += f", curve off by {run['curve_error']:.1%}, band holds {run['band']:.0%}"
    elif run["listed"] and not run["right"]:
        outcome = "a rival"
    elif not all(run["within"]):
        outcome += ", parameter not covered"
    found = run.get("crash") or equations(run)
    return f"{case} | {run['verdict'] or BLANK} | {found} | {outcome} | {run['seconds']:.1f} s"


def summary(runs: Sequence[Record]) -> str:
    """Tables by group, layout, instrument and family. A case with two faults counts under each."""
    if not runs:
        return "There are no records."
    wide = _groups([run for run in runs if run["group"] not in PLAIN])
    runs = [run for run in runs if run["group"] in PLAIN]
    imperfect = [run for run in runs if run["group"] == "imperfect"]
    tables = {
        "By group": [{"Group": group} | figures(part) for group, part in _groups(runs)],
        "By layout": [
            {"Group": group} | row for group, part in _groups(runs) for row in _rows(part, "Layout", _layouts)
        ],
        "By instrument": _rows(imperfect, "Instrument", lambda run: run["instrument"].split("+")),
        "By family": _rows(runs, "Family", lambda run: [run["family"]]),
        "Wider laws": [row for group, part in wide for row in _wider_rows(group, part)],
    }
    return "\n\n".join(f"### {title}\n\n{table(rows)}" for title, rows in tables.items() if rows)


def outcomes(runs: Sequence[Record]) -> dict[str, list[bool]]:
    """The flags behind each share. Any confident answer is wrong where the library cannot write the law.

    Coverage is over the coefficients of right laws, and one without a standard error is not covered.
    """
    inside = [run for run in runs if run["truth"]]
    right = [run for run in inside if run["right"]]
    covered = [flag for run in right for flag in run["covered"]]
    covered += [False] * (sum(len(run["truth"]["coefficients"]) for run in right) - len(covered))
    return {
        "Right terms": [run["right"] for run in inside],
        "Coverage": covered,
        "Wrong and confident": [run["verdict"] == "confident" and not run["right"] for run in runs],
        "Said to vary": [any(each.get("varying") for each in run["equations"].values()) for run in inside],
        "Confident": [run["verdict"] == "confident" for run in runs],
    }


def figures(runs: Sequence[Record]) -> dict[str, str]:
    """The error of a case is that of its worst coefficient, and infinite if the terms are wrong."""
    return {name: share(flags) for name, flags in outcomes(runs).items()} | {
        "Crashed or timed out": count("crash" in run for run in runs),
        "Median error, %": percent(median_error(runs)),
        "Median time, s": number(median(run["seconds"] for run in runs)),
        "Median CPU time, s": number(median(run["cpu_seconds"] for run in runs)),
    }


def _groups(runs: Sequence[Record]) -> list[tuple[str, list[Record]]]:
    return [(group, part) for group in EVERY if (part := [run for run in runs if run["group"] == group])]


def _rows(runs: Sequence[Record], title: str, labels: Callable[[Record], list[str]]) -> list[dict[str, str]]:
    names = sorted({name for run in runs for name in labels(run)})
    return [{title: name} | figures([run for run in runs if name in labels(run)]) for name in names]


def _wider_rows(group: str, runs: Sequence[Record]) -> list[dict[str, str]]:
    families = {
        name: [run for run in runs if run["family"] == name] for name in sorted({run["family"] for run in runs})
    }
    return [{"Group": group, "Family": name} | wider.figures(part) for name, part in {"all": runs, **families}.items()]


def _layouts(run: Record) -> list[str]:
    return [run["layout"]]
