"""TIFF, with the calibration of ImageJ or OME."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from pdeready.files.doubts import Doubt
from pdeready.files.given import GivenAxis
from pdeready.files.grids.pixels import Pixels
from pdeready.files.request import Request
from pdeready.files.stored import is_large, raw_frames, stored
from pdeready.measurements.frames import mapped
from pdeready.measurements.limits import check_size


def open_tiff(path: Path, request: Request) -> Pixels:
    # Each file of an OME set stands for the whole set, which must not be read again for every frame.
    flags = {"is_ome": False} if request.files > 1 else {}
    with _complaints("tifffile") as notes, tifffile.TiffFile(path, **flags) as file:  # type: ignore[arg-type]
        series, first = file.series[0], file.pages.first
        is_paged = len(file.series) > 1 and all(each.shape == series.shape for each in file.series)
        parts = list(file.series) if is_paged else [series]  # a film that was written one frame at a time
        axes, shape = "Q" * is_paged + series.axes, (len(parts),) * is_paged + series.shape
        values = _values(path, parts, axes, shape)
        steps = _ome_steps(first.description) if first.is_ome else _imagej_steps(file.imagej_metadata or {}, first)
    channel = max(axes.rfind("S"), axes.rfind("C"))
    is_colour = channel == axes.rfind("S") >= 0 and shape[channel] in (3, 4)
    values = mapped(
        values, itemgetter((..., None)) if channel < 0 else partial(np.moveaxis, source=channel, destination=-1)
    )
    values = mapped(values, itemgetter((..., slice(3)))) if is_colour else values
    return Pixels(values, is_colour, steps, notes, "tzyx" * (axes.replace("C", "").replace("S", "") == "TZYX"))


def _values(path: Path, parts: list[Any], axes: str, shape: tuple[int, ...]) -> Any:
    series, file = parts[0], parts[0].parent
    if is_large(shape, series.dtype) and axes[0] not in "YSC":
        if len(parts) == 1 and series.dataoffset is not None and not series.is_multifile:
            dtype = series.dtype.newbyteorder(file.byteorder)
            if series.dataoffset + series.nbytes > file.filehandle.size:
                raise ValueError("its last frames are missing")
            return stored([path], shape, dtype, partial(raw_frames, series.dataoffset, shape, dtype))
        pages = [page for part in parts for page in part]
        if len(pages) % shape[0] == 0 and all(page is not None and page.parent is file for page in pages):
            offsets = np.reshape([page.offset for page in pages], (shape[0], -1))
            return stored([path], shape, series.dtype, partial(_paged_frames, offsets, shape))
    check_size(f"The image, of shape {shape},", len(parts) * series.size)
    return np.stack([each.asarray() for each in parts]) if len(parts) > 1 else series.asarray()


def _paged_frames(offsets: np.ndarray, shape: tuple[int, ...], path: Path, numbers: Sequence[int]) -> Iterator:
    """By the places of their pages: to find a page by its number takes a walk through all those before it."""
    with tifffile.TiffFile(path) as file:

        def page(offset: int) -> np.ndarray:
            file.filehandle.seek(offset)
            return tifffile.TiffPage(file, index=0).asarray()

        for k in numbers:
            yield np.stack([page(offset) for offset in offsets[k].tolist()]).reshape(shape[1:])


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


def _imagej_steps(imagej: dict[str, Any], page: Any) -> dict[str, GivenAxis]:
    steps = {}
    if interval := imagej.get("finterval"):
        steps["t"] = GivenAxis("t", step=float(interval), unit=str(imagej.get("tunit", "s")))
    if (unit := str(imagej.get("unit", "pixel"))) not in ("pixel", "pixels") and all(page.resolution):
        unit = unit.replace("\\u00B5", "µ").replace("micron", "µm")
        steps |= {name: GivenAxis(name, step=1 / n, unit=unit) for name, n in zip("xy", page.resolution, strict=True)}
        steps |= {"z": GivenAxis("z", step=float(depth), unit=unit)} if (depth := imagej.get("spacing")) else {}
    return steps


def _ome_steps(description: str) -> dict[str, GivenAxis]:
    """OME's default units are µm and s. The planes' own stamps go before the interval that was planned."""
    if (pixels := ElementTree.fromstring(description).find(".//{*}Pixels")) is None:
        return {}
    keys = {"t": "TimeIncrement"} | {name: f"PhysicalSize{name.upper()}" for name in "xyz"}
    steps = {
        name: GivenAxis(name, step=step, unit=pixels.get(f"{key}Unit", "s" if name == "t" else "µm"))
        for name, key in keys.items()
        if (step := float(pixels.get(key, 0))) > 0
    }
    planes = [each.attrib for each in pixels.findall("{*}Plane[@DeltaT][@TheZ='0'][@TheC='0']")]
    times = np.array([float(each["DeltaT"]) for each in sorted(planes, key=lambda each: int(each["TheT"]))])
    if 1 < len(times) == int(pixels.get("SizeT", 0)) and (np.diff(times) > 0).all():
        steps["t"] = GivenAxis("t", times, unit=planes[0].get("DeltaTUnit", "s"))
    return steps
