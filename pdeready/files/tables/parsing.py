"""From the text of a table to its columns."""

import io
import itertools
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import IO, Any

import numpy as np

from pdeready.errors import InputError
from pdeready.files.doubts import Doubt
from pdeready.files.request import Request
from pdeready.files.standins import declared_in
from pdeready.files.tables import cells
from pdeready.files.tables.aligned import with_gaps_marked
from pdeready.files.tables.layout import COMMENT, SPACES, Layout, find_layout
from pdeready.files.tables.table import Table
from pdeready.measurements.limits import check_size

MAX_COLUMNS = 20_000
MAX_LINE = 2_000_000  # characters
_BLOCK = 8_000_000  # characters parsed at once
_HEAD_LINES = 1000  # the header is looked for in these
_MISSING = sorted({spell(mark) for mark in cells.MISSING for spell in (str.lower, str.upper, str.title)} | {"NaN"})
_RUN_TITLE = r'"?(?i:run|trial|replicate|experiment|case)[ _#:=]*\d+[^,;\t\n]{0,40}?[,;\t ]*'


@dataclass
class _Body:
    """What is gathered from the lines below the header, which count from 0.

    Attributes:
        pieces: Each column in pieces, with an entry for each line.
        filled: Which lines hold anything.
        short: The lines with too few cells, if spaces separate them and the gaps cannot be placed.
    """

    pieces: list[list[Any]]
    filled: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    comments: dict[int, str] = field(default_factory=dict)
    short: list[int] = field(default_factory=list)


def parse_table(stream: IO[str], request: Request, separator: str | None = None, noun: str = "line") -> Table:
    """`noun` is what messages call a line."""
    blocks = _blocks(stream)
    opening = next(blocks, "").removeprefix("\ufeff")
    head = opening.split("\n", _HEAD_LINES + 1)
    is_long, head = len(head) > _HEAD_LINES + 1, head[: _HEAD_LINES + 1]
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?\s*', head[0]):  # Excel's own hint
        head[0], separator = "", declared[1]
    layout = find_layout(head, request, separator, _HEAD_LINES if is_long else None)
    if len(layout.headers) > MAX_COLUMNS:
        raise InputError(f"The table has more than {MAX_COLUMNS:,} columns, the limit. Save it as an array file.")
    request = replace(request, decimal=request.decimal or layout.decimal)
    above = head[: layout.start]
    rest = itertools.chain(opening.split("\n", layout.start)[layout.start :], blocks)
    body = _parse_blocks(rest, layout, request.decimal, above)

    def place(row: int) -> str:
        return f"{noun} {layout.start + 1 + np.flatnonzero(body.filled)[row]}"

    columns: list[cells.Column] = []
    for k, header in enumerate(layout.headers):
        column = np.concatenate(body.pieces.pop(0))[body.filled]
        is_parsed = column.dtype.kind == "f"
        columns.append(column if is_parsed else cells.parse_column(header or f"#{k + 1}", column, request, place))
    notes = [*layout.notes, *_doubts_about_short_lines(body, columns, layout.start)]
    return Table(layout.headers, columns, _breaks(body, above, layout), notes, declared_in(above))


def _breaks(body: _Body, above: list[str], layout: Layout) -> list[tuple[int, str]]:
    """The rows below a gap, each with the last remark in the gap. Two empty lines count as an empty remark."""
    remarks = [line for line in above[-4:] if line.strip() and line != layout.header_line]
    if body.filled.all():
        return []
    lines = np.flatnonzero(body.filled)
    gaps = np.diff(lines, prepend=-1) - 1
    found = {0: remarks[-1] if remarks else ""} | {
        row: " " if gaps[row] > 1 else "" for row in np.flatnonzero(gaps).tolist() if row
    }
    for line, comment in body.comments.items():
        if (row := int(np.searchsorted(lines, line))) in found:
            found[row] = found[row] or " " if comment == layout.header_line else comment
    return list(found.items())


def _doubts_about_short_lines(body: _Body, columns: list[cells.Column], start: int) -> list[str]:
    """Their cells were taken as the first columns, which is refused if they do not look like those."""
    if not body.short or 2 * len(body.short) > body.filled.sum() or not isinstance(columns[-1], np.ndarray):
        return []
    is_short = np.isin(np.flatnonzero(body.filled), body.short)
    problem = f"Line {start + body.short[0] + 1} has fewer cells than the header, and does not show which are blank."
    for column in columns:
        if isinstance(column, np.ndarray) and column.dtype.kind == "f" and np.isfinite(column[~is_short]).any():
            low, high = np.nanmin(column[~is_short]), np.nanmax(column[~is_short])
            if high > low and (np.abs(column[is_short] - (low + high) / 2) > 2 * (high - low)).any():
                raise InputError(f"{problem} Write nan in each blank cell.")
    return [Doubt(f"{problem} The last were taken to be. If that is wrong, write nan in each blank cell.")]


def _blocks(stream: IO[str]) -> Iterator[str]:
    """The text in pieces that end with a line."""
    while block := stream.read(_BLOCK):
        block += stream.readline(MAX_LINE + 1)
        if block.count('"') % 2:  # the line break was within a quoted cell
            for line in itertools.islice(iter(lambda: stream.readline(MAX_LINE + 1), ""), 100):
                block += line
                if line.count('"') % 2:
                    break
        if "\0" in block:
            raise InputError(
                "This is damaged text, or a format that cannot be read. "
                "The formats are text, xlsx, Parquet, npz, MATLAB, HDF5, netCDF, TDMS, images and videos."
            )
        if _has_long_line(block):
            raise InputError(f"A line has more than {MAX_LINE:,} characters, the limit. Write a row for each point.")
        yield block.removesuffix("\x1a")  # the end mark of old DOS programs


