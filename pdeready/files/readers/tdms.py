"""LabVIEW's binary TDMS files, through npTDMS. A group is a table, and each of its channels a column."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile

from pdeready.errors import InputError
from pdeready.files.assembly import chosen_runs
from pdeready.files.request import Request
from pdeready.files.roles import number_runs, with_unit
from pdeready.files.tables.headers import SIZES
from pdeready.files.tables.meaning import from_table
from pdeready.files.tables.reshaping import on_one_clock
from pdeready.files.tables.table import Table
from pdeready.measurements import Measurements
from pdeready.measurements.limits import check_size
from pdeready.measurements.names import time_likeness


def read_tdms(path: Path, request: Request) -> list[Measurements]:
    with open(path, "rb") as raw, TdmsFile.open(raw) as file:
        channels = {g.name: [c for c in g.channels() if len(c) > 1 and c.dtype.kind in "iufcM"] for g in file.groups()}
        if not (groups := [name for name in channels if channels[name]]):
            raise InputError("No channel holds numbers. Check that the file was saved whole.")
        own = replace(request, run=(), may_be_part=not number_runs(groups)) if len(groups) > 1 else request
        chosen = chosen_runs(groups, "the groups of the file", request) if len(groups) > 1 else {0: []}
        return [
            data for k, notes in chosen.items() for data in from_table(_table(channels[groups[k]], notes, own), own)
        ]


def _table(channels: list[Any], notes: list[str], request: Request) -> Table:
    """Each channel has its own clock, unless a channel or the user gives the times."""
    check_size("The channels", (rows := max(map(len, channels))) * len(channels))
    headers = [with_unit(each.name, each.properties.get("unit_string")) for each in channels]
    is_clocked = [bool(each.properties.get("wf_increment")) for each in channels]
    if request.time or request.given_along("t") or 2 in map(time_likeness, headers) or not any(is_clocked):
        gaps = [np.full(rows - len(c), np.datetime64("NaT") if c.dtype.kind == "M" else np.nan) for c in channels]
        return Table(headers, [np.append(each[:], gap) for each, gap in zip(channels, gaps, strict=True)], notes)
    units = {each.properties.get("wf_xunit_string") or "s" for each in channels}
    starts = np.array([each.properties.get("wf_start_time", "NaT") for each in channels], "datetime64[us]")
    delays = np.nan_to_num((starts - starts.min()) / np.timedelta64(1, "s")) / SIZES.get(unit := min(units), np.nan)
    if not all(is_clocked) or len(units) > 1 or np.isnan(delays).any() and len(set(starts.tolist())) > 1:
        raise InputError("The channels' clocks are not all of one kind. Export each kind on its own.")
    clocks = []
    for each, delay in zip(channels, np.nan_to_num(delays), strict=True):
        start, step = delay + each.properties.get("wf_start_offset", 0.0), each.properties["wf_increment"]
        clocks.append(np.round(start + step * np.arange(len(each)), 9 - int(np.log10(abs(step)))))  # so that they meet
    return replace(on_one_clock(with_unit("Time", unit), clocks, headers, [each[:] for each in channels]), notes=notes)
