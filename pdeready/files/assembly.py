"""The last steps of every reader: the runs and fields that are wanted, as checked `Measurements`."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import NONE, Doubt, if_lacking, quoted
from pdeready.files.repeats import FEWEST_ROWS, SMOOTH, count_distinct, is_cycled, recurs, roughness
from pdeready.files.request import Request
from pdeready.files.roles import names_an_earth_axis
from pdeready.files.sentinels import without_sentinels
from pdeready.files.uncertainties import as_deviations, uncertainty_columns
from pdeready.measurements import Measurements, names
from pdeready.measurements.model import subset, with_left_out
from pdeready.measurements.shapes import Arrays, as_points
from pdeready.measurements.tidy import TimeName, tidy

COPY = "an exact copy of another row"


def chosen_runs(labels: Sequence[str], by: str, request: Request) -> dict[int, list[str]]:
    """The indices of the runs to read, each with a note that says which it is. `by` words what tells them apart."""
    if len(labels) < 2:
        if list(request.run) not in ([], ["1"]):
            raise InputError(f"{option('run', *request.run)} chooses among experiments, but only one was found.")
        return {0: []}
    chosen = [index_of("run", wanted, labels) for wanted in request.run] or range(len(labels))
    if request.single and len(chosen) > 1:
        raise InputError(
            f"There are {len(labels):,} experiments, told apart by {by}: {quoted(labels, 6)}. Read them as a list "
            f"with pdeready.load_all, or choose one, as in {option('run', '1' if ',' in labels[0] else labels[0])}. "
            f"If they are repeats of one experiment, give {option('runs', NONE)}."
        )
    return {k: [f"This is the run {labels[k]!r}, one of {len(labels):,} told apart by {by}."] for k in chosen}


def index_of(noun: str, wanted: str, labels: Sequence[str]) -> int:
    """By its label or, where the labels are not numbers themselves, by its number from 1."""
    plain = [label.casefold().lstrip("0") for label in labels]
    numbers = [] if all(label.isdigit() for label in labels) else [str(k + 1) for k in range(len(labels))]
    for keys, key in ((list(labels), wanted), (plain, wanted.casefold().lstrip("0")), (numbers, wanted)):
        if key in keys:
            return keys.index(key)
    raise InputError(f"There is no {noun} {wanted!r}. Choose among {quoted(labels)}.")


def measured(
    fields: list[str], pool: list[str], read: Callable, request: Request, notes: list[str], asks: bool
) -> tuple[Arrays, list[str], Arrays]:
    """The values, the inputs among them, and their uncertainties. `pool` has all that may be one of these, in order.

    The columns of a table are all fields, but a file of arrays holds many things, so the reader `asks` which.
    """
    inputs, chosen = request.named("inputs", pool), request.named("fields", pool)
    errors = uncertainty_columns([*fields, *inputs], pool, read, request)
    errors = {field: header for field, header in errors.items() if header not in (*chosen, *inputs)}
    fields = [header for header in fields if header not in errors.values()]
    if len(fields) > 1 and not chosen:
        usual = {names.split_unit(names.usual_name(name))[0] for name in fields}
        example = option("fields", fields[0])
        if asks and not (len(usual) == len(fields) and usual <= {"u", "v", "w", "u_re", "u_im"}):
            raise InputError(f"The field could be any of {quoted(fields)}. Name one or more, as in {example}.")
        notes.append(f"{quoted(fields)} were all taken as fields. To choose, give {example}.")
    taken = {*fields, *inputs, *errors.values()}
    if unused := [header for header in pool if header not in taken]:
        notes.append(f"{'Arrays' if asks else 'Columns'} not used: {quoted(unused)}.")
    values = {header: read(header) for header in (*fields, *inputs)}
    return values, inputs, {f: as_deviations(h, read(h), f, values[f], request, notes) for f, h in errors.items()}


def assemble(
    coords: Arrays, fields: Arrays, inputs: Sequence[str], errors: Arrays, notes: list[str], request: Request
) -> Measurements:
    """Time, unless the data lack it, is the first of `coords`. All arrays broadcast to one shape."""
    time: TimeName = False if request.lacks == "t" else next(iter(coords))
    space = [header for header in coords if header != time]
    coords = coords | {h: _unwrapped(h, without_sentinels(h, coords[h], request, notes, True), notes) for h in space}
    fields = {header: without_sentinels(header, values, request, notes) for header, values in fields.items()}
    if earth := list(filter(names_an_earth_axis, space)):
        notes.append(f"{quoted(earth)} were taken as flat axes, in degrees. For a law in metres, project them first.")
    shape = np.broadcast_shapes(*(array.shape for array in (*coords.values(), *fields.values())))
    coords, fields, errors = (
        {header: array if array.shape == shape else np.broadcast_to(array, shape) for header, array in group.items()}
        for group in (coords, fields, errors)
    )
    data = Measurements(**tidy(coords, fields, inputs, time, as_points, notes, from_source=True, errors=errors))
    if data.grid:  # on which no point repeats, and no axis can be mistaken
        return data
    _check_axes(data, request)
    return without_copies(data)


def with_notes(data: Measurements, notes: Sequence[str]) -> Measurements:
    return replace(data, notes=tuple(dict.fromkeys(notes)))


def without_copies(data: Measurements) -> Measurements:
    """Drop and count the exact copies, and say so if one point still has several values."""
    coords = list(data.coords.values())
    if count_distinct(*coords) == len(data):
        return data
    is_copy = recurs([*coords, *data.fields.values()])
    known = {name: np.flatnonzero(~is_copy & np.isfinite(values)) for name, values in data.fields.items()}
    clashes = {name: rows[recurs(axis[rows] for axis in coords)] for name, rows in known.items()}
    name, rows = max(clashes.items(), key=lambda pair: len(pair[1]))
    if len(rows):
        where = ", ".join(f"{axis} = {values[rows[0]]:g}" for axis, values in data.coords.items())
        doubt = Doubt(
            f"{name!r} has different values at the same place and time, first at {where} ({len(rows):,} in all). "
            "They were kept, as repeated measurements. If they are not, check the times and positions, "
            "or label the runs in a column called 'run'."
        )
        data = with_notes(data, [*data.notes, doubt])
    # Among repeated measurements with few digits some agree by chance, and dropping those would inflate the noise.
    if len(rows) > max(copies := int(is_copy.sum()), len(data) / 10):
        return data
    return with_left_out(subset(data, ~is_copy), COPY, copies)


def _check_axes(data: Measurements, request: Request) -> None:
    """Ask where names such as `t,x,v` and `x,y,T,p` say time and space, but the values fit a law without one."""
    time, space = data.coords.get("t"), {name: values for name, values in data.coords.items() if name != "t"}
    if time is None or not space or len(data) < FEWEST_ROWS:
        return
    if 2 * count_distinct(start := time[:1000]) < len(start):  # as on any grid, which is spared the rest
        return
    if data.labels.get("t") == "T" and not request.time:
        places = [*space.values(), *(values for name, values in data.fields.items() if names.axis_letter(name))]
        if count_distinct(*places) == len(data) and roughness(time, places) < SMOOTH:
            naming = f"If it is the time, give {option('time', 'T')}.{if_lacking('t')}"
            raise InputError(f"'T' has one value at each place, as a temperature would. {naming}")
    if request.space or request.given_along("x") or count_distinct(time) < 0.9 * len(data):
        return
    if all(not is_cycled(values) and 0 < roughness(values, [time]) < SMOOTH for values in space.values()):
        headers = [data.labels.get(name, name) for name in space]
        naming = f"If it is the position of a moving probe, give {option('space', *headers)}.{if_lacking('x')}"
        raise InputError(f"{quoted(headers)} follows a single path in time, as a state would. {naming}")


def _unwrapped(header: str, values: np.ndarray, notes: list[str]) -> np.ndarray:
    """Longitudes on both sides of the seam of their circle, as neighbours."""
    stem, unit = names.split_unit(header.casefold())
    if stem not in ("lon", "long", "longitude") and not unit.startswith("degrees_e") or values.dtype.kind not in "iuf":
        return values
    gaps = np.diff(axis := np.unique(values[np.isfinite(values)]).astype(float))
    if not 0 < gaps.sum() <= 360 or gaps.max() <= 2 * max(360 - gaps.sum(), np.median(gaps) * (len(gaps) > 2)):
        return values
    beyond = values > axis[gaps.argmax()]
    values = values - 360.0 * beyond if axis[-1] > 180 else values + 360.0 * ~beyond
    notes.append(f"{header!r} wraps round, and now runs from {np.nanmin(values):g} to {np.nanmax(values):g}.")
    return values
