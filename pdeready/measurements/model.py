"""The data model."""

import math
import numbers
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdeready.errors import InputError
from pdeready.measurements import summary
from pdeready.measurements.columns import FlatColumns, columns_of
from pdeready.measurements.grid import Grid
from pdeready.measurements.names import field_names, split_unit, time_likeness
from pdeready.measurements.ranges import OUTSIDE, within
from pdeready.measurements.shapes import as_grid, as_points
from pdeready.measurements.tidy import TimeName, tidy
from pdeready.measurements.values import clock_start


@dataclass(frozen=True, eq=False, repr=False)
class Measurements:
    """Fields measured at points in time, space or both. Every array is flat float64, a row for each point.

    A film is held as `grid`. Its `coords` and `fields` are flattened when they are first asked for, and are read-only.

    Attributes:
        coords: Finite coordinates. Time is named "t" and comes first. A steady field has none.
        fields: Real fields, NaN in the rows where that field was not measured.
        inputs: The fields that may appear in terms but get no equation.
        labels: The user's own text for a name, such as "Time (s)" for "t".
        left_out: How many rows were dropped, by reason.
        notes: Sentences on how the source was read.
        errors: For the fields that have any, each point's standard uncertainty: positive, or NaN where unknown.
        sources: The files that were read, as they were named.
    """

    coords: dict[str, np.ndarray]
    fields: dict[str, np.ndarray]
    inputs: tuple[str, ...] = ()
    labels: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    errors: dict[str, np.ndarray] = field(default_factory=dict)
    sources: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.grid:
            return
        groups = (self.coords, self.fields, self.errors)
        columns = [column for group in groups if isinstance(group, Mapping) for column in group.values()]
        shapes = {getattr(column, "shape", ()) for column in columns}
        is_named = all(isinstance(group, Mapping) for group in groups) and bool(self.coords)
        is_misnamed = is_named and "t" not in self.coords and any(time_likeness(str(name)) > 1 for name in self.coords)
        if not is_named or is_misnamed or len(shapes) != 1 or len(shapes.pop()) != 1:
            raise InputError(
                "Measurements takes flat arrays of one length by name, with time as 't'. For lists, grids and other "
                "names, use Measurements.from_points({'t': t, 'x': x}, {'u': u}) or Measurements.from_grid."
            )

    @property
    def grid(self) -> Grid | None:
        """The data in their own shape and type, if they fill a grid in time and two or three space axes."""
        # It is found through the columns, so that it goes when any of them is replaced.
        coords, fields = self.coords, self.fields
        if isinstance(coords, FlatColumns) and isinstance(fields, FlatColumns) and coords.points is fields.points:
            return None if self.errors else fields.points.grid
        return None

    @classmethod
    def from_points(
        cls,
        coords: Mapping[str, ArrayLike],
        fields: Mapping[str, ArrayLike],
        inputs: Sequence[str] = (),
        *,
        time: TimeName = None,
        errors: Mapping[str, ArrayLike] | None = None,
    ) -> "Measurements":
        """Copy arrays with an entry for each point: lists, flat arrays, single columns or meshes.

        NaN, infinite and masked entries are missing values. A complex field u becomes u_re and u_im.
        `time` names the time coordinate where its own name does not tell. False says that there is none.
        `errors` gives a field's standard uncertainty, as one number or one for each value. Zero and NaN mean unknown.
        """
        return cls(**tidy(coords, fields, inputs, time, as_points, errors=errors))

    @classmethod
    def from_grid(
        cls,
        coords: Mapping[str, ArrayLike],
        fields: Mapping[str, ArrayLike],
        inputs: Sequence[str] = (),
        *,
        time: TimeName = None,
        errors: Mapping[str, ArrayLike] | None = None,
        mask: Any = None,
        flat: Any = None,
        background: Any = None,
    ) -> "Measurements":
        """As `from_points`, for fields on a grid whose axes are in the order of `coords`.

        `mask`, `flat` and `background` are for a film, as in `pdeready.load`. They are shaped like one of its frames.
        """
        from pdeready.files.camera import with_camera

        data = cls(**tidy(coords, fields, inputs, time, as_grid, errors=errors))
        return with_camera(data, {"mask": mask, "flat": flat, "background": background})

    @classmethod
    def from_frame(cls, frame: Any, **options: Any) -> "Measurements":
        """Read a pandas DataFrame, long or wide, index included. The options are those of `pdeready.load`."""
        from pdeready.files.loading import load_frame

        return load_frame(frame, **options)

    @classmethod
    def from_xarray(cls, source: Any, **options: Any) -> "Measurements":
        """Read an xarray Dataset or DataArray. The options are those of `pdeready.load`."""
        from pdeready.files.loading import load_xarray

        return load_xarray(source, **options)

    @classmethod
    def merge(cls, *parts: "Measurements") -> "Measurements":
        """Join parts of one experiment, such as fields measured at different points or snapshots at different times."""
        _check_parts(parts)
        coords = {name: np.concatenate([part.coords[name] for part in parts]) for name in parts[0].coords}
        names = list(dict.fromkeys(name for part in parts for name in part.fields))
        if field_names(names, list(coords)) != names:
            raise InputError(f"Among the fields {', '.join(names)}, one is named like another's derivative. Rename it.")
        fields, errors = _joined(parts, "fields"), _joined(parts, "errors")
        labels = {name: label for part in reversed(parts) for name, label in part.labels.items()}
        starts = [start for part in parts if (start := clock_start(part.labels.get("t", ""))) is not None]
        if len(starts) == len(parts):  # each part counts from its own first timestamp
            delays = (np.array(starts) - min(starts)) / np.timedelta64(1, "s")
            coords["t"] += np.repeat(delays, [len(part) for part in parts])
            labels["t"] = parts[int(delays.argmin())].labels["t"]
        elif starts:
            raise InputError("Some parts have timestamps and others plain numbers for time. Give all the same kind.")
        inputs = tuple(dict.fromkeys(name for part in parts for name in part.inputs))
        left_out = dict(sum((Counter(part.left_out) for part in parts), Counter()))
        notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
        sources = tuple(dict.fromkeys(source for part in parts for source in part.sources))
        return cls(coords, fields, inputs, labels, left_out, notes, errors, sources)

    def __len__(self) -> int:
        return self.grid.count if self.grid else len(next(iter(self.coords.values())))

    def __repr__(self) -> str:
        fields = ", ".join(f"{name} (input)" if name in self.inputs else name for name in self.fields)
        return f"<Measurements of {fields} at {len(self):,} points in ({', '.join(self.coords)})>"

    def describe(self) -> str:
        """A table of the coordinates and fields, the rows left out and why, and the notes."""
        return summary.describe(self)

    def sample(self, points: int, noise: float = 0.0, seed: int = 0) -> "Measurements":
        """Draw rows without replacement and add Gaussian noise of `noise` times each whole field's deviation.

        Known uncertainties grow by the noise that was added.
        """
        if not _is_whole(points) or not 1 <= points <= len(self):
            raise InputError(f"points must be a whole number from 1 to the {len(self):,} there are, not {points!r}.")
        if not isinstance(noise, numbers.Real) or not 0 <= noise < math.inf:
            raise InputError(f"noise must be zero or more, such as 0.2 for 20%, not {noise!r}.")
        if not _is_whole(seed) or seed < 0:
            raise InputError(f"seed must be a whole number, zero or more, not {seed!r}.")
        rng = np.random.default_rng(int(seed))
        rows = rng.choice(len(self), int(points), replace=False)
        fields = {k: v[rows] + noise * np.nanstd(v) * rng.standard_normal(len(rows)) for k, v in self.fields.items()}
        errors = {k: np.hypot(v[rows], noise * np.nanstd(self.fields[k])) for k, v in self.errors.items()}
        return replace(subset(self, rows), fields=fields, errors=errors)

    def where(self, /, **ranges: tuple[float | None, float | None]) -> "Measurements":
        """The rows within closed ranges of the coordinates, as in `data.where(t=(0, 240), x=(5, None))`."""
        if grid := self.grid:
            crop = grid.cropped({name: np.flatnonzero(mask) for name, mask in within(grid.axes, ranges).items()})
            kept = with_grid(self, crop)
            outside = grid.cells - crop.cells if grid.is_stored else grid.count - crop.count
        else:
            if not len(kept := subset(self, np.logical_and.reduce(list(within(self.coords, ranges).values())))):
                raise InputError("No point lies within all of these ranges. Widen them.")
            outside = len(self) - len(kept)
        return with_left_out(kept, OUTSIDE, outside)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write HDF5 (.h5), which keeps everything, or a plain table (.csv)."""
        from pdeready.files.storage.native import save_measurements

        save_measurements(self, path)


def with_grid(data: Measurements, grid: Grid) -> Measurements:
    """The same experiment on another grid, whose axes have the same names."""
    coords, fields = columns_of(grid, data.coords)
    return replace(data, coords=coords, fields=fields, errors={})


def with_left_out(data: Measurements, reason: str, count: int) -> Measurements:
    return replace(data, left_out=dict(Counter(data.left_out) + Counter({reason: count})))


def subset(data: Measurements, rows: np.ndarray) -> Measurements:
    """The rows that a mask or an array of indices picks."""
    coords, fields, errors = ({k: v[rows] for k, v in g.items()} for g in (data.coords, data.fields, data.errors))
    return replace(data, coords=coords, fields=fields, errors=errors)


def _joined(parts: Sequence[Measurements], group: str) -> dict[str, np.ndarray]:
    """The parts' fields or errors end to end, with NaN in the rows of a part that lacks one."""
    return {
        name: np.concatenate([getattr(part, group).get(name, np.broadcast_to(np.nan, len(part))) for part in parts])
        for name in dict.fromkeys(name for part in parts for name in getattr(part, group))
    }


def _is_whole(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value).is_integer()


def _check_parts(parts: Sequence[Measurements]) -> None:
    if not parts or not all(isinstance(part, Measurements) for part in parts):
        raise InputError("merge takes one or more Measurements, as in Measurements.merge(first, second).")
    for part in parts:
        if set(part.coords) != set(parts[0].coords):
            first, other = ", ".join(parts[0].coords), ", ".join(part.coords)
            raise InputError(f"One part has the coordinates ({first}) and another ({other}). Give them the same ones.")
    check_same_units(parts, "part")


def check_same_units(parts: Sequence[Measurements], noun: str) -> None:
    """Raise InputError if the labels give one name two units. `noun` says what the parts are to the user."""
    units: dict[str, str] = {}
    for part in parts:
        for name, label in part.labels.items():
            unit = "" if clock_start(label) is not None else split_unit(label)[1]
            if unit and units.setdefault(name, unit) != unit:
                raise InputError(f"{name!r} is in {units[name]!r} in one {noun} and {unit!r} in another. Convert one.")
