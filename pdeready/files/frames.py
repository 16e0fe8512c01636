"""Measurements from pandas and xarray objects."""

from functools import partial
from typing import Any

import numpy as np

from pdeready.errors import InputError
from pdeready.files.camera import with_camera
from pdeready.files.doubts import warn_of_doubts
from pdeready.files.grids.meaning import from_arrays
from pdeready.files.grids.packing import only_valid
from pdeready.files.grids.variable import Variable, Variables, with_unit
from pdeready.files.request import Request
from pdeready.files.tables import cells
from pdeready.files.tables.meaning import from_table
from pdeready.files.tables.table import Table
from pdeready.files.tables.wide import is_wide
from pdeready.measurements import Measurements
from pdeready.measurements.model import with_grid
from pdeready.measurements.values import as_array


def from_frame(frame: Any, request: Request) -> Measurements:
    warn_of_doubts(found := frame_experiments(frame, request))
    return with_camera(found[0], request)


def frame_experiments(frame: Any, request: Request) -> list[Measurements]:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"from_frame takes a pandas DataFrame, not {type(frame).__name__}. For a file, use load.")
    if frame.empty:
        raise InputError("The frame is empty. Give it a row for each point.")
    if frame.columns.nlevels == 2 and len(frame.columns.unique(0)) == 1:  # as pivot leaves it
        frame = frame.droplevel(0, axis=1)
    pairs = [(str(header), column) for header, column in frame.items()]
    if isinstance(frame.columns, pd.RangeIndex) and not (frame.columns.name or frame.index.name or request.roles.axes):
        is_bare = bool(request.given) and isinstance(frame.index, pd.RangeIndex)
        # These count columns, and are no positions.
        pairs = [("" if is_bare else f"#{header}", column) for header, column in pairs]
    if frame.columns.name and is_wide([header for header, _ in pairs]) and frame.columns.dtype.kind in "iuf":
        pairs = [(f"{frame.columns.name}={header}", column) for header, column in pairs]
    headers = [header for header, _ in pairs]
    for level, name in reversed(list(enumerate(frame.index.names))):
        index = frame.index.get_level_values(level)
        counts_rows = (
            name is None and index.dtype.kind in "iu" and not (is_wide(headers) and all(map(cells.is_value, headers)))
        )
        if not counts_rows and str(name) not in headers:
            pairs.insert(0, ("" if name is None else str(name), index))
    columns = [_column(header, column, request) for header, column in pairs]
    return from_table(Table([header for header, _ in pairs], columns), request)


def _column(header: str, column: Any, request: Request) -> cells.Column:
    if column.dtype.kind in "iuf":
        return column.to_numpy(np.float64, na_value=np.nan)
    if column.dtype.kind in "cmM":
        return as_array(header, column)
    items = column.to_numpy(object)
    if column.dtype.kind != "b" and not any(isinstance(item, str) for item in items):
        try:
            return as_array(header, items)
        except InputError as error:
            return cells.Unreadable(str(error), is_text=True, cells=np.array(list(map(str, items)), object))
    return cells.parse_column(header, items, request, lambda row: f"row {row}")


def from_xarray(source: Any, request: Request) -> Measurements:
    import xarray as xr

    if isinstance(source, xr.DataArray):
        source = source.to_dataset(name="u" if source.name is None else source.name)
    if not isinstance(source, xr.Dataset):
        raise InputError(
            f"from_xarray takes a Dataset or a DataArray, not {type(source).__name__}. For a file, use load."
        )
    if not (variables := dataset_variables(source)):
        raise InputError("The dataset has no arrays of numbers. Give it coordinates and a field.")
    warn_of_doubts(found := from_arrays(variables, request, labels=dataset_labels(source)))
    data = with_grid(found[0], found[0].grid.copied()) if found[0].grid else found[0]
    return with_camera(data, request)


def dataset_variables(dataset: Any, is_netcdf: bool = False) -> Variables:
    """The numbers and times of an xarray Dataset, under names that carry their units."""
    variables = {}
    for name, variable in dataset.variables.items():
        if variable.dtype.kind in "iufcmM" or variable.dtype.isbuiltin == 2:
            read = partial(_valid_values, variable, is_netcdf or "dtype" in variable.encoding)
            dims, is_dated = tuple(map(str, variable.dims)), variable.dtype.kind in "mM"
            header = with_unit(str(name), variable.attrs.get("units"))
            variables[header] = Variable(variable.shape, read, dims, name in dataset.coords, is_dated, read)
    return variables


def dataset_labels(dataset: Any) -> dict[str, list[str]]:
    """The texts along each dimension that has them."""
    return {
        str(dim): [item.decode(errors="replace") if isinstance(item, bytes) else str(item) for item in index]
        for dim, index in dataset.indexes.items()
        if dim in dataset.dims and dataset[dim].dtype.kind in "OUS"
    }


def _valid_values(variable: Any, is_netcdf: bool, part: tuple = ()) -> np.ndarray:
    """xarray unpacks values and masks declared fills, but knows neither valid ranges nor default fills."""
    values = as_array("The array", (variable[part] if part else variable).to_numpy())
    stored = np.dtype(variable.encoding.get("dtype", values.dtype))
    return only_valid(values, variable.attrs | variable.encoding, stored, is_netcdf)
