"""The last step of every reader: from arrays with their roles to checked `Measurements`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pdeready.files.lookalikes import mistaken_axes
from pdeready.files.repeats import without_copies
from pdeready.files.request import Request
from pdeready.files.standins import without_standins
from pdeready.measurements import Measurements, names
from pdeready.measurements.shapes import Arrays, as_points
from pdeready.measurements.tidy import TimeName, tidy


def assemble(
    coords: Arrays,
    fields: Arrays,
    inputs: Sequence[str],
    errors: Mapping[str, np.ndarray],
    notes: Sequence[str],
    request: Request,
) -> Measurements:
    """Time, unless the data lack it, is the first of `coords`. All arrays broadcast to one shape."""
    notes = list(notes)
    time: TimeName = False if request.roles.lacks == "t" else next(iter(coords))
    space = [header for header in coords if header != time]
    coords = coords | {h: _unwrapped(h, without_standins(h, coords[h], request, notes, True), notes) for h in space}
    fields = {header: without_standins(header, values, request, notes) for header, values in fields.items()}
    shape = np.broadcast_shapes(*(array.shape for array in (*coords.values(), *fields.values())))
    coords, fields, errors = (
        {header: array if array.shape == shape else np.broadcast_to(array, shape) for header, array in group.items()}
        for group in (coords, fields, errors)
    )
    data = Measurements(**tidy(coords, fields, inputs, time, as_points, notes, from_source=True, errors=errors))
    if data.grid:  # on which no point repeats, and no axis can be mistaken
        return data
    if doubts := mistaken_axes(data, request.roles):
        data = with_notes(data, [*data.notes, *doubts])
    positions = [values for name, values in data.coords.items() if name != "t"]
    if len(data) > 1 and positions and all(axis.min() == axis.max() for axis in positions):
        notes = [*data.notes, f"The positions are all equal, at {positions[0][0]:g}. An equation needs several."]
        data = with_notes(data, notes)
    return without_copies(data)


def with_notes(data: Measurements, notes: Sequence[str]) -> Measurements:
    return replace(data, notes=tuple(dict.fromkeys(notes)))


def _unwrapped(header: str, values: np.ndarray, notes: list[str]) -> np.ndarray:
    """Longitudes on both sides of the seam of their circle, as neighbours."""
    stem, unit = names.split_unit(names.leaf(header))
    is_longitude = stem.casefold() in ("lon", "long", "longitude") or unit.casefold().startswith("degrees_e")
    if not is_longitude or values.dtype.kind not in "iuf":
        return values
    axis = np.unique(values[np.isfinite(values)]).astype(float)
    if len(axis) < 2 or axis[-1] - axis[0] > 360:
        return values
    gaps = np.diff(axis)
    if gaps.max() <= 2 * max(360 - axis[-1] + axis[0], np.median(gaps) if len(gaps) > 2 else 0):
        return values
    beyond = values > axis[gaps.argmax()]
    values = values - 360.0 * beyond if axis[-1] > 180 else values + 360.0 * ~beyond
    notes.append(f"{header!r} wraps round, and now runs from {np.nanmin(values):g} to {np.nanmax(values):g}.")
    return values
