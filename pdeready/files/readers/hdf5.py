"""HDF5 in its four guises (plain, the project's own, MATLAB 7.3 and netCDF-4)."""

import importlib.util
import posixpath
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from pdeready.errors import InputError
from pdeready.files.grids.variable import Variable, Variables
from pdeready.files.readers.arrays import NUMERIC, checked, has_frames, interpret, members
from pdeready.files.readers.frames import valid_values
from pdeready.files.readers.netcdf import read_netcdf
from pdeready.files.readers.trial_read import read_on_trial
from pdeready.files.request import Request
from pdeready.files.roles import with_unit
from pdeready.files.storage import native
from pdeready.files.storage.archive import open_hdf5
from pdeready.files.stored import in_runs, stored
from pdeready.measurements import Measurements

_COMPLEX_PARTS = {("real", "imag"), ("re", "im"), ("r", "i")}
_PACKING = {"_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"}
_CONVENTIONS = _PACKING | {"valid_range", "valid_min", "valid_max"}  # netCDF's, which plain files borrow


def read_hdf5(path: Path, request: Request) -> list[Measurements]:
    read_on_trial(path)
    with open_hdf5(path) as file:
        if (kind := _text(file.attrs.get("format"))) == native.FORMAT:
            return [native.read_measurements(path, request)]
        if kind.startswith("pdeready "):
            raise InputError(f"This is a saved {kind}, not measurements. Read a result with pdeready.load_result.")
        datasets = _datasets(file)
        sizes = {name: min(each.id.get_storage_size(), file.id.get_filesize()) for name, each in datasets.items()}
        is_packed = any(_PACKING & set(each.attrs) and "DIMENSION_LIST" in each.attrs for each in datasets.values())
        if not ("_NCProperties" in file.attrs or is_packed or path.suffix.lower() in (".nc", ".nc4")):
            parts = (_variables("/" * ("/" in name) + name, each, path, sizes[name]) for name, each in datasets.items())
            return interpret({name: each for part in parts for name, each in part.items()}, request)
        for name, dataset in datasets.items():
            if dataset.is_scale and "not a netCDF variable" not in _text(dataset.attrs.get("NAME")):
                checked(name, Variable(dataset.shape, np.array), sizes[name]).values()  # xarray reads the axes unasked
    return read_netcdf(path, request, sizes)


def _datasets(file: h5py.File) -> dict[str, h5py.Dataset]:
    """Every dataset but MATLAB's private ones, under each of its names. No link is followed out of the file."""
    links: dict[str, object] = {}
    file.visititems_links(links.__setitem__)
    found = {name: file[name] for name, link in links.items() if isinstance(link, h5py.HardLink) and name[0] != "#"}
    for name, link in links.items():
        if isinstance(link, h5py.SoftLink):
            found[name] = found.get(posixpath.normpath(posixpath.join(f"/{name}/..", link.path)).lstrip("/"))
    datasets = {name: item for name, item in found.items() if isinstance(item, h5py.Dataset) and item.shape is not None}
    for name, dataset in datasets.items():
        _check_storage(name, dataset)
    return datasets


def _check_storage(name: str, dataset: h5py.Dataset) -> None:
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{name!r} keeps its values in other files, which are not opened. Save them in this one.")
    properties = dataset.id.get_create_plist()
    for code, *_ in map(properties.get_filter, range(properties.get_nfilters())):
        if not h5py.h5z.filter_avail(code) and importlib.util.find_spec("hdf5plugin"):
            importlib.import_module("hdf5plugin")  # which registers its filters
        if not h5py.h5z.filter_avail(code):
            raise InputError(f"{name!r} needs the filter {code}, such as zstd. Install the package hdf5plugin.")


def _variables(name: str, dataset: h5py.Dataset, path: Path, size: int) -> Variables:
    matlab_class, parts = _text(dataset.attrs.get("MATLAB_class")), dataset.dtype.names
    if matlab_class in ("char", "logical", "string", "datetime") or "MATLAB_empty" in dataset.attrs:
        return {}
    variable = Variable(dataset.shape, partial(_values, dataset), _dims(dataset), dataset.is_scale)
    if matlab_class:  # MATLAB stores the axes in reverse
        variable = Variable(dataset.shape[::-1], lambda index: _values(dataset, index[::-1]).T)
    variable = checked(name, variable, size)
    if parts not in _COMPLEX_PARTS and dataset.dtype.kind not in NUMERIC:
        return members(name, variable.values()) if parts and not dataset.dtype.hasobject else {}
    if not matlab_class and has_frames(dataset.shape, dataset.dtype, dataset.chunks, size):
        dtype = _values(dataset, (slice(0),)).dtype
        dtype = np.result_type(dtype, np.float32) if _conventions(dataset) else dtype  # any frame may hold a gap
        variable = replace(variable, frames=stored([path], dataset.shape, dtype, partial(_frames, dataset.name)))
    return {with_unit(name, _text(dataset.attrs.get("units", dataset.attrs.get("unit")))): variable}


def _conventions(dataset: h5py.Dataset) -> dict[str, object]:
    """With HDF5's own fill value, unless that is zero, which is as likely a measurement."""
    stated = {key: dataset.attrs[key] for key in _CONVENTIONS.intersection(dataset.attrs)}
    stated |= {"_Unsigned": _text(stated["_Unsigned"]).lower()} if "_Unsigned" in stated else {}
    is_filled = dataset.dtype.kind in "iuf" and np.isfinite(dataset.fillvalue) and dataset.fillvalue
    return {"_FillValue": dataset.fillvalue} | stated if is_filled else stated


def _values(dataset: h5py.Dataset, index: tuple) -> np.ndarray:
    array = np.asarray(dataset[index])
    if (parts := dataset.dtype.names) in _COMPLEX_PARTS:
        return array[parts[0]] + 1j * array[parts[1]]
    if parts or not (stated := _conventions(dataset)):
        return array
    import xarray as xr

    raw = xr.Dataset({"values": (list(map(str, range(array.ndim))), array, stated)})
    return valid_values(xr.decode_cf(raw)["values"].variable, (), is_netcdf=False)


def _frames(name: str, path: Path, numbers: Sequence[int]) -> Iterator[np.ndarray]:
    with open_hdf5(path) as file:
        yield from in_runs(partial(_values, file[name]), file[name].shape, numbers)


def _dims(dataset: h5py.Dataset) -> tuple[str, ...]:
    """The dimension scales along a dataset's axes, if it has one for each."""
    if dataset.is_scale and dataset.ndim == 1:
        return (dataset.name,)
    has_scales = "DIMENSION_LIST" in dataset.attrs and all(len(dim) for dim in dataset.dims)
    return tuple(dim[0].name for dim in dataset.dims) if has_scales else ()


def _text(attribute: object) -> str:
    if isinstance(attribute, bytes):
        return attribute.decode(errors="replace")
    return attribute if isinstance(attribute, str) else ""
