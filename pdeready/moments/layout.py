"""The distinct products of a library on one film's axes, and the units in which the device counts them.

A derivative is counted for each cell of the spline, and a field over its size, so that float32 holds any product.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdeready.terms.algebra import Coordinate, Derivative, Factor, Function, Product, Variables, factors_within


@dataclass(frozen=True)
class Products:
    """It holds no data, so equal libraries share compiled code. Derivatives go by the order of `axes`."""

    axes: tuple[str, ...]
    fields: tuple[str, ...]
    products: tuple[Product, ...]
    is_lit: bool = True  # a velocity has no vignetting or bleaching, and a map could not be told from them

    @classmethod
    def of(cls, axes: Sequence[str], variables: Variables, products: Sequence[Product]) -> "Products":
        order = [variables.coordinates.index(name) for name in axes]

        def moved(factor: Any) -> Any:
            if isinstance(factor, Function):
                return replace(factor, argument=tuple((n, tuple(map(moved, each))) for n, each in factor.argument))
            if isinstance(factor, Derivative):
                return replace(factor, index=tuple(factor.index[k] for k in order))
            return factor

        return cls(
            tuple(axes), variables.fields, tuple(tuple(map(moved, each)) for each in products), not variables.flow
        )

    @functools.cached_property
    def atoms(self) -> tuple[Factor, ...]:
        found = factors_within(tuple((1.0, product) for product in self.products))
        return tuple(dict.fromkeys(each for each in found if not isinstance(each, Function)))

    @property
    def derivatives(self) -> list[Derivative]:
        return [each for each in self.atoms if isinstance(each, Derivative)]

    def plain(self, field: int) -> Derivative:
        return Derivative(self.fields[field], (0,) * len(self.axes))

    def units(
        self,
        axes: Mapping[str, np.ndarray],
        counts: Sequence[int],
        spreads: Mapping[str, float],
        parameters: Mapping[str, float],
    ) -> np.ndarray:
        """Of each atom. That of a parameter is its value."""
        cells = np.array([np.ptp(axes[name]) for name in self.axes]) / counts

        def unit(atom: Any) -> float:
            if isinstance(atom, Derivative):
                return spreads[atom.field] / np.prod(cells**atom.index)
            if isinstance(atom, Coordinate):
                return np.abs(axes[atom.name]).max()
            return parameters.get(atom.name, atom.value)

        return np.array([unit(atom) for atom in self.atoms])

    def sizes(self, units: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """Of each product, in the user's units."""
        size = dict(zip(self.atoms, units, strict=True))
        for field, level in enumerate(levels):
            size[self.plain(field)] = size.get(self.plain(field), 1) * math.hypot(1, level)
        return np.array([math.prod(size.get(factor, 1.0) for factor in product) for product in self.products])
