"""Whether a table that shows no position, or no time, truly has none."""

import itertools
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.lookalikes import ROUGH, is_cycled, is_plate, roughness
from pdeready.files.repeats import count_distinct
from pdeready.files.request import Request
from pdeready.files.roles import quoted
from pdeready.files.runs import names_runs, titles_a_run
from pdeready.files.tables.cells import Unreadable
from pdeready.files.tables.families import numbered_families, placed_families, quantity
from pdeready.files.tables.kinds import is_bookkeeping, may_be_field, names_a_flag, names_a_sensor
from pdeready.files.tables.labels import Label, run_label
from pdeready.files.tables.long import row_coordinates
from pdeready.files.tables.table import Columns, Table, is_constant, is_empty, numbers_of
from pdeready.files.tables.time_column import timelike
from pdeready.files.uncertainties import is_uncertainty
from pdeready.measurements import names

_MOST_FIELDS = 4  # more columns than these are likelier to be sensors or snapshots
_PLACES = {"top", "middle", "mid", "bottom", "upper", "lower", "left", "right", "centre", "center", "front", "back"}
_PLACES |= {"near", "far", "inlet", "outlet", "upstream", "downstream", "inner", "outer", "surface", "shallow", "deep"}
_PLACES |= {"north", "south", "east", "west", "tip", "base", "edge", "core"}
_MOMENTS = {"initial", "final", "before", "after", "start", "end", "early", "late", "first", "last"}


def absent_axis(columns: Columns, request: Request) -> str | None:
    """The axis that neither the headers nor the options give, if they give the other."""
    roles = request.roles
    if request.given or request.sensors is not None or roles.axes is not None or placed_families(columns):
        return None
    try:
        claimed = roles.claimed(columns)
    except InputError:  # `fields` may be a new name for the sensors' field
        return None
    free = {header: column for header, column in columns.items() if header not in claimed}
    timed = [] if roles.time else timelike(free)
    placed = [] if roles.space else names.likeliest([h for h in free if h not in timed], names.space_likeness)
    has_time, has_space = bool(roles.time or timed), bool(roles.space or placed)
    if has_time != has_space:
        return "x" if has_time else "t"
    axes = placed + timed * (len(timed) == 1)  # beside another time, `T` or `delay (s)` can be a field
    if not has_time or roles.fields or any(may_be_field(h, c) for h, c in free.items() if h not in axes):
        return None
    # Nothing is left to be a field, so some coordinate is none. Of `t,x,y`, it is the last that is the field.
    if sorted(map(names.axis_letter, placed)) == ["x", "y"]:
        return "t" if timed == ["T"] and _is_temperature(columns, placed) else None
    if timed == ["T"] and next(iter(columns)) != "T":
        return "t"
    return None if roles.space else "x"


def _is_temperature(columns: Columns, placed: list[str]) -> bool:
    x, y, values = (numbers_of(columns[header]) for header in (*placed, "T"))
    is_last = [header for header in columns if header in (*placed, "T")][-1] == "T"
    return x is not None and y is not None and values is not None and is_plate(x, y, values, is_last)


