"""What all files of arrays share, and NumPy's own files."""

import math
import zipfile
from collections.abc import Sequence
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import IO, Any

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.grids.meaning import from_arrays
from pdeready.files.grids.pixels import Pixels
from pdeready.files.grids.stacks import Labels
from pdeready.files.grids.variable import Variable, Variables
from pdeready.files.request import Request
from pdeready.files.roles import listed, quoted
from pdeready.files.runs import names_runs
from pdeready.files.stored import is_large, raw_frames, stored
from pdeready.files.tables.meaning import from_table
from pdeready.files.tables.parsing import MAX_COLUMNS
from pdeready.files.tables.table import Table
from pdeready.measurements import Measurements
from pdeready.measurements.frames import mapped
from pdeready.measurements.limits import MAX_NUMBERS, check_size
from pdeready.measurements.names import leaf, space_likeness, time_likeness

NUMERIC = "iufcmM"  # kinds of dtype
_NAMELESS = "arr_0"  # as NumPy calls an array that was saved with no name
_BEST_COMPRESSION = 2000  # deflate reaches about 1,000 to 1
_DEEPEST_CHUNK = 128  # frames


def check_claim(name: str, shape: Sequence[int], stored_bytes: int, part: tuple = ()) -> None:
    """Refuse an array that is past the limit, or far larger than its bytes in the file could hold.

    With `part`, an index into the array, only that part must be within the limit.
    """
    count = math.prod(map(int, shape))
    skipped = math.prod(length for length, index in zip(shape, part, strict=False) if isinstance(index, int))
    check_size(f"{name!r}, of shape {tuple(shape)},", count // max(skipped, 1))
    if count > 1_000_000 + _BEST_COMPRESSION * stored_bytes:
        raise InputError(
            f"{name!r} claims {count:,} values, but the file holds only {stored_bytes:,} bytes for it. "
            "It is damaged or unfinished: save it again."
        )


def has_frames(shape: tuple[int, ...], dtype: np.dtype, chunks: Sequence[int] | None, stored_bytes: int) -> bool:
    """Whether an array is worth leaving in its file, and a few of its frames can be read without many others."""
    is_whole = math.prod(shape) <= _BEST_COMPRESSION * stored_bytes
    is_framed = len(shape) > 2 and math.prod(shape[1:]) <= MAX_NUMBERS and (chunks or [1])[0] <= _DEEPEST_CHUNK
    return is_whole and is_framed and dtype.kind in "iuf" and is_large(shape, dtype)


def interpret(variables: Variables, request: Request, labels: Labels | None = None) -> Any:
    """The meaning of a file's arrays: a sample in PDE-READ's layout, one matrix of columns, or axes and fields.

    For a request that `is_picture`, it is the Pixels of the only matrix or stack, if there is one.
    """
    if not variables:
        raise InputError("There are no arrays of numbers. Save the times, positions and values as plain arrays.")
    if request.is_picture:
        pictures = [each for each in variables.values() if len(each.lengths) > 1]
        return Pixels(pictures[0].values()[..., None]) if len(pictures) == 1 else None
    columns = listed("columns", request.columns)
    if {"Train_Inputs", "Train_Targets"} <= variables.keys():
        return _training_sample(variables, columns, request)
    matrices = [name for name, variable in variables.items() if len(variable.shape) == 2]
    # As a solver of ordinary differential equations leaves them: the times, and a matrix with all the states.
    are_states = request.roles.lacks == "x" and len(variables) > 1 and not any(time_likeness(c) > 1 for c in columns)
    if columns and len(listed("axes", request.roles.axes)) < 3 and not are_states:
        fitting = [name for name in matrices if len(columns) in variables[name].shape]
        if len(fitting) != 1:
            raise InputError(f"{option('columns', *columns)} needs one matrix that wide, but found {quoted(fitting)}.")
        matrix = variables[fitting[0]].read()
        return from_table(Table(columns, list(matrix.T if matrix.shape[1] == len(columns) else matrix)), request)
    if len(variables) == 1 and matrices and (table := _as_table(variables[matrices[0]], request)):
        return from_table(table, request)
    if len(variables) == 1:
        ((name, variable),) = variables.items()
        if len(variable.lengths) < 2:
            raise InputError(f"There is only the array {name!r}, of shape {variable.shape}. Save t, x and u together.")
        variables = {(listed("fields", request.roles.fields) or ["u"])[0] if name == _NAMELESS else name: variable}
    if table := _as_columns(variables, request):
        return from_table(table, request)
    return from_arrays(variables, request, labels=labels)


def _as_columns(variables: Variables, request: Request) -> Table | None:
    """Flat arrays of one length are a table, if they need a table's rules: one for each sensor, or a label of runs."""
    flat = {name: each for name, each in variables.items() if each.lengths}
    if len({each.lengths for each in flat.values()}) != 1 or len(next(iter(flat.values())).lengths) != 1:
        return None
    has_space = request.roles.space or any(space_likeness(leaf(name)) for name in variables)
    is_plain = has_space and not (request.sensors or request.runs or any(map(names_runs, flat)))
    if is_plain or len(set(map(leaf, flat))) < len(flat):
        return None
    check_size("The arrays", sum(each.size for each in flat.values()))
    return Table(list(map(leaf, flat)), [each.values() for each in flat.values()])


def _as_table(matrix: Variable, request: Request) -> Table | None:
    """A lone matrix may have a row for each point, or its axis in the first column, unless both axes are given."""
    is_whole = request.given_along("t") and request.given_along("x") and request.sensors is None
    is_whole = is_whole or len(request.given_along("x")) > 1 and request.roles.lacks == "t"
    if (
        is_whole
        or matrix.dims
        or len(matrix.shape) != 2
        or not matrix.size
        or request.files > 1
        and matrix.shape[1] > 2
    ):
        return None
    values = matrix.read()
    values = values.T if len(values) <= 4 < values.shape[1] and not (request.given or request.roles.axes) else values
    return Table([""] * values.shape[1], list(values.T)) if values.shape[1] <= MAX_COLUMNS else None


def _training_sample(variables: Variables, columns: list[str], request: Request) -> list[Measurements]:
    points, values = variables["Train_Inputs"].read(), variables["Train_Targets"].read()
    if points.ndim != 2 or not 2 <= points.shape[1] <= 4 or values.size != len(points):
        raise InputError("Train_Inputs must have a row (t, x) for each of Train_Targets. Make the sample again.")
    headers = columns or [*"txyz"[: points.shape[1]], "u"]
    if len(headers) != points.shape[1] + 1:
        raise InputError(f"{option('columns', *columns)} must name the {points.shape[1]} inputs and the target.")
    held_back = math.prod(variables["Test_Targets"].shape) if "Test_Targets" in variables else 0
    notes = [f"These are the training points. The file's {held_back:,} test points were not read."] * bool(held_back)
    arrays = dict(zip(headers, map(Variable.of, [*points.T, values]), strict=True))
    return from_arrays(arrays, request, notes)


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
            return stored([path], shape, dtype, partial(raw_frames, raw.tell(), shape, dtype))
    check_size(f"The array, of shape {shape},", math.prod(shape))
    return np.load(path, allow_pickle=False)


def read_npz(path: Path, request: Request) -> list[Measurements]:
    variables: Variables = {}
    with zipfile.ZipFile(path) as archive:

        def read(member: zipfile.ZipInfo, shape: tuple[int, ...]) -> np.ndarray:
            check_claim(member.filename.removesuffix(".npy"), shape, min(member.compress_size, path.stat().st_size))
            with archive.open(member) as raw:
                array = np.lib.format.read_array(raw, allow_pickle=False)
                if raw.read(1):  # at its end, the member's checksum is verified
                    raise ValueError(f"{member.filename} is longer than its header says")
            return array

        for member in archive.infolist():
            if not member.filename.endswith(".npy"):
                continue
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as raw:
                shape, _, dtype = _read_header(name, raw, member.file_size)
            if dtype.names and not dtype.hasobject:
                variables |= members(name, read(member, shape))
            elif dtype.kind in NUMERIC or dtype.kind == "b" and request.is_picture:
                variables[name] = Variable(shape, partial(read, member, shape), is_dated=dtype.kind in "mM")
        return interpret(variables, request)


def _read_header(name: str, raw: IO[bytes], size: int) -> tuple[tuple[int, ...], bool, np.dtype]:
    is_first_version = np.lib.format.read_magic(raw) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
    shape, is_fortran, dtype = read(raw)
    if not dtype.hasobject and math.prod(shape) * dtype.itemsize > size:
        raise ValueError(f"{name!r} claims the shape {shape}, which its {size:,} bytes cannot hold")
    return shape, is_fortran, dtype
