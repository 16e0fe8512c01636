"""The one field of one experiment that a picture is about."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pdeready.errors import InputError
from pdeready.measurements import Measurements
from pdeready.networks.fitted import FittedField
from pdeready.plots.canvas import shortened
from pdeready.results import Result

MOST_POINTS = 60_000  # more would not show

Points = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Subject:
    """A field's fit, and the points at which it was measured (a sample of them, if they are very many)."""

    name: str
    fitted: FittedField
    points: Points
    values: np.ndarray
    labels: dict[str, str]
    where: str  # names the experiment, if there are several

    @classmethod
    def of(cls, result: Result, name: str | None, experiment: int) -> "Subject":
        count = len(result.data)
        if not isinstance(experiment, numbers.Integral) or not 0 <= experiment < count:
            raise InputError(f"experiment must be a whole number from 0 to {count - 1}, not {experiment!r}.")
        data, name = result.data[experiment], next(iter(result.equations)) if name is None else name
        where = f", experiment {experiment + 1} of {count}" if count > 1 else ""
        return cls(name, result.fitted[experiment], *measured(data, name), data.labels, where)

    @property
    def space(self) -> list[str]:
        return list(self.fitted.variables.coordinates[1:])

    def label(self, name: str) -> str:
        return shortened(self.labels.get(name, name))

    def span(self, axis: str, count: int) -> np.ndarray:
        return np.linspace(self.points[axis].min(), self.points[axis].max(), count)

    def quantile(self, axis: str, share: float) -> float:
        """Always a value that was measured at, so that a snapshot shows real data."""
        return float(np.quantile(self.points[axis], share, method="nearest"))

    def held(self, axes: list[str], at: Mapping[str, float] | None) -> dict[str, float]:
        """Where to hold the coordinates that a picture has no room for: as given, or else where most happens."""
        for axis in (at or {}).keys() - set(axes):
            raise InputError(f"at cannot hold {axis!r}. In this picture it can hold {', '.join(axes) or 'nothing'}.")
        return {axis: self.inside(axis, (at or {}).get(axis, self._liveliest(axis))) for axis in axes}

    def _liveliest(self, axis: str) -> float:
        """The middle of the slab in which the values vary most. The domain's middle is too often a nodal plane."""
        slabs = np.array_split(np.argsort(self.points[axis], kind="stable"), 9)
        rows = max(slabs, key=lambda slab: self.values[slab].var())
        return float(self.points[axis][rows[len(rows) // 2]])

    def inside(self, axis: str, value: float) -> float:
        low, high = self.span(axis, 2)
        margin = 0.05 * (high - low)  # scattered points stop short of the domain's ends
        if not isinstance(value, numbers.Real) or not low - margin <= float(value) <= high + margin:
            raise InputError(f"{axis} must be a number within the data's range, {low:g} to {high:g}, not {value!r}.")
        return float(value)

    def place(self, held: Mapping[str, float]) -> str:
        """Text for held coordinates, with the digits to tell them apart even far from zero."""
        parts = []
        for axis, value in held.items():
            count = 3 + int(np.log10(max(1.0, abs(value) / np.ptp(self.points[axis]))) + 0.9)
            parts.append(f"{axis} = {float(f'{value:.{count}g}'):.12g}")
        return ", ".join(parts)


def measured(data: Measurements, name: str) -> tuple[Points, np.ndarray]:
    if name not in data.fields:
        raise InputError(f"There is no field {name!r} to draw. The fields are {', '.join(data.fields)}.")
    rows = np.flatnonzero(np.isfinite(data.fields[name]))
    if len(rows) > MOST_POINTS:
        rows = np.random.default_rng(0).choice(rows, MOST_POINTS, replace=False)
    return {axis: values[rows] for axis, values in data.coords.items()}, data.fields[name][rows]
