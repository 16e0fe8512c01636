"""Arrays with time along their first axis, in memory or still in their files, and views that read nothing."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from pdeready.measurements.limits import check_size

_AT_ONCE = 2_000_000  # values in a block of frames


class Frames(Protocol):
    """An array with time along its first axis, which may still be in its file."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype: ...

    def __getitem__(self, index: Any, /) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class StoredFrames:
    """Frames that are read only when they are indexed, and are not kept.

    Attributes:
        read: Yields the frames of these numbers.
        paths: The files that it reads.
    """

    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[Sequence[int]], Iterable[np.ndarray]]
    paths: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any, /) -> np.ndarray:
        first, *rest = index if isinstance(index, tuple) else (index,)
        numbers = np.arange(len(self))[first]
        block = np.empty((numbers.size, *self.shape[1:]), self.dtype)
        for k, frame in enumerate(self.read(numbers.ravel().tolist()) if numbers.size else ()):
            block[k] = frame
        return block[slice(None) if numbers.ndim else 0, *rest]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        check_size(f"An array of shape {self.shape}", self.size)
        return np.asarray(self[:], dtype)


def as_stored(frames: Any) -> StoredFrames:
    """So that an array too is gone through a few frames at a time."""
    if isinstance(frames, StoredFrames):
        return frames
    return StoredFrames(frames.shape, frames.dtype, partial(map, frames.__getitem__))


def spans(shape: Sequence[int]) -> Iterator[slice]:
    """All the frames, a few at a time."""
    step = max(_AT_ONCE // max(math.prod(shape[1:]), 1), 1)
    return (slice(start, start + step) for start in range(0, shape[0], step))


def sampled(frames: Frames, most: int = 8) -> np.ndarray:
    """A few frames, from the first to the last."""
    return frames[np.unique(np.linspace(0, frames.shape[0] - 1, most).round().astype(int))]


def mapped(frames: Any, function: Callable[[np.ndarray], np.ndarray]) -> Any:
    """`function` takes a block of frames, and treats each alike."""
    if not isinstance(frames, StoredFrames):
        return function(frames)
    none = function(frames[:0])
    read = partial(_each, function, frames.read)
    return StoredFrames((len(frames), *none.shape[1:]), none.dtype, read, frames.paths)


def picked(frames: Any, picks: Sequence[np.ndarray]) -> Any:
    """The entries at these indices along each axis. Runs of neighbours, in either direction, give a view."""
    if isinstance(frames, StoredFrames):
        read = partial(_renumbered, picks[0], frames.read)
        frames = replace(frames, shape=(len(picks[0]), *frames.shape[1:]), read=read)
        return mapped(frames, partial(_taken, picks=picks[1:]))
    return _taken(frames, picks)


def _taken(array: np.ndarray, picks: Sequence[np.ndarray]) -> np.ndarray:
    for axis, pick in enumerate(picks, array.ndim - len(picks)):
        step = -1 if pick[-1] < pick[0] else 1
        end = pick[-1] + step
        run = slice(pick[0], end if end >= 0 else None, step)
        array = array[*[slice(None)] * axis, run if (np.diff(pick) == step).all() else pick]
    return array


def _each(function: Callable, read: Callable, numbers: Sequence[int]) -> Iterator[np.ndarray]:
    return (function(frame[None])[0] for frame in read(numbers))


def _renumbered(pick: np.ndarray, read: Callable, numbers: Sequence[int]) -> Iterable[np.ndarray]:
    return read(pick[list(numbers)].tolist())
