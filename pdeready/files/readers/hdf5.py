"""HDF5 in its four guises (plain, the project's own, MATLAB 7.3 and netCDF-4)."""

import importlib
import posixpath
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from pdeready.errors import InputError
from pdeready.files import native
from pdeready.files.archive import open_hdf5
from pdeready.files.grids.packing import MARKS, unpacked
from pdeready.files.grids.variable import Variable, Variables, with_unit
from pdeready.files.readers.arrays import NUMERIC, check_claim, has_frames, interpret, members
from pdeready.files.readers.netcdf import read_netcdf
from pdeready.files.readers.rehearsal import rehearse
from pdeready.files.request import Request
from pdeready.files.stored import in_runs, stored
from pdeready.measurements import Measurements

_COMPLEX_PARTS = {("real", "imag"), ("re", "im"), ("r", "i")}
_FILTERS = {307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32008: "bitshuffle", 32013: "ZFP", 32015: "zstd"}
_PACKING = {"_FillValue", "missing_value", "scale_factor", "add_offset"}


def read_hdf5(path: Path, request: Request) -> list[Measurements]:
    rehearse(path)
    with open_hdf5(path) as file:
        kind = _text(file.attrs.get("format"))
        if kind == native.FORMAT:
            return [native.read_measurements(path, request)]
        if kind.startswith("pdeready "):
            raise InputError(f"This is a saved {kind}, not measurements. Read a result with pdeready.load_result.")
        datasets = _datasets(file)
        is_packed = any(
            _PACKING.intersection(item.attrs) and "DIMENSION_LIST" in item.attrs for item in datasets.values()
        )
        for name, dataset in datasets.items():
            _check_filters(name, dataset)
        if not ("_NCProperties" in file.attrs or is_packed or path.suffix.lower() in (".nc", ".nc4")):
            variables: Variables = {}
            firsts: dict[h5py.Dataset, str] = {}
            for name, dataset in datasets.items():
                own = _variables(f"/{name}" if "/" in name else name, dataset, path)
                first = firsts.setdefault(dataset, next(iter(own), name))
                variables |= {
                    key: each if len(own) > 1 or key == first else replace(each, origin=first)
                    for key, each in own.items()
                }
            return interpret(variables, request)
        sizes = {name: _stored_bytes(dataset) for name, dataset in datasets.items()}
        for name, dataset in datasets.items():
            if dataset.is_scale and "not a netCDF variable" not in _text(dataset.attrs.get("NAME")):
                check_claim(name, dataset.shape, sizes[name])  # xarray reads the axes as it opens a file
    return read_netcdf(path, request, sizes)


def _datasets(file: h5py.File) -> dict[str, h5py.Dataset]:
    """Every dataset but MATLAB's private ones, under its first name and then under any link within this file."""
    names: list[str] = []
    file.visit(names.append)
    found = {name: file[name] for name in names if not name.startswith("#")}
    for place, group in [
        ("", file),
        *((f"{name}/", item) for name, item in found.items() if isinstance(item, h5py.Group)),
    ]:
        for key in group:
            if (
                place + key not in found
                and not key.startswith("#")
                and (item := _linked(group, key, found)) is not None
            ):
                inner = (
                    {key: item}
                    if isinstance(item, h5py.Dataset)
                    else {f"{key}/{k}": _linked(item, k, found) for k in item}
                )
                found |= {place + name: each for name, each in inner.items()}
    datasets = {name: item for name, item in found.items() if isinstance(item, h5py.Dataset) and item.shape is not None}
    for name, dataset in datasets.items():
        if dataset.external or dataset.is_virtual:
            raise InputError(f"{name!r} keeps its values in other files, which are not opened. Save them in this one.")
    return datasets


def _linked(group: h5py.Group, key: str, visited: dict[str, h5py.HLObject]) -> h5py.HLObject | None:
    """What a link leads to, unless that may lie in another file."""
    link = group.get(key, getlink=True)
    if isinstance(link, h5py.SoftLink):
        return visited.get(posixpath.normpath(posixpath.join(group.name, link.path)).lstrip("/"))
    return group[key] if isinstance(link, h5py.HardLink) else None


def _check_filters(name: str, dataset: h5py.Dataset) -> None:
    properties = dataset.id.get_create_plist()
    for code, *_ in map(properties.get_filter, range(properties.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            with suppress(ImportError):
                importlib.import_module("hdf5plugin")  # which registers its filters
        if not h5py.h5z.filter_avail(code):
            raise InputError(
                f"{name!r} is compressed with {_FILTERS.get(code, f'the filter {code}')}, which this HDF5 lacks. "
                "Install the package hdf5plugin, or save the file with gzip."
            )


def _stored_bytes(dataset: h5py.Dataset) -> int:
    return min(dataset.id.get_storage_size(), dataset.file.id.get_filesize())


def _variables(name: str, dataset: h5py.Dataset, path: Path) -> Variables:
    matlab_class = _text(dataset.attrs.get("MATLAB_class"))
    parts = dataset.dtype.names
    if matlab_class in ("char", "logical", "string", "datetime") or "MATLAB_empty" in dataset.attrs:
        return {}

    def read(part: tuple = ()) -> np.ndarray:
        check_claim(name, dataset.shape, _stored_bytes(dataset), part)
        array = unpacked(np.asarray(dataset[part]), dataset.attrs)
        if parts in _COMPLEX_PARTS:
            array = array[parts[0]] + 1j * array[parts[1]]
        return array.T if matlab_class else array  # MATLAB stores the axes in reverse

    if parts and parts not in _COMPLEX_PARTS:
        return {} if dataset.dtype.hasobject else members(name, read())
    if not parts and dataset.dtype.kind not in NUMERIC:
        return {}
    shape = dataset.shape[::-1] if matlab_class else dataset.shape
    header = with_unit(name, _text(dataset.attrs.get("units", dataset.attrs.get("unit"))))
    variable = Variable(shape, read, _dims(dataset), is_axis=dataset.is_scale, part=None if matlab_class else read)
    if matlab_class or not has_frames(dataset.shape, dataset.dtype, dataset.chunks, _stored_bytes(dataset)):
        return {header: variable}
    dtype = unpacked(np.zeros(0, dataset.dtype), dataset.attrs).dtype
    dtype = np.result_type(dtype, np.float32) if MARKS.intersection(dataset.attrs) else dtype
    return {header: variable.with_frames(stored([path], shape, dtype, partial(_frames, dataset.name)))}


def _frames(name: str, path: Path, numbers: Sequence[int]) -> Iterator[np.ndarray]:
    with open_hdf5(path) as file:
        dataset = file[name]
        yield from in_runs(lambda part: unpacked(dataset[part], dataset.attrs), dataset.shape, numbers)


def _dims(dataset: h5py.Dataset) -> tuple[str, ...] | None:
    """The dimension scales along a dataset's axes, if it has one for each."""
    if dataset.is_scale and dataset.ndim == 1:
        return (dataset.name,)
    if "DIMENSION_LIST" in dataset.attrs and all(len(dim) for dim in dataset.dims):
        return tuple(dim[0].name for dim in dataset.dims)
    return None


def _text(attribute: object) -> str:
    if isinstance(attribute, bytes):
        return attribute.decode(errors="replace")
    return attribute if isinstance(attribute, str) else ""
