"""A named array that is read only if it is needed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pdeready.measurements.frames import StoredFrames, mapped


@dataclass(frozen=True, eq=False)
class Variable:
    shape: tuple[int, ...]
    read: Callable[[tuple], np.ndarray]  # takes an index with an entry for each axis
    dims: tuple[str, ...] = ()  # the names of its axes, where the source has them
    is_axis: bool = False  # the source declares it a coordinate
    kind: str = "f"  # of its dtype
    frames: StoredFrames | None = None  # the same values, if they are many and can be left in their file

    @classmethod
    def of(cls, array: Any, dims: tuple[str, ...] = (), is_axis: bool = False) -> "Variable":
        """From an array or StoredFrames."""
        frames = array if isinstance(array, StoredFrames) else None
        return cls(array.shape, lambda index: np.asarray(array)[index], dims, is_axis, array.dtype.kind, frames)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def values(self) -> np.ndarray:
        return np.asarray(self.read((slice(None),) * len(self.shape)))

    def lies_along(self, dims: tuple[str, ...]) -> bool:
        """Whether each of its axes is a different one of these."""
        return len(set(self.dims).intersection(dims)) == len(self.shape)

    def at(self, axis: int, k: int) -> "Variable":
        """The part at one index along an axis."""
        return replace(
            self,
            shape=self.shape[:axis] + self.shape[axis + 1 :],
            dims=self.dims[:axis] + self.dims[axis + 1 :],
            read=lambda index: self.read((*index[:axis], k, *index[axis:])),
            frames=mapped(self.frames, partial(np.take, indices=k, axis=axis)) if axis and self.frames else None,
        )

    def squeezed(self) -> "Variable":
        return self.at(self.shape.index(1), 0).squeezed() if 1 in self.shape else self


Variables = dict[str, Variable]
