"""A file for each sensor, or for each time, joined into one experiment."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pdeready.errors import InputError
from pdeready.files.assembly import with_notes
from pdeready.files.doubts import Doubt
from pdeready.files.given import Axis
from pdeready.files.repeats import without_copies
from pdeready.files.request import Request
from pdeready.files.roles import if_lacking, listed, quoted
from pdeready.files.tables import advice
from pdeready.files.tables.families import natural_order, placed_families
from pdeready.measurements import Measurements, names


def joined(
    paths: Sequence[Path], axis: str, request: Request, read: Callable[[Path, Request], list[Measurements]]
) -> Measurements:
    """`axis` is the one that no file has: "x" or "t"."""
    paths, axes, notes = file_places(list(paths), axis, request)
    parts = []
    for k, path in enumerate(paths):
        own = {each.name: Axis(each.name, each.along(len(paths), "files")[k : k + 1], unit=each.unit) for each in axes}
        (part,) = read(path, replace(request, given={**request.given, **own}, sensors=None, single=True))
        parts.append(with_notes(part, [note for note in part.notes if not note.startswith("The positions are all")]))
    places = [f"{path.name} at {place}" for path, place in zip(paths, axes[0].along(len(paths), "files"), strict=True)]
    notes.insert(0, f"{len(paths):,} files were joined along {axes[0].header}: {quoted(places, 8)}.")
    data = Measurements.merge(*_named_alike(parts))
    return without_copies(with_notes(data, [*notes, *data.notes]))


def names_files(paths: Sequence[Path], request: Request) -> bool:
    """Whether `positions` is by the names of the files."""
    return len(paths) > 1 and not _by_name(paths).keys().isdisjoint(listed("sensors", request.sensors))


def _by_name(paths: Sequence[Path]) -> dict[str, Path]:
    return {name: path for path in paths for name in (str(path), path.name, path.stem)}


def file_places(paths: list[Path], axis: str, request: Request) -> tuple[list[Path], list[Axis], list[str]]:
    """The files in the order of the axes' values."""
    given, stems, noun = request.given_along(axis), [path.stem for path in paths], advice.NOUNS[axis]
    own = [family for family in placed_families(stems) if family.axis == axis and family.members == stems]
    if not given and own:
        split = {names.split_unit(header): values for header, values in own[0].places.items()}
        axes = [Axis(name if name in "xyz" else axis, values, unit=unit) for (name, unit), values in split.items()]
        return paths, axes, [f"The {noun} were read from the names of the files."]
    if not given:
        raise InputError(
            f"None of the files has {noun} of its own. To join them, give one for each of {quoted(stems, 4)}, in that "
            f"order and {advice.OWN}: {advice.axis_option(axis, stems)}.{if_lacking(axis)}"
        )
    if wanted := listed("sensors", request.sensors):
        by_name = _by_name(paths)
        if not len({by_name.get(name) for name in wanted} - {None}) == len(wanted) == len(paths):
            raise InputError(f"positions must name each of the files once: {quoted(stems)}.")
        return [by_name[name] for name in wanted], given, []
    # A shell lists probe_10 before probe_2.
    in_order = sorted(paths, key=lambda path: natural_order(str(path.with_suffix(""))))
    is_numbered = len({re.sub(r"\d+", "", str(path)) for path in paths}) == 1
    if given[0].values is None:
        return in_order if is_numbered else paths, given, []
    values = given[0].along(len(paths), "files")
    ranks = np.argsort(next(iter(own[0].places.values()))) if own else [paths.index(path) for path in in_order]
    steps = np.diff(values[ranks].astype(float))
    if is_numbered and len(given) == 1 and (steps > 0).any() and (steps < 0).any():
        return paths, given, [Doubt(f"The {noun} do not follow the numbers in the files' names. Check their order.")]
    return paths, given, []


def _named_alike(parts: list[Measurements]) -> list[Measurements]:
    """Each sensor's file may call its only column by the sensor's name."""
    if any(len(part.fields) > 1 for part in parts) or len({name for part in parts for name in part.fields}) == 1:
        return parts
    renamed = []
    for part in parts:
        (name,) = part.fields
        fields, errors = ({"u": group[name]} if group else {} for group in (part.fields, part.errors))
        labels = {key: label for key, label in part.labels.items() if key != name}
        labels |= {"u": f"u ({unit})"} if (unit := names.split_unit(part.labels.get(name, ""))[1]) else {}
        renamed.append(replace(part, fields=fields, errors=errors, labels=labels))
    return renamed
