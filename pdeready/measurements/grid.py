"""A film: fields on a dense grid in a plane or a volume, in the number type that they came in."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np


class Frames(Protocol):
    """An array with time along its first axis, which may still be in its file."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype: ...

    def __getitem__(self, index: Any, /) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class Grid:
    """The values are as the camera wrote them: `(values - background) / (flat - background)` is left to the estimator.

    Attributes:
        axes: Rising float64 coordinates, in the order of the fields' axes. Time, "t", is the first.
        fields: By name. A value that is not finite is missing.
        mask: Shaped like a frame, and true inside the sample.
        flat, background: By field, shaped like a frame: a picture of an even sample, and one of no sample.
    """

    axes: dict[str, np.ndarray]
    fields: dict[str, Frames]
    mask: np.ndarray | None = None
    flat: dict[str, np.ndarray] = field(default_factory=dict)
    background: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))
