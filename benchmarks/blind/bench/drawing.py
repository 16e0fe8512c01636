"""From a seed to a case of the bench group."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from numpy.random import Generator

from benchmarks.blind.bench import courses, profiles, readings, rods
from benchmarks.blind.bench.fairness import is_fair
from benchmarks.blind.bench.solutions import INPUT, Solution, in_units, shifted
from benchmarks.blind.experiments import Window
from benchmarks.blind.units import draw_units
from benchmarks.blind.wider.cases import ATTEMPTS, Truth, WiderCase
from pdeready import Measurements

Solver = Callable[[Generator], Solution]


@dataclass(frozen=True)
class Family:
    """One of `solvers` is chosen at random. `alter` changes its solution, once that has been found fair."""

    solvers: Sequence[Solver]
    read: Callable[[Solution, Generator], readings.Readings] = readings.white
    alter: Callable[[Solution, Generator], Solution] = lambda solution, rng: solution


def _offset(solution: Solution, rng: Generator) -> Solution:
    return shifted(solution, {name: 3 * 1000 ** rng.random() * u.std() for name, u in solution.clean().items()})


_RODS = (rods.HEAT, rods.LOSS, rods.FLOW)
FAMILIES = {
    "counts": Family((courses.decay, courses.logistic, profiles.dye), readings.counted),
    "offset": Family(
        (courses.logistic, courses.duffing, courses.predator_prey, profiles.burgers, profiles.fisher, profiles.dye),
        alter=_offset,
    ),
    "background": Family([partial(rods.driven, law) for law in _RODS[:2]], readings.fine, rods.on_background),
    "one-mode": Family(
        (*(partial(rods.driven, law, tones=1) for law in _RODS[:2]), profiles.standing_mode, profiles.decaying_mode)
    ),
    # Few frames, or a lag of under one step would not show.
    "lagged": Family([partial(rods.driven, law, frames=(120, 240)) for law in _RODS[:2]], readings.scanned),
    # Linear laws, since a frame that is divided by its maximum has lost the unit of u.
    "frame-gains": Family((profiles.dye, profiles.drifting_dye), readings.gained),
    "stepped-input": Family((courses.stepped_lag, courses.stepped_oscillator, courses.stepped_quadratic_loss)),
    "few-sensors": Family([partial(rods.driven, law, sensors=(3, 6)) for law in _RODS], readings.roughly_zeroed),
    "decades": Family((courses.second_order_decay, courses.chain, profiles.narrow_pulse)),
    "drag": Family((courses.drag, courses.loaded_drag)),
}


def bench(seed: int, rng: Generator) -> WiderCase:
    family = list(FAMILIES)[seed % len(FAMILIES)]
    solution = draw_solution(family, rng)
    t, x = solution.grid()
    coords = {"t": t.ravel()} | ({"x": x.ravel()} if len(solution.x) > 1 else {})
    read = {name: values.ravel() for name, values in FAMILIES[family].read(solution, rng).items()}
    return WiderCase(
        Measurements.from_points(coords, read),
        {"inputs": [INPUT]} if INPUT in read else {},
        {lhs[0]: Truth(lhs, {term: float(c) for term, c in terms.items()}) for lhs, terms in solution.law.items()},
        {name: values.ravel() for name, values in solution.clean().items()},
        family,
    )


def draw_solution(family: str, rng: Generator) -> Solution:
    """A fair solution, in the user's units. One mode obeys many laws, so it is taken as it comes."""
    solvers = FAMILIES[family].solvers
    solve = solvers[int(rng.integers(len(solvers)))]
    for _ in range(ATTEMPTS):
        solution = solve(rng)
        if family == "one-mode" or is_fair(solution):
            return _in_users_units(FAMILIES[family].alter(solution, rng), family, rng)
    raise RuntimeError(f"No fair case of {family} was found in {ATTEMPTS} solutions.")


def _in_users_units(solution: Solution, family: str, rng: Generator) -> Solution:
    """Counts peak at 10 to 1000, and times that are spaced geometrically keep their origin."""
    units = draw_units(Window((solution.t[0], solution.t[-1]), (solution.x[0], solution.x[-1])), rng)
    if family == "counts":
        scales = {"u": 10 ** rng.uniform(1, 3) / solution.clean()["u"].max()}
    else:
        scales = {name: 10 ** rng.uniform(-2, 3) for name in solution.fields}
    return in_units(solution, replace(units, t_origin=0.0) if family == "decades" else units, scales)
