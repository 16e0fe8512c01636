"""Things stacked in one table: runs under a label or in blocks, and variables under their names."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pdeready.files.repeats import count_distinct, fingerprints
from pdeready.files.request import Request
from pdeready.files.roles import NONE, match, quoted
from pdeready.files.runs import names_runs, names_variables, titles_a_run
from pdeready.files.tables.cells import Column, Unreadable
from pdeready.files.tables.kinds import is_bookkeeping, may_be_field
from pdeready.files.tables.table import Columns, Table, length, numbers_of
from pdeready.files.times.clock import RESTART, restarts
from pdeready.files.uncertainties import is_uncertainty
from pdeready.measurements import names
from pdeready.measurements.limits import check_size

_MOST_VARIABLES = 100
_STATED = re.compile(r"\b(t|time|x)\s*[=:]?\s*([-+]?\d*\.?\d+(?:e[-+]?\d+)?) ?([^\W\d_]*)", re.IGNORECASE)


@dataclass(frozen=True)
class Label:
    """For each row, the index of its name. `by` words the label for the user, and `headers` are its columns."""

    by: str
    codes: np.ndarray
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


def _usual_spellings(counts: dict[object, int]) -> dict[object, object]:
    """A rare `Temp.` is the common `temp`, but a common `Co` is not `CO`. `counts` begins with the commonest."""
    commonest: dict[str, object] = {}
    spellings: dict[object, object] = {}
    for cell, count in counts.items():
        usual = commonest.setdefault(unicodedata.normalize("NFKC", str(cell)).casefold().strip(" ."), cell)
        own = usual if 5 * count <= counts[usual] else cell
        spellings[cell] = own.strip() or None if isinstance(own, str) else own
    return spellings


def unstacked(table: Table, request: Request) -> tuple[Table, np.ndarray | None]:
    """A column for each variable that a column of names stacks, and the index of each row's variable."""
    columns = dict(zip(table.headers, table.columns, strict=True))
    has_values = any(names.words(h) in (["value"], ["values"], ["reading"], ["result"]) for h in columns)
    texts = [h for h, column in columns.items() if getattr(column, "is_text", False)]
    vague = [h for h in texts if has_values and names.words(h)[-1:] in (["type"], ["kind"], ["key"])]
    header = next(iter([*filter(names_variables, texts), *vague]), None)
    if (
        header is None
        or request.runs
        and request.runs.casefold() in header.casefold()
        or len(columns) < len(table.headers)
    ):
        return table, None
    label = Label.of(header, columns.pop(header))
    roles = request.roles
    axes = {*roles.given("time", columns), *roles.given("space", columns)}
    axes |= {*names.likeliest(columns, names.time_likeness), *filter(names.space_likeness, columns)}
    values = {
        h: numbers
        for h, c in columns.items()
        if h not in axes and may_be_field(h, c) and (numbers := numbers_of(c)) is not None
        if not is_bookkeeping(h, c, [], [])
    }
    if not values or not 2 <= len(label.names) <= _MOST_VARIABLES:
        return table, None
    check_size("The table's variables", len(label.codes) * len(values) * len(label.names))
    units = next((Label.of(h, c) for h, c in columns.items() if names.words(h) in (["unit"], ["units"])), None)
    spread: Columns = {h: column for h, column in columns.items() if h not in values}
    is_one = sum(not is_uncertainty(h) for h in values) == 1
    for k, name in enumerate(label.names):
        rows = label.codes == k
        unit = f" ({units.names[units.codes[rows][0]]})" if units else ""
        for h, column in values.items():
            own = name if is_one and not is_uncertainty(h) else f"{name} {h}"
            spread[own + unit] = np.where(rows, column, np.nan)
    note = f"The column {header!r} names the variables {quoted(label.names)}, which were taken apart."
    return replace(table, headers=list(spread), columns=list(spread.values()), notes=[*table.notes, note]), label.codes


def with_block_axis(table: Table) -> Table:
    """Add the time or the position that a comment such as `# t = 0.5` gives each block, if no column has it."""
    stated = [(row, found) for row, comment in table.breaks if (found := _STATED.search(comment))]
    kinds = {(found[1].casefold()[0], found[3]) for _, found in stated}
    if len(stated) < 2 or stated[0][0] or len(kinds) > 1:
        return table
    name, unit = kinds.pop()
    if any((names.time_likeness(h) == 2 if name == "t" else names.space_likeness(h)) for h in table.headers):
        return table
    starts = [row for row, _ in stated]
    values = np.repeat([float(found[2]) for _, found in stated], np.diff([*starts, length(table.columns[0])]))
    header = f"{name} ({unit})" if unit else name
    note = f"{header!r} was read from the comment above each block."
    return replace(
        table, headers=[header, *table.headers], columns=[values, *table.columns], notes=[*table.notes, note]
    )


