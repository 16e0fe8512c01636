"""The third stage: refit the rivals on the raw data, choose among them, and say how sure the choice is."""

from pdeready.refinement.stage import refine

__all__ = ["refine"]
