"""The second stage: sparse equations from the trained networks, ranked."""

from pdeready.extraction.stage import Extracted, extract

__all__ = ["Extracted", "extract"]
