"""Pictures of a result. Each is a Matplotlib figure, made without touching pyplot's state."""

from pdeready.plots.complex_plane import poles
from pdeready.plots.diagnosis import instrument
from pdeready.plots.films.flow import pressure
from pdeready.plots.forecast import prediction
from pdeready.plots.learned import learned_law
from pdeready.plots.methods import methods
from pdeready.plots.overlay import fit
from pdeready.plots.panels import field
from pdeready.plots.portrait import phase
from pdeready.plots.ranking import candidates
from pdeready.plots.report import write_all
from pdeready.plots.sizes import front
from pdeready.plots.training import history
from pdeready.plots.variation import varying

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
