"""Nested values in an HDF5 file, with no pickle: arrays as datasets, and all else as one JSON document.

The dataset `contents` holds the JSON. In it, {"$array": path, "crc32": n} stands for the dataset at that path.
{"$frames": path} stands for a film, whose frames each have a checksum of HDF5's own.
The root's attributes are `format`, `format_version` and the `crc32` of the JSON.
"""

import io
import itertools
import json
import os
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

import h5py
import numpy as np

from pdeready.errors import InputError
from pdeready.files.stored import check_not_source, stored
from pdeready.measurements.frames import StoredFrames, spans
from pdeready.runtime.atomic import atomic_path, checked_path

# What h5py, json and NumPy raise on a damaged file.
DAMAGE = (OSError, RuntimeError, ValueError, TypeError, LookupError, AttributeError, OverflowError)


def write_archive(path: str | os.PathLike[str], kind: str, version: int, tree: Mapping[str, Any]) -> None:
    """Write mappings with text keys, sequences, arrays, StoredFrames, numbers, text and None, atomically."""
    arrays: dict[str, Any] = {}
    contents = json.dumps(_without_arrays(tree, "arrays", arrays)).encode()
    check_not_source(checked_path(path), arrays.values())
    # From the layout v108 on, HDF5's own structures have checksums.
    with atomic_path(path) as new, _Output(new, "w+") as raw, h5py.File(raw, "w", libver=("v108", "v110")) as file:
        file.attrs.update(format=np.bytes_(kind), format_version=version, crc32=zlib.crc32(contents))
        file["contents"] = np.bytes_(contents)
        for name, array in arrays.items():
            if not isinstance(array, StoredFrames):
                file[name] = array
                continue
            frames = file.create_dataset(name, array.shape, array.dtype, chunks=(1, *array.shape[1:]), fletcher32=True)
            for span in itertools.takewhile(lambda _: not raw.error, spans(array.shape)):
                frames[span] = array[span]


class _Output(io.FileIO):
    """Raises a failed write only as it closes. Told of a full disk, HDF5 would swallow the error, or crash later."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        with self._deferring():
            while rest:
                rest = rest[super().write(rest) :]
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        with self._deferring():
            super().truncate(size)
        return size or 0

    def __exit__(self, *_: Any) -> None:
        self.close()
        if self.error:
            raise self.error

    @contextmanager
    def _deferring(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.error = OSError(error.errno, error.strerror)  # with no traceback, which would keep HDF5's buffer


def _without_arrays(value: Any, place: str, arrays: dict[str, Any]) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_arrays(item, f"{place}/{_link_name(key)}", arrays) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_arrays(item, f"{place}/{number}", arrays) for number, item in enumerate(value)]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, StoredFrames):
        arrays[place] = value
        return {"$frames": place}
    if not hasattr(value, "__array__"):
        return value
    array = np.asarray(value)
    is_text = array.dtype.kind == "U"
    arrays[place] = np.asarray(np.char.encode(array, "utf-8")) if is_text else array
    return {"$array": place, "crc32": zlib.crc32(arrays[place].tobytes())} | ({"text": True} if is_text else {})


def _link_name(key: str) -> str:
    return quote(key, safe="").replace(".", "%2E") or "%"


@contextmanager
def open_hdf5(path: Path) -> Iterator[h5py.File]:
    """Read through a Python file, which needs no lock and cannot conflict with the caller's own open handles."""
    with open(path, "rb") as raw, h5py.File(raw, "r") as file:
        yield file


def read_archive(path: str | os.PathLike[str], kind: str, version: int) -> dict[str, Any]:
    """The tree that was written, with tuples for its sequences. `version` is the newest that the caller reads."""
    place = checked_path(path)
    if not os.path.isfile(place):
        problem = "is not a file" if os.path.exists(place) else "does not exist"
        raise InputError(f"{path} {problem}. Give the path of a saved {kind}.")
    try:
        with open_hdf5(place) as file:
            _check_format(path, file.attrs, kind, version)
            datasets = _datasets(file)
            contents = bytes(datasets["contents"][()])
            if zlib.crc32(contents) != file.attrs["crc32"]:
                raise ValueError("its contents fail their checksum")
            return _with_arrays(json.loads(contents), datasets, place)
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"{path} cannot be read: permission denied. Check the file's permissions.") from None
    except DAMAGE as error:
        raise damaged(path, kind, error) from None


def is_archive(path: str | os.PathLike[str], kind: str) -> bool:
    """Whether the file says that it is of this kind. Its contents are not checked."""
    if (place := checked_path(path)).is_file():
        with suppress(*DAMAGE), open_hdf5(place) as file:
            return file.attrs.get("format") in (kind, kind.encode())
    return False


def damaged(path: str | os.PathLike[str], kind: str, error: Exception) -> InputError:
    return InputError(f"{path} is damaged, or is no saved {kind} ({error}). Restore it from a copy, or make it again.")


def _check_format(path: str | os.PathLike[str], attributes: Mapping[str, Any], kind: str, version: int) -> None:
    if attributes.get("format") not in (kind, kind.encode()):
        raise InputError(f"{path} is no saved {kind}. If it holds measurements, read it with pdeready.load.")
    found = int(attributes["format_version"])
    if found > version:
        raise InputError(
            f"{path} has format version {found}, which is newer than this pdeready reads (version {version}). "
            "Upgrade pdeready."
        )


def _datasets(file: h5py.File) -> dict[str, h5py.Dataset]:
    """The datasets whose bytes are all in this file, so that a small file cannot ask for much memory."""
    names: list[str] = []
    file.visit(names.append)  # which follows no link out of the file
    found = {name: item for name in names if isinstance(item := file[name], h5py.Dataset)}
    if sum(item.nbytes for item in found.values()) > file.id.get_filesize():
        raise ValueError("it claims more data than it holds")
    return {name: item for name, item in found.items() if not (item.external or item.is_virtual)}


def _with_arrays(value: Any, datasets: dict[str, h5py.Dataset], path: Path) -> Any:
    if isinstance(value, list):
        return tuple(_with_arrays(item, datasets, path) for item in value)
    if not isinstance(value, dict):
        return value
    if "$frames" in value:
        frames = datasets.pop(value["$frames"])
        return stored([path], frames.shape, frames.dtype, partial(_frames, frames.name))
    if "$array" not in value:
        return {key: _with_arrays(item, datasets, path) for key, item in value.items()}
    array = datasets.pop(value["$array"])[...]
    if zlib.crc32(array.tobytes()) != value["crc32"]:
        raise ValueError(f"{value['$array']} fails its checksum")
    return np.asarray(np.char.decode(array, "utf-8"), str) if value.get("text") else array


def _frames(name: str, path: Path, numbers: Sequence[int]) -> Iterator[np.ndarray]:
    with open_hdf5(path) as file:
        yield from map(file[name].__getitem__, numbers)
