"""A fitted field of one or two coordinates, as a spline."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pdeready.networks.bsplines import local_splines
from pdeready.networks.fitted import FittedField
from pdeready.terms.algebra import Derivative

if TYPE_CHECKING:
    import jax

KNOTS = ("t", "x")  # the keys of the first and the second coordinate's knots, whatever those are called


@dataclass(frozen=True, eq=False)
class FittedSpline(FittedField):
    """Its one window's `weights` are KNOTS in [-1, 1], and `coefficients` shaped (*coordinates, fields)."""

    @property
    def knots(self) -> tuple[np.ndarray, ...]:
        return tuple(self.weights[0][name] for name in KNOTS[: len(self.variables.coordinates)])

    @property
    def degrees(self) -> tuple[int, ...]:
        sizes = self.weights[0]["coefficients"].shape
        return tuple(len(knots) - size - 1 for knots, size in zip(self.knots, sizes, strict=False))

    def _derivatives(self, wanted: set[Derivative], points: np.ndarray) -> dict[Derivative, np.ndarray]:
        from scipy.interpolate import NdBSpline  # late: a discovery does not need it

        own, half = self.weights[0], (self.upper[0] - self.lower[0]) / 2
        inside, values = (points - self.lower[0]) / half - 1, {}
        for each in wanted:
            f = self.variables.fields.index(each.field)
            spline = NdBSpline(self.knots, own["coefficients"][..., f], self.degrees)
            unit = self.scale[0, f] / np.prod(half**each.index)
            values[each] = unit * spline(inside, nu=each.index) + (0 if each.order else self.offset[0, f])
        return values

    def _forward(self, parameters: Any, inside: "jax.Array") -> "jax.Array":
        import jax.numpy as jnp

        t, *rest = (
            local_splines(parameters[KNOTS[k]], degree, inside[..., k], xp=jnp) for k, degree in enumerate(self.degrees)
        )
        if not rest:
            return (parameters["coefficients"][t[0]] * t[1][..., None]).sum(-2)
        (x,) = rest
        near = parameters["coefficients"][t[0][..., :, None], x[0][..., None, :]]
        return (near * t[1][..., :, None, None] * x[1][..., None, :, None]).sum((-3, -2))

    def complex_line(self, field: str, axis: str, **coords: ArrayLike) -> np.ndarray:
        """A spline has no poles, so each line is continued by the rational function that matches it (AAA)."""
        from scipy.interpolate import AAA

        points, shape = self._points(coords, complex_axis=axis)
        k, values = self.variables.coordinates.index(axis), np.zeros(len(points), complex)
        line = np.linspace(-1, 1, 8 * len(self.knots[k]))
        lower, half = self.lower[0, k], (self.upper[0, k] - self.lower[0, k]) / 2
        others = [name for name in self.variables.coordinates if name != axis]
        other = points[:, 1 - k].real if others else np.zeros(len(points))
        for held in np.unique(other):
            real = self(field, **{axis: lower + (line + 1) * half}, **dict.fromkeys(others, held))
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)  # the best within the limit on terms is wanted
                rational = AAA(line, real - real.mean(), rtol=1e-4, max_terms=40)
            values[other == held] = real.mean() + rational((points[other == held, k] - lower) / half - 1)
        return values.reshape(shape)
