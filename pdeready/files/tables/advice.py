"""What to ask of the user when a table lacks an axis. Each suggestion fits the table at hand."""

import re
from collections.abc import Sequence

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import MissingAxis
from pdeready.files.roles import if_lacking, quoted
from pdeready.files.tables.cells import Column
from pdeready.files.tables.table import is_axis, numbers_of, starts_like_the_rest, starts_with_axis

NOUNS = {"x": "positions", "t": "times"}
OWN = "with your own numbers"
_MOST_LISTED = 16


def axis_option(axis: str, headers: Sequence[str]) -> str:
    """The option that gives an axis for these columns: with the numbers in their headers, unless those only count."""
    if len(headers) > _MOST_LISTED:
        return option("spacing", f"{axis}=1")
    numbers = [float(found[0]) for h in headers if len(found := re.findall(r"\d+(?:\.\d+)?", h)) == 1]
    is_telling = len(set(numbers)) == len(headers) and not headers[0].startswith("column ")
    return option(NOUNS[axis], *(f"{value:g}" for value in (numbers if is_telling else range(len(headers)))))


def interleaved(columns: Sequence[Column]) -> int:
    """The period with which columns of very different sizes take turns, such as volts and degrees; or else 1."""
    numbers = [numbers_of(column) for column in columns]
    if any(values is None or not np.isfinite(values).any() for values in numbers):
        return 1
    levels = np.array(
        [
            np.nanmedian(np.abs(values[:1000]), keepdims=True)[0]
            for values in numbers
            if values is not None and np.isfinite(values[:1000]).any()
        ]
    )
    for period in (2, 3, 4):
        if len(levels) == len(columns) >= 3 * period and not len(levels) % period:
            turns = levels.reshape(-1, period)
            low, high = turns.min(0), turns.max(0)
            if low.max() > 3 * high.min() > 0:
                return period
    return 1


def ask_for_axis(axis: str, groups: Sequence[Sequence[str]], lead: str = "", tail: str = "") -> InputError:
    """Each of `groups` is a set of columns that could be the sensors or the snapshots."""
    each = "sensor" if axis == "x" else "time"
    if len(groups) == 1:
        how = axis_option(axis, groups[0])
        what = f"If each of the {len(groups[0]):,} columns {quoted(groups[0], 4)} is one {each}, give their"
    else:
        numbers = [[header.removeprefix("column ") for header in group] for group in groups[:4]]
        choices = " or ".join(option("sensors", *group) for group in numbers)
        how = axis_option(axis, groups[0])
        what = f"The columns seem to hold {len(groups)} quantities in turn. Choose one with {choices}, and give its"
    return InputError(f"{lead or f'No {NOUNS[axis]} were found.'} {what} {NOUNS[axis]}, {OWN}: {how}.{tail}")


def ask_for_rows(axis: str, is_headed: bool = True) -> InputError:
    role = "time" if axis == "t" else "space"
    return InputError(
        f"No {NOUNS[axis][:-1]} was found for the rows. Name its column with "
        f"{option(role, 'NAME' if is_headed else 'NUMBER')} or, if there is none, "
        f"give the step from row to row, {OWN}: {option('spacing', f'{axis}=1')}."
    )


def ask_for_files(axis: str, headers: Sequence[str], could_name: bool) -> MissingAxis:
    noun, role, each = ("position", "space", "sensor") if axis == "x" else ("time", "time", "time")
    naming = f" If a column holds it, name it with {option(role, 'NAME')}." * could_name
    return MissingAxis(
        f"No {noun} was found among {quoted(headers)}.{naming} If there is a file for each {each}, give all the "
        f"files together, and their {NOUNS[axis]} with {option(NOUNS[axis], 'VALUES')}.",
        axis,
    )


def ask_about_matrix(columns: Sequence[Column], rows: str | None) -> InputError:
    """For numbers with no header. `rows` is the axis that the user says runs down them."""
    width, has_axis = len(columns), starts_with_axis(columns)
    rest = [f"column {k + 1}" for k in range(1, width)]
    lead = f"The table has {width} columns, and no header that names them or gives their positions or times."
    tail = ""
    first = numbers_of(columns[0])
    recurs = first is not None and 2 * len(np.unique(first)) <= len(first)
    if rows is None and width >= 3 and (width <= 4 or width <= 8 and not has_axis or recurs and width <= 12):
        names = ["t", "x", *"uvw", *(f"u{k}" for k in range(4, width))][:width]
        tail = f" If it has a row for each point, name the columns in their order, as in {option('columns', *names)}."
        if recurs or not has_axis and width <= 4:
            return InputError(lead + tail)
    if width < 3:
        return MissingAxis(f"{lead} Name them, as in {option('columns', 't', 'u')} or {option('columns', 'x', 'u')}.")
    if not has_axis:
        if is_axis(columns[0]):
            role, noun, across = ("space", "positions", "t") if rows == "x" else ("time", "times", "x")
            tail += f" If the first column holds the {noun}, give {option(role, '1')} and {axis_option(across, rest)}."
        orders = {"t": "t,x", "x": "x,t"}
        axes = " or ".join(option("axes", order) for axis, order in orders.items() if rows in (None, axis))
        return InputError(
            f"{lead} If it is a grid, give the order of its rows and columns, {axes}, and their steps, {OWN}: "
            f"{option('spacing', 't=1,x=1')}. The options times and positions take uneven values.{tail}"
            + if_lacking("t")
        )
    period = interleaved(columns[1:])
    groups = [rest[k::period] for k in range(period)]
    if rows == "x":
        return ask_for_axis("t", groups, f"{lead} The first column may hold the positions.")
    if rows is None:
        tail += f" If the first column holds positions, give {option('axes', 'x,t')}."
    if starts_like_the_rest(columns):
        tail += f" If it holds values like the others, give {option('axes', 't,x')} and {option('spacing', 't=1,x=1')}."
    return ask_for_axis("x", groups, f"{lead} The first column may hold the times.", tail + if_lacking("x"))