def _has_long_line(block: str) -> bool:
    start = 0
    while len(block) - start > MAX_LINE:
        if not (start := block.rfind("\n", start, start + MAX_LINE + 1) + 1):
            return True
    return False


def _parse_blocks(blocks: Iterator[str], layout: Layout, decimal: str | None, above: list[str]) -> _Body:
    width = len(layout.headers)
    body = _Body([[] for _ in range(width)])
    for block in filter(None, blocks):
        lines = len(body.filled)
        check_size("The table", (lines + block.count("\n")) * width)
        block = _without_remarks(block, layout, above, lines, body.comments)
        columns = _parse_block(block, layout, decimal, layout.start + lines)
        filled = _filled(block, columns, layout)
        if layout.separator == SPACES and (_is_blank(columns[-1]) & filled).any():
            marked, short = with_gaps_marked(block.split("\n"), width)
            columns = _parse_block("\n".join(marked), layout, decimal, layout.start + lines)
            body.short += [lines + i for i in short]
        for piece, column in zip(body.pieces, columns, strict=True):
            piece.append(column)
        body.filled = np.concatenate([body.filled, filled])
    if not body.filled.any():
        raise InputError("There are no rows of data below the header. Check that the file was saved whole.")
    return body


def _without_remarks(block: str, layout: Layout, above: list[str], line: int, comments: dict[int, str]) -> str:
    """Empty the comments, the titles of runs and any repeat of the lines above the data, and keep them by line."""
    patterns = [COMMENT.pattern] * any(mark in block for mark in ("#", "%", "//", "!", "`", "---", "==="))
    if layout.header_line and layout.header_line in block:
        patterns += [f"^{re.escape(text)}$" for text in set(above[-50:]) if text.strip()]
    if any(re.fullmatch(_RUN_TITLE, text) for text in above[-4:]):
        patterns.append(f"^{_RUN_TITLE}$")
    at = 0

    def keep(found: re.Match[str]) -> str:
        nonlocal at, line
        at, line = found.start(), line + block.count("\n", at, found.start())
        comments[line] = found[0]
        return ""

    return re.sub("|".join(patterns), keep, block, flags=re.MULTILINE) if patterns else block


def _plain_numbers(block: str, layout: Layout) -> list[np.ndarray] | None:
    """The columns of a small block with a plain number in every cell. Importing pandas would take far longer."""
    if len(block) > _BLOCK / 4 or not block.strip() or re.search(rf"[^0-9eE.+\-\n {layout.separator}]", block):
        return None
    lines, delimiter = block.removesuffix("\n").split("\n"), None if layout.separator == SPACES else layout.separator
    try:
        table = np.loadtxt(lines, delimiter=delimiter, ndmin=2)
    except ValueError:
        return None
    return list(table.T) if table.shape == (len(lines), len(layout.headers)) else None


def _parse_block(block: str, layout: Layout, decimal: str | None, lines_before: int) -> list[np.ndarray]:
    if decimal in (None, ".") and (columns := _plain_numbers(block, layout)):
        return columns
    import pandas as pd

    width, spaced = len(layout.headers), layout.separator == SPACES
    if not spaced and re.search(rf"[{layout.separator}] *$", block[:100_000] + block[-1000:], re.MULTILINE):
        block = _without_last_separators(block, layout.separator)
    # Before 3.1, pandas' own parser lost the last digits of a number.
    exact = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
    # A first row of the right width makes pandas refuse any wider one, where it would otherwise shift the columns.
    ruler = layout.separator.join(["nan"] * width) + "\n"
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = pd.read_csv(
                io.BytesIO((ruler + block).encode(errors="replace")),
                sep=r"\s+" if spaced else layout.separator,
                header=None,
                decimal="," if decimal == "," and layout.separator != "," else ".",
                dtype=object if decimal == layout.separator else None,
                na_values=_MISSING,
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
                **exact,
            )
    except pd.errors.ParserError as error:
        if (trimmed := _without_last_separators(block, layout.separator)) != block:
            return _parse_block(trimmed, layout, decimal, lines_before)
        found = re.search(r"in line (\d+), saw (\d+)", str(error))
        if found is None:
            raise InputError("A quotation mark is never closed. Close or remove it.") from None
        raise InputError(
            f"Line {lines_before + int(found[1]) - 1} has {found[2]} cells, but the table has {width} columns. "
            "Name every column, and put quotes around any cell that holds the separator."
        ) from None
    if '"' in block and len(frame) <= block.count("\n"):  # some cell spans lines: it must not have swallowed rows
        for row, cell in ((row, cell) for _, column in frame.items() for row, cell in enumerate(column)):
            if isinstance(cell, str) and "\n" in cell and cell.count(layout.separator) >= width - 1:
                raise InputError(f"A quotation mark in line {lines_before + row} takes in the rows below. Remove it.")
    return [column.to_numpy(np.float64 if column.dtype.kind in "iuf" else object)[1:] for _, column in frame.items()]


def _without_last_separators(block: str, separator: str) -> str:
    return "\n".join(line.rstrip(separator + " ") for line in block.split("\n"))


def _is_blank(column: np.ndarray) -> np.ndarray:
    return column != column  # NaN, among numbers or among texts


def _filled(block: str, columns: list[np.ndarray], layout: Layout) -> np.ndarray:
    """Which rows hold anything. A row of NaN does, and is counted as left out; an empty one does not."""
    filled = ~np.logical_and.reduce([_is_blank(column) for column in columns])
    if not filled.all() and len(lines := block.removesuffix("\n").split("\n")) == len(filled):
        for i in np.flatnonzero(~filled):
            filled[i] = bool(lines[i].strip(layout.separator + ' \t"'))
    return filled
