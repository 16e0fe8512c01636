"""Pictures of a result. Each function returns a Matplotlib figure and leaves pyplot's state alone."""

from pdeready.plots.complex_plane import poles
from pdeready.plots.panels import field
from pdeready.plots.ranking import candidates
from pdeready.plots.report import write_all
from pdeready.plots.training import history

__all__ = ["candidates", "field", "history", "poles", "write_all"]
