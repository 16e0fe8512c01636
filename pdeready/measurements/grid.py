"""A film: fields on a dense grid in a plane or a volume, in the number type that they came in."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pdeready.measurements.calibration import Calibration, calibration_of, true_background
from pdeready.measurements.frames import Frames, StoredFrames, picked, spans


@dataclass(frozen=True, eq=False)
class Grid:
    """The values are as the camera wrote them: `(values - background) / (flat - background)` is left to the estimator.

    Attributes:
        axes: Rising float64 coordinates, in the order of the fields' axes. Time, "t", is the first.
        fields: By name. A value that is not finite is missing.
        mask: Shaped like a frame, and true inside the sample.
        flat, background: By field, shaped like a frame: a picture of an even sample, and one of no sample.
        source_order: The axes in the order that the source had them, each with the indices of its entries in the
            order that they had there. It sets the order of the flattened points, and may be empty.
        notes: On a background picture that was replaced before a crop.
    """

    axes: dict[str, np.ndarray]
    fields: dict[str, Frames]
    mask: np.ndarray | None = None
    flat: dict[str, np.ndarray] = field(default_factory=dict)
    background: dict[str, np.ndarray] = field(default_factory=dict)
    source_order: dict[str, np.ndarray] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def is_stored(self) -> bool:
        """Whether some frames are still in their files."""
        return any(isinstance(frames, StoredFrames) for frames in self.fields.values())

    def calibration(self, name: str) -> Calibration:
        """A field's background, its gain, and notes. The true values are `(values - background) / gain`.

        Each map is shaped like a frame, or None. The gain has a mean of 1 inside the mask, and is NaN where the flat is
        not above the background.
        """
        return self._calibrations[name]

    @cached_property
    def _calibrations(self) -> dict[str, Calibration]:
        backgrounds, notes = self._backgrounds
        return {
            name: calibration_of(backgrounds.get(name), self.flat.get(name), self.mask, notes) for name in self.fields
        }

    @cached_property
    def _backgrounds(self) -> tuple[dict[str, np.ndarray], tuple[str, ...]]:
        found = {name: true_background(self.fields[name], each, self.mask) for name, each in self.background.items()}
        notes = self.notes + tuple(note for _, note in found.values() if note)
        return {name: background for name, (background, _) in found.items()}, notes

    def corrected(self, name: str, span: slice) -> np.ndarray:
        """Some frames of a field, with the background and the gain applied, and NaN outside the mask."""
        background, gain, _ = self.calibration(name)
        values = self.fields[name][span]
        values = values if background is None else values - background
        values = values if gain is None else values / gain
        return values if self.mask is None else np.where(self.mask, values, np.float32("nan"))

    def measured(self, span: slice) -> np.ndarray:
        """Where, in some frames, any field has a value."""
        return np.logical_or.reduce([np.isfinite(self.corrected(name, span)) for name in self.fields])

    @cached_property
    def count(self) -> int:
        """The number of points at which any field has a value."""
        if not (self.flat or self.background) and any(each.dtype.kind in "iu" for each in self.fields.values()):
            return self.cells
        return sum(int(np.count_nonzero(self.measured(span))) for span in spans(self.shape))

    @property
    def cells(self) -> int:
        """The number of points inside the mask, with or without a value. No frame is read."""
        return math.prod(self.shape) if self.mask is None else self.shape[0] * int(np.count_nonzero(self.mask))

    def copied(self) -> "Grid":
        """With values that do not change when the user's arrays do."""
        return replace(self, fields={name: _copy(np.asarray(frames)) for name, frames in self.fields.items()})

    def cropped(self, kept: Mapping[str, np.ndarray]) -> "Grid":
        """The entries at these rising indices of each axis."""
        picks = [kept[name] for name in self.axes]
        backgrounds, notes = self._backgrounds  # a small crop could not show that a picture is no background
        order = {name: own[np.isin(own, kept[name])] for name, own in self.source_order.items()}
        return replace(
            self,
            axes={name: values[kept[name]] for name, values in self.axes.items()},
            fields={name: picked(frames, picks) for name, frames in self.fields.items()},
            mask=None if self.mask is None else picked(self.mask, picks[1:]),
            flat={name: picked(each, picks[1:]) for name, each in self.flat.items()},
            background={name: picked(each, picks[1:]) for name, each in backgrounds.items()},
            notes=notes,
            source_order={name: np.searchsorted(kept[name], own) for name, own in order.items()},
        )


def _copy(frames: np.ndarray) -> np.ndarray:
    """A steady input stays one frame."""
    return frames.copy("K") if frames.strides[0] else np.broadcast_to(frames[0].copy(), frames.shape)
