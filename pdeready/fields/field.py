"""What the solver needs of a field. A field is linear in its weights, which is why Gauss-Newton converges on it."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from pdeready.networks.fitted import FittedField
from pdeready.problem.experiment import Experiment
from pdeready.terms.algebra import Variables

Jet = tuple[int, tuple[int, ...]]  # a field's number, and how often it is differentiated along each coordinate
Slopes = dict[Jet, np.ndarray]  # a linearised equation: what multiplies each jet at each node
Jacobian = Any  # the same, in a field's own layout

GUARD = 1e-14  # about what rounding leaves uncertain
ROUGHNESS = 3  # the derivative that smoothers and priors penalise, so that a curvature is free
_CAUTION = 1.4  # on the freedom in cross-validation, which otherwise follows the noise now and then (Kim and Gu, 2004)


class Factor(Protocol):
    """The Cholesky factor L of a curvature."""

    @property
    def log_determinant(self) -> float:
        """Of the curvature."""

    def forward(self, sides: np.ndarray) -> np.ndarray:
        """Solve with L, for sides shaped (weights, count)."""

    def backward(self, sides: np.ndarray) -> np.ndarray:
        """Solve with the transpose of L."""


class Field(Protocol):
    """The fields of one experiment, in its scaled units. A curvature is an array in the field's own layout.

    Attributes:
        nodes: Where laws are enforced, shaped (nodes, coordinates).
        shares: The nodes' quadrature weights, which sum to 1.
        stretch: How far the nodes lie apart, over what is usual. A rate counts by what it does between them.
        work: About the operations in one factorisation.
        costly: Whether a richer field would slow the search noticeably.
        loose: Whether it has been `unlocked`, so that its own error no longer shows in a law's residual.
    """

    experiment: Experiment
    nodes: np.ndarray
    shares: np.ndarray
    stretch: Any
    work: float
    costly: bool
    loose: bool

    def values(self, weights: np.ndarray) -> np.ndarray:
        """At the measured rows."""

    def slopes(self, weights: np.ndarray) -> list[np.ndarray] | None:
        """Along time and the line at the measured rows, or None where late or misplaced sensors have no model."""

    def jet(self, weights: np.ndarray, jet: Jet) -> np.ndarray:
        """At the nodes."""

    def vjp_values(self, rows: Any) -> np.ndarray:
        """The transpose of `values`, from a dense or sparse (rows, count) to (weights, count)."""

    def tested(self, rows: np.ndarray) -> np.ndarray:
        """From (..., nodes) to (..., tests): the products with the orthonormal functions that a law is tested with."""

    def jacobian(self, slopes: Slopes) -> Jacobian:
        """Of one equation's tested residual."""

    def vjp(self, jacobian: Jacobian, rows: np.ndarray, /) -> np.ndarray:
        """Its transpose, from (count, tests) to (weights, count)."""

    def data_hessian(self, precision: np.ndarray) -> np.ndarray: ...

    def law_hessian(self, jacobians: Sequence[Jacobian], /) -> np.ndarray: ...

    def matrix(self, hessian: np.ndarray) -> Any:
        """As something that multiplies weights with `@`."""

    def factor(self, hessian: np.ndarray, guard: float = GUARD) -> Factor:
        """With the diagonal raised by the share `guard`. Raises LinAlgError if that is not positive definite."""

    def averages(self, values: np.ndarray, widths: tuple[float, float], centred: bool) -> np.ndarray:
        """Rows of values at the nodes, averaged over windows of these half-widths in time and in space.

        With `centred`, each place loses its mean over time, and with it what a sensor's offset adds.
        """

    def frequency(self, weights: np.ndarray) -> np.ndarray:
        """The typical wavenumber along each scaled coordinate."""

    def prior(self, weights: np.ndarray, governed: Sequence[int]) -> np.ndarray:
        """The curvature of a weak penalty on fields much rougher than these. A law holds the `governed` ones too."""

    def finer(self, residual: np.ndarray) -> "Sequence[Field]":
        """Richer fields to try, given a law's squared residual at the nodes."""

    def unlocked(self, residual: np.ndarray) -> "Field":
        """The same functions with the law held at fewer nodes (reduced integration), or itself where that is unsafe."""

    def adopted(self, other: Any, weights: np.ndarray) -> np.ndarray:
        """The weights closest to a field of the same kind."""

    def fitted(self, weights: np.ndarray, variables: Variables) -> FittedField:
        """In the user's units."""


class Pilot(NamedTuple):
    """A fit of the data, with the effective number of its weights.

    A `coarse` field has readings in every cell, and cannot afford all the detail that they show.
    """

    field: Field
    weights: np.ndarray
    freedom: float
    coarse: bool = False


def freedom(field: Field, hessian: np.ndarray, factor: Factor, data: np.ndarray) -> float:
    """The trace of the hat matrix, which is the derivative of the log-determinant by the weight of the data.

    Weights that only the guard holds count as free. Else a law too steep for float64 would seem to leave none.
    """
    step = 0.05
    heavier = field.factor(hessian + step * data, GUARD * (1 + step))
    return max(heavier.log_determinant - factor.log_determinant, 0) / np.log1p(step)


def cross_validated(misfit: Any, freedom: Any, count: Any) -> Any:
    """The error of prediction by generalised cross-validation, from the mean square of a fit's misfit."""
    return misfit / np.maximum(1 - _CAUTION * freedom / count, 1e-6) ** 2


def bump(distance: np.ndarray) -> np.ndarray:
    """A window on [-1, 1], smooth enough to average a fourth derivative."""
    return np.maximum(1 - distance**2, 0) ** 4
