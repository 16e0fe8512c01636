"""A file for each frame, time or sensor: which files of a folder they are, their order, and how they are joined."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from pdeready.errors import InputError
from pdeready.files.assembly import with_notes, without_copies
from pdeready.files.doubts import NOUNS, OWN, Doubt, NoValues, axis_option, if_lacking, quoted
from pdeready.files.formats import pixels_of, read_file
from pdeready.files.given import GivenAxis, is_even
from pdeready.files.grids.pixels import Pixels, from_pixels
from pdeready.files.request import Request
from pdeready.files.roles import natural_order, with_unit
from pdeready.files.stored import stored
from pdeready.files.tables.headers import placed_families
from pdeready.files.tables.table import is_axis
from pdeready.measurements import Measurements
from pdeready.measurements.names import Names, split_unit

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
    if len(best := [key for key, rank in ranks.items() if rank == max(ranks.values())]) != 1:
        found = f"several sets of files, {quoted(map(''.join, best))}" if best else "no set of numbered files"
        raise InputError(f"The folder holds {found}. Give the files that you want as a list, or by a shell's pattern.")
    others = sorted({path.name for path in files} - {path.name for path in sets[best[0]]})
    return sets[best[0]], [f"Files not used: {quoted(others, 6)}."] * bool(others)


def are_frames(first: Path, request: Request) -> bool:
    """Whether several files, of which this is the first, are a picture each."""
    if request.lacks or request.sensors is not None or sorted(request.axes) not in ([], ["x", "y"]):
        return False
    if (pixels := pixels_of(first, request)) is None or len(pixels.values.shape) != 3:
        return False
    if not pixels.is_matrix or request.axes or request.steps_in_a_plane:
        return True
    is_wide = min(pixels.values.shape[:2]) >= _WIDE and not is_axis(pixels.values[1:, 0, 0])
    return is_wide and not (request.given_along("x") or request.columns)


def stacked(paths: Sequence[Path], request: Request) -> Pixels:
    """The files as they come, each of which must be shaped like the first."""
    if (first := pixels_of(paths[0], request)) is None:
        raise InputError(f"{paths[0]} is neither an image nor a plain matrix of numbers.")
    shape, dtype = first.values.shape, first.values.dtype
    return replace(first, values=stored(paths, (len(paths), *shape), dtype, partial(_like, shape, dtype, request)))


def _like(shape: tuple[int, ...], dtype: np.dtype, request: Request, path: Path, _: object) -> Iterator[np.ndarray]:
    if (pixels := pixels_of(path, request)) is None:
        raise InputError("This is neither an image nor a plain matrix of numbers. Keep it apart from the frames.")
    if ((values := np.asarray(pixels.values)).shape, values.dtype) != (shape, dtype):
        own, first = (" × ".join(map(str, each)).removesuffix(" × 1") for each in (values.shape, shape))
        raise InputError(f"This frame is {own} in {values.dtype}, and the first {first} in {dtype}. Save them alike.")
    yield values


def film_of(paths: list[Path], request: Request) -> list[Measurements]:
    paths, (times,), notes = _file_places(paths, "t", request)
    pixels, axes = stacked(paths, request), ["t", *request.axes] if request.axes else []
    request = replace(request, axes=axes, given={**request.given, "t": times})
    found = from_pixels(replace(pixels, notes=[*notes, *pixels.notes]), request)
    return [replace(data, sources=tuple(map(str, paths))) for data in found]


def joined(paths: list[Path], axis: str, request: Request) -> Measurements:
    """`axis` is the one that no file has: "x" or "t"."""
    paths, axes, notes = _file_places(paths, axis, request)

    def read(k: int, fields: Names) -> Measurements:
        own = {each.name: replace(each, values=each.along(len(paths), "files")[k : k + 1]) for each in axes}
        given = {**request.given, **own}
        return read_file(paths[k], replace(request, given=given, fields=fields, sensors=None, single=True))[0]

    found = {}
    for k, path in enumerate(paths):
        try:
            found[k] = read(k, request.fields)
        except NoValues:
            notes.append(f"{path.name} has no valid value, and leaves a gap.")
            if k == len(paths) - 1 and not found:
                raise
    fullest = max(found.values(), key=lambda part: len(part.fields))
    for k in [k for k, part in found.items() if part.fields.keys() < fullest.fields.keys()]:
        with suppress(InputError):  # a field may be constant in one file, as at rest, and was then set aside
            found[k] = read(k, [fullest.labels.get(name, name) for name in fullest.fields])
    parts = list(found.values())
    if all(len(part.fields) == 1 for part in parts) and len({name for part in parts for name in part.fields}) > 1:
        parts = list(map(_named_u, parts))  # each sensor's file calls its only column by the sensor's name
    data = Measurements.merge(*parts)
    return without_copies(with_notes(data, [*notes, *data.notes]))


def _named_u(part: Measurements) -> Measurements:
    (name,) = part.fields
    fields, errors = ({"u": group[name]} if group else {} for group in (part.fields, part.errors))
    labels = {key: label for key, label in part.labels.items() if key != name}
    labels |= {"u": with_unit("u", unit)} if (unit := split_unit(part.labels.get(name, ""))[1]) else {}
    return replace(part, fields=fields, errors=errors, labels=labels)


def by_name(paths: Sequence[Path]) -> dict[str, Path]:
    return {name: path for path in paths for name in (str(path), path.name, path.stem)}


def _file_places(paths: list[Path], axis: str, request: Request) -> tuple[list[Path], list[GivenAxis], list[str]]:
    """The files in the order of the axes' values, those axes, and notes."""
    axes, stems, noun = request.given_along(axis), [path.stem for path in paths], NOUNS[axis]
    own = next((f.places for f in placed_families(stems) if f.axis == axis and f.members == stems), {})
    in_order = sorted(paths, key=lambda path: natural_order(str(path.with_suffix(""))))  # a shell lists p10 before p2
    is_numbered = len({_NUMBER.sub("", str(path)) for path in paths}) == 1
    notes: list[str] = []
    if not axes and not own:
        raise InputError(
            f"None of the files has {noun} of its own. To join them, give one for each of {quoted(stems, 4)}, in that "
            f"order and {OWN}: {axis_option(axis, stems)}.{if_lacking(axis)}"
        )
    if not axes:
        split = {split_unit(header): values for header, values in own.items()}
        axes = [GivenAxis(name if name in "xyz" else axis, values, unit=unit) for (name, unit), values in split.items()]
    elif wanted := request.listed("sensors"):
        if not len({by_name(paths).get(name) for name in wanted} - {None}) == len(wanted) == len(paths):
            raise InputError(f"positions must name each of the files once: {quoted(stems)}.")
        paths = [by_name(paths)[name] for name in wanted]
    elif is_numbered and axes[0].values is None:
        paths = in_order
    elif is_numbered and len(axes) == 1:
        ranks = np.argsort(next(iter(own.values()))) if own else [paths.index(path) for path in in_order]
        steps = np.diff(axes[0].along(len(paths), "files")[ranks].astype(float))
        if (steps > 0).any() and (steps < 0).any():
            notes.append(Doubt(f"The {noun} do not follow the numbers in the files' names. Check their order."))
    if is_numbered and axis == "t":
        notes += _doubts(paths, has_step=axes[0].values is None)
    places = [f"{path.name} at {place}" for path, place in zip(paths, axes[0].along(len(paths), "files"), strict=True)]
    return paths, axes, [f"{len(paths):,} files were joined along {axes[0].header}: {quoted(places, 6)}.", *notes]


def _doubts(paths: Sequence[Path], has_step: bool) -> list[Doubt]:
    """What the numbers in the names say against one series with a file at every step."""
    numbers = zip(*(map(float, _NUMBER.findall(path.stem)) for path in paths), strict=False)
    counters = [column for column in numbers if len(set(column)) > 1]
    if len(counters) > 1 and math.prod(len(set(column)) for column in counters) == len(paths):
        return [Doubt("The files' names count two things, such as times and channels. If so, give one series alone.")]
    if has_step and len(counters) == 1 and not is_even(counters[0]):
        return [Doubt("The numbers in the files' names are uneven. If frames are missing, give the option times.")]
    return []
