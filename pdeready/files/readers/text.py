"""Text: plain tables, and the exports of instruments and solvers."""

import gzip
import io
from dataclasses import replace
from pathlib import Path
from typing import IO

import chardet
import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.grids.pixels import Pixels
from pdeready.files.matrices import from_cells
from pdeready.files.readers import comsol, labview, openfoam, oscilloscopes, piv, tecplot
from pdeready.files.request import Request
from pdeready.files.tables.headers import is_wide
from pdeready.files.tables.parsing import parse_table
from pdeready.files.tables.table import Table, is_empty, numbers_of, values_of
from pdeready.measurements import Measurements
from pdeready.measurements.names import space_likeness, time_likeness

MAX_EXPORT = 500_000_000  # characters of a format that is read whole
_MAX_MATRIX = 100_000_000  # bytes. A longer text is no frame, and is not parsed twice to learn so
_OPENING = 200_000  # bytes or characters that show the encoding and the format
_ENCODINGS = "ascii utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 utf-32-le utf-32-be cp1252"


def read_text(path: Path, request: Request) -> list[Measurements]:
    return from_cells(piv.as_vectors(_read_table(path, request), request), request)


def open_matrix(path: Path, request: Request) -> Pixels | None:
    """Numbers under no header. Where the user gives the steps of a frame, a title that names no axis is none."""
    if path.stat().st_size > _MAX_MATRIX:
        return None
    table = _read_table(path, replace(request, columns=(), is_picture=True))
    has_axes = is_wide(table.headers) or any(time_likeness(h) == 2 or space_likeness(h) for h in table.headers)
    if table.is_headed and (has_axes or not (request.steps_in_a_plane or request.axes or request.is_picture)):
        return None
    columns = [column for k, column in enumerate(table.columns) if not (table.is_headed and is_empty(column) and k)]
    if all(numbers_of(column) is None for column in columns):
        values_of(columns[0])  # which says why, such as a doubtful decimal mark
    if not all(isinstance(each, np.ndarray) and each.dtype.kind == "f" for each in columns):
        return None
    return Pixels(np.stack(columns, 1)[..., None], notes=list(table.notes), is_matrix=True)  # type: ignore[arg-type]


def _read_table(path: Path, request: Request) -> Table:
    with open(path, "rb") as file:
        is_compressed = file.read(2) == b"\x1f\x8b"
    with gzip.open(path) if is_compressed else open(path, "rb") as raw:
        found = request.encoding or chardet.detect(raw.read(_OPENING), include_encodings=_ENCODINGS.split())["encoding"]
        encoding = "utf-8" if found in (None, "ascii") else found
        raw.seek(0)
        # A byte that does not decode matters only in a number, where it is reported with its line.
        with io.TextIOWrapper(raw, encoding, errors="replace") as stream:  # type: ignore[type-var]
            table = _table(stream, path, request)
    note = f"The text was read as cp1252. If the labels look wrong, give {option('encoding', 'NAME')}."
    return replace(table, notes=[note, *table.notes]) if encoding == "Windows-1252" and not request.encoding else table


def _table(stream: IO[str], path: Path, request: Request) -> Table:
    opening = stream.read(_OPENING).lstrip("\ufeff \t\n")
    stream.seek(0)
    for export in (labview, comsol, oscilloscopes, tecplot, openfoam, piv):
        if export.is_export(opening) and (export is labview or not request.columns):
            pieces = [stream.read(MAX_EXPORT // 100) for _ in range(100)]
            if stream.read(1):
                raise InputError(f"This format is read up to {MAX_EXPORT:,} characters, the limit. Export a part.")
            return export.export_table("".join(pieces).removeprefix("\ufeff"), path.name, request)
    return parse_table(stream, request)
