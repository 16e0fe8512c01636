"""What neighbouring readings share of a misfit, and how much of that is the instrument's."""

from typing import NamedTuple

import numpy as np

from pdeready.noise.sampling import Sampling

_SURE = 3.0  # standard errors
_SHORT = 0.7  # radians of the field's own phase: noise that lasts longer cannot be told from a law's shortcoming
_BRIEF = 0.15  # the same, where no second coordinate shows that the misfit is rough
_ALONE = 0.3  # of a correlation along one coordinate: what the diagonal may show before it counts as a pattern


class Correlation(NamedTuple):
    """Of one field's weighted misfit, in units of its square.

    Attributes:
        variance: The mean square.
        along: The instrument's own correlation between successive readings, for each coordinate.
        inflation: How many readings are worth one independent one.
        remainder: The sum of squares in a pattern that the instrument surely does not explain.
    """

    variance: float
    along: np.ndarray
    inflation: float
    remainder: float


def _lagged(misfit: np.ndarray, partner: np.ndarray) -> float:
    """A partner of -1 is none."""
    return float(misfit @ np.append(misfit, 0)[partner]) / max(int(np.count_nonzero(partner >= 0)), 1)


def _then(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.where(first >= 0, second[first], -1)


def _dies_out(misfit: np.ndarray, phase: float) -> bool:
    """With no second coordinate to ask: what a law misses comes back as the field does, and noise does not."""
    count = len(misfit)
    lags = np.fft.irfft(np.abs(np.fft.rfft(misfit, 2 * count)) ** 2)[: count // 2] / count
    brief = min(int(2 * _BRIEF / phase), count // 20) + 1
    later = lags[brief : 20 * brief]
    chance = (2 * np.sum(lags[:brief] ** 2) - 1) / count  # Bartlett's variance of each
    return bool(np.mean(later**2) < 2 * chance)


def correlation_of(misfit: np.ndarray, sampling: Sampling, frequency: np.ndarray) -> Correlation:
    """Noise may be correlated briefly, along time or along space. What a law misses is smooth along both.

    Where the other coordinate is too coarse to show that, a correlation must be briefer still to count as noise.
    """
    count, variance = max(int(np.count_nonzero(misfit)), 1), float(misfit @ misfit) + 1e-300
    variance /= count
    misfit, steps = misfit / np.sqrt(variance), sampling.following
    error = np.sqrt(np.mean(np.square(misfit**2)) / 3 / count)
    along, own, unproven = np.zeros(len(steps)), 1.0, 1.0
    for axis, step in enumerate(steps):
        first, second = _lagged(misfit, step), _lagged(misfit, _then(step, step))
        if first <= _SURE * error:  # few readings cannot prove a correlation, and it still makes them worth less
            likely = float(np.clip(first - error, 0, 1 / 2))
            unproven *= (1 + likely) / (1 - likely)
            continue
        other = 0 if axis else -1
        diagonal, decay = _lagged(misfit, _then(step, steps[other])), float(np.clip(second / first, first, 0.999))
        phases = sampling.gaps * frequency  # from one reading to the next
        longest = _SHORT * (4 if phases[other] < _SHORT / 2 else 1)
        alone = diagonal < _ALONE * first if len(steps) > 1 else _dies_out(misfit, float(phases[0]))
        if alone and phases[axis] < -np.log(decay) * (longest if len(steps) > 1 else _BRIEF):
            along[axis], own = first, own + 2 * first / (1 - decay)
    squares, scatters = [], []
    for sizes, sums, energies in zip(*map(sampling.block_sums, (misfit != 0, misfit, misfit**2)), strict=True):
        if (used := sizes > 0).any():
            squares.append(sums[used] ** 2 / sizes[used])
            # Where the noise is uneven, a few blocks hold most of it, and their sum scatters more.
            scatters.append(np.sqrt(2 * np.sum((energies[used] / sizes[used]) ** 2)))
    own = min(own, max([1.0, *(2 * each.mean() for each in squares)]))  # a slow decay is hard to measure
    inflation, remainder = max(own, unproven), 0.0
    for each, scatter in zip(squares, scatters, strict=True):
        chance = 1 + _SURE * scatter / len(each)
        inflation = max(inflation, each.mean() / chance)
        remainder = max(remainder, each.sum() - len(each) * chance * (1 + 1.5 * (own - 1)))
    return Correlation(variance, along, float(inflation), float(remainder * variance))
