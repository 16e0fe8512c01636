"""Clean solutions of known equations, solved on request: `examples.load("kdv").sample(10_000, noise=0.5)`."""

from pdeready.examples.catalogue import load, names, truth
from pdeready.examples.microscope import film

__all__ = ["film", "load", "names", "truth"]
