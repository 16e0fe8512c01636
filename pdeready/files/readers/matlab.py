"""MATLAB files up to version 7. Version 7.3 is HDF5."""

import io
import math
import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from pdeready.errors import InputError
from pdeready.files.grids.variable import Variable
from pdeready.files.readers.arrays import NUMERIC, interpret
from pdeready.files.request import Request
from pdeready.files.tables.meaning import from_table
from pdeready.files.tables.reshaping import on_one_clock
from pdeready.measurements import Measurements
from pdeready.measurements.limits import MAX_NUMBERS, check_size

# From MathWorks' "MAT-File Format": the types of data elements, and the classes of arrays.
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_CELL, _STRUCT, _NUMBER_CLASSES = 1, 2, range(6, 16)
_IS_COMPLEX, _IS_LOGICAL = 0x800, 0x200
_MAX_BYTES = 8 * MAX_NUMBERS


def read_matlab(path: Path, request: Request) -> list[Measurements]:
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"The file is past the limit of {_MAX_BYTES:,} bytes. Save only the arrays that are needed.")
    contents = memoryview(path.read_bytes())
    loaded = loadmat(io.BytesIO(contents if 0 in contents[:4] else _sound_arrays(contents)))  # version 4 has no header
    arrays = {name: array for key, value in loaded.items() for name, array in _flattened(key, value)}
    signals = [name.split("/")[1] for name in arrays if re.fullmatch(r"/\w+/signals/values", name)]
    if request.time or not signals or not all(f"/{name}/time" in arrays for name in signals):
        return interpret({name: Variable.of(array) for name, array in arrays.items()}, request)
    channels = []  # of Simulink's "structure with time", in which each signal has its own times
    for name in signals:
        values, times = arrays[f"/{name}/signals/values"], arrays[f"/{name}/time"].ravel().astype(float)
        # Time runs down a matrix, but along the last axis of anything larger.
        columns = values.reshape(-1, len(times)) if values.ndim > 2 else values.reshape(len(times), -1).T
        channels += [(times, f"{name}_{k}" if len(columns) > 1 else name, own) for k, own in enumerate(columns, 1)]
    return from_table(on_one_clock("time", *zip(*channels, strict=True)), request)


def _flattened(name: str, value: object) -> Iterator[tuple[str, np.ndarray]]:
    """A struct is a group. Cells, and structs in an array, go to groups by their numbers, as in `/2/name`."""
    if not isinstance(value, np.ndarray) or name.startswith("__"):
        return
    if value.dtype.kind in NUMERIC and value.size:
        yield name, value
    for k, item in enumerate(value.ravel("F") if value.dtype.hasobject else (), 1):
        own = f"/{k}/{name.lstrip('/')}" if value.size > 1 else name
        for key in value.dtype.names or [None]:
            yield from _flattened(f"/{own.lstrip('/')}/{key}", item[key]) if key else _flattened(own, item)


def _sound_arrays(contents: memoryview) -> bytes:
    """The file again, unpacked, with only its numbers, cells and structs, each checked.

    SciPy's reader trusts the types and sizes that a file states, and a wrong one can crash the process.
    """
    order = "<" if contents[126:128] == b"IM" else ">"
    kept: list[bytes | memoryview] = [contents[:128]]
    room = _MAX_BYTES
    for kind, body in _elements(contents[128:], order):
        if kind == _COMPRESSED:
            (size,) = struct.unpack_from(order + "I", zlib.decompressobj().decompress(body[:4096], 8), 4)
            if size > room:
                raise InputError(f"The arrays unpack to more than {_MAX_BYTES:,} bytes, the limit. Save fewer.")
            unpacker = zlib.decompressobj()
            kind, body = next(_elements(memoryview(unpacker.decompress(body, size + 16)), order))
            if not unpacker.eof:
                raise ValueError("an array does not end where it should")
        if kind != _MATRIX:
            raise ValueError("it holds something that is no array")
        if parts := _checked(body, order):
            room -= len(body)
            kept += parts
    return b"".join(kept)


def _checked(matrix: memoryview, order: str, depth: int = 0) -> list[bytes | memoryview]:
    """A matrix element as pieces to write, or none if it is of no use: text, objects and the like."""
    parts = list(_elements(matrix, order))
    if not parts or len(parts[0][1]) != 8:
        return []
    (flags,) = struct.unpack_from(order + "I", parts[0][1])
    is_number = flags & 0xFF in _NUMBER_CLASSES and not flags & _IS_LOGICAL
    if not is_number and (flags & 0xFF not in (_CELL, _STRUCT) or depth > 8):
        return []
    shape = np.frombuffer(parts[1][1], order + "i4").tolist()
    if is_number:
        check_size(f"{bytes(parts[2][1]).decode('latin-1')!r}, of shape {tuple(shape)},", math.prod(shape))
        if len(parts) != 4 + bool(flags & _IS_COMPLEX) or any(kind not in _NUMBER_TYPES for kind, _ in parts[3:]):
            raise ValueError("an array's values are not of a known type")
        return [struct.pack(order + "II", _MATRIX, len(matrix)), matrix]
    head = 5 if flags & 0xFF == _STRUCT else 3  # flags, shape and name; and the length and names of a struct's fields
    width = len(parts[4][1]) / (struct.unpack(order + "i", parts[3][1])[0] or 1) if head == 5 else 1
    if not width or len(parts[head:]) != width * math.prod(shape):
        return []
    pieces: list[bytes | memoryview] = []
    for kind, body in parts[:head]:
        pieces += [struct.pack(order + "II", kind, len(body)), body, bytes(-len(body) % 8)]
    for _, body in parts[head:]:
        pieces += _checked(body, order, depth + 1) or [struct.pack(order + "II", _MATRIX, 0)]
    return [struct.pack(order + "II", _MATRIX, sum(map(len, pieces))), *pieces]


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        start, step = at + 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind >> 16:  # four bytes or fewer sit within the tag
            kind, size, start, step = kind & 0xFFFF, kind >> 16, at + 4, 8
        if start + size > min(len(data), at + step):
            raise ValueError("an array claims more bytes than there are")
        yield kind, data[start : start + size]
        at += step
