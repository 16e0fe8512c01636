"""The test functions of a window: Fourier modes that fade out at its edges and around its holes."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from pdeready.moments.compression.basis import Basis, along
from pdeready.moments.modes import SLAB
from pdeready.runtime.devices import Compiled, place

_NODES = 1.4  # for each spline; fewer alias the products
BAND = 0.4  # waves for each spline; the splines follow shorter ones badly
_EDGE = 0.25  # the share of a side over which the tests fade out
MARGIN = 4.0  # cells over which they fade out around a hole
_MODES = 4096  # the strongest so many are kept
STRONG = 3.0  # times the noise, in power


class TaperAxis(NamedTuple):
    """The nodes, and the tests there: cosines and then sines, from no waves up."""

    nodes: np.ndarray
    tests: np.ndarray

    @property
    def band(self) -> int:
        return len(self.tests) // 2 - 1


class Modes(NamedTuple):
    """`waves` counts them along each axis. `share` is 0 for one that only fills up, and a half for one with a twin.

    `near` holds each mode's neighbours, with the number of modes where there is none.
    """

    waves: np.ndarray
    share: np.ndarray
    near: np.ndarray
    picks: np.ndarray
    phases: np.ndarray


def _ramp(distance: np.ndarray) -> np.ndarray:
    return np.sin(np.pi / 2 * np.clip(distance, 0, 1)) ** 2


def axis_of(basis: Basis, is_time: bool, is_mapped: bool = False) -> TaperAxis:
    """Nodes and waves are even in the count of frames or pixels, along which the noise is white.

    The tests fade out over half the distance in time, and for a map, which is wanted up to the edges.
    """
    count = SLAB * math.ceil(_NODES * (basis.count + is_time * SLAB) / SLAB)
    shares, widths = (np.arange(count) + 0.5) / count, np.diff(basis.place(np.linspace(0, 1, count + 1)))
    depth = np.minimum(shares, 1 - shares) / _EDGE * (1 + (is_time or is_mapped))
    taper = widths * _ramp(depth) ** (1 if is_time else 2)
    angles = 2 * np.pi * np.outer(np.arange(max(2, int(BAND * (basis.count - basis.axis.degree / 2))) + 1), shares)
    tests = np.vstack([np.cos(angles), np.sin(angles)]) * taper
    if is_time:  # then only the first test sees what is steady
        tests[1:] -= np.outer(tests[1:].sum(1) / taper.sum(), taper)
    return TaperAxis(basis.place(shares), tests)


def taper_of(holes: np.ndarray, bases: Sequence[Basis], axes: Sequence[TaperAxis]) -> np.ndarray:
    """At the nodes. `holes` has a flag for each frame and each spline in space."""
    shape = [len(axis.nodes) for axis in axes]
    if not holes.any():
        return np.ones(shape, np.float32)
    owners = [np.abs(bases[0].places[:, None] - axes[0].nodes).argmin(1)]
    spoilt = np.zeros((shape[0], *holes.shape[1:]), bool)
    np.logical_or.at(spoilt, owners[0], holes)
    spoilt |= holes[np.abs(bases[0].places[:, None] - axes[0].nodes).argmin(0)]
    nearest = [np.abs(basis.at(axis.nodes)).argmax(1) for basis, axis in zip(bases[1:], axes[1:], strict=True)]
    spoilt = spoilt[np.ix_(np.arange(shape[0]), *nearest)]
    return np.broadcast_to(faded(spoilt[0] if (spoilt == spoilt[0]).all() else spoilt, _NODES * MARGIN), shape)


def faded(holes: np.ndarray, width: float) -> np.ndarray:
    """From 0 in the holes to 1 so far from them. It is blurred, since any kink would pick up the splines' ripples."""
    if not holes.any():
        return np.ones(holes.shape, np.float32)
    from scipy import ndimage  # late: a whole film does not need it

    depth = ndimage.distance_transform_edt(~holes).astype(np.float32)
    return ndimage.gaussian_filter(_ramp(depth / width - _EDGE) ** 2, _EDGE * width, mode="nearest")


def strongest(weights: Any, draws: list, splines: Sequence[Any], axes: Sequence[TaperAxis], taper: Any) -> Modes:
    """The modes in which some field stands above its noise."""
    ranges = [np.arange(-axis.band * (k > 0), axis.band + 1) for k, axis in enumerate(axes)]
    waves = [
        axis.tests[np.abs(own)] - 1j * np.sign(own)[:, None] * axis.tests[axis.band + 1 + np.abs(own)]
        for axis, own in zip(axes, ranges, strict=True)
    ]
    blurs = [1.0 * (np.abs(own[:, None] - own) <= 1) for own in ranges]
    blurs[0][0, 1] = blurs[0][1, 0] = 0
    blurs[1:] = [each @ each for each in blurs[1:]]  # a mode that its own noise could get chosen would bias the fit
    tables = place(([each.astype(np.complex64) for each in waves], blurs))
    ratio = jax.device_get(_over_noise([weights, *draws], splines, taper, *tables))
    chosen = np.resize(np.argsort(-ratio, None)[:_MODES], _MODES)
    is_used = (np.arange(_MODES) < ratio.size) & (ratio.ravel()[chosen] > STRONG)
    at = np.stack(np.unravel_index(chosen, ratio.shape), 1)
    counts = at + [own[0] for own in ranges]

    number = np.full(np.add(ratio.shape, 2), _MODES)
    number[tuple(at[is_used].T + 1)] = np.flatnonzero(is_used)
    steps = np.array(list(itertools.product((-1, 0, 1), repeat=len(axes))))
    near = number[tuple((at[:, None] + 1 + steps).transpose(2, 0, 1))]
    near[(counts[:, :1] == 0) != (counts[:, :1] + steps[:, 0] == 0)] = _MODES  # steady modes have a noise of their own

    is_sine = np.array(list(itertools.product((0, 1), repeat=len(axes))))
    rows = np.abs(counts)[:, None] + is_sine * [axis.band + 1 for axis in axes]
    picks = np.ravel_multi_index(tuple(rows.transpose(2, 0, 1)), [len(axis.tests) for axis in axes])
    phases = np.where(is_sine, -1j * np.sign(counts)[:, None], 1).prod(2)
    return Modes(counts, is_used / (1 + (counts[:, 0] == 0)), near, picks, np.stack([phases.real, phases.imag]))


@Compiled
def _over_noise(fields: list, splines: list, taper: Any, waves: list, blurs: list) -> Any:
    def power(weights: Any) -> Any:
        return along(blurs, jnp.abs(along(waves, taper * along([each[0] for each in splines], weights))) ** 2)

    powers = lax.map(power, jnp.stack(fields))
    return (powers[0] / (powers[1:].mean(0) + 1e-12 * powers[0].max() + 1e-30)).max(0)
