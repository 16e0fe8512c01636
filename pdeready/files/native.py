"""The project's own HDF5 file of measurements."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from pdeready.errors import InputError
from pdeready.files.archive import read_archive, write_archive
from pdeready.files.request import Request
from pdeready.files.runs import check_one_run
from pdeready.measurements import Measurements

FORMAT = "pdeready measurements"
FORMAT_VERSION = 1
# These keys are part of the format. Older files have no errors.
_PARTS = ("coords", "fields", "inputs", "labels", "left_out", "notes", "errors")


def write_measurements(data: Measurements, path: str | os.PathLike[str]) -> None:
    write_archive(path, FORMAT, FORMAT_VERSION, {part: getattr(data, part) for part in _PARTS})


def read_measurements(path: str | os.PathLike[str], request: Request) -> Measurements:
    if request.given or request.missing or request.errors or request.sensors or request.time_format or request.timezone:
        raise InputError("Saved measurements are complete. Of the options, they take only fields and inputs.")
    check_one_run(request)
    roles = request.roles
    tree: dict[str, Any] = {"errors": {}} | read_archive(path, FORMAT, FORMAT_VERSION)
    data = Measurements(**{part: tree[part] for part in _PARTS})
    if any(
        np.shape(column) != (len(data),) for column in (*(data.coords | data.fields).values(), *data.errors.values())
    ):
        raise ValueError("its columns differ in length")
    space = [name for name in data.coords if name != "t"]
    is_denied = {"t": "t" in data.coords, "x": bool(space), None: False}[roles.lacks]
    is_renamed = roles.given("time", data.coords) not in ([], ["t"])
    if is_denied or is_renamed or set(roles.given("space", space) or space) != set(space):
        raise InputError(f"The coordinates of saved measurements are fixed: {', '.join(data.coords)}. Name no others.")
    inputs, fields = roles.given("inputs", data.fields), roles.given("fields", data.fields)
    if not inputs and not fields:
        return data
    inputs = inputs or [name for name in data.inputs if name not in fields]
    values = {name: data.fields[name] for name in [*(fields or data.fields), *inputs]}
    errors = {name: sigma for name, sigma in data.errors.items() if name in values}
    chosen = Measurements.from_points(data.coords, values, inputs, time="t" in data.coords and "t", errors=errors)
    labels = {name: label for name, label in data.labels.items() if name in chosen.coords | chosen.fields}
    left_out = {why: data.left_out.get(why, 0) + chosen.left_out.get(why, 0) for why in data.left_out | chosen.left_out}
    return replace(chosen, labels=labels, left_out=left_out, notes=data.notes)