def sign_of_axis(columns: Columns, table: Table, variables: np.ndarray | None, request: Request) -> str:
    """Why the table may hold, under other names, the axis that the request says it lacks; or "" if nothing does."""
    is_steady = request.roles.lacks == "t"
    each, known = ("time", "position") if is_steady else ("sensor", "time")
    if request.may_be_part:
        return f"each of several files or groups may be one {each}"
    time, space, free = row_coordinates(columns, request, [])
    chosen = request.roles.given("fields", columns)
    coords, others = [*time.values(), *space.values()], {header: columns[header] for header in free}
    measured = chosen or [
        header
        for header, column in others.items()
        if may_be_field(header, column)
        and not (is_uncertainty(header) or is_bookkeeping(header, column, [], []) or is_constant(column))
    ]
    if not measured:  # the reading itself says what is wrong
        return ""
    if alike := _alike({header: columns[header] for header in measured}, is_steady, bool(chosen)):
        return f"{quoted(alike, 4)} may each be one {each}"

    # Any label can part the rows into runs, but one that is not named so may as well be the missing axis.
    labels = others if request.runs else {header: others[header] for header in others if names_runs(header)}
    titled = [(row, text) for row, text in table.breaks if titles_a_run(text)]
    runs = run_label([*time.values()], [*space.values()], variables, labels, replace(table, breaks=titled), request)
    codes = runs.codes if runs else None
    placed = np.logical_and.reduce([np.isfinite(column) for column in coords])
    key = [each[placed] for each in (*coords, variables, codes) if each is not None]
    numbers = [values[placed] for header in measured if (values := numbers_of(columns[header])) is not None]
    if count_distinct(*key) < 0.8 * count_distinct(*key, *numbers):
        return f"the same {known}s recur with other values"
    for header in dict.fromkeys([*free, *chosen]):
        if runs and header in runs.headers or (values := _may_be_axis(header, columns)) is None:
            continue
        if is_cycled(values) and (header not in measured or count_distinct(values) > 2 or len(measured) > 1):
            return f"{header!r} keeps returning to the same few values"
        if roughness(values, coords, codes) > ROUGH:
            return f"{header!r} jumps about from one {known} to the next"
    return ""


def _may_be_axis(header: str, columns: Columns) -> np.ndarray | None:
    """The values of a column that could be a coordinate or depend on one."""
    column = columns[header]
    if is_uncertainty(header) or names_a_flag(header) or is_empty(column) or is_constant(column):
        return None
    if may_be_field(header, column) and not is_bookkeeping(header, column, [], []):
        return numbers_of(column)
    is_label = isinstance(column, Unreadable) or column.dtype.kind in "iuf" and not np.nansum(column % 1)
    if not (is_label or names_a_sensor(header)):
        return None
    label = Label.of(header, column)
    return label.codes if 2 <= len(label.names) <= len(label.codes) / 2 else None


def _alike(measured: Columns, is_steady: bool, are_chosen: bool) -> list[str]:
    """The columns that seem to hold one quantity, each at its own place or time."""
    headers = list(measured)
    if families := numbered_families(headers):
        return families[0].members
    if len(headers) > _MOST_FIELDS and not are_chosen:
        return headers
    telling = _MOMENTS if is_steady else _PLACES
    if len(named := [h for h in headers if telling.intersection(names.words(h)) or _is_device(h)]) > 1:
        return named
    if len(headers) < 3 or are_chosen:
        return []
    shared = set.intersection(*(set(names.words(header)) for header in headers))
    return headers if shared or _move_together(measured) else []


def _is_device(header: str) -> bool:
    """As in `Sensor A`."""
    return any(len(word) > 1 and quantity(word) == "u" for word in names.words(header))


def _move_together(measured: Columns) -> bool:
    """Whether each column is much like the next, as the readings of neighbouring sensors are."""
    arrays = [values.real for column in measured.values() if (values := numbers_of(column)) is not None]
    for pair in itertools.pairwise(arrays):
        first, second = (values[np.isfinite(pair[0] + pair[1])] for values in pair)
        if len(first) < 3 or not first.std() / 3 < second.std() < 3 * first.std():
            return False
        if np.corrcoef(first, second)[0, 1] < 0.8:
            return False
    return len(arrays) == len(measured)


def assumption(axis: str, coords: Iterable[str], fields: Iterable[str]) -> str:
    if axis == "t":
        return (
            f"No time was found, so this was read as a steady field over {quoted(coords)}. "
            f"If something holds the times, name it with {option('time', 'NAME')}."
        )
    return (
        f"No position was found, so this was read as ordinary differential equations: {quoted(fields)} over "
        f"{quoted(coords)} alone. If a column holds positions, name it with {option('space', 'NAME')}; if each is a "
        "sensor, give the option positions."
    )
