"""What a discovery returns."""

from pdeready.results.equation import Candidate, Equation
from pdeready.results.result import Result

__all__ = ["Candidate", "Equation", "Result"]
