"""A file for each frame of a film: which files of a folder they are, and how they are stacked."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from pdeready.errors import InputError
from pdeready.files.doubts import Doubt
from pdeready.files.formats import pixels_of
from pdeready.files.given import is_even
from pdeready.files.grids.pixels import Pixels
from pdeready.files.joining import file_places
from pdeready.files.request import Request
from pdeready.files.roles import listed, quoted
from pdeready.files.stored import reading, stored
from pdeready.files.tables.families import natural_order
from pdeready.files.tables.table import is_axis

_PICTURES = {".tif", ".tiff", ".png", ".jpg", ".jpeg", ".bmp"}
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_WIDE = 8  # a narrower matrix is likelier to be a table


def files_of(folder: Path) -> tuple[list[Path], list[str]]:
    """The largest set of files whose names differ only in their numbers, in the order of those; and a note."""
    files = [path for path in folder.iterdir() if path.is_file() and not path.name.startswith(".")]
    sets = defaultdict(list)
    for path in sorted(files, key=lambda path: natural_order(path.stem)):
        sets[_NUMBER.sub("*", path.stem), path.suffix.lower()].append(path)
    ranks = {key: (len(paths), key[1] in _PICTURES) for key, paths in sets.items() if len(paths) > 1}
    best = [key for key, rank in ranks.items() if rank == max(ranks.values())]
    if len(best) != 1:
        found = f"several sets of files, {quoted(map(''.join, best))}" if best else "no set of numbered files"
        raise InputError(f"The folder holds {found}. Give the files that you want as a list, or by a shell's pattern.")
    others = sorted({path.name for path in files} - {path.name for path in sets[best[0]]})
    return sets[best[0]], [f"Files not used: {quoted(others, 6)}."] * bool(others)


def are_frames(first: Path, request: Request) -> bool:
    """Whether several files, of which this is the first, are a picture each."""
    order = listed("axes", request.roles.axes)
    if request.roles.lacks or request.sensors is not None or sorted(order) not in ([], ["x", "y"]):
        return False
    with reading(first):
        pixels = pixels_of(first, request)
    if pixels is None or len(pixels.values.shape) != 3:
        return False
    has_steps = all(name in request.given and request.given[name].values is None for name in "xy")
    if not pixels.is_matrix or order or has_steps:
        return True
    is_wide = min(pixels.values.shape[:2]) >= _WIDE and not is_axis(pixels.values[1:, 0, 0])
    return is_wide and not (request.given_along("x") or request.columns)


def stacked(paths: Sequence[Path], request: Request) -> Pixels:
    """The files as they come, each of which must be shaped like the first."""
    with reading(paths[0]):
        first = _frame(paths[0], request)
    shape, dtype = first.values.shape, first.values.dtype
    return replace(first, values=stored(paths, (len(paths), *shape), dtype, partial(_like, shape, dtype, request)))


def film_of(paths: list[Path], request: Request) -> tuple[Pixels, Request]:
    """The frames in the order of their times, and the request with those times."""
    paths, (times,), notes = file_places(paths, "t", request)
    first, last = times.along(len(paths), "files")[[0, -1]]
    notes.insert(
        0, f"{len(paths):,} files are the frames, from {paths[0].name} at {first} to {paths[-1].name} at {last}."
    )
    pixels, order = stacked(paths, request), listed("axes", request.roles.axes)
    notes += _doubts(paths, times.values is None)
    roles = replace(request.roles, axes=["t", *order] if order else None)
    return replace(pixels, notes=[*notes, *pixels.notes]), replace(
        request, roles=roles, given={**request.given, "t": times}
    )


def _frame(path: Path, request: Request) -> Pixels:
    if (pixels := pixels_of(path, request)) is None:
        raise InputError("This is neither an image nor a plain matrix of numbers. Keep it apart from the frames.")
    return pixels


def _like(shape: tuple[int, ...], dtype: np.dtype, request: Request, path: Path, _: object) -> Iterator[np.ndarray]:
    values = np.asarray(_frame(path, request).values)
    if (values.shape, values.dtype) != (shape, dtype):
        own, first = (
            f"{' × '.join(map(str, s[:-1] if s[-1] == 1 else s))} in {d}"
            for s, d in ((values.shape, values.dtype), (shape, dtype))
        )
        raise InputError(f"This frame is {own}, and the first is {first}. Save them alike, or keep it apart.")
    yield values


def _doubts(paths: Sequence[Path], has_step: bool) -> list[Doubt]:
    """What the numbers in the names say against one series with a frame at every step."""
    rows = [list(map(float, _NUMBER.findall(path.stem))) for path in paths]
    if len(set(map(len, rows))) > 1:
        return []
    counters = [column for column in zip(*rows, strict=True) if len(set(column)) > 1]
    if len(counters) > 1 and math.prod(len(set(column)) for column in counters) == len(paths):
        return [Doubt("The files' names count two things, such as times and channels. If so, give one series alone.")]
    if has_step and len(counters) == 1 and not is_even(np.array(counters[0])):
        return [Doubt("The numbers in the files' names are uneven. If frames are missing, give the option times.")]
    return []
