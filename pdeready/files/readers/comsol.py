"""COMSOL's spreadsheet export: a row for each node, and a column for each expression at each time and parameter."""

import io
import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import quoted
from pdeready.files.request import Request
from pdeready.files.roles import with_unit
from pdeready.files.tables.parsing import MAX_LINE, parse_table
from pdeready.files.tables.table import Columns, Table, text_column, values_of
from pdeready.measurements.shapes import Arrays

_OPENING = re.compile(r"^%\s*Version\W+COMSOL(.*\n){1,4}%\s*Dimension\W+[1-3]", re.MULTILINE)
# Neither the commas nor the blanks within a name are quoted. An expression has them only in brackets.
_BRACKETS = r"\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)"
_EXPRESSION = rf"(?<![^\s,;])((?:[^\s,;()@=]|(?<![\s,;]){_BRACKETS})++)(?: ({_BRACKETS}))?"
_SETTING = re.compile(r"([\w.]+)=(.+?)(?=[,;\t]|  | [\w.]+=| ?$)")


def is_export(opening: str) -> bool:
    return bool(_OPENING.search(opening[:2000].replace('"', "")))


def export_table(text: str, _: str, request: Request) -> Table:
    """A row for each node at each time. The values of a sweep label its runs; with no time, they name fields."""
    head = re.findall(r"^%\s*(.*)", text[:MAX_LINE].replace('"', ""), re.MULTILINE)
    stated = dict(re.findall(r"^(Dimension|Length unit)[:,;\s]+([^,;\s]+)", "\n".join(head), re.MULTILINE))
    *axes, rest = re.split(r"[\s,;]+", head[-1].strip() + " ", maxsplit=int(stated["Dimension"]))
    names = _expressions(rest)
    body = io.StringIO(re.sub(r'^"?%.*', "", text, flags=re.MULTILINE))
    columns = list(map(values_of, parse_table(body, replace(request, is_picture=True)).columns))
    naming = f"Export the data as a spreadsheet, or name the columns with {option('columns', 'NAMES')}."
    if not names or len(axes) + len(names) != len(columns):
        raise InputError(f"The header has {len(axes) + len(names)} names, for {len(columns)} columns. {naming}")
    blocks: dict[tuple[str, str], Arrays] = defaultdict(dict)  # by run and time
    for (name, unit, settings), column in zip(names, columns[len(axes) :], strict=True):
        time = settings.pop("t", "")
        run = " ".join(f"{key}={value}" for key, value in settings.items())
        name, run = (name, run) if time or request.runs else (f"{name} {run}".strip(), "")
        if (header := with_unit(name, unit)) in blocks[run, time]:
            raise InputError(f"Two columns hold {header!r} at the same time and parameters. Export each once.")
        blocks[run, time][header] = column
    gap, (runs, times) = np.full(len(columns[0]), np.nan), zip(*blocks, strict=True)
    fields = list(dict.fromkeys(name for block in blocks.values() for name in block))
    long: Columns = {
        with_unit(a, stated.get("Length unit")): np.tile(columns[k], len(blocks)) for k, a in enumerate(axes)
    }
    long |= {name: np.concatenate([block.get(name, gap) for block in blocks.values()]) for name in fields}
    if any(times):
        if not all(times) or len(units := {time.partition(" ")[2] for time in times}) > 1:
            raise InputError(f"The times in the header are not all written alike: {quoted(times, 6)}. {naming}")
        long[with_unit("t", units.pop())] = np.repeat([float(t.split()[0]) for t in times], len(gap))
    if len(set(runs)) > 1:
        long["run"] = text_column("run", np.repeat(runs, len(gap)))
    return Table(list(long), list(long.values()), fields=fields)


def _expressions(header: str) -> list[tuple[str, str, dict[str, str]]]:
    """The name, the unit and the settings of each in a line such as `T (K) @ t=0, k=1,T (K) @ t=5, k=1`."""
    start, *parts = re.split(f"{_EXPRESSION} @ " if " @ " in header else _EXPRESSION, header)
    found = []
    for name, unit, rest in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        found.append((start.lstrip(" \t,;") + name, (unit or "")[1:-1], dict(_SETTING.findall(rest))))
        start = "".join(re.split(r"[,;\t]|  ", rest.rpartition("=")[2], maxsplit=1)[1:])  # of a name such as `2 * u`
    return found
