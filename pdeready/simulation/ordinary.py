"""Ordinary differential equations: laws with time and no space."""

import numpy as np
from scipy import integrate

from pdeready.errors import InputError
from pdeready.simulation.dynamics import Dynamics, total
from pdeready.simulation.lines import BLOW_UP, NOT_FINITE, Signal
from pdeready.terms.algebra import Coordinate, Derivative, factors_within

MAX_STEPS = 200_000
_TOLERANCE = 1e-9  # steps are cheap here, and an orbit drifts by the sum of their errors


def _is_driven(law: Dynamics) -> bool:
    factors = factors_within(tuple((1.0, each.product) for each in law.summands))
    return bool(law.inputs) or Coordinate("t") in [*factors, *(each.along for each in law.summands if each.curve)]


def course(law: Dynamics, start: np.ndarray, inputs: Signal, origin: float, elapsed: np.ndarray) -> np.ndarray:
    """The states at the times since `origin`, which rise from 0. Shaped (times, states)."""
    names: list[Derivative | Coordinate] = [Coordinate("t"), *law.rates, *law.inputs]
    duration, y = elapsed[-1], np.array(start, float)

    def rate(t: float, y: np.ndarray) -> np.ndarray:
        values = dict(zip(names, [np.array(origin + t), *y, *np.ravel(inputs(t))], strict=True))
        return np.array([total(summands, values) for summands in law.rates.values()])

    with np.errstate(all="ignore"):  # trial steps may overflow
        if not np.isfinite(rate(0, y)).all():
            raise InputError(NOT_FINITE)
        # A state that starts at zero takes its size from what drives it.
        drift = np.nan_to_num([rate(t, y) for t in np.linspace(0, duration, 17)], posinf=0, neginf=0)
        sizes = np.where(y != 0, np.abs(y), np.abs(drift).max(0) * duration * 1e-4)
        sizes = np.where(sizes > 0, sizes, 1e-3 * sizes.max() or 1.0)
        # LSODA turns implicit where the law is stiff. The longest step keeps it from striding over a later pulse.
        longest = duration / 500 if _is_driven(law) else np.inf
        solver = integrate.LSODA(
            rate, 0, y, duration, rtol=_TOLERANCE, atol=1e-3 * _TOLERANCE * sizes, max_step=longest
        )
        states, what = [y], f"needs more than {MAX_STEPS:,} steps"
        for _ in range(MAX_STEPS):
            before, reached = solver.t, np.abs(solver.y).max()
            solver.step()
            if solver.status == "failed" or solver.t == before or not np.abs(solver.y).max() < BLOW_UP**2 * sizes.max():
                what = "blows up, or leaves the range in which its terms are finite"
                break
            if len(due := elapsed[len(states) : np.searchsorted(elapsed, solver.t, "right")]):
                states += list(solver.dense_output()(due).T)
            if solver.status == "finished":
                return np.array(states)
    raise InputError(
        f"The solution {what}: it reached t = {origin + before:.10g}, with values up to {reached:.3g}. End the run"
        " sooner or use a gentler start, and check the equation's signs."
    )
