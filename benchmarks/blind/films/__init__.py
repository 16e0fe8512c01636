"""Films that cannot be tuned to: each seed draws a law, a start, a size, units and a camera."""

from benchmarks.blind.films.drawing import GROUPS, Film, draw
from benchmarks.blind.films.judging import judge

__all__ = ["GROUPS", "Film", "draw", "judge"]
