"""The records of films as text."""

import itertools
from collections.abc import Callable, Sequence

from benchmarks.harness.cases import Record
from benchmarks.harness.markdown import BLANK, count, equations, median, median_error, number, percent, share, table

_MEASURES = ("viscosity", "pressure", "forced pressure", "its changes", "map", "middle", "band", "flaw", "form")


def line(run: Record) -> str:
    if run["right"]:
        worst = max((abs(each["z"] or 0) for each in run["coefficients"]), default=0)
        outcome = f"right, off by {run['error']:.2%} and {worst:.1f} σ"
        outcome += "".join(f", {name} {run[name]:.1%}" for name in _MEASURES if name in run)
    else:
        outcome = "FAILED" if "crash" in run else "WRONG" + ", a rival" * run["rival"]
    case = [f"{run['group']} {run['seed']}", f"{run['family']}, {run['start']}", "×".join(map(str, run["size"]))]
    camera = ", ".join([f"{run['noise']:.0%}", *run["faults"]])
    verdict = (run["verdict"] or BLANK) + ", approximate" * run["approximate"]
    found = run.get("crash") or equations(run)
    return " | ".join([*case, camera, outcome, verdict, found, f"{run['seconds']:.1f} s"])


def summary(runs: Sequence[Record]) -> str:
    """A case with two faults counts under each. The error is that of the worst coefficient, and infinite if wrong."""

    def rows(title: str, labels: Callable[[Record], list[str]]) -> str:
        pairs = sorted({(run["group"], label) for run in runs for label in labels(run)})
        parts = {(g, label): [run for run in runs if run["group"] == g and label in labels(run)] for g, label in pairs}
        lines = [{"Group": group, title: label} | figures(part) for (group, label), part in parts.items()]
        return f"### By {title.lower()}\n\n{table(lines)}" if lines else ""

    tables = [
        rows("Family", lambda run: [run["family"]]),
        rows("Fault", lambda run: run["faults"] + ["(few frames)"] * run["few"]),
        rows("Group", lambda run: [run["group"]]),
        _measures(runs),
    ]
    return "\n\n".join(filter(None, tables)) or "There are no records."


def _measures(runs: Sequence[Record]) -> str:
    """What only some groups are judged by, among the cases at 10% noise in which it was found."""
    values: dict[str, list[float]] = {}
    for name, run in itertools.product(_MEASURES, runs):
        if name in run and run["noise"] == 0.1:
            values.setdefault(name + ", PIV" * ("PIV" in run["faults"]), []).append(run[name])
    lines = [
        {"Measure": name, "Cases": str(len(own))}
        | {"Least, %": percent(min(own)), "Median, %": percent(median(own)), "Most, %": percent(max(own))}
        for name, own in values.items()
    ]
    return f"### At 10% noise\n\n{table(lines)}" if lines else ""


def figures(runs: Sequence[Record]) -> dict[str, str]:
    return {
        "Right terms": share([run["right"] for run in runs]),
        "Intervals that hold": share([each["covered"] for run in runs for each in run["coefficients"]]),
        "Wrong and confident": count(run["wrong_and_confident"] for run in runs),
        "Right and confident": count(run["right"] and run["verdict"] == "confident" for run in runs),
        "Crashed": str(sum("crash" in run for run in runs) or BLANK),
        "Median error, %": percent(median_error(runs)),
        "Median time, s": number(median(run["seconds"] for run in runs)),
    }
