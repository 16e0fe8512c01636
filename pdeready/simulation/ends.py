"""What holds at the ends of each axis, as the user states it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdeready.errors import InputError
from pdeready.simulation.conditions import real
from pdeready.simulation.dynamics import Dynamics, Slopes
from pdeready.simulation.mesh import Mesh
from pdeready.simulation.radius import angles_around, is_centre, is_radius
from pdeready.terms.algebra import Derivative
from pdeready.terms.parse import parse_term

SIDES = ("lower", "upper")


@dataclass(frozen=True)
class Condition:
    """A field's derivatives across an end, each times its weight, add up to `value`."""

    text: str
    field: str
    weights: dict[int, float]  # by order
    value: Any  # a number, or a function of time and the coordinates along the end
    timed: bool = True  # a steady law's functions take no time
    centre: bool = False  # whether this is the symmetry at a radius of zero

    def at(self, time: float, along: Mapping[str, np.ndarray]) -> np.ndarray:
        what, shape = f"The boundary value of {self.text}", [len(points) for points in along.values()][:1] or [1]
        arguments = {"t": time, **along} if self.timed else along
        try:
            given = self.value(*arguments.values()) if callable(self.value) else self.value
            return np.broadcast_to(real(given, what), shape)
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(f"{what} must be a function of ({', '.join(arguments)}): {error}") from error


End = tuple[Condition, ...] | None  # None takes its values from the fit
Ends = dict[str, tuple[End, End]]  # by axis. A periodic axis has no entry


def read_ends(law: Dynamics, boundary: Any, grid: Mapping[str, np.ndarray]) -> Ends:
    axes = law.variables.coordinates[1:]
    by_axis = boundary if isinstance(boundary, Mapping) and set(boundary) & set(axes) else dict.fromkeys(axes, boundary)
    if set(by_axis) != set(axes):
        raise _unusable(axes)
    ends = {}
    for axis in axes:
        given = by_axis[axis]
        if says(given, "periodic"):
            if is_radius(law, axis):
                raise InputError(
                    f"{axis} is a radius in this law, so it cannot be periodic. Say what holds at its ends with"
                    " boundary= (--lower, --upper). A radius of 0 needs no condition."
                )
            continue
        pair = given if isinstance(given, list | tuple) else (given, given)
        if len(pair) != 2:
            raise _unusable(axes)
        lower, upper = (read_end(law, axis, each) for each in pair)
        # In a sector the field has a slope at the centre, so no symmetry holds there.
        sector = not all(says(by_axis[angle], "periodic") for angle in angles_around(law, axis))
        if is_centre(law, axis, *grid[axis][[0, -1]]) and not sector and (pair is not given or _is_level(lower)):
            lower = _centre(law, axis)
        ends[axis] = (lower, upper)
    return ends


def says(given: Any, word: str) -> bool:
    return isinstance(given, str) and given == word


def _is_level(end: End) -> bool:
    """Whether the end says no more than that the field has no slope there."""
    return all(set(each.weights) == {1} and not callable(each.value) and each.value == 0 for each in end or ())


def _centre(law: Dynamics, axis: str) -> End:
    """A field is even about a radius of zero."""
    return tuple(
        Condition(f"{field}_{axis * order}", field, {order: 1.0}, 0.0, centre=True)
        for field in law.fields
        for order in range(1, law.order(field, axis), 2)
    )


def _unusable(axes: Sequence[str]) -> InputError:
    return InputError(
        "boundary is 'periodic' or 'fitted', or conditions at the lower and upper end, as in ({'u': 20}, {'u_x': 0}),"
        f" or a dictionary with one of those for each of {', '.join(axes)}."
    )


def read_end(law: Dynamics, axis: str, given: Any) -> End:
    if says(given, "fitted"):
        return None
    if isinstance(given, str) or given is None:
        raise _unusable(law.variables.coordinates[1:])
    if not isinstance(given, Mapping):
        given = dict.fromkeys(law.fields, given)
    return tuple(_condition(law, axis, text, value) for text, value in given.items())


def _condition(law: Dynamics, axis: str, text: str, value: Any) -> Condition:
    term, column = parse_term(text, law.variables), law.variables.coordinates.index(axis)
    fields = {derivative.field for derivative in term.derivatives()}
    across = all(derivative.order == derivative.index[column] for derivative in term.derivatives())
    if not (term.linear and across and len(fields) == 1 and fields <= set(law.fields)):
        u = law.fields[0]
        raise InputError(
            f"An end of {axis} can fix a field, its derivative along {axis}, or a sum of multiples of those, such as"
            f" {u}_{axis} + 2*{u}. It cannot fix {text}."
        )
    if not callable(value) and real(value, f"The boundary value of {text}").ndim:
        raise InputError(f"The boundary value of {text} must be one number, or a function{' of t' * (not law.steady)}.")
    weights = {
        factor.order: weight for weight, (factor,) in term.summands if isinstance(factor, Derivative) and weight != 0
    }
    return Condition(text, fields.pop(), weights, value, not law.steady)


def check_counts(law: Dynamics, ends: Ends) -> None:
    """A field whose highest derivative is the nth takes n conditions, shared as evenly as can be between the ends."""
    for axis, pair in ends.items():
        for field in law.fields:
            order = law.order(field, axis)
            for side, end in zip(SIDES, pair, strict=True):
                own = [condition for condition in end or () if condition.field == field]
                if end is not None and not order // 2 <= len(own) <= (order + 1) // 2:
                    needed = " or ".join(map(str, sorted({order // 2, (order + 1) // 2})))
                    raise InputError(
                        f"The law is of order {order} in {axis} for {field}, so the number of conditions on {field} at"
                        f" the {side} end must be {needed}, not {len(own)}. Give them as in {{'{field}': 0}}."
                    )
                if high := [condition.text for condition in own if max(condition.weights) >= order]:
                    raise InputError(f"The law is of order {order} in {axis}, so an end cannot fix {high[0]}.")


def inward_speeds(law: Dynamics, slopes: Slopes, axis: str, side: int) -> np.ndarray:
    """Positive where short waves run inward from that side, for one field whose highest derivative is odd."""
    (state,) = law.rates
    order = law.order(state.field, axis)
    slope = slopes.get((state, law.variables.derivative(state.field, *[axis] * order)), np.zeros(1))
    return (2 * side - 1) * (-1) ** (order // 2) * slope


def check_inflow(law: Dynamics, ends: Ends, slopes: Slopes, mesh: Mesh) -> None:
    """Under an odd order, the end by which short waves enter needs the larger share of the conditions."""
    if len(law.rates) > 1:  # then waves run both ways
        return
    for axis, pair in ends.items():
        order, places = law.order(law.fields[0], axis), mesh.coordinates(mesh.solved)[axis]
        for side, end in enumerate(pair):
            if order % 2 and end is not None and len(end) == order // 2:
                speeds, edge = inward_speeds(law, slopes, axis, side), places == (places.min(), places.max())[side]
                if np.any(edge & (speeds > 0.05 * np.abs(speeds).max())):
                    raise InputError(
                        f"Short waves enter by the {SIDES[side]} end of {axis}, so the number of conditions there must"
                        f" be {len(end) + 1}, not {len(end)}."
                    )
