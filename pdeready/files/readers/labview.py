"""LabVIEW's text files (.lvm): a header, then segments that each have a header and a table.

The package lvm_read is not used, since it keeps and loads pickles beside the file.
"""

import io
import re
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError
from pdeready.files.request import Request
from pdeready.files.roles import with_unit
from pdeready.files.tables.cells import to_number
from pdeready.files.tables.margins import numbers_in
from pdeready.files.tables.parsing import parse_table
from pdeready.files.tables.reshaping import on_one_clock
from pdeready.files.tables.table import Table, values_of
from pdeready.files.times.stamps import parsed

_X = "X_Value"

Settings = dict[str, list[str]]  # of a segment, with a cell for each channel


def is_export(opening: str) -> bool:
    return opening.startswith("LabVIEW Measurement")


def export_table(text: str, _: str, request: Request) -> Table:
    separator = "," if re.search(r"^Separator.Comma", text[:5000], re.MULTILINE) else "\t"
    has_commas = separator != "," and re.search(r"^Decimal_Separator\t,", text[:5000], re.MULTILINE)
    text = re.sub(r"(?s)\*\*\*Start_Special.*?End_Special[^\n]*", lambda found: "\n" * found[0].count("\n"), text)
    lines, names, settings, segments, counts = text.split("\n"), list[str](), Settings(), list[Settings](), list[int]()
    for i, line in enumerate(lines):
        key, *cells = line.split(separator)
        if names and line.strip(" ,\t") and not (key[:1].isalpha() and to_number(key) is None or key.startswith("***")):
            if not segments or segments[-1] is not settings:
                segments, counts = [*segments, settings], [*counts, 0]
            lines[i], counts[-1] = separator.join([key or "0", *cells][: len(names)]), counts[-1] + 1
            is_written = bool(key)
            continue
        if key == _X:
            own = [name for name in (key, *cells) if name.strip() and not name.startswith("Comment")]
            if own != (names := names or own):
                raise InputError("The segments have different channels. Save each in a file of its own.")
        lines[i], settings = (
            "",
            settings | {key: cells} if key else settings,
        )  # each line keeps its number, for messages
    if not segments or set(names) == {_X}:
        raise InputError(f"No rows follow a line that begins with {_X}. Check that the file was saved whole.")
    decimal = request.decimal or ("," if has_commas else "." if "Decimal_Separator" in settings else None)
    columns = parse_table(
        io.StringIO("\n".join(lines)), replace(request, columns=names, decimal=decimal), separator
    ).columns
    dimension = _cell(settings, "X_Dimension", 1) or "Time"
    clock = with_unit(dimension, _cell(settings, "X_Unit_Label", 1) or "s" * (dimension == "Time"))
    headers, channels, clocks = [], [], []
    if len(columns[0]) != sum(counts):
        raise InputError("Some lines among the rows hold no numbers. Check that the file was saved whole.")
    for k in (k for k, name in enumerate(names) if name != _X):
        written = values_of(columns[max(j for j in range(k) if names[j] == _X)]) if is_written else None
        headers.append(with_unit(names[k], _cell(settings, "Y_Unit_Label", k)))
        channels.append(columns[k])
        clocks.append(_times(segments, counts, k, written))
    return on_one_clock(clock, clocks, headers, channels)


def _cell(settings: Settings, key: str, column: int) -> str:
    return "".join(settings.get(key, [])[column - 1 : column]).strip()


def _times(segments: list[Settings], counts: list[int], column: int, written: np.ndarray | None) -> np.ndarray:
    """A segment whose X begins anew lies where its own date and time put it, or else follows the one before."""
    starts, steps = (
        numbers_in([_cell(s, key, column).replace(",", ".") for s in segments], ".") for key in ("X0", "Delta_X")
    )
    if written is not None:
        pieces, steps = np.split(written, np.cumsum(counts)[:-1]), np.zeros(len(counts))
    elif np.isfinite(starts + steps).all():
        pieces = [start + step * np.arange(count) for start, step, count in zip(starts, steps, counts, strict=True)]
    else:
        raise InputError("There is no column of times, and no X0 and Delta_X. Save it with X columns.")
    if len(pieces) > 1 and all(piece[0] == pieces[0][0] for piece in pieces):
        stamps = parsed(
            [f"{_cell(each, 'Date', column)} {_cell(each, 'Time', column)}".replace(",", ".") for each in segments]
        )
        delays = (stamps - stamps[0]) / np.timedelta64(1, "s")
        if not (np.diff(delays) > 0).all():
            delays = np.cumsum([0, *counts[:-1]]) * steps
        pieces = [piece + delay for piece, delay in zip(pieces, delays, strict=True)]
    return np.concatenate(pieces)
