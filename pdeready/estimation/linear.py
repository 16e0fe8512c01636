"""The objective's Gauss-Newton model, with the fields eliminated."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from pdeready.estimation.law import Ansatz, Column
from pdeready.estimation.objective import Estimate, Objective, Piece, Residuals
from pdeready.estimation.parameters import by_parameters
from pdeready.fields.field import Factor, Jacobian, freedom
from pdeready.noise.effects import effect_columns, variances
from pdeready.noise.instrument import Instrument


def inverse(matrix: np.ndarray) -> np.ndarray:
    """Of a symmetric matrix whose scales differ widely, and whose columns may be all but collinear."""
    scale = np.sqrt(np.abs(np.diagonal(matrix, 0, -2, -1)))[..., None] + 1e-150
    return np.linalg.inv(matrix / scale / scale.mT + 1e-12 * np.eye(matrix.shape[-1])) / scale / scale.mT


@dataclass(frozen=True, eq=False)
class Linearised:
    """One experiment around one state. `gain` and `shared` are the misfit's slopes by the field and the effects.

    `inner` is the weighted residual's slope by each of the law's parameters.
    """

    piece: Piece
    jacobians: list[Jacobian]
    gain: np.ndarray
    shared: sp.csr_array
    data: np.ndarray
    hessian: np.ndarray
    factor: Factor
    inner: np.ndarray

    @classmethod
    def at(
        cls, objective: Objective, piece: Piece, ansatz: Ansatz, coefficients: np.ndarray, state: Residuals
    ) -> "Linearised":
        plain = objective.terms.slopes(ansatz, coefficients, state.atoms)
        slopes = [{jet: root * each[jet] for jet in each} for root, each in zip(state.root, plain, strict=True)]
        jacobians = [piece.field.jacobian(each) for each in slopes]
        root = piece.instrument.root(state.readings)
        shared = effect_columns(piece.instrument.effects, state.values, root)
        data = piece.hessian_of(piece.instrument.precision * (root > 0) * state.gain**2)
        hessian = piece.field.law_hessian(jacobians) + data + piece.prior
        inner = piece.field.tested(state.root * by_parameters(objective.terms, ansatz, coefficients, state.atoms))
        return cls(piece, jacobians, root * state.gain, shared, data, hessian, piece.field.factor(hessian), inner)

    def gradient(self, state: Residuals) -> np.ndarray:
        """Half the gradient by the weights, as a column."""
        field = self.piece.field
        by_law = sum(field.vjp(each, row[None]) for each, row in zip(self.jacobians, state.residual, strict=True))
        return field.vjp_values((self.gain * state.misfit)[:, None]) + by_law + state.shrinkage[:, None]

    def relaxed(self, state: Residuals) -> np.ndarray:
        """The weights after a step in which nothing else moves."""
        return state.atoms.weights - self.factor.backward(self.factor.forward(self.gradient(state)))[:, 0]

    def freedom(self) -> float:
        return freedom(self.piece.field, self.hessian, self.factor, self.data)


class Reduced(NamedTuple):
    """One experiment's model d'Id + 2 slope'd - gain, for a move d of its effects, some columns and the parameters.

    `response` is the inverse factor times their coupling to the field, with the gradient's as its last column.
    """

    information: np.ndarray
    slope: np.ndarray
    gain: float
    response: np.ndarray


def reduced(objective: Objective, linear: Linearised, state: Residuals, columns: Sequence[Column]) -> Reduced:
    field, shared = linear.piece.field, linear.shared
    rows = np.reshape([objective.terms.value(column, state.atoms) for column in columns], (-1, len(field.nodes)))
    equation = np.array([column.equation for column in columns], int)
    rows, inner = field.tested(rows * state.root[equation]), linear.inner
    coupling = np.zeros((len(state.shrinkage), len(columns) + len(inner)))
    for e, jacobian in enumerate(linear.jacobians):
        if (own := np.append(equation == e, np.ones(len(inner), bool))).any():
            coupling[:, own] += field.vjp(jacobian, np.vstack([rows[equation == e], inner[:, e]]))
    by_effects = field.vjp_values(sp.diags_array(linear.gain) @ shared) if shared.shape[1] else coupling[:, :0]
    response = linear.factor.forward(np.hstack([by_effects, coupling, linear.gradient(state)]))
    absorbed = response.T @ response
    across = np.einsum("pcn,cn->pc", inner[:, equation], rows)
    by_law = np.block(
        [
            [rows @ rows.T * (equation == equation[:, None]), across.T],
            [across, np.tensordot(inner, inner, ((1, 2),) * 2)],
        ]
    )
    own = scipy.linalg.block_diag((shared.T @ shared).toarray(), by_law)
    slope = np.concatenate(
        [shared.T @ state.misfit, np.sum(rows * state.residual[equation], 1), np.tensordot(inner, state.residual)]
    )
    information = own - absorbed[:-1, :-1] + 1e-12 * np.diag(np.diag(own))
    return Reduced(information, slope - absorbed[:-1, -1], float(absorbed[-1, -1]), response)


def corrected(
    linear: Linearised, part: Reduced, posterior: np.ndarray, state: Residuals, effects: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The weights and the effects after a step with the old slopes from a new state, with the coefficients held."""
    count, own = len(effects), linear.factor.forward(linear.gradient(state))
    slope = linear.shared.T @ state.misfit - part.response[:, :count].T @ own[:, 0]
    moved = posterior @ (part.information[:count, :count] @ effects - slope)
    own += part.response[:, :count] @ (moved - effects)[:, None]
    return state.atoms.weights - linear.factor.backward(own)[:, 0], moved


