"""Measurements to a file."""

import os

import numpy as np

from pdeready.atomic import atomic_path, checked_path
from pdeready.errors import InputError
from pdeready.measurements import Measurements

_ROWS_AT_ONCE = 100_000


def save_measurements(data: Measurements, path: str | os.PathLike[str]) -> None:
    """Write atomically, in the format that the suffix names. CSV keeps the names and the exact values, and no more."""
    suffix = checked_path(path).suffix.lower()
    if suffix in (".h5", ".hdf5"):
        from pdeready.files.native import write_measurements

        write_measurements(data, path)
    elif suffix == ".csv":
        _write_csv(data, path)
    else:
        raise InputError(f"Cannot tell a format from the name {os.fspath(path)!r}. End it with .h5 or .csv.")


def _write_csv(data: Measurements, path: str | os.PathLike[str]) -> None:
    columns = data.coords | data.fields | {f"{name}_err": sigma for name, sigma in data.errors.items()}
    with atomic_path(path) as partial, open(partial, "w", encoding="utf-8", newline="") as file:
        file.write(",".join(columns) + "\n")
        for start in range(0, len(data), _ROWS_AT_ONCE):
            rows = np.stack([column[start : start + _ROWS_AT_ONCE] for column in columns.values()], axis=1)
            file.writelines(",".join(map(repr, row)) + "\n" for row in rows.tolist())
