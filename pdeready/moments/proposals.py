"""Sets of terms worth a fit, by recursive feature elimination."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from pdeready.extraction.elimination import rfe
from pdeready.runtime.devices import Compiled, place

_WIDEST = 16  # terms that enter an elimination, so that one compiled size serves every library


def _forward(hessian: np.ndarray, pool: Sequence[int], clashes: np.ndarray) -> list[int]:
    """Greedily, the terms that explain most of the last column."""
    rest, chosen, free = hessian.copy(), list[int](), np.isin(np.arange(len(clashes)), pool)
    while len(chosen) < _WIDEST and (free := free & (np.diag(rest)[:-1] > 1e-10 * np.diag(hessian)[:-1])).any():
        k = int(np.argmax(np.where(free, rest[-1, :-1] ** 2 / np.where(free, np.diag(rest)[:-1], 1), -1)))
        rest -= np.outer(rest[k], rest[k]) / rest[k, k]
        chosen.append(k)
        free &= ~clashes[k]
    return chosen


@Compiled
def _kept(triangles: Any) -> Any:
    return jax.vmap(lambda each: rfe(each[:, :-1], each[:, -1], "optimal").coefficients != 0)(triangles)


def proposed(problems: Sequence[tuple[np.ndarray, Sequence[int]]], clashes: np.ndarray) -> list[tuple[int, ...]]:
    """Each problem is a Gram matrix whose last column is the target, and the terms that may explain it."""
    pools, triangles = [], np.zeros((len(problems), _WIDEST + 1, _WIDEST + 1))
    for triangle, (hessian, pool) in zip(triangles, problems, strict=True):
        sizes = np.sqrt(np.where(np.diag(hessian) > 0, np.diag(hessian), np.inf))
        pools.append(chosen := _forward(hessian := hessian / sizes / sizes[:, None], pool, clashes))
        values, turns = np.linalg.eigh(hessian[np.ix_([*chosen, -1], [*chosen, -1])])
        triangle[: len(values), [*range(len(chosen)), -1]] = (turns * np.sqrt(np.abs(values))).T
    paths = jax.device_get(_kept(place(triangles)))
    found = (np.array(pool, int)[row[: len(pool)]] for pool, path in zip(pools, paths, strict=True) for row in path)
    return list(dict.fromkeys(tuple(sorted(each.tolist())) for each in found))
