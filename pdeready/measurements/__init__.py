"""Named measurements at scattered points: what every reader makes and every stage takes."""

from pdeready.measurements.model import Measurements

__all__ = ["Measurements"]
