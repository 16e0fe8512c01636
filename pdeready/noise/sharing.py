"""A few readings say next to nothing of their noise. So short runs share one model of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdeready.criterion import Criterion
from pdeready.measurements.checks import MIN_ALONG_ONE
from pdeready.noise.readings import Noise, noise_of
from pdeready.noise.sampling import Sampling
from pdeready.problem.experiment import Experiment

Fitted = tuple[Experiment, np.ndarray, np.ndarray]  # with its predicted readings, and each field's share of the freedom


def shared_noises(fits: Sequence[Fitted], criterion: Criterion) -> list[dict[int, Noise]]:
    """For each experiment, by field where it has few readings. Given uncertainties compare only with each other.

    Where the short runs are few even together, the others lend them their noise.
    """
    groups, found = dict[tuple[int, bool], list[int]](), [dict[int, Noise]() for _ in fits]
    for k, (own, *_) in enumerate(fits):
        for f in np.flatnonzero(own.few).tolist():
            groups.setdefault((f, np.isfinite(own.stated[f])), []).append(k)
    for (f, is_stated), runs in groups.items():
        is_scarce = not is_stated and sum(np.sum(fits[k][0].field == f) for k in runs) < MIN_ALONG_ONE
        lenders = [k for k in range(len(fits)) if is_scarce and k not in runs]
        for k, noise in zip(runs, _noises([fits[k] for k in runs + lenders], f, is_stated, criterion), strict=False):
            found[k][f] = noise
    return found


def _noises(fits: Sequence[Fitted], f: int, is_stated: bool, criterion: Criterion) -> list[Noise]:
    """The runs are put end to end, in units of the first. No reading counts for more than its uncertainty says."""
    unit, parts, freedom, ends = fits[0][0].scale[f], [], 0.0, [0]
    for own, readings, used in fits:
        rows = np.flatnonzero(own.field == f)
        levels = ((own.offset[f] + own.scale[f] * each[rows]) / unit for each in (own.values, readings))
        errors = own.errors[rows] * (own.stated[f] / unit if is_stated else 1)
        parts.append((*levels, errors, own.neighbours[rows, :2] - rows[0] + ends[-1]))
        freedom += used[f]
        ends.append(ends[-1] + len(rows))
    values, fitted, errors, neighbours = map(np.concatenate, zip(*parts, strict=True))
    order, change = np.arange(len(values)), np.mean([own.change[f] * own.scale[f] for own, *_ in fits]) / unit
    counts = unit * fitted if all(own.counted[f] for own, *_ in fits) else None
    sampling = Sampling.of(order[:, None], order)
    noise = noise_of(values, fitted, order >= 0, errors, neighbours, sampling, freedom, criterion, change, counts)
    precision = np.minimum(noise.precision, errors**-2.0) if is_stated else noise.precision
    return [
        replace(
            noise,
            values=(unit * noise.values[rows] - own.offset[f]) / own.scale[f],
            precision=precision[rows] * (own.scale[f] / unit) ** 2,
            side=noise.side[rows],
            level=float(noise.level * unit / own.scale[f]),
        )
        for (own, *_), rows in zip(fits, np.split(order, ends[1:-1]), strict=True)
    ]
