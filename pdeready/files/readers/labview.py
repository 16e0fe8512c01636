"""LabVIEW's text files (.lvm): a header, then segments that each have a header and a table.

The package lvm_read is not used, since it keeps and loads pickles beside the file.
"""

import io
import re
from dataclasses import dataclass, replace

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


@dataclass
class _Segment:
    settings: dict[str, list[str]]  # each with a cell for each channel
    rows: int = 0

    def cell(self, key: str, column: int) -> str:
        return "".join(self.settings.get(key, [])[column - 1 : column]).strip()


def is_export(opening: str) -> bool:
    return opening.startswith("LabVIEW Measurement")


def export_table(text: str, _: str, request: Request) -> Table:
    separator = "," if re.search(r"^Separator.Comma", text[:5000], re.MULTILINE) else "\t"
    names, segments, body, has_times = _parted(text, separator)
    last, stated = segments[-1], segments[0].cell("Decimal_Separator", 1) if separator != "," else "."
    own = replace(request, columns=names, decimal=request.decimal or (stated if stated in (".", ",") else None))
    columns = parse_table(io.StringIO(body), own, separator).columns
    if len(columns[0]) != sum(segment.rows for segment in segments):
        raise InputError("Some lines among the rows hold no numbers. Check that the file was saved whole.")
    channels, clocks = [k for k, name in enumerate(names) if name != _X], []
    for k in channels:
        written = values_of(columns[max(j for j in range(k) if names[j] == _X)]) if has_times else None
        clocks.append(_times(segments, k, written))
    dimension = last.cell("X_Dimension", 1) or "Time"
    clock = with_unit(dimension, last.cell("X_Unit_Label", 1) or ("s" if dimension == "Time" else ""))
    headers = [with_unit(names[k], last.cell("Y_Unit_Label", k)) for k in channels]
    return on_one_clock(clock, clocks, headers, [columns[k] for k in channels])


def _parted(text: str, separator: str) -> tuple[list[str], list[_Segment], str, bool]:
    """The names, the segments, the rows on their own lines for messages, and whether those begin with their times."""
    text = re.sub(r"(?s)\*\*\*Start_Special.*?End_Special[^\n]*", lambda found: "\n" * found[0].count("\n"), text)
    names: list[str] = []
    segments, lines, has_times = [_Segment({})], [], False
    for line in text.split("\n"):
        key, *cells = line.split(separator)
        is_setting = key[:1].isalpha() and to_number(key) is None or key.startswith("***") or not names
        lines.append("" if is_setting or not line.strip(" ,\t") else separator.join([key or "0", *cells][: len(names)]))
        if lines[-1]:
            segments[-1].rows, has_times = segments[-1].rows + 1, bool(key)
        elif is_setting:
            if segments[-1].rows:
                segments.append(_Segment(dict(segments[-1].settings)))
            segments[-1].settings[key] = cells
        if key == _X:
            own = [name for name in (key, *cells) if name.strip() and not name.startswith("Comment")]
            if own != (names := names or own):
                raise InputError("The segments have different channels. Save each in a file of its own.")
    if not segments[0].rows or set(names) == {_X}:
        raise InputError(f"No rows follow a line that begins with {_X}. Check that the file was saved whole.")
    return names, [segment for segment in segments if segment.rows], "\n".join(lines), has_times


def _times(segments: list[_Segment], column: int, written: np.ndarray | None) -> np.ndarray:
    """A segment whose X begins anew lies where its own date and time put it, or else follows the one before."""

    def stated(*keys: str) -> list[str]:
        return [" ".join(each.cell(key, column) for key in keys).replace(",", ".") for each in segments]

    starts, steps = numbers_in(stated("X0"), "."), numbers_in(stated("Delta_X"), ".")
    counts = [segment.rows for segment in segments]
    if written is not None:
        pieces, steps = np.split(written, np.cumsum(counts)[:-1]), np.zeros(len(counts))
    elif np.isfinite(starts + steps).all():
        pieces = [start + step * np.arange(count) for start, step, count in zip(starts, steps, counts, strict=True)]
    else:
        raise InputError("There is no column of times, and no X0 and Delta_X. Save it with X columns.")
    if len(pieces) > 1 and all(piece[0] == pieces[0][0] for piece in pieces):
        stamps = parsed(stated("Date", "Time"))
        delays = (stamps - stamps[0]) / np.timedelta64(1, "s")
        if not (np.diff(delays) > 0).all():
            delays = np.cumsum([0, *(counts * steps)[:-1]])
        pieces = [piece + delay for piece, delay in zip(pieces, delays, strict=True)]
    return np.concatenate(pieces)
