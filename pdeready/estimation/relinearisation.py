"""Move U itself towards a law, so that its tangent features can follow that law and the laws near it."""

from dataclasses import replace
from typing import cast

import numpy as np

from pdeready.estimation.field import Expansion
from pdeready.estimation.objective import Objective
from pdeready.estimation.solver import Solution, Start, stepped

_STEPS = 24  # at most
_PATIENCE = 3  # steps, which together must gain a twentieth of what the law cost at first


def _moved(objective: Objective, weights: tuple[np.ndarray, ...], damping: float | None) -> Objective:
    """With a `damping`, per unit of the data's weight, the fields are whole and their prior is that damping."""
    pieces = []
    for piece, own in zip(objective.pieces, weights, strict=True):
        old = cast(Expansion, piece.field)
        field = old.moved(own, old.seed + 1, whole=damping is not None)
        size = 1 / piece.instrument.unit.mean() if damping is None else damping * piece.signals.sum()
        pieces.append(replace(piece, field=field, prior=size * field.prior(own, objective.governed)))
    return replace(objective, pieces=tuple(pieces))


def _still(objective: Objective) -> tuple[np.ndarray, ...]:
    return tuple(np.zeros(cast(Expansion, piece.field).size) for piece in objective.pieces)


def _is_settled(values: list[float], law_cost: float) -> bool:
    return len(values) > 2 * _PATIENCE and not min(values[:-_PATIENCE]) - min(values) > law_cost / 20


def relinearised(objective: Objective, solution: Solution) -> Objective:
    """Levenberg-Marquardt on the networks. Nodes are drawn anew after each step, so that none is fitted alone."""
    estimate, damping = solution.estimate._replace(weights=_still(objective)), 1e-3
    values: list[float] = []
    while len(values) < _STEPS and not _is_settled(values, solution.law_cost):
        objective = _moved(objective, estimate.weights, damping)
        estimate = estimate._replace(weights=_still(objective))
        try:
            with np.errstate(all="ignore"):
                estimate, value, kept = stepped(objective, Start(solution.law, estimate))
        except np.linalg.LinAlgError:
            value, kept = np.inf, 0.0
        values.append(value)
        damping *= 0.15 if kept > 0.8 else 0.5 if kept > 0.5 else 4.0
    return _moved(objective, estimate.weights, None)
