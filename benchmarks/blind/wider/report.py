"""The figures of the wider groups."""

import statistics
from collections.abc import Sequence

from benchmarks.harness.cases import Record
from benchmarks.harness.markdown import BLANK, count, median, number, percent, share

_CLOSE = 0.1  # of a curve
_BANDS = "Bands that hold the curve"


def outcomes(runs: Sequence[Record]) -> dict[str, list[float]]:
    """What each share is the mean of. Curves and coefficients are judged only where the terms are right."""
    curves = [run for run in runs if run["curve_error"] is not None]
    return {
        "Right terms": [run["right"] for run in runs],
        "First or a rival": [run["listed"] for run in runs if run["group"] in ("free-form", "bench")],
        "Runs taken as equal": [
            not any("run" in each.get("varying", {}).values() for each in run["equations"].values())
            for run in runs
            if run["group"] == "equal-runs"
        ],
        "Curves within 10%": [run["curve_error"] <= _CLOSE for run in curves],
        _BANDS: [run["band"] for run in curves],
        "Parameters covered": [flag for run in runs for flag in run["within"]],
        "Coverage": [flag for run in runs for flag in run["covered"]],
        "Wrong and confident": [run["verdict"] == "confident" and not run["right"] for run in runs],
    }


def figures(runs: Sequence[Record]) -> dict[str, str]:
    return {name: _text(name, values) for name, values in outcomes(runs).items()} | {
        "Median curve error, %": percent(median(run["curve_error"] for run in runs)),
        "Crashed or timed out": count("crash" in run for run in runs),
        "Median time, s": number(median(run["seconds"] for run in runs)),
    }


def _text(name: str, values: Sequence[float]) -> str:
    if name != _BANDS:
        return share(values)
    return f"{statistics.fmean(values):.0%}" if values else BLANK
