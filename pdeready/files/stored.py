"""Frames that stay in their files, and what to say when a file cannot be read, now or later."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pdeready.errors import InputError
from pdeready.measurements.frames import StoredFrames, spans
from pdeready.measurements.limits import check_size

HELD_BYTES = 32_000_000  # a film up to this size is read at once, and no longer needs its file

FrameReader = Callable[[Path, Sequence[int]], Iterable[np.ndarray]]


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Whatever goes wrong becomes an InputError that names the file."""
    try:
        with np.errstate(all="ignore"):  # any cell may be infinite
            yield
    except InputError as error:
        is_named = str(error).startswith((str(path), os.path.realpath(path)))
        error.args = (str(error) if is_named else f"{path}: {error}",)
        raise error from None
    except FileNotFoundError:
        raise InputError(f"{path} no longer exists. A large film is read from its files, so keep them.") from None
    except PermissionError:
        raise InputError(f"{path} cannot be read: permission denied. Close it, or check its rights.") from None
    except MemoryError:
        raise InputError(f"{path} needs more memory than there is. Keep a part of the data.") from None
    except ImportError:
        raise
    except Exception as error:  # on damaged bytes, the libraries raise errors of every kind
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path} is damaged or cut short ({cause}). Restore it, or save it again.") from error


def is_large(shape: Sequence[int], dtype: np.dtype) -> bool:
    return math.prod(shape) * dtype.itemsize > HELD_BYTES


def stored(paths: Sequence[Path], shape: tuple[int, ...], dtype: np.dtype, read: FrameReader) -> Any:
    """The frames of one file, or of a file for each frame: an array if they are few, and otherwise StoredFrames."""
    check_size(f"A frame of shape {shape[1:]}", math.prod(shape[1:]))
    files = [(Path(os.path.realpath(path)), _version(path)) for path in paths]
    frames = StoredFrames(shape, dtype, partial(_checked, files, read), tuple(str(path) for path, _ in files))
    return frames if is_large(shape, dtype) else frames[:]


def _version(path: Path) -> tuple[int, int]:
    return (status := path.stat()).st_size, status.st_mtime_ns


def _checked(files: Sequence[tuple[Path, Any]], read: FrameReader, numbers: Sequence[int]) -> Iterator[np.ndarray]:
    for (path, version), own in [(files[0], numbers)] if len(files) == 1 else [(files[k], [0]) for k in numbers]:
        with reading(path):
            if _version(path) != version:
                raise InputError("The file has changed since it was loaded. Load it again.")
            for _, frame in zip(own, read(path, own), strict=True):
                yield frame


def raw_frames(offset: int, shape: tuple[int, ...], dtype: np.dtype, path: Path, numbers: Sequence[int]) -> Iterator:
    """Frames that lie end to end from `offset`. A memory map would keep each one resident."""
    with open(path, "rb") as file:
        for k in numbers:
            file.seek(offset + k * (size := math.prod(shape[1:]) * dtype.itemsize))
            yield np.frombuffer(file.read(size), dtype).reshape(shape[1:])


def in_runs(read: Callable[[tuple], np.ndarray], shape: tuple[int, ...], numbers: Sequence[int]) -> Iterator:
    """Frames from a reader of slices, which is asked for neighbours together, since they may share a chunk."""
    for run in np.split(np.array(numbers), np.flatnonzero(np.diff(numbers) != 1) + 1):
        for span in spans((len(run), *shape[1:])):
            yield from read((slice(run[span][0], run[span][-1] + 1),))


def check_not_source(path: Path, films: Iterable[Any]) -> None:
    """Refuse to replace a file that frames are still read from."""
    sources = (source for frames in films if isinstance(frames, StoredFrames) for source in frames.paths)
    if path.exists() and any(os.path.exists(source) and path.samefile(source) for source in sources):
        raise InputError(f"Cannot write {path}: the film's frames are read from that file. Choose another name.")
