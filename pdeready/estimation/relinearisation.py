"""Move U itself towards a law, so that its tangent features can follow that law and the laws near it."""

from dataclasses import replace
from typing import cast

import numpy as np

from pdeready.estimation.field import Expansion
from pdeready.estimation.objective import Objective
from pdeready.estimation.solver import Solution, Start, stepped

_STEPS = 6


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


def relinearised(objective: Objective, solution: Solution) -> Objective:
    """Levenberg-Marquardt on the networks. Nodes are drawn anew after each step, so that none is fitted alone."""
    estimate, damping = solution.estimate._replace(weights=_still(objective)), 1e-3
    for _ in range(_STEPS):
        objective = _moved(objective, estimate.weights, damping)
        estimate = estimate._replace(weights=_still(objective))
        try:
            with np.errstate(all="ignore"):
                estimate, kept = stepped(objective, Start(solution.law, estimate))
        except np.linalg.LinAlgError:
            kept = 0.0
        damping *= 0.15 if kept > 0.8 else 0.5 if kept > 0.5 else 4.0
    return _moved(objective, estimate.weights, None)
