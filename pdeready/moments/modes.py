"""The compiled weak form: products of a spline's derivatives at nodes, times a taper, on chosen Fourier modes."""

import functools
import itertools
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from pdeready.moments.compression.basis import along
from pdeready.moments.layout import Products
from pdeready.moments.lighting import TIME_ORDERS
from pdeready.runtime.devices import specialised
from pdeready.terms.algebra import Derivative, Function, apply

SLAB = 4  # nodes in time that are worked on together; their products stay in the cache


class Tables(NamedTuple):
    """All that the programs need of one window, besides the weights of its splines.

    Attributes:
        splines: For each axis, shaped (orders, nodes, splines).
        tests: For each axis, tapered cosines and then sines, shaped (tests, nodes).
        taper: At each node, what fades out around holes.
        picks, phases: Each mode as a sum of real tests, shaped (modes, corners) and (2, modes, corners).
        places: For each axis, the nodes' coordinates over their unit.
        levels: What is added to each field.
        units: The size of each atom. That of a parameter is its value.
        maps: For each parameter that varies over the plane, its table at the nodes, over that value.
    """

    splines: Any
    tests: Any
    taper: Any
    picks: Any
    phases: Any
    places: Any
    levels: Any
    units: Any
    maps: Any


def _slabs(layout: Products, tables: Tables, weights: Any) -> tuple:
    """What differs from slab to slab: the frames' weights by order in time, the taper and the times."""
    orders = 1 + max(each.index[0] for each in layout.derivatives)
    frames = jnp.einsum("ont,ft...->nof...", tables.splines[0][:orders], weights, precision="highest")
    return tuple(each.reshape(-1, SLAB, *each.shape[1:]) for each in (frames, tables.taper, tables.places[0]))


def _jets(layout: Products, tables: Tables, frames: Any) -> Any:
    """A function from a derivative to its values at a slab's nodes. Derivatives share their first steps."""

    @functools.cache
    def partly(field: int, index: tuple[int, ...]) -> Any:
        if len(index) == 1:
            return frames[:, index[0], field]
        axis = len(index) - 1
        return along(
            [tables.splines[axis][index[-1]], *[None] * (len(layout.axes) - 1 - axis)], partly(field, index[:-1])
        )

    def jet(each: Derivative) -> Any:
        field = layout.fields.index(each.field)
        return partly(field, each.index) if each.order else partly(field, each.index) + tables.levels[field]

    return jet


def _products(layout: Products, tables: Tables, jets: dict[Derivative, Any], times: Any) -> list:
    places = dict(zip(layout.axes, jnp.ix_(times, *tables.places[1:]), strict=True)) | tables.maps

    def value(factor: Any, scaled: bool) -> Any:
        if isinstance(factor, Function):
            inner = (math.prod((value(each, False) for each in product), start=n) for n, product in factor.argument)
            return apply(factor, sum(inner), jnp)
        own = jets[factor] if isinstance(factor, Derivative) else places.get(factor.name, 1.0)
        if scaled and isinstance(factor, Derivative) and not factor.order:
            return own / jnp.hypot(1, tables.levels[layout.fields.index(factor.field)])
        return own if scaled else own * tables.units[layout.atoms.index(factor)]

    ones = jnp.ones([places[axis].size for axis in layout.axes], times.dtype)
    products = [math.prod((value(each, True) for each in product), start=ones) for product in layout.products]
    # Noise can take a root's or a logarithm's argument below zero.
    plain = [not any(isinstance(each, Function) for each in product) for product in layout.products]
    return [
        each if safe else jnp.where(jnp.isfinite(each), each, 0) for each, safe in zip(products, plain, strict=True)
    ]


def _picked(tables: Tables, spectra: Any, tests: Any) -> Any:
    """From spectra in space, shaped (nodes in time, columns, ...), to modes shaped (2, modes, columns)."""
    return of_corners(tables, jnp.einsum("jn,nc...->j...c", tests, spectra, precision="highest"))


def of_corners(tables: Tables, whole: Any) -> Any:
    """The same from spectra shaped (*tests, columns)."""
    corners = whole.reshape(-1, whole.shape[-1])[tables.picks]
    return jnp.einsum("rkq,kqc->rkc", tables.phases, corners, precision="highest")


@specialised
def moments(layout: Products, tables: Tables, weights: Any, change: Any, sign: Any) -> Any:
    """Every product of the field `weights + sign * change`, shaped (2, modes, products)."""

    def slab(parts: tuple) -> Any:
        frames, taper, times = parts
        jet = _jets(layout, tables, frames)
        products = _products(layout, tables, {each: jet(each) for each in layout.derivatives}, times)
        return along(tables.tests[1:], jnp.stack([each * taper for each in products], 1))

    spectra = lax.map(slab, _slabs(layout, tables, weights + sign * change))
    return _picked(tables, spectra.reshape(-1, *spectra.shape[2:]), tables.tests[0])


