"""Images: a kymograph, which has time along one side, or the frames of a film."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import Doubt
from pdeready.files.given import Axis
from pdeready.files.grids.dimensions import FIELD
from pdeready.files.grids.meaning import from_arrays
from pdeready.files.grids.variable import Variable
from pdeready.files.request import Request
from pdeready.files.roles import if_lacking, listed
from pdeready.measurements import Measurements
from pdeready.measurements.limits import check_size

_COLOURS = ("red", "green", "blue")


def read_tiff(path: Path, request: Request) -> list[Measurements]:
    import tifffile

    with _complaints("tifffile") as notes, tifffile.TiffFile(path) as file:
        series = file.series[0]
        is_paged = len(file.series) > 1 and all(each.shape == series.shape for each in file.series)
        parts = file.series if is_paged else [series]  # a film that was written one frame at a time
        check_size(f"The image, of shape {series.shape},", len(parts) * series.size)
        page = series.keyframe
        if page.compression not in tifffile.TIFF.DECOMPRESSORS:  # tifffile needs another package for LZW and JPEG
            return read_picture(path, request)
        pixels = np.stack([each.asarray() for each in parts]) if is_paged else series.asarray()
        steps = _calibration(file.imagej_metadata or {}, page)
    axes = "Q" * is_paged + series.axes
    if not (channels := [k for k, letter in enumerate(axes) if letter in "SC"]):
        return _experiments(pixels[..., None], False, steps, request, notes)
    is_colour = axes[channels[-1]] == "S" and pixels.shape[channels[-1]] in (3, 4)
    pixels = np.moveaxis(pixels, channels[-1], -1)
    return _experiments(pixels[..., :3] if is_colour else pixels, is_colour, steps, request, notes)


def read_picture(path: Path, request: Request) -> list[Measurements]:
    from PIL import Image, ImageSequence

    with (
        warnings.catch_warnings(action="ignore"),
        Image.open(path, formats=["PNG", "JPEG", "GIF", "BMP", "TIFF"]) as image,
    ):
        check_size("The image", image.width * image.height * getattr(image, "n_frames", 1) * len(image.getbands()))
        is_colour = len(image.getbands()) > 1 or image.mode == "P"
        frames = [np.array(each.convert("RGB") if is_colour else each) for each in ImageSequence.Iterator(image)]
    pixels = np.stack(frames) if len(frames) > 1 else frames[0]
    return _experiments(pixels if is_colour else pixels[..., None], is_colour, {}, request, [])


@contextmanager
def _complaints(library: str) -> Iterator[list[str]]:
    """The first error that a library only logs, as tifffile does when a film ends early."""
    notes: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR and not notes:
            notes.append(Doubt(f"The file may be damaged or cut short ({record.getMessage()[:200]})."))
        return False

    logging.getLogger(library).addFilter(keep)
    try:
        yield notes
    finally:
        logging.getLogger(library).removeFilter(keep)


def _calibration(imagej: dict[str, Any], page: Any) -> dict[str, Axis]:
    """The steps that ImageJ keeps with a calibrated film."""
    steps = {}
    if interval := imagej.get("finterval"):
        steps["t"] = Axis("t", step=float(interval), unit=str(imagej.get("tunit", "s")))
    if (unit := str(imagej.get("unit", "pixel"))) not in ("pixel", "pixels") and all(page.resolution):
        unit = unit.replace("\\u00B5", "µ").replace("micron", "µm")
        steps |= {name: Axis(name, step=1 / n, unit=unit) for name, n in zip("xy", page.resolution, strict=True)}
    return steps


def _experiments(
    pixels: np.ndarray, is_colour: bool, steps: dict[str, Axis], request: Request, notes: list[str]
) -> list[Measurements]:
    """The last axis of `pixels` holds the channels."""
    if (pixels == pixels[..., :1]).all():  # grey, though saved in colour
        pixels = pixels[..., :1]
    shape = pixels.shape[:-1]
    order = [name for name in listed("axes", request.roles.axes) if name != FIELD]
    is_steady = request.roles.lacks == "t"
    is_film = len(shape) == 3 or len(shape) == 2 and (request.files > 1 or is_steady) and not order
    if is_film and not order:
        order = ["z" if is_steady else "t", "y", "x"][-len(shape) :]
        frames = "The image was taken" if is_steady else "The frames were taken as times,"
        notes.append(f"{frames} with x across each frame and y down it.")
        if steps := {name: axis for name, axis in steps.items() if name not in request.given and name in order}:
            notes.append(f"The steps along {', '.join(steps)} were read from the file's calibration.")
        request = replace(request, given={**steps, **request.given})
    if not order:
        first, second = ("t,x", "x,t") if len(shape) == 2 else ("t,z,y,x", "run,t,y,x")
        spacing = option("spacing", *(f"{name}=1" for name in first.split(",")))
        raise InputError(
            f"The image has shape {shape}, rows before columns, and does not say what its axes are. Give "
            f"{option('axes', first)} or {option('axes', second)}, and the steps, with your own numbers: {spacing}."
            + if_lacking("t")
            * (not is_steady)
        )
    count = pixels.shape[-1]
    channels = _COLOURS if is_colour else [f"channel{k + 1}" for k in range(count)]
    wanted = listed("fields", request.roles.fields)
    named = listed("columns", request.columns) or (channels if count > 1 else wanted[:1] or ["u"])
    if len(order) != len(shape) or len(named) != count:
        raise InputError(f"The image has shape {shape} and {count} channels. axes and columns must name each once.")
    variables = {name: Variable.of(pixels[..., k], tuple(order)) for k, name in enumerate(named)}
    # The brightest value of a camera is a customary stand-in elsewhere.
    request = replace(request, roles=replace(request.roles, axes=None), missing=request.missing or ())
    return from_arrays(variables, request, notes)
