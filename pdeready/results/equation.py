"""Equations, and candidates for the law."""

from dataclasses import dataclass, field

from pdeready.terms.algebra import Variables


@dataclass(frozen=True)
class Equation:
    """lhs = sum of coefficient * term, in the user's units.

    `stderr` has the keys of `coefficients` (0 for a coefficient that was given), or is empty under the paper's method.
    """

    lhs: str
    coefficients: dict[str, float]
    stderr: dict[str, float] = field(default_factory=dict)
    variables: Variables = Variables(("t", "x"), ("u",))

    def __str__(self) -> str:
        return f"{self.lhs} = " + " ".join(f"{c:+.4g} {k}" for k, c in self.coefficients.items())


@dataclass(frozen=True)
class Candidate:
    """One possible law: an equation for each field, and the evidence for it.

    Attributes:
        equations: By field.
        residual: The mean square of the equations' residual, over that of their left-hand sides.
        rise: From elimination, the percentage by which the residual rises when one more term is dropped.
        frequency: From elimination, the share of resamples in which each term was selected.
        score: From refinement, how far the candidate is behind the best, in units of chi-squared.
        rival: From refinement, whether the data leave this candidate standing beside the best.
    """

    equations: dict[str, Equation]
    residual: float
    rise: float | None = None
    frequency: dict[str, float] = field(default_factory=dict)
    score: float | None = None
    rival: bool = False

    @property
    def equation(self) -> Equation:
        """The first field's equation."""
        return next(iter(self.equations.values()))

    @property
    def lhs(self) -> str:
        return self.equation.lhs

    @property
    def coefficients(self) -> dict[str, float]:
        return self.equation.coefficients

    @property
    def stderr(self) -> dict[str, float]:
        return self.equation.stderr
