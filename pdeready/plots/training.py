"""The losses during training."""

import numpy as np
from matplotlib.figure import Figure

from pdeready.plots.canvas import BLUE, GREEN, ORANGE, new_figure
from pdeready.results import Result


def history(result: Result) -> Figure:
    """The losses against the step, with L-BFGS's part shaded. A held-out loss that rises shows overfitting."""
    course = result.history
    figure = new_figure(8, 4)
    panel = figure.subplots()
    panel.set(xlabel="Step", ylabel="Loss", title="Training")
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
        panel.text(0.5, 0.5, "No training steps were recorded.", ha="center", transform=panel.transAxes)
        return figure
    if "lbfgs" in course.phase:
        first = course.phase.index("lbfgs")
        panel.axvspan(course.step[first - 1] if first else 0, course.step[-1], color="0.92", label="L-BFGS")
    panel.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    return figure
