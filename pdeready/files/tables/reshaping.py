"""A table that is said to lack space or time, as a row for each point with all its coordinates."""

import re
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.request import Request
from pdeready.files.roles import listed, quoted, spare_names
from pdeready.files.tables import advice, cells
from pdeready.files.tables.table import Table, length, values_of
from pdeready.files.tables.wide import is_plainly_wide
from pdeready.measurements import names


def as_long(table: Table, request: Request) -> tuple[Table, Request]:
    """The request comes back without `axes` where a matrix has used them."""
    is_headed, is_steady = any(header.strip() for header in table.headers), request.roles.lacks == "t"
    is_matrix = len(request.given) > 1 or request.roles.axes is not None
    if is_plainly_wide(table.headers) and not is_steady:
        raise InputError(f"The headers {quoted(table.headers, 4)} are values of an axis. Name each column instead.")
    if is_steady and (is_plainly_wide(table.headers) or not is_headed and is_matrix):
        return _melted(table, is_headed, request), replace(request, roles=replace(request.roles, axes=None))
    if not is_headed:
        raise _ask_for_names(len(table.columns), request)
    own = [h for h in table.headers if (names.space_likeness(h) if is_steady else names.time_likeness(h) == 2)]
    if request.given and own:
        raise InputError(f"The table has its own {quoted(own)}. Leave out the options that give that axis.")
    given = {each.header: each.along(length(table.columns[0]), "rows") for each in request.given.values()}
    return replace(table, headers=[*given, *table.headers], columns=[*given.values(), *table.columns]), request


def _ask_for_names(width: int, request: Request) -> InputError:
    is_steady = request.roles.lacks == "t"
    coords = [] if request.given else ["x", "y"][: width - 1] if is_steady else ["t"]
    fields = spare_names(width - len(coords))
    naming = option("columns", *coords, *fields) if width <= 12 else option("columns", "NAMES")
    grid = f" If it is a grid, give {option('axes', 'y,x')} and, {advice.OWN}, {option('spacing', 'x=1,y=1')}."
    return InputError(f"The table has no header. Name its {width} columns in order, as in {naming}.{grid * is_steady}")


def _melted(table: Table, is_headed: bool, request: Request) -> Table:
    """From a matrix of a steady field, whose axes are given or stand in its header and its first column."""
    corner = re.split(r"\s*[\\/]\s*", table.headers[0].strip())
    axes = listed("axes", request.roles.axes) or corner
    if len(axes) != 2 or not all(map(names.space_likeness, axes)):
        raise InputError(
            f"Say what runs down the rows and along them: {option('axes', 'y,x')} or {option('axes', 'x,y')}."
        )
    body = table.columns[is_headed:]
    places = {}
    for k, (axis, count) in enumerate(zip(axes, (length(body[0]), len(body)), strict=True)):
        if given := request.given.get(axis):
            places[given.header] = given.along(count, ("rows", "columns")[k])
        elif not is_headed:
            raise InputError(f"Give the step along each axis, {advice.OWN}: {option('spacing', 'x=1,y=1')}.")
        elif k:
            header = cells.parse_column("the header", list(table.headers[1:]), request, lambda i: f"entry {i + 2}")
            places[axis] = values_of(header)
        else:
            places[axis] = values_of(table.columns[0])
    grids = [*np.meshgrid(*places.values(), indexing="ij"), np.stack([values_of(column) for column in body], 1)]
    name = (listed("fields", request.roles.fields) or ["u"])[0]
    note = f"Read as a grid: {axes[0]!r} down the rows, and {axes[1]!r} along them."
    return Table([*places, name], [grid.ravel() for grid in grids], notes=[*table.notes, note])
