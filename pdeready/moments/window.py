"""A stretch of a film, as the moments of a library's products, with their noise and the camera's unknown gains."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import jax.numpy as jnp
import numpy as np

from pdeready.devices import Compiled, place
from pdeready.moments import modes, resolution, tapers
from pdeready.moments.basis import Basis, along
from pdeready.moments.film import Film, even_frame
from pdeready.moments.lighting import Lighting
from pdeready.moments.modes import Layout, Tables
from pdeready.moments.noise import Noise, fitted_in_time, flicker
from pdeready.terms.algebra import Coordinate, Derivative, Factor, Function, Product, Variables

_PLAIN, _UP, _DOWN = np.float32([0, 1, -1])
DRAWS = 4  # of the noise; each mode's neighbours add theirs


@dataclass(frozen=True, eq=False)
class Window:
    """Arrays that are typed `Any` are on the device.

    Attributes:
        bases, axes: In time and then in space.
        raw, weights: Of each frame as it was read, and of the splines in time after the camera's gains are taken out.
        shakes: Draws of the weights' noise.
        sizes: Of each product, in the user's units.
        columns, bias, draws: The products' moments, what the noise adds to them on average, and draws of their noise.
        lighting, patterns: What has been taken out, and its shapes and courses at the nodes.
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
    shakes: list
    columns: Any
    bias: Any
    draws: Any
    lighting: Lighting
    patterns: tuple

    def responses(self, field: int, law: np.ndarray, right: np.ndarray) -> Any:
        """The moments that each of the lighting's unknowns, and then each drift, would add to the residual of a law."""
        arrays = place((np.array([law, right]), np.eye(len(self.layout.fields))[field]))
        return modes.responses(self.layout, self.tables, self.weights, *arrays, *self.patterns)

    def corrected(self, unknowns: np.ndarray, parameters: Mapping[str, float]) -> "Window":
        """With this lighting taken out, and these numbers inside the terms."""
        if np.array_equal(unknowns, self.lighting.unknowns) and not parameters:
            return self
        lighting, levels, frames = replace(self.lighting, unknowns=unknowns), _levels(self.film, self.layout), self.raw
        if unknowns[: lighting.modes].any():
            nodes = [axis.nodes for axis in self.axes[1:]]
            tables = [basis.at(own) for basis, own in zip(self.bases[1:], nodes, strict=True)]
            dimming = 1 / lighting.vignette(nodes) - 1
            frames = _evened(frames, *place((levels, dimming, tables, list(map(np.linalg.pinv, tables)))))
        gains, offsets = np.swapaxes([lighting.gains(f) for f in range(len(levels))], 0, 1)
        weights = _without_gains(frames, self.bases, levels, gains, offsets)[0]
        units = _units(self.film, self.frames, self.layout, self.bases, parameters)
        tables = self.tables._replace(units=place(units))
        new = replace(self, lighting=lighting, weights=weights, tables=tables, sizes=_sizes(self.layout, units, levels))
        if not parameters:  # a gain hardly changes the noise
            return replace(new, columns=_less(modes.moments(self.layout, tables, weights, weights, _PLAIN), self.bias))
        columns, bias, draws = _shaken(self.layout, tables, weights, self.shakes)
        return replace(new, columns=columns, bias=bias, draws=draws)


@Compiled
def _evened(frames: Any, levels: Any, dimming: Any, tables: list, inverses: list) -> Any:
    values = along(tables, frames) + levels.reshape(-1, *[1] * (frames.ndim - 1))
    return frames + along(inverses, values * dimming)


@Compiled
def _less(columns: Any, bias: Any) -> Any:
    return columns - bias


def _shaken(layout: Layout, tables: Tables, weights: Any, shakes: list) -> tuple:
    moments = functools.partial(modes.moments, layout, tables, weights)
    return _antithetic(moments(weights, _PLAIN), *([moments(each, sign) for each in shakes] for sign in (_UP, _DOWN)))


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
        return np.abs(axes[atom.name]).max() if isinstance(atom, Coordinate) else parameters.get(atom.name, atom.value)

    return np.array([unit(atom) for atom in layout.atoms])


def _sizes(layout: Layout, units: np.ndarray, levels: np.ndarray) -> np.ndarray:
    size: dict[Factor, float] = dict(zip(layout.atoms, units, strict=True))
    for name, level in zip(layout.fields, levels, strict=True):
        size[Derivative(name, (0,) * len(layout.axes))] *= math.hypot(1, level)
    return np.array([math.prod(size.get(factor, 1.0) for factor in product) for product in layout.products])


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
    bases = (resolution.time_basis(film.times, frames, count), *film.bases)
    channels, levels = [film.channels[name] for name in layout.fields], _levels(film, layout)
    raw, still = (
        place(np.stack([each.weights[frames] for each in channels])),
        np.zeros((len(levels), len(bases[0].places))),
    )
    weights, residual, found = _without_gains(raw, bases, levels, 1 + still, still)
    fast, roots = flicker(found, bases[0], levels)
    if roots.any():
        weights, residual, _ = _without_gains(raw, bases, levels, 1 + fast[:, 0], fast[:, 1])
    noise = Noise.of(residual, bases[0], [each.pattern for each in channels])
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
    lighting = Lighting.even(bases, fast, roots)
    nodes = [axis.nodes for axis in axes]
    patterns = place((lighting.shapes(nodes[1:]), lighting.courses(nodes[0]), lighting.drifts(nodes)))
    parts = (
        _sizes(layout, units, levels),
        raw,
        weights,
        noise,
        shakes,
        *_shaken(layout, tables, weights, shakes),
        lighting,
        patterns,
    )
    return Window(film, frames, layout, bases, axes, tables, chosen, *parts)
