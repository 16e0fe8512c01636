"""Which data are films, and so go by their moments."""

import math
from collections.abc import Sequence

from pdeready.measurements import Measurements
from pdeready.measurements.grid import Grid
from pdeready.measurements.gridding import grid_of
from pdeready.settings import Settings

FEWEST_FRAMES = 5
_FEWEST_ALONG, _FEWEST_PIXELS = 10, 400  # on a coarser grid only a law can carry the field between the readings


def films_of(experiments: Sequence[Measurements], settings: Settings) -> tuple[Grid, ...]:
    """A grid for each experiment, or none at all."""
    grids = [
        grid for each in experiments if settings.method == "default" and (grid := grid_of(each)) and _is_dense(grid)
    ]
    return tuple(grids) if len(grids) == len(experiments) else ()


def lines_of(experiments: Sequence[Measurements], settings: Settings) -> tuple[Grid, ...]:
    """The same along a line, with twice as many frames and places as the smallest film has pixels a side."""
    grids = [grid for each in experiments if settings.method == "default" and (grid := grid_of(each, (2,)))]
    is_dense = all(min(grid.shape) >= 2 * math.sqrt(_FEWEST_PIXELS) for grid in grids)
    return tuple(grids) if len(grids) == len(experiments) and is_dense else ()


def _is_dense(grid: Grid) -> bool:
    frames, *sides = grid.shape
    return frames >= FEWEST_FRAMES and min(sides) >= _FEWEST_ALONG and math.prod(sides) >= _FEWEST_PIXELS
