"""From the text of a table to its columns. pandas parses it, a block at a time."""

import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

import numpy as np

from pdeready.errors import InputError
from pdeready.files.request import Request
from pdeready.files.tables import cells
from pdeready.files.tables.layout import COMMENT, HEAD_LINES, SPACES, TextLayout, find_layout, is_data, split
from pdeready.files.tables.table import Column, Table, numbers_of
from pdeready.measurements.limits import check_size

MAX_COLUMNS = 20_000
MAX_LINE = 2_000_000  # characters
_BLOCK = 8_000_000  # characters parsed at once
_MISSING = sorted({spell(mark) for mark in cells.MISSING for spell in (str.lower, str.upper, str.title)} | {"NaN"})
_RUN_TITLE = re.compile(r'"?(?i:run|trial|replicate|experiment|case)[ _#:=]*\d+[^,;\t\n]{0,40}?[,;\t ]*')
_COMMENT_MARKS = ("#", "%", "//", "!", "`", "---", "===")
_CELL = re.compile(r'"[^"]*"|\S+')


def parse_table(stream: IO[str], request: Request, separator: str | None = None, noun: str = "line") -> Table:
    """`noun` is what messages call a line."""
    blocks = _blocks(stream)
    opening = next(blocks, "").removeprefix("\ufeff")
    head = opening.split("\n", HEAD_LINES + 1)
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?\s*', head[0]):  # Excel's own hint
        head[0], separator = "", declared[1]
    layout = find_layout(head[: HEAD_LINES + 1], request, separator, len(head) > HEAD_LINES + 1)
    if len(layout.headers) > MAX_COLUMNS:
        raise InputError(f"The table has more than {MAX_COLUMNS:,} columns, the limit. Save it as an array file.")
    above, line, pieces, numbers = head[: layout.start], layout.start, [], []
    remarks = dict(enumerate(above))
    for block in filter(None, itertools.chain(opening.split("\n", layout.start)[layout.start :], blocks)):
        check_size("The table", (line + block.count("\n")) * len(layout.headers))
        block = _without_remarks(block, layout, above, line, remarks)
        columns = _parse_block(block, layout, line)
        if layout.separator == SPACES and (columns[-1] != columns[-1]).any():
            columns = _parse_block(_with_gaps_marked(block, len(columns), line), layout, line)
        # A row of NaN is counted as left out, and an empty one is not.
        filled = np.logical_or.reduce([column == column for column in columns])
        if not filled.all() and len(lines := block.removesuffix("\n").split("\n")) == len(filled):
            filled[~filled] = [bool(lines[i].strip(layout.separator + ' \t"')) for i in np.flatnonzero(~filled)]
        pieces.append([column[filled] for column in columns])
        numbers.append(line + np.flatnonzero(filled).astype(np.int32))
        line += len(filled)
    if not sum(map(len, numbers)):
        raise InputError("There are no rows of data below the header. Check that the file was saved whole.")
    rows, request, whole = np.concatenate(numbers), replace(request, decimal=layout.decimal), []
    for k, header in enumerate(layout.headers):
        column: Column = np.concatenate([piece.pop(0) for piece in pieces])
        if numbers_of(column) is None:
            column = cells.parse_column(header or f"#{k + 1}", column, request, lambda i: f"{noun} {rows[i] + 1}")
        whole.append(column)
    return Table(layout.headers, whole, preamble=above, breaks=_breaks(rows, remarks, layout))


def _breaks(rows: np.ndarray, remarks: dict[int, str], layout: TextLayout) -> list[tuple[int, str]]:
    """The rows below a gap, each with the last remark in the gap. Two empty lines count as an empty remark."""
    gaps = np.diff(rows, prepend=rows[0]) - 1
    found = {0: ""} | {row: " " * int(gaps[row] > 1) for row in np.flatnonzero(gaps > 0).tolist()}
    for line, text in remarks.items():
        if (row := int(np.searchsorted(rows, line))) in found and text.strip() and line >= layout.start - 4:
            found[row] = found[row] or " " if text == layout.header_line else text
    return list(found.items()) if len(found) > 1 else []


def _blocks(stream: IO[str]) -> Iterator[str]:
    """The text in pieces that end with a line."""
    while block := stream.read(_BLOCK):
        block += stream.readline(MAX_LINE + 1)
        for _ in range(100):
            if not block.count('"') % 2:  # otherwise the line break was within a quoted cell
                break
            block += stream.readline(MAX_LINE + 1)
        if "\0" in block:
            raise InputError("This is damaged text, or a format that cannot be read. Export it as CSV, npz or HDF5.")
        half = MAX_LINE // 2  # a longer line would fill one of these stretches, which are quick to search
        is_suspect = any(block.find("\n", at, at + half) < 0 for at in range(0, len(block) - half, half))
        if is_suspect and max(map(len, block.split("\n"))) > MAX_LINE:
            raise InputError(f"A line has more than {MAX_LINE:,} characters, the limit. Write a row for each point.")
        yield block.removesuffix("\x1a")  # the end mark of old DOS programs


