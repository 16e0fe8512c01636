"""Text: plain tables, and the exports of instruments and solvers."""

import codecs
import gzip
import io
import itertools
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.grids.pixels import Pixels
from pdeready.files.readers import labview, openfoam, tecplot
from pdeready.files.request import Request
from pdeready.files.tables.cells import Unreadable
from pdeready.files.tables.meaning import from_table
from pdeready.files.tables.parsing import parse_table
from pdeready.files.tables.table import Table, values_of
from pdeready.measurements import Measurements

MAX_EXPORT = 500_000_000  # characters of a format that is read whole
_MAX_MATRIX = 100_000_000  # bytes. A longer text is no frame, and is not parsed twice to learn so
_MARKS = {  # the longer first: UTF-32's begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_text(path: Path, request: Request) -> list[Measurements]:
    return from_table(_read_table(path, request), request)


def open_matrix(path: Path, request: Request) -> Pixels | None:
    """Numbers under no header."""
    if path.stat().st_size > _MAX_MATRIX:
        return None
    table = _read_table(path, replace(request, columns=None, is_picture=True))
    if not any(table.headers) and all(isinstance(each, Unreadable) for each in table.columns):
        values_of(table.columns[0])  # which says why, such as a doubtful decimal mark
    if any(table.headers) or not all(isinstance(each, np.ndarray) and each.dtype.kind == "f" for each in table.columns):
        return None
    return Pixels(np.stack(table.columns, 1)[..., None], notes=list(table.notes), is_matrix=True)  # type: ignore[arg-type]


def _read_table(path: Path, request: Request) -> Table:
    with open(path, "rb") as file:
        is_compressed = file.read(2) == b"\x1f\x8b"
    with gzip.open(path) if is_compressed else open(path, "rb") as raw:
        encoding = request.encoding or _find_encoding(raw.read(1_000_000))
        raw.seek(0)
        # A byte that does not decode matters only in a number, where it is reported with its line.
        with io.TextIOWrapper(raw, encoding, errors="replace") as stream:  # type: ignore[type-var]
            table = _table(stream, path, request)
    if encoding == "cp1252" and not request.encoding:
        note = f"The text was read as cp1252. If the labels look wrong, give {option('encoding', 'NAME')}."
        table = replace(table, notes=[note, *table.notes])
    return table


def _table(stream: IO[str], path: Path, request: Request) -> Table:
    opening = stream.read(100_000).lstrip()
    stream.seek(0)
    if labview.is_labview(opening):
        return labview.labview_table(_whole(stream), request)
    if tecplot.is_tecplot(opening) and not request.columns:
        return tecplot.tecplot_table(_whole(stream))
    if openfoam.is_probes(opening) and not request.columns:
        return openfoam.probes_table(_whole(stream), path.name, request)
    return parse_table(stream, request)


def _whole(stream: IO[str]) -> str:
    pieces = list(itertools.islice(iter(lambda: stream.read(MAX_EXPORT // 100), ""), 101))
    if len(pieces) > 100:
        raise InputError(f"This format is read up to {MAX_EXPORT:,} characters, the limit. Export a part of the data.")
    return "".join(pieces)


def _find_encoding(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes) > 0.6 * start.count(0):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
