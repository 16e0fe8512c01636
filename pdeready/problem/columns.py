"""From U's derivatives to the library's columns.

On the device the work is in float32, so derivatives and coordinates (the atoms) are counted in units of their
own likely size. Terms are still those of the user's units: a shifted u does not turn u*u_x into two terms.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pdeready.problem.experiment import Experiment, Window
from pdeready.terms.algebra import (
    Coordinate,
    Derivative,
    Factor,
    Product,
    Variables,
    evaluate,
    factors_within,
)
from pdeready.terms.indices import Indices, closure
from pdeready.terms.library import Library

_LIKELY_WAVENUMBER = 6.0  # over half the domain


class Gauge(NamedTuple):
    """In one window, atom = gain * (U's derivative or coordinate) + shift, in multiples of `unit`."""

    gain: np.ndarray
    shift: np.ndarray
    unit: np.ndarray


@dataclass(frozen=True)
class Layout:
    """The atoms and the distinct products of a library. It holds no data, so equal libraries share compiled code."""

    variables: Variables
    indices: Indices
    products: tuple[Product, ...]

    @classmethod
    def of(cls, library: Library) -> "Layout":
        count = len(library.variables.coordinates)
        wanted = [derivative.index for term in library.terms for derivative in term.derivatives()]
        products = dict.fromkeys(product for term in library.terms for _, product in term.summands)
        return cls(
            library.variables,
            closure([*wanted, *map(tuple, np.eye(count, dtype=int).tolist())], count),
            tuple(products),
        )

    @property
    def atoms(self) -> list[Derivative | Coordinate]:
        derivatives = [Derivative(field, index) for index in self.indices for field in self.variables.fields]
        return [*derivatives, *map(Coordinate, self.variables.coordinates)]

    def raw_atoms(self, table: Any, points: Any, xp: Any) -> Any:
        return xp.concatenate([table.reshape(-1, table.shape[-1]), points])


@dataclass(frozen=True, eq=False)
class Columns:
    """A library in the units of one problem.

    Attributes:
        atom_unit, unit: The size of each atom and of each term, in the user's units.
        mix: Each term, over its unit, as a combination of the layout's products.
    """

    library: Library
    layout: Layout
    atom_unit: np.ndarray
    unit: np.ndarray
    mix: np.ndarray

    @classmethod
    def of(cls, library: Library, experiment: Experiment) -> "Columns":
        layout = Layout.of(library)
        length = (experiment.upper - experiment.lower) / 2 / _LIKELY_WAVENUMBER
        sizes = [
            experiment.scale / np.prod(length**index) if any(index) else np.hypot(experiment.offset, experiment.scale)
            for index in layout.indices
        ]
        atom_unit = np.concatenate([*sizes, np.maximum(np.abs(experiment.lower), np.abs(experiment.upper))])
        size: dict[Factor, float] = dict(zip(layout.atoms, atom_unit, strict=True))
        mix = np.zeros((len(library.terms), len(layout.products)))
        for row, term in zip(mix, library.terms, strict=True):
            for number, product in term.summands:
                row[layout.products.index(product)] += number * math.prod(size.get(factor, 1.0) for factor in product)
        unit = np.abs(mix).max(1)
        return cls(library, layout, atom_unit, unit, mix / unit[:, None])

    def frame(self, experiment: Experiment, window: Window) -> Gauge:
        span = (experiment.upper - experiment.lower) / 2
        half, centre = window.half * span, experiment.lower + (window.lower + window.half + 1) * span
        gain = np.concatenate([*(experiment.scale / np.prod(half**index) for index in self.layout.indices), half])
        shift = np.concatenate([*(experiment.offset * (not any(index)) for index in self.layout.indices), centre])
        return Gauge(gain / self.atom_unit, shift / self.atom_unit, self.atom_unit)

    def values(self, frame: Gauge, table: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Every term over its unit, in float64 on the host, shaped (terms, points)."""
        raw = self.layout.raw_atoms(table, points.T, np)
        atoms = (raw * frame.gain[:, None] + frame.shift[:, None]) * frame.unit[:, None]
        value_of = dict(zip(self.layout.atoms, atoms, strict=True)).__getitem__
        values = np.empty((len(self.unit), len(points)))
        with np.errstate(all="ignore"):
            for row, term, unit in zip(values, self.library.terms, self.unit, strict=True):
                row[:] = evaluate(term.summands, value_of) / unit
        return values

    def plain(self) -> np.ndarray:
        """Which terms are linear in the derivatives, as every left-hand side is."""
        return np.array([term.linear for term in self.library.terms])

    def atoms_in(self, terms: list[int]) -> np.ndarray:
        """Which atoms the terms are made of."""
        used = {factor for j in terms for factor in factors_within(self.library.terms[j].summands)}
        return np.array([atom in used for atom in self.layout.atoms])


def spikes(values: np.ndarray) -> np.ndarray:
    """For columns shaped (terms, points), a divisor for each point: 1, except where U has a spike.

    A spike between the data, or a singular start, would otherwise outweigh all the rest in a sum of squares.
    """
    sizes = np.abs(values)
    usual = np.quantile(sizes[:, :: 1 + sizes.shape[1] // 2048], 0.99, axis=1, keepdims=True)
    return np.maximum((sizes / (4 * usual + 1e-300)).max(0), 1)
