"""One experiment in scaled units, and the windows that its domain is cut into."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pdeready.criterion import Criterion
from pdeready.measurements import Measurements
from pdeready.measurements.checks import fewest_values
from pdeready.problem.domain import Domain, covered_by
from pdeready.problem.neighbours import SharedMisfit, nearest, pattern, wild, wild_counts
from pdeready.problem.traits import are_counts, changes_of, jumps_of, onset
from pdeready.settings import Settings
from pdeready.terms.algebra import Variables


@dataclass(frozen=True, eq=False)
class Experiment:
    """A row for each measured value, with coordinates in [-1, 1] and each field at zero mean and unit variance.

    Attributes:
        lower, upper, offset, scale: What undoes the scaling.
        neighbours: The nearest rows of the same field.
        kept: False for outliers.
        errors: Each value's given uncertainty, over the median of its field's. 1 where none is given.
        timed: Whether the first coordinate is time.
        change: Each field's deviation from its steady part. A law explains changes, so shares are of this.
        counted: For each field, whether it holds counts.
        exact: For each field, whether it is an input that is constant or, along a single coordinate, only steps.
        jumps: Where those step.
        few: For each field, whether it has too few readings to show their own noise, or which of them are wild.
        stated: The median of each field's given uncertainties, in the user's units, or NaN.
        run: Its number among the experiments.
        hidden: By form of law, the likely change of each field that was not measured. Those fields come last, and
            have entries only in `offset` and `scale`.
        groups: Where each row is a mean, its points shaped (rows, members, coordinates), and their shares.
    """

    lower: np.ndarray
    upper: np.ndarray
    offset: np.ndarray
    scale: np.ndarray
    points: np.ndarray
    field: np.ndarray
    values: np.ndarray
    neighbours: np.ndarray
    kept: np.ndarray
    domain: Domain
    errors: np.ndarray
    timed: bool
    change: np.ndarray
    counted: np.ndarray
    exact: np.ndarray
    jumps: np.ndarray
    few: np.ndarray
    stated: np.ndarray
    run: int = 0
    hidden: np.ndarray | None = None
    groups: tuple[np.ndarray, np.ndarray] | None = None

    def members(self, rows: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """The points of which these rows are the means, each with its share."""
        points, shares = self.groups or (self.points[:, None], np.ones((len(self.points), 1)))
        return list(zip(points[rows].swapaxes(0, 1), shares[rows].T, strict=True))

    @property
    def precision(self) -> np.ndarray:
        """As stated, before any fit has judged the noise."""
        return self.kept / self.errors**2

    def changes(self, form: int) -> np.ndarray:
        """Of all fields, the hidden ones too."""
        return self.change if self.hidden is None else np.append(self.change, self.hidden[form])

    @property
    def shares(self) -> np.ndarray:
        """Each field's, of the rows."""
        return np.bincount(self.field) / len(self.field)

    @functools.cached_property
    def levels(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each coordinate, its distinct values and each row's number among them."""
        return [np.unique(axis, return_inverse=True) for axis in self.points.T]

    def patterns(self, misfit: np.ndarray, rows: np.ndarray | None = None) -> list[SharedMisfit]:
        """For each field, the pattern in a misfit, over the given rows or all."""
        misfit, chosen = np.where(self.kept, misfit, 0), self.kept.copy()
        if rows is not None:
            chosen &= np.isin(np.arange(len(chosen)), rows)
        return [pattern(misfit, self.neighbours, chosen & (self.field == f)) for f in range(len(self.scale))]

    def screened(self, misfit: np.ndarray) -> "Experiment":
        """Judge the outliers again, now by their distance from a fitted field."""
        kept = ~_wild_by_field(misfit, self.field, self.neighbours, 0.25)
        return replace(self, kept=np.where((self.counted | self.few)[self.field], self.kept, kept))


def _wild_by_field(values: np.ndarray, field: np.ndarray, neighbours: np.ndarray, floor: float) -> np.ndarray:
    found = np.zeros(len(values), bool)
    for f in np.unique(field):
        found[field == f] = wild(values, neighbours, field == f, floor)
    return found


def scaled_all(data: Sequence[Measurements], variables: Variables, settings: Settings) -> tuple[Experiment, ...]:
    """The paper's method keeps wild values."""
    inputs = (*settings.inputs, *(name for each in data for name in each.inputs))
    return tuple(
        replace(scaled(each, variables, settings.method != "paper", inputs), run=run) for run, each in enumerate(data)
    )


def scaled(data: Measurements, variables: Variables, screen: bool, inputs: Sequence[str] = ()) -> Experiment:
    """With `screen`, values that stand far from their neighbours are set aside."""
    coords = np.stack([data.coords[name] for name in variables.coordinates], 1)
    lower, upper = coords.min(0), coords.max(0)
    # Rounding makes the scaled data, and so the result, the same in any units; sorting, in any order of rows.
    coords = (coords - lower) / (upper - lower) * 2 - 1
    steps = 2**44 if coords.shape[1] == 1 and onset(coords[:, 0]) else 2**20
    coords = np.round(coords * steps) / steps
    parts, offset, scale, change, counted, exact, jumps, start = [], [], [], [], [], [], [np.zeros(0)], 0
    few, stated = [], []
    for f, name in enumerate(name for name in variables.fields if name in data.fields):
        measured = np.isfinite(data.fields[name])
        points, values = coords[measured], data.fields[name][measured]
        order = np.lexsort([values, *points.T])
        points, values = points[order], values[order]
        errors, usual = _relative(data.errors[name][measured][order] if name in data.errors else np.nan * values)
        stated.append(usual)
        neighbours = nearest(points)
        low, high = np.quantile(values, [0.02, 0.98])
        kept = ~wild(values, neighbours, np.ones(len(values), bool), (high - low) / 4)
        counted.append(name not in (*inputs, *data.errors) and are_counts(values, neighbours, kept))
        jumps.append(jumps_of(points[:, 0], values) if name in inputs and coords.shape[1] == 1 else jumps[0])
        kept |= counted[-1] and ~wild_counts(values, neighbours)
        exact.append(len(jumps[-1]) > 0 or not np.ptp(values))
        few.append(len(values) < fewest_values(data) and not exact[-1])
        if not screen or exact[-1] or few[-1] or np.ptp(values[kept]) == 0:  # then all that varies is a few spikes
            kept[:] = True
        offset.append(values[kept].mean())
        # On so small a scale, no law gains by bending a constant input.
        scale.append(values[kept].std() if np.ptp(values) else 1e-9 * (abs(offset[-1]) or 1))
        values = np.round(np.clip((values - offset[-1]) / scale[-1], -1e6, 1e6) * 2**16) / 2**16
        change.append(max(changes_of(points[kept], values[kept]).std(), Criterion.minor) if variables.timed else 1.0)
        parts.append((points, np.full(len(values), f), values, neighbours + start, kept, errors))
        start += len(values)
    points, field, values, neighbours, kept, errors = (np.concatenate(column) for column in zip(*parts, strict=True))
    domains = [covered_by(part[0]).covered for part in parts]
    shared = np.logical_and.reduce(domains)
    domain = Domain(shared if shared.any() else np.logical_or.reduce(domains))
    scaling = (lower, upper, np.array(offset), np.array(scale))
    traits = (
        np.array(change),
        np.array(counted),
        np.array(exact),
        np.unique(np.concatenate(jumps)),
        np.array(few),
        np.array(stated),
    )
    return Experiment(*scaling, points, field, values, neighbours, kept, domain, errors, variables.timed, *traits)


def _relative(errors: np.ndarray) -> tuple[np.ndarray, float]:
    known = np.isfinite(errors)
    usual = float(np.median(errors[known])) if known.any() else np.nan
    return np.where(known, errors / usual, 1), usual


@dataclass(frozen=True, eq=False)
class Window:
    """A box of one experiment, which one network U describes. Its corners are in the experiment's scaled units."""

    experiment: int
    lower: np.ndarray
    upper: np.ndarray
    rows: np.ndarray
    domain: Domain

    @property
    def half(self) -> np.ndarray:
        return (self.upper - self.lower) / 2

    def inside(self, points: np.ndarray) -> np.ndarray:
        """Points of the experiment, in the window's own [-1, 1]."""
        return (points - self.lower) / self.half - 1

    def halves(self, experiment: Experiment, axis: int) -> list["Window"]:
        middle = self.lower[axis] + self.half[axis]
        before = experiment.points[self.rows, axis] < middle
        along = np.arange(len(self.lower)) == axis
        boxes = [
            (self.lower, np.where(along, middle, self.upper), before),
            (np.where(along, middle, self.lower), self.upper, ~before),
        ]
        return [
            Window(self.experiment, lo, hi, self.rows[side], experiment.domain.part(lo, hi)) for lo, hi, side in boxes
        ]

    def observations(self, experiment: Experiment, rows: np.ndarray, weight: np.ndarray | float = 1.0) -> np.ndarray:
        """Rows as the compiled programs take them: coordinates, then the field's number, the value and a weight."""
        weights = experiment.kept[rows] * weight
        values = np.where(experiment.kept[rows], experiment.values[rows], 0)
        return np.vstack([self.inside(experiment.points[rows]).T, experiment.field[rows], values, weights]).astype(
            np.float32
        )


def whole(index: int, experiment: Experiment) -> Window:
    corner = np.ones(len(experiment.lower))
    return Window(index, -corner, corner, np.arange(len(experiment.values)), experiment.domain)
