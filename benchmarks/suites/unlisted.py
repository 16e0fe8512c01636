"""Equations that are not in the paper's table."""

from benchmarks.harness.cases import RIGHT, Case, Goal, Suite, sampled

EXAMPLES = (
    "advection-diffusion",
    "damped-wave",
    "fisher",
    "modified-kdv",
    "nonlinear-diffusion",
    "two-solitons",
    "five-terms",
)

# Three, since one honest 95% interval in twenty misses. The summary gives the share that hold.
_HONEST = Goal("within 3 standard errors", lambda run: run["sigmas"] is not None and run["sigmas"] <= 3)

SUITES = (
    Suite(
        "unlisted",
        "Other equations; 20% noise, 5,000 points, no orders given",
        tuple(Case(name, sampled(name, 5000, 0.2), goal=RIGHT & _HONEST) for name in EXAMPLES),
    ),
)
