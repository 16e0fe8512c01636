"""What a discovery returns."""

from pdeready.results.curve import Curve
from pdeready.results.equation import Candidate, Equation
from pdeready.results.result import Result

__all__ = ["Candidate", "Curve", "Equation", "Result"]
