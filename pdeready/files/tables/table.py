"""A table as a reader hands it over: headers and columns, and what the file states about them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pdeready.errors import InputError
from pdeready.measurements.values import is_time


@dataclass(frozen=True)
class Unreadable:
    """A column with no values to give. It is an error only if it is needed."""

    problem: str
    cells: np.ndarray  # as written
    is_text: bool = False
    is_dated: bool = False
    as_time_of_day: np.ndarray | None = None  # the values, should a column of dates show that they are clock times

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, rows: np.ndarray) -> "Unreadable":
        clock = None if self.as_time_of_day is None else self.as_time_of_day[rows]
        return replace(self, cells=self.cells[rows], as_time_of_day=clock)


Column = np.ndarray | Unreadable
Columns = dict[str, Column]


@dataclass(frozen=True)
class Table:
    headers: Sequence[str]  # all empty if it has none
    columns: Sequence[Column]
    notes: Sequence[str] = ()
    preamble: Sequence[str] = ()  # the lines above the data
    breaks: Sequence[tuple[int, str]] = ()  # the rows that begin a block, each with the comment above it
    fields: Sequence[str] = ()  # those that the format defines, if it does
    is_arrays: bool = False  # the columns were a file's arrays
    offer: str = ""  # another reading, to end any question with

    @property
    def is_headed(self) -> bool:
        return any(header.strip() for header in self.headers)

    @property
    def named(self) -> Columns:
        """One with no header is called by its number, or dropped if it is empty. Those that share one are numbered."""
        counts, seen, named = Counter(header.strip() for header in self.headers), Counter[str](), {}
        for k, (header, column) in enumerate(zip(map(str.strip, self.headers), self.columns, strict=True)):
            seen[header] += 1
            stem, bracket, unit = header.partition(" (")
            if header:
                named[f"{stem} #{seen[header]}{bracket}{unit}" if counts[header] > 1 else header] = column
            elif len(counts) == 1 or not is_empty(column):
                named[f"column {k + 1}"] = column
        return named


def text_column(header: str, cells: Sequence[str] | np.ndarray) -> Unreadable:
    return Unreadable(f"Column {header!r} holds text, and no numbers.", np.asarray(cells, object), is_text=True)


def values_of(column: Column) -> np.ndarray:
    if isinstance(column, Unreadable):
        raise InputError(column.problem)
    return column


def numbers_of(column: Column) -> np.ndarray | None:
    return column if isinstance(column, np.ndarray) and column.dtype.kind in "iufc" else None


def is_text(column: Column) -> bool:
    return isinstance(column, Unreadable) and column.is_text


def is_dated(column: Column) -> bool:
    return column.is_dated if isinstance(column, Unreadable) else is_time(column)


def is_empty(column: Column) -> bool:
    return isinstance(column, np.ndarray) and not np.isfinite(column).any()


def is_constant(column: Column) -> bool:
    return isinstance(column, np.ndarray) and bool(((finite := column[np.isfinite(column)]) == finite[:1]).all())


def is_axis(column: Column) -> bool:
    """Whether a column runs one way, as the times of a logger's rows do. It may stall or restart now and then."""
    if (values := numbers_of(column)) is None:
        return is_dated(column)
    steps = np.diff(values := values[np.isfinite(values)].real.astype(float))
    fewer, more = sorted([np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)])
    return bool(more > 0.6 * len(steps) and fewer <= 0.1 * more and 4 * len(np.unique(values)) > len(values))


def resembles(first: np.ndarray, second: np.ndarray, third: np.ndarray) -> bool:
    """Whether the first of three rows or columns is about as near to the second as that is to the third."""
    apart, usual = np.abs(first - second.astype(complex)), np.abs(second - third.astype(complex))
    known = np.isfinite(apart + usual)
    return bool(known.any() and np.median(apart[known]) <= 4 * np.median(usual[known]))
