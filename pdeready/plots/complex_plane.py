"""The paper's picture of the fitted field over the complex plane."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from pdeready.errors import InputError
from pdeready.plots.canvas import Block, Width, extent, inches, label
from pdeready.plots.maps import Image, Layer, edges, maps_figure
from pdeready.plots.subject import Subject
from pdeready.results import Result


def poles(
    result: Result,
    name: str | None = None,
    *,
    experiment: int = 0,
    time: float | None = None,
    at: Mapping[str, float] | None = None,
    width: Width = "page",
) -> Figure:
    """The modulus and argument of the fitted field at complex positions. Poles near the real axis mark a steep front.

    Args:
        name: The field; by default the first that has an equation.
        experiment: Its position in `result.data`.
        time: By default, when the field is steepest.
        at: Where to hold the other space coordinates, as in {"y": 0.5}; by default where the field varies most.
        width: "column", "page" or millimetres.
    """
    size, subject = inches(width), Subject.of(result, name, experiment)
    if not subject.space:
        raise InputError("These data have no space coordinate to continue to complex values. Use plots.fit or phase.")
    if time is not None and not subject.timed:
        raise InputError("A steady field has no time. Leave time out.")
    axis, held = subject.space[0], subject.held(subject.space[1:], at)
    real = subject.span(axis, 360)
    if time is None and subject.timed:
        times = np.quantile(subject.points["t"], np.linspace(0.05, 0.95, 19), method="nearest")
        values = subject.fitted(subject.name, t=times[:, None], **{axis: real}, **held)
        time = times[np.abs(np.diff(values)).max(1).argmax()]
    held = held if time is None else {"t": subject.inside("t", time), **held}
    imaginary = np.linspace(-0.15, 0.15, 145) * np.ptp(real)
    with np.errstate(all="ignore"):  # it overflows at a pole
        values = subject.fitted.complex_line(subject.name, axis, **{axis: real + 1j * imaginary[:, None]}, **held)
        modulus = np.log10(np.abs(values))

    def layer(title: str, scale: str, image: np.ndarray, limits: np.ndarray, colours: str) -> Layer:
        images = [Image(edges(real), edges(imaginary), image)]
        return Layer(title, scale, images, ScalarMappable(Normalize(*limits), colours))

    def frame(panel: Axes) -> None:
        panel.axhline(0, color="white", linewidth=0.7, linestyle="--")
        label(panel, subject.quantity(f"Re {axis}", axis), subject.quantity(f"Im {axis}", axis))

    layers = [
        layer("Modulus: poles are bright, zeros dark", f"log₁₀ |{subject.name}|", modulus, extent([modulus]), "magma"),
        layer("Argument", "Argument (rad)", np.angle(values), np.array([-np.pi, np.pi]), "twilight"),
    ]
    place = f" at {subject.place(held)}" * bool(held)
    return maps_figure(layers, frame, Block(f"{subject.label(subject.name)}{place}{subject.where}"), size)
