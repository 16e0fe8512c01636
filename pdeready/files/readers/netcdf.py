"""netCDF, classic or version 4, through xarray."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pdeready.files.grids.variable import Variables
from pdeready.files.readers.arrays import checked, has_frames, interpret
from pdeready.files.readers.frames import dataset_variables
from pdeready.files.request import Request
from pdeready.files.stored import in_runs, stored
from pdeready.measurements import Measurements


def read_netcdf(path: Path, request: Request, sizes: dict[str, int] | None = None) -> list[Measurements]:
    """Read classic netCDF or, given the bytes stored for each of its datasets, netCDF-4."""
    variables: Variables = {}
    with ExitStack() as stack:
        for group in sorted({name.rpartition("/")[0] for name in sizes or [""]}):
            modern = {"engine": "h5netcdf", "group": group or None, "phony_dims": "sort"}
            dataset = _opened(stack, path, how := {"engine": "scipy"} if sizes is None else modern)
            for name, variable in dataset_variables(dataset).items():
                own = name if name in dataset.variables else name.partition(" (")[0]
                source = dataset.variables[own]
                size = (sizes or {}).get(f"{group}/{own}".lstrip("/"), path.stat().st_size)
                if has_frames(variable.shape, source.dtype, source.encoding.get("chunksizes"), size):
                    dtype = np.result_type(source.dtype, np.float32)  # any frame may hold a default fill
                    frames = stored([path], variable.shape, dtype, partial(_frames, how, name))
                    variable = replace(variable, frames=frames)
                variables[f"/{group}/{name}" if group else name] = checked(name, variable, size)
        return interpret(variables, request)


def _frames(how: dict[str, Any], name: str, path: Path, numbers: Sequence[int]) -> Iterator[np.ndarray]:
    with ExitStack() as stack:
        variable = dataset_variables(_opened(stack, path, how))[name]
        yield from in_runs(variable.read, variable.shape, numbers)


def _opened(stack: ExitStack, path: Path, how: dict[str, Any]) -> Any:
    """With dates decoded where NumPy can hold them. A model's own calendar stays as numbers with their unit."""
    import xarray as xr

    # Through a Python file, HDF5 takes no lock, and cannot conflict with the caller's own handles.
    source = stack.enter_context(open(path, "rb")) if how["engine"] == "h5netcdf" else path  # noqa: SIM115
    raw = stack.enter_context(xr.open_dataset(source, decode_cf=False, **how))
    with suppress(ValueError, OverflowError):
        return xr.decode_cf(raw, decode_times=xr.coders.CFDatetimeCoder(use_cftime=False), decode_timedelta=False)
    return xr.decode_cf(raw, decode_times=False, decode_timedelta=False)
