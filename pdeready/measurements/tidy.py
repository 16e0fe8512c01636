"""From arrays under the user's own names to the parts of a `Measurements`."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from pdeready.errors import InputError
from pdeready.measurements import names
from pdeready.measurements.columns import columns_of
from pdeready.measurements.frames import spans
from pdeready.measurements.grid import Grid
from pdeready.measurements.gridding import as_film
from pdeready.measurements.limits import check_size
from pdeready.measurements.names import leaf, usual_name
from pdeready.measurements.shapes import Arrays
from pdeready.measurements.uncertainty import as_errors
from pdeready.measurements.values import as_array, as_seconds, is_time, is_truly_complex

TimeName = str | Literal[False] | None  # False where there is no time, and None where it is to be found

NO_COORDINATE = "a coordinate is missing or infinite"
NO_VALUE = "the measured value is missing or infinite"


def tidy(
    coords: Mapping[str, Any],
    fields: Mapping[str, Any],
    inputs: Sequence[str],
    time: TimeName,
    align: Callable[[Arrays, Arrays], tuple[Arrays, Arrays]],
    notes: Sequence[str] = (),
    from_source: bool = False,
    errors: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """The arguments of `Measurements`. `align` gives all arrays an entry for each point.

    Names that the user typed are kept where they can be. Those `from_source`, a file or a frame, become the usual ones.
    """
    axes, values = _arrays("coords", coords, "{'t': t, 'x': x}"), _arrays("fields", fields, "{'u': u}")
    notes = list(notes)
    time = _find_time(axes, time, notes)
    inputs = [] if inputs is None else [inputs] if isinstance(inputs, str) or not np.iterable(inputs) else list(inputs)
    for name in inputs:
        if not isinstance(name, str) or name not in values:
            raise InputError(f"The input {name!r} is not among the fields ({', '.join(values)}). Add it to them.")

    sigmas = as_errors(errors, values, notes)

    labels = {}
    for header, array in axes.items():
        if is_time(array) and header == time:
            axes[header], labels["t"] = as_seconds(header, array)
            notes.append(f"Time was converted to seconds: {labels['t']}.")
        elif is_time(array) or is_truly_complex(array):
            raise InputError(f"The coordinate {header!r} holds {array.dtype} values. Give real numbers.")
    axes, values = align(axes, values)

    space = [header for header in axes if header != time]
    wanted = [usual_name(header) if from_source else header for header in values]
    space_names = names.space_names([leaf(header) for header in space], wanted, short=from_source)
    headers = ({} if time is None else {"t": time}) | dict(zip(space_names, space, strict=True))
    columns = {name: axes[header] for name, header in headers.items()}
    parts, origins = _real_fields(values, wanted, list(headers), notes)
    headers |= {name: label for name, (label, _) in origins.items()}
    sigmas = {name: sigmas[header] for name, (_, header) in origins.items() if header in sigmas}
    if not sigmas and (grid := as_film(columns, parts)):
        grid = grid if from_source else grid.copied()
        left_out = _gaps(grid, headers)
        columns, parts = columns_of(grid, columns)
    else:
        check_size("The points", next(iter(parts.values())).size * (len(columns) + len(parts)))
        columns, parts, sigmas = ({name: _flat(each) for name, each in g.items()} for g in (columns, parts, sigmas))
        left_out = _drop_incomplete_rows(columns, parts, sigmas, headers)
    return {
        "coords": columns,
        "fields": parts,
        "inputs": tuple(name for name, (_, header) in origins.items() if header in inputs),
        "labels": {name: header for name, header in headers.items() if name != header} | labels,
        "left_out": left_out,
        "notes": tuple(notes),
        "errors": sigmas,
    }


def _arrays(what: str, given: Any, example: str) -> Arrays:
    if not hasattr(given, "items") or not (pairs := list(given.items())):
        raise InputError(f"{what} must give at least one array by name, as in {example}.")
    arrays = {str(name): as_array(str(name), values) for name, values in pairs}
    if len(arrays) < len(pairs):
        raise InputError(f"Two of the {what} have the same name. Rename one.")
    return arrays


def _find_time(axes: Arrays, time: TimeName, notes: list[str]) -> str | None:
    """None for a steady field, whose coordinates are all named as positions."""
    listed = ", ".join(map(repr, axes))
    if time is False:
        return None
    if time is not None:
        if not isinstance(time, str) or time not in axes:
            raise InputError(f"time={time!r} is not among the coordinates. Choose one of {listed}.")
        return time
    if "t" in axes:
        return "t"
    found = names.likeliest(axes, lambda header: 2 if is_time(axes[header]) else names.time_likeness(header))
    if not found and len(found := [header for header in axes if not names.space_likeness(header)]) == 1:
        notes.append(f"{found[0]!r} was taken as time, since no other coordinate can be.")
    if len(found) > 1:
        raise InputError(
            f"It is not clear which of the coordinates {listed} is time. Call it 't', or pass time=NAME. "
            "For a steady field, pass time=False."
        )
    return found[0] if found else None


def _flat(array: np.ndarray) -> np.ndarray:
    return np.array(np.asarray(array).real, np.float64, order="C").reshape(-1)


def _real_fields(
    values: Arrays, wanted: list[str], coordinates: Collection[str], notes: list[str]
) -> tuple[Arrays, dict[str, tuple[str, str]]]:
    """Real fields under plain names, and each one's label and the header that it came from."""
    parts: list[tuple[str, str, str, np.ndarray]] = []
    for (header, array), name in zip(values.items(), names.field_names(wanted, list(coordinates)), strict=True):
        if is_time(array):
            raise InputError(f"The field {header!r} holds times. Give numbers, or make it the time coordinate.")
        if array.dtype.kind == "c":
            array = np.where(np.isfinite(array), array, complex(np.nan, np.nan))
        if is_truly_complex(array):
            parts += [(f"{name}_re", f"Re {header}", header, array.real)]
            parts += [(f"{name}_im", f"Im {header}", header, array.imag)]
            notes.append(f"{header!r} is complex: its real and imaginary parts are two fields.")
            continue
        if array.dtype.kind == "c":
            notes.append(f"The imaginary part of {header!r} is only rounding, and was dropped.")
            array = array.real
        parts.append((name, header, header, array))
    plain = dict(zip(names.field_names([part[0] for part in parts], list(coordinates)), parts, strict=True))
    return {name: part[3] for name, part in plain.items()}, {name: part[1:3] for name, part in plain.items()}


