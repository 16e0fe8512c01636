"""Measurements in words."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from pdeready.measurements.frames import spans
from pdeready.measurements.grid import Grid
from pdeready.measurements.limits import check_film

if TYPE_CHECKING:
    from pdeready.measurements.model import Measurements

_MOST_DISTINCT = 1_000_000  # that are kept from one block of frames to the next


@dataclass
class _Tally:
    """The figures of a column that comes in pieces."""

    count: int = 0
    least: float = np.inf
    most: float = -np.inf
    mean: float = 0.0
    distinct: np.ndarray | None = field(default_factory=lambda: np.zeros(0))

    def add(self, values: np.ndarray, repeats: np.ndarray | int = 1) -> None:
        """Each of the finite `values` occurs `repeats` times."""
        if not values.size:
            return
        count = self.count + int(np.broadcast_to(repeats, values.shape).sum())
        self.mean = self.mean * (self.count / count) + float((values * (np.asarray(repeats, float) / count)).sum())
        self.count, self.least, self.most = count, min(self.least, values.min()), max(self.most, values.max())
        if self.distinct is not None:
            self.distinct = np.union1d(self.distinct, values) if len(self.distinct) <= _MOST_DISTINCT else None

    def cells(self) -> tuple[str, ...]:
        distinct = f">{_MOST_DISTINCT:,}" if self.distinct is None else f"{len(self.distinct):,}"
        figures = _figures(float(self.least), float(self.most), self.mean) if self.count else ("-", "-", "-")
        return f"{self.count:,}", distinct, *figures


def describe(data: "Measurements") -> str:
    roles = {name: "time" if name == "t" else "space" for name in data.coords}
    roles |= {name: "input" if name in data.inputs else "field" for name in data.fields}
    roles |= {f"±{name}": "error" for name in data.errors}
    tallies = {name: _Tally() for name in roles}
    if data.grid:
        _tally_film(data.grid, tallies)
    else:
        for name, column in (data.coords | data.fields | {f"±{k}": v for k, v in data.errors.items()}).items():
            tallies[name].add(column[np.isfinite(column)])
    rows: list[tuple[str, ...]] = [("name", "role", "values", "distinct", "min", "max", "mean", "label")]
    rows += [(name, role, *tallies[name].cells(), data.labels.get(name, "")) for name, role in roles.items()]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    table = ["  ".join(f"{c:{side}{w}}" for c, side, w in zip(row, "<<>>>>><", widths, strict=True)) for row in rows]
    left_out = [f"Rows left out: {count:,} ({reason})" for reason, count in data.left_out.items()]
    calibrations = [note for name in data.fields if data.grid for note in data.grid.calibration(name).notes]
    notes = [f"Note: {note}" for note in (*data.notes, *dict.fromkeys(calibrations))]
    title = f"{tallies[next(iter(data.coords))].count:,} points{_film_words(data.grid) if data.grid else ''}"
    lines = [title, "", *table, "", *(left_out or ["Rows left out: 0"]), *notes]
    # A label comes from a file, and a terminal would obey its control characters.
    return "\n".join("".join(c if c.isprintable() else " " for c in line).rstrip() for line in lines)


def _tally_film(grid: Grid, tallies: dict[str, _Tally]) -> None:
    check_film(grid.axes, len(grid.fields))
    for span in spans(grid.shape):
        measured = np.False_
        for name in grid.fields:
            finite = np.isfinite(values := grid.corrected(name, span))
            tallies[name].add(*np.unique(values[finite], return_counts=True))
            measured = measured | finite
        for k, (name, axis) in enumerate((grid.axes | {"t": grid.axes["t"][span]}).items()):
            repeats = np.count_nonzero(measured, axis=tuple(i for i in range(measured.ndim) if i != k))
            tallies[name].add(axis[repeats > 0], repeats[repeats > 0])


def _film_words(grid: Grid) -> str:
    types = ", ".join(dict.fromkeys(str(frames.dtype) for frames in grid.fields.values()))
    maps = {"mask": grid.mask is not None, "flat field": grid.flat, "background": grid.background}
    applied = " and ".join(f"its {name}" for name, given in maps.items() if given)
    size = f"{' × '.join(map(str, grid.shape))} ({', '.join(grid.axes)})"
    return f", from a film of {size} in {types}{applied and f', with {applied} applied'}"


def _figures(least: float, most: float, mean: float) -> tuple[str, ...]:
    """With the digits that tell 1.7e9 from 1.7e9 + 10."""
    offset = abs(least) / (most - least) if most > least else 0.0
    digits = min(6 + int(np.log10(max(offset, 1.0))), 15)
    if abs(mean) < 1e-14 * max(abs(least), abs(most)):  # what is left of a sum that cancels
        mean = 0.0
    return tuple(f"{figure:.{digits}g}" for figure in (least, most, mean))
