"""Lines through the data: a trace in time, or a snapshot or a steady profile along one space coordinate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pdeready.errors import InputError
from pdeready.plots.subject import Labelled, Points, Record, distance, sampled

_MOST_CUTS = 12
_TRACES, _SNAPSHOTS = 8, 4  # unless the user chooses
_LEAST_READINGS = 8  # on average, for places to count as sensors, or times as frames
_IN_SLAB = 80  # scattered readings that are shown beside one line


Span = tuple[float, float] | None


@dataclass(frozen=True)
class Choice:
    """The options of `plots.fit` that say which lines to draw."""

    times: Sequence[float] | None = None
    positions: Sequence[float] | Sequence[Sequence[float]] | None = None
    at: Mapping[str, float] | None = None
    span: Span = None

    def __post_init__(self) -> None:
        if self.times is not None and self.positions is not None:
            raise InputError("Give times for snapshots or positions for traces, not both.")


@dataclass(frozen=True, eq=False)
class Cut:
    """The readings on a line or, unless it is `exact`, near it.

    Attributes:
        along: The coordinate that varies.
        held: The values of all others.
        ends: Of the line.
        rows: Of the record's readings, in order along the line.
    """

    along: str
    held: dict[str, float]
    ends: tuple[float, float]
    rows: np.ndarray
    exact: bool

    def line(self, count: int = 0) -> Points:
        steps = np.linspace(*self.ends, count or (int(np.clip(len(self.rows), 300, 1500)) if self.held else 1500))
        return {self.along: steps} | {axis: np.full_like(steps, value) for axis, value in self.held.items()}

    def title(self, record: Record) -> str:
        text = record.place(self.held)
        return text if self.exact else text.replace(" = ", " ≈ ")


def cuts_of(record: Record, choice: Choice) -> list[Cut]:
    """As asked; or else traces if a few sensors were read many times, and otherwise snapshots."""
    times, positions, at, span = choice.times, choice.positions, choice.at, choice.span
    if len(record.points) == 1:
        (along,) = record.points
        if times is not None or positions is not None or at:
            raise InputError(
                f"These data run along {along} alone, so leave out times, positions and at. span shows a part."
            )
        return [_cut(record, along, {}, span)]
    if not record.timed:  # profiles along the first coordinate, at positions on the second or at the one in `at`
        along, across, *rest = record.space
        if times is not None:
            raise InputError(
                f"A steady field has no times. Give positions, the values of {across} to draw profiles at."
            )
        if positions is None and across in (at or {}):
            return [_cut(record, along, record.held([across, *rest], at), span)]
        held, given = record.held(rest, at), _spread(record, across) if positions is None else positions
        return [_cut(record, along, {across: place, **held}, span) for (place,) in listed(given, "positions", 1)]
    space, levels = record.space, np.unique(record.points["t"])
    if times is None and positions is None and not at:
        places = record.places
        if _LEAST_READINGS * len(places) <= len(record.values) and len(places) < min(len(levels), 20 ** len(space)):
            positions = places[np.linspace(0, len(places) - 1, min(_TRACES, len(places))).round().astype(int)].tolist()
    if positions is not None:
        record.held([], at)
        wanted = [dict(zip(space, place, strict=True)) for place in listed(positions, "positions", len(space))]
        return [_cut(record, "t", place, span) for place in wanted]
    held = record.held(space[1:], at)
    times = _spread(record, "t") if times is None else times
    return [_cut(record, space[0], {"t": time, **held}, span) for (time,) in listed(times, "times", 1)]


def _spread(record: Record, axis: str) -> list[float]:
    """A few measured values from low to high."""
    levels = np.unique(record.points[axis])
    spread = {record.quantile(axis, share) for share in np.linspace(0.04, 0.96, _SNAPSHOTS)}
    return levels.tolist() if len(levels) <= _SNAPSHOTS + 2 else sorted(spread)


def listed(given: object, name: str, each: int) -> list[list[float]]:
    """The user's times or positions, as rows of `each` numbers."""
    try:
        table = np.array(given, float)
    except (TypeError, ValueError):
        table = np.zeros(0)
    if not 1 <= table.size <= _MOST_CUTS * each or (each > 1 and table.shape[-1:] != (each,)):
        entries = "numbers" if each == 1 else f"places of {each} coordinates each"
        raise InputError(f"{name} must be a list of 1 to {_MOST_CUTS} {entries}.")
    return table.reshape(-1, each).tolist()


def _cut(record: Record, along: str, wanted: dict[str, float], span: Span) -> Cut:
    """Moved to the nearest line that was measured along, if there are such lines."""
    wanted = {axis: record.inside(axis, value) for axis, value in wanted.items()}
    apart = distance(record.points, wanted)
    nearest = {axis: float(record.points[axis][apart.argmin()]) for axis in wanted}
    rows = np.flatnonzero(distance(record.points, nearest) == 0)
    exact = not wanted or len(rows) >= min(_LEAST_READINGS, max(3, len(np.unique(record.points[along])) // 2))
    if not exact:
        rows = np.argsort(apart, kind="stable")[: np.clip(len(apart) // 20, 5, _IN_SLAB)]
    low, high = ends(record, along, span)
    places = record.points[along]
    rows = sampled(rows[(low <= places[rows]) & (places[rows] <= high)])
    if not len(rows):
        raise InputError(
            f"There are no readings within the span{f' at {record.place(wanted)}' * bool(wanted)}. Widen it."
        )
    return Cut(along, nearest if exact else wanted, (low, high), rows[np.argsort(places[rows])], exact)


def ends(record: Labelled, along: str, span: Span) -> tuple[float, float]:
    """Never beyond the data, where the fit means nothing."""
    low, high = record.span(along, 2)
    try:
        start, end = (low, high) if span is None else map(float, span)
    except (TypeError, ValueError):
        start = end = np.nan
    if not (start < end and start < high and low < end):
        raise InputError(
            f"span must be two rising values of {along}, which runs from {low:g} to {high:g}, not {span!r}."
        )
    return max(start, low), min(end, high)
