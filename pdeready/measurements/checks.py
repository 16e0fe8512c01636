"""What a discovery needs of its data. Runs before JAX is imported, so that a refusal is quick."""

from collections.abc import Collection, Iterator

import numpy as np

from pdeready.errors import InputError
from pdeready.measurements.columns import spread_axes
from pdeready.measurements.frames import spans
from pdeready.measurements.limits import check_film
from pdeready.measurements.model import Measurements
from pdeready.measurements.shapes import Arrays

MIN_VALUES = 50
MIN_ALONG_ONE = 20  # along a single coordinate, a law leaves only a few numbers of the field free


def fewest_values(data: Measurements) -> int:
    return MIN_VALUES if len(data.coords) > 1 else MIN_ALONG_ONE


def check_count(data: Measurements, name: str, count: int) -> None:
    if count < fewest_values(data):
        raise InputError(
            f"Too few points: {name!r} has {count} measured values, and at least {fewest_values(data)} are needed. "
            f"Give more measurements; a few {'thousand' if len(data.coords) > 1 else 'hundred'} are typical."
        )


def check_usable(data: Measurements, is_part: bool = False, inputs: Collection[str] = ()) -> None:
    """Raise InputError if no equation could be found from the data. A part may be short, and its `inputs` constant."""
    if data.grid:
        check_film(data.grid.axes, len(data.fields))
    for name in data.fields:
        count, sole = _survey(data, name, fewest_values(data))
        if not (is_part and count):
            check_count(data, name, count)
        for axis in data.coords:
            if axis in sole:
                remedy = f"Measure at several {'times' if axis == 't' else 'positions'}"
                remedy += ", or leave it out." if len(data.coords) > 1 else "."
                raise InputError(
                    f"The coordinate {axis!r} has a single value ({sole[axis]:g}) wherever {name!r} is measured, "
                    f"so nothing can be differentiated along it. {remedy}"
                )
        if (only := sole.get(name)) is not None and name not in inputs:
            kind = "input" if name in data.inputs else "field"
            raise InputError(
                f"The {kind} {name!r} is constant: it is {f'{only:g}' if only else 'zero'} everywhere, "
                "so it says nothing about an equation. Check that it is the right column, or leave it out."
            )
    if set(data.fields) <= set(data.inputs):
        raise InputError("Every field is an input, so none is left to find an equation for. Name fewer inputs.")


def _survey(data: Measurements, name: str, enough: int) -> tuple[int, dict[str, float]]:
    """A field's count of values, and what has only one value where it is measured. It stops once all is well."""
    count, ends = 0, dict.fromkeys([*data.coords, name], (np.inf, -np.inf))
    for piece in _pieces(data, name):
        measured = np.isfinite(piece[name])
        count += int(np.count_nonzero(measured))
        for key, (low, high) in ends.items():
            values = np.broadcast_to(np.asarray(piece[key], float), measured.shape)
            ends[key] = values.min(where=measured, initial=low), values.max(where=measured, initial=high)
        if count >= enough and all(low < high for low, high in ends.values()):
            break
    return count, {key: float(low) for key, (low, high) in ends.items() if low == high}


def _pieces(data: Measurements, name: str) -> Iterator[Arrays]:
    if (grid := data.grid) is None:
        yield data.coords | {name: data.fields[name]}
        return
    axes = spread_axes(grid)
    for span in spans(grid.shape):
        yield axes | {"t": axes["t"][span], name: grid.corrected(name, span)}
