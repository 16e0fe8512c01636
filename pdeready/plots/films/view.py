"""One field of one film, as pictures of a plane."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pdeready.measurements.grid import Frames, Grid
from pdeready.networks.fitted import FittedField
from pdeready.plots.canvas import BLANK, LITERAL
from pdeready.plots.subject import Labelled, chosen
from pdeready.results import Result
from pdeready.results.camera import Camera
from pdeready.results.instrument import Diagnosis

_MOST_PIXELS = 800  # along a side; no panel shows more
TAIL = 0.0005  # of the pixels, that count as outliers. What matters may be a small spot in a large view
_AT_ONCE = 8  # frames of the fit


def spaced(count: int, most: int) -> np.ndarray:
    """Some of the numbers below `count`, the first and the last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def plane_of(space: list[str]) -> tuple[str, str]:
    """The coordinates down and across a picture: y and x, or else the rows and the columns of the array."""
    across = "x" if "x" in space else [axis for axis in space if axis != "y"][-1]
    return "y" if "y" in space else [axis for axis in space if axis != across][-1], across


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
        return plane_of(self.space)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(self.axis(axis)) for axis in self.plane)

    @property
    def slice_place(self) -> dict[str, float]:
        """Where a volume is cut."""
        return {axis: float(self.axis(axis)[0]) for axis in self.space if axis not in self.plane}

    @property
    def heading(self) -> str:
        return self.label(self.name) + f" at {self.place(self.slice_place)}" * bool(self.slice_place) + self.where

    @property
    def used(self) -> np.ndarray:
        """The numbers of the frames that were fitted. One that was lost has no gain."""
        return self.camera.frames[0] + np.flatnonzero(np.isfinite(self.camera.gains))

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

    def fits(self, times: np.ndarray) -> Iterator[np.ndarray]:
        """A picture of the fitted field at each time."""
        space = {axis: self.axis(axis) for axis in (*self.plane, *self.slice_place)}
        for start in range(0, len(times), _AT_ONCE):
            values = self.fitted.on_grid(self.name, t=times[start : start + _AT_ONCE], **space)
            yield from values.reshape(values.shape[:3])

    def show(self, panel: Axes, picture: np.ndarray, **style: Any) -> Any:
        """As ImageJ does: the first row at the top, and square pixels."""
        down, across = (_edges(self.axis(axis)) for axis in self.plane)
        image = panel.pcolorfast(across, down, np.ma.masked_invalid(picture.astype(np.float32)), **style)
        panel.set(xlim=across[[0, -1]], ylim=down[[-1, 0]], facecolor=BLANK, box_aspect=self.tallness)
        panel.set_xlabel(self.label(self.plane[1]), **LITERAL)
        panel.set_ylabel(self.label(self.plane[0]), **LITERAL)
        return image

    @property
    def tallness(self) -> float:
        """A picture's height over its width. Only a thin strip is stretched."""
        rows, columns = (len(self.points[axis]) for axis in self.plane)
        return float(np.clip(rows / columns, 1 / 8, 8))

    def _liveliest(self, axis: str) -> float:
        """The layer in which the field changes most."""
        axes = {x: each[spaced(len(each), 64 if x == axis else 16)] for x, each in self.points.items()}
        axes["t"] = self.points["t"][self.used[spaced(len(self.used), 6)]]
        change = np.moveaxis(self.fitted.on_grid(self.name, **axes).var(0), self.space.index(axis), 0)
        return float(axes[axis][change.sum((1, 2)).argmax()])


def _edges(centres: np.ndarray) -> np.ndarray:
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2
