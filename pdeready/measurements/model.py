"""The data model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Measurements:
    """Fields measured at points in time and space. Every array is flat float64, a row for each point.

    Attributes:
        coords: Finite coordinates. Time is named "t" and comes first.
        fields: Real fields, NaN in the rows where that field was not measured.
        inputs: The fields that may appear in terms but get no equation.
        labels: The user's own text for a name, such as "Time (s)" for "t".
        left_out: How many rows were dropped, by reason.
        notes: Sentences on how the source was read.
    """

    coords: dict[str, np.ndarray]
    fields: dict[str, np.ndarray]
    inputs: tuple[str, ...] = ()
    labels: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @classmethod
    def from_points(
        cls, coords: Mapping[str, ArrayLike], fields: Mapping[str, ArrayLike], inputs: Sequence[str] = ()
    ) -> "Measurements":
        flat = [{k: np.asarray(v, float).ravel() for k, v in group.items()} for group in (coords, fields)]
        return cls(flat[0], flat[1], tuple(inputs))

    @classmethod
    def from_grid(
        cls, coords: Mapping[str, ArrayLike], fields: Mapping[str, ArrayLike], inputs: Sequence[str] = ()
    ) -> "Measurements":
        mesh = np.meshgrid(*(np.ravel(axis) for axis in coords.values()), indexing="ij")
        return cls.from_points(dict(zip(coords, mesh, strict=True)), fields, inputs)

    def __len__(self) -> int:
        return len(self.coords["t"])

    def sample(self, points: int, noise: float = 0.0, seed: int = 0) -> "Measurements":
        """Draw rows without replacement and add Gaussian noise of `noise` times each whole field's deviation."""
        rng = np.random.default_rng(seed)
        rows = rng.choice(len(self), points, replace=False)
        fields = {k: v[rows] + noise * np.nanstd(v) * rng.standard_normal(points) for k, v in self.fields.items()}
        return replace(self, coords={k: v[rows] for k, v in self.coords.items()}, fields=fields)
