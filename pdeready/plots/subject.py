"""The one field of one experiment that a picture is about."""

import contextlib
import numbers
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdeready.errors import InputError
from pdeready.measurements import Measurements
from pdeready.measurements.names import split_unit
from pdeready.measurements.values import clock_start
from pdeready.networks.fitted import FittedField
from pdeready.plots.canvas import shortened
from pdeready.results import Result
from pdeready.results.instrument import Diagnosis
from pdeready.terms.algebra import Derivative

MOST_POINTS = 60_000  # more would not show

Points = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Labelled:
    """One field, the values that its coordinates take, and the user's labels."""

    name: str
    points: Points
    labels: dict[str, str]

    @property
    def space(self) -> list[str]:
        return [axis for axis in self.points if axis != "t"]

    @property
    def timed(self) -> bool:
        return "t" in self.points

    def label(self, name: str) -> str:
        return shortened(self.labels.get(name, name))

    def unit(self, name: str) -> str:
        """As the label spells it, or "" if it names none."""
        label = self.labels.get(name, "")[:200]
        if clock_start(label) is not None:
            return "s"
        unit = split_unit(label)[1]  # in which ² has become 2
        spellings = (label[start : start + len(unit)] for start in reversed(range(len(label))))
        return shortened(next((each for each in spellings if unicodedata.normalize("NFKC", each) == unit), unit), 20)

    def unit_of(self, derivative: Derivative) -> str:
        """Or "" unless the labels give all that it needs."""
        powers = [(derivative.field, 1), *zip(self.points, derivative.index, strict=True)]
        units = [(self.unit(name), power) for name, power in powers if power]
        if not all(unit for unit, _ in units):
            return ""
        top, *below = (unit + "  ²³⁴⁵⁶⁷⁸"[power].strip() for unit, power in units)
        return " per ".join([top, *below]) if "/" in top + "".join(below) else "/".join([top, *below])

    def quantity(self, title: str, name: str) -> str:
        """A label for something that has the unit of `name`."""
        return with_unit(title, self.unit(name))

    def span(self, axis: str, count: int) -> np.ndarray:
        return np.linspace(self.points[axis].min(), self.points[axis].max(), count)

    def held(self, axes: list[str], at: Mapping[str, float] | None) -> dict[str, float]:
        """Where to hold the coordinates that a picture has no room for: as given, or else where most happens."""
        for axis in (at or {}).keys() - set(axes):
            raise InputError(f"at cannot hold {axis!r}. In this picture it can hold {', '.join(axes) or 'nothing'}.")
        return {axis: self.inside(axis, (at or {}).get(axis, self._liveliest(axis))) for axis in axes}

    def _liveliest(self, axis: str) -> float:
        raise NotImplementedError

    def inside(self, axis: str, value: float) -> float:
        low, high = self.span(axis, 2)
        margin = 0.05 * (high - low)  # scattered points stop short of the domain's ends
        if not isinstance(value, numbers.Real) or not low - margin <= float(value) <= high + margin:
            raise InputError(f"{axis} must be a number within the data's range, {low:g} to {high:g}, not {value!r}.")
        return float(value)

    def place(self, held: Mapping[str, float]) -> str:
        """Text for held coordinates, with the digits to tell them apart even far from zero."""
        parts = []
        for axis, value in held.items():
            count = 3 + int(np.log10(max(1.0, abs(value) / (np.ptp(self.points[axis]) or abs(value) or 1))) + 0.9)
            parts.append(f"{axis} = {float(f'{value:.{count}g}'):.12g} {self.unit(axis)}".strip())
        return ", ".join(parts)


