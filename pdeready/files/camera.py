"""The options `mask`, `flat` and `background`: from files, numbers or arrays to the maps of a grid."""

import numbers
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pdeready.errors import InputError
from pdeready.files.doubts import quoted
from pdeready.files.formats import pixels_of
from pdeready.files.request import Request
from pdeready.files.series import files_of, stacked
from pdeready.files.stored import reading
from pdeready.measurements import Grid, Measurements, grid_of
from pdeready.measurements.frames import picked, sampled, spans
from pdeready.measurements.model import with_grid, with_left_out
from pdeready.measurements.values import as_array
from pdeready.runtime.atomic import checked_path

MASKED = "outside the mask"


def with_camera(
    data: Measurements, pictures: dict[str, Any], decimal: str | None = None, encoding: str | None = None
) -> Measurements:
    if not (given := {kind: source for kind, source in pictures.items() if source is not None}):
        return data
    if (grid := grid_of(data)) is None:
        raise InputError(
            f"{next(iter(given))} is for a film: a grid in time and two or three positions, with no uncertainties. "
            f"These data are points in ({', '.join(data.coords)}). Leave it out, or correct the values beforehand."
        )
    fields = [name for name in grid.fields if name not in data.inputs]
    plain = Request(decimal=decimal, encoding=encoding, is_picture=True)
    maps = {kind: _by_field(kind, given[kind], fields, grid, plain) for kind in ("flat", "background") if kind in given}
    made = replace(grid, **maps, mask=_mask(given["mask"], grid, fields[0], plain) if "mask" in given else grid.mask)  # type: ignore[arg-type]
    made = replace(made, notes=()) if "background" in given else made
    for name, flat in made.flat.items():
        if not (flat > made.background.get(name, 0)).any():
            raise InputError("flat is nowhere above the background. Give a picture of an even sample that is lit.")
    return with_left_out(with_grid(data, made), MASKED, grid.cells - made.cells)


def _mask(source: Any, grid: Grid, field: str, request: Request) -> np.ndarray:
    """Where a picture is not zero; or, for a number, where the film is brighter."""
    channels = _channels("mask", source, grid, request)
    if all(not each.shape for each in channels.values()):
        mask = np.fmax.reduce(sampled(grid.fields[field])) > channels["u"]
    else:
        pictures = [_oriented("mask", each, grid) for each in channels.values()]
        mask = np.logical_or.reduce([np.isfinite(each) & (each != 0) for each in pictures])
    if not mask.any():
        raise InputError("mask leaves no pixel. Give a picture that is zero only outside the sample, or a lower level.")
    return mask


def _by_field(kind: str, source: Any, fields: list[str], grid: Grid, request: Request) -> dict[str, np.ndarray]:
    if isinstance(source, Mapping):
        if unknown := [str(name) for name in source if name not in fields]:
            raise InputError(f"{kind} names {quoted(unknown)}, but the fields are {quoted(fields)}.")
        return {name: _by_field(kind, each, [name], grid, request)[name] for name, each in source.items()}
    channels = _channels(kind, source, grid, request)
    if len(channels) == 1:
        return dict.fromkeys(fields, _oriented(kind, _averaged(next(iter(channels.values())), grid), grid))
    if not set(fields) <= set(channels):
        raise InputError(f"{kind} has the channels {quoted(channels)}, not {quoted(fields)}. Give a grey picture.")
    return {name: _oriented(kind, _averaged(channels[name], grid), grid) for name in fields}


def _channels(kind: str, source: Any, grid: Grid, request: Request) -> dict[str, Any]:
    if isinstance(source, str) and not os.path.exists(source):
        with suppress(ValueError):
            source = float(source)
    if isinstance(source, str | os.PathLike):
        if not (path := checked_path(source, kind)).exists():
            raise InputError(f"{kind} takes a file, a number or an array, and {source} does not exist.")
        with reading(path):
            pixels = stacked(files_of(path)[0], request) if path.is_dir() else pixels_of(path, request)
            if pixels is None:
                raise InputError(f"{kind} takes an image, or a file with one plain matrix of numbers.")
            return pixels.channels()
    array = as_array(kind, source)
    if isinstance(source, bool) or array.dtype.kind not in "biuf" or not np.isfinite(array).any():
        shown = source if isinstance(source, numbers.Number) else type(source).__name__
        raise InputError(f"{kind} takes a file, a real number or an array of shape {grid.shape[1:]}, not {shown}.")
    return {"u": array}


def _averaged(values: Any, grid: Grid) -> np.ndarray:
    if len(values.shape) != len(grid.shape):
        return values
    return sum(values[span].sum(0, dtype=float) for span in spans(values.shape)) / values.shape[0]


def _oriented(kind: str, values: Any, grid: Grid) -> np.ndarray:
    """From the directions of the source's frames to those of the grid's. A plane serves for every depth of a volume."""
    shape, space = grid.shape[1:], list(grid.axes)[1:]
    if values.shape not in ((), shape, shape[-2:]):
        remedy = "Transpose it." if values.shape == shape[::-1] else "Give one of that size, before any crop."
        raise InputError(f"{kind} has shape {values.shape}, but a frame ({', '.join(space)}) has {shape}. {remedy}")
    picture = np.broadcast_to(values, shape).astype(float)
    picture[np.isinf(picture)] = np.nan
    return picked(picture, [np.argsort(grid.source_order[name]) for name in space]) if grid.source_order else picture
