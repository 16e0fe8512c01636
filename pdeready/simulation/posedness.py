"""Whether a law can be run forward, judged by how its linearisation treats short waves."""

import itertools
import math

import numpy as np

from pdeready.errors import InputError
from pdeready.simulation.dynamics import Dynamics, Slopes, state_of
from pdeready.simulation.mesh import Mesh

_POINTS = 256  # at which the coefficients are frozen
_HARMLESS_GROWTH = 10  # e-foldings: too few to lift rounding errors into view


def wave_rates(law: Dynamics, slopes: Slopes, mesh: Mesh, shortness: float) -> np.ndarray:
    """The complex growth rates of waves `shortness` times shorter than the grid's shortest, a row for each point."""
    reach = 8 // len(mesh.lines)  # of a lattice with 24 directions in a plane, and 49 in a volume
    lattice = itertools.product(range(-reach, reach + 1), repeat=len(mesh.lines))
    directions = [np.divide(k, math.hypot(*k)) for k in lattice if k > (0,) * len(k) and math.gcd(*k) == 1]
    waves = 1j * np.array(directions) * [shortness * np.pi / line.step for line in mesh.lines]
    states, rows = list(law.rates), _rows(mesh)
    symbol = np.zeros((len(rows), len(waves), len(states), len(states)), complex)
    for (state, unknown), slope in slopes.items():
        entry = np.outer(slope[rows], np.prod(waves ** np.array(unknown.index[1:]), 1))
        symbol[..., states.index(state), states.index(state_of(unknown))] += entry
    return np.linalg.eigvals(np.nan_to_num(symbol)).reshape(len(rows), -1)


def check_well_posed(law: Dynamics, slopes: Slopes, mesh: Mesh, duration: float, time: float) -> None:
    """Refuse a law under which growth has no bound as waves get shorter. Growth in a band of waves is fine."""
    on_grid, short, shorter = (wave_rates(law, slopes, mesh, shortness) for shortness in (1, 100, 1000))
    growth = shorter.real.max(1)
    unbounded = (growth > 2 * short.real.max(1)) & (growth > 1e-10 * np.abs(shorter).max(1))
    # Where u u_xx meets a fitted u a hair below zero, the run is still sound.
    harm = np.where(unbounded, on_grid.real.max(1) * duration, 0)
    if unbounded.all():
        place, remedy = "", "Look for a wrong sign or a spurious term of high order, and try the other candidates."
    elif harm.max() > _HARMLESS_GROWTH:
        row = _rows(mesh)[harm.argmax()]
        place = "".join(f", {name} = {values[row]:.4g}" for name, values in mesh.coordinates(mesh.solved).items())
        remedy = "Use a start that keeps every diffusivity positive."
    else:
        return
    raise InputError(
        f"The equation is ill-posed at t = {time:.10g}{place}: the shorter a ripple, the faster it grows, as in heat"
        f" flow run backwards, so no simulation of it means anything. {remedy}"
    )


def _rows(mesh: Mesh) -> np.ndarray:
    count = int(mesh.solved.sum())
    return np.linspace(0, count - 1, min(count, _POINTS)).astype(int)
