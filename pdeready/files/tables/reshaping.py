"""Tables that hold several things side by side, in blocks or under names, as tables with one column for each."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files import roles
from pdeready.files.doubts import NONE, quoted
from pdeready.files.repeats import count_distinct, fingerprints
from pdeready.files.request import Request
from pdeready.files.tables.columns import is_measured
from pdeready.files.tables.headers import without_numbers
from pdeready.files.tables.labels import Label
from pdeready.files.tables.table import Column, Columns, Table, is_empty, is_text, text_column, values_of
from pdeready.files.uncertainties import is_uncertainty
from pdeready.measurements import names
from pdeready.measurements.limits import check_size

COLUMNS = "columns"  # as the option `runs`: each column of times begins a run
_MOST_VARIABLES = 100
_STATED = re.compile(r"\b(t|time|x)\s*[=:]?\s*([-+]?\d*\.?\d+(?:e[-+]?\d+)?) ?([^\W\d_]*)", re.IGNORECASE)


def with_one_clock(table: Table, request: Request) -> Table:
    """Where each group of columns has its own times, the groups are runs or else channels of one experiment."""
    if request.time in table.headers:  # the user has chosen one of the clocks
        return table
    shown = [k for k, header in enumerate(table.headers) if header.strip() or not is_empty(table.columns[k])]
    own = replace(table, headers=[table.headers[k] for k in shown], columns=[table.columns[k] for k in shown])
    if not (found := _groups(own.headers)):
        if request.runs == COLUMNS:
            raise InputError(f"{option('runs', COLUMNS)} needs groups of columns with the same names, units and order.")
        stems = list(map(without_numbers, own.headers))
        clocks = [k for k, stem in enumerate(stems) if stem == stems[0]]
        has_clocks = (
            len(clocks) > 1 and names.time_likeness(stems[0]) == 2 and (np.diff([*clocks, len(stems)]) > 1).all()
        )
        return _merged(own, stems[0], clocks) if has_clocks else table
    (stems, labels), size = found, len(found[0])
    # A group of one quantity may as well be a sensor, and a number alone says nothing.
    others = [label for label in labels if not roles.titles_a_run(label)]
    is_evident = not others or size > 2 and not re.search(r"\d", "".join(others))
    if request.runs != COLUMNS and (not is_evident or request.runs == NONE or request.given_along("x")):
        offer = f" If each column of times begins a run, give {option('runs', COLUMNS)}."
        is_led = names.time_likeness(stems[0]) == 2
        return replace(_merged(own, stems[0], list(range(0, len(shown), size))), offer=offer) if is_led else table
    columns = [np.concatenate(list(map(values_of, own.columns[k::size]))) for k in range(size)]
    kept = np.any([np.isfinite(column) for column in columns], axis=0)  # a short run is padded
    run = text_column("run", np.repeat(labels, len(table.columns[0]))[kept])
    return replace(table, headers=[*stems, "run"], columns=[*(column[kept] for column in columns), run], breaks=())


def _groups(headers: Sequence[str]) -> tuple[list[str], list[str]] | None:
    """The headers of a group that holds time and recurs, and a label for each time that it does."""
    for size in range(2, min(len(headers) // 2, _MOST_VARIABLES) + 1):
        if not len(headers) % size and 2 in map(names.time_likeness, stems := _without_label(headers[:size])[0]):
            groups = [_without_label(headers[k : k + size]) for k in range(0, len(headers), size)]
            labels = [label for _, label in groups]
            if all(own == stems for own, _ in groups):
                are_distinct = len(set(labels) - {""}) == len(labels)
                return stems, labels if are_distinct else [str(k + 1) for k in range(len(labels))]
    return None


def _without_label(headers: Sequence[str]) -> tuple[list[str], str]:
    """The headers without the words that they share at their start or end, as in `Run 1: Time`; and those words."""
    stems, units = zip(*(re.split(r"(?= ?[(\[][^(\[]*[)\]]$|$)", h, maxsplit=1) for h in headers), strict=True)
    start = "".join(re.findall(r"^.*:\s*", os.path.commonprefix(stems)))
    shared = os.path.commonprefix([stem[::-1] for stem in stems])[::-1]
    end = "".join(re.findall(r"(?:[ _]+[^\s_()\[\]]+)+$|\.?\d+$", shared[-100:]))
    bare = [stem.removeprefix(start).removesuffix(end) + unit for stem, unit in zip(stems, units, strict=True)]
    return bare, (start + end).strip(" _:.")


def _merged(table: Table, header: str, clocks: list[int]) -> Table:
    channels = sorted(set(range(len(table.headers))) - set(clocks))
    times = [values_of(table.columns[clocks[np.searchsorted(clocks, k) - 1]]) for k in channels]
    own = on_one_clock(header, times, [table.headers[k] for k in channels], [table.columns[k] for k in channels])
    keeps_rows = own.columns[0] is times[0]
    return replace(table, headers=own.headers, columns=own.columns, breaks=table.breaks if keeps_rows else ())


def on_one_clock(header: str, times: Sequence[np.ndarray], headers: Sequence[str], channels: Sequence[Column]) -> Table:
    """From channels that each have their own times: one column of all those, and gaps where only others were read."""
    if len({each.dtype.kind for each in times}) > 1:
        raise InputError(f"The columns of {header!r} are not all of one kind. Write all the times alike.")
    if all(np.array_equal(each, times[0], equal_nan=True) for each in times):
        return Table([header, *headers], [times[0], *channels])
    axis = np.unique(np.concatenate([each[np.isfinite(each)] for each in times]))
    check_size("The table", len(axis) * len(headers))
    columns = np.full((len(channels), len(axis)), np.nan)
    for name, column, own, values in zip(headers, columns, times, map(values_of, channels), strict=True):
        if count_distinct(own[known := np.isfinite(own)]) < known.sum() or values.dtype.kind not in "iuf":
            raise InputError(f"{name!r} has its own times, and needs one real number at each. Correct it.")
        column[np.searchsorted(axis, own[known])] = values[known]
    return Table([header, *headers], [axis, *columns])


def with_block_axis(table: Table) -> Table:
    """Add the time or the position that a comment such as `# t = 0.5` gives each block, if no column has it."""
    stated = {row: found for row, comment in table.breaks if (found := _STATED.search(comment))}
    kinds = {(found[1].casefold()[0], found[3]) for found in stated.values()}
    if len(stated) < 2 or 0 not in stated or len(kinds) > 1:
        return table
    header = roles.with_unit(*kinds.pop())
    if any((names.time_likeness(h) == 2 if header[0] == "t" else names.space_likeness(h)) for h in table.headers):
        return table
    values = np.repeat([float(found[2]) for found in stated.values()], np.diff([*stated, len(table.columns[0])]))
    notes = [*table.notes, f"{header!r} was read from the comment above each block."]
    return replace(table, headers=[header, *table.headers], columns=[values, *table.columns], notes=notes)


def unstacked(table: Table, request: Request) -> Table:
    """A column for each of the variables that a column of names stacks."""
    columns, words = table.named, {header: " ".join(names.words(header)) for header in table.named}
    texts = [h for h, column in columns.items() if is_text(column) and h != request.runs]
    has_values = {"value", "values", "reading", "result"}.intersection(words.values())
    vague = [h for h in texts if has_values and re.search(r"\b(type|kind|key)$", words[h])]
    if not (header := next(iter([*filter(roles.names_variables, texts), *vague]), None)):
        return table
    label = Label.of(header, columns.pop(header))
    axes = {*request.named("time", columns), *request.named("space", columns), *filter(names.space_likeness, columns)}
    axes.update(names.likeliest(columns, names.time_likeness))
    values = {h: values_of(column) for h, column in columns.items() if h not in axes and is_measured(h, column)}
    if not values or not 2 <= len(label.names) <= _MOST_VARIABLES:
        return table
    check_size("The table's variables", len(label.codes) * len(values) * len(label.names))
    units = next((Label.of(h, columns.pop(h)) for h in list(columns) if words[h] in ("unit", "units")), None)
    rest = {h: Label.of(h, column).codes for h, column in columns.items() if h not in values}
    # Rows of different variables become one if they agree in all but their flags and their numbering.
    recurring = {h for h, codes in rest.items() if codes.max() < len(codes) - 1 and not roles.names_a_flag(h)}
    key = [codes for h, codes in rest.items() if h in axes | recurring]
    firsts, target = _shared_rows(key or [np.zeros(len(label.codes))], label.codes)
    spread: Columns = {header: columns[header][firsts] for header in rest}
    is_one = sum(not is_uncertainty(h) for h in values) == 1
    for k, name in enumerate(label.names):
        unit = units and units.names[units.codes[(label.codes == k).argmax()]]
        for h, column in values.items():
            gathered = np.full(len(firsts), np.nan, np.result_type(column, float))
            gathered[target[label.codes == k]] = column[label.codes == k]
            spread[roles.with_unit(name if is_one and not is_uncertainty(h) else f"{name} {h}", unit)] = gathered
    notes = [*table.notes, f"The column {header!r} names the variables {quoted(label.names)}, which were taken apart."]
    breaks = sorted({int(target[row]): comment for row, comment in reversed(table.breaks)}.items())
    return replace(table, headers=list(spread), columns=list(spread.values()), notes=notes, breaks=breaks)


def _shared_rows(key: list[np.ndarray], variables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first of the old rows in each new one, and for each old row its new one."""
    import pandas as pd

    points = fingerprints(key)
    turn = pd.Series(points).groupby([points, variables]).cumcount().to_numpy()
    target = pd.factorize(fingerprints([pd.factorize(points)[0], turn]))[0]
    return np.unique(target, return_index=True)[1], target
