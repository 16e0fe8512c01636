"""What the windows of a film say of its field and of its camera, in the user's units."""

import itertools
import math
from collections.abc import Mapping, Sequence

import jax
import numpy as np

from pdeready.fields.fitted_spline import KNOTS, FittedSpline
from pdeready.moments.compression.basis import along
from pdeready.moments.compression.film import Channel
from pdeready.moments.compression.resolution import LEAST_NOISE
from pdeready.moments.estimator import Moments
from pdeready.moments.pressure import with_pressure
from pdeready.moments.regression import ACCURACY
from pdeready.moments.window import Stretch
from pdeready.problem.estimator import Law
from pdeready.results import Equation
from pdeready.results.band import Spread
from pdeready.results.camera import Camera
from pdeready.results.derived import Correlation
from pdeready.results.goodness import Goodness
from pdeready.results.instrument import Diagnosis
from pdeready.terms.algebra import Variables

_BAND_SETS = 3  # of draws. A band's width is then known to 20%, which its quantile allows for
_NOTABLE = 1.2  # the least growth of the noise with the signal that is reported


def by_film(windows: Sequence[Stretch]) -> list[list[Stretch]]:
    return [list(group) for _, group in itertools.groupby(windows, lambda window: window.film)]


def _coefficients(window: Stretch, weights: np.ndarray, variables: Variables) -> np.ndarray:
    """Of plain B-splines, shaped (*coordinates, fields)."""
    plain = along([basis.mixing.astype(np.float32) for basis in window.bases], weights)
    return plain.transpose(*(1 + window.layout.axes.index(name) for name in variables.coordinates), 0).copy()


def fitted_field(
    windows: Sequence[Stretch], equations: Mapping[str, Equation], correlation: Correlation, rng: np.random.Generator
) -> tuple[FittedSpline, Spread]:
    """Of one film, with a flow's pressure and forcing after the measured fields."""
    film, variables = windows[0].film, next(iter(equations.values())).variables
    samples = [[each.weights, *(one for _ in range(_BAND_SETS) for one in each.noise.draws(rng))] for each in windows]
    further = with_pressure(windows, samples, equations, correlation, rng) if variables.flow else None
    channels = [film.channels[name] for name in windows[0].layout.fields]
    weights, changes, ends, scales = [], [], [], []
    for k, window in enumerate(windows):
        own, units = np.array(jax.device_get(samples[k])), [each.spread for each in channels]
        if further:
            own, units = np.concatenate([own, further[k][0]], 1), [*units, *further[k][1]]
        first, *draws = (_coefficients(window, each, variables) for each in own)
        bases = [window.bases[window.layout.axes.index(name)] for name in variables.coordinates]
        knots = {key: basis.axis.knots for key, basis in zip(KNOTS, bases, strict=False)}
        weights.append(knots | {"coefficients": first})
        changes.append({"coefficients": np.array(draws) / math.sqrt(len(draws))})
        scales.append(units)
        axes = film.axes(window.frames)
        ends.append([axes[name][[0, -1]] for name in variables.coordinates])
    scale, levels = np.array(scales), np.pad([each.level for each in channels], (0, len(units) - len(channels)))
    lower, upper = np.moveaxis(np.array(ends), 2, 0)
    fitted = FittedSpline(variables, lower, upper, scale * levels, scale, tuple(weights), "spline")
    return fitted, Spread(tuple(changes), len(draws))


def goodness_of(estimator: Moments, law: Law) -> Goodness:
    return Goodness(*estimator.chi_squared(law), None, "moments")


def unexplained(estimator: Moments, law: Law) -> dict[str, float]:
    """By field: the noise, and the remainder taken as the same share of the field as of its left side."""
    channels, shares = estimator.windows[0].film.channels, estimator.remainders(law)
    left = {each.field: share**2 for each, share in zip(estimator.library.forms[law.form], shares, strict=True)}
    left |= dict.fromkeys(dict(estimator.library.variables.flow), shares[0] ** 2)
    noises = {name: min(each.noise, 1) for name, each in channels.items()}
    return {name: math.sqrt(noise + left.get(name, 0) * (1 - noise)) for name, noise in noises.items()}


def _growth(channel: Channel) -> float:
    """The noise in the brightest tenth of the pixels against that in the darkest, the larger over the smaller."""
    seen = channel.sums.count > 0
    level, variance = channel.sums.values[seen], channel.sums.misfit[seen] / channel.sums.count[seen]
    low, high = np.quantile(level, [0.1, 0.9])
    ratio = math.sqrt(
        (np.median(variance[level >= high]) + LEAST_NOISE) / (np.median(variance[level <= low]) + LEAST_NOISE)
    )
    return max(ratio, 1 / ratio) if max(ratio, 1 / ratio) > _NOTABLE else 1.0


def diagnoses(estimator: Moments, windows: Sequence[Stretch]) -> dict[str, Diagnosis]:
    film, found = windows[0].film, {}
    pairs = zip(estimator.library.forms[0], estimator.regressions, strict=True)
    parts = {each.field: own.parts for each, own in pairs if not estimator.catalogue.is_flow(each)}
    numbers = film.numbers[: windows[-1].frames.stop]
    for f, name in enumerate(windows[0].layout.fields):
        channel, (gains, offsets) = film.channels[name], np.full((2, numbers[-1] + 1 - numbers[0]), np.nan)
        for window in windows:
            rows = film.numbers[window.frames] - numbers[0]
            gains[rows], offsets[rows] = window.lighting.gains(f)
        vignette = np.mean([window.lighting.vignette([each.places for each in film.bases]) for window in windows], 0)
        lit = vignette[channel.sums.count > 0]
        maps = channel.maps | ({"flat": channel.maps.get("flat", 1) * vignette} if np.ptp(lit) else {})
        gain, offset = np.sqrt(np.mean([np.sum(window.lighting.roots[f] ** 2, 1) for window in windows], 0))
        camera = Camera(
            int(channel.sums.count.sum(dtype=float) * len(numbers) / len(film.numbers)),
            (int(numbers[0]), int(numbers[-1]) + 1),
            gains,
            offsets * channel.spread,
            {key: each if each.dtype == bool else each.astype(np.float32) for key, each in maps.items()},
            channel.before,
            flicker=float(gain) * (gain**2 > LEAST_NOISE),
            bleaching=1 - float(math.prod(np.divide(*window.lighting.bleaching(f)[[-1, 0]]) for window in windows)),
            vignetting=float(1 - lit.min() / lit.max()),
            pattern=math.hypot(*(each.size for each in channel.pattern)) * channel.spread,
            steady=any(part.steady_share > ACCURACY for part in parts.get(name, ()) if part.window in windows),
        )
        found[name] = Diagnosis(
            math.sqrt(channel.noise) * channel.spread,
            frame_offsets=float(offset) * channel.spread * (offset**2 > channel.noise / len(numbers)),
            growth=_growth(channel),
            clipped=int(channel.sums.saturated.sum(dtype=float)),
            camera=camera,
        )
    return found
