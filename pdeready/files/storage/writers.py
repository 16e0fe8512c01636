"""Measurements to a file."""

import os
from collections.abc import Iterable

import numpy as np

from pdeready.errors import InputError
from pdeready.files.stored import check_not_source
from pdeready.measurements import Measurements
from pdeready.measurements.frames import spans
from pdeready.measurements.limits import check_film
from pdeready.runtime.atomic import atomic_path, checked_path

_ROWS_AT_ONCE = 100_000


def save_measurements(data: Measurements, path: str | os.PathLike[str]) -> None:
    """Write atomically, in the format that the suffix names. CSV keeps the names and the exact values, and no more."""
    suffix = checked_path(path).suffix.lower()
    if suffix in (".h5", ".hdf5"):
        from pdeready.files.storage.native import write_measurements

        write_measurements(data, path)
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
