"""What all files of arrays share, and NumPy's own files."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from operator import itemgetter
from pathlib import Path
from typing import IO, Any

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import quoted
from pdeready.files.grids.meaning import from_arrays
from pdeready.files.grids.pixels import Pixels
from pdeready.files.grids.variable import Variable, Variables
from pdeready.files.matrices import from_cells
from pdeready.files.request import Request
from pdeready.files.stored import is_large, raw_frames, stored
from pdeready.files.tables.parsing import MAX_COLUMNS
from pdeready.files.tables.table import Table
from pdeready.measurements import Measurements
from pdeready.measurements.frames import mapped
from pdeready.measurements.limits import MAX_NUMBERS, check_size
from pdeready.measurements.names import time_likeness

NUMERIC = "iufcmM"  # kinds of dtype
_NAMELESS = "arr_0"  # as NumPy calls an array that was saved with no name
_BEST_COMPRESSION = 2000  # deflate reaches about 1,000 to 1
_DEEPEST_CHUNK = 128  # frames


def checked(name: str, variable: Variable, stored_bytes: int) -> Variable:
    """It refuses to read a part that is past the limit, or an array far larger than its bytes could hold."""

    def read(index: tuple) -> np.ndarray:
        lengths = (length for length, each in zip(variable.shape, index, strict=True) if isinstance(each, slice))
        check_size(f"{name!r}, of shape {variable.shape},", math.prod(lengths))
        if variable.size > 1_000_000 + _BEST_COMPRESSION * stored_bytes:
            raise ValueError(f"{name!r} claims {variable.size:,} values, but has only {stored_bytes:,} bytes")
        return variable.read(index)

    return replace(variable, read=read)


def has_frames(shape: tuple[int, ...], dtype: np.dtype, chunks: Sequence[int] | None, stored_bytes: int) -> bool:
    """Whether an array is worth leaving in its file, and a few of its frames can be read without many others."""
    is_whole = math.prod(shape) <= _BEST_COMPRESSION * stored_bytes
    is_framed = len(shape) > 2 and math.prod(shape[1:]) <= MAX_NUMBERS and (chunks or [1])[0] <= _DEEPEST_CHUNK
    return is_whole and is_framed and dtype.kind in "iuf" and is_large(shape, dtype)


def interpret(variables: Variables, request: Request) -> Any:
    """The meaning of a file's arrays: a sample in PDE-READ's layout, one matrix of columns, or axes and fields.

    For a request that `is_picture`, it is the Pixels of the only matrix or stack, if there is one.
    """
    if not variables:
        raise InputError("There are no arrays of numbers. Save the times, positions and values as plain arrays.")
    grids = {name: own for name, each in variables.items() if len((own := each.squeezed()).shape) > 1}
    if request.is_picture:
        return Pixels(next(iter(grids.values())).values()[..., None]) if len(grids) == 1 else None
    if {"Train_Inputs", "Train_Targets"} <= variables.keys():
        return _training_sample(variables, request)
    matrices, columns = {name: each for name, each in grids.items() if len(each.shape) == 2}, request.columns
    # As a solver of ordinary differential equations leaves them: the times, and a matrix with all the states.
    are_states = request.lacks == "x" and len(variables) > 1 and max(map(time_likeness, columns), default=0) < 2
    if columns and len(request.axes) < 3 and not are_states:
        if len(fitting := [name for name, each in matrices.items() if len(columns) in each.shape]) != 1:
            raise InputError(f"{option('columns', *columns)} needs one matrix that wide, but found {quoted(fitting)}.")
        values = matrices[fitting[0]].values()
        return from_cells(Table(columns, list(values.T if values.shape[1] == len(columns) else values)), request)
    (name, first), *others = [pair for pair in variables.items() if pair[1].size > 1] or variables.items()
    if not others and matrices and first.size and not first.dims and len(request.given) < 2 + bool(request.sensors):
        values = matrices[name].values()
        values = values if len(values) <= 4 < values.shape[1] and not (request.given or request.axes) else values.T
        if len(values) <= MAX_COLUMNS:
            return from_cells(Table([""] * len(values), list(values)), request)
    if not others and name == _NAMELESS:
        variables = {(request.listed("fields") or ["u"])[0]: first}
    return from_arrays(variables, request)


def _training_sample(variables: Variables, request: Request) -> list[Measurements]:
    points, values = variables["Train_Inputs"].values(), variables["Train_Targets"].values().ravel()
    if points.ndim != 2 or not 2 <= points.shape[1] <= 4 or len(values) != len(points):
        raise InputError("Train_Inputs must have a row (t, x) for each of Train_Targets. Make the sample again.")
    if len(headers := request.columns or [*"txyz"[: points.shape[1]], "u"]) != points.shape[1] + 1:
        raise InputError(f"{option('columns', *headers)} must name the {points.shape[1]} inputs and the target.")
    held_back = variables["Test_Targets"].size if "Test_Targets" in variables else 0
    notes = [f"These are the training points. The file's {held_back:,} test points were not read."] * bool(held_back)
    return from_cells(Table(headers, [*points.T, values], notes), request)


def members(name: str, array: np.ndarray) -> Variables:
    """An array as a variable, or each field of a record array as one."""
    parts = {key: array[key] for key in array.dtype.names} if array.dtype.names else {name: array}
    return {key: Variable.of(part) for key, part in parts.items() if part.dtype.kind in NUMERIC}


def read_npy(path: Path, request: Request) -> list[Measurements]:
    return interpret(members(_NAMELESS, _npy_values(path)), request)


def open_npy(path: Path, request: Request) -> Pixels | None:
    values = _npy_values(path)
    return Pixels(mapped(values, itemgetter((..., None))), is_matrix=True) if values.dtype.kind in "biuf" else None


def _npy_values(path: Path) -> Any:
    with open(path, "rb") as raw:
        shape, is_fortran, dtype = _read_header(path.stem, raw, path.stat().st_size)
        if len(shape) > 2 and dtype.kind in "iuf" and not is_fortran and is_large(shape, dtype):
            return stored([path], shape, dtype, functools.partial(raw_frames, raw.tell(), shape, dtype))
    check_size(f"The array, of shape {shape},", math.prod(shape))
    return np.load(path, allow_pickle=False)


def read_npz(path: Path, request: Request) -> list[Measurements]:
    variables = Variables()
    with np.load(path, allow_pickle=False) as file:
        whole = functools.cache(file.__getitem__)
        for member in (each for each in file.zip.infolist() if each.filename.endswith(".npy")):
            with file.zip.open(member) as raw:
                shape, _, dtype = _read_header(name := member.filename.removesuffix(".npy"), raw, member.file_size)
            if dtype.hasobject or dtype.kind not in NUMERIC + "V" + "b" * request.is_picture:
                continue
            check_size(repr(name), math.prod(shape))
            variable = Variable(shape, functools.partial(lambda key, i: whole(key)[i], name), kind=dtype.kind)
            variable = checked(name, variable, min(member.compress_size, path.stat().st_size))
            variables |= members(name, variable.values()) if dtype.kind == "V" else {name: variable}
        return interpret(variables, request)


def _read_header(name: str, raw: IO[bytes], size: int) -> tuple[tuple[int, ...], bool, np.dtype]:
    is_first_version = np.lib.format.read_magic(raw) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
    shape, is_fortran, dtype = read(raw)
    if not dtype.hasobject and math.prod(shape) * dtype.itemsize > size:
        raise ValueError(f"{name!r} claims the shape {shape}, which its {size:,} bytes cannot hold")
    return shape, is_fortran, dtype
