"""Data as laboratories make them: wild values, awkward units, sensors instead of grids, and very many points."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

import pdeready
from benchmarks.harness.cases import RIGHT, Case, Draw, Goal, Suite, Trial, clean, sampled, within
from benchmarks.harness.grids import as_grid
from benchmarks.suites.paper import ORDERS
from pdeready import Equation, Measurements
from pdeready.terms.algebra import Coordinate, Derivative, evaluate
from pdeready.terms.parse import parse_term

Layout = Callable[[np.random.Generator], tuple[np.ndarray, np.ndarray]]  # times and positions, both within [0, 1]


def with_outliers(example: str, points: int = 10_000) -> Draw:
    """20% noise, and 1% of the values replaced by ones 5 to 50 standard deviations from the field's mean."""

    def draw(seed: int, _: Path) -> Trial:
        grid, rng, wild = clean(example), np.random.default_rng([seed, 1]), points // 100
        data = grid.sample(points, noise=0.2, seed=seed)
        u, distance = data.fields["u"].copy(), rng.choice([-1, 1], wild) * rng.uniform(5, 50, wild)
        u[rng.choice(points, wild, replace=False)] = grid.fields["u"].mean() + distance * grid.fields["u"].std()
        return Trial(replace(data, fields={"u": u}), pdeready.examples.truth(example), wild)

    return draw


def converted(equation: Equation, factors: Mapping[str, float]) -> Equation:
    """The same law after each named coordinate or field is multiplied by its factor. The terms must be monomials."""
    variables = equation.variables
    stretch = np.array([factors.get(name, 1.0) for name in variables.coordinates])

    def growth(factor: Derivative | Coordinate) -> float:
        if isinstance(factor, Coordinate):
            return factors.get(factor.name, 1.0)
        return factors.get(factor.field, 1.0) / float(np.prod(stretch**factor.index))

    size = {t: evaluate(parse_term(t, variables).summands, growth) for t in (equation.lhs, *equation.coefficients)}
    return replace(
        equation, coefficients={t: c * size[equation.lhs] / size[t] for t, c in equation.coefficients.items()}
    )


def in_units(example: str, factors: Mapping[str, float], clock: float = 0.0, by_value: bool = False) -> Draw:
    """The same 5,000 points at 20% noise in other units, with time counted from `clock`, or with the rows sorted."""

    def draw(seed: int, _: Path) -> Trial:
        data = clean(example).sample(5000, noise=0.2, seed=seed)
        rows = np.argsort(data.fields["u"]) if by_value else slice(None)
        t, x, u = (values[rows] * factors.get(name, 1.0) for name, values in (data.coords | data.fields).items())
        truth = converted(pdeready.examples.truth(example)["u"], factors)
        return Trial(Measurements.from_points({"t": clock + t, "x": x}, {"u": u}), {"u": truth})

    return draw


def snapshots(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    t = np.repeat(np.linspace(0, 1, 21), rng.integers(300, 901, 21))
    return t, rng.uniform(size=len(t))


def drifting_sensors(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Thirty sensors, each swaying about its own place by up to three times their spacing."""
    t, home = np.meshgrid(np.linspace(0, 1, 201), (np.arange(30) + 0.5) / 30, indexing="ij")
    sway = rng.uniform(0.02, 0.1, 30) * np.sin(2 * np.pi * (rng.uniform(0.3, 1.5, 30) * t + rng.uniform(size=30)))
    return t.ravel(), 1 - np.abs(1 - np.abs(home + sway)).ravel()  # they bounce off the ends


def fixed_sensors(sensors: int) -> Layout:
    t, x = np.meshgrid(np.linspace(0, 1, 201), (np.arange(sensors) + 0.5) / sensors, indexing="ij")
    return lambda _: (t.ravel(), x.ravel())


def measured(example: str, layout: Layout, noise: float = 0.1) -> Draw:
    """An example read off between its grid points, through a quintic spline."""

    def draw(seed: int, _: Path) -> Trial:
        from scipy.interpolate import RectBivariateSpline

        times, places, field = as_grid(clean(example))
        rng = np.random.default_rng(seed)
        t, x = (axis[0] + share * np.ptp(axis) for axis, share in zip((times, places), layout(rng), strict=True))
        u = RectBivariateSpline(times, places, field, kx=5, ky=5).ev(t, x) + rng.normal(0, noise * field.std(), len(t))
        return Trial(Measurements.from_points({"t": t, "x": x}, {"u": u}), pdeready.examples.truth(example))

    return draw


_COUNTED = Goal("outliers counted within 20%", lambda run: abs(run["outliers"] / run["planted_outliers"] - 1) <= 0.2)
_UNITS = {
    "as-given": in_units("burgers", {}),
    **{f"{name}-times-{f:.0e}": in_units("burgers", {name: f}) for name in "txu" for f in (1e-6, 1e6)},
    "all-three": in_units("burgers", {"t": 1e-6, "x": 1e6, "u": 1e-6}),
    "clock-from-1.7e9": in_units("burgers", {}, clock=1.7e9),
    "rows-sorted": in_units("burgers", {}, by_value=True),
}
_LAYOUTS = {"snapshots": snapshots, "30-drifting": drifting_sensors, "25-fixed": fixed_sensors(25)}


SUITES = (
    Suite(
        "outliers",
        "20% noise and 1% wild values; 10,000 points, orders given",
        tuple(Case(name, with_outliers(name), ORDERS[name], RIGHT & _COUNTED) for name in ("burgers", "kdv")),
    ),
    Suite(
        "units",
        "One sample of Burgers in other units; 20% noise, 5,000 points, orders given",
        tuple(Case(name, draw, ORDERS["burgers"], within(0.1)) for name, draw in _UNITS.items()),
    ),
    Suite(
        "sensors",
        "Snapshots and sensors at 10% noise, no orders given",
        tuple(
            Case(f"{example}-{name}", measured(example, layout))
            for example in ("burgers", "kdv")
            for name, layout in _LAYOUTS.items()
        ),
    ),
    Suite(
        "step",
        "Diffusion of a step at 2e-6 m²/s; 5% noise, 5,000 points, no orders given",
        (Case("step-diffusion", sampled("step-diffusion", 5000, 0.05), goal=within(0.1)),),
    ),
)
