"""Pictures of a result. Each is a Matplotlib figure, made without touching pyplot's state."""

import importlib
from typing import TYPE_CHECKING, Any

from pdeready.plots.complex_plane import poles
from pdeready.plots.diagnosis import instrument
from pdeready.plots.films.flow import pressure
from pdeready.plots.forecast import prediction
from pdeready.plots.learned import learned_law
from pdeready.plots.overlay import fit
from pdeready.plots.panels import field
from pdeready.plots.portrait import phase
from pdeready.plots.ranking import candidates, front
from pdeready.plots.training import history
from pdeready.plots.variation import varying

if TYPE_CHECKING:
    from pdeready.report.folder import write_all
    from pdeready.report.methods import methods

__all__ = [
    "candidates",
    "field",
    "fit",
    "front",
    "history",
    "instrument",
    "learned_law",
    "methods",
    "phase",
    "poles",
    "prediction",
    "pressure",
    "varying",
    "write_all",
]

_REPORT = {"methods": "methods", "write_all": "folder"}  # which is made of these pictures, and so loads after them


def __getattr__(name: str) -> Any:
    if name in _REPORT:
        return getattr(importlib.import_module(f"pdeready.report.{_REPORT[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
