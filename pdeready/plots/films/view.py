"""One field of one film, as pictures of a plane."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pdeready.errors import InputError
from pdeready.measurements import Measurements
from pdeready.measurements.grid import Frames, Grid
from pdeready.networks.fitted import FittedField
from pdeready.plots.canvas import label
from pdeready.plots.cuts import listed
from pdeready.plots.maps import Image, edges
from pdeready.plots.subject import Labelled, chosen
from pdeready.results import Result
from pdeready.results.camera import Camera
from pdeready.results.instrument import Diagnosis

_MOST_PIXELS = 800  # along a side; no panel shows more
_AT_ONCE = 8  # frames of the fit


def spaced(count: int, most: int) -> np.ndarray:
    """Some of the numbers below `count`, the first and the last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


@dataclass(frozen=True, eq=False)
class FilmView(Labelled):
    """`points` holds the grid's axes. A picture spans `plane`, and `kept` picks it from a whole frame."""

    grid: Grid
    fitted: FittedField
    where: str
    diagnosis: Diagnosis
    camera: Camera
    kept: dict[str, slice]

    @classmethod
    def of(cls, result: Result, name: str | None, experiment: int, at: Mapping[str, float] | None = None) -> "FilmView":
        name, where = chosen(result, name, experiment)
        data = result.data[experiment]
        grid, diagnosis = data.grid, result.instrument_by_experiment[experiment].get(name, Diagnosis(0.0))
        assert grid
        count = grid.shape[0]
        camera = diagnosis.camera or Camera(0, (0, count), np.ones(count), np.zeros(count))
        kept = {x: slice(None, None, math.ceil(len(each) / _MOST_PIXELS)) for x, each in grid.axes.items() if x != "t"}
        film = cls(name, grid.axes, data.labels, grid, result.fitted[experiment], where, diagnosis, camera, kept)
        for axis, value in film.held([axis for axis in film.space if axis not in film.plane], at).items():
            layer = int(np.abs(grid.axes[axis] - value).argmin())
            kept = kept | {axis: slice(layer, layer + 1)}
        film = replace(film, kept=kept)
        maps = dict(camera.maps)
        if grid.mask is not None:
            maps["outside"] = maps.get("outside", False) | ~grid.mask
        return replace(film, camera=replace(camera, maps={key: film.picture(each) for key, each in maps.items()}))

    @property
    def plane(self) -> tuple[str, str]:
        """The coordinates down and across a picture: y and x, or else the rows and the columns of the array."""
        across = "x" if "x" in self.space else [axis for axis in self.space if axis != "y"][-1]
        return "y" if "y" in self.space else [axis for axis in self.space if axis != across][-1], across

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(self.axis(axis)) for axis in self.plane)

    @property
    def slice_place(self) -> dict[str, float]:
        """Where a volume is cut."""
        return {axis: float(self.axis(axis)[0]) for axis in self.space if axis not in self.plane}

    @property
    def used(self) -> np.ndarray:
        """The numbers of the frames that were fitted. One that was lost has no gain."""
        return self.camera.frames[0] + np.flatnonzero(np.isfinite(self.camera.gains))

    @property
    def is_faulty(self) -> bool:
        """Whether correcting a frame changes it."""
        maps, gains, offsets = self.camera.maps, self.camera.gains, self.camera.offsets
        return bool(maps.keys() & {"flat", "background"} or np.nansum(abs(gains - 1) + abs(offsets)))

    def frames(self, times: Sequence[float] | None, shares: Sequence[float] = ()) -> list[int]:
        """The nearest to the times, or else those at these shares of the frames that were used."""
        if times is None:
            return sorted({int(self.used[math.ceil(share * (len(self.used) - 1))]) for share in shares})
        return [self.nearest("t", time) for (time,) in listed(times, "times", 1)]

    def axis(self, name: str) -> np.ndarray:
        """The values of a coordinate that the pictures have."""
        return self.points[name][self.kept.get(name, slice(None))]

    def nearest(self, axis: str, value: float) -> int:
        return int(np.abs(self.axis(axis) - self.inside(axis, value)).argmin())

    def picture(self, frame: np.ndarray) -> np.ndarray:
        ordered = np.moveaxis(frame[tuple(self.kept.values())], [self.space.index(x) for x in self.plane], (0, 1))
        return ordered.reshape(ordered.shape[:2])

    def read(self, frame: int, source: Frames | None = None) -> np.ndarray:
        """As the camera wrote it."""
        values = self.picture((self.grid.fields[self.name] if source is None else source)[int(frame)]).astype(float)
        return np.where(np.isfinite(values), values, np.nan)

    def corrected(self, frame: int) -> np.ndarray:
        """As the field, and NaN where it was left out. A frame that was not used has the nearest one's gain."""
        frame_used = int(self.used[np.abs(self.used - frame).argmin()])
        dark, bright = (self.camera.reading(frame_used, np.array(level)) for level in (0.0, 1.0))
        return (self.read(frame) - dark) / np.where(bright != dark, bright - dark, np.nan)

    def fits(self, times: np.ndarray, *kept: np.ndarray) -> Iterator[np.ndarray]:
        """A picture of the fitted field at each time. `kept` may pick its rows and its columns."""
        space = {axis: self.axis(axis) for axis in (*self.plane, *self.slice_place)}
        space |= {axis: space[axis][own] for axis, own in zip(self.plane, kept, strict=False)}
        for start in range(0, len(times), _AT_ONCE):
            values = self.fitted.on_grid(self.name, t=times[start : start + _AT_ONCE], **space)
            yield from values.reshape(values.shape[:3])

    def compared(self, frame: int, truth: Measurements | None) -> list[Image]:
        """The data, the fit as the camera would read it, and the misfit or the error."""
        grid = truth.grid if isinstance(truth, Measurements) else None
        is_alike = grid and self.name in grid.fields and (*grid.axes, grid.shape) == (*self.points, self.grid.shape)
        if truth is not None and not is_alike:
            raise InputError(f"truth must be a film of {self.name} on the grid of the data.")
        data, time = self.read(frame), self.points["t"][[frame]]
        fit = misfit = data * np.nan
        if frame in self.used:
            (field,) = self.fits(time)
            fit = self.camera.reading(frame, field)
            misfit = field - self.read(frame, grid.fields[self.name]) + 0 * fit if grid else data - fit
        return [self.image(each, self.place({"t": time[0]})) for each in (data, fit, misfit)]

    def image(self, picture: np.ndarray, title: str = "") -> Image:
        return Image(
            edges(self.axis(self.plane[1])), edges(self.axis(self.plane[0])), picture.astype(np.float32), title
        )

    def frame(self, panel: Axes) -> None:
        """As ImageJ does: the first row at the top, and square pixels. Only a thin strip is stretched."""
        down, across = (edges(self.axis(axis)) for axis in self.plane)
        rows, columns = (len(self.points[axis]) for axis in self.plane)
        panel.set(xlim=across[[0, -1]], ylim=down[[-1, 0]], box_aspect=np.clip(rows / columns, 1 / 5, 5))
        label(panel, *map(self.label, self.plane[::-1]))

    def show(self, panel: Axes, picture: np.ndarray, **style: Any) -> None:
        self.image(picture).draw(panel, **style)
        self.frame(panel)

    def _liveliest(self, axis: str) -> float:
        """The layer in which the field changes most."""
        axes = {x: each[spaced(len(each), 64 if x == axis else 16)] for x, each in self.points.items()}
        axes["t"] = self.points["t"][self.used[spaced(len(self.used), 6)]]
        change = np.moveaxis(self.fitted.on_grid(self.name, **axes).var(0), self.space.index(axis), 0)
        return float(axes[axis][change.sum((1, 2)).argmax()])
