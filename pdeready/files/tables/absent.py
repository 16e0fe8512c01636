"""Whether a table that shows no position, or no time, truly has none. It is assumed only if nothing else fits."""

import itertools
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError
from pdeready.files import roles
from pdeready.files.doubts import quoted
from pdeready.files.repeats import FEWEST_ROWS, ROUGH, SMOOTH, count_distinct, is_cycled, roughness
from pdeready.files.request import Request
from pdeready.files.tables.columns import is_measured, may_be_field, row_coordinates
from pdeready.files.tables.headers import DEVICES, numbered_families, placed_families
from pdeready.files.tables.labels import Label, is_discrete, run_label
from pdeready.files.tables.table import Column, Columns, Table, is_constant, is_empty, numbers_of
from pdeready.files.tables.time_column import timelike
from pdeready.files.uncertainties import is_uncertainty
from pdeready.measurements import names

MOST_FIELDS = 4  # more columns than these are likelier to be sensors or snapshots
_PLACES = {"top", "middle", "mid", "bottom", "upper", "lower", "left", "right", "centre", "center", "front", "back"}
_PLACES |= {"near", "far", "inlet", "outlet", "upstream", "downstream", "inner", "outer", "surface", "shallow", "deep"}
_PLACES |= {"north", "south", "east", "west", "tip", "base", "edge", "core"}
_MOMENTS = {"initial", "final", "before", "after", "start", "end", "early", "late", "first", "last"}


def absent_axis(columns: Columns, request: Request) -> str | None:
    """The axis that neither the headers nor the options give, if they give the other."""
    if request.given or request.sensors is not None or request.axes or placed_families(columns):
        return None
    try:
        claimed = request.claimed(columns)
    except InputError:  # `fields` may be a new name for the sensors' field
        return None
    free = {header: column for header, column in columns.items() if header not in claimed}
    timed = [] if request.time else timelike(free)
    placed = [] if request.space else names.likeliest([h for h in free if h not in timed], names.space_likeness)
    has_time, has_space = bool(request.time or timed), bool(request.space or placed)
    if has_time != has_space:
        return "x" if has_time else "t"
    axes = placed + timed * (len(timed) == 1)  # beside another time, `T` or `delay (s)` can be a field
    if not has_time or request.fields or any(may_be_field(h, c) for h, c in free.items() if h not in axes):
        return None
    # Nothing is left to be a field, so some coordinate is none. Of `t,x,y`, it is the last that is the field.
    if sorted(map(names.axis_letter, placed)) == ["x", "y"]:
        return "t" if timed == ["T"] and _is_plate({h: c for h, c in free.items() if h in axes}) else None
    if timed == ["T"] and next(iter(columns)) != "T":
        return "t"
    return None if request.space else "x"


def _is_plate(columns: Columns) -> bool:
    """Whether `T` is a field over (x, y), and not the times at which y was measured along x.

    A field y that is monotonic in time makes the time a smooth function too, so off a grid `T` must come last.
    """
    x, y, values = (numbers_of(columns[header]) for header in sorted(columns, key=lambda header: header == "T"))
    if x is None or y is None or values is None or not FEWEST_ROWS <= len(x) <= count_distinct(x, y) / 0.9:
        return False
    is_grid, is_last = count_distinct(x) * count_distinct(y) <= 2 * len(x), list(columns)[-1] == "T"
    return is_grid or is_last and count_distinct(values) > 0.8 * len(x) and roughness(values, [x, y]) < SMOOTH


def sign_of_axis(columns: Columns, table: Table, request: Request) -> str:
    """Why the table may hold, under other names, the axis that the request says it lacks; or "" if nothing does."""
    each, known = ("time", "position") if request.lacks == "t" else ("sensor", "time")
    if request.may_be_part:
        return f"each of several files or groups may be one {each}"
    if table.fields:  # a format that defines its fields has no axis among them
        return ""
    if table.offer:
        return "the columns repeat, each with its own times"
    time, space, rest = row_coordinates(columns, request, [])
    chosen, inputs = request.named("fields", rest), request.named("inputs", rest)
    rest = {h: column for h, column in rest.items() if not (h in inputs or is_uncertainty(h) or is_constant(column))}
    if not (fields := [h for h in rest if (h in chosen if chosen else is_measured(h, rest[h]))]):
        return ""  # the reading itself says what is wrong
    if alike := _alike({header: rest[header] for header in fields}, request.lacks == "t", bool(chosen)):
        return f"{quoted(alike, 4)} may each be one {each}"
    # Any label can part the rows into runs, but one that is not named so may as well be the missing axis.
    labels = {header: column for header, column in rest.items() if request.runs or roles.names_runs(header)}
    titled = replace(table, breaks=[(row, text) for row, text in table.breaks if roles.titles_a_run(text)])
    runs = run_label([*time.values()], [*space.values()], labels, titled, request)
    coords, codes = [*time.values(), *space.values()], runs.codes if runs else None
    placed = np.logical_and.reduce([np.isfinite(column) for column in coords])
    key = [column[placed] for column in (*coords, codes) if column is not None]
    numbers = [values[placed] for header in fields if (values := numbers_of(rest[header])) is not None]
    if count_distinct(*key) < 0.8 * count_distinct(*key, *numbers):
        return f"the same {known}s recur with other values"
    for header, column in rest.items():
        if runs and header in runs.headers or (values := _may_be_axis(header, column)) is None:
            continue
        if is_cycled(values) and (fields != [header] or count_distinct(values) > 2):
            return f"{header!r} keeps returning to the same few values"
        if roughness(values, coords, codes) > ROUGH:
            return f"{header!r} jumps about from one {known} to the next"
    return ""


def _may_be_axis(header: str, column: Column) -> np.ndarray | None:
    """The values of a column that could be a coordinate or depend on one."""
    if is_measured(header, column):
        return numbers_of(column)
    if roles.names_a_flag(header) or is_empty(column) or not (is_discrete(column) or roles.names_a_sensor(header)):
        return None
    counts = np.bincount(codes := Label.of(header, column).codes)
    # A probe's name is in its share of the rows. A remark is the same in most, or differs in each.
    return codes if 2 * len(counts) <= len(codes) and counts.max() <= 2 / 3 * len(codes) else None


def _alike(fields: Columns, is_steady: bool, are_chosen: bool) -> list[str]:
    """The columns that seem to hold one quantity, each at its own place or time."""
    if families := numbered_families(headers := list(fields)):
        return families[0].members
    words, telling = [set(names.words(header)) for header in headers], _MOMENTS if is_steady else _PLACES
    telling = telling | {word for word in DEVICES if len(word) > 1}  # as in `Sensor A`
    named = [header for header, own in zip(headers, words, strict=True) if own & telling]
    if len(headers) > 2 and not are_chosen:
        together = all(itertools.starmap(_move_together, itertools.pairwise(map(numbers_of, fields.values()))))
        named = headers if len(headers) > MOST_FIELDS or set.intersection(*words) or together else named
    return named if len(named) > 1 else []


def _move_together(first: np.ndarray | None, second: np.ndarray | None) -> bool:
    """Whether two columns are much alike, as the readings of neighbouring sensors are."""
    if first is None or second is None or (known := np.isfinite(first + second)).sum() < 3:
        return False
    first, second = first[known].real, second[known].real
    return bool(first.std() / 3 < second.std() < 3 * first.std() and np.corrcoef(first, second)[0, 1] >= 0.8)
