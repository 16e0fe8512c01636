"""netCDF, classic or version 4, through xarray."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pdeready.files.frames import dataset_labels, dataset_variables
from pdeready.files.grids.variable import Variable, Variables, with_unit
from pdeready.files.readers.arrays import NUMERIC, check_claim, has_frames, interpret
from pdeready.files.request import Request
from pdeready.files.stored import in_runs, stored
from pdeready.measurements import Measurements


def read_netcdf(path: Path, request: Request, sizes: dict[str, int] | None = None) -> list[Measurements]:
    """Read classic netCDF or, given the bytes stored for each of its datasets, netCDF-4."""
    variables: Variables = {}
    labels: dict[str, list[str]] = {}
    with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        for group in sorted({name.rpartition("/")[0] for name in sizes or [""]}):
            modern = {"engine": "h5netcdf", "group": group or None, "phony_dims": "sort"}
            dataset = _open_dataset(stack, path, how := {"engine": "scipy"} if sizes is None else modern)
            own = {with_unit(str(name), each.attrs.get("units")): each for name, each in dataset.variables.items()}
            for name, variable in dataset_variables(dataset, is_netcdf=True).items():
                header, shape, dtype = f"/{group}/{name}" if group else name, variable.shape, own[name].dtype
                size = (sizes or {}).get(header.lstrip("/").split(" (")[0], path.stat().st_size)
                read = partial(_read_checked, header, variable, size)
                variables[header] = replace(variable, read=read, part=read)
                if has_frames(shape, dtype, own[name].encoding.get("chunksizes"), size):
                    dtype = np.result_type(dtype, np.float32)  # any frame may hold a default fill
                    frames = stored([path], shape, dtype, partial(_frames, how, name))
                    variables[header] = variables[header].with_frames(frames)
            labels |= dataset_labels(dataset)
        return interpret(variables, request, labels)


def _frames(how: dict[str, Any], name: str, path: Path, numbers: Sequence[int]) -> Iterator[np.ndarray]:
    with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        variable = dataset_variables(_open_dataset(stack, path, how), is_netcdf=True)[name]
        yield from in_runs(variable.part, variable.shape, numbers)  # type: ignore[arg-type]


def _open_dataset(stack: ExitStack, path: Path, how: dict[str, Any]) -> Any:
    """With dates decoded where NumPy can hold them. A model's own calendar stays as numbers with their unit."""
    import xarray as xr

    # Through a Python file, HDF5 takes no lock, and cannot conflict with the caller's own handles.
    source = stack.enter_context(open(path, "rb")) if how["engine"] == "h5netcdf" else path  # noqa: SIM115
    raw = stack.enter_context(xr.open_dataset(source, decode_cf=False, **how))
    try:
        decoded = xr.decode_cf(raw, decode_timedelta=False)
        if all(decoded[name].dtype.kind != "O" for name in raw.variables if raw[name].dtype.kind in NUMERIC):
            return decoded
    except (ValueError, OverflowError, ImportError):
        pass
    return xr.decode_cf(raw, decode_times=False, decode_timedelta=False)


def _read_checked(name: str, variable: Variable, stored_bytes: int, part: tuple = ()) -> np.ndarray:
    check_claim(name, variable.shape, stored_bytes, part)
    return np.array(variable.part(part) if variable.part else variable.read()[part])
