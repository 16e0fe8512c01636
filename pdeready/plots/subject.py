"""The one field of one experiment that a picture is about."""

import contextlib
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from pdeready.errors import InputError
from pdeready.measurements import Measurements
from pdeready.measurements.names import split_unit
from pdeready.measurements.values import clock_start
from pdeready.networks.fitted import FittedField
from pdeready.noise.effects import FAR_FROM_ZERO
from pdeready.plots.canvas import shortened
from pdeready.results import Result
from pdeready.results.format.powers import label_powers, product_of, unit_text
from pdeready.results.instrument import Diagnosis, Sensor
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
        text = " ".join(self.labels.get(name, name).split())
        if clock_start(text) is None and (unit := self.unit(name)):
            return with_unit(shortened(text[: len(split_unit(text)[0])], 45 - len(unit)), unit)
        return shortened(text)

    def unit(self, name: str) -> str:
        """As a law spells it. One that cannot be read stays as it was written, and with none it is empty."""
        text = " ".join(self.labels.get(name, "").split())
        if (powers := label_powers(text)) and not min(powers).startswith("("):
            return shortened(unit_text(powers), 20)
        stem, unit = split_unit(text)
        rest = text[len(stem) :].strip() if unit else ""
        return shortened(rest[1:-1] if rest.startswith(tuple("([{")) else rest.partition(" ")[2], 20)

    def unit_of(self, derivative: Derivative) -> str:
        """Or "" unless the labels give all that it needs."""
        names = [(derivative.field, 1), *((x, -n) for x, n in zip(self.points, derivative.index, strict=True) if n)]
        units = [(own, n) for name, n in names if (own := label_powers(self.labels.get(name, ""))) is not None]
        return unit_text(product_of(units)) if len(units) == len(names) else ""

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

    def sample(self, most: int = MOST_POINTS) -> np.ndarray:
        return sampled(np.arange(len(self.values)), most)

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

    @property
    def sensors(self) -> tuple[Sensor, ...]:
        return self.diagnosis.sensors if self.diagnosis else ()

    @property
    def faults(self) -> list[str]:
        """The kinds of error that were found in the sensors, as the attributes of `Sensor`."""
        neutral = {"offset": 0, "gain": 1, "shift": 0}
        return [kind for kind, value in neutral.items() if any(getattr(each, kind) != value for each in self.sensors)]

    @cached_property
    def sensor_numbers(self) -> np.ndarray:
        """Which of the diagnosed sensors took each reading. Their positions are rounded, so the nearest is taken."""
        places = np.stack([self.points[axis] for axis in self.space], 1)
        return KDTree([sensor.position for sensor in self.sensors]).query(places)[1]

    def readings_and_fit(self, rows: np.ndarray, corrected: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """The readings of some rows, less the sensors' own errors, and the fitted field at their very points."""
        points, values = self.at(rows), self.values[rows]
        fit = self.fitted(self.name, **points)
        if not (corrected and self.faults):
            return values, fit
        table = np.array([(each.offset, each.gain, each.shift) for each in self.sensors])
        (offset, gain, shift), column = (
            table[self.sensor_numbers[rows]].T,
            self.fitted.variables.fields.index(self.name),
        )
        mean, deviation = self.fitted.offset[0, column], self.fitted.scale[0, column]
        zero = 0.0 if abs(mean) < FAR_FROM_ZERO * deviation else mean
        slope = self.fitted(f"{self.name}_{self.space[0]}", **points) if shift.any() else 0
        return values - offset - (gain - 1) * (fit - zero) - shift * slope, fit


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
    apart = (np.abs(values - held.get(axis, values)) / (np.ptp(values) or 1) for axis, values in points.items())
    return np.max(list(apart), 0)


def sampled(rows: np.ndarray, most: int = MOST_POINTS) -> np.ndarray:
    return rows if len(rows) <= most else np.random.default_rng(0).choice(rows, most, replace=False)


def measured(data: Measurements, name: str) -> tuple[Points, np.ndarray]:
    rows = np.flatnonzero(np.isfinite(data.fields[_among_fields(data, name)]))
    if not len(rows):
        raise InputError(f"{name} was not measured in this experiment, so there is nothing to draw.")
    return {axis: values[rows] for axis, values in data.coords.items()}, data.fields[name][rows]
