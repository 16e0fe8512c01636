"""Two to four runs of one law. One coefficient differs among them by a fifth to double, or none does."""

import numpy as np
from numpy.random import Generator

from benchmarks.blind.families import near
from benchmarks.blind.wider import odes
from benchmarks.blind.wider.cases import ATTEMPTS, TrueCurve, Truth, WiderCase, noisy
from pdeready import Measurements

_ODES = [
    each for each in odes.FAMILIES if each.name in ("predator-prey", "damped-oscillator", "logistic", "van-der-pol")
]
_POINTS = 1000  # of a run on a line

Run = tuple[dict[str, np.ndarray], dict[str, np.ndarray]]  # its coordinates, and its fields before the noise


def _course(family: odes.OdeFamily, system: odes.System, rng: Generator) -> Run | None:
    path, times = odes.path_of(family, system, rng)
    t = np.sort(rng.uniform(0, times[-1], odes.READINGS))
    return (
        ({"t": t}, {lhs[0]: odes.at(times, path[lhs[0]], t) for lhs in system}) if odes.is_fair(system, path) else None
    )


def _dye(system: odes.System, rng: Generator) -> Run:
    """Waves that drift and spread, in closed form."""
    t, x, k = rng.uniform(0, 3, _POINTS), rng.uniform(0, 2 * np.pi, _POINTS), np.arange(1, 5)[:, None]
    rates = 1j * k * system["u_t"]["u_x"] - k**2 * system["u_t"]["u_xx"]
    waves = rng.uniform(0.5, 1, k.shape) * np.exp(1j * (k * x + rng.uniform(0, 2 * np.pi, k.shape)) + rates * t)
    return {"t": t, "x": x}, {"u": waves.real.sum(0)}


def _runs(seed: int, rng: Generator, differs: bool) -> WiderCase:
    family = [*_ODES, None][seed % (len(_ODES) + 1)]
    count = int(rng.integers(2, 5))
    for _ in range(ATTEMPTS):
        system = family.law(rng) if family else {"u_t": {"u_x": -near(rng, 0.6), "u_xx": near(rng, 0.1)}}
        pairs = [(lhs, term) for lhs, terms in system.items() for term in terms]
        (lhs, term), ratio = pairs[rng.integers(len(pairs))], 1.2 * (2 / 1.2) ** rng.random() if differs else 1.0
        values = system[lhs][term] * ratio ** rng.permutation([-0.5, 0.5, *rng.uniform(-0.5, 0.5, count - 2)])
        laws = [{**system, lhs: {**system[lhs], term: value}} for value in values]
        drawn = [_course(family, law, rng) if family else _dye(law, rng) for law in laws]
        if len(runs := [run for run in drawn if run]) == count:
            break
    else:
        raise RuntimeError(f"No fair runs were found in {ATTEMPTS} attempts.")
    truth = {side[0]: Truth(side, terms) for side, terms in system.items()}
    if differs:
        curves = {term: TrueCurve("run", (0, count - 1), values)}
        truth[lhs[0]] = Truth(lhs, {**system[lhs], term: values.mean()}, curves)
    data = [Measurements.from_points(coords, noisy(clean, rng)) for coords, clean in runs]
    return WiderCase(data, {}, truth, runs[0][1], family.name if family else "dye")


def differing(seed: int, rng: Generator) -> WiderCase:
    return _runs(seed, rng, True)


def equal(seed: int, rng: Generator) -> WiderCase:
    return _runs(seed, rng, False)