class Model(NamedTuple):
    """The model d'Id + 2 slope'd of a move of the columns and parameters, which the fields and the effects follow.

    Attributes:
        follow: For each experiment, the matrix that takes (d, 1) to the move of its effects.
        variance, posterior: For each experiment, its effects' prior variances, and their covariance given the columns.
        penalty: What the score pays for the effects.
    """

    information: np.ndarray
    slope: np.ndarray
    follow: list[np.ndarray]
    variance: list[np.ndarray]
    posterior: list[np.ndarray]
    penalty: float


def _penalty(instrument: Instrument, variance: np.ndarray, determined: np.ndarray) -> float:
    """With their prior, each determined value costs about 2, as the field's own freedom does.

    Gains can bend a field to suit a wrong law. So beyond the usual spread, a tenth of the widest, they pay for their
    size too, as in the marginal likelihood.
    """
    sizes = [np.log1p(100 * own / e.widest) * e.is_gain for e, own in instrument.by_effect(variance)]
    return float(determined @ (1 + np.concatenate([np.zeros(0), *sizes]))) * instrument.chance


def joined(
    objective: Objective,
    parts: Sequence[Reduced],
    estimate: Estimate,
    variance: Sequence[np.ndarray] | None = None,
    anchored: bool = True,
) -> Model:
    """Add up the experiments. Unless their `variance` is given, the effects get their likeliest."""
    information, slope, follow, found, posteriors, penalty = 0.0, 0.0, [], [], [], 0.0
    for number, (piece, part, effects) in enumerate(zip(objective.pieces, parts, estimate.effects, strict=True)):
        count = len(effects)
        own, across, rest = part.information[:count, :count], part.information[:count, count:], part.information[count:]
        pull, own = own @ effects - part.slope[:count], own + anchored * piece.anchor
        if variance is not None or not count:
            found.append(np.zeros(0) if variance is None else variance[number])
        else:
            found.append(variances(piece.instrument.effects, own, pull, objective.criterion.detection))
        on, posterior = np.ix_(*[found[-1] > 0] * 2), np.zeros((count, count))
        posterior[on] = inverse(own[on] + np.diag(1 / found[-1][found[-1] > 0]))
        posteriors.append(posterior)
        penalty += _penalty(piece.instrument, found[-1], np.sum(posterior * own, 1))
        penalty += objective.criterion.detection * len(piece.instrument.used(found[-1]))
        follow.append(np.column_stack([-posterior @ across, posterior @ pull - effects]))
        information = information + rest[:, count:] + across.T @ follow[-1][:, :-1]
        slope = slope + part.slope[count:] + across.T @ follow[-1][:, -1]
    return Model(np.asarray(information), np.asarray(slope), follow, found, posteriors, penalty)
