"""Tell what kind of file it is. Each reader is imported late, with the library behind it.

One that is called `read_...` gives measurements, and one that is called `open_...` gives Pixels.
"""

import importlib
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from pdeready.errors import InputError
from pdeready.files.grids.pixels import Pixels, from_pixels
from pdeready.files.request import Request
from pdeready.files.stored import reading
from pdeready.measurements import Measurements
from pdeready.runtime.threads import ignoring

_HDF5 = b"\x89HDF\r\n\x1a\n"
_SIGNATURES = {
    (b"CDF\x01", b"CDF\x02"): "netcdf.read_netcdf",
    (b"\x93NUMPY",): "arrays.read_npy",
    (b"PAR1",): "frames.read_parquet",
    (b"ARROW1",): "frames.read_feather",
    (b"TDSm",): "tdms.read_tdms",
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): "tiff.open_tiff",
    (b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a"): "images.open_picture",
    (b"\x1a\x45\xdf\xa3",): "video.open_video",
}
_MATRICES = {"text.read_text": "text.open_matrix", "arrays.read_npy": "arrays.open_npy"}
_REFUSALS = {
    b"\xd0\xcf\x11\xe0": "This is an old .xls workbook, or one with a password. Save it as plain xlsx or as CSV.",
    b"CDF\x05": "This is netCDF's CDF-5 format. Convert it to netCDF-4, as `nccopy -k nc4` does.",
    b"#!TDV": "This is a binary Tecplot file. Write it from Tecplot as ASCII.",
    b'"TOB': "This is a binary file of a Campbell logger. Convert it to TOA5, as CardConvert does.",
}
_BINARY_SUFFIXES = {".xlsx", ".xlsm", ".npz", ".npy", ".h5", ".hdf5", ".nc", ".nc4", ".mat", ".parquet", ".tdms"}
_BINARY_SUFFIXES |= {".tif", ".tiff", ".png", ".mp4", ".mov", ".avi", ".mkv"}


def read_file(path: Path, request: Request) -> list[Measurements]:
    with reading(path), ignoring():  # the libraries warn of styles and attributes that they drop
        found = _function(_reader_name(path))(path, request)
        found = from_pixels(found, request) if isinstance(found, Pixels) else found
    return [replace(data, sources=(str(path),)) for data in found]


def pixels_of(path: Path, request: Request) -> Pixels | None:
    """The image or the bare matrix that the file is, if it is one."""
    with reading(path):
        name = _MATRICES.get(name := _reader_name(path), name)
        is_wanted = ".open_" in name or request.is_picture and name.startswith(("arrays", "hdf5", "netcdf", "matlab"))
        found = _function(name)(path, request) if is_wanted else None
    return found if isinstance(found, Pixels) else None


def _function(name: str) -> Callable[[Path, Request], Any]:
    module, function = name.split(".")
    return getattr(importlib.import_module(f"pdeready.files.readers.{module}"), function)


def _reader_name(path: Path) -> str:
    with open(path, "rb") as file:
        start = file.read(4104)
    suffix = path.suffix.lower()
    if not start:
        raise InputError("The file is empty. Save or export it again.")
    if any(start.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048, 4096)):
        return "hdf5.read_hdf5"
    for signatures, name in _SIGNATURES.items():
        if start.startswith(signatures) and 0 in start:  # a header of text may begin with PAR1 too
            return name
    if start.startswith(b"BM") and start[6:10] == bytes(4):
        return "images.open_picture"
    if start[4:8] == b"ftyp" and 0 in start[:4] or (start[:4], start[8:12]) == (b"RIFF", b"AVI "):
        return "video.open_video"
    if start[124:128] in (b"\x00\x01IM", b"\x01\x00MI") or (suffix == ".mat" and 0 in start[:4]):
        return "matlab.read_matlab"
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        if any(member.endswith(".npy") for member in members):
            return "arrays.read_npz"
        if "[Content_Types].xml" not in members:
            raise InputError("This archive is neither npz nor xlsx. Unpack it, or save the table as xlsx or CSV.")
        return "excel.read_excel"
    for signature, refusal in _REFUSALS.items():
        if start.startswith(signature):
            raise InputError(refusal)
    if suffix in _BINARY_SUFFIXES and (suffix != ".mat" or 0 in start):
        raise ValueError(f"it does not begin as {suffix} files do")
    return "text.read_text"
