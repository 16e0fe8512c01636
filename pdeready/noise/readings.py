"""How much to trust each reading of one field, judged by its distance from a fit."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import betaln, log_ndtr

from pdeready.criterion import Criterion
from pdeready.noise.sampling import Sampling
from pdeready.problem.traits import LEAST_COUNT

_BINS = 8
_LEAST_VARIANCE = 0.05  # of the mean, so that a few quiet readings cannot outweigh all others
_LEAST_UNFITTED = 0.25  # with fewer readings to spare, their misfit says too little of the noise
_TAILS = (2.0, 3.0, 5.0, 9.0)  # degrees of freedom of Student's t


@dataclass(frozen=True, eq=False)
class Noise:
    """A Gaussian stand-in for the noise of one field: a value and a precision for each reading.

    Attributes:
        side: +1 or -1 for a reading that is only a lower or an upper bound on the field, and otherwise 0.
        level: The standard deviation of the misfit.
        growth: The deviation at the noisiest level of the signal over that at the quietest, or 1.
        tails: The degrees of freedom of Student's t, or infinity.
        bad: The deviation of each bad sensor over the usual one, by the sensor's number.
        clipped: How many readings stop at a limit that the field passes.
        filled: The mean square that the weighted noise has. Counts near zero are trusted less than they deserve.
    """

    values: np.ndarray
    precision: np.ndarray
    side: np.ndarray
    level: float
    growth: float = 1.0
    tails: float = np.inf
    bad: dict[int, float] = field(default_factory=dict)
    clipped: int = 0
    outliers: int = 0
    filled: float = 1.0


def at_limits(values: np.ndarray, sampling: Sampling) -> np.ndarray:
    """+1 or -1 for readings that pile up at the largest or the smallest value, as a saturated sensor's do.

    A whole sensor or a whole frame at that value is a held boundary or a flat start. Where as many readings come
    within a hair of it, the field only fades out there.
    """
    levels, counts = np.unique(values, return_counts=True)
    side = np.zeros(len(values))
    for sign in (1, -1) if len(levels) > 8 else ():
        piles, limit = counts[::-sign], levels[::-sign][0]
        fading = np.sum(np.abs(values - limit) < 1e-4) - piles[0]
        if piles[0] >= max(len(values) / 200, 3 * max(piles[1:6].max(), fading) + 5):
            side[values == limit] = sign
    for member in (sampling.sensor, sampling.frame):
        if member is not None:
            side[(np.abs(np.bincount(member, side)) > 0.9 * np.bincount(member))[member]] = 0
    return side


def _by_signal(squares: np.ndarray, signal: np.ndarray, used: np.ndarray, detection: float) -> np.ndarray:
    """The variance at each level of the signal, over its mean, if it surely varies."""
    bins = np.array_split(np.flatnonzero(used)[np.argsort(signal[used])], _BINS)
    if len(bins[-1]) < 10:
        return np.ones(len(signal))
    variances = np.array([np.minimum(squares[rows], np.quantile(squares[rows], 0.95)).mean() for rows in bins])
    variances = np.maximum(variances / (variances.mean() + 1e-300), _LEAST_VARIANCE)
    # Bartlett's test, halved for the neighbours that the squares share. Under a factor of two, weights gain little.
    if -len(bins[-1]) * np.log(variances).sum() / 2 < 2 * detection or variances.max() < 2 * variances.min():
        return np.ones(len(signal))
    return np.interp(signal, [signal[rows].mean() for rows in bins], variances)


def _by_sensor(
    misfit: np.ndarray, sampling: Sampling, used: np.ndarray, floor: float, criterion: Criterion
) -> np.ndarray:
    """Each sensor's variance over the usual one, where it is surely far larger, and otherwise 1.

    A sensor that wanders shows it in sums over stretches of time. It must also stand out from the sensors beside it,
    since what a law misses is smooth.
    """
    assert sampling.sensor is not None
    count, ratios = sampling.sensor.max() + 1, np.ones(sampling.sensor.max() + 1)
    for length in (1, max(len(misfit) // count // _BINS, 1)):
        stretch = sampling.turn // length * count + sampling.sensor
        sums, sizes = np.bincount(stretch, misfit * used), np.bincount(stretch, used)
        owner = np.arange(len(sums)) % count
        counts = np.bincount(owner, sizes > 0, count)
        spread = np.bincount(owner, np.abs(sums) / np.sqrt(np.maximum(sizes, 1)), count) / np.maximum(counts, 1)
        typical = spread**2 + floor * length
        usual, beside = np.median(typical[counts > 0]), np.pad(typical, 1, mode="reflect")
        if length == 1:
            white = usual
        ratio = np.maximum(typical / usual, 1)
        bad = counts * (ratio - 1 - np.log(ratio)) / 2 > criterion.detection + np.log(count)
        bad &= (ratio > criterion.bad_sensor) & ((length == 1) | (typical > 2 * np.maximum(beside[2:], beside[:-2])))
        ratios = np.maximum(ratios, bad * typical / white)
    return ratios


def _student(squares: np.ndarray, detection: float) -> tuple[float, float]:
    """The degrees of freedom and the squared scale of the likeliest Student's t, if it surely beats a Gaussian."""
    plain = float(squares.mean()) + 1e-300
    best = (len(squares) * (np.log(2 * np.pi * plain) + 1) - 2 * detection, np.inf, plain)
    for tails in _TAILS:
        scale = plain
        for _ in range(15):
            scale = float(np.mean(squares * (tails + 1) / (tails + squares / scale))) + 1e-300
        deviance = (tails + 1) * np.log1p(squares / scale / tails) + np.log(scale * tails) + 2 * betaln(0.5, tails / 2)
        best = min(best, (deviance.sum(), tails, scale))
    return best[1:]


