"""All that selection sees of an estimator."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol


class Law(NamedTuple):
    """The number of a library's form, and for each of its equations the rising numbers of the terms to estimate."""

    form: int
    terms: tuple[tuple[int, ...], ...]

    @property
    def size(self) -> int:
        return sum(map(len, self.terms))


class Fit(NamedTuple):
    """A law against the data.

    Attributes:
        log_evidence: With the coefficients and the instrument integrated out.
        lack_of_fit: The log evidence that a free remainder would add. Zero if the law passes its own test.
        remainder: The share of the left side that the law leaves beyond the noise, in its worst equation.
        hidden: The share of the left side that the noise could hide.
        steady: The share of the left side that is a steady pattern, which the remainder leaves out.
        side, error: Which left sides it has, and the error of its log evidence against laws with others.
    """

    law: Law
    log_evidence: float
    lack_of_fit: float
    remainder: float
    hidden: float
    steady: float
    side: tuple[int, ...]
    error: float


class Estimator(Protocol):
    def proposals(self) -> Iterable[Law]: ...

    def fit(self, law: Law) -> Fit: ...

    def neighbours(self, fit: Fit) -> Iterable[tuple[float, Law]]:
        """Laws one step away, each with its predicted log evidence."""
