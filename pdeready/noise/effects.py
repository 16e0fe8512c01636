"""Errors that many readings share, as random effects: those of each sensor, of each frame, and of a scan."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.linalg.lapack import dtrtri
from scipy.special import softmax

from pdeready.criterion import Criterion
from pdeready.noise.sampling import Sampling
from pdeready.problem.experiment import Experiment

Kind = Literal["offset", "gain", "shift", "frame", "flicker", "lag"]  # a frame has an offset and a flicker

FEW = 40  # members of an effect that cost next to nothing to carry along
FAR_FROM_ZERO = 3  # standard deviations; beyond them, a gain acts about the field's mean
_SLACK = 0.02  # of an anchor, over the widest spread
_SIZES = 7  # of an effect that may have gone unseen, each an e-th of the last
_MOST = 600  # more than this act as correlated noise


@dataclass(frozen=True, eq=False)
class Effect:
    """One kind of error of one field, with a value for each sensor or frame.

    Attributes:
        member: The sensor or frame of each of the `rows`.
        carrier: What the value multiplies in each row. A gain multiplies the field as well.
        widest: The largest variance that its values may have.
        anchors: Sums of its values that are held at zero, since the field could take them up to ease its law.
        is_sure: Whether it is known to be there, and so has its widest variance under every law.
    """

    kind: Kind
    field: int
    rows: np.ndarray
    member: np.ndarray
    carrier: np.ndarray
    widest: float
    anchors: tuple[np.ndarray, ...] = ()
    is_sure: bool = False

    @property
    def count(self) -> int:
        return int(self.member.max()) + 1

    @property
    def is_gain(self) -> bool:
        return self.kind in ("gain", "flicker")

    @property
    def is_framed(self) -> bool:
        return self.kind in ("frame", "flicker")

    def column(self, field: np.ndarray) -> np.ndarray:
        return self.carrier + field[self.rows] if self.is_gain else self.carrier


def possible_effects(
    experiment: Experiment, samplings: Sequence[Sampling], slopes: Sequence[np.ndarray] | None, criterion: Criterion
) -> tuple[Effect, ...]:
    """`slopes` are those of the field at each row, on a line.

    A gain acts about the field's zero, unless that is so far off that the gain would be an offset.
    """
    effects, level = [], experiment.offset / experiment.scale
    for f, sampling in enumerate(samplings):
        rows, sensor, frame, ones = sampling.rows, sampling.sensor, sampling.frame, np.ones(len(sampling.rows))
        carrier = ones * level[f] * (abs(level[f]) < FAR_FROM_ZERO)
        if sensor is not None and sensor.max() > 1:
            mean = np.ones(sensor.max() + 1)
            effects.append(Effect("offset", f, rows, sensor, ones, 1.0))
            effects.append(Effect("gain", f, rows, sensor, carrier, criterion.widest_gain**2, (mean,)))
            if slopes is not None and sensor.max() < criterion.sensors_for_high_order:
                widest, stretch = (
                    (criterion.widest_shift * sampling.gaps[1]) ** 2,
                    sampling.places - sampling.places.mean(),
                )
                effects.append(Effect("shift", f, rows, sensor, slopes[1][rows], widest, (mean, stretch)))
            if slopes is not None:  # the channels are read in turn, within a step at most
                late = (sensor / sensor.max() - 1 / 2) * sampling.gaps[0]
                effects.append(Effect("lag", f, rows, 0 * sensor, late * slopes[0][rows], 1 / 2))
        if frame is not None and _is_normalised(experiment.values[rows], sampling):
            effects.append(Effect("flicker", f, rows, frame, ones * level[f], 1.0, (np.ones(frame.max() + 1),), True))
        elif frame is not None and frame.max() + 1 >= criterion.frames_for_detail:
            effects.append(Effect("frame", f, rows, frame, ones, 1.0))
            effects.append(
                Effect("flicker", f, rows, frame, carrier, criterion.widest_gain**2, (np.ones(frame.max() + 1),))
            )
    return tuple(effect for effect in effects if effect.count <= _MOST)


def _is_normalised(values: np.ndarray, sampling: Sampling) -> bool:
    """Whether every frame has the same peak, at one reading. A limit is met by many, and a held end at the edge."""
    assert sampling.frame is not None
    peaks = values == values.max()
    counts, inner = np.bincount(sampling.frame, peaks), sampling.following[-1] >= 0
    inner &= np.isin(np.arange(len(values)), sampling.following[-1])
    return bool(len(counts) > 2 and counts.min() == np.median(counts) == 1 and inner[peaks].any())


def spans(effects: Sequence[Effect]) -> list[slice]:
    ends = np.cumsum([0, *(effect.count for effect in effects)]).tolist()
    return [slice(*pair) for pair in zip(ends, ends[1:], strict=False)]


def anchor(effects: Sequence[Effect]) -> np.ndarray:
    """The curvature of the penalty that holds the effects' anchors."""
    blocks = [
        sum((np.outer(a, a) / (a @ a) for a in e.anchors), np.zeros((e.count, e.count))) / (_SLACK**2 * e.widest)
        for e in effects
    ]
    return scipy.linalg.block_diag(np.zeros((0, 0)), *blocks)


