"""A grid seen as points. A column is flattened only when it is asked for."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from pdeready.errors import InputError
from pdeready.measurements.frames import picked, spans
from pdeready.measurements.grid import Grid
from pdeready.measurements.limits import MAX_NUMBERS, smaller_film


class Points:
    """The rows that the coordinates and the fields of one grid share."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._columns: dict[str, np.ndarray] = {}

    def column(self, name: str) -> np.ndarray:
        if name not in self._columns:
            grid, rows = self.grid, self._rows
            values = spread_axes(grid)[name] if name in grid.axes else grid.corrected(name, slice(None))
            column = self._as_source(np.broadcast_to(values, grid.shape))[rows].astype(np.float64, copy=False)
            column[np.isinf(column)] = np.nan
            column.flags.writeable = False  # a change would not reach the grid
            self._columns[name] = column
        return self._columns[name]

    @cached_property
    def _rows(self) -> np.ndarray:
        grid, width = self.grid, len(self.grid.axes) + len(self.grid.fields)
        if (count := math.prod(grid.shape) * width) > MAX_NUMBERS:
            raise InputError(
                f"As points, this film would take {count:,} numbers, and the limit is {MAX_NUMBERS:,}. "
                f"The default method and .h5 files take it whole. {smaller_film(grid.axes, MAX_NUMBERS // width)}"
            )
        return self._as_source(np.concatenate([grid.measured(span) for span in spans(grid.shape)]))

    def _as_source(self, array: np.ndarray) -> np.ndarray:
        if not (order := self.grid.source_order):
            return array
        return picked(array.transpose([list(self.grid.axes).index(name) for name in order]), list(order.values()))


class FlatColumns(dict[str, np.ndarray]):
    """Some of the points' columns by name. It is a dict, since pandas and others take no other mapping for one."""

    def __new__(cls, points: Any, names: Iterable[str] | None = None) -> Any:
        # dataclasses.asdict and its like rebuild a mapping by calling its type with its items.
        return dict(points) if names is None else super().__new__(cls)

    def __init__(self, points: Points, names: Iterable[str]) -> None:
        super().__init__(dict.fromkeys(names))  # type: ignore[arg-type]
        self.points = points

    def __getitem__(self, name: str) -> np.ndarray:
        super().__getitem__(name)
        return self.points.column(name)

    def __iter__(self) -> Iterator[str]:  # without its own, `dict(self)` and `|` would not call __getitem__
        return super().__iter__()

    def __repr__(self) -> str:
        return f"<{', '.join(self)} on a grid of shape {self.points.grid.shape}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return FlatColumns, (self.points, list(self))

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("A film's columns are fixed. Use dataclasses.replace(data, fields=...), or from_grid.")

    get, items, values = Mapping.get, Mapping.items, Mapping.values  # type: ignore[assignment]
    __setitem__ = __delitem__ = __ior__ = update = pop = popitem = setdefault = clear = _refuse


def columns_of(grid: Grid, coordinates: Iterable[str]) -> tuple[FlatColumns, FlatColumns]:
    """The `coords`, in this order, and the `fields` of measurements that are this grid."""
    points = Points(grid)
    return FlatColumns(points, coordinates), FlatColumns(points, grid.fields)


def spread_axes(grid: Grid) -> dict[str, np.ndarray]:
    """The axes, shaped to broadcast against the fields."""
    return dict(zip(grid.axes, np.ix_(*grid.axes.values()), strict=True))
