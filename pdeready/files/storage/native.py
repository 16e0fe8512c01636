"""The project's own HDF5 file of measurements."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pdeready.errors import InputError
from pdeready.files.assembly import chosen_runs
from pdeready.files.request import Request
from pdeready.files.storage.archive import read_archive, write_archive
from pdeready.measurements import Grid, Measurements
from pdeready.measurements.columns import columns_of
from pdeready.measurements.frames import as_stored
from pdeready.measurements.limits import check_film
from pdeready.measurements.model import with_grid

FORMAT = "pdeready measurements"
FORMAT_VERSION = 2  # which adds films
# These keys, and the names of Grid's fields, are part of the format. Older files have no errors.
_PARTS = ("coords", "fields", "inputs", "labels", "left_out", "notes", "errors")


def write_measurements(data: Measurements, path: str | os.PathLike[str]) -> None:
    write_archive(path, FORMAT, FORMAT_VERSION, {part: getattr(data, part) for part in _PARTS} | film_parts(data))


def film_parts(data: Measurements) -> dict[str, Any]:
    """What a film stores in place of its columns: their names, and the grid."""
    if not (grid := data.grid):
        return {}
    stored = {each.name: getattr(grid, each.name) for each in dataclasses.fields(grid)}
    check_film(grid.axes, len(grid.fields))
    stored["fields"] = {name: as_stored(frames) for name, frames in grid.fields.items()}
    return {"coords": list(data.coords), "fields": list(data.fields), "grid": stored}


def film_columns(tree: Mapping[str, Any]) -> dict[str, Any]:
    """The columns that `film_parts` stand for, if the tree has them."""
    if "grid" not in tree:
        return {}
    grid = Grid(
        **{each.name: tree["grid"][each.name] for each in dataclasses.fields(Grid) if each.name in tree["grid"]}
    )
    if set(tree["coords"]) != set(grid.axes) or {each.shape for each in grid.fields.values()} != {grid.shape}:
        raise ValueError("its film does not fit its axes")
    return dict(zip(("coords", "fields"), columns_of(grid, tree["coords"]), strict=True))


def read_measurements(path: str | os.PathLike[str], request: Request) -> Measurements:
    if request.given or request.missing or request.errors or request.sensors or request.time_format or request.timezone:
        raise InputError("Saved measurements are complete. Of the options, they take only fields and inputs.")
    chosen_runs([], "", request)
    tree: dict[str, Any] = {"errors": {}} | read_archive(path, FORMAT, FORMAT_VERSION)
    data = Measurements(**{part: tree[part] for part in _PARTS} | film_columns(tree))
    space = [name for name in data.coords if name != "t"]
    is_denied = {"t": "t" in data.coords, "x": bool(space), None: False}[request.lacks]
    is_renamed = request.named("time", data.coords) not in ([], ["t"])
    if is_denied or is_renamed or set(request.named("space", space) or space) != set(space):
        raise InputError(f"The coordinates of saved measurements are fixed: {', '.join(data.coords)}. Name no others.")
    inputs, fields = request.named("inputs", data.fields), request.named("fields", data.fields)
    if not inputs and not fields:
        return data
    inputs = inputs or [name for name in data.inputs if name not in fields]
    kept = [*(fields or data.fields), *inputs]
    labels = {name: label for name, label in data.labels.items() if name in (*data.coords, *kept)}
    if grid := data.grid:
        groups = {group: getattr(grid, group) for group in ("fields", "flat", "background")}
        groups = {group: {name: each[name] for name in kept if name in each} for group, each in groups.items()}
        return replace(with_grid(data, replace(grid, **groups)), inputs=tuple(inputs), labels=labels)
    values = {name: data.fields[name] for name in kept}
    errors = {name: sigma for name, sigma in data.errors.items() if name in values}
    chosen = Measurements.from_points(data.coords, values, inputs, time="t" in data.coords and "t", errors=errors)
    left_out = {why: data.left_out.get(why, 0) + chosen.left_out.get(why, 0) for why in data.left_out | chosen.left_out}
    return replace(chosen, labels=labels, left_out=left_out, notes=data.notes)
