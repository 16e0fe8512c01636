"""A coefficient that varies."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdeready.errors import InputError
from pdeready.terms.algebra import Variables


@dataclass(frozen=True, repr=False)
class Curve:
    """A coefficient as a function of one coordinate or field, tabulated over the range that was measured.

    Attributes:
        along: The name of that coordinate or field.
        places, values, errors: The table, with standard errors. The places rise.
        conservative: Whether it stands inside the outer derivative: (D u_x)_x, and not D u_xx.
        shape: The name of a simple form that fits as well as a free curve does, or nothing.
        formula: That form in the grammar of terms, such as `a*exp(b*x)`.
        parameters: The value and the standard error of each of the formula's letters.
        units: Those of the letters that follow from the data's labels.
        by_run: Whether each experiment has a value of its own. The places are then their numbers, from 0.
    """

    along: str
    places: tuple[float, ...]
    values: tuple[float, ...]
    errors: tuple[float, ...]
    conservative: bool = False
    shape: str = ""
    formula: str = ""
    parameters: dict[str, tuple[float, float]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict, compare=False)
    by_run: bool = False

    def __post_init__(self) -> None:
        for name in ("places", "values", "errors"):
            object.__setattr__(self, name, tuple(map(float, getattr(self, name))))
        pairs = {name: (float(value), float(error)) for name, (value, error) in self.parameters.items()}
        object.__setattr__(self, "parameters", pairs)

    @property
    def variables(self) -> Variables:
        """The names with which to parse the formula."""
        return Variables((), (self.along,), tuple((letter, value) for letter, (value, _) in self.parameters.items()))

    @property
    def spans(self) -> dict[str, tuple[float, ...]]:
        """The places of the table, by what it varies along."""
        return {self.along: self.places}

    def where(self, value_of: Callable[[str], Any]) -> Any:
        """The places to call it at, from the values of each name."""
        return value_of(self.along)

    @functools.cached_property
    def _interpolant(self) -> Any:
        from scipy.interpolate import PchipInterpolator

        return PchipInterpolator(self.places, self.values)

    def __call__(self, places: ArrayLike, order: int = 0) -> np.ndarray:
        """The values, or a derivative of them. Beyond the table, the curve keeps the value at its end."""
        inside = np.clip(places, self.places[0], self.places[-1])
        return np.asarray(self._interpolant(inside, order) * (order == 0 or inside == places))

    def at(self, places: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The values and their standard errors. Well beyond the table the data say nothing, so errors are infinite."""
        places = np.asarray(places, float)
        if self.by_run and not np.isin(places, self.places).all():
            raise InputError(f"A run is a whole number from 0 to {len(self.places) - 1}, not {places.tolist()}.")
        return self(places), np.where(
            _is_known(places, self.places), np.interp(places, self.places, self.errors), np.inf
        )

    def __repr__(self) -> str:
        return f"<{type(self).__name__} along {self.along} from {min(self.values):.4g} to {max(self.values):.4g}>"


@dataclass(frozen=True, repr=False)
class Map(Curve):
    """A coefficient over a plane. `along` names both axes, as "x, y". The first has `places` and the second `across`.

    `values` and `errors` run through `across` for each of the places in turn.
    """

    across: tuple[float, ...] = ()

    @property
    def spans(self) -> dict[str, tuple[float, ...]]:
        return dict(zip(self.along.split(", "), (self.places, self.across), strict=True))

    def where(self, value_of: Callable[[str], Any]) -> Any:
        return tuple(map(value_of, self.spans))

    def _spline(self, table: tuple[float, ...], degree: int) -> Any:
        from scipy.interpolate import RectBivariateSpline

        shape = len(self.places), len(self.across)
        first, second = (min(degree, count - 1) for count in shape)
        return RectBivariateSpline(self.places, self.across, np.reshape(table, shape), kx=first, ky=second)

    def __call__(self, places: Any, order: int = 0) -> np.ndarray:
        """At a pair of arrays: the values, or the slope along the first axis for 1, and along the second for 2."""
        inside = [np.clip(each, own[0], own[-1]) for each, own in zip(places, self.spans.values(), strict=True)]
        values = self._spline(self.values, 3).ev(*np.broadcast_arrays(*inside), int(order == 1), int(order == 2))
        return values * (order == 0 or inside[order - 1] == places[order - 1])

    def at(self, places: Any) -> tuple[np.ndarray, np.ndarray]:
        known = np.all([_is_known(*pair) for pair in zip(places, self.spans.values(), strict=True)], 0)
        return self(places), np.where(known, self._spline(self.errors, 1).ev(*places), np.inf)


def _is_known(places: np.ndarray, table: tuple[float, ...]) -> np.ndarray:
    slack = 0.05 * (table[-1] - table[0])
    return (table[0] - slack <= places) & (places <= table[-1] + slack)