def _poisson(
    values: np.ndarray, fitted: np.ndarray, kept: np.ndarray, means: np.ndarray, freedom: float, least: float
) -> Noise:
    """The quasi-likelihood of counts: a variance in proportion to the mean. Zero is no limit that clips them."""
    squares, shape = (values - fitted) ** 2 / unfitted(freedom, len(values)), means + LEAST_COUNT
    filled = max(float(np.mean(means / shape)), 1 / len(values))
    variance = np.mean(squares / shape, where=kept) / filled * shape + least**2
    level = float(np.sqrt(squares.mean(where=kept)))
    return Noise(
        np.where(kept, values, fitted), kept / variance, 0 * values, level, outliers=int(np.sum(~kept)), filled=filled
    )


def unfitted(freedom: float, count: int) -> float:
    """The share of the noise that a fit leaves in its misfit."""
    return max(1 - freedom / count, _LEAST_UNFITTED)


def noise_of(
    values: np.ndarray,
    fitted: np.ndarray,
    kept: np.ndarray,
    errors: np.ndarray,
    neighbours: np.ndarray,
    sampling: Sampling,
    freedom: float,
    criterion: Criterion,
    change: float,
    counts: np.ndarray | None,
) -> Noise:
    """One step of reweighted least squares. `errors` give the readings' relative sizes; the misfit gives the level.

    `change` is the size of what the field does. `counts` are the fitted values as counts, if they are.
    """
    misfit, side = values - fitted, at_limits(values, sampling)
    if counts is not None and side.max() < 1:  # a counter that saturates needs the general model
        return _poisson(values, fitted, kept, np.maximum(counts, 0), freedom, criterion.least_noise * change)
    used = kept & (side == 0)
    misfit = misfit * used
    # What the fit cannot follow anyway is no evidence on the instrument.
    floor, variance = (criterion.least_noise * change) ** 2, errors**2 / np.mean(errors**2)
    local = (misfit - misfit[neighbours].mean(1)) ** 2  # a law's shortcoming cancels from this
    sensor = sampling.sensor if sampling.sensor is not None and sampling.sensor.max() > 1 else None
    sound, ratios = used, np.ones(0)
    if sensor is not None:  # a very bad sensor would pass for noise at the level of its own signal
        wild = _by_sensor(misfit / np.sqrt(variance), sampling, used, floor, criterion) > criterion.bad_sensor**3
        sound = used & ~wild[sensor] & ~wild[sensor][neighbours].any(1)
    growth = _by_signal(local / variance + floor, fitted, sound, criterion.detection)
    variance = variance * growth
    if sensor is not None:
        ratios = _by_sensor(misfit / np.sqrt(variance), sampling, used, floor, criterion)
        variance = variance * ratios[sensor]
    squares = misfit**2 / variance
    tails, scale = _student(squares[used] + floor, criterion.detection)
    # Scaled to the Fisher information, which the usual weights overstate.
    weight = kept * (1.0 if np.isinf(tails) else (tails + 1) ** 2 / (tails + 3) / (tails + squares / scale))
    left = unfitted(freedom, used.sum())
    deviation = np.sqrt(variance * scale / left)
    # A clipped reading says only that the field is beyond the limit: a Newton step on the censored likelihood.
    beyond = np.clip(side * (fitted - values) / deviation, -5, 5)
    mills = np.exp(-(beyond**2) / 2 - log_ndtr(beyond)) / np.sqrt(2 * np.pi)
    weight = np.where(side == 0, weight, mills * (beyond + mills))
    working = np.where(side == 0, values, fitted + side * deviation / (beyond + mills))
    passed = int(np.sum(beyond > 2))
    return Noise(
        np.where(weight > 0, working, fitted),
        weight / deviation**2,
        side,
        float(np.sqrt(np.mean(misfit[used] ** 2) / left)),
        float(np.sqrt(growth.max() / growth.min())),
        tails,
        {int(k): float(np.sqrt(ratios[k])) for k in np.flatnonzero(ratios > 1)},
        int(np.count_nonzero(side)) if passed > np.count_nonzero(side) / 10 else 0,
        int(np.sum(~kept)),
    )
