"""pandas frames, the Parquet and Feather files that hold them, and xarray objects."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pdeready.errors import InputError
from pdeready.files.grids.meaning import from_arrays
from pdeready.files.grids.variable import Variable, Variables
from pdeready.files.matrices import from_cells
from pdeready.files.request import Request
from pdeready.files.roles import with_unit
from pdeready.files.tables import cells
from pdeready.files.tables.headers import is_wide
from pdeready.files.tables.table import Column, Table, text_column
from pdeready.measurements import Measurements
from pdeready.measurements.limits import check_size
from pdeready.measurements.model import with_grid
from pdeready.measurements.values import as_array

# What the netCDF library leaves wherever nothing was written. Bytes have no such value.
_DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": 1 - 2**31, "u4": 2**32 - 1, "f4": 9.96921e36, "f8": 9.96921e36}


def read_parquet(path: Path, request: Request) -> list[Measurements]:
    from pyarrow import parquet

    with open(path, "rb") as raw, parquet.ParquetFile(raw, page_checksum_verification=True) as file:
        check_size("The table", file.metadata.num_rows * file.metadata.num_columns)
        return _from_arrow(file.read(use_threads=False), request)


def read_feather(path: Path, request: Request) -> list[Measurements]:
    from pyarrow import ipc

    with open(path, "rb") as raw, ipc.open_file(raw) as file:
        return _from_arrow(file.read_all(), request)


def _from_arrow(table: Any, request: Request) -> list[Measurements]:
    check_size("The table", table.num_rows * table.num_columns)
    table.validate(full=True)  # damaged offsets would otherwise be followed
    return from_frame(table.to_pandas(use_threads=False), request)


def from_frame(frame: Any, request: Request) -> list[Measurements]:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"from_frame takes a pandas DataFrame, not {type(frame).__name__}. For a file, use load.")
    if frame.empty:
        raise InputError("The frame is empty. Give it a row for each point.")
    if frame.columns.nlevels == 2 and len(frame.columns.unique(0)) == 1:  # as pivot leaves it
        frame = frame.droplevel(0, axis=1)
    headers, columns = list(map(str, frame.columns)), [column for _, column in frame.items()]
    if isinstance(frame.columns, pd.RangeIndex) and not (frame.columns.name or frame.index.name or request.axes):
        is_bare = request.given and isinstance(frame.index, pd.RangeIndex)
        headers = ["" if is_bare else f"#{header}" for header in headers]  # these count columns, and are no positions
    across = f"\\{frame.columns.name}" if is_wide(headers) and frame.columns.name else ""  # for a corner such as t\x
    for level, name in reversed(list(enumerate(frame.index.names))):
        index = frame.index.get_level_values(level)
        counts_rows = name is None and index.dtype.kind in "iu" and not all(map(cells.is_filled, headers))
        if not counts_rows and str(name) not in headers:
            headers, columns = [("" if name is None else str(name)) + across * (not level), *headers], [index, *columns]
    return from_cells(Table(headers, list(map(partial(_column, request), headers, columns))), request)


def _column(request: Request, header: str, column: Any) -> Column:
    if column.dtype.kind in "iuf":
        return column.to_numpy(np.float64, na_value=np.nan)
    if column.dtype.kind in "cmM":
        return as_array(header, column)
    items = column.to_numpy(object)
    if column.dtype.kind == "b" or any(isinstance(item, str) for item in items):
        return cells.parse_column(header, items, request, lambda row: f"row {row}")
    try:
        return as_array(header, items)
    except InputError:
        return text_column(header, list(map(str, items)))


def from_xarray(source: Any, request: Request) -> list[Measurements]:
    import xarray as xr

    if isinstance(source, xr.DataArray):
        source = source.to_dataset(name="u" if source.name is None else source.name)
    if not isinstance(source, xr.Dataset):
        raise InputError(f"from_xarray takes a Dataset or a DataArray, not {type(source).__name__}.")
    if not (variables := dataset_variables(source)):
        raise InputError("The dataset has no arrays of numbers. Give it coordinates and a field.")
    return [with_grid(data, data.grid.copied()) if data.grid else data for data in from_arrays(variables, request)]


def dataset_variables(dataset: Any) -> Variables:
    """The numbers, times and labels of an xarray Dataset, under names that carry their units."""
    variables = {}
    for name, each in dataset.variables.items():
        dims, is_axis = tuple(map(str, each.dims)), name in dataset.coords
        if each.dtype.kind in "iufcmM" or each.dtype.isbuiltin == 2:
            variable = Variable(each.shape, partial(valid_values, each), dims, is_axis, each.dtype.kind)
            variables[with_unit(str(name), each.attrs.get("units"))] = variable
        elif each.dtype.kind in "OUS" and name in dataset.indexes and len(dims) == 1:
            texts = [item.decode(errors="replace") if isinstance(item, bytes) else str(item) for item in each.values]
            variables[str(name)] = Variable.of(np.array(texts), dims, is_axis)
    return variables


def valid_values(variable: Any, index: tuple, is_netcdf: bool = True) -> np.ndarray:
    """xarray unpacks values and masks declared fills, but knows neither valid ranges nor netCDF's default fills."""
    values, stated = as_array("The array", variable[index].to_numpy()), variable.attrs | variable.encoding
    if values.dtype.kind not in "iuf":
        return values
    stored = np.dtype(stated.get("dtype", values.dtype))
    scale, offset = float(np.ravel(stated.get("scale_factor", 1))[0]), float(np.ravel(stated.get("add_offset", 0))[0])
    is_packed = (scale, offset) != (1, 0) and stored.kind in "iu"
    ends = stated.get("valid_range", [stated.get("valid_min"), stated.get("valid_max")])
    wrong = np.False_
    for end, side in zip(map(np.ravel, ends if np.ndim(ends) else ()), (-1, 1), strict=False):
        if end.dtype.kind in "iuf" and not ("_Unsigned" in stated and end[0] < 0):
            # The range is in stored numbers, though some writers give it unpacked. Unpacking rounds.
            own = values if is_packed and end.dtype.kind == "f" else (values.astype(float) - offset) / scale
            slack = (abs(scale) if own is values else 1) / 2 if is_packed else 1e-7 * abs(float(end[0]))
            wrong = wrong | ((own - float(end[0])) * side > slack)
    has_default_fill = is_netcdf and "dtype" in stated and stated.get("_FillValue") is None
    if has_default_fill and (fill := _DEFAULT_FILLS.get(stored.str[1:])):
        wrong = wrong | np.isclose((values.astype(float) - offset) / scale, fill, 1e-6 * (stored.kind == "f"), 0.5)
    return np.where(wrong, np.float32("nan"), values) if wrong.any() else values
