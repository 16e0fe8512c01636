"""A coefficient that varies."""

import functools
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
        places, slack = np.asarray(places, float), 0.05 * (self.places[-1] - self.places[0])
        if self.by_run and not np.isin(places, self.places).all():
            raise InputError(f"A run is a whole number from 0 to {len(self.places) - 1}, not {places.tolist()}.")
        known = (self.places[0] - slack <= places) & (places <= self.places[-1] + slack)
        return self(places), np.where(known, np.interp(places, self.places, self.errors), np.inf)

    def __repr__(self) -> str:
        return f"<Curve along {self.along} from {min(self.values):.4g} to {max(self.values):.4g}>"
