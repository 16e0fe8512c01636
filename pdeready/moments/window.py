"""A stretch of a film, as the moments of a library's products, with their noise and the camera's unknown gains."""

import functools
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from numpy.polynomial import Legendre

from pdeready.devices import Compiled, place
from pdeready.moments import modes, resolution, tapers
from pdeready.moments.basis import Basis, along, basis_of
from pdeready.moments.film import Film, even_frame
from pdeready.moments.modes import Layout, Tables
from pdeready.moments.noise import Noise, fitted_in_time, flicker
from pdeready.terms.algebra import Coordinate, Derivative, Function, Product, Variables

DRAWS = 3  # of the noise; each mode's neighbours add theirs
# The prior standard deviations of the gain's logarithm: of its Legendre modes in space by degree, and of its trend.
_VIGNETTING, _BLEACHING = (0.03, 0.1, 0.01, 0.02), 0.1


@dataclass(frozen=True, eq=False)
class Window:
    """The camera's unknowns are, for each field, vignetting's modes, bleaching, and flicker's gains and offsets.

    Attributes:
        bases, axes: In time and then in space.
        raw, weights: Of each frame as it was read, and of the splines in time after the camera's gains are taken out.
        sizes: Of each product, in the user's units.
        columns, bias, draws: The products' moments, what the noise adds to them on average, and draws of their noise.
        flicker, roots: What `noise.flicker` gives.
        camera: The unknowns that have been taken out, each over its prior standard deviation.
    """

    film: Film
    frames: slice
    layout: Layout
    bases: tuple[Basis, ...]
    axes: tuple[tapers.Axis, ...]
    tables: Tables
    modes: tapers.Modes
    sizes: np.ndarray
    raw: Any
    weights: Any
    noise: Noise
    columns: Any
    bias: Any
    draws: Any
    flicker: np.ndarray
    roots: np.ndarray
    camera: np.ndarray

    @property
    def powers(self) -> list[tuple[int, ...]]:
        return _powers(len(self.bases) - 1)

    def gains(self, field: int) -> tuple[np.ndarray, np.ndarray]:
        """Each frame's gain and offset."""
        trend, slow = self.camera[field, len(self.powers)], self.camera[field, len(self.powers) + 1 :]
        gain, offset = self.flicker[field]
        more = self.roots[field] @ slow.reshape(2, -1) @ self.bases[0].values.T if len(slow) else np.zeros(2)
        return (1 + gain) * np.exp(_BLEACHING * trend * self.bases[0].places + more[0]), offset + more[1]

    def fading(self, field: int) -> float:
        """What bleaching leaves of the brightness at the end."""
        return math.exp(2 * _BLEACHING * self.camera[field, len(self.powers)])

    def vignette(self, field: int, places: list[np.ndarray]) -> np.ndarray:
        """The gain on a grid of places."""
        return np.exp(np.tensordot(self.camera[field, : len(self.powers)], _shapes(places), 1))

    def responses(self, field: int, law: np.ndarray) -> Any:
        """The moments that each of the camera's unknowns would add to the residual of a law among the products."""
        shapes, courses = self._leibniz
        courses = [courses[:, :, :1]] if not self.roots.any() else [courses, courses[:, :, 1:]]
        name = self.layout.fields[field]
        return modes.responses(self.layout, name, self.tables, self.weights, place(law), shapes, place(courses))

    def whitening(self, field: int) -> np.ndarray:
        """From the camera's unknowns to the columns of `responses`."""
        matrix, fixed = np.eye(self.camera.shape[1]), len(self.powers) + 1
        matrix[fixed:, fixed:] = np.kron(self.roots[field], np.eye((len(matrix) - fixed) // 2))
        return matrix

    @functools.cached_property
    def _leibniz(self) -> tuple[Any, np.ndarray]:
        time, nodes = self.bases[0], [axis.nodes for axis in self.axes]
        steps = [(0, 0), *itertools.product(range(len(nodes) - 1), (1, 2))]
        shapes = [_shapes(nodes[1:], a, order) * (2 / self.bases[a + 1].count) ** order for a, order in steps]
        trend = _BLEACHING * np.stack([nodes[0], 1 + 0 * nodes[0], 0 * nodes[0]])
        courses = [np.column_stack([trend[k], time.at(nodes[0], k)]) * (2 / time.count) ** k for k in range(3)]
        return place(np.array(shapes)), np.array(courses)

    def corrected(self, camera: np.ndarray, parameters: Mapping[str, float]) -> "Window":
        """With these unknowns taken out, and these numbers inside the terms. The noise is not drawn again."""
        new, fields = replace(self, camera=camera), range(len(camera))
        levels, frames = _levels(self.film, self.layout), self.raw
        if camera[:, : len(self.powers)].any():
            tables = [basis.at(axis.nodes) for basis, axis in zip(self.bases[1:], self.axes[1:], strict=True)]
            dimming = [1 / new.vignette(f, [axis.nodes for axis in self.axes[1:]]) - 1 for f in fields]
            frames = _evened(frames, *place((levels, np.array(dimming), tables, list(map(np.linalg.pinv, tables)))))
        gains, offsets = np.swapaxes([new.gains(f) for f in fields], 0, 1)
        weights = _without_gains(frames, self.bases, levels, gains, offsets)[0]
        units = _units(self.film, self.frames, self.layout, self.bases, parameters)
        tables = self.tables._replace(units=place(units))
        plain = modes.moments(self.layout, tables, weights, weights, np.float32(0))
        sizes = _sizes(self.layout, units)
        return replace(new, weights=weights, tables=tables, sizes=sizes, columns=_less(plain, self.bias))


def _powers(dimensions: int) -> list[tuple[int, ...]]:
    degree = len(_VIGNETTING) if dimensions == 2 else 2
    return [each for each in itertools.product(range(degree + 1), repeat=dimensions) if 0 < sum(each) <= degree]


def _shapes(places: list[np.ndarray], axis: int = 0, order: int = 0) -> np.ndarray:
    """Vignetting's modes on a grid, or a derivative of them, each times its prior standard deviation."""
    lines = [
        [Legendre.basis(n).deriv(order * (a == axis))(own) for n in range(len(_VIGNETTING) + 1)]
        for a, own in enumerate(places)
    ]
    return np.array(
        [
            _VIGNETTING[sum(powers) - 1] * math.prod(np.ix_(*(own[n] for own, n in zip(lines, powers, strict=True))))
            for powers in _powers(len(places))
        ]
    )


@Compiled
def _evened(frames: Any, levels: Any, dimming: Any, tables: list, inverses: list) -> Any:
    values = along(tables, frames) + levels.reshape(-1, *[1] * (frames.ndim - 1))
    return frames + along(inverses, values * dimming[:, None])


@Compiled
def _less(columns: Any, bias: Any) -> Any:
    return columns - bias


@Compiled
def _antithetic(plain: Any, ups: list, downs: list) -> tuple:
    """Adding and subtracting a noise shows both what it does to a product, and the bias that it gives it."""
    up, down = jnp.stack(ups), jnp.stack(downs)
    bias = ((up - plain) + (down - plain)).mean(0) / 2
    return plain - bias, bias, (up - down) / 2


def _levels(film: Film, layout: Layout) -> np.ndarray:
    return np.array([film.channels[name].level for name in layout.fields])


def _without_gains(frames: Any, bases: tuple[Basis, ...], levels: np.ndarray, gains: Any, offsets: Any) -> tuple:
    """Gains act on the field with its level, which the frames lack."""
    shifts = levels[:, None] + (offsets - levels[:, None]) / gains
    return fitted_in_time(frames, bases[0], even_frame(bases[1:]), gains, shifts)


def _units(film: Film, frames: slice, layout: Layout, bases: tuple, parameters: Mapping[str, float]) -> np.ndarray:
    axes = film.grid.axes | {"t": film.times[frames]}
    cells = np.array([np.ptp(axes[name]) / basis.count for name, basis in zip(layout.axes, bases, strict=True)])

    def unit(atom: modes.Atom) -> float:
        if isinstance(atom, Derivative):
            return film.channels[atom.field].spread / np.prod(cells**atom.index)
        return np.abs(axes[atom.name]).max() if isinstance(atom, Coordinate) else parameters[atom.name]

    return np.array([unit(atom) for atom in layout.atoms])


def _sizes(layout: Layout, units: np.ndarray) -> np.ndarray:
    size = dict(zip(layout.atoms, units, strict=True))
    return np.array([math.prod(size.get(factor, 1.0) for factor in product) for product in layout.products])  # type: ignore[call-overload]


def _in_order(product: Product, order: list[int]) -> Product:
    def moved(factor: Any) -> Any:
        if isinstance(factor, Function):
            return replace(factor, argument=tuple((n, _in_order(each, order)) for n, each in factor.argument))
        return (
            replace(factor, index=tuple(factor.index[k] for k in order)) if isinstance(factor, Derivative) else factor
        )

    return tuple(map(moved, product))


def layout_of(film: Film, variables: Variables, products: tuple[Product, ...]) -> Layout:
    order = [variables.coordinates.index(name) for name in film.grid.axes]
    return Layout(tuple(film.grid.axes), variables.fields, tuple(_in_order(each, order) for each in products))


def stretches(film: Film) -> tuple[list[slice], int]:
    """The frames of each window, and its count of splines in time."""
    even = even_frame(film.bases)
    return resolution.in_time(
        film.times, [each.weights for each in film.channels.values()], even / np.linalg.norm(even)
    )


def window_of(
    film: Film, frames: slice, count: int, layout: Layout, parameters: Mapping[str, float], rng: np.random.Generator
) -> Window:
    bases = (basis_of(film.times[frames], count, resolution.TIME_DEGREE), *film.bases)
    channels, levels = [film.channels[name] for name in layout.fields], _levels(film, layout)
    raw, still = (
        place(np.stack([each.weights[frames] for each in channels])),
        np.zeros((len(levels), len(bases[0].places))),
    )
    weights, residual, found = _without_gains(raw, bases, levels, 1 + still, still)
    fast, roots = flicker(found, bases[0], levels)
    if roots.any():
        weights, residual, _ = _without_gains(raw, bases, levels, 1 + fast[:, 0], fast[:, 1])
    noise = Noise.of(residual, bases[0], np.sqrt([each.pattern for each in channels]))
    shakes = [noise.draw(rng) for _ in range(DRAWS)]

    axes = tuple(tapers.axis_of(basis, not k) for k, basis in enumerate(bases))
    orders = 1 + max(2, *(max(each.index) for each in layout.atoms if isinstance(each, Derivative)))
    splines = [
        np.array([b.at(a.nodes, n) * (2 / b.count) ** n for n in range(orders)])
        for b, a in zip(bases, axes, strict=True)
    ]
    splines, taper = place((splines, tapers.taper_of(film.holes[frames], bases, axes)))
    chosen = tapers.strongest(weights, shakes, splines, axes, taper)
    spans = (film.grid.axes | {"t": film.times[frames]}).values()
    places = [
        np.interp(a.nodes, b.places, own) / np.abs(own).max() for a, b, own in zip(axes, bases, spans, strict=True)
    ]
    units = _units(film, frames, layout, bases, parameters)
    tests = [axis.tests for axis in axes]
    tables = place(Tables(splines, tests, taper, chosen.picks, chosen.phases, places, levels, units))

    def moments(change: Any, sign: int) -> Any:
        return modes.moments(layout, tables, weights, change, np.float32(sign))

    found = _antithetic(moments(weights, 0), *([moments(each, sign) for each in shakes] for sign in (1, -1)))
    camera = np.zeros((len(levels), len(_powers(len(film.bases))) + 1 + 2 * count * bool(roots.any())))
    return Window(
        film,
        frames,
        layout,
        bases,
        axes,
        tables,
        chosen,
        _sizes(layout, units),
        raw,
        weights,
        noise,
        *found,
        fast,
        roots,
        camera,
    )
