"""LabVIEW's binary TDMS files, through npTDMS. A group is a table, and each of its channels a column."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pdeready.errors import InputError
from pdeready.files.grids.variable import with_unit
from pdeready.files.request import Request
from pdeready.files.runs import chosen_runs, number_runs
from pdeready.files.tables.meaning import from_table
from pdeready.files.tables.table import Columns, Table
from pdeready.files.tables.time_column import timelike
from pdeready.measurements import Measurements, names
from pdeready.measurements.limits import check_size


def read_tdms(path: Path, request: Request) -> list[Measurements]:
    from nptdms import TdmsFile

    with open(path, "rb") as raw, TdmsFile.open(raw) as file:
        groups = {group.name: own for group in file.groups() if (own := list(filter(_has_values, group.channels())))}
        if not groups:
            raise InputError("No channel holds numbers. Check that the file was saved whole.")
        if len(groups) == 1:
            return from_table(_table(next(iter(groups.values())), [], request), request)
        chosen = chosen_runs(list(groups), "the groups of the file", request)
        tables = [_table(list(groups.values())[k], [note], request) for k, note in chosen.items()]
    return [
        data
        for table in tables
        for data in from_table(table, replace(request, run=(), may_be_part=not number_runs(groups)))
    ]


def _has_values(channel: Any) -> bool:
    return len(channel) > 1 and channel.dtype.kind in "iufcM"


def _table(channels: list[Any], notes: list[str], request: Request) -> Table:
    rows = max(map(len, channels))
    check_size("The channels", rows * len(channels))
    columns: Columns = {
        with_unit(each.name, each.properties.get("unit_string")): _padded(each[:], rows) for each in channels
    }
    clocks = {(c.properties.get("wf_start_offset", 0.0), c.properties.get("wf_increment")) for c in channels}
    if len(clocks) > 1 and not timelike(columns):
        raise InputError("The channels were sampled at different times. Export each rate on its own.")
    start, step = clocks.pop()
    if step and not (
        request.roles.time or request.given_along("t") or any(names.time_likeness(h) == 2 for h in columns)
    ):
        columns = {"Time (s)": start + step * np.arange(rows)} | columns
    return Table(list(columns), list(columns.values()), notes=notes)


def _padded(values: np.ndarray, rows: int) -> np.ndarray:
    gap = np.array("NaT", values.dtype) if values.dtype.kind == "M" else np.array(np.nan)
    return np.concatenate([values, np.full(rows - len(values), gap)])
