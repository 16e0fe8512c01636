"""COMSOL's spreadsheet export: a row for each node, and a column for each expression at each time and parameter."""

import io
import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.request import Request
from pdeready.files.roles import with_unit
from pdeready.files.tables.parsing import parse_table
from pdeready.files.tables.table import Table, text_column, values_of

# Neither the commas nor the blanks within a name are quoted. An expression has them only in brackets.
_BRACKETS = r"\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)"
_EXPRESSION = rf"(?<![^\s,;])((?:[^\s,;()@=]|(?<![\s,;]){_BRACKETS})++)(?: ({_BRACKETS}))?"
_SETTING = re.compile(r"([\w.]+)=(.+?)(?=[,;\t]| +[\w.]+=|$)")


def is_export(opening: str) -> bool:
    return bool(
        re.search(
            r"^%\s*Version\W+COMSOL(.*\n){1,4}%\s*Dimension\W+[1-3]", opening[:2000].replace('"', ""), re.MULTILINE
        )
    )


def export_table(text: str, _: str, request: Request) -> Table:
    """A row for each node at each time. The values of a sweep label its runs; with no time, they name fields."""
    head = re.findall(r'^"?%\s*(.*)', text[:2_000_000].replace('"', ""), re.MULTILINE)
    stated = dict(re.findall(r"^(Dimension|Length unit)[:,;\s]+([^,;\s]+)", "\n".join(head), re.MULTILINE))
    *axes, names = re.split(r"[\s,;]+", head[-1].strip() + " ", maxsplit=int(stated["Dimension"]))
    found = list(re.finditer(_EXPRESSION + " @ " * (" @ " in names), names))
    table = parse_table(io.StringIO(re.sub(r'^"?%.*', "", text, flags=re.MULTILINE)), replace(request, is_picture=True))
    if len(axes) + len(found) != len(table.columns):
        naming = f"Export the data as a spreadsheet, or name the columns with {option('columns', 'NAMES')}."
        raise InputError(f"The header has {len(axes) + len(found)} names, for {len(table.columns)} columns. {naming}")
    blocks: dict[tuple[str, str], dict[str, np.ndarray]] = defaultdict(dict)  # by run and time
    for each, end, column in zip(
        found, [*(f.start() for f in found[1:]), None], table.columns[len(axes) :], strict=True
    ):
        settings = {key: value.strip() for key, value in _SETTING.findall(names[each.end() : end])}
        time, name = settings.pop("t", ""), each[1]
        run = " ".join(f"{key}={value}" for key, value in settings.items())
        name, run = (name, run) if time or request.runs else (f"{name} {run}".strip(), "")
        blocks[run, time][with_unit(name, each[2] and each[2][1:-1])] = values_of(column)
    nodes, (runs, times) = len(table.columns[0]), zip(*blocks, strict=True)
    fields = list(dict.fromkeys(name for block in blocks.values() for name in block))
    headers = [with_unit(axis, stated.get("Length unit")) for axis in axes] + fields
    columns: list = [np.tile(values_of(column), len(blocks)) for column in table.columns[: len(axes)]]
    columns += [
        np.concatenate([block.get(name, np.full(nodes, np.nan)) for block in blocks.values()]) for name in fields
    ]
    if all(times):
        headers.append(with_unit("t", times[0].partition(" ")[2]))
        columns.append(np.repeat([float(time.split()[0]) for time in times], nodes))
    if len(set(runs)) > 1:
        headers, columns = [*headers, "run"], [*columns, text_column("run", np.repeat(runs, nodes))]
    return Table(headers, columns, fields=fields)
