"""Which data are films, and so go by their moments."""

import math
from collections.abc import Sequence

from pdeready.measurements import Measurements
from pdeready.measurements.grid import Grid
from pdeready.measurements.gridding import grid_of
from pdeready.settings import Settings

FEWEST_FRAMES = 5
FEWEST_ALONG, _FEWEST_PIXELS = 10, 400  # on a coarser grid only a law can carry the field between the readings


def films_of(experiments: Sequence[Measurements], settings: Settings) -> tuple[Grid, ...]:
    """A grid for each experiment, or none at all. A flow may be smaller, since only the moments can take it."""
    grids = [grid for each in experiments if settings.method == "default" and (grid := grid_of(each))]
    is_dense = all(_is_dense(grid, 0 if settings.flow else _FEWEST_PIXELS) for grid in grids)
    return tuple(grids) if len(grids) == len(experiments) and is_dense else ()


def lines_of(experiments: Sequence[Measurements], settings: Settings) -> tuple[Grid, ...]:
    """The same along a line, with twice as many frames and places as the smallest film has pixels a side."""
    grids = [grid for each in experiments if settings.method == "default" and (grid := grid_of(each, (2,)))]
    is_dense = all(min(grid.shape) >= 2 * math.sqrt(_FEWEST_PIXELS) for grid in grids)
    return tuple(grids) if len(grids) == len(experiments) and is_dense else ()


def _is_dense(grid: Grid, pixels: int) -> bool:
    frames, *sides = grid.shape
    return frames >= FEWEST_FRAMES and min(sides) >= FEWEST_ALONG and math.prod(sides) >= pixels
