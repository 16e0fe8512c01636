"""A stretch of a film, as the moments of a library's products, with their noise and the camera's unknown gains."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from pdeready.moments import modes, tapers
from pdeready.moments.compression import resolution
from pdeready.moments.compression.basis import Basis, along, even_frame
from pdeready.moments.compression.film import Film
from pdeready.moments.expansion import MAP
from pdeready.moments.layout import Products
from pdeready.moments.lighting import Lighting
from pdeready.moments.modes import Tables
from pdeready.moments.noise import WindowNoise, fitted_in_time, flicker
from pdeready.runtime.devices import Compiled, place
from pdeready.terms.algebra import Parameter, Product, Variables


class ProductMoments(NamedTuple):
    """The products' moments less their bias, that bias, draws of their noise, and the draws' part of second order.

    The draws are added to a field that is noisy already, so they hold that part's variance twice.
    """

    values: Any
    bias: Any
    draws: Any
    squares: Any


@dataclass(frozen=True, eq=False)
class Stretch:
    """Arrays that are typed `Any` are on the device.

    Attributes:
        bases, axes: In time and then in space.
        sizes: Of each product, in the user's units.
        raw, weights: Of each frame as it was read, and of the splines in time once the lighting is taken out.
        shakes: Draws of the weights' noise.
        lighting, patterns: What has been taken out, and its shapes, courses and drifts at the nodes.
    """

    film: Film
    frames: slice
    layout: Products
    bases: tuple[Basis, ...]
    axes: tuple[tapers.TaperAxis, ...]
    modes: tapers.Modes
    tables: Tables
    sizes: np.ndarray
    raw: Any
    weights: Any
    noise: WindowNoise
    shakes: list
    columns: ProductMoments
    lighting: Lighting
    patterns: tuple

    def responses(self, field: int, law: np.ndarray, right: np.ndarray) -> Any:
        """The moments that each of the lighting's unknowns, and then each drift, would add to the residual of a law."""
        arrays = place((np.array([law, right]), np.eye(len(self.layout.fields))[field]))
        return modes.responses(self.layout, self.tables, self.weights, *arrays, *self.patterns)

    def lit(self, unknowns: np.ndarray) -> "Stretch":
        """With this lighting taken out. That hardly changes the noise, so it is not drawn again."""
        if np.array_equal(unknowns, self.lighting.unknowns):
            return self
        lighting, levels, frames = replace(self.lighting, unknowns=unknowns), _levels(self.film, self.layout), self.raw
        if unknowns[: lighting.modes].any():
            nodes = [axis.nodes for axis in self.axes[1:]]
            tables = [basis.at(own) for basis, own in zip(self.bases[1:], nodes, strict=True)]
            dimming = 1 / lighting.vignette(nodes) - 1
            frames = _evened(frames, *place((levels, dimming, tables, list(map(np.linalg.pinv, tables)))))
        gains, offsets = zip(*map(lighting.gains, range(len(levels))), strict=True)
        weights = fitted_in_time(frames, self.bases, levels, np.array(gains), np.array(offsets))[0]
        values = _less(modes.moments(self.layout, self.tables, weights, weights, np.float32(0)), self.columns.bias)
        return replace(self, lighting=lighting, weights=weights, columns=self.columns._replace(values=values))

    def of_products(self, variables: Variables, products: Sequence[Product]) -> tuple[Products, Tables, np.ndarray]:
        """What the programs need for other products than the library's, and the sizes of those."""
        variables = replace(variables, fields=self.layout.fields)
        layout = Products.of(self.layout.axes, variables, products)
        units = _units(self.film, self.frames, layout, self.bases, {})
        return layout, self.tables._replace(units=place(units)), layout.sizes(units, _levels(self.film, layout))

    def at(self, parameters: Mapping[str, float], maps: Mapping[str, np.ndarray]) -> "Stretch":
        """With these numbers inside the terms, some of which are the sizes of these tables."""
        if not parameters:
            return self
        units = _units(self.film, self.frames, self.layout, self.bases, parameters)
        tables, sizes = (
            self.tables._replace(units=place(units), maps=self.tables.maps | place(maps)),
            self.layout.sizes(units, _levels(self.film, self.layout)),
        )
        return replace(
            self, tables=tables, sizes=sizes, columns=_columns(self.layout, tables, self.weights, self.shakes)
        )


