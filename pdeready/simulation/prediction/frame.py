"""The frame of a measured run: its edges, and its start if it has one, from which a law must predict the rest."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdeready.errors import InputError
from pdeready.simulation.dynamics import Dynamics
from pdeready.simulation.prediction.smoothing import Smooth, smooth
from pdeready.terms.algebra import Derivative, Variables
from pdeready.terms.parse import parse_term

Face = tuple[int, int]  # an axis, and 0 for its lower end or 1 for its upper
START: Face = (0, 0)

SHARE = 0.06  # of the readings: the most that a strip takes, unless the law needs more
_FEWEST = 3  # readings in a strip
_BLEND = 0.15  # of the width, over which the start is bent to meet an edge


@dataclass(frozen=True, eq=False)
class Frame:
    """It answers as a fitted field does, but knows a solved field only near the faces.

    Attributes:
        lower, upper: The corners of the box to solve in, shaped (1, coordinates). Its faces lie in the strips' middles.
        given: By field, the rows in any strip.
        strips: By field and face.
        inputs: The fields that have no equation, smoothed over the whole run.
    """

    variables: Variables
    lower: np.ndarray
    upper: np.ndarray
    given: dict[str, np.ndarray]
    strips: dict[str, dict[Face, Smooth]]
    inputs: dict[str, Smooth]

    def __call__(self, term: str, /, **coords: Any) -> np.ndarray:
        (derivative,) = parse_term(term, self.variables).derivatives()
        arrays = np.broadcast_arrays(*(coords[name] for name in self.variables.coordinates))
        points = np.stack([array.ravel() for array in arrays], 1)
        if derivative.field in self.inputs:
            return self.inputs[derivative.field](points, derivative.index).reshape(arrays[0].shape)
        return self.nearest(derivative, points, self.edges).reshape(arrays[0].shape)

    @property
    def edges(self) -> list[Face]:
        return self.faces[self.variables.timed :]

    @property
    def faces(self) -> list[Face]:
        return _faces(self.variables)

    def noise(self, field: str) -> float:
        return math.sqrt(np.mean([self.strips[field][face].noise ** 2 for face in self.edges]))

    def depth(self, face: Face, points: np.ndarray) -> np.ndarray:
        """How far inside a face the points are, as a share of the box."""
        axis, side = face
        share = (points[:, axis] - self.lower[0, axis]) / (self.upper[0, axis] - self.lower[0, axis])
        return 1 - share if side else share

    def onto(self, face: Face, points: np.ndarray) -> np.ndarray:
        moved = points.copy()
        moved[:, face[0]] = (self.lower, self.upper)[face[1]][0, face[0]]
        return moved

    def nearest(self, derivative: Derivative, points: np.ndarray, faces: list[Face]) -> np.ndarray:
        """From the strip of whichever of the faces each point is least far inside."""
        owner, values = np.argmin([self.depth(face, points) for face in faces], 0), np.zeros(len(points))
        for number, face in enumerate(faces):
            values[owner == number] = self.strips[derivative.field][face](points[owner == number], derivative.index)
        return values

    def start(self, state: Derivative, points: np.ndarray) -> np.ndarray:
        """Noise leaves the start and an edge at odds in their corner, which would ring. So the start gives way."""
        own, points = self.strips[state.field], self.onto(START, points)
        values = own[START](points, state.index)
        for face in self.edges if not state.order else ():
            corner = self.onto(face, points)
            taper = np.cos(np.pi / 2 * np.clip(self.depth(face, points) / _BLEND, 0, 1)) ** 4
            values += taper * (own[face](corner) - own[START](corner))
        return values

    def between(self, field: str, points: np.ndarray) -> np.ndarray:
        """Interpolated from the edges."""
        weights = np.array([1 / np.maximum(self.depth(face, points), 1e-9) for face in self.edges])
        return np.average([self.strips[field][face](self.onto(face, points)) for face in self.edges], 0, weights)

    def lawless(self, field: str, points: np.ndarray) -> dict[str, np.ndarray]:
        """What can be guessed from the frame with no law, by name."""
        now = self.between(field, points)
        if not self.variables.timed:
            return {"interpolation between the edges": now}
        first = self.onto(START, points)
        then = self.between(field, first)
        held = self.strips[field][START](first)
        return {
            "the start held still": held,
            "interpolation between the edges": now,
            "the start moved along with the edges": held + now - then,
        }


def _faces(variables: Variables) -> list[Face]:
    axes = range(variables.timed, len(variables.coordinates))
    return [START] * variables.timed + [(axis, side) for axis in axes for side in (0, 1)]


def frame_of(law: Dynamics, points: np.ndarray, fields: Mapping[str, np.ndarray]) -> Frame:
    """`points` has a column for each of the law's coordinates. A field is NaN where it has no sound reading."""
    variables = replace(law.variables, coordinates=law.coordinates)
    names, box = law.coordinates, np.array([points.min(0), points.max(0)])
    inner, given, strips = box.copy(), {}, {}
    for field in law.fields:
        values, measured = fields[field], np.isfinite(fields[field])
        given[field], strips[field] = np.zeros(len(points), bool), dict[Face, Smooth]()
        for axis, side in _faces(variables):
            needed = _conditions(law, field, names[axis])
            rows = measured & _strip(points, measured, (axis, side), needed)
            if rows.sum() < _FEWEST:
                raise InputError(f"The run has too few readings of {field} at an end of {names[axis]} to start from.")
            given[field] |= rows
            strips[field][axis, side] = smooth(points[rows], values[rows], box, axis, needed + 1)
            middle = (points[rows, axis].min() + points[rows, axis].max()) / 2
            inner[side, axis] = (max, min)[side](inner[side, axis], middle)
    if np.any(inner[0] >= inner[1]) or any(np.isnan(fields[field][~given[field]]).all() for field in law.fields):
        raise InputError(
            "The run's start and edges take all its readings, so none is left to predict. Measure at more places"
            " between the outermost, and at more times."
        )
    inputs = {}
    for field in dict.fromkeys(derivative.field for derivative in law.inputs):
        rows = np.isfinite(fields[field])
        inputs[field] = smooth(points[rows], fields[field][rows], box, None, 0)
    return Frame(variables, inner[:1], inner[1:], given, strips, inputs)


def _conditions(law: Dynamics, field: str, axis: str) -> int:
    """How many derivatives across a face the law needs to be given, the value included."""
    if axis == "t":
        return sum(state.field == field for state in law.rates)
    return max(1, (law.order(field, axis) + 1) // 2)


def _strip(points: np.ndarray, measured: np.ndarray, face: Face, needed: int) -> np.ndarray:
    """Three sensors or frames for a value and two more for each derivative, within a small share of the run."""
    axis, side = face
    inward = points[:, axis] * (1 - 2 * side)
    levels, counts = np.unique(inward[measured], return_counts=True)
    held, others = np.cumsum(counts), np.delete(points[measured], axis, 1)
    layer = len(np.unique(others, axis=0)) if others.size else held[-1]
    wanted = np.searchsorted(held, min(layer * (2 * needed + 1), SHARE * held[-1]), "right")
    count = max(int(wanted), int(np.searchsorted(held, _FEWEST)) + 1, needed)
    return inward <= levels[min(count, len(levels)) - 1]
