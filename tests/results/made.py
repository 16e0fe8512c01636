"""Results made by hand, for the tests of what happens after a discovery."""

import numpy as np

from pdeready import Candidate, Equation, Measurements, Result, Settings
from pdeready.networks.fitted import FittedField
from pdeready.results.result import History
from pdeready.terms.algebra import Variables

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
        "settings": Settings.of(seed=7, known={"u_x": 0.0}, tie=["u_xx", "u"], field_layers=[3]),
        "networks": {"U": weights, "N": (weights, weights)},
        "notes": (f"A line search failed on {MARKUP}.",),
        "versions": {"pdeready": "0.1.0"},
    }
    return Result(**parts | changes)
