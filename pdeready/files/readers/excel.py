"""Excel workbooks. A sheet is written out as text, so that both kinds of table follow the same rules."""

import csv
import datetime
import functools
import io
import itertools
import re
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import openpyxl
from openpyxl.styles.numbers import is_date_format

from pdeready.errors import InputError, option
from pdeready.files.assembly import index_of
from pdeready.files.doubts import quoted
from pdeready.files.matrices import from_cells
from pdeready.files.request import Request
from pdeready.files.tables.parsing import parse_table
from pdeready.measurements import Measurements

MAX_CELLS = 20_000_000
MAX_UNPACKED = 2_000_000_000  # bytes
_UNCALCULATED = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")
_LAST_DAY = 2_900_000  # in the year 9839
_LONGEST_DURATION = 10_000  # days; a larger number is a timestamp that only shows its time of day
_MAX_ROWS = 1_048_576  # Excel's own limit


def read_excel(path: Path, request: Request) -> list[Measurements]:
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > min(MAX_UNPACKED, 10_000_000 + 200 * path.stat().st_size):
            raise InputError(f"The workbook unpacks to {unpacked:,} bytes, past the limit. Save the sheet as CSV.")
        lacks_values = any(_UNCALCULATED.search(archive.read(name)) for name in archive.namelist() if "sheets/" in name)
    with open(path, "rb") as raw:  # openpyxl would judge a path by its suffix
        book = _opened(raw, values=True)
        sheet = _choose_sheet(book.worksheets, request.sheet)
        text = _as_text(sheet, _opened(raw, values=False)[sheet.title] if lacks_values else None, book.epoch)
    table = parse_table(text, request, "\t", "row")
    notes = [f"Read the sheet {sheet.title!r}."] if len(book.worksheets) > 1 else []
    return from_cells(replace(table, notes=[*notes, *table.notes]), request)


def _opened(raw: IO[bytes], values: bool) -> Any:
    book = openpyxl.load_workbook(raw, read_only=True, data_only=values, keep_links=False)
    book._date_formats = set()  # openpyxl would round times to milliseconds, so they are converted here
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # many writers state them wrongly
    return book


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


def _as_text(sheet: Any, formulas: Any, epoch: datetime.datetime) -> io.StringIO:
    """`formulas` is the same sheet with its formulas, if some have no value."""
    sources = formulas.iter_rows(values_only=True) if formulas else itertools.repeat(())
    text, count = io.StringIO(), 0
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number, (row, source) in enumerate(zip(sheet.iter_rows(), sources, strict=False)):
        if (count := count + len(row)) > MAX_CELLS or number >= _MAX_ROWS:
            raise InputError(f"The sheet is past the limit of {MAX_CELLS:,} cells. Save it as CSV.")
        writer.writerow(_text(cell, formula, epoch) for cell, formula in itertools.zip_longest(row, source))
    text.seek(0)
    return text


def _text(cell: Any, formula: Any, epoch: datetime.datetime) -> str:
    value = cell.value
    if value is None:
        return "" if formula is None or cell.data_type == "str" else "=formula"
    if cell.data_type == "n" and (kind := _time_kind(cell.number_format)) and 0 <= value < _LAST_DAY:
        # A count of days since 1900 is exact to about a microsecond.
        span = datetime.timedelta(seconds=round(value * 86_400, 5 if value > 1000 else 6))
        if kind == "date" and value >= 1 or value > _LONGEST_DURATION:
            return str(epoch + span + datetime.timedelta(days=value < 60 and epoch.year == 1899))
        minutes, seconds = divmod(span.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float):
        return f"{value:.17e}" if value % 1 else repr(value)  # in which no point can be taken for a mark of thousands
    return " ".join(str(value).split())


@functools.lru_cache(maxsize=256)
def _time_kind(number_format: str) -> str:
    if not is_date_format(number_format):
        return ""
    return "date" if re.search("[dy]|mmm", re.sub(r'\[[^]]*\]|"[^"]*"', "", number_format.lower())) else "duration"