def _gaps(grid: Grid, headers: dict[str, str]) -> dict[str, int]:
    """The count of a film's points with no value, unless that would mean reading its files."""
    if grid.is_stored:
        return {}
    for name, frames in grid.fields.items():
        if not any(np.isfinite(frames[span]).any() for span in spans(grid.shape)):
            raise InputError(f"{headers[name]!r} has no finite values. Check it, or leave it out.")
    return {NO_VALUE: gaps} if (gaps := grid.cells - grid.count) else {}


def _drop_incomplete_rows(coords: Arrays, fields: Arrays, errors: Arrays, headers: dict[str, str]) -> dict[str, int]:
    """Keep, in place, the rows with every coordinate and at least one field, and count the others by reason."""
    placed = np.ones(len(next(iter(coords.values()))), bool)
    if not placed.size:
        raise InputError("There are no points: the arrays are empty. Give at least one measurement.")
    measured = ~placed
    for name, column in (coords | fields).items():
        finite = np.isfinite(column)
        if not (finite & placed).any():
            where = " at points whose other coordinates are known" if finite.any() else ""
            raise InputError(f"{headers[name]!r} has no finite values{where}. Check it, or leave it out.")
        if name in coords:
            placed &= finite
        else:
            column[~finite] = np.nan
            measured |= finite
    counts = {NO_COORDINATE: int((~placed).sum()), NO_VALUE: int((placed & ~measured).sum())}
    if any(counts.values()):
        for group in (coords, fields, errors):
            for name in group:
                group[name] = group[name][placed & measured]
    return {reason: count for reason, count in counts.items() if count}
