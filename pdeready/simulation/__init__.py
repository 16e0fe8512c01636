"""Run an equation forward: finite differences in space, and SciPy's integrators in time."""

from pdeready.simulation.run import simulate

__all__ = ["simulate"]
