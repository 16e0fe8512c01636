"""Whether some fields of a film are a velocity without divergence. A few frames tell, and JAX is not needed."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError, option
from pdeready.measurements import Measurements
from pdeready.measurements.grid import Grid
from pdeready.moments.compression.scope import FEWEST_ALONG, FEWEST_FRAMES, films_of
from pdeready.settings import CONSTRAINTS, TERM_LISTS, Settings
from pdeready.terms.flow import names_pressure
from pdeready.terms.vectors import PRESSURE, axes_in_turn

_DIVERGENCE = 0.05  # of the power of the velocity's slopes. Unrelated fields give 1, and a thin layer of fluid a little
_OF_THE_LAW = (*TERM_LISTS, *CONSTRAINTS, "known", "tie", "inputs", "varying", "parameters", "time_order", "geometry")


def _slopes(grid: Grid, first: int) -> np.ndarray:
    """Of two successive frames, summed over blocks, which tames the noise. Shaped (fields, axes, 2, blocks)."""
    names, inner = list(grid.axes), (slice(None), *[slice(1, -1)] * (len(grid.axes) - 1))
    pairs = (np.asarray(grid.corrected(name, slice(first, first + 2)), float) for name in grid.fields)
    axes = [(grid.axes[name], names.index(name)) for name in axes_in_turn(tuple(names[1:]))]
    with np.errstate(all="ignore"):
        slopes = np.array([[np.gradient(each, x, axis=k)[inner] for x, k in axes] for each in pairs])
    slopes = np.where(np.isfinite(slopes).all((0, 1)), slopes, 0)
    for axis in range(1 - len(names), 0):
        slopes = np.add.reduceat(slopes, np.unique(np.arange(FEWEST_ALONG) * slopes.shape[axis] // FEWEST_ALONG), axis)
    return slopes.reshape(len(slopes), len(axes), 2, -1)


def divergences(grids: Sequence[Grid]) -> dict[tuple[str, ...], tuple[float, float]]:
    """For each choice of components, the least and the most that the divergence's share of the power may be.

    Powers are products of successive frames, to which noise adds nothing.
    """
    names, found = list(grids[0].fields), {}
    grids = [replace(grid, fields={name: grid.fields[name] for name in names}) for grid in grids]
    firsts = [
        (grid, k) for grid in grids for k in np.unique(np.linspace(0, grid.shape[0] - 2, FEWEST_ALONG, dtype=int))
    ]
    slopes = np.concatenate([_slopes(*each) for each in firsts], -1)
    for chosen in itertools.permutations(range(len(names)), slopes.shape[1]):
        parts = slopes[chosen, range(len(chosen))]
        # Its summands may all be zero, as in a shear. Then the weakest component's gradient is the measure.
        powers, whole = parts.sum(0).prod(0), max(parts.prod(1).sum(), slopes[list(chosen)].prod(2).sum((1, 2)).min())
        limits = powers.sum() + np.array([-2, 2]) * np.linalg.norm(powers)
        found[tuple(names[k] for k in chosen)] = tuple(limits / whole) if whole > 0 else (0.0, math.inf)
    return found


def velocity_of(experiments: Sequence[Measurements]) -> tuple[str, ...]:
    """The fields that surely have no divergence, if there are any, and if no pressure was measured."""
    first = experiments[0]
    if len(first.fields) < len(first.coords) - 1 or PRESSURE in first.fields or any(e.inputs for e in experiments):
        return ()
    grids = films_of(experiments, Settings(flow=tuple(first.fields)))
    shares = divergences(grids) if grids else {}
    return min((each for each in shares if shares[each][1] < _DIVERGENCE), key=lambda each: shares[each][1], default=())


def noticed(experiments: Sequence[Measurements], settings: Settings) -> Settings:
    """With the flow that the data show, unless an option speaks of the law and not of a pressure."""
    if settings.flow is None and settings.method == "default" and PRESSURE not in experiments[0].fields:
        is_asked = names_pressure(settings)
        if is_asked or all(getattr(settings, name) == getattr(Settings, name) for name in _OF_THE_LAW):
            settings = replace(settings, flow=velocity_of(experiments) or None)
        if is_asked and not settings.flow:
            raise InputError(
                f"The data have no field {PRESSURE}, and are no film of a velocity without divergence. "
                f"If they are, name its components, as in {option('flow', 'u', 'v')}."
            )
    if settings.flow and not films_of(experiments, settings):
        raise InputError(
            f"A flow needs the default method, and a grid in a plane or a volume with {FEWEST_FRAMES} frames or more "
            f"and {FEWEST_ALONG} points a side. Interpolate the velocities to one, or leave out flow."
        )
    return settings


def doubt_of(grids: Sequence[Grid], flow: tuple[str, ...]) -> str:
    """A sentence if the velocity that was named has a divergence."""
    least = divergences([replace(grid, fields={name: grid.fields[name] for name in flow}) for grid in grids])[flow][0]
    return (
        f"The velocity ({', '.join(flow)}) has a divergence, {math.sqrt(max(least, 0)):.0%} as large as its slopes, "
        "though the law assumes none. Check the order of the components, and their signs where y points down."
    ) * bool(least > _DIVERGENCE)
