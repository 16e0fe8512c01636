"""What an image means: a kymograph, which has time along one side, or the frames of a film."""

from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import OWN, Doubt, if_lacking
from pdeready.files.given import GivenAxis, is_even
from pdeready.files.grids.dimensions import FIELD
from pdeready.files.grids.meaning import from_arrays
from pdeready.files.grids.variable import Variable
from pdeready.files.request import Request
from pdeready.measurements import Measurements
from pdeready.measurements.frames import mapped, sampled
from pdeready.measurements.values import is_time

_COLOURS = ("red", "green", "blue")


@dataclass(frozen=True, eq=False)
class Pixels:
    """An image, a stack or a video, as its file has it."""

    values: Any  # an array or StoredFrames, with the channels along the last axis
    is_colour: bool = False
    steps: dict[str, GivenAxis] = field(default_factory=dict)  # the axes that the file states
    notes: list[str] = field(default_factory=list)
    order: str = ""  # the names of the axes before the channels, if the file has them
    is_matrix: bool = False  # it is only numbers, which could as well be a table
    beats: np.ndarray | None = None  # for each frame, the number of steps before it, if some last for several

    def channels(self) -> dict[str, Any]:
        """By name. A grey image has one, though it was saved in colour."""
        count = self.values.shape[-1]
        if count > 1:
            some = self.values if isinstance(self.values, np.ndarray) else sampled(self.values)
            count = 1 if (some == some[..., :1]).all() else count
        names = ["u"] if count == 1 else _COLOURS if self.is_colour else [f"channel{k + 1}" for k in range(count)]
        return {name: mapped(self.values, itemgetter((..., k))) for k, name in enumerate(names)}


def from_pixels(pixels: Pixels, request: Request) -> list[Measurements]:
    shape, notes, is_steady = pixels.values.shape[:-1], list(pixels.notes), request.lacks == "t"
    order = [name for name in request.axes if name != FIELD]
    if not order and (pixels.order or len(shape) == 3 or len(shape) == 2 and (request.files > 1 or is_steady)):
        order = list(pixels.order) or ["z" if is_steady else "t", "y", "x"][-len(shape) :]
        notes.append(f"The axes were taken as ({', '.join(order)}), with x across each frame and y down it.")
    if not order:
        first, second = ("t,x", "x,t") if len(shape) == 2 else ("t,z,y,x", "run,t,y,x")
        spacing = option("spacing", *(f"{name}=1" for name in first.split(",")))
        raise InputError(
            "".join(f"{note} " for note in notes if isinstance(note, Doubt))
            + f"The image has shape {shape}, rows before columns, and does not say what its axes are. Give "
            f"{option('axes', first)} or {option('axes', second)}, and the steps, {OWN}: {spacing}.{if_lacking('t')}"
        )
    channels = pixels.channels()
    named = request.columns or request.listed("fields")[: len(channels) == 1] or list(channels)
    if len(order) != len(shape) or len(named) != len(channels):
        raise InputError(f"The image has shape {shape} and {len(channels)} channels. axes and columns must name each.")
    variables = {name: Variable.of(each, tuple(order)) for name, each in zip(named, channels.values(), strict=True)}
    given = _with_steps(pixels, order, request, notes) if order[-2:] == ["y", "x"] else request.given
    # The brightest value of a camera is a customary stand-in elsewhere.
    missing = request.missing if pixels.is_matrix else request.missing or ()
    # Colours are three views of one picture, and are asked about. Channels were each chosen to be measured.
    fields = request.fields or (None if pixels.is_colour or request.inputs else named)
    return from_arrays(variables, replace(request, axes=(), fields=fields, given=given, missing=missing), notes)


def _with_steps(pixels: Pixels, order: list[str], request: Request, notes: list[str]) -> dict[str, GivenAxis]:
    """The file's own axes, where the user gives none."""
    given = dict(request.given)
    if own := {name: axis for name, axis in pixels.steps.items() if name in order and name not in given}:
        notes.append(f"The steps along {', '.join(own)} were read from the file's calibration.")
    if "t" in given and given["t"].values is None:
        if pixels.beats is not None:
            given["t"] = replace(given["t"], values=given["t"].step * pixels.beats)
            notes.append("Some frames last for several steps, and the times of those after them allow for that.")
        elif "t" in pixels.steps and (stamps := pixels.steps["t"].values) is not None and not is_even(stamps):
            notes.append(Doubt("The file's own times are uneven, but spacing makes them even. Give the option times."))
    axes = own | given
    if {"t", "x"} <= axes.keys() and axes["x"].unit and not (axes["t"].unit or is_time(np.asarray(axes["t"].values))):
        notes.append("The times have no unit, so rates get none. Write it as in 10s, or head their file `time (s)`.")
    return axes
