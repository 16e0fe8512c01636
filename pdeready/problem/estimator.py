"""All that selection sees of an estimator."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

HORIZON = 12.0  # log odds behind the best, beyond which a law changes no probability


class Law(NamedTuple):
    """The number of a library's form, and for each of its equations the rising numbers of the terms to estimate.

    Attributes:
        curves: For each coefficient that varies: its equation, its term, its axis, and whether it is conservative.
        parameters: How many numbers are estimated inside its terms.
    """

    form: int
    terms: tuple[tuple[int, ...], ...]
    curves: tuple[tuple[int, int, int, bool], ...] = ()
    parameters: int = 0

    @property
    def size(self) -> int:
        """A curve or a parameter counts as the two terms that it can stand for."""
        return sum(map(len, self.terms)) + 2 * (len(self.curves) + self.parameters)


class Fit(NamedTuple):
    """A law against the data.

    Attributes:
        log_evidence: With the coefficients and the instrument integrated out.
        lack_of_fit: The log evidence that a free remainder would add. Zero if the law passes its own test.
        remainder: The share of the data's change that the law misses beyond the noise, in its worst equation.
        hidden: The share of that change that the noise could hide.
        steady: The size of a steady pattern beside that change, which the remainder does not count.
        side, error: Which left sides it has, and the error of its log evidence against laws with others.
    """

    law: Law
    log_evidence: float
    lack_of_fit: float = 0.0
    remainder: float = 0.0
    hidden: float = 0.0
    steady: float = 0.0
    side: tuple[int, ...] = ()
    error: float = 0.0


class Estimator(Protocol):
    def proposals(self) -> Iterable[Law]: ...

    def fit(self, law: Law) -> Fit: ...

    def neighbours(self, fit: Fit) -> Iterable[tuple[float, Law]]:
        """Laws one step away, each with its predicted log evidence."""