@specialised
def at_nodes(layout: Products, tables: Tables, weights: Any, change: Any, sign: Any, laws: Any) -> Any:
    """Sums of the products of that field, with a row of `laws` for each. Shaped (sums, *nodes)."""

    def slab(parts: tuple) -> Any:
        jet = _jets(layout, tables, parts[0])
        products = _products(layout, tables, {each: jet(each) for each in layout.derivatives}, parts[2])
        return jnp.stack([sum(law[k] * each for k, each in enumerate(products)) for law in laws])

    values = jnp.moveaxis(lax.map(slab, _slabs(layout, tables, weights + sign * change)), 1, 0)
    return values.reshape(len(laws), *tables.taper.shape)


def _linearised(layout: Products, tables: Tables, law: Any, jet: Any, times: Any) -> tuple[Any, dict[Derivative, Any]]:
    """The law's residual at a slab's nodes, and its slope by each derivative."""
    keys = layout.derivatives

    def residual(values: list) -> Any:
        products = _products(layout, tables, dict(zip(keys, values, strict=True)), times)
        return sum(law[k] * each for k, each in enumerate(products))

    value, pull = jax.vjp(residual, [jet(each) for each in keys])
    slopes = (jnp.where(jnp.isfinite(each), each, 0) for each in pull(jnp.ones_like(value))[0])
    return value, dict(zip(keys, slopes, strict=True))


@specialised
def influence(layout: Products, tables: Tables, weights: Any, law: Any, probe: Any) -> Any:
    """The gradient, by the weights, of the law's residual summed over the modes with the factors `probe`."""
    shape = [len(each) for each in tables.tests]
    corners = jnp.sum(tables.phases * probe[..., None], 0)
    spectrum = jnp.zeros(math.prod(shape), probe.dtype).at[tables.picks].add(corners).reshape(shape)
    spectrum = jnp.tensordot(tables.tests[0], spectrum, (0, 0), precision="highest").reshape(-1, SLAB, *shape[1:])
    (frames, *rest), to_weights = jax.vjp(lambda each: _slabs(layout, tables, each), weights)

    def slab(parts: tuple) -> Any:
        frames, taper, times, spectrum = parts
        keys, probe = layout.derivatives, taper * along([each.T for each in tables.tests[1:]], spectrum)
        values, to_frames = jax.vjp(lambda each: list(map(_jets(layout, tables, each), keys)), frames)
        slopes = _linearised(layout, tables, law, dict(zip(keys, values, strict=True)).__getitem__, times)[1]
        return to_frames([slopes[each] * probe for each in keys])[0]

    return to_weights((lax.map(slab, (frames, *rest, spectrum)), *map(jnp.zeros_like, rest)))[0]


@specialised
def responses(
    layout: Products, tables: Tables, weights: Any, laws: Any, owner: Any, shapes: Any, courses: Any, drifts: Any
) -> Any:
    """How a law's residual answers a shape on all fields, a course in time on one, and a drift on its right side.

    `laws` holds the law and its right side, and `owner` marks its field. The rest are from `Lighting`. A gain's part
    that only scales the residual is left out, since it would seem to explain the noise.
    """
    count, keys = len(layout.axes), layout.derivatives

    def slab(parts: tuple) -> list:
        frames, taper, times = parts
        jet = _jets(layout, tables, frames)
        residual, slopes = _linearised(layout, tables, laws[0], jet, times)
        right = _linearised(layout, tables, laws[1], jet, times)[0] * taper

        def beside(name: str, axis: int, order: int) -> Any:
            """What multiplies this derivative of a field's gain."""
            total = jnp.zeros_like(taper) if order else -owner[layout.fields.index(name)] * residual
            for each in (each for each in keys if each.field == name and each.index[axis] >= order):
                lower = Derivative(name, tuple(n - order * (a == axis) for a, n in enumerate(each.index)))
                total += math.comb(each.index[axis], order) * slopes[each] * jet(lower)
            return total * taper

        steps, shaped = (
            [(0, 0), *itertools.product(range(1, count), (1, 2))],
            jnp.zeros_like(taper)[:, None] * shapes[0],
        )
        for name, (step, shape) in itertools.product(layout.fields * layout.is_lit, zip(steps, shapes, strict=True)):
            shaped += beside(name, *step)[:, None] * shape
        pairs = list(itertools.product(layout.fields, range(TIME_ORDERS)))
        timed = [beside(name, 0, n) for name, n in pairs]
        if len(courses) > 1:  # offsets
            timed += [slopes.get(Derivative(name, (n, *[0] * (count - 1))), 0) * taper for name, n in pairs]
        return [along(tables.tests[1:], each) for each in (shaped, jnp.stack(timed, 1), right[:, None] * drifts[1])]

    spectra = lax.map(slab, _slabs(layout, tables, weights))
    shaped, timed, drifted = (each.reshape(-1, *each.shape[2:]) for each in spectra)
    timed = timed.reshape(len(timed), len(courses), len(layout.fields), TIME_ORDERS, *timed.shape[2:])
    pairs = itertools.product(range(len(layout.fields)), enumerate(courses))
    timed = [jnp.einsum("onc,no...->nc...", each, timed[:, k, f], precision="highest") for f, (k, each) in pairs]
    ageing = jnp.einsum("nc,n...->nc...", drifts[0], drifted[:, 0], precision="highest")
    return _picked(tables, jnp.concatenate([shaped, *timed, ageing, drifted[:, 1:]], 1), tables.tests[0])
