"""A fitted field as a tensor spline."""

import functools
import itertools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pdeready.errors import InputError
from pdeready.fields.axis import Axis, local_splines
from pdeready.networks.fitted import FittedField
from pdeready.runtime.threads import ignoring
from pdeready.terms.algebra import Coordinate, Derivative, Term

if TYPE_CHECKING:
    import jax

KNOTS = ("t", "x", "y", "z")  # the keys of each coordinate's knots in turn, whatever those are called


@dataclass(frozen=True, eq=False)
class FittedSpline(FittedField):
    """Each window's `weights` are KNOTS in [-1, 1], and `coefficients` shaped (*coordinates, fields), alike in all."""

    @property
    def knots(self) -> tuple[np.ndarray, ...]:
        return tuple(self.weights[0][name] for name in KNOTS[: len(self.variables.coordinates)])

    @property
    def degrees(self) -> tuple[int, ...]:
        sizes = self.weights[0]["coefficients"].shape
        return tuple(len(knots) - size - 1 for knots, size in zip(self.knots, sizes, strict=False))

    def parsed(self, term: str | Term | None) -> Term:
        parsed = super().parsed(term)
        for k, (name, degree) in enumerate(zip(self.variables.coordinates, self.degrees, strict=True)):
            if any(each.index[k] > degree for each in parsed.derivatives()):
                raise InputError(
                    f"The fitted field is a spline of degree {degree} in {name}, so it cannot give {parsed.name}:"
                    f" higher derivatives would be zero whatever the data. Ask for at most {degree} along {name}."
                )
        return parsed

    def _derivatives(self, wanted: set[Derivative], points: np.ndarray) -> dict[Derivative, np.ndarray]:
        from scipy.interpolate import NdBSpline  # late: a discovery does not need it

        values = {each: np.zeros(len(points)) for each in wanted}
        for (k, rows, inside), each in itertools.product(self._by_window(points), wanted):
            own, f = self.weights[k], self.variables.fields.index(each.field)
            spline = NdBSpline(
                tuple(own[key] for key in KNOTS[: points.shape[1]]), own["coefficients"][..., f], self.degrees
            )
            values[each][rows] = self._in_units(k, each, spline(inside, nu=each.index))
        return values

    def _in_units(self, window: int, derivative: Derivative, values: np.ndarray) -> np.ndarray:
        f, half = self.variables.fields.index(derivative.field), (self.upper[window] - self.lower[window]) / 2
        return (
            self.scale[window, f] / np.prod(half**derivative.index) * values
            + (not derivative.order) * self.offset[window, f]
        )

    def on_grid(self, term: str | Term | None = None, /, **axes: ArrayLike) -> np.ndarray:
        """One axis at a time, which is far quicker than point by point. Windows follow each other along the first."""
        names = self.variables.coordinates
        origin = dict.fromkeys(axes, 0.0)
        self._points(origin)  # refuses other names
        lines = [self._points(origin | {name: axes[name]})[0][:, k] for k, name in enumerate(names)]
        centre, half = (self.upper + self.lower) / 2, (self.upper - self.lower) / 2
        owner = np.abs((lines[0] - centre[:, :1]) / half[:, :1]).argmin(0)

        def value(factor: Derivative | Coordinate) -> np.ndarray:
            if isinstance(factor, Coordinate):
                return np.ix_(*lines)[names.index(factor.name)]
            found = np.zeros([len(each) for each in lines])
            for k in np.unique(owner):
                own = self.weights[k]["coefficients"][..., self.variables.fields.index(factor.field)]
                for a, line in enumerate([lines[0][owner == k], *lines[1:]]):
                    axis = Axis(np.unique(self.weights[k][KNOTS[a]]), self.degrees[a])
                    table = axis.basis((line - centre[k, a]) / half[k, a], factor.index[a])
                    own = np.tensordot(own, table.toarray(), (0, 1))
                found[owner == k] = self._in_units(k, factor, own)
            return found

        whole = self._evaluated(self.parsed(term), functools.cache(value))
        return whole.transpose([names.index(name) for name in axes])

    def _forward(self, parameters: Any, inside: "jax.Array") -> "jax.Array":
        import jax.numpy as jnp

        count, numbers, product = len(self.degrees), [], 1.0
        for k, degree in enumerate(self.degrees):
            own = (..., *(slice(None) if a == k else None for a in range(count)))
            near, values = local_splines(parameters[KNOTS[k]], degree, inside[..., k], xp=jnp)
            numbers.append(near[own])
            product = product * values[own]
        return (parameters["coefficients"][tuple(numbers)] * jnp.expand_dims(product, -1)).sum(range(-count - 1, -1))

    def complex_line(self, field: str, axis: str, **coords: ArrayLike) -> np.ndarray:
        """A spline has no poles, so each line is continued by the rational function that matches it (AAA)."""
        from scipy.interpolate import AAA

        points, shape = self._points(coords, complex_axis=axis)
        k, values = self.variables.coordinates.index(axis), np.zeros(len(points), complex)
        line = np.linspace(-1, 1, 8 * len(self.knots[k]))
        lower, half = self.lower[0, k], (self.upper[-1, k] - self.lower[0, k]) / 2
        others = [name for name in self.variables.coordinates if name != axis]
        places, other = np.unique(np.delete(points.real, k, 1), axis=0, return_inverse=True)
        for held, place in enumerate(places):
            real = self(field, **{axis: lower + (line + 1) * half}, **dict(zip(others, place, strict=True)))
            with ignoring(RuntimeWarning):  # the best within the limit on terms is wanted
                rational = AAA(line, real - real.mean(), rtol=1e-4, max_terms=40)
            values[other == held] = real.mean() + rational((points[other == held, k] - lower) / half - 1)
        return values.reshape(shape)
