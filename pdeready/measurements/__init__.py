"""Named measurements, at points or on a grid: what every reader makes and every stage takes."""

from pdeready.measurements.grid import Grid
from pdeready.measurements.gridding import grid_of
from pdeready.measurements.model import Measurements

__all__ = ["Grid", "Measurements", "grid_of"]
