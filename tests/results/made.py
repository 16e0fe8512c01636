"""Results made by hand, for the tests of what happens after a discovery."""

import numpy as np

from pdeready import Candidate, Equation, Measurements, Result, Settings
from pdeready.networks.fitted import FittedField
from pdeready.results.curve import Curve
from pdeready.results.result import History
from pdeready.terms.algebra import Variables
from pdeready.terms.parse import parse_term

LINE = Variables(("t", "x"), ("u",))
MARKUP = "<b>$x"


def heat_result(**changes):
    """A decaying sine, which two laws explain."""
    rng = np.random.default_rng(0)
    t, x = rng.uniform(0, 2, (2, 60))
    u = np.exp(-0.05 * np.pi**2 * t) * np.sin(np.pi * x) + 0.05 * rng.standard_normal(60)
    laws = [
        ({"u_xx": 0.0503217}, {"u_xx": 0.00123}, 0.0),
        ({"u": -0.491234}, {"u": 0.0119}, 0.4),
        ({"u_xx": 0.03, "u/(u + 1)": -0.2}, {"u_xx": 0.02, "u/(u + 1)": np.inf}, 31.0),
    ]
    candidates = tuple(
        Candidate({"u": Equation("u_t", values, errors)}, 0.01 + score / 1000, score=score, rival=0 < score < 1)
        for values, errors, score in laws
    )
    weights = {"params": {"layer": {"kernel": rng.standard_normal((2, 3)).astype(np.float32)}}}
    losses = np.array([1.0, 0.1, 0.05])
    parts = {
        "candidates": candidates,
        "verdict": "ambiguous",
        "reason": "Two equations explain the data.",
        "data": (Measurements({"t": t, "x": x}, {"u": u}, (), {"u": MARKUP, "t": "Time (s)"}, {"no value": 2}),),
        "fitted": (
            FittedField(
                LINE, np.zeros((1, 2)), np.full((1, 2), 2.0), np.zeros((1, 1)), np.ones((1, 1)), (weights,), "tanh"
            ),
        ),
        "noise_by_experiment": ({"u": 0.0512},),
        "outliers": 3,
        "history": History(np.array([0, 10, 20]), ("adam", "adam", "lbfgs"), losses, losses / 2, losses * 2, ("",) * 3),
        "settings": Settings.of(seed=7, known={"u_x": 0.0}, tie=["u_xx", "u"], field_width=3),
        "networks": {"U": weights, "N": (weights, weights)},
        "notes": (f"A line search failed on {MARKUP}.",),
        "versions": {"pdeready": "0.1.0"},
    }
    return Result(**parts | changes)


class SineMode(FittedField):
    """In place of networks, a closed form: every field is exp(-t/2) times sin(pi c) for each space coordinate c."""

    def _derivatives(self, wanted, points):
        def value(index):
            waves = [np.pi**n * np.sin(np.pi * c + n * np.pi / 2) for n, c in zip(index[1:], points.T[1:], strict=True)]
            return (-0.5) ** index[0] * np.exp(-points[:, 0] / 2) * np.prod(waves, 0)

        return {derivative: value(derivative.index) for derivative in wanted}

    def complex_line(self, field, axis, **coords):
        return np.exp(-coords["t"] / 2) / (1 + 25 * (coords[axis] - 1) ** 2)  # poles at 1 ± 0.2i


def mode_result(space="x", fields="u", points=1500, experiments=1, keep=None, inputs=(), **changes):
    """A result whose fit is `SineMode`, on data in [0, 2] that `keep(coords)` selects, with noise of 0.05."""
    variables, rng = Variables(("t", *space), tuple(fields)), np.random.default_rng(0)
    zero = np.zeros((1, 1 + len(space)))
    fitted = SineMode(variables, zero, zero + 2, *[np.zeros((1, 1))] * 2, (), "rational")
    coords = dict(zip(variables.coordinates, rng.uniform(0, 2, (1 + len(space), points)), strict=True))
    coords = {name: values[keep(coords) if keep else slice(None)] for name, values in coords.items()}
    values = {name: fitted(name, **coords) + 0.05 * rng.standard_normal(len(coords["t"])) for name in fields}
    laws = {f: Equation(f"{f}_t", {f: -0.4}, {f: 0.01}, variables) for f in fields if f not in inputs}
    parts = {
        "candidates": (Candidate(laws, 0.04, score=0.0),),
        "data": (Measurements(coords, values, inputs, {"u": MARKUP, "x": MARKUP + "$ \\oops{"}),) * experiments,
        "fitted": (fitted,) * experiments,
    }
    return heat_result(**parts | changes)


def line_curve(along="x", **changes):
    """1 + along, on [0, 2]."""
    places = np.linspace(0, 2, 21)
    return Curve(along, places, 1 + places, np.full(21, 0.05), **changes)


def wider(terms, coordinates="tx", fields="u", lhs="u_t", **parameters):
    """An equation from terms in any spelling, each with a number or a curve."""
    variables = Variables(tuple(coordinates), tuple(fields), tuple(parameters.items()))
    named = {parse_term(term, variables).name: value for term, value in terms.items()}
    curves = {term: value for term, value in named.items() if isinstance(value, Curve)}
    means = named | {term: np.mean(curve.values) for term, curve in curves.items()}
    pairs = {name: (value, 0.02) for name, value in parameters.items()}
    return Equation(lhs, means, dict.fromkeys(means, 0.01), variables, curves=curves, parameters=pairs)
