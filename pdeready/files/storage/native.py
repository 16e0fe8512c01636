"""Measurements to a file, and back from the project's own HDF5."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from pdeready.errors import InputError
from pdeready.files.assembly import chosen_runs
from pdeready.files.request import Request
from pdeready.files.storage.archive import read_archive, write_archive
from pdeready.files.stored import check_not_source
from pdeready.measurements import Grid, Measurements
from pdeready.measurements.columns import columns_of
from pdeready.measurements.frames import as_stored, spans
from pdeready.measurements.limits import check_film
from pdeready.measurements.model import with_grid
from pdeready.runtime.atomic import atomic_path, checked_path

FORMAT = "pdeready measurements"
FORMAT_VERSION = 2  # which adds films
# These keys, and the names of Grid's fields, are part of the format. Older files have no errors.
_PARTS = ("coords", "fields", "inputs", "labels", "left_out", "notes", "errors")
_ROWS_AT_ONCE = 100_000


def save_measurements(data: Measurements, path: str | os.PathLike[str]) -> None:
    """Write atomically, in the format that the suffix names. CSV keeps the names and the exact values, and no more."""
    suffix = checked_path(path).suffix.lower()
    if suffix in (".h5", ".hdf5"):
        write_archive(path, FORMAT, FORMAT_VERSION, {part: getattr(data, part) for part in _PARTS} | film_parts(data))
    elif suffix == ".csv":
        _write_csv(data, path)
    else:
        raise InputError(f"Cannot tell a format from the name {os.fspath(path)!r}. End it with .h5 or .csv.")


def _write_csv(data: Measurements, path: str | os.PathLike[str]) -> None:
    check_not_source(checked_path(path), data.grid.fields.values() if data.grid else ())
    with atomic_path(path) as partial, open(partial, "w", encoding="utf-8", newline="") as file:
        file.write(",".join([*data.coords, *data.fields, *(f"{name}_err" for name in data.errors)]) + "\n")
        for part in _parts(data):
            columns = [*part.coords.values(), *part.fields.values(), *part.errors.values()]
            for start in range(0, len(part), _ROWS_AT_ONCE):
                rows = np.stack([column[start : start + _ROWS_AT_ONCE] for column in columns], axis=1)
                file.writelines(",".join(map(repr, row)) + "\n" for row in rows.tolist())


def _parts(data: Measurements) -> Iterable[Measurements]:
    if not (grid := data.grid):
        return [data]
    check_film(grid.axes, len(grid.fields))
    return (data.where(t=tuple(grid.axes["t"][span][[0, -1]])) for span in spans(grid.shape))


def film_parts(data: Measurements) -> dict[str, Any]:
    """What a film stores in place of its columns: their names, and the grid."""
    if not (grid := data.grid):
        return {}
    stored = {each.name: getattr(grid, each.name) for each in fields(grid)}
    check_film(grid.axes, len(grid.fields))
    stored["fields"] = {name: as_stored(frames) for name, frames in grid.fields.items()}
    return {"coords": list(data.coords), "fields": list(data.fields), "grid": stored}


def film_columns(tree: Mapping[str, Any]) -> dict[str, Any]:
    """The columns that `film_parts` stand for, if the tree has them."""
    if "grid" not in tree:
        return {}
    grid = Grid(**{each.name: tree["grid"][each.name] for each in fields(Grid) if each.name in tree["grid"]})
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
    inputs, chosen = request.named("inputs", data.fields), request.named("fields", data.fields)
    if not inputs and not chosen:
        return data
    inputs = inputs or [name for name in data.inputs if name not in chosen]
    kept = [*(chosen or data.fields), *inputs]
    labels = {name: label for name, label in data.labels.items() if name in (*data.coords, *kept)}
    if grid := data.grid:
        groups = {group: getattr(grid, group) for group in ("fields", "flat", "background")}
        groups = {group: {name: each[name] for name in kept if name in each} for group, each in groups.items()}
        return replace(with_grid(data, replace(grid, **groups)), inputs=tuple(inputs), labels=labels)
    values = {name: data.fields[name] for name in kept}
    errors = {name: sigma for name, sigma in data.errors.items() if name in values}
    part = Measurements.from_points(data.coords, values, inputs, time="t" in data.coords and "t", errors=errors)
    left_out = dict(Counter(data.left_out) + Counter(part.left_out))
    return replace(part, labels=labels, left_out=left_out, notes=data.notes)
