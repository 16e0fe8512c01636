"""From a table whose columns have their roles to its experiments."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pdeready.files.assembly import assemble
from pdeready.files.repeats import fingerprints
from pdeready.files.request import Request
from pdeready.files.runs import check_one_run, chosen_runs
from pdeready.files.tables.labels import Label
from pdeready.files.times.clock import steadied
from pdeready.measurements import Measurements
from pdeready.measurements.shapes import Arrays


@dataclass(frozen=True)
class Rows:
    """
    Attributes:
        down: The coordinates with a value for each row.
        across: Those with a value for each column of a wide table, whose fields are matrices.
        time: The one of them that is time, if any.
        variables: The index of each row's variable, if the variables were stacked.
    """

    down: Arrays
    time: str | None
    fields: Arrays
    inputs: Sequence[str]
    errors: Mapping[str, np.ndarray]
    notes: Sequence[str]
    label: Label | None
    variables: np.ndarray | None
    across: Arrays = field(default_factory=dict)


def experiments(rows: Rows, request: Request) -> list[Measurements]:
    if rows.label is None or len(rows.label.names) < 2:
        check_one_run(request)
        return [_experiment(rows, slice(None), list(rows.notes), request)]
    chosen = chosen_runs(rows.label.names, rows.label.by, request, can_pool=True)
    order = np.argsort(rows.label.codes, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(rows.label.codes))[:-1])
    return [_experiment(rows, groups[k], [note, *rows.notes], request) for k, note in chosen.items()]


def _experiment(rows: Rows, own: slice | np.ndarray, notes: list[str], request: Request) -> Measurements:
    down, fields, errors = ({h: a[own] for h, a in group.items()} for group in (rows.down, rows.fields, rows.errors))
    if rows.variables is not None:
        target = _shared_rows(list(down.values()), rows.variables[own])
        down, fields, errors = ({h: _gathered(a, target) for h, a in group.items()} for group in (down, fields, errors))
    places = [values for header, values in down.items() if header != rows.time]
    across = dict(rows.across)
    if rows.time is None:
        return assemble(down, fields, rows.inputs, errors, notes, request)
    if rows.time in down:
        down[rows.time] = steadied(rows.time, down[rows.time], places, request, notes, list(fields.values()))
    else:
        across[rows.time] = steadied(rows.time, across[rows.time], [], request, notes)
    if across:
        down, fields, errors = ({h: a.reshape(len(a), -1) for h, a in g.items()} for g in (down, fields, errors))
    coords = down | across
    return assemble({rows.time: coords[rows.time]} | coords, fields, rows.inputs, errors, notes, request)


def _shared_rows(coords: list[np.ndarray], variables: np.ndarray) -> np.ndarray:
    """For each row, a new one that it shares with the other variables at its point."""
    import pandas as pd

    points = fingerprints(coords)
    turn = pd.Series(points).groupby([points, variables]).cumcount().to_numpy()
    return pd.MultiIndex.from_arrays([points, turn]).factorize()[0]


def _gathered(values: np.ndarray, target: np.ndarray) -> np.ndarray:
    gathered = np.empty((target.max() + 1, *values.shape[1:]), values.dtype)
    gathered[target] = values
    known = np.isfinite(values).reshape(len(values), -1).any(1)
    gathered[target[known]] = values[known]
    return gathered