@Compiled
def _evened(frames: Any, levels: Any, dimming: Any, tables: list, inverses: list) -> Any:
    values = along(tables, frames) + levels.reshape(-1, *[1] * (frames.ndim - 1))
    return frames + along(inverses, values * dimming)


@Compiled
def _less(values: Any, bias: Any) -> Any:
    return values - bias


def _columns(layout: Products, tables: Tables, weights: Any, shakes: list) -> ProductMoments:
    moments = functools.partial(modes.moments, layout, tables, weights)
    ups, downs = ([moments(each, np.float32(sign)) for each in shakes] for sign in (1, -1))
    return antithetic(moments(weights, np.float32(0)), ups, downs)


@Compiled
def antithetic(plain: Any, ups: list, downs: list) -> ProductMoments:
    """Adding and subtracting a noise shows both what it does to a product, and the bias that it gives it."""
    up, down = jnp.stack(ups), jnp.stack(downs)
    even = ((up - plain) + (down - plain)) / 2
    return ProductMoments(plain - even.mean(0), even.mean(0), (up - down) / 2, even - even.mean(0))


def _levels(film: Film, layout: Products) -> np.ndarray:
    return np.array([film.channels[name].level for name in layout.fields])


def _units(film: Film, frames: slice, layout: Products, bases: tuple, parameters: Mapping[str, float]) -> np.ndarray:
    spreads = {name: each.spread for name, each in film.channels.items()}
    return layout.units(film.axes(frames), [each.count for each in bases], spreads, parameters)


def stretches(film: Film) -> tuple[list[slice], int]:
    """The frames of each window, and its count of splines in time."""
    even, weights = even_frame(film.bases), [each.weights for each in film.channels.values()]
    return resolution.in_time(film.times, weights, even / np.linalg.norm(even))


def window_of(
    film: Film, frames: slice, count: int, layout: Products, parameters: Mapping[str, float], rng: np.random.Generator
) -> Stretch:
    bases = (resolution.time_basis(film.times, frames, count), *film.bases)
    channels, levels = [film.channels[name] for name in layout.fields], _levels(film, layout)
    raw = place(np.stack([each.weights[frames] for each in channels]))
    weights, residual, found = fitted_in_time(raw, bases, levels, np.ones(raw.shape[:2]), np.zeros(raw.shape[:2]))
    lighting = Lighting.even(bases, *flicker(found, bases[0], levels))
    if lighting.roots.any():
        weights, residual, _ = fitted_in_time(raw, bases, levels, 1 + lighting.fast[:, 0], lighting.fast[:, 1])
    noise = WindowNoise.of(residual, bases[0], [each.pattern for each in channels])
    shakes = noise.draws(rng)

    names = [each.name for each in layout.atoms if isinstance(each, Parameter) and each.name.startswith(MAP)]
    axes = tuple(tapers.axis_of(basis, not k, bool(names)) for k, basis in enumerate(bases))
    nodes, orders = [axis.nodes for axis in axes], range(1 + max(2, *(max(each.index) for each in layout.derivatives)))
    splines = place([basis.by_cell(own, orders) for basis, own in zip(bases, nodes, strict=True)])
    taper = place(tapers.taper_of(film.holes[frames], bases, axes))
    chosen = tapers.strongest(weights, shakes, splines, axes, taper)
    triples = zip(nodes, bases, film.axes(frames).values(), strict=True)
    places = [np.interp(own, basis.places, axis) / np.abs(axis).max() for own, basis, axis in triples]
    units, tests = _units(film, frames, layout, bases, parameters), [axis.tests for axis in axes]
    maps = dict.fromkeys(names, np.zeros(taper.shape[1:]))
    tables = place(Tables(splines, tests, taper, chosen.picks, chosen.phases, places, levels, units, maps))
    patterns = place((lighting.shapes(nodes[1:]), lighting.courses(nodes[0]), lighting.drifts(nodes)))
    sizes, columns = layout.sizes(units, levels), _columns(layout, tables, weights, shakes)
    return Stretch(
        film,
        frames,
        layout,
        bases,
        axes,
        chosen,
        tables,
        sizes,
        raw,
        weights,
        noise,
        shakes,
        columns,
        lighting,
        patterns,
    )
