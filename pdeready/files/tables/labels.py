"""What tells the experiments of one table apart: a column of labels, blocks of rows, or a clock that restarts."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pdeready.files.doubts import NONE
from pdeready.files.repeats import count_distinct, fingerprints
from pdeready.files.request import Request, match
from pdeready.files.roles import names_runs, titles_a_run
from pdeready.files.tables.columns import may_be_field
from pdeready.files.tables.table import Column, Columns, Table, Unreadable, numbers_of
from pdeready.files.times.clock import RESTART, Series

Axes = Sequence[np.ndarray]


@dataclass(frozen=True)
class Label:
    by: str  # words it for the user
    codes: np.ndarray  # for each row, the index of its name
    names: Sequence[str]
    headers: tuple[str, ...] = ()

    @classmethod
    def of(cls, header: str, column: Column) -> "Label":
        import pandas as pd

        cells = pd.Series(column.cells if isinstance(column, Unreadable) else column.real)
        if isinstance(column, Unreadable):
            cells = cells.map(_usual_spellings(cells.value_counts().to_dict()))
        # A spreadsheet names each group only in its first row.
        codes, distinct = pd.factorize(cells.ffill(), use_na_sentinel=False)
        texts = [f"{item:.10g}" if isinstance(item, float) else str(item) for item in distinct]
        return cls(f"the column {header!r}", codes, texts, (header,))

    def groups(self) -> list:
        """The rows under each name."""
        return np.split(np.argsort(self.codes, kind="stable"), np.cumsum(np.bincount(self.codes))[:-1])


def _usual_spellings(counts: dict[object, int]) -> dict[object, object]:
    """A rare `Temp.` is the common `temp`, but a common `Co` is not `CO`. `counts` begins with the commonest."""
    commonest: dict[str, object] = {}
    spellings: dict[object, object] = {}
    for cell, count in counts.items():
        usual = commonest.setdefault(unicodedata.normalize("NFKC", str(cell)).casefold().strip(" ."), cell)
        own = usual if 5 * count <= counts[usual] else cell
        spellings[cell] = own.strip() or None if isinstance(own, str) else own
    return spellings


def run_label(time: Axes, space: Axes, others: Columns, table: Table, request: Request) -> Label | None:
    """A label parts the runs if its name says so, or if the same points recur under its different values."""
    key, rows = [*time, *space], len(table.columns[0])
    if request.runs == NONE:
        return None
    if request.runs == RESTART and time:
        series = Series.of(time[0], space)
        return _numbered("the restarts of the clock", series.counted(series.steps < 0, rows))
    if request.runs:
        return Label.of(header := match("runs", request.runs, others), others[header])

    def holds_experiments(label: Label) -> bool:  # one sensor or one snapshot is none
        counts = (count_distinct(label.codes, *axes) for axes in (time, space) if axes)
        return len(label.names) > 1 and all(count >= 2 * len(label.names) for count in counts)

    named = [Label.of(h, column) for h, column in others.items() if names_runs(h) and is_discrete(column)]
    titled = [row for row, comment in table.breaks if titles_a_run(comment)]
    named += [_blocks(titled, rows)] if len(titled) > 1 else []
    named = list(filter(holds_experiments, named))
    key += [label.codes for label in named]
    if (points := count_distinct(*key)) > 0.8 * rows or table.is_arrays:
        return _combined(named)
    most = 2 * int(np.unique(fingerprints(key), return_counts=True)[1].max())  # a label has about half as many values
    labels = filter(holds_experiments, _candidates(others, table, most, bool(request.fields or table.fields)))
    found = [label for label in labels if len(label.names) <= most and count_distinct(*key, label.codes) > points]
    headed = [label for label in found if label.headers]
    numbers = [values for column in table.columns if (values := numbers_of(column)) is not None]
    if count_distinct(*key, *numbers) == points:  # the blocks are only copies
        found = headed
    for choice in (*([label] for label in found), headed):
        if choice and rows - count_distinct(*key, *(label.codes for label in choice)) <= 0.1 * (rows - points):
            return _combined(named + choice)
    return _combined(named)


def _candidates(others: Columns, table: Table, most: int, has_fields: bool) -> Iterator[Label]:
    """Text first, then numbers unless they are the only field, then blocks under comments, and then any blocks."""
    measured = [h for h, column in others.items() if may_be_field(h, column) and numbers_of(column) is not None]
    for header, column in sorted(others.items(), key=lambda pair: isinstance(pair[1], np.ndarray)):
        is_few = isinstance(column, Unreadable) or column.ndim == 1 and count_distinct(column) <= most
        if is_few and (has_fields or [header] != measured):
            yield Label.of(header, column)
    yield _blocks([row for row, comment in table.breaks if comment], len(table.columns[0]))
    yield _blocks([row for row, _ in table.breaks], len(table.columns[0]))


def is_discrete(column: Column) -> bool:
    if isinstance(column, Unreadable):
        return True
    return column.dtype.kind in "iuf" and column.ndim == 1 and not np.nansum(column % 1)


def _blocks(starts: Sequence[int], rows: int) -> Label:
    codes = np.searchsorted([row for row in starts if row], np.arange(rows), "right")
    return _numbered("the blocks of the file", codes)


def _numbered(by: str, codes: np.ndarray) -> Label:
    return Label(by, codes, [str(k + 1) for k in range(codes.max() + 1)])


def _combined(labels: Sequence[Label]) -> Label | None:
    if len(labels) < 2:
        return labels[0] if labels else None
    pairs, codes = np.unique(np.stack([label.codes for label in labels], 1), axis=0, return_inverse=True)
    texts = ["/".join(label.names[k] for label, k in zip(labels, pair, strict=True)) for pair in pairs]
    headers = tuple(header for label in labels for header in label.headers)
    return Label(" and ".join(label.by for label in labels), codes.ravel(), texts, headers)
