"""Excel workbooks. A sheet is written out as text, so that both kinds of table follow the same rules."""

import csv
import datetime
import io
import itertools
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import openpyxl

from pdeready.errors import InputError, option
from pdeready.files.assembly import index_of
from pdeready.files.doubts import quoted
from pdeready.files.matrices import from_cells
from pdeready.files.request import Request
from pdeready.files.tables.parsing import parse_table
from pdeready.measurements import Measurements

MAX_CELLS = 20_000_000
MAX_UNPACKED = 2_000_000_000  # bytes
_MAX_ROWS = 1_048_576  # Excel's own limit


def read_excel(path: Path, request: Request) -> list[Measurements]:
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > min(MAX_UNPACKED, 10_000_000 + 200 * path.stat().st_size):
            raise InputError(f"The workbook unpacks to {unpacked:,} bytes, past the limit. Save the sheet as CSV.")
    with open(path, "rb") as raw:  # openpyxl would judge a path by its suffix
        book = openpyxl.load_workbook(raw, read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # many writers state them wrongly
        sheet = _choose_sheet(book.worksheets, request.sheet)
        table = parse_table(_as_text(sheet), request, "\t", "row")
    notes = [f"Read the sheet {sheet.title!r}."] if len(book.worksheets) > 1 else []
    return from_cells(replace(table, notes=[*notes, *table.notes]), request)


def _choose_sheet(sheets: list[Any], wanted: str | int | None) -> Any:
    if wanted is not None:
        return sheets[index_of("sheet", str(wanted), [sheet.title for sheet in sheets])]
    tables = [sheet for sheet in sheets if sheet.sheet_state == "visible" and _has_numbers(sheet)]
    if len(rivals := [sheet.title for sheet in tables]) > 1:
        raise InputError(f"The sheets {quoted(rivals)} hold numbers. Choose one, as in {option('sheet', rivals[0])}.")
    return (tables or sheets)[0]


def _has_numbers(sheet: Any) -> bool:
    rows = itertools.islice(sheet.iter_rows(values_only=True), 200)
    return any(sum(str(cell).lstrip("-")[:1].isdigit() for cell in row) >= 2 for row in rows)


def _as_text(sheet: Any) -> io.StringIO:
    text, count = io.StringIO(), 0
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        if (count := count + len(row)) > MAX_CELLS or number >= _MAX_ROWS:
            raise InputError(f"The sheet is past the limit of {MAX_CELLS:,} cells. Save it as CSV.")
        writer.writerow(map(_text, row))
    text.seek(0)
    return text


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.year == 1900:  # more than a day, in the format of a clock
        value = value - datetime.datetime(1899, 12, 31)
    if isinstance(value, float):
        return f"{value:.17e}" if value % 1 else repr(value)  # in which no point can be taken for a mark of thousands
    return "" if value is None else " ".join(str(value).split())