def shared_errors(effects: Sequence[Effect], values: np.ndarray, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What the effects add to each reading of a field, and each reading's gain."""
    added, gain = np.zeros(len(field)), np.ones(len(field))
    for effect, span in zip(effects, spans(effects), strict=True):
        if not values[span].any():
            continue
        own = values[span][effect.member]
        if effect.is_gain:
            gain[effect.rows] += own
        added[effect.rows] += own * effect.column(field)
    return added, gain


def effect_columns(effects: Sequence[Effect], field: np.ndarray, root: np.ndarray) -> sp.csr_array:
    """The readings' derivatives by the effects' values, times `root`."""
    parts = spans(effects)
    if not effects:
        return sp.csr_array((len(field), 0))
    entries = np.concatenate([root[e.rows] * e.column(field) for e in effects])
    columns = np.concatenate([e.member + span.start for e, span in zip(effects, parts, strict=True)])
    return sp.csr_array((entries, (np.concatenate([e.rows for e in effects]), columns)), (len(field), parts[-1].stop))


def evidence(information: np.ndarray, gradient: np.ndarray, variance: np.ndarray) -> float:
    """What effects of these variances gain, in twice the log of the marginal likelihood."""
    on = variance > 0
    root = np.sqrt(variance[on])
    factor = np.linalg.cholesky(np.eye(len(root)) + root[:, None] * information[np.ix_(on, on)] * root)
    solved = scipy.linalg.solve_triangular(factor, root * gradient[on], lower=True, check_finite=False)
    return float(solved @ solved - 2 * np.log(np.diag(factor)).sum())


def variances(effects: Sequence[Effect], information: np.ndarray, gradient: np.ndarray, detection: float) -> np.ndarray:
    """The likeliest variance of each value under the model b'Ib - 2 pull'b.

    MacKay's fixed point finds them. An effect that gains less than `detection` is then switched off.
    """
    parts, variance = spans(effects), np.zeros(len(gradient))
    for effect, span in zip(effects, parts, strict=True):
        variance[span] = effect.widest / 10
    for _ in range(3):
        root = np.sqrt(variance)
        half = dtrtri(np.linalg.cholesky(np.eye(len(root)) + root[:, None] * information * root), lower=1)[0]
        values, determined = root * (half.T @ (half @ (root * gradient))), 1 - np.sum(half**2, 0)
        for effect, span in zip(effects, parts, strict=True):
            variance[span] = min(values[span] @ values[span] / max(determined[span].sum(), 1e-6), effect.widest)
            variance[span] = effect.widest if effect.is_sure else variance[span]
    gain, on = (
        evidence(information, gradient, variance),
        [s for s, e in zip(parts, effects, strict=True) if not e.is_sure],
    )
    while on:
        lesser = [np.r_[variance[: span.start], 0 * variance[span], variance[span.stop :]] for span in on]
        gains = [evidence(information, gradient, each) for each in lesser]
        if gain - gains[weakest := int(np.argmax(gains))] >= detection:
            break
        variance, gain = lesser[weakest], gains[weakest]
        del on[weakest]
    return variance


def undetected(
    effects: Sequence[Effect], information: np.ndarray, gradient: np.ndarray, variance: np.ndarray, detection: float
) -> np.ndarray:
    """With the posterior mean variance of each effect that is off. It is large where no data could show it."""
    found, base = variance.copy(), evidence(information, gradient, variance)
    for effect, span in zip(effects, spans(effects), strict=True):
        if not variance[span].any():
            sizes, own = effect.widest * np.exp(-2.0 * np.arange(_SIZES)), np.zeros(len(gradient))
            own[span] = 1
            gains = [evidence(information, gradient, variance + size * own) - base - detection for size in sizes]
            found[span] = softmax(np.append(gains, 0) / 2)[:-1] @ sizes
    return found


def estimated(effect: Effect, field: np.ndarray, misfit: np.ndarray, weight: np.ndarray) -> np.ndarray | None:
    """The effect's part of each row's misfit, if that is surely there and jumps from one member to the next."""
    column, misfit, weight = effect.column(field), misfit[effect.rows], weight[effect.rows]
    sizes = np.bincount(effect.member, weight * column**2) + 1e-300
    sums = np.bincount(effect.member, weight * column * misfit) / np.sqrt(sizes)
    chance = np.mean(weight * misfit**2) * (1 + 3 * np.sqrt(2 / len(sums)))
    if np.mean(sums**2) < chance or sums[1:] @ sums[:-1] > 0.5 * sums @ sums:
        return None
    return (sums / np.sqrt(sizes))[effect.member] * column


def roughness(values: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Fourth differences, which a resolved field hardly passes. They are NaN where the readings end."""
    for _ in range(4):
        values = np.where(step >= 0, values[step] - values, np.nan)
    return values


def stands_out(effect: Effect, sampling: Sampling, values: np.ndarray) -> bool:
    """Whether the members jump against their neighbours in the raw values, which a fit with no law would follow."""
    rough = roughness(values[effect.rows], sampling.following[0 if effect.is_framed else -1])
    known = np.isfinite(rough)
    if effect.kind in ("shift", "lag") or known.sum() < 5 * effect.count:
        return False
    # A gain is carried by the next reading along the other coordinate, whose noise is not in the differences.
    later = sampling.following[-1 if effect.is_framed else 0]
    column, member = (
        (effect.column(values)[later] * (later >= 0) if effect.is_gain else effect.carrier)[known],
        effect.member[known],
    )
    sums = np.bincount(member, column * rough[known]) ** 2 / (
        np.bincount(member, (column * rough[known]) ** 2) + 1e-300
    )
    return bool(np.mean(sums) > 1 + 6 * np.sqrt(2 / len(sums)))
