"""The CSV files of oscilloscopes that are no plain tables: Keysight's, Rigol's and Tektronix's."""

import io
import itertools
import re
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError
from pdeready.files.request import Request
from pdeready.files.roles import with_unit
from pdeready.files.tables import cells
from pdeready.files.tables.layout import split
from pdeready.files.tables.parsing import parse_table
from pdeready.files.tables.table import Table, values_of
from pdeready.measurements.names import has_time_unit

_KEYSIGHT = r"x-axis([,;\t]) ?\d"  # then a row of units
_TEKTRONIX = r"Record Length([,;\t])(?:[^\n]*?\2){2} *[-+\d]"  # settings beside the data
_RIGOL = r"(?:X|CH\d).*([,;\t]) ?(?:Start\3 ?Increment|t0 ?=)"  # then a row of units, with those two numbers
_CLOCK = re.compile(r"t0 ?= ?(\S+?)s?\W+tInc ?= ?([-+.\deE]+)")  # or, in newer models, these in the first line
_FIRST_LINE = re.compile(f"^(?:{_KEYSIGHT}|{_TEKTRONIX}|{_RIGOL})", re.MULTILINE)
_GROUP = 6  # Tektronix's columns for each channel: a setting, its value, a gap, the time, the reading and a gap


def is_export(opening: str) -> bool:
    return bool(_FIRST_LINE.search(opening[:500].replace('"', "")))


def export_table(text: str, _: str, request: Request) -> Table:
    found = next(_FIRST_LINE.finditer(text := text.replace('"', "")))
    separator, lines = found[1] or found[2] or found[3], text[found.start() :].split("\n")
    above = "\n" * text.count("\n", 0, found.start())  # so that every line keeps its number, for messages
    if found[2]:
        return _beside_settings([split(line, separator, True) for line in lines], above, request)
    if clock := _CLOCK.search(lines[0]):
        stated = dict.fromkeys(split(lines[0][: clock.start()], separator), "")
        stated |= {"Start": clock[1], "Increment": clock[2]}
    else:
        first, second = (split(line, separator) for line in [*lines, ""][:2])
        stated = dict(itertools.zip_longest(first, second, fillvalue=""))
    names = {"x-axis": "Time"} if has_time_unit(f"({stated.get('x-axis') or 's'})") else {}  # a spectrum's is in hertz
    names |= {name: f"CH{name}" for name in stated if name.isdigit()}
    headers = [with_unit(names.get(key, key), stated[key]) for key in stated if key not in ("Start", "Increment", "")]
    above, rows = above + "\n" * (1 if clock else 2), lines[1 if clock else 2 :]
    if is_bare := found[3] and "X" not in stated:  # a single channel would be no table without the samples' column
        headers, rows = ["X", *headers], [f"0{separator}{row}" if re.search(r"\d", row) else row for row in rows]
    table = parse_table(io.StringIO(above + "\n".join(rows)), replace(request, columns=headers), separator)
    if found[1]:
        return table
    start, step = (cells.to_number(stated.get(key, "").replace(",", ".")) for key in ("Start", "Increment"))
    if not (isinstance(start, float) and isinstance(step, float) and step > 0):
        raise InputError("The header gives no Start and Increment. Export the file again.")
    times = start + step * (np.arange(len(table.columns[0])) if is_bare else values_of(table.columns[0]))
    return replace(table, headers=["Time (s)", *headers[1:]], columns=[times, *table.columns[1:]])


def _beside_settings(rows: list[list[str]], above: str, request: Request) -> Table:
    starts, headers = range(0, len(rows[0]) - 4, _GROUP), []
    for k in starts:
        stated = {row[k]: row[k + 1] for row in rows[:50] if len(row) > k + 1}
        headers += [with_unit("Time", stated.get("Horizontal Units", "s"))]
        headers += [with_unit(stated.get("Source", f"CH{k // _GROUP + 1}"), stated.get("Vertical Units"))]
    lines = ("\t".join(cell for k in starts for cell in row[k + 3 : k + 5]) for row in rows)
    return parse_table(io.StringIO(above + "\n".join(lines)), replace(request, columns=headers), "\t")
