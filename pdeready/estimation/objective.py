"""What laws are fitted to: the data's chi-squared, the law's weighted residual, and a weak prior on the field."""

import functools
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from pdeready.criterion import Criterion
from pdeready.estimation.effects import anchor, shared_errors
from pdeready.estimation.field import Field
from pdeready.estimation.instrument import Instrument
from pdeready.estimation.law import Atoms, Law, Parameters, Terms
from pdeready.problem.experiment import Experiment
from pdeready.terms.algebra import evaluate


@dataclass(frozen=True, eq=False)
class Piece:
    """One experiment's share of the objective.

    Attributes:
        frequency: The field's typical wavenumber along each scaled coordinate.
        prior: The curvature of the penalty on the field's weights.
        whole: The piece from which this one leaves out some readings.
    """

    experiment: Experiment
    field: Field
    instrument: Instrument
    frequency: np.ndarray
    prior: np.ndarray
    whole: "Piece | None" = None

    @functools.cached_property
    def data_curvature(self) -> np.ndarray:
        return self.field.data_curvature(self.instrument.precision)

    def curvature_of(self, precision: np.ndarray) -> np.ndarray:
        """Of the data, with other weights. Where few readings differ, only their share is computed."""
        whole = self.whole or self
        if not (lost := whole.instrument.precision - precision).any():
            return whole.data_curvature
        if lost.min() >= 0 and 2 * np.count_nonzero(lost) < len(lost):
            return whole.data_curvature - self.field.data_curvature(lost)
        return self.field.data_curvature(precision)

    @functools.cached_property
    def prior_matrix(self) -> Any:
        return self.field.matrix(self.prior)

    @functools.cached_property
    def signals(self) -> np.ndarray:
        """For each field, the chi-squared of explaining nothing."""
        return np.bincount(self.experiment.field, self.instrument.precision)

    @functools.cached_property
    def anchor(self) -> np.ndarray:
        return anchor(self.instrument.effects)

    @property
    def effect_count(self) -> int:
        return sum(effect.count for effect in self.instrument.effects)


class Estimate(NamedTuple):
    """All unknowns. The fields' weights and the instruments' effects have an entry for each experiment.

    `parameters` holds those that have left their first guess.
    """

    coefficients: np.ndarray
    weights: tuple[np.ndarray, ...]
    effects: tuple[np.ndarray, ...]
    parameters: Parameters = MappingProxyType({})


class State(NamedTuple):
    """One experiment at one estimate. `misfit` is whitened, and `residual` is weighted by `root` and tested."""

    atoms: Atoms
    values: np.ndarray
    readings: np.ndarray
    gain: np.ndarray
    misfit: np.ndarray
    root: np.ndarray
    residual: np.ndarray
    shrinkage: np.ndarray  # half the gradient of the prior

    @property
    def cost(self) -> float:
        return float(self.misfit @ self.misfit + np.sum(self.residual**2) + self.shrinkage @ self.atoms.weights)


@dataclass(frozen=True, eq=False)
class Objective:
    terms: Terms
    pieces: tuple[Piece, ...]
    stiffness: float
    criterion: Criterion

    @property
    def governed(self) -> list[int]:
        return self.terms.governed

    @property
    def correlated(self) -> bool:
        """Whether, somewhere, more than two readings count as one."""
        return any(piece.instrument.inflation.max() > 2 for piece in self.pieces)

    @property
    def places(self) -> float:
        """The most distinct positions along one space coordinate of one experiment, or infinity where there is none."""
        experiments = [piece.experiment for piece in self.pieces]
        return max((len(levels) for each in experiments for levels, _ in each.levels[each.timed :]), default=np.inf)

    @functools.cached_property
    def floor(self) -> float:
        """About what the noise alone leaves."""
        return float(sum(np.sum(np.bincount(p.experiment.field) / p.instrument.unit) for p in self.pieces))

    def parameters(self, moved: Parameters | None = None) -> Parameters:
        """The value of every parameter."""
        return {**dict(self.terms.variables.parameters), **self.terms.guesses, **(moved or {})}

    def atoms(self, piece: Piece, weights: np.ndarray, parameters: Parameters | None = None) -> Atoms:
        return Atoms(self.terms.variables, piece.experiment, piece.field, weights, self.parameters(parameters))

    def unknowns(self, law: Law, estimate: Estimate) -> np.ndarray:
        """The coefficients and then the law's parameters, in the order of a solution's covariance."""
        values = self.parameters(estimate.parameters)
        return np.append(estimate.coefficients, [values[name] for name in self.terms.parameters(law)])

    def left_sizes(self, form: int, atoms: Atoms, frequency: np.ndarray) -> np.ndarray:
        """The size of each left-hand side, for a wave as large as the field and of its typical frequency."""
        columns, sizes = self.terms.columns, []
        for template in columns.library.forms[form]:
            summands = tuple((abs(number), product) for number, product in columns.library.terms[template.lhs].summands)
            size = evaluate(summands, lambda atom: atoms.jet_of(atom)[1] * np.prod(frequency**atom.index))  # type: ignore[arg-type,union-attr]
            sizes.append(size / columns.unit[template.lhs])
        return np.array(sizes)

    def states(self, law: Law, estimate: Estimate, firmness: float = 1.0) -> list[State]:
        """`firmness` is the share of the stiffness with which the law is held."""
        states = []
        for piece, weights, effects in zip(self.pieces, estimate.weights, estimate.effects, strict=True):
            atoms, values = self.atoms(piece, weights, estimate.parameters), piece.field.values(weights)
            added, gain = shared_errors(piece.instrument.effects, effects, values)
            weight = firmness * self.stiffness * piece.signals[self.governed]
            root = np.sqrt(
                np.outer(weight / self.left_sizes(law.form, atoms, piece.frequency) ** 2, piece.field.shares)
            )
            residual = piece.field.tested(root * self.terms.residual(law, estimate.coefficients, atoms))
            misfit, shrinkage = piece.instrument.whitened(values + added), piece.prior_matrix @ weights
            states.append(State(atoms, values, values + added, gain, misfit, root, residual, shrinkage))
        return states
