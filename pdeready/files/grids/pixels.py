"""What an image means: a kymograph, which has time along one side, or the frames of a film."""

from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import Doubt
from pdeready.files.given import Axis, is_even
from pdeready.files.grids.dimensions import FIELD
from pdeready.files.grids.meaning import from_arrays
from pdeready.files.grids.variable import Variable
from pdeready.files.request import Request
from pdeready.files.roles import if_lacking, listed
from pdeready.measurements import Measurements
from pdeready.measurements.frames import mapped, sampled

_COLOURS = ("red", "green", "blue")


@dataclass(frozen=True, eq=False)
class Pixels:
    """An image, a stack or a video, as its file has it.

    Attributes:
        values: An array or StoredFrames, with the channels along the last axis.
        steps: The axes that the file states.
        order: The names of the axes before the channels, if the file has them.
        is_matrix: Whether it is only numbers, which could as well be a table.
    """

    values: Any
    is_colour: bool = False
    steps: dict[str, Axis] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    order: str = ""
    is_matrix: bool = False

    def channels(self) -> dict[str, Any]:
        """By name. A grey image has one, though it was saved in colour."""
        count = self.values.shape[-1]
        if count > 1:
            some = self.values if isinstance(self.values, np.ndarray) else sampled(self.values)
            count = 1 if (some == some[..., :1]).all() else count
        names = ["u"] if count == 1 else _COLOURS if self.is_colour else [f"channel{k + 1}" for k in range(count)]
        return {name: mapped(self.values, itemgetter((..., k))) for k, name in enumerate(names)}


def from_pixels(pixels: Pixels, request: Request) -> list[Measurements]:
    shape, notes = pixels.values.shape[:-1], list(pixels.notes)
    order = [name for name in listed("axes", request.roles.axes) if name != FIELD]
    is_steady = request.roles.lacks == "t"
    if not order and (pixels.order or len(shape) == 3 or len(shape) == 2 and (request.files > 1 or is_steady)):
        order = list(pixels.order) or ["z" if is_steady else "t", "y", "x"][-len(shape) :]
        frames = "The image was taken" if is_steady else "The frames were taken as times,"
        notes.append(f"{frames} with x across each frame and y down it.")
    if order[-2:] == ["y", "x"]:
        request = _with_steps({name: axis for name, axis in pixels.steps.items() if name in order}, request, notes)
    if not order:
        first, second = ("t,x", "x,t") if len(shape) == 2 else ("t,z,y,x", "run,t,y,x")
        spacing = option("spacing", *(f"{name}=1" for name in first.split(",")))
        raise InputError(
            "".join(f"{note} " for note in notes if isinstance(note, Doubt))
            + f"The image has shape {shape}, rows before columns, and does not say what its axes are. Give "
            f"{option('axes', first)} or {option('axes', second)}, and the steps, with your own numbers: {spacing}."
            + if_lacking("t")
            * (not is_steady)
        )
    channels = pixels.channels()
    wanted = listed("fields", request.roles.fields)[:1] if len(channels) == 1 else []
    named = listed("columns", request.columns) or wanted or list(channels)
    if len(order) != len(shape) or len(named) != len(channels):
        raise InputError(
            f"The image has shape {shape} and {len(channels)} channels. axes and columns must name each once."
        )
    variables = {name: Variable.of(each, tuple(order)) for name, each in zip(named, channels.values(), strict=True)}
    # The brightest value of a camera is a customary stand-in elsewhere.
    missing = request.missing if pixels.is_matrix else request.missing or ()
    return from_arrays(variables, replace(request, roles=replace(request.roles, axes=None), missing=missing), notes)


def _with_steps(steps: dict[str, Axis], request: Request, notes: list[str]) -> Request:
    """The file's own axes, where the user gives none."""
    if own := [name for name in steps if name not in request.given]:
        notes.append(f"The steps along {', '.join(own)} were read from the file's calibration.")
    stamps = steps["t"].values if "t" in steps else None
    if stamps is not None and "t" in request.given and request.given["t"].values is None and not is_even(stamps):
        notes.append(Doubt("The file's own times are uneven, but spacing makes them even. Give the option times."))
    axes = {**steps, **request.given}
    if {"t", "x"} <= axes.keys() and axes["x"].unit and not (axes["t"].unit or axes["t"].is_dated):
        notes.append("The times have no unit, so rates get none. Write it as in 10s, or head their file `time (s)`.")
    return replace(request, given=axes)
