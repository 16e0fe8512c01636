"""Choosing terms under a quadratic model of the objective. Laws are flattened to vectors here."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdeready.estimation.linear import inverse

Support = tuple[int, ...]  # sorted positions of the coefficients that are estimated

_BEAM = 12


class Quadratic(NamedTuple):
    """c'Ic - 2 pull'c, a function of the estimated coefficients c alone."""

    information: np.ndarray
    gradient: np.ndarray

    def inverse(self, support: Support) -> np.ndarray:
        return inverse(self.information[np.ix_(support, support)])

    def best(self, support: Support) -> np.ndarray:
        """The best coefficients with that support."""
        coefficients = np.zeros(len(self.gradient))
        coefficients[list(support)] = self.inverse(support) @ self.gradient[list(support)]
        return coefficients

    def value(self, support: Support) -> float:
        return -float(self.best(support) @ self.gradient)

    def in_turn(self, support: Sequence[int], further: Support) -> np.ndarray:
        """What each further entry gains, beside the support and the further ones before it."""
        order = [*support, *further]
        scale = np.sqrt(np.abs(np.diag(self.information)[order])) + 1e-150
        sizes, axes = np.linalg.eigh(self.information[np.ix_(order, order)] / scale / scale[:, None])
        triangle = np.linalg.qr((axes * np.sqrt(np.maximum(sizes, 1e-12))).T).R
        return np.linalg.solve(triangle.T, self.gradient[order] / scale)[len(support) :] ** 2

    def additions(self, supports: Sequence[Support]) -> tuple[np.ndarray, np.ndarray]:
        """The values of supports of one size, and their values with each other entry added."""
        rows = np.array(supports, int).reshape(len(supports), -1)
        across, gradient, diagonal = self.information[rows], self.gradient[rows][:, None], np.diag(self.information)
        solved = inverse(np.take_along_axis(across, rows[:, None], 2))
        coefficients = gradient @ solved
        value = -np.sum(coefficients * gradient, (1, 2))
        unique = np.maximum(diagonal - np.sum(across * (solved @ across), 1), 0) + 1e-10 * diagonal + 1e-300
        return value, value[:, None] - (self.gradient - (coefficients @ across)[:, 0]) ** 2 / unique


def explore(
    quadratic: Quadratic, allowed: np.ndarray, required: np.ndarray, penalty: np.ndarray, most: int, near: Support = ()
) -> dict[Support, float]:
    """Good supports of up to `most` entries, with their values plus penalties.

    A beam grows from the required entries, and takes in `near` less one or two of its entries on the way, so that
    every exchange of a term or two is seen too.
    """
    base = tuple(np.flatnonzero(required).tolist())
    spare = [j for j in near if j not in base]
    dropped = [gone for count in (0, 1, 2) for gone in itertools.combinations(spare, count)]
    seeds = {base} | {tuple(j for j in near if j not in gone) for gone in dropped if near}
    found: dict[Support, float] = {}
    beam: list[Support] = []
    for size in range(len(base), max(most, len(base)) + 1):
        if not (supports := sorted({*beam, *(seed for seed in seeds if len(seed) == size)})):
            continue
        rows = np.array(supports, int).reshape(len(supports), -1)
        (value, values), paid = quadratic.additions(supports), penalty[rows].sum(1)
        found |= dict(zip(supports, (value + paid).tolist(), strict=True))
        values = np.where(allowed, values + penalty + paid[:, None], np.inf)
        np.put_along_axis(values, rows, np.inf, 1)
        best = np.argsort(values, None)[: _BEAM * (size + 1)]  # each can be reached in that many ways
        pairs = (divmod(k, len(allowed)) for k in best[np.isfinite(values.flat[best])].tolist())
        beam = list(dict.fromkeys(tuple(sorted((*supports[i], j))) for i, j in pairs))[:_BEAM]
    return dict(sorted(found.items(), key=lambda item: item[1]))