def run_label(
    time: Sequence[np.ndarray],
    space: Sequence[np.ndarray],
    variables: np.ndarray | None,
    others: Columns,
    table: Table,
    request: Request,
) -> Label | None:
    """What tells the table's experiments apart, if it holds several. `others` are the columns with no role yet.

    A label does so if its name says so, or if the same points recur under its different values.
    """
    if request.runs == NONE:
        return None
    if request.runs == RESTART and time:
        return _numbered("the restarts of the clock", restarts(time[0], list(space)))
    if request.runs:
        header = match("runs", request.runs, others)
        return Label.of(header, others[header])
    axes, rows = [group for group in (time, space) if group], len([*time, *space][0])
    named = [Label.of(h, column) for h, column in others.items() if names_runs(h) and _is_discrete(column)]
    titled = [row for row, comment in table.breaks if titles_a_run(comment)]
    named += [_blocks(titled, rows)] if len(titled) > 1 else []
    named = [label for label in named if _holds_experiments(label, axes)]
    key = [*time, *space, *([] if variables is None else [variables]), *(label.codes for label in named)]
    if (points := count_distinct(*key)) > 0.8 * rows:
        return _combined(named)
    most = int(np.unique(fingerprints(key), return_counts=True)[1].max())
    measured = [h for h, column in others.items() if may_be_field(h, column) and numbers_of(column) is not None]
    candidates = [
        label
        for label in _candidates(others, measured, table, rows, most)
        if _holds_experiments(label, axes) and count_distinct(*key, label.codes) > points
    ]
    values = [numbers for column in table.columns if (numbers := numbers_of(column)) is not None]
    if count_distinct(*key, *values) == points:  # the rows are only copies
        candidates = [label for label in candidates if label.headers]
    for labels in (*([label] for label in candidates), [label for label in candidates if label.headers]):
        if labels and rows - count_distinct(*key, *(label.codes for label in labels)) <= 0.1 * (rows - points):
            return _combined(named + labels)
    return _combined(named)


def _candidates(others: Columns, measured: list[str], table: Table, rows: int, most: int) -> Iterator[Label]:
    """The labels with about as many values as a point has rows: text first, then numbers, then blocks."""
    for header, column in sorted(others.items(), key=lambda pair: isinstance(pair[1], np.ndarray)):
        is_few = isinstance(column, Unreadable) or count_distinct(column) <= 2 * most
        if is_few and [header] != measured and len((label := Label.of(header, column)).names) <= 2 * most:
            yield label
    marked = [row for row, comment in table.breaks if comment]
    for starts in (marked, [row for row, _ in table.breaks]):
        if 0 < len(starts) <= 2 * most:
            yield _blocks(starts, rows)


def _is_discrete(column: Column) -> bool:
    if isinstance(column, Unreadable):
        return True
    return column.dtype.kind in "iuf" and not (column[np.isfinite(column)] % 1).any()


def _holds_experiments(label: Label, axes: list[Sequence[np.ndarray]]) -> bool:
    """Whether its groups each have several times and places. One sensor or one snapshot is no experiment."""
    return len(label.names) > 1 and all(count_distinct(label.codes, *group) >= 2 * len(label.names) for group in axes)


def _blocks(starts: Sequence[int], rows: int) -> Label:
    return _numbered(
        "the blocks of the file", np.searchsorted([row for row in starts if row], np.arange(rows), "right")
    )


def _numbered(by: str, codes: np.ndarray) -> Label:
    return Label(by, codes, [str(k + 1) for k in range(codes.max() + 1)])


def _combined(labels: Sequence[Label]) -> Label | None:
    if len(labels) < 2:
        return labels[0] if labels else None
    pairs, codes = np.unique(np.stack([label.codes for label in labels], 1), axis=0, return_inverse=True)
    texts = ["/".join(label.names[k] for label, k in zip(labels, pair, strict=True)) for pair in pairs]
    headers = tuple(header for label in labels for header in label.headers)
    return Label(" and ".join(label.by for label in labels), codes.ravel(), texts, headers)
