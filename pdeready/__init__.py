"""Find the partial differential equation behind noisy, scattered measurements."""

import importlib
from typing import TYPE_CHECKING, Any

from pdeready.errors import InputError

if TYPE_CHECKING:
    from pdeready import examples, plots
    from pdeready.analysis.compare import compare
    from pdeready.analysis.suggest import suggest
    from pdeready.analysis.validate import validate
    from pdeready.extraction.elimination import rfe
    from pdeready.extraction.stage import extract
    from pdeready.files.loading import load, load_all
    from pdeready.files.storage.saved import load_result
    from pdeready.learning import learn, trainer
    from pdeready.measurements import Measurements
    from pdeready.networks.derivatives import derivatives
    from pdeready.networks.ratnn import Rational, RatNN
    from pdeready.pipeline.discovery import discover, fit
    from pdeready.pipeline.refinement import refine
    from pdeready.results import Candidate, Curve, Equation, Result
    from pdeready.settings import Settings
    from pdeready.simulation import simulate

__version__ = "0.1.0"
__all__ = [
    "Candidate",
    "Curve",
    "Equation",
    "InputError",
    "Measurements",
    "RatNN",
    "Rational",
    "Result",
    "Settings",
    "compare",
    "derivatives",
    "discover",
    "examples",
    "extract",
    "fit",
    "learn",
    "load",
    "load_all",
    "load_result",
    "plots",
    "refine",
    "rfe",
    "simulate",
    "suggest",
    "trainer",
    "validate",
]

# Names load on first use, so that reading a file or refusing bad input never waits for JAX.
_HOMES = {
    "Candidate": "results",
    "Curve": "results",
    "Equation": "results",
    "Measurements": "measurements",
    "RatNN": "networks.ratnn",
    "Rational": "networks.ratnn",
    "Result": "results",
    "Settings": "settings",
    "compare": "analysis.compare",
    "derivatives": "networks.derivatives",
    "discover": "pipeline.discovery",
    "extract": "extraction.stage",
    "fit": "pipeline.discovery",
    "learn": "learning",
    "load": "files.loading",
    "load_all": "files.loading",
    "load_result": "files.storage.saved",
    "refine": "pipeline.refinement",
    "rfe": "extraction.elimination",
    "simulate": "simulation",
    "suggest": "analysis.suggest",
    "trainer": "learning",
    "validate": "analysis.validate",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"pdeready.{_HOMES[name]}"), name)
    if name in __all__:
        return importlib.import_module(f"pdeready.{name}")
    raise AttributeError(f"module 'pdeready' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
