"""The paper's picture of the fitted field over the complex plane."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from pdeready.errors import InputError
from pdeready.plots.canvas import BLANK, LITERAL, Width, add_colour_bar, finished, inches, is_narrow, new_figure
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

    def continued(positions: np.ndarray, **others: float | np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):  # it overflows at a pole
            return subject.fitted.complex_line(subject.name, axis, **{axis: positions}, **others)

    if time is None and subject.timed:
        times = np.array([subject.quantile("t", share) for share in np.linspace(0.05, 0.95, 19)])
        time = times[np.abs(np.diff(continued(real, t=times[:, None], **held).real)).max(1).argmax()]
    held = held if time is None else {"t": subject.inside("t", time), **held}
    imaginary = np.linspace(-0.15, 0.15, 145) * np.ptp(real)
    values = continued(real + 1j * imaginary[:, None], **held)
    with np.errstate(divide="ignore"):
        modulus = np.ma.masked_invalid(np.log10(np.abs(values)))

    figure = new_figure(size, 4 if is_narrow(size) else 0.37 * size)
    left, right = figure.subplots(*(2, 1) if is_narrow(size) else (1, 2), sharex=True, sharey=True)
    low, high = np.quantile(modulus.compressed(), [0.002, 0.998]) if modulus.count() else (0, 1)
    for panel, title, scale, image, colours, limits in [
        (left, "Modulus: poles are bright, zeros dark", f"log₁₀ |{subject.name}|", modulus, "magma", (low, high)),
        (right, "Argument", "Radians", np.angle(values), "twilight", (-np.pi, np.pi)),
    ]:
        mesh = panel.pcolormesh(real, imaginary, image, shading="nearest", cmap=colours, rasterized=True)
        mesh.set_clim(*limits)
        add_colour_bar([panel], mesh, scale, clipped=panel is left)
        panel.axhline(0, color="white", linewidth=0.7, linestyle="--")
        panel.set_facecolor(BLANK)
        panel.set_title(title)
        panel.set_xlabel(f"Real part of {subject.label(axis)}", **LITERAL)
        panel.set_ylabel(subject.quantity("Imaginary part", axis), **LITERAL)
        panel.label_outer()
    place = f" at {subject.place(held)}" * bool(held)
    figure.suptitle(f"{subject.label(subject.name)}{place}{subject.where}", **LITERAL)
    return finished(figure)
