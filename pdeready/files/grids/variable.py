"""A named array that is read only if it is needed."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdeready.measurements.frames import StoredFrames, mapped
from pdeready.measurements.shapes import long_axes


@dataclass(frozen=True)
class Variable:
    """
    Attributes:
        dims: The names of its axes, where the source has them.
        is_axis: Whether the source declares it a coordinate.
        is_dated: Whether it holds timestamps.
        part: Reads a part, by NumPy's indices, where the source can do so without reading all.
        origin: Its first name, if it is only a link to another variable.
        frames: The same values, of shape `lengths`, if they are many and can be left in their file.
    """

    shape: tuple[int, ...]
    read: Callable[[], np.ndarray]
    dims: tuple[str, ...] | None = None
    is_axis: bool = False
    is_dated: bool = False
    part: Callable[[tuple], np.ndarray] | None = None
    origin: str | None = None
    frames: StoredFrames | None = None

    @classmethod
    def of(cls, array: Any, dims: tuple[str, ...] | None = None, is_axis: bool = False) -> "Variable":
        """From an array or StoredFrames."""
        return cls(array.shape, lambda: np.asarray(array), dims, is_axis, array.dtype.kind in "mM").with_frames(array)

    def with_frames(self, frames: Any) -> "Variable":
        if not isinstance(frames, StoredFrames) or len(frames) == 1:
            return self
        short = tuple(k for k, length in enumerate(frames.shape) if length == 1)
        return replace(self, frames=mapped(frames, functools.partial(np.squeeze, axis=short)))

    def values(self) -> np.ndarray:
        return self.read().reshape(self.lengths)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def lengths(self) -> tuple[int, ...]:
        return long_axes(self.shape)

    @property
    def long_dims(self) -> tuple[str, ...]:
        return tuple(dim for dim, length in zip(self.dims or (), self.shape, strict=False) if length != 1)

    def length(self, dim: str) -> int:
        return self.shape[(self.dims or ()).index(dim)]

    def slices(self, dim: str, indices: Sequence[int]) -> list["Variable"]:
        """The variable at each index along one of its dimensions; itself each time, if it lacks that dimension."""
        if self.dims is None or dim not in self.dims:
            return [self] * len(indices)
        axis, whole = self.dims.index(dim), functools.cache(self.read)
        part = self.part or (lambda index: whole()[index])
        shape, dims = self.shape[:axis] + self.shape[axis + 1 :], self.dims[:axis] + self.dims[axis + 1 :]
        reads = [functools.partial(part, (*[slice(None)] * axis, k)) for k in indices]
        parts = [replace(self, shape=shape, dims=dims, read=read, part=None, frames=None) for read in reads]
        if self.frames is None or dim not in self.long_dims[1:]:
            return parts
        takes = (functools.partial(np.take, indices=k, axis=self.long_dims.index(dim)) for k in indices)
        return [each.with_frames(mapped(self.frames, take)) for each, take in zip(parts, takes, strict=True)]


Variables = dict[str, Variable]


def with_unit(name: str, unit: object) -> str:
    return f"{name} ({unit})" if isinstance(unit, str) and unit.strip() else name
