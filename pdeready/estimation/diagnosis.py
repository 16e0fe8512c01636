"""A calibrated instrument in the user's units."""

import numpy as np

from pdeready.estimation.objective import Objective, Piece, Residuals
from pdeready.estimation.solver import Solution
from pdeready.noise.correlation import correlation_of
from pdeready.noise.effects import roughness, stands_out
from pdeready.results.instrument import Diagnosis, Sensor

_DIGITS = 4  # of a position, since scaling has rounded the rest


def diagnoses(
    objective: Objective, solution: Solution, is_sound: bool, is_clean: bool
) -> tuple[dict[str, Diagnosis], ...]:
    """For each experiment, by field. Unless the law `is_sound`, only faults that need no law to be seen are named.

    Where a fit `is_clean` beyond the field's accuracy, an error is named only if that accuracy cannot account for it.
    """
    names = objective.terms.variables.fields[: len(objective.pieces[0].signals)]
    states = objective.states(solution.ansatz, solution.estimate)
    return tuple(
        {name: _diagnosis(objective, piece, state, effects, f, is_sound, is_clean) for f, name in enumerate(names)}
        for piece, state, effects in zip(objective.pieces, states, solution.estimate.effects, strict=True)
    )


def _is_rough(piece: Piece, f: int, least: float) -> np.ndarray:
    """Which sensors jump far more than the others from one reading to the next."""
    sampling = piece.instrument.samplings[f]
    assert sampling.sensor is not None
    steps = np.nan_to_num(np.abs(roughness(piece.experiment.values[sampling.rows], sampling.following[0])))
    squares = (np.bincount(sampling.sensor, steps) / np.bincount(sampling.sensor)) ** 2
    return squares > least * np.median(squares)


def _diagnosis(
    objective: Objective, piece: Piece, state: Residuals, effects: np.ndarray, f: int, is_sound: bool, is_clean: bool
) -> Diagnosis:
    experiment, instrument = piece.experiment, piece.instrument
    sampling, noise, scale = instrument.samplings[f], instrument.noises[f], float(experiment.scale[f])
    pooling = np.sqrt(np.mean(np.sum(experiment.groups[1][sampling.rows] ** 2, 1))) if experiment.groups else 1.0
    least = objective.criterion.accuracy * experiment.change[f] * is_clean
    values = {
        effect.kind: own
        for effect, own in instrument.by_effect(effects)
        if effect.field == f
        if (is_sound and np.sqrt(np.mean((effect.column(state.values) * own[effect.member]) ** 2)) >= least)
        or effect.is_sure
        or stands_out(effect, sampling, experiment.values)
    }
    is_sound &= not is_clean  # what is left is then the field's own error, and says nothing of the noise
    sensors, half = [], (experiment.upper - experiment.lower) / 2
    if sampling.sensor is not None:
        first = sampling.rows[np.unique(sampling.sensor, return_index=True)[1]]
        places = experiment.lower[1:] + (experiment.points[first, 1:] + 1) * half[1:]
        digits = _DIGITS - np.floor(np.log10(half[1:])).astype(int)
        offset, gain, shift = (values.get(kind, np.zeros(len(first))) for kind in ("offset", "gain", "shift"))
        shown = is_sound | _is_rough(piece, f, objective.criterion.bad_sensor)
        for k, place in enumerate(places):
            position = tuple(round(float(x), int(count)) + 0.0 for x, count in zip(place, digits, strict=True))
            faults = (offset[k] * scale, 1 + gain[k], shift[k] * half[1], noise.bad.get(k, 1.0) if shown[k] else 1.0)
            sensors.append(Sensor(position, *map(float, faults)))
    along = correlation_of(state.misfit[sampling.rows], sampling, piece.frequency).along * is_sound
    return Diagnosis(
        noise.level * scale / pooling,
        {name: float(value) for name, value in zip(objective.terms.variables.coordinates, along, strict=True) if value},
        float(instrument.inflation[f]) if noise.level > objective.criterion.least_noise else 1.0,
        tuple(sensors),
        float(np.std(values.get("frame", 0.0))) * scale,
        noise.growth if is_sound else 1.0,
        noise.tails if is_sound and np.isfinite(noise.tails) else None,
        int(noise.clipped),
        frame_gains=float(np.std(values.get("flicker", 0.0))),
        lag=float(np.sum(values.get("lag", 0.0)) * sampling.gaps[0] * half[0]) / max(len(sensors) - 1, 1),
        counts=bool(experiment.counted[f]),
    )
