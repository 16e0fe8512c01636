"""Figures as text."""

import math
import statistics
from collections.abc import Iterable, Mapping, Sequence

from benchmarks.harness.cases import Record

BLANK = "–"


def table(rows: Sequence[Mapping[str, object]]) -> str:
    """A Markdown table with the rows' keys as its header. A column with nothing in it is left out."""
    names = dict.fromkeys(name for row in rows for name in row)
    header = [name for name in names if any(row.get(name, BLANK) != BLANK for row in rows)]
    body = [[" ".join(str(row.get(name, BLANK)).split()).replace("|", r"\|") for name in header] for row in rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, ["---"] * len(header), *body])


def number(value: float | None) -> str:
    """Three significant digits, and every digit of a large number."""
    if value is None:
        return BLANK
    if math.isinf(value):
        return "∞"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def percent(share: float | None) -> str:
    return number(None if share is None else 100 * share)


def count(flags: Iterable[object]) -> str:
    truths = [bool(flag) for flag in flags]
    return f"{sum(truths)} of {len(truths)}" if truths else BLANK


def share(flags: Sequence[object]) -> str:
    return f"{count(flags)} ({sum(map(bool, flags)) / len(flags):.0%})" if flags else BLANK


def median(values: Iterable[float | None]) -> float | None:
    present = [value for value in values if value is not None]
    return statistics.median(present) if present else None


def median_error(runs: Iterable[Record]) -> float | None:
    """A run with wrong terms counts as an infinite error."""
    return median(math.inf if run["right"] is False else run["error"] for run in runs)


def equations(run: Record) -> str:
    return "; ".join(equation["text"] for equation in run["equations"].values())
