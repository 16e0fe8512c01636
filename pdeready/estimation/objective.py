"""What laws are fitted to: the data's chi-squared, the law's weighted residual, and a weak prior on the field."""

import functools
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from pdeready.criterion import Criterion
from pdeready.estimation.law import Ansatz, Atom, Atoms, Parameters, Terms
from pdeready.fields.field import Field
from pdeready.noise.effects import anchor, shared_errors
from pdeready.noise.instrument import Instrument
from pdeready.problem.experiment import Experiment
from pdeready.terms.algebra import evaluate

_SLAVED = 1e4  # how much faster is far faster. Much less lets a fast step hide the slow one after it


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
    def data_hessian(self) -> np.ndarray:
        return self.field.data_hessian(self.instrument.precision)

    def hessian_of(self, precision: np.ndarray) -> np.ndarray:
        """Of the data, with other weights. Where few readings differ, only their share is computed."""
        whole = self.whole or self
        if not (lost := whole.instrument.precision - precision).any():
            return whole.data_hessian
        if lost.min() >= 0 and 2 * np.count_nonzero(lost) < len(lost):
            return whole.data_hessian - self.field.data_hessian(lost)
        return self.field.data_hessian(precision)

    @functools.cached_property
    def prior_matrix(self) -> Any:
        return self.field.matrix(self.prior)

    @functools.cached_property
    def signals(self) -> np.ndarray:
        """For each field, the chi-squared of explaining no change."""
        return np.bincount(self.experiment.field, self.instrument.precision) * self.experiment.change**2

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


class Residuals(NamedTuple):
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

    @functools.cached_property
    def floor(self) -> float:
        """About what the noise alone leaves."""
        return float(sum(np.sum(np.bincount(p.experiment.field) / p.instrument.unit) for p in self.pieces))

    def parameters(self, moved: Parameters | None = None) -> Parameters:
        """The value of every parameter."""
        return {**dict(self.terms.variables.parameters), **self.terms.guesses, **(moved or {})}

    def atoms(self, piece: Piece, weights: np.ndarray, parameters: Parameters | None = None) -> Atoms:
        return Atoms(self.terms.variables, piece.experiment, piece.field, weights, self.parameters(parameters))

    def unknowns(self, ansatz: Ansatz, estimate: Estimate) -> np.ndarray:
        """The coefficients and then the law's parameters, in the order of a solution's covariance."""
        values = self.parameters(estimate.parameters)
        return np.append(estimate.coefficients, [values[name] for name in self.terms.parameters(ansatz)])

    def left_sizes(self, form: int, atoms: Atoms, frequency: np.ndarray) -> np.ndarray:
        """The size of each left-hand side, for a wave as large as the field's change and of its typical frequency."""
        columns, sizes = self.terms.columns, []
        for template in columns.library.forms[form]:
            summands = tuple((abs(number), product) for number, product in columns.library.terms[template.lhs].summands)
            size = evaluate(summands, lambda atom: atoms.jet_of(atom)[1] * np.prod(frequency**atom.index))  # type: ignore[arg-type,union-attr]
            sizes.append(size / columns.unit[template.lhs])
        return np.array(sizes) * atoms.experiment.changes(form)[self.governed]

    def _slaving(self, ansatz: Ansatz, coefficients: np.ndarray, atoms: Atoms, frequency: np.ndarray) -> np.ndarray:
        """By equation and node. Where a field relaxes far faster than it changes, its distance from balance counts.

        Its rate would be held so firmly that rounding would fix the field, and the errors would vanish.
        """
        slopes, sizes = self.terms.slopes(ansatz, coefficients, atoms), self.left_sizes(ansatz.form, atoms, frequency)
        rates = [
            sum(np.abs(slope) for (_, index), slope in own.items() if not any(index)) + 0 * atoms.field.shares
            for own in slopes
        ]
        return np.hypot(1, rates / sizes[:, None] / _SLAVED)

    def _leverage(self, ansatz: Ansatz, coefficients: np.ndarray, atoms: Atoms, frequency: np.ndarray) -> np.ndarray:
        """By equation. A hidden field's counts by what an error in that field does to the other equations.

        Else the field could shrink while their coefficients grow, and so escape its own.
        """
        terms, own, squares = self.terms, atoms.experiment, np.ones(len(self.governed))
        sides, sizes = self.left_sizes(ansatz.form, atoms, frequency), own.changes(ansatz.form)
        for column, coefficient in zip(ansatz.columns, coefficients, strict=True):
            jets = {each: atoms.jet_of(each) for each in terms.term(column).derivatives()}
            waves: dict[Atom, np.ndarray] = {
                each: unit * sizes[f] * np.prod(frequency**index)
                for each, ((f, index), unit) in jets.items()
                if f >= len(own.change)
            }
            for e in {self.governed.index(jets[each][0][0]) for each in jets if each in waves} - {column.equation}:
                square = atoms.field.shares @ terms.value(column, atoms, waves) ** 2
                squares[e] += square * (coefficient / sides[column.equation]) ** 2
        return np.sqrt(squares)

    def states(self, ansatz: Ansatz, estimate: Estimate, penalty_weight: float = 1.0) -> list[Residuals]:
        """`penalty_weight` is the share of the stiffness that holds the law, where the nodes are furthest apart."""
        states = []
        for piece, weights, effects in zip(self.pieces, estimate.weights, estimate.effects, strict=True):
            atoms, values = self.atoms(piece, weights, estimate.parameters), piece.field.values(weights)
            added, gain = shared_errors(piece.instrument.effects, effects, values)
            # A hidden field's equation is held as firmly as the others.
            signals = np.append(piece.signals, [piece.signals[self.terms.observed].mean()] * self.terms.hidden)
            weight = self.stiffness * signals[self.governed]
            held = np.minimum(penalty_weight * (np.max(piece.field.stretch) / piece.field.stretch) ** 2, 1)
            root = np.sqrt(
                np.outer(weight / self.left_sizes(ansatz.form, atoms, piece.frequency) ** 2, held * piece.field.shares)
            )
            if np.ptp(piece.field.stretch):
                root /= self._slaving(ansatz, estimate.coefficients, atoms, piece.frequency)
            if self.terms.hidden:
                root *= self._leverage(ansatz, estimate.coefficients, atoms, piece.frequency)[:, None]
            residual = piece.field.tested(root * self.terms.residual(ansatz, estimate.coefficients, atoms))
            misfit, shrinkage = piece.instrument.whitened(values + added), piece.prior_matrix @ weights
            states.append(Residuals(atoms, values, values + added, gain, misfit, root, residual, shrinkage))
        return states
