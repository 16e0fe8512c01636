"""From a seed to a case."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from benchmarks.blind import experiments
from benchmarks.blind.bench.drawing import bench
from benchmarks.blind.experiments import Experiment, Window
from benchmarks.blind.fairness import objection
from benchmarks.blind.families import INSIDE, OUTSIDE, Family
from benchmarks.blind.instruments import POSSIBLE, ROTA, equivalent_noise, measure
from benchmarks.blind.layouts import LAYOUTS, Layout, draw_layout, watched_width
from benchmarks.blind.units import draw_units
from benchmarks.blind.wider import hidden, odes, rod_drawing, runs, small, steady
from benchmarks.blind.wider.cases import WiderCase
from pdeready import Equation, Measurements

_LEAST_NOISE = 0.01
_MOST_NOISE = {"white": 0.3, "imperfect": 0.15, "outside": 0.1}
WIDER = {
    "varying": rod_drawing.varying,
    "parameters": rod_drawing.parameters,
    "free-form": rod_drawing.free_form,
    "ode": odes.ode,
    "steady": steady.steady,
    "bench": bench,
}
PLAIN = tuple(_MOST_NOISE)
GROUPS = (*PLAIN, *WIDER)  # a group's place seeds its cases, so new ones go last
# These run only when they are named, and are not stored for replay.
FURTHER = {
    "runs": runs.differing,
    "equal-runs": runs.equal,
    "hidden": hidden.hidden,
    "small": small.small,
    "dead-time": small.dead_time,
}
EVERY = (*GROUPS, *FURTHER)
_SOLVES, _WINDOWS = 200, 8


@dataclass(frozen=True)
class Case:
    """Measurements, and what a method is not told about them.

    Attributes:
        truth: The law in the user's units, or None if the default library cannot write it.
        clean: The field at each row of `data`, before the instrument.
        instrument: "white", or the faults joined by "+".
        noise: The deviation of the white noise, as a share of the field's.
        ends: "periodic" if a whole ring is seen, "open" for a crop of one, and "driven" for a rod.
    """

    data: Measurements
    truth: Equation | None
    clean: np.ndarray
    family: str
    layout: str
    instrument: str
    noise: float
    ends: str


def assignment(seed: int, group: str) -> tuple[Family, str, tuple[str, ...]]:
    """The family, the layout and the main fault. They go round in turn, so any run of seeds is balanced."""
    families = OUTSIDE if group == "outside" else INSIDE
    turn, place = divmod(seed, len(LAYOUTS))
    layout = LAYOUTS[place]
    if group != "imperfect":
        return families[seed % len(families)], layout, ()
    # Half a round ahead, so that a short run of both groups meets twice as many families.
    return families[(seed + len(families) // 2) % len(families)], layout, (ROTA[layout][turn % len(ROTA[layout])],)


def draw(seed: int, group: str) -> Case | WiderCase:
    """The case of this seed in one of EVERY group."""
    if group not in EVERY:
        raise ValueError(f"group must be one of {', '.join(EVERY)}, not {group!r}.")
    rng = np.random.default_rng([seed, EVERY.index(group)])
    return _plain(seed, group, rng) if group in PLAIN else (WIDER | FURTHER)[group](seed, rng)


def _plain(seed: int, group: str, rng: Generator) -> Case:
    """A case among "white" noise, "imperfect" instruments or laws "outside" the library."""
    family, kind, faults = assignment(seed, group)
    if faults and rng.random() < 0.25:
        faults += (str(rng.choice([fault for fault in POSSIBLE[kind] if fault not in faults])),)
    noise = _LEAST_NOISE * (_MOST_NOISE[group] / _LEAST_NOISE) ** np.sqrt(rng.random())  # favours the harder half
    experiment, window, layout, noise = _fair(family, kind, faults, float(noise), rng)

    t, x = (np.interp(axis, (0, 1), ends) for axis, ends in zip(layout.points(), (window.t, window.x), strict=True))
    units = draw_units(window, rng)
    clean = units.u * experiment.solution.at(t.ravel(), x.ravel()).reshape(t.shape)
    readings = measure(clean, noise, faults, rng).ravel()
    t, x = units.t_origin + units.t * t.ravel(), units.x_origin + units.x * x.ravel()
    rows = np.lexsort((x, t))
    data = Measurements.from_points({"t": t[rows], "x": x[rows]}, {"u": readings[rows]})
    truth = Equation(experiment.law.lhs, units.coefficients(experiment.law)) if family in INSIDE else None
    return Case(
        data, truth, clean.ravel()[rows], family.name, kind, "+".join(faults) or "white", noise, experiment.ends
    )


def _fair(
    family: Family, kind: str, faults: tuple[str, ...], noise: float, rng: Generator
) -> tuple[Experiment, Window, Layout, float]:
    """Redraw all but the assignment until the case is fair. The noise falls only if it keeps hiding the law."""
    hidden = 0
    for _ in range(_SOLVES):
        layout = draw_layout(kind, family.law(rng).space_order, rng)
        experiment = experiments.run(family, watched_width(layout, rng), rng)
        if experiment is None:
            continue
        for window in (experiment.window(rng) for _ in range(_WINDOWS)):
            reason = objection(experiment, window, layout, equivalent_noise(noise, faults), family in INSIDE)
            if reason is None:
                return experiment, window, layout, noise
            hidden += reason in ("unidentifiable", "mimicked")
        if hidden > _WINDOWS:
            noise = max(0.75 * noise, _LEAST_NOISE)
    raise RuntimeError(f"No fair case of {family.name} on {kind} was found in {_SOLVES} solutions.")
