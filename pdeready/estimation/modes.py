"""A varying coefficient as Legendre modes: how many the data can show, and the table that they are read on."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from pdeready.estimation.law import Column, Terms
from pdeready.estimation.objective import Estimate, Objective
from pdeready.terms.algebra import Coordinate, Derivative, factors_within

_ALONG_COORDINATE, _ALONG_FIELD = 32, 14  # modes, at most
_PLACES = 201


def most_modes(objective: Objective, curve: Column) -> int:
    """There are at least three readings to a mode."""
    if curve.by_run:
        return objective.terms.runs - 1
    gaps = np.min([sampling.gaps for piece in objective.pieces for sampling in piece.instrument.samplings], 0)
    return _ALONG_FIELD if curve.axis >= len(gaps) else int(np.clip(0.7 / gaps[curve.axis], 1, _ALONG_COORDINATE))


def spans(terms: Terms, curve: Column, column: Column) -> bool:
    """Whether a column is a special case of a curve, as u**2 is of f(u), and u*u_xx is of (D(u) u_x)_x."""
    along, term = terms.along(curve), terms.term(column)
    if column.level == curve.level:
        return not column.plain
    if column.equation != curve.equation or isinstance(along, Coordinate):
        return False
    factors, base = list(factors_within(term.summands)), terms.term(curve).derivatives()
    if any(isinstance(each, Coordinate) for each in factors) or {d.field for d in term.derivatives()} != {along.field}:
        return False
    orders = {sum(each.order for each in product if isinstance(each, Derivative)) for _, product in term.summands}
    timed = any(map(terms.variables.time_order, term.derivatives()))
    return orders == {max((each.order for each in base), default=0)} and not timed


class ModeTable(NamedTuple):
    """`projection` takes values at the `places` to the level and the modes, and `basis` back."""

    places: np.ndarray
    basis: np.ndarray
    projection: np.ndarray

    @classmethod
    def of(cls, objective: Objective, estimate: Estimate, curve: Column) -> "ModeTable":
        """Along a field, it covers the values that the fitted field takes."""
        terms, f = objective.terms, curve.axis - len(objective.terms.variables.coordinates)
        lower, upper = terms.lower[curve.axis], terms.upper[curve.axis]
        reached = [
            own.offset[f] + own.scale[f] * piece.field.values(weights)[own.field == f]
            for piece, weights in zip(objective.pieces, estimate.weights, strict=True)
            for own in [piece.experiment] * (f >= 0)
        ]
        ends = np.concatenate(reached or [np.array([lower, upper])])
        places = np.linspace(ends.min(), ends.max(), _PLACES)
        basis = legvander(2 * (places - lower) / (upper - lower) - 1, most_modes(objective, curve))
        return cls(places, basis, np.linalg.pinv(basis))