def _without_remarks(block: str, layout: TextLayout, above: list[str], start: int, remarks: dict[int, str]) -> str:
    """Empty the comments, the titles of runs and any repeat of the header with its preamble, and keep them by line."""
    repeats = bool(layout.header_line) and layout.header_line in block
    has_titles = any(map(_RUN_TITLE.fullmatch, above[-4:]))
    # One character is far quicker to search for than several.
    if not (repeats or has_titles or any(mark[0] in block and mark in block for mark in _COMMENT_MARKS)):
        return block
    lines, known = block.split("\n"), set(above[-50:] * repeats) - {""}
    found = {i for i, text in enumerate(lines) if text in known or COMMENT.match(text)}
    found.update(i for i, text in enumerate(lines) if has_titles and _RUN_TITLE.fullmatch(text))
    for i in [i for i in found if lines[i] == layout.header_line]:
        preamble = range(i - 1, max(i - len(above), -1), -1)
        found.update(itertools.takewhile(lambda k: not is_data(split(lines[k], layout.separator)), preamble))
    for i in sorted(found):
        remarks[start + i], lines[i] = lines[i], ""
    return "\n".join(lines)


def _parse_block(block: str, layout: TextLayout, start: int) -> list[np.ndarray]:
    import pandas as pd

    width, separator = len(layout.headers), layout.separator
    # A first row of the right width makes pandas refuse any wider one, where it would otherwise shift the columns.
    ruler = separator.join(["nan"] * width) + "\n"
    try:
        frame = pd.read_csv(
            io.BytesIO((ruler + block).encode(errors="replace")),
            sep=r"\s+" if separator == SPACES else separator,
            header=None,
            decimal="," if layout.decimal == "," != separator else ".",
            dtype=object if layout.decimal == separator else None,
            na_values=_MISSING,
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            # Before 3.1, pandas' own parser lost the last digits of a number.
            **{"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {},
        )
    except pd.errors.ParserError as error:
        trimmed = "\n".join(line.rstrip(separator + " ").removesuffix(f'{separator}""') for line in block.split("\n"))
        if trimmed != block:  # the cells past the last column may all be empty
            return _parse_block(trimmed, layout, start)
        if not (found := re.search(r"in line (\d+), saw (\d+)", str(error))):
            raise InputError("A quotation mark is never closed. Close or remove it.") from None
        raise InputError(
            f"Line {start + int(found[1]) - 1} has {found[2]} cells, but the table has {width} columns. "
            "Name every column, and put quotes around any cell that holds the separator."
        ) from None
    if '"' in block and len(frame) <= block.count("\n"):  # some cell spans lines: it must not have swallowed rows
        for row, cell in ((row, cell) for _, column in frame.items() for row, cell in enumerate(column)):
            if isinstance(cell, str) and "\n" in cell and cell.count(separator) >= width - 1:
                raise InputError(f"A quotation mark in line {start + row} takes in the rows below. Remove it.")
    return [column.to_numpy(np.float64 if column.dtype.kind in "iuf" else object)[1:] for _, column in frame.items()]


def _with_gaps_marked(block: str, width: int, start: int) -> str:
    """Aligned text with `nan` in each blank cell, which only its place in the line shows."""
    lines = block.expandtabs().split("\n")
    counts = [len(_CELL.findall(line) if '"' in line else line.split()) for line in lines]
    full = [line for line, count in zip(lines, counts, strict=True) if count == width]
    if not full or not cells.is_value(full[0].split()[-1]):  # a row may leave off a remark
        return block
    spans = np.array([[cell.span() for cell in _CELL.finditer(line)] for line in full[:: 1 + len(full) // 2000]])
    starts, ends = spans[..., 0].min(0), spans[..., 1].max(0)
    for i in (i for i, count in enumerate(counts) if 0 < count < width):
        found = list(_CELL.finditer(lines[i]))
        own = {int(k): cell[0] for cell in found for k in np.flatnonzero((starts < cell.end()) & (cell.start() < ends))}
        if len(row := lines[i].split(" ")) == width and all(line.count(" ") == width - 1 for line in full[:100]):
            lines[i] = " ".join(cell or "nan" for cell in row)
        elif (ends[:-1] <= starts[1:]).all() and list(own.values()) == [cell[0] for cell in found]:
            lines[i] = " ".join(own.get(k, "nan") for k in range(width))
        else:
            raise InputError(f"Line {start + i + 1} has fewer cells than the header. Write nan in each blank cell.")
    return "\n".join(lines)