@dataclass(frozen=True, eq=False)
class Record(Labelled):
    """The readings of one field, at `points`."""

    values: np.ndarray

    def at(self, rows: np.ndarray) -> Points:
        return {axis: values[rows] for axis, values in self.points.items()}

    def sample(self) -> np.ndarray:
        return sampled(np.arange(len(self.values)))

    @cached_property
    def places(self) -> np.ndarray:
        """The distinct places, shaped (places, space coordinates), among a sample of the readings."""
        rows = self.sample()
        return np.unique(np.stack([self.points[axis][rows] for axis in self.space], 1), axis=0)

    def quantile(self, axis: str, share: float) -> float:
        """Always a value that was measured at, so that a snapshot shows real data."""
        return float(np.quantile(self.points[axis], share, method="nearest"))

    def _liveliest(self, axis: str) -> float:
        """The middle of the slab in which the values vary most. The domain's middle is too often a nodal plane."""
        slabs = np.array_split(np.argsort(self.points[axis], kind="stable"), 9)
        rows = max(slabs, key=lambda slab: self.values[slab].var())
        return float(self.points[axis][rows[len(rows) // 2]])


@dataclass(frozen=True, eq=False)
class Subject(Record):
    """A record with its fit."""

    fitted: FittedField
    where: str  # names the experiment, if there are several
    diagnosis: Diagnosis | None

    @classmethod
    def of(cls, result: Result, name: str | None, experiment: int) -> "Subject":
        name, where = chosen(result, name, experiment)
        if is_film(result):
            raise InputError("This picture means nothing for a film. Use plots.field, fit or instrument.")
        data = result.data[experiment]
        points, values = measured(data, name)
        fitted = result.fitted[experiment]
        points = {axis: points[axis] for axis in fitted.variables.coordinates}  # experiments may differ in order
        diagnoses = result.instrument_by_experiment[experiment] if result.instrument_by_experiment else {}
        return cls(name, points, data.labels, values, fitted, where, diagnoses.get(name))

    @classmethod
    def any_of(cls, result: Result, experiment: int = 0) -> "Subject":
        """For a picture of several fields: the first that this experiment measured."""
        *others, last = field_names(result.data[0]) if isinstance(result, Result) else [None]
        for name in others:
            with contextlib.suppress(InputError):
                return cls.of(result, name, experiment)
        return cls.of(result, last, experiment)


def is_film(result: Result) -> bool:
    """Whether it was fitted by its moments. Its `coords` and `fields` may then be too large to touch."""
    diagnoses = result.instrument_by_experiment if isinstance(result, Result) else ()
    return any(each.camera for by_field in diagnoses for each in by_field.values())


def field_names(data: Measurements) -> list[str]:
    return list((data.grid or data).fields)


def chosen(result: Result, name: str | None, experiment: int) -> tuple[str, str]:
    """The field to draw, and words for its experiment if there are several."""
    if not isinstance(result, Result):
        raise InputError(f"This picture takes the result of discover or fit, not {type(result).__name__}.")
    count = len(result.data)
    if not isinstance(experiment, numbers.Integral) or not 0 <= experiment < count:
        raise InputError(f"experiment must be a whole number from 0 to {count - 1}, not {experiment!r}.")
    name = _among_fields(result.data[experiment], next(iter(result.equations)) if name is None else name)
    return name, f", experiment {experiment + 1} of {count}" if count > 1 else ""


def _among_fields(data: Measurements, name: str) -> str:
    if not isinstance(name, str) or name not in field_names(data):
        raise InputError(f"There is no field {name!r} to draw. The fields are {', '.join(field_names(data))}.")
    return name


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def distance(points: Points, held: Mapping[str, float]) -> np.ndarray:
    """How far each point is from a slice, as a share of the data's range."""
    return np.max([np.abs(points[axis] - value) / (np.ptp(points[axis]) or 1) for axis, value in held.items()], 0)


def sampled(rows: np.ndarray) -> np.ndarray:
    return rows if len(rows) <= MOST_POINTS else np.random.default_rng(0).choice(rows, MOST_POINTS, replace=False)


def measured(data: Measurements, name: str) -> tuple[Points, np.ndarray]:
    rows = np.flatnonzero(np.isfinite(data.fields[_among_fields(data, name)]))
    if not len(rows):
        raise InputError(f"{name} was not measured in this experiment, so there is nothing to draw.")
    return {axis: values[rows] for axis, values in data.coords.items()}, data.fields[name][rows]
