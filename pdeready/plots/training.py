"""The losses during training."""

import numpy as np
from matplotlib.figure import Figure

from pdeready.errors import InputError
from pdeready.plots.canvas import BLUE, GREEN, ORANGE, Width, finished, grid, inches, plain_logs
from pdeready.plots.subject import is_film
from pdeready.results import Result


def history(result: Result, *, width: Width = "page") -> Figure:
    """The losses against the step, with L-BFGS's part shaded. A held-out loss that rises shows overfitting."""
    if is_film(result):
        raise InputError("A film is fitted by its moments, with no training. Only method='networks' has a history.")
    course = result.history
    figure, (panel,) = grid(inches(width), 1, 1, 2)
    panel.set(xlabel="Step", ylabel="Loss")
    for label, losses, colour in [
        ("Data", course.data_loss, BLUE),
        ("Held-out data", course.held_out_loss, ORANGE),
        ("Equation", course.equation_loss, GREEN),
    ]:
        usable = np.isfinite(losses) & (losses > 0)
        if usable.any():
            marker = "." if usable.sum() < 40 else ""
            panel.semilogy(course.step[usable], losses[usable], color=colour, marker=marker, label=label)
    if not panel.lines:
        panel.text(0.5, 0.5, "No training steps were recorded.", ha="center", transform=panel.transAxes, size=8)
        return finished(figure)
    if "lbfgs" in course.phase:
        first = course.phase.index("lbfgs")
        panel.axvspan(course.step[first - 1] if first else 0, course.step[-1], color="0.92", label="L-BFGS")
    panel.grid(alpha=0.3)
    plain_logs(panel.yaxis)
    return finished(figure, keys=panel.get_legend_handles_labels()[0])
