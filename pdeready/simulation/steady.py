"""Boundary-value problems, by Newton's method on the mesh."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse.linalg import splu

from pdeready.errors import InputError
from pdeready.simulation.lines import System, check_finite, iterated
from pdeready.simulation.posedness import wave_rates

_MOST_STEPS, _MOST_HALVINGS = 50, 20
_TOLERANCE = 1e-7  # of a step, relative to the field's range
# The weakest response of the problem, over that of a half wave between fixed ends.
_SINGULAR, _RESONANT = 1e-7, 0.03
_NOT_UNIQUE = (
    "The steady law has no single solution with these ends: it resonates, or no end fixes the field's level."
    " Fix the value at an end, or change the range."
)


def level(system: System) -> np.ndarray:
    """For each field, the constant that comes closest to the values at its ends. A first guess, for want of another."""
    zero, one = (system.padded(0, np.full(system.start.shape, value)) - value for value in (0.0, 1.0))
    slope = (one - zero) * (np.abs(one - zero) > 1e-3)
    return (-(zero * slope).sum(1) / np.maximum((slope**2).sum(1), 1e-6))[:, None]


def settle(system: System) -> tuple[np.ndarray, list[str]]:
    """The fields on the padded mesh at which all rates vanish, nearest to the start; and doubts about them."""
    check_finite(system.rate(0, system.start))
    _check_elliptic(system)
    y = system.start.ravel()
    for _ in range(_MOST_STEPS):
        solve = _inverse(system, y)
        step, stiffness = solve(system.rate(0, y)), _stiffness(system, y, solve)
        if not stiffness > _SINGULAR:
            raise InputError(f"{_NOT_UNIQUE} If the law is not linear, give a first guess with start= (--start).")
        whole = system.padded(0, y - step)
        sizes = (np.ptp(whole, axis=1) + 1e-3 * np.abs(whole).max(1) + 1e-150).repeat(system.start.shape[1])
        if np.abs(step / sizes).max() < _TOLERANCE / min(stiffness, 1):
            doubt = "The steady law is close to a resonance, so small errors at the ends make large ones inside."
            return whole, [doubt] * (stiffness < _RESONANT)
        # The next step must be the shorter one, a test that holds in any units (Deuflhard).
        for share in 0.5 ** np.arange(_MOST_HALVINGS):
            if np.linalg.norm(solve(system.rate(0, y - share * step)) / sizes) < np.linalg.norm(step / sizes):
                y = y - share * step
                break
        else:
            break
    raise InputError(
        "No solution of the steady law was found. It may have none with these ends, or need a closer first guess: give"
        " one with start= (--start)."
    )


def _inverse(system: System, y: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Of the Jacobian. A volume cannot afford its factors."""
    if len(system.mesh.lines) > 2:
        return partial(iterated, system.jacobian(0, y), tolerance=_TOLERANCE)
    try:
        return splu(system.jacobian(0, y), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01).solve
    except RuntimeError:
        raise InputError(_NOT_UNIQUE) from None


def _check_elliptic(system: System) -> None:
    """Values all around a region settle nothing if short waves cross it freely."""
    rates = wave_rates(system.law, system.slopes, system.mesh, 1000).real
    slight = 1e-9 * np.abs(rates).max(1)
    if len(system.states) == 1 and np.all((rates.max(1) > slight) & (rates.min(1) < -slight)):
        raise InputError(
            "The steady law is a wave equation in its coordinates, so values on a boundary do not settle it."
            " Check its signs, or name one coordinate t."
        )


def _stiffness(system: System, y: np.ndarray, solve: Callable) -> float:
    """The eigenvalue nearest to zero, by inverse iteration, over the rate of the slowest half wave along an axis."""
    slopes, lines = system.law.slopes(system.values(0, system.padded(0, y))), system.mesh.lines
    rates = [
        float(np.median(np.abs(slope))) * (np.pi / np.ptp(line.points)) ** unknown.order
        for (state, unknown), slope in slopes.items()
        for order, line in zip(unknown.index[1:], lines, strict=True)
        if state.field == unknown.field and 0 < order == unknown.order == system.law.order(state.field, line.name)
    ]
    mode = np.random.default_rng(0).standard_normal(len(y))
    for _ in range(4):
        mode = solve(mode / np.linalg.norm(mode))
    return float(1 / np.linalg.norm(mode) / min(filter(None, rates))) if any(rates) else 1.0
